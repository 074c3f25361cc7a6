"""Days off, and what was agreed before them. Today is Monday 21 December 2026."""

from datetime import date

import pytest
from msgspec.structs import replace

from engine.protocol.accounts import Contract, Delivery
from engine.protocol.billing import ImposeFine
from engine.protocol.clearing import SetLine, SetRate
from engine.protocol.commands import CancelAll
from engine.protocol.control import SetCalendarDay, SetTimetable
from engine.protocol.instrument import Bond
from engine.protocol.refusals import Refused
from engine.protocol.setup import MoveFunds
from engine.server.profiles import read_profiles
from tests.support.bourse import MILLION, RICH, Bourse, fx_commands, listed, loan, money
from tests.support.floor import ADMIN, BUY, FIRM_X, FIRM_Y, MAKLER, MONEY, SELL, TODAY, Floor, X, Y, Z

# 36.50 ₽ over 365 days: 10 kopecks accrue each day.
BOND = Bond(1000_00, TODAY, ((date(2027, 12, 21), 36_50),))
BOND_2 = listed("BOND_2", "SEC", "bond", 4, 100, base=100_0000, bond=BOND, delivers="BOND", settlement=2)


def december(day):
    return date(2026, 12, day)


def declare(bourse, day, trading=False, **scope):
    bourse.send(MAKLER, SetCalendarDay(december(day), trading, "Решение", **scope))


def days(bourse):
    return [delivery.day.day for delivery in bourse.state.deliveries.values()]


def timetabled(bourse, *boards):
    for board in boards:
        bourse.send(MAKLER, SetTimetable(board, read_profiles()["spvb"].timetable, "Расписание", today=True))


def trading(bourse, *tickers):
    return [ticker for ticker in tickers if bourse.state.markets[ticker].phase == "open"]


@pytest.mark.rule("SPVB 4.1(9)")
@pytest.mark.parametrize(
    ("day", "scope", "settles"),
    [
        (22, {}, 24),
        (23, {}, 24),
        (24, {}, 23),
        (21, {}, 23),
        (22, {"section": "FUNDS"}, 24),
        (22, {"section": "MONEY"}, 23),
        (22, {"currency": "RUB"}, 24),
    ],
)
def test_trades_before_and_after_a_day_off_is_declared_settle_together(day, scope, settles):
    bourse = Bourse(BOND_2)
    first = bourse.deal(X, Y, 1, 100_0000, "BOND_2")
    declare(bourse, day, **scope)
    second = bourse.deal(X, Y, 1, 100_0000, "BOND_2")
    assert (days(bourse), second.settles) == ([settles] * 2, december(settles))
    assert (first.value, second.value) == (1000_20, 1000_00 + (settles - 21) * 10)
    told = [firm for firm, _, _ in bourse.notices("settlement_moved")]
    assert told == ([FIRM_X, FIRM_Y] if settles != 23 else [])
    bourse.restart()
    bourse.go("09:00", settles - 21)
    assert bourse.balance(money(X)).amount == RICH
    bourse.go("09:00", settles - 20)
    assert bourse.balance(money(X)).amount == RICH - first.value - second.value
    assert not any((bourse.state.deliveries, bourse.state.dated, bourse.state.risks))


@pytest.mark.rule("SPVB 4.1(9)")
def test_a_day_off_that_is_withdrawn_gives_the_day_back_and_a_morning_called_off_is_not_counted():
    bourse = Bourse(BOND_2)
    bourse.deal(X, Y, 1, 100_0000, "BOND_2")
    declare(bourse, 22)
    declare(bourse, 22, trading=True)
    assert days(bourse) == [23]
    bourse.go("08:00", 1)
    declare(bourse, 22)
    assert days(bourse) == [24]
    bourse.go("08:00", 3)
    declare(bourse, 24)
    assert days(bourse) == [25]


@pytest.mark.rule("SPVB 8.1")
def test_orders_and_bids_hold_their_cover_for_the_new_day_and_release_it_whole():
    bourse = Bourse(BOND_2)
    bourse.order(X, BUY, 10, 99_0000, "BOND_2")
    bourse.order(Y, SELL, 10, 101_0000, "BOND_2")
    bourse.announce("placement", "BOND_2", 10, day=december(22))
    bid = bourse.bid(Z, 5, 100_0000)
    declare(bourse, 23)
    moved = bourse.state.orders[bid.number]
    assert (bid.settles, moved.settles, moved.lot_cost) == (december(24), december(25), 1000_40)
    for user in (X, Y, Z):
        bourse.send(user, CancelAll())
    assert not any(balance.reserved for balance in bourse.state.balances.values())
    assert not any((bourse.state.dated, bourse.state.risks))


def test_an_order_that_cannot_pay_for_the_longer_coupon_is_annulled():
    bourse = Bourse(BOND_2, rich=False)
    bourse.send(ADMIN, MoveFunds(money(X), "RUB", 1000_20 - MONEY, "9"))
    bourse.order(X, BUY, 1, 100_0000, "BOND_2")
    declare(bourse, 22)
    assert not any((bourse.state.orders, bourse.state.shortfalls))


@pytest.mark.rule("SPVB 5.3.1(8)")
@pytest.mark.parametrize(
    ("settlement", "day", "start", "maturity"),
    [(None, 28, 21, 29), (None, 22, 21, 28), (1, 22, 23, 30), (1, 29, 22, 30)],
)
def test_a_loan_runs_to_the_next_trading_day_and_earns_for_it(settlement, day, start, maturity):
    bourse = Bourse(loan("WEEK", "deposit", settlement=settlement))
    bourse.send(Y, SetLine(FIRM_X, MILLION))
    # 36.5% of a million is 1,000 ₽ a day.
    bourse.deal(X, Y, 1, 36_50, "WEEK")
    declare(bourse, day)
    (contract,) = bourse.latest(Contract)
    assert (contract.start, contract.maturity) == (december(start), december(maturity))
    for ahead in range(1, 11):
        bourse.go("09:00", ahead)
    assert bourse.balance(money(Y)).amount == RICH + (maturity - start) * 1000_00
    assert bourse.latest(Contract)[0].state == "repaid"


@pytest.mark.rule("SPIMEX 9.22")
@pytest.mark.parametrize(("day", "start", "deadline"), [(22, 23, 29), (28, 22, 29), (24, 22, 28)])
def test_a_delivery_period_starts_and_ends_on_trading_days(day, start, deadline):
    bourse = Bourse(listed("RAIL", "COALS", "goods", 0, 10, delivers="COAL", settlement=1, delivery_days=6))
    number = bourse.deal(X, Y, 10, 5000, "RAIL").number
    held = bourse.state.balances.copy()
    declare(bourse, day, section="ENERGY")
    supply = bourse.state.supplies[number]
    assert (supply.start, supply.deadline, days(bourse)) == (december(start), december(deadline), [deadline])
    assert bourse.state.balances == held


@pytest.mark.rule("SPVB 8.2")
@pytest.mark.parametrize("ahead", [False, True])
@pytest.mark.parametrize("scope", [{}, {"section": "ENERGY"}, {"currency": "RUB"}])
def test_a_default_is_not_ended_on_a_day_off(scope, ahead):
    bourse = Bourse(
        listed("LATER", "COALS", "goods", 0, 10, delivers="COAL", settlement=0, margin=1000), rich=False
    )
    bourse.send(ADMIN, MoveFunds(money(X), "RUB", 1000_00 - MONEY, "9"))
    bourse.deal(X, Y, 1, 5000, "LATER")
    for step in ("declare", "clear") if ahead else ("clear", "declare"):
        declare(bourse, 22, **scope) if step == "declare" else bourse.clear("ENERGY")
    bourse.go("09:00", 2)
    waiting = (*bourse.state.deliveries.values(), *bourse.state.shortfalls.values())
    assert [each.deadline for each in waiting] == [december(23)] * 2
    bourse.go("09:00", 3)
    assert bourse.latest(Delivery)[0].done


@pytest.mark.rule("SPIMEX 19.6")
def test_a_fine_and_a_bill_fall_due_on_the_next_working_day():
    bourse = Bourse()
    (fine,) = bourse.send(MAKLER, ImposeFine(FIRM_X, 1, "Нарушение"))
    declare(bourse, 28)
    assert (fine.due, bourse.state.bills[fine.bill].due) == (december(28), december(29))
    bourse.deal(X, Y, 100, 5000, "COAL")
    bourse.go("09:00", 12, late=True)
    bill = next(bill for bill in bourse.state.bills.values() if bill.participant == FIRM_Y)
    bourse.send(MAKLER, SetCalendarDay(bill.due, False, "Решение"))
    # Ten banking days, from the end of the New Year holidays.
    assert (bill.due, bourse.state.bills[bill.number].due) == (date(2027, 1, 22), date(2027, 1, 25))


@pytest.mark.rule("SPVB 2(5)")
def test_one_section_or_currency_rests_while_the_others_trade():
    bourse, tickers = Bourse(*fx_commands()), ("BOND", "DEP", "USD_TOM", "EUR_TOM")
    timetabled(bourse, "SEC", "MM", "TOM")
    declare(bourse, 22, section="funds")
    declare(bourse, 22, currency="usd")
    assert [bourse.state.instruments[ticker].settles.day for ticker in tickers[2:]] == [23, 22]
    bourse.restart(from_snapshot=True)
    bourse.go("12:00", 1)
    assert trading(bourse, *tickers) == ["DEP", "EUR_TOM"]
    declare(bourse, 22, trading=True, currency="USD")
    declare(bourse, 22, currency="EUR")
    declare(bourse, 22, trading=True, section="FUNDS")
    declare(bourse, 22, section="MONEY")
    assert trading(bourse, *tickers) == ["BOND", "USD_TOM"]
    bourse.go("12:00", 2)
    assert trading(bourse, *tickers) == list(tickers)


@pytest.mark.rule("SPVB 4.1(9)")
def test_a_currencys_day_off_moves_its_own_trades_alone():
    bourse = Bourse(*fx_commands())
    for currency in ("USD", "EUR"):
        bourse.send(MAKLER, SetRate(currency, 90_0000, "Курс"))
        bourse.pay_in(money(Y), currency, 1000_00)
        bourse.deal(X, Y, 1, 90_0000, f"{currency}_TOM")
    declare(bourse, 22, currency="USD")
    for ahead, dollars in ((2, 0), (3, 1000_00)):
        bourse.go("09:00", ahead)
        assert [bourse.balance(money(X), each).amount for each in ("USD", "EUR")] == [dollars, 1000_00]
    assert not any((bourse.state.risks, bourse.state.shortfalls))


def test_an_auction_on_a_day_that_is_called_off_is_void_and_no_other_can_be_announced():
    bourse = Bourse()
    timetabled(bourse, "MM")
    bourse.announce("deposit", "DEP", 1, collect=False, day=december(23))
    declare(bourse, 23, section="MONEY")
    assert bourse.tender.stage == "void"
    with pytest.raises(Refused, match="no trading on 2026-12-23"):
        bourse.announce("deposit", "DEP", 1, collect=False, day=december(23))


@pytest.mark.parametrize(
    ("day", "options", "reason"),
    [
        (22, {"section": "NONE"}, "unknown_section"),
        (22, {"currency": "XXX"}, "unknown_asset"),
        (22, {"section": "ENERGY", "currency": "RUB"}, "does_not_fit"),
        (22, {"section": "ENERGY", "trading": True}, "nothing_to_change"),
        (26, {"section": "ENERGY", "trading": True}, "day_off"),
        (18, {"section": "ENERGY"}, "in_the_past"),
    ],
)
def test_a_day_off_that_makes_no_sense_is_refused(day, options, reason):
    command = replace(SetCalendarDay(december(day), False, "Решение"), **options)
    assert Floor().refusal(MAKLER, command).reason == reason
