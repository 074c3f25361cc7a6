"""What a new valuation changes of an order's cover."""

import itertools

import pytest

from engine.checks import obligations
from engine.protocol.instrument import Instrument
from engine.protocol.solvency import Valuation
from engine.protocol.terms import BUY, SELL, InstrumentKind
from engine.protocol.trading import Order


@pytest.mark.parametrize("kind", ["goods", "share", "currency"])
def test_an_order_that_a_new_valuation_passes_over_obliges_the_same_at_both(kind):
    instrument = Instrument("S", "B", "S", 2, 1, kind=InstrumentKind(kind), settlement=2, margin=2000)
    valuations = [Valuation("S", mark, mark, mark, mark // 5, mark // 4, 2000) for mark in (0, 98, 100, 140)]
    terms = itertools.product((BUY, SELL), (60, 97, 98, 99, 100, 101, 139, 140, 141))
    orders = [Order(1, 0, "S", side, price, 3, "F", "U") for side, price in terms]
    for old, new in itertools.permutations(valuations, 2):
        for order in set(orders) - set(obligations.moved_by(instrument, old, new, orders)):
            before, after = (obligations.of_order(instrument, each, order, 3) for each in (old, new))
            assert before == after
    # From 98 to 100, bids up to 98 and offers from 100 lose nothing. Goods are never netted.
    moved = obligations.moved_by(instrument, *valuations[1:3], orders)
    assert len(orders) - len(moved) == (0 if kind == "goods" else 3 + 5)
