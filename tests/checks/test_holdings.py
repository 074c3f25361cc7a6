from hypothesis import given
from hypothesis import strategies as st

from engine.checks.holdings import after_move, after_trade
from engine.protocol.holdings import Holding
from engine.protocol.instrument import Instrument

SHARE = Instrument("A", "B", "", 2, 1)
SIGNED = st.integers(-50, 50).filter(bool)


def traded(held, *trades):
    for quantity, price in trades:
        held = after_trade(held, SHARE, quantity, abs(quantity) * price)
    return held


@given(st.lists(st.tuples(SIGNED, st.integers(1, 9999)), min_size=1))
def test_the_result_and_the_cost_add_up_to_the_cash_to_the_kopeck(trades):
    held = traded(Holding("G1", "A"), *trades)
    assert held.realised - held.cost == -sum(quantity * price for quantity, price in trades)
    assert (held.traded, held.brought) == (sum(quantity for quantity, _ in trades), 0)
    prices = [price for _, price in trades]
    assert (min(prices) - 1) * abs(held.traded) <= abs(held.cost) <= (max(prices) + 1) * abs(held.traded)


@given(st.lists(st.tuples(SIGNED, st.none() | st.just(700))))
def test_at_one_price_no_mix_of_trades_and_transfers_makes_a_result(steps):
    held = Holding("G1", "A")
    for quantity, price in steps:
        held = traded(held, (quantity, price)) if price else after_move(held, quantity)
    assert (held.realised, held.cost) == (0, 700 * held.traded)
    assert held.quantity == sum(quantity for quantity, _ in steps)


def test_a_sale_takes_what_was_bought_before_what_was_deposited():
    held = traded(after_move(Holding("G1", "A"), 100), (10, 500), (-30, 520))
    # Only the 10 have a cost: 10 × 20.
    assert (held.traded, held.brought, held.realised) == (0, 80, 200)


def test_a_withdrawal_takes_what_was_deposited_before_what_was_bought():
    held = after_move(traded(after_move(Holding("G1", "A"), 5), (10, 500)), -8)
    assert (held.traded, held.cost, held.brought, held.realised) == (7, 3500, 0, 0)


def test_a_cost_is_not_carried_into_another_currency():
    in_dollars = Instrument("A_USD", "B", "", 2, 1, currency="USD", delivers="A")
    held = after_trade(traded(Holding("G1", "A"), (10, 9000)), in_dollars, -4, 400)
    assert (held.traded, held.brought, held.realised) == (0, 6, 0)
