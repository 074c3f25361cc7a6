"""Stops through the client, against a real engine."""

from datetime import timedelta
from decimal import Decimal

import pytest

from engine.protocol.stops import UNTIL_CANCELLED, Gap, StopKind, StopTerms
from tests.support.floor import BUY, SELL, TODAY, X, Y, Z
from tests.support.live import ROOT, register


def test_each_kind_is_placed_in_decimals_amended_and_cancelled(engine):
    x, later = engine.client(X), TODAY + timedelta(2)
    entry = x.buy("FUT", 4, 49)
    stops = [
        x.stop_order("FUT", "sell", 1, stop="48.5", price=Decimal("48.45"), until=later),
        x.take_profit("FUT", SELL, 2, stop=52, offset="0.05", spread="0.25%"),
        x.take_and_stop("FUT", SELL, 0, stop=48, price=47, take=52, offset="1%", after=entry),
        x.linked_order("FUT", SELL, 3, stop=48, price=47, limit=53),
        x.standing_order("FUT", BUY, 5, price=46),
    ]
    assert [stop.terms for stop in stops] == [
        StopTerms(StopKind.STOP_LIMIT, 1, 4850, 4845, until=later),
        StopTerms(StopKind.TAKE_PROFIT, 2, None, None, 5200, Gap(5), Gap(25, True), until=TODAY),
        StopTerms(
            StopKind.TAKE_AND_STOP, 0, 4800, 4700, 5200, Gap(100, True), Gap(0), None, entry.number, TODAY
        ),
        StopTerms(StopKind.LINKED, 3, 4800, 4700, limit=5300, until=TODAY),
        StopTerms(StopKind.STANDING, 5, price=4600, until=UNTIL_CANCELLED),
    ]
    assert x.amend(stops[0], 7, 48).terms == StopTerms(StopKind.STOP_LIMIT, 7, 4850, 4800, until=later)
    assert x.amend(stops[2], take=53).terms.after == entry.number
    assert x.mirror.orders[x.amend(stops[3], limit=54).tied].price == 5400
    moved = x.amend(stops[1], stop=53)
    assert (moved.terms.take, moved.terms.offset, moved.lots) == (5300, Gap(5), 2)
    assert x.cancel(moved).state == "cancelled"

    for offset, cause in (("a%", "not a number"), ("0.001%", "2 decimal places"), (None, "not a number")):
        with pytest.raises(ValueError, match=cause):
            x.take_profit("FUT", SELL, 1, stop=52, offset=offset)
    with pytest.raises(TypeError, match="takes an Order"):
        x.stop_order("FUT", SELL, 1, stop=48, price=47, after=moved)
    with pytest.raises(TypeError, match="no level"):
        x.amend(moved, level=1)
    with pytest.raises(TypeError, match="lots and its price"):
        x.amend(entry, stop=48)
    manual = (ROOT / "docs" / "client.md").read_text("utf-8").partition("## Stops")[2]
    exec(manual.split("```")[1].removeprefix("python"), {"client": x})

    assert sorted(order.price for order in x.cancel_all("FUT")) == [4600, 4900, 5400]
    assert not any(stop.state.is_open for stop in x.mirror.stops.values())


def test_a_stop_fires_once_with_its_owner_away_across_kills(engine):
    with engine.client(X) as x:
        stop = x.stop_order("FUT", SELL, 2, stop="49.5", price=54)
        take = x.take_profit("FUT", SELL, 3, stop=51, offset="0.5", spread="0.05")
    y, z = engine.client(Y), engine.client(Z)

    def trade(price):
        y.sell("FUT", 1, price)
        assert z.buy("FUT", 1, price).state == "filled"

    def crash():
        engine.kill()
        engine.start()

    # The first kill must not lose the highest price, nor the second forget that they have fired.
    trade(51), trade(52), crash()
    trade("51.5"), trade("51.45"), trade("49.5"), crash()
    trade(49)
    sent = register(
        engine.folder.path, f"SELECT number, price, lots FROM orders WHERE record ->> 'user' = '{X}'"
    )
    assert [row[1:] for row in sent] == [(5140, 3), (5400, 2)]
    seen = [engine.client(X).mirror.stops[each.number] for each in (take, stop)]
    assert [(s.state, s.trade, s.order) for s in seen] == [("fired", 4, sent[0][0]), ("fired", 5, sent[1][0])]
    assert not y.mirror.stops
