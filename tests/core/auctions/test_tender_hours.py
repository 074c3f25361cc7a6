"""An auction with one initiator as it meets the board's hours, halts and a crash."""

import pytest

from engine.protocol.control import SetTimetable, ShiftDay
from engine.protocol.refusals import Refused
from engine.protocol.tenders import AllocateTender, MoveTender, Schedule
from tests.support.bourse import ISSUER, Bourse
from tests.support.floor import MAKLER, X, Y
from tests.support.stocks import at

pytestmark = pytest.mark.rule("SPVB 2(1)", "SPVB 5.1.1(11)")
PAR = 100_0000


@pytest.fixture
def bourse():
    """10:00 to 16:30."""
    made = Bourse()
    for board in ("SEC", "MM"):
        made.send(MAKLER, SetTimetable(board, made.state.boards[board].profile.timetable, "-", today=True))
    return made


def announce(bourse, freeze, decide, kind="placement", ticker="BOND"):
    plan = Schedule(bourse.time, 0, at(freeze), at(decide))
    bourse.announce(kind, ticker, 10, collect=False, automatic=True, schedule=plan)


def times(bourse):
    return bourse.tender.terms.schedule.times[2:]


@pytest.mark.parametrize(
    ("kind", "ticker", "decide", "hours"),
    [("placement", "BOND", "16:30", "10:00–16:30"), ("deposit", "DEP", "16:01", "10:00–16:00")],
)
def test_times_outside_the_hours_are_refused(bourse, kind, ticker, decide, hours):
    with pytest.raises(Refused, match=hours):
        announce(bourse, "15:00", decide, kind, ticker)
    announce(bourse, "15:00", "16:00", kind, ticker)
    assert bourse.refusal(MAKLER, MoveTender(1, "-", minutes=30)).reason == "outside_hours"


def test_a_halt_over_the_end_of_collection_gives_bidders_ten_more_minutes(bourse):
    announce(bourse, "11:30", "11:35")
    bourse.go("11:10")
    bourse.act("halt", "BOND")
    bourse.go("12:00")
    bourse.restart()
    assert (bourse.tender.stage, bourse.tender.held) == ("collecting", True)
    bourse.act("resume", "BOND")
    bourse.go("12:01")
    assert times(bourse) == (at("12:11"), at("12:16"))
    assert bourse.notices("tender_delayed") == [("", "BOND", {"count": "41", "number": "1"})]
    bourse.bid(X, 10, PAR)
    bourse.go("12:16")
    assert bourse.trades == [(PAR, 10)]


def test_a_halt_well_before_the_end_moves_nothing(bourse):
    announce(bourse, "12:00", "12:05")
    bourse.act("halt", "BOND")
    bourse.go("11:20")
    bourse.act("resume", "BOND")
    bourse.go("11:21")
    assert (times(bourse), bourse.tender.held) == ((at("12:00"), at("12:05")), False)


def test_the_time_that_is_given_again_ends_before_the_close(bourse):
    announce(bourse, "16:00", "16:10")
    bourse.bid(X, 10, PAR)
    bourse.act("halt", "BOND")
    bourse.go("16:24")
    bourse.act("resume", "BOND")
    bourse.go("17:00")
    assert (times(bourse), bourse.trades) == ((at("16:28"), at("16:29")), [(PAR, 10)])


@pytest.mark.rule("SPVB 6(7)")
def test_a_collection_that_a_crash_cut_short_goes_on_after_the_window_for_cancels(bourse):
    announce(bourse, "11:30", "11:40")
    bourse.go("11:45", late=True)
    bourse.events += bourse.exchange.halt_after_crash().events
    bourse.go("12:00")
    assert (bourse.tender.stage, times(bourse)) == ("collecting", (at("12:10"), at("12:20")))
    bourse.bid(Y, 10, PAR)
    bourse.go("12:20")
    assert bourse.trades == [(PAR, 10)]


def test_nothing_is_allocated_after_an_early_close_and_the_bids_are_freed_at_midnight(bourse):
    announce(bourse, "15:00", "16:00")
    bourse.bid(X, 10, PAR)
    bourse.send(MAKLER, ShiftDay("-", "SEC", closing=-60))
    bourse.go("16:05")
    assert bourse.refusal(ISSUER, AllocateTender(1, PAR, 10)).reason == "not_trading"
    bourse.go("00:01", 1)
    assert (bourse.tender.stage, bourse.tender.refusal.reason) == ("void", "not_trading")
    assert (bourse.trades, bourse.state.orders) == ([], {})


def test_a_board_that_is_run_by_hand_does_not_trade_at_night():
    bourse = Bourse()
    plan = Schedule(bourse.time, 0, at("03:00", 1), at("03:01", 1))
    day = bourse.state.venue.day.replace(day=22)
    bourse.announce("placement", "BOND", 10, collect=False, automatic=True, day=day, schedule=plan)
    bourse.bid(X, 10, PAR)
    bourse.go("09:59", 1)
    assert bourse.tender.stage == "collecting"
    bourse.go("10:11", 1)
    assert bourse.trades == [(PAR, 10)]
