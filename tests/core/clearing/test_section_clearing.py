"""Partial cover, settlement on T+n, caps and annulment. X, Y and Z start with 10,000,000 ₽."""

from datetime import date, time

import pytest
from msgspec.structs import replace

from engine.protocol.accounts import CLEARING_HOUSE, Posting
from engine.protocol.clearing import Clear, SetCap
from engine.protocol.commands import AmendOrder
from engine.protocol.control import AnnulTrade, SetTimetable
from engine.protocol.periods import Period
from engine.protocol.setup import MoveFunds
from engine.protocol.trading import Balance
from tests.support.bourse import Bourse, future_command, goods, listed, loan, money
from tests.support.floor import (
    ADMIN,
    BUY,
    FIRM_X,
    FIRM_Y,
    MAKLER,
    MONEY,
    SELL,
    X_CLIENT_1,
    X_CLIENT_2,
    X_LIMITED,
    X,
    Y,
    Z,
)


@pytest.fixture
def bourse():
    """S settles at once and S2 in two days, at a margin of 20%. Y has 1,000,000 of the share."""
    return Bourse(
        listed("S", "SEC", "share", 0, base=100),
        listed("S2", "SEC", "share", 0, base=100, delivers="S", settlement=2, margin=2000),
        listed("ORE", "COALS", "goods", 0, settlement=1, margin=500, sell_margin=1000),
        MoveFunds(goods(Y), "S", 1_000_000, "1"),
        rich=False,
    )


@pytest.mark.rule("SPVB 8.1(6)", "SPVB 8.1(7)", "SPVB 8.1(1)")
def test_the_money_limit_is_the_balance_over_the_margin_rate(bourse):
    refusal = bourse.refused_order(X, BUY, 500_001, 100, "S2")
    assert refusal.figures == {
        "asset": "RUB",
        "day": "2026-12-23",
        "needed": "10000020.00",
        "free": "10000000.00",
    }
    assert bourse.order(X, BUY, 500_000, 100, "S2").state == "active"
    assert bourse.refused_order(Y, SELL, 1_000_001, 200, "S2").figures == {
        "asset": "S",
        "day": "2026-12-23",
        "needed": "1000001",
        "free": "1000000",
    }


@pytest.mark.rule("SPVB 8.1(11)", "SPVB 8.1(12)", "SPVB 8.1(13)")
def test_what_a_trade_will_bring_covers_later_settlement_but_cannot_be_taken_out(bourse):
    bourse.deal(X, Y, 500_000, 100, "S2")
    assert bourse.refused_order(X, BUY, 1, 100, "S2").reason == "no_collateral"
    assert bourse.refused_order(X, SELL, 1, 100, "S").reason == "no_collateral"
    assert bourse.refusal(ADMIN, MoveFunds(money(Y), "RUB", -MONEY - 1, "9")).reason == "no_collateral"
    bourse.deal(Z, X, 100_000, 110, "S2")
    # The sale frees the margin of what it sold. Its gain of 1,000,000 ₽ counts only once it is paid.
    assert bourse.refused_order(X, BUY, 100_001, 100, "S2").reason == "no_collateral"
    assert bourse.order(X, BUY, 100_000, 100, "S2").state == "active"


@pytest.mark.rule("SPVB 4.1(9)", "SPVB 8.1(14)")
def test_net_obligations_settle_n_trading_days_later(bourse):
    bourse.morning(3)
    trade = bourse.deal(X, Y, 300_000, 100, "S2")
    bourse.deal(Y, X, 250_000, 102, "S2")
    assert trade.settles == date(2026, 12, 28)
    bourse.morning(7)
    assert bourse.balance(money(X)).amount == MONEY
    bourse.clear("FUNDS")
    assert bourse.balance(money(X)) == Balance(money(X), "RUB", MONEY - 30_000_000_00 + 25_500_000_00)
    assert bourse.balance(goods(X), "S") == Balance(goods(X), "S", 50_000)
    moved = [
        (p.source, p.target, p.amount)
        for p in bourse.latest(Posting)
        if p.cause == "clearing" and p.asset == "RUB"
    ]
    assert moved == [(money(X), CLEARING_HOUSE, 4_500_000_00), (CLEARING_HOUSE, money(Y), 4_500_000_00)]
    assert bourse.refusal(MAKLER, Clear("FUNDS", "Ещё раз")).reason == "nothing_to_change"


def test_a_section_that_follows_a_timetable_is_cleared_as_it_closes(bourse):
    bourse.send(MAKLER, SetTimetable("COALS", (Period(time(11), time(12, 30)),), "Расписание", today=True))
    bourse.order(Y, SELL, 10, 5000, "ORE", account=money(Y))
    bourse.order(X, BUY, 10, 5000, "ORE")
    bourse.pay_in(goods(Y), "ORE", 10)
    bourse.go("12:29", days=1)
    assert bourse.balance(goods(X), "ORE").amount == 0
    bourse.go("12:30", days=1)
    assert bourse.balance(goods(X), "ORE").amount == 10


@pytest.mark.rule("SPIMEX 9.13", "SPIMEX 6.1", "SPIMEX 6.2")
def test_goods_have_a_collateral_rate_for_each_side(bourse):
    assert bourse.refused_order(Y, SELL, 100, 5000, "ORE").figures["asset"] == "ORE"
    assert bourse.refused_order(Y, SELL, 1, 5000, "COAL", account=money(Y)).reason == "wrong_account"
    bourse.order(Y, SELL, 100, 5000, "ORE", account=money(Y))
    bourse.order(X, BUY, 40, 5000, "ORE")
    assert bourse.balance(money(X)) == Balance(money(X), "RUB", MONEY, outgoing=10_000_00)
    assert bourse.balance(money(Y)) == Balance(money(Y), "RUB", MONEY, reserved=30_000_00, outgoing=20_000_00)


@pytest.mark.rule("SPVB 8.2(2)", "SPVB 8.2(3)")
@pytest.mark.parametrize("remedy", ["deposit", "annulment"])
def test_a_defaulters_newest_trades_wait_and_the_rest_settle(bourse, remedy):
    _, late = bourse.deal(X, Y, 80_000, 100, "S2"), bourse.deal(X, Y, 70_000, 100, "S2")
    bourse.deal(Z, Y, 10, 100, "S2")
    bourse.morning(2)
    (clearing,) = bourse.clear("FUNDS")
    assert (clearing.settled, clearing.deferred) == (2, 1)
    assert bourse.notices("not_delivered") == [(FIRM_X, money(X), {"needed": "5000000.00", "asset": "RUB"})]
    assert [participant for participant, *_ in bourse.notices("deferred")] == [FIRM_X, FIRM_Y]
    assert (bourse.balance(goods(X), "S").amount, bourse.balance(goods(Z), "S").amount) == (80_000, 10)
    assert bourse.refused_order(X, BUY, 1, 100, "S2").reason == "in_default"
    assert bourse.refusal(ADMIN, MoveFunds(goods(X), "S", -1, "9")).reason == "in_default"
    if remedy == "deposit":
        bourse.pay_in(money(X), "RUB", 6_000_000_00)
    else:
        assert (
            bourse.exchange.handle(
                MAKLER, AnnulTrade(late.number, "Не исполнена"), bourse.time, False, late
            ).refusal
            is None
        )
    if remedy == "deposit":
        bourse.clear("FUNDS")
    assert bourse.balance(goods(X), "S") == Balance(goods(X), "S", 150_000 if remedy == "deposit" else 80_000)
    assert bourse.order(X, BUY, 1, 100, "S2").state == "active"


def test_one_who_counted_on_a_defaulter_is_deferred_too_but_not_blamed(bourse):
    bourse.deal(X, Y, 120_000, 100, "S2")
    bourse.pay_in(goods(Z), "S", 200_000)
    bourse.deal(Y, Z, 200_000, 100, "S2")
    bourse.morning(2)
    before = {key: balance.amount for key, balance in bourse.state.balances.items()}
    assert bourse.clear("FUNDS")[0].deferred == 2
    assert {key: balance.amount for key, balance in bourse.state.balances.items()} == before
    assert [shortfall.account for shortfall in bourse.state.shortfalls.values()] == [money(X)]


@pytest.mark.rule("SPVB 4.4(3)", "SPVB 4.4(5)")
@pytest.mark.parametrize("days", [0, 1, 3])
def test_annulling_before_and_after_settlement_undoes_a_trade_whose_proceeds_are_there(bourse, days):
    trade = bourse.deal(X, Y, 10, 100, "S2")
    bourse.morning(days)
    bourse.events += bourse.exchange.handle(
        MAKLER, AnnulTrade(trade.number, "Решение"), bourse.time, False, trade
    ).events
    assert [participant for participant, *_ in bourse.notices("trade_annulled")] == [FIRM_X, FIRM_Y]
    assert len(bourse.state.trades) == (days == 0)
    bourse.morning(4)
    assert bourse.balance(goods(X), "S") == Balance(goods(X), "S", 0)
    assert bourse.balance(money(X)) == Balance(money(X), "RUB", MONEY)


@pytest.mark.rule("SPVB 8.1(3)")
def test_the_clearing_houses_maximum_counts_orders_and_the_days_trades_of_a_firm_and_its_clients(bourse):
    bourse.deal(X, Y, 300, 100, "S")
    resting = bourse.order(X, BUY, 200, 100, "S2", client=X_CLIENT_1)
    bourse.send(MAKLER, SetCap(FIRM_X, 100_000_00, reason="Решение"))
    refusal = bourse.refused_order(X, BUY, 501, 100, "S")
    assert (refusal.reason, refusal.figures) == ("clearing_limit", {"needed": "50100.00", "free": "50000.00"})
    assert bourse.send(X, AmendOrder(resting.number, 100, 700))[0].state == "active"
    bourse.morning(1)
    assert bourse.order(X, BUY, 1000, 100, "S").state == "active"
    bourse.send(MAKLER, SetCap(FIRM_X, None, reason="Снят"))
    assert bourse.order(X, BUY, 5000, 100, "S").state == "active"


@pytest.mark.rule("SPB 13.9")
def test_a_participant_limits_its_own_clients(bourse):
    assert bourse.refusal(Y, SetCap(X_CLIENT_1, 0)).reason == "unknown_client"
    assert bourse.refusal(X_LIMITED, SetCap(X_CLIENT_1, None)).reason == "named_clients_only"
    bourse.send(X, SetCap(X_CLIENT_1, 1_000_00))
    assert bourse.refused_order(X_LIMITED, BUY, 11, 100, "S", client=X_CLIENT_1).reason == "client_limit"
    assert bourse.order(X, BUY, 11, 100, "S", client=X_CLIENT_2).state == "active"


@pytest.mark.parametrize(
    ("command", "field"),
    [
        (listed("N", "SEC", "share", margin=2000), "margin"),
        (listed("N", "SEC", "share", settlement=1, sell_margin=100), "sell_margin"),
        (listed("N", "SEC", "share", delivers="COAL"), "delivers"),
        (listed("N", "SEC", "currency"), "delivers"),
        (listed("N", "SEC", "repo"), "loan"),
        (loan("N", "repo"), "basket"),
        (loan("N", "repo", basket=("COAL",)), "basket"),
        (loan("N", "deposit", 0), "days"),
        (loan("N", "deposit", early_rate=1), "early_rate"),
        (replace(future_command(), board="SEC"), "board"),
        (replace(future_command(), base=None), "base"),
        (future_command(date(2026, 12, 1)), "future"),
    ],
)
def test_a_specification_whose_parts_do_not_fit(bourse, command, field):
    assert bourse.refusal(ADMIN, command).figures["field"] == field
