"""Futures. A tick of 5 is worth 2 ₽; a contract at 1,000 holds 40 ₽. V and W start with 500 ₽."""

import pytest

from engine.protocol.accounts import CLEARING_HOUSE, Position
from engine.protocol.clearing import CloseOut
from engine.protocol.control import AnnulTrade, ResetBand, SetPrice, SetTimetable
from engine.protocol.setup import MoveFunds
from engine.protocol.terms import PriceKind
from engine.protocol.trading import Balance
from engine.server.market_data import quote
from engine.server.visibility import view
from tests.support.bourse import FIRM_V, Bourse, V, W, future_command, money
from tests.support.floor import BUY, FIRM_X, FIRM_Y, MAKLER, MONEY, SELL, X, Y, Z


@pytest.fixture
def bourse():
    return Bourse(
        future_command(), *(MoveFunds(money(user), "RUB", 500_00, "1") for user in (V, W)), rich=False
    )


def nets(bourse):
    return {account: p.net for (account, _), p in bourse.state.positions.items() if p.net}


@pytest.mark.rule("SPB 11.3")
def test_each_side_trades_with_the_central_counterparty(bourse):
    trade = bourse.deal(V, W, 10, 1000, "IDX")
    bourse.deal(X, V, 4, 1000, "IDX")
    for user in (V, W):
        assert [fill.counterparty for fill in view(bourse.state, bourse.state.users[user], [trade])] == [
            CLEARING_HOUSE
        ]
    assert nets(bourse) == {money(V): 6, money(W): -10, money(X): 4}
    assert quote(bourse.state, "IDX").open_interest == 10
    assert bourse.balance(money(W)) == Balance(money(W), "RUB", 500_00, outgoing=400_00)


@pytest.mark.rule("SPB 9.10", "SPVB 8.1(1)")
def test_initial_margin_is_for_the_worse_side_and_closing_needs_none(bourse):
    bourse.deal(V, X, 10, 1000, "IDX")
    assert bourse.refused_order(V, BUY, 3, 990, "IDX").figures == {
        "asset": "RUB",
        "day": "2026-12-21",
        "needed": "120.00",
        "free": "100.00",
    }
    bourse.order(V, BUY, 2, 990, "IDX")
    bourse.order(V, SELL, 22, 1010, "IDX")
    assert bourse.balance(money(V)).free == 20_00
    assert bourse.refused_order(V, SELL, 1, 1010, "IDX").reason == "no_collateral"


@pytest.mark.rule("SPB App. 1", "SPB 7.6")
def test_variation_margin_at_each_clearing(bourse):
    bourse.send(
        MAKLER, SetTimetable("FUTS", bourse.state.boards["FUTS"].profile.timetable, "Расписание", today=True)
    )
    bourse.deal(X, Y, 10, 990, "IDX")
    bourse.deal(Z, Y, 5, 1020, "IDX")
    bourse.go("14:00")
    # X: (1,020 − 990) / 5 × 2 ₽ × 10.
    assert [bourse.balance(money(user)).amount - MONEY for user in (X, Y, Z)] == [120_00, -120_00, 0]
    market = bourse.state.markets["IDX"]
    assert (market.base, market.low, market.high) == (1020, 970, 1070)
    bourse.go("15:00")
    bourse.deal(Y, X, 4, 1005, "IDX")
    bourse.go("19:00")
    # From 1,020 to 1,005 is 6 ₽ a contract, on the 10 and the 5 that were held.
    assert [bourse.balance(money(user)).amount - MONEY for user in (X, Y, Z)] == [60_00, -30_00, -30_00]
    assert bourse.state.positions[money(X), "IDX"] == Position(
        money(X), "IDX", 6, 6030, 0, 0, 40_20, 241_20, 0, -60_00
    )


@pytest.mark.rule("SPB App. 1(6)")
def test_a_price_that_the_exchange_sets_is_the_next_clearings(bourse):
    bourse.deal(X, Y, 1, 1000, "IDX")
    bourse.send(MAKLER, SetPrice("IDX", PriceKind.SETTLEMENT, 1100, "Решение"))
    assert [(c.price, c.open_interest) for c in bourse.clear("DERIV")] == [(1100, 1)]
    assert bourse.balance(money(X)).amount == MONEY + 40_00


@pytest.mark.rule("SPB App. 1(10)")
@pytest.mark.parametrize(
    ("capped", "days", "decided", "fixed", "gain"),
    [
        # The margin of 40 ₽ is 20 ticks, or 100 points.
        (True, 3, 1250, (1100, "margin_cap"), 40_00),
        (True, 3, 700, (900, "margin_cap"), -40_00),
        (True, 3, 1100, (1100, "decision"), 40_00),
        (True, 2, 1250, (1250, "decision"), 100_00),
        (False, 3, 1250, (1250, "decision"), 100_00),
    ],
)
def test_a_specification_may_cap_the_last_days_variation_margin(capped, days, decided, fixed, gain):
    bourse = Bourse(future_command(capped=capped), rich=False)
    bourse.deal(X, Y, 3, 1000, "IDX")
    bourse.go("12:00", days=days)
    bourse.send(MAKLER, SetPrice("IDX", PriceKind.SETTLEMENT, decided, "Цена исполнения"))
    bourse.clear("DERIV")
    price = bourse.state.prices["IDX", PriceKind.SETTLEMENT]
    assert (price.price, price.rule) == fixed
    bourse.go("10:00", days=7)
    assert bourse.state.instruments["IDX"].listing == "ended"
    assert [bourse.balance(money(user)).amount - MONEY for user in (X, Y)] == [3 * gain, -3 * gain]


@pytest.mark.rule("SPB 13.8")
def test_a_wider_band_raises_the_margin_and_calls_for_it(bourse):
    bourse.deal(V, X, 10, 1000, "IDX")
    bourse.order(V, BUY, 2, 990, "IDX")
    bourse.send(MAKLER, ResetBand("IDX", 1000, 1500, "Расширение"))
    # The edge is 150 away: 60 ₽ a contract.
    assert bourse.notices("margin_call") == [(FIRM_V, money(V), {"needed": "100.00", "asset": "RUB"})]
    assert bourse.state.orders == {}
    bourse.pay_in(money(V), "RUB", 40_00)
    assert [shortfall.amount for shortfall in bourse.state.shortfalls.values()] == [60_00]
    bourse.deal(Y, V, 1, 1000, "IDX")
    assert bourse.state.shortfalls == {}


@pytest.mark.rule("SPB 11.4")
def test_a_defaulter_is_closed_out_against_the_opposite_positions(bourse):
    bourse.deal(V, X, 8, 1000, "IDX")
    bourse.deal(V, Y, 4, 1000, "IDX")
    assert bourse.refusal(MAKLER, CloseOut(money(V), "Рано")).reason == "no_margin_call"
    bourse.deal(Z, Y, 12, 950, "IDX")
    bourse.clear("DERIV")
    # 12 × 20 ₽ are lost, and 12 × 38 ₽ are needed.
    assert bourse.state.shortfalls[money(V), "RUB", ""].amount == 456_00 - 260_00
    made = bourse.send(MAKLER, CloseOut(money(V), "Не внёс обеспечение"))
    assert [(t.buyer.participant, t.lots, t.price, t.is_public) for t in made] == [
        (FIRM_X, 4, 950, False),
        (FIRM_Y, 8, 950, False),
    ]
    assert nets(bourse) == {money(X): -4, money(Y): -8, money(Z): 12}
    assert (bourse.state.shortfalls, bourse.balance(money(V)).free) == ({}, 260_00)


def test_a_loss_cannot_be_withdrawn_before_it_is_paid(bourse):
    bourse.deal(V, X, 5, 1050, "IDX")
    bourse.deal(X, V, 5, 950, "IDX")
    assert bourse.balance(money(V)).free == 300_00


@pytest.mark.parametrize("late", [False, True])
def test_expiry_settles_in_cash(bourse, late):
    bourse.deal(X, Y, 10, 1000, "IDX")
    bourse.deal(X, Y, 1, 1010, "IDX")
    bourse.go("23:00", days=3, late=late)
    assert bourse.state.instruments["IDX"].listing == "in_force"
    bourse.go("10:00", days=7, late=late)
    assert (bourse.state.instruments["IDX"].listing, nets(bourse)) == ("ended", {})
    assert bourse.balance(money(X)) == Balance(money(X), "RUB", MONEY + 40_00)


@pytest.mark.rule("SPVB 4.4(5)")
@pytest.mark.parametrize(("cleared", "kept"), [(False, 0), (True, 40_00)])
def test_annulling_a_future_takes_back_the_contracts_but_not_margin_that_was_paid(bourse, cleared, kept):
    trade = bourse.deal(X, Y, 10, 1000, "IDX")
    bourse.deal(V, W, 1, 1010, "IDX")
    if cleared:
        bourse.clear("DERIV")
    bourse.send(MAKLER, AnnulTrade(trade.number, "Решение"))
    bourse.morning(1)
    assert bourse.balance(money(X)) == Balance(money(X), "RUB", MONEY + kept)
