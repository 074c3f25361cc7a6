from datetime import date, time

import pytest

from engine.protocol.control import PlanHalt, SetCalendarDay, SetPhase, SetTimetable, ShiftDay, WithdrawHalt
from engine.protocol.periods import Period, is_working_day
from engine.protocol.terms import HaltCause, Phase, PhaseAction, Session
from engine.protocol.trading import Order
from tests.support.floor import BUY, MAKLER, SELL, TODAY, X, Y
from tests.support.stocks import Stocks, at


def timetabled(rulebook, periods=None):
    stocks = Stocks(rulebook)
    stocks.follow(periods)
    return stocks


def hours(stocks):
    return [
        f"{p.start:%H:%M}-{p.end:%H:%M}" for p in stocks.state.timetables["EQ"].today if p.session == "main"
    ]


@pytest.mark.rule("SPVB 2", "SPB 7.2", "SPIMEX App. 1", "MOEX 1.16.2")
@pytest.mark.parametrize(
    ("rulebook", "day"),
    [
        ("spimex", "10:59 closed, 11:00 open, 12:29 open, 12:30 closed"),
        ("spb", "09:59 closed, 10:00 open, 14:00 paused, 14:05 open, 19:00 closed"),
        ("spvb", "09:29 closed, 09:30 pre_trading, 10:00 open, 16:30 closed"),
        (
            "moex",
            "09:50 opening, 10:00 open, 18:40 closing, 18:50 closed, 19:00 opening, 19:05 open, 23:50 closed",
        ),
    ],
)
def test_a_board_runs_its_day_unattended(rulebook, day):
    stocks = timetabled(rulebook)
    expected = [step.split() for step in day.split(", ")]
    assert [[clock, stocks.go(clock, days=1)] for clock, _ in expected] == expected


@pytest.mark.rule("SPB 7.1")
def test_the_state_calendar_has_its_holidays_moved_days_and_working_saturdays():
    days = {
        (2025, 11, 1): True,
        (2025, 11, 3): False,
        (2026, 1, 9): False,
        (2026, 12, 31): False,
        (2026, 12, 30): True,
    }
    assert {day: is_working_day(date(*day)) for day in days} == days


@pytest.mark.rule("SPVB 2(5)", "SPVB 2(6)")
def test_the_exchanges_own_exceptions_come_before_the_calendar():
    stocks = timetabled("spvb")
    stocks.send(MAKLER, SetCalendarDay(date(2026, 12, 23), False, "Переезд"))
    stocks.send(MAKLER, SetCalendarDay(date(2026, 12, 26), True, "Взамен"))
    assert [stocks.go("12:00", days) == "open" for days in range(1, 8)] == [
        True,
        False,
        True,
        True,
        True,
        False,
        True,
    ]
    assert stocks.refusal(MAKLER, SetCalendarDay(TODAY, False, "-")).reason == "in_the_past"
    stocks.send(MAKLER, SetCalendarDay(date(2026, 12, 28), False, "Траур"))
    assert stocks.market.phase == "closed"


@pytest.mark.rule("SPB 8.6.3", "SPVB 3.1(16)")
@pytest.mark.parametrize(("rulebook", "after_main"), [("spb", "active"), ("spvb", "expired")])
def test_orders_end_with_the_session_or_with_the_day(rulebook, after_main):
    later = Period(time(13), time(14), Phase.PAUSED), Period(time(14), time(15))
    stocks = timetabled(
        rulebook, [Period(time(10), time(13)), *later, Period(time(16), time(17), session=Session.ADDITIONAL)]
    )
    stocks.order(X, BUY, 1, 99)
    stocks.go("13:30")
    assert stocks.refused_order(X, BUY, 1, 99).reason == "not_trading"
    states = [stocks.go(clock) and stocks.latest(Order)[0].state for clock in ("14:30", "16:30", "17:00")]
    assert states == ["active", after_main, "expired"]


@pytest.mark.rule("MOEX 1.16.3.5", "SPVB-R 5.3")
def test_the_evening_is_referred_to_the_main_close_and_the_next_days_band_too():
    stocks = timetabled("moex")
    stocks.go("18:45")
    stocks.trade(1, 120)
    stocks.go("19:01")
    stocks.order(X, BUY, 1, 121)
    stocks.order(Y, SELL, 1, 101)
    stocks.go("09:00", days=1)
    assert (stocks.trades, stocks.price("closing")) == ([(120, 1), (121, 1)], (120, "auction"))
    assert (stocks.market.low, stocks.market.high) == (60, 180)


@pytest.mark.rule("SPIMEX 13.6", "SPB 14.6")
def test_a_delay_moves_the_opening_auction_and_an_early_close_the_closing_one():
    stocks = timetabled("moex")
    stocks.go("09:00", days=1)
    stocks.send(MAKLER, ShiftDay("Сбой", opening=30))
    assert hours(stocks) == ["10:20-10:30", "10:30-18:40", "18:40-18:50"]
    stocks.go("10:25", days=1)
    stocks.send(MAKLER, ShiftDay("Сбой", opening=15, closing=-160))
    assert (hours(stocks), stocks.market.phase) == (["10:20-10:45", "10:45-16:00", "16:00-16:10"], "opening")
    stocks.go("12:00", days=1)
    for shift, reason in (
        ({"opening": 5}, "in_the_past"),
        ({"closing": -241}, "in_the_past"),
        ({"closing": 175}, "bad_period"),
    ):
        assert stocks.refusal(MAKLER, ShiftDay("-", **shift)).reason == reason
    stocks.go("12:00", days=2)
    assert hours(stocks)[1] == "10:00-18:40"


@pytest.mark.rule("SPVB 2(3)")
def test_spvb_extends_to_seven_at_the_latest():
    stocks = timetabled("spvb")
    assert stocks.refusal(MAKLER, ShiftDay("-", closing=151)).figures == {"time": "19:00"}
    stocks.send(MAKLER, ShiftDay("Решение", closing=150))
    assert [stocks.go("18:59"), stocks.go("19:00")] == ["open", "closed"]


@pytest.mark.parametrize(
    ("periods", "reason"),
    [
        ([Period(time(10), time(10))], "bad_period"),
        ([Period(time(10), time(12)), Period(time(11), time(13))], "bad_period"),
        ([Period(time(10, 0, 30), time(12))], "bad_period"),
        ([Period(time(10), time(12), Phase.HALTED)], "bad_period"),
        ([Period(time(10), time(12), Phase.OPENING)], "no_auctions"),
    ],
)
def test_a_timetable_that_makes_no_sense_is_refused(periods, reason):
    assert Stocks("spb").refusal(MAKLER, SetTimetable("EQ", tuple(periods), "-")).reason == reason


def test_what_the_makler_closes_stays_closed_for_the_session_and_a_new_listing_joins_at_once():
    stocks = timetabled("moex")
    stocks.act("close")
    assert stocks.go("18:45") == "closed"
    stocks.list("T")
    assert (stocks.state.markets["T"].phase, stocks.go("19:00")) == ("closing", "opening")


@pytest.mark.rule("SPVB 6(8)")
def test_the_maklers_halt_outlasts_the_night():
    stocks = timetabled("spvb")
    stocks.act("halt")
    assert [stocks.go("17:00"), stocks.go("11:00", days=1)] == ["closed", "halted"]
    assert stocks.act("resume")[0].phase == "open"


@pytest.mark.rule("SPVB 6(7)", "SPB 14.9")
@pytest.mark.parametrize("rulebook", ["spvb", "spb"])
def test_a_technical_halt_resumes_after_fifteen_minutes_for_cancels(rulebook):
    stocks = Stocks(rulebook)
    stocks.act("halt", cause=HaltCause.TECHNICAL)
    stocks.go("11:04:10")
    stocks.act("resume")
    assert (stocks.notice.kind, stocks.notice.figures) == ("resuming", {"at": str(at("11:20"))})
    assert [stocks.go("11:19:59"), stocks.go("11:20")] == ["halted", "open"]


@pytest.mark.rule("SPVB App. 2(1)")
def test_a_halt_can_be_planned_over_several_days_or_withdrawn():
    stocks = timetabled("spvb")
    stocks.send(MAKLER, PlanHalt("S", at("08:00", 1), "Конвертация", at("12:00", 2)))
    stocks.send(MAKLER, PlanHalt("S", at("13:00", 2), "Дробление"))
    stocks.send(MAKLER, WithdrawHalt(2, "Отменено"))
    assert stocks.go("11:00", 1) == "halted"
    assert stocks.refusal(MAKLER, SetPhase(PhaseAction.RESUME, "Всё")).reason == "too_early"
    assert [stocks.go(clock, 2) for clock in ("11:59", "12:00", "13:30")] == ["halted", "open", "open"]


def test_an_auction_whose_end_the_engine_missed_goes_on_and_never_trades_in_the_past():
    stocks = timetabled("moex")
    stocks.go("09:55", days=1)
    stocks.trade(5, 100)
    assert (stocks.go("10:42:30", days=1, late=True), stocks.trades) == ("opening", [])
    assert (stocks.notice.kind, stocks.notice.figures["calls"]) == ("caught_up", "1")
    assert [stocks.go("10:52", days=1), stocks.go("10:53", days=1), stocks.trades] == [
        "opening",
        "open",
        [(100, 5)],
    ]


def test_after_days_down_orders_have_expired_at_their_time_and_prices_are_fixed():
    stocks = timetabled("moex")
    stocks.trade(1, 110)
    stocks.go("18:45")
    stocks.trade(5, 130)
    assert (stocks.go("12:00", days=7, late=True), stocks.trades) == ("opening", [(110, 1)])
    assert {order.ended for order in stocks.latest(Order) if order.state == "expired"} == {at("18:50")}
    assert (stocks.notice.figures["count"], stocks.market.base, stocks.state.tallies["S"].day) == (
        "2",
        110,
        1,
    )
