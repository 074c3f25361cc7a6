"""Where listing, the calendar, halts and suspensions meet what issuers do."""

from datetime import date, timedelta

import pytest

from engine.protocol.changes import WithdrawChange
from engine.protocol.control import (
    PlanHalt,
    RestoreParticipant,
    SetCalendarDay,
    SetPhase,
    SetTimetable,
    SuspendParticipant,
)
from engine.protocol.instrument import Bond
from engine.protocol.issuers import AnnounceSplit, WithdrawAction
from engine.protocol.modes import Mode, Operation
from engine.protocol.setup import SetListing
from engine.protocol.tenders import AllocateTender
from engine.protocol.terms import Listing, PhaseAction
from tests.support.bourse import BOND, FIRM_I, ISSUER, MILLION, Bourse, V, W, goods, listed
from tests.support.floor import ADMIN, BUY, MAKLER, SELL, TODAY, X
from tests.support.issuers import MATURITY, NOTE, WEDNESDAY, Issuers
from tests.support.stocks import at

TUESDAY, THURSDAY, FRIDAY = (TODAY + timedelta(days=n) for n in (1, 3, 4))
PAR = 100_0000


def listings(bourse, *tickers):
    return [bourse.state.instruments[ticker].listing for ticker in tickers]


@pytest.fixture
def placing():
    """NEW has two tickers, and neither trades but in its issuer's auctions."""
    terms = {"base": PAR, "bond": BOND, "issuer": FIRM_I, "modes": (Mode.TENDER,)}
    bourse = Bourse(
        listed("NEW", "SEC", "bond", 4, 100, **terms),
        listed("NEW_S1", "SEC", "bond", 4, 100, delivers="NEW", settlement=1, **terms),
    )
    bourse.pay_in(goods(ISSUER), "NEW", 1000)
    return bourse


def place(bourse):
    bourse.announce("placement", "NEW", 100)
    bourse.bid(X, 100, PAR)
    bourse.allocate(PAR)


def coming(bourse):
    return [(change.ticker, change.day) for change in bourse.state.changes.values()]


@pytest.mark.rule("SPVB 3.1(10)")
class TestAfterPlacement:
    def test_every_ticker_opens_on_the_next_trading_day(self, placing):
        placing.send(MAKLER, SetCalendarDay(TUESDAY, False, "Выходной"))
        place(placing)
        place(placing)
        assert coming(placing) == [("NEW", WEDNESDAY), ("NEW_S1", WEDNESDAY)]
        assert placing.refused_order(X, SELL, 1, PAR, "NEW").reason == "mode_not_listed"
        placing.restart()
        placing.morning(2)
        for ticker in ("NEW", "NEW_S1"):
            assert placing.deal(V, X, 1, PAR, ticker).ticker == ticker

    def test_it_waits_for_a_placement_that_is_already_announced(self, placing):
        placing.announce("placement", "NEW", 100, collect=False, day=THURSDAY)
        place(placing)
        assert coming(placing) == [("NEW", FRIDAY), ("NEW_S1", FRIDAY)]

    def test_the_administrator_can_keep_it_closed(self, placing):
        place(placing)
        placing.send(ADMIN, WithdrawChange(1, "Будет второй транш"))
        placing.morning(1)
        assert placing.refused_order(X, SELL, 1, PAR, "NEW").reason == "mode_not_listed"

    def test_a_void_placement_and_a_buy_back_open_nothing(self, placing):
        placing.announce("placement", "NEW", 100)
        placing.morning(1)
        placing.pay_in(goods(X), "NEW", 10)
        placing.announce("buy_back", "NEW", 10)
        placing.bid(X, 10, PAR)
        assert placing.allocate(PAR)
        assert coming(placing) == []


@pytest.mark.rule("SPVB 1(12)")
class TestListing:
    @pytest.fixture
    def splitting(self):
        """It is Tuesday, so ORE_S2 would settle on the split's Thursday, and waits for it."""
        bourse = Issuers()
        bourse.send(ADMIN, AnnounceSplit("ORE", THURSDAY, 2, 1, "Собрание"))
        bourse.on(TUESDAY)
        return bourse

    def test_a_split_does_not_bring_back_a_ticker_of_a_suspended_share(self, splitting):
        splitting.send(ADMIN, SetListing("ORE", Listing.SUSPENDED))
        splitting.on(THURSDAY)
        assert listings(splitting, "ORE", "ORE_S2") == [Listing.SUSPENDED] * 2

    def test_a_restored_share_leaves_the_ticker_that_waits_for_its_split(self, splitting):
        splitting.send(ADMIN, SetListing("ORE", Listing.SUSPENDED))
        splitting.send(ADMIN, SetListing("ORE", Listing.IN_FORCE))
        assert listings(splitting, "ORE", "ORE_S2") == [Listing.IN_FORCE, Listing.SUSPENDED]
        splitting.on(THURSDAY)
        assert listings(splitting, "ORE_S2") == [Listing.IN_FORCE]

    def test_a_new_ticker_waits_for_the_split_too(self, splitting):
        splitting.add(listed("ORE_S3", "SEC", "share", delivers="ORE", settlement=3, base=100_00))
        assert splitting.refused_order(V, SELL, 1, 100_00, "ORE_S3").reason == "not_in_force"
        splitting.on(THURSDAY)
        assert splitting.order(V, SELL, 1, 50_00, "ORE_S3").ticker == "ORE_S3"

    def test_one_that_waited_trades_as_soon_as_the_split_is_called_off(self, splitting):
        hours = splitting.state.boards["SEC"].profile.timetable
        splitting.send(MAKLER, SetTimetable("SEC", hours, "Расписание", today=True))
        splitting.send(ADMIN, WithdrawAction(1, "Собрание отменено"))
        assert splitting.deal(W, V, 1, 100_00, "ORE_S2").ticker == "ORE_S2"

    def test_a_ticker_that_a_day_off_takes_across_a_split_waits_for_it(self):
        bourse = Issuers()
        bourse.send(ADMIN, AnnounceSplit("ORE", THURSDAY, 2, 1, "Собрание"))
        bourse.order(V, SELL, 1, 100_00, "ORE_S2")
        bourse.send(MAKLER, SetCalendarDay(WEDNESDAY, False, "Выходной"))
        assert bourse.refused_order(W, BUY, 1, 100_00, "ORE_S2").reason == "not_in_force"
        assert bourse.state.markets["ORE_S2"].phase == "closed"
        assert not bourse.state.orders

    def test_nothing_comes_into_force_that_would_settle_after_its_maturity(self):
        bourse = Issuers()
        late = listed("NOTE_S6", "SEC", "bond", delivers="NOTE", settlement=6, bond=NOTE)
        matured = listed("GONE", "SEC", "bond", bond=Bond(1000_00, date(2026, 6, 1), ((TODAY, 5_00),)))
        assert [bourse.refusal(ADMIN, each).reason for each in (late, matured)] == ["ends_first"] * 2


@pytest.mark.rule("SPVB 4.1(9)")
class TestSettlementMovedAcrossACoupon:
    """Ten bonds at par. The coupon of 20 ₽ is for the 20 days to Wednesday, so 19 ₽ accrue by Tuesday."""

    def test_the_buyer_does_not_pay_for_a_coupon_that_the_seller_now_gets(self):
        bourse = Issuers()
        assert bourse.deal(W, V, 10, 100_00, "NOTE_S1").value == 10_190_00
        bourse.send(MAKLER, SetCalendarDay(TUESDAY, False, "Выходной"))
        bourse.restart()
        bourse.on(THURSDAY)
        assert bourse.held("NOTE")[W] == 10
        assert bourse.cash(W) == 10 * MILLION - 10_190_00 + 200_00
        assert bourse.cash(V) == 10_190_00 + 1990 * 20_00

    def test_nor_does_it_get_one_that_it_did_not_pay_for(self):
        bourse = Issuers()
        bourse.send(MAKLER, SetCalendarDay(TUESDAY, False, "Выходной"))
        assert bourse.deal(W, V, 10, 100_00, "NOTE_S1").value == 10_000_00
        bourse.send(MAKLER, SetCalendarDay(TUESDAY, True, "Отмена"))
        bourse.on(THURSDAY)
        assert bourse.cash(W) == 10 * MILLION - 10_000_00
        assert bourse.cash(V) == 10_000_00 + 2000 * 20_00


@pytest.mark.rule("SPVB App. 2(1)")
def test_a_halt_outlasts_a_split_and_does_not_hold_up_a_redemption():
    bourse = Issuers()
    bourse.send(ADMIN, AnnounceSplit("ORE", THURSDAY, 2, 1, "Собрание"))
    for ticker in ("ORE", "NOTE"):
        bourse.send(MAKLER, PlanHalt(ticker, at("12:00"), "Блокировка"))
    bourse.on(MATURITY)
    assert (bourse.held("ORE"), bourse.held("NOTE")) == ({V: 40_006}, {})
    assert bourse.refused_order(V, SELL, 1, 50_00, "ORE_S2").reason == "halted"
    bourse.send(MAKLER, SetPhase(PhaseAction.RESUME, "Снята", ticker="ORE"))
    assert bourse.deal(W, V, 1, 50_00, "ORE_S2").ticker == "ORE_S2"


@pytest.mark.rule("SPIMEX 8.3")
def test_an_initiator_cannot_allocate_while_its_sales_are_suspended(placing):
    placing.announce("placement", "NEW", 100)
    placing.bid(X, 100, PAR)
    placing.move("frozen")
    placing.send(MAKLER, SuspendParticipant(FIRM_I, "Приказ", operation=Operation.SELLING))
    assert placing.refusal(ISSUER, AllocateTender(placing.number, PAR, 100)).reason == "participant_suspended"
    placing.send(MAKLER, RestoreParticipant(FIRM_I, "Приказ"))
    assert [lots for _, lots, _ in placing.allocate(PAR)] == [100]
