"""Halts of every kind as they meet each other, a security's other tickers, its auctions and the night."""

import random
from contextlib import suppress

import pytest

from engine.protocol.clearing import SetLine
from engine.protocol.clock import MINUTE
from engine.protocol.commands import PlaceOrder
from engine.protocol.control import PlanHalt, SetPhase, SetTimetable
from engine.protocol.desk import Notice
from engine.protocol.refusals import Refused
from engine.protocol.setup import SaveIndex, SetListing
from engine.protocol.tenders import Schedule
from engine.protocol.terms import HaltCause, Listing, PhaseAction
from engine.protocol.trading import Order, Trade
from tests.support.bourse import FIRM_V, ISSUER, MILLION, Bourse, V, W, goods, listed, loan
from tests.support.floor import ADMIN, BUY, MAKLER, SELL, X, Y
from tests.support.stocks import at

ISSUE = "S", "S_2", "S_REPO"


def share(ticker, **terms):
    return listed(ticker, "SEC", "share", 0, 1, base=100, band=5000, **terms)


@pytest.fixture
def bourse():
    made = Bourse(
        share("S"),
        share("S_2", delivers="S", settlement=2),
        share("T"),
        loan("S_REPO", "repo", basket=("S",)),
        loan("WIDE", "repo", basket=("S", "BOND")),
        surveillance=None,
    )
    for user in (Y, V, ISSUER):
        for ticker in ("S", "T"):
            made.pay_in(goods(user), ticker, 100_000)
    made.send(W, SetLine(FIRM_V, 10 * MILLION))
    return made


def phases(bourse, tickers=ISSUE):
    return [bourse.state.markets[ticker].phase for ticker in tickers]


def everything(bourse, action, **options):
    return bourse.send(MAKLER, SetPhase(PhaseAction(action), "Решение", **options))


def crash(bourse):
    bourse.events += bourse.exchange.halt_after_crash().events


def trip(bourse):
    """25% up at 11:00 is seen at 11:01, and has lasted ten minutes at 11:11."""
    bourse.deal(X, Y, 1, 125, "S")
    bourse.go("11:11")


@pytest.mark.rule("SPVB App. 2(1)")
def test_a_breaker_stops_every_ticker_of_the_share_and_no_repo(bourse):
    trip(bourse)
    assert phases(bourse, [*ISSUE, "T"]) == ["halted", "halted", "open", "open"]


@pytest.mark.rule("SPVB App. 2(7)")
@pytest.mark.parametrize("cause", ["decision", "emergency", "technical", "corporate"])
def test_a_halt_laid_over_a_breaker_does_not_lift_it(bourse, cause):
    trip(bourse)
    bourse.act("halt", cause=HaltCause(cause))
    bourse.act("resume")
    assert bourse.notices("resuming")[-1][2] == {"at": str(at("11:41"))}
    bourse.go("11:40")
    assert (bourse.market.phase, bourse.market.cause) == ("halted", "price")
    bourse.go("11:41")
    assert phases(bourse) == ["open"] * 3


@pytest.mark.rule("SPVB 6(1)")
def test_a_breaker_that_runs_out_does_not_lift_a_halt_of_everything(bourse):
    trip(bourse)
    everything(bourse, "halt")
    bourse.go("12:00")
    assert phases(bourse) == ["halted"] * 3


@pytest.mark.rule("SPVB App. 2(1)")
def test_a_share_that_was_halted_by_hand_is_stopped_by_its_index_too(bourse):
    bourse.add(SaveIndex("FUNDS", "Индекс", {"S": 1}))
    bourse.act("halt", "T")
    trip(bourse)
    bourse.act("resume", "T")
    assert (bourse.state.markets["T"].cause, bourse.state.markets["T"].until) == ("index", at("11:41"))


@pytest.mark.rule("SPVB App. 2(1)")
def test_a_securitys_halt_is_lifted_through_any_ticker_and_never_through_a_repo(bourse):
    bourse.act("halt", "S_2")
    for scope, reason in (({"ticker": "S_REPO"}, "halted"), ({"section": "MONEY"}, "nothing_to_change")):
        assert bourse.refusal(MAKLER, SetPhase(PhaseAction.RESUME, "-", **scope)).reason == reason
    bourse.add(share("S_3", delivers="S", settlement=1))
    assert phases(bourse, [*ISSUE, "S_3", "T"]) == ["halted"] * 4 + ["open"]
    bourse.act("resume", "S")
    assert phases(bourse, [*ISSUE, "S_3"]) == ["open"] * 4


def test_a_repo_is_not_stranded_when_its_halted_security_is_closed_by_hand(bourse):
    bourse.act("halt")
    everything(bourse, "close", section="FUNDS")
    bourse.act("resume", "S_REPO")
    assert phases(bourse) == ["closed", "closed", "open"]


@pytest.mark.rule("SPVB App. 2(1)", "SPVB 1(12)")
@pytest.mark.parametrize(
    ("user", "command", "reason"),
    [
        (MAKLER, SetPhase(PhaseAction.HALT, "-", ticker="S"), "halted"),
        (ADMIN, SetListing("S", Listing.SUSPENDED), "not_in_force"),
    ],
)
def test_a_wider_basket_goes_on_without_the_security(bourse, user, command, reason):
    def borrowing(pledge):
        return PlaceOrder("WIDE", BUY, 16_00, 1, pledge=pledge)

    for pledge in ("S", "BOND"):
        bourse.send(V, borrowing(pledge))
    bourse.send(user, command)
    assert [(o.pledge.asset, o.state) for o in bourse.latest(Order)] == [
        ("S", "annulled"),
        ("BOND", "active"),
    ]
    refusal = bourse.refusal(V, borrowing("S"))
    assert (refusal.reason, refusal.figures) == (reason, {"ticker": "S"})


def stop(bourse, how):
    """From within the next minute."""
    if how == "crash":
        crash(bourse)
    elif how == "planned":
        bourse.send(MAKLER, PlanHalt("S_2", bourse.time + MINUTE, "-", bourse.time + 15 * MINUTE))
    else:
        bourse.act("halt", "S_2", cause=HaltCause(how))


@pytest.mark.rule("SPVB 5.1.3", "SPVB 6(1)")
@pytest.mark.parametrize("how", ["decision", "technical", "planned", "crash"])
@pytest.mark.parametrize("call", ["call_opening", "call_discrete", "call_closing"])
def test_a_call_trades_nothing_in_a_halt_and_is_finished_after_it(bourse, call, how):
    bourse.act(call)
    bourse.order(X, BUY, 5, 101)
    bourse.order(Y, SELL, 5, 101)
    stop(bourse, how)
    bourse.go("11:14")
    assert (bourse.market.phase, bourse.trades) == ("halted", [])
    if how in ("decision", "technical"):
        bourse.act("resume")
    bourse.go("11:40")
    assert (bourse.market.phase, bourse.trades) == (
        "closed" if call == "call_closing" else "open",
        [(101, 5)],
    )


@pytest.mark.rule("SPVB App. 2(1)")
@pytest.mark.parametrize("late", [False, True])
@pytest.mark.parametrize(("how", "lasts"), [("decision", True), ("planned", False), ("crash", False)])
def test_only_a_halt_that_waits_for_the_makler_outlasts_the_night(bourse, how, lasts, late):
    trip(bourse)
    stop(bourse, how)
    bourse.go("11:00", 1, late)
    bourse.open()
    assert phases(bourse) == ["halted" if lasts else "open"] * 3


class Expected:
    """Until when the share must stay halted, by the rulebook alone."""

    def __init__(self):
        self.by_hand, self.planned = set(), []
        self.window = self.breaker = 0

    def resume(self, now, named):
        if "technical" in self.by_hand:
            self.window = max(self.window, now + 15 * MINUTE)
        self.by_hand.clear()
        self.planned = [(start, end) for start, end in self.planned if start > now or not named]

    def stops_everything(self, now):
        return bool(self.by_hand) or now < self.window or any(a <= now < b for a, b in self.planned)


def meddle(bourse, expected, chance):
    now, step = bourse.time, chance.choice(["halt", "resume", "resume", "plan", "crash", "restart"])
    scope = chance.choice([{}, {"ticker": "S"}, {"ticker": "S_2"}])
    with suppress(Refused):
        if step == "halt":
            cause = chance.choice(["decision", "emergency", "technical"])
            everything(bourse, "halt", cause=HaltCause(cause), **scope)
            expected.by_hand.add(cause)
        elif step == "resume":
            if scope:
                with suppress(Refused):
                    everything(bourse, "resume", **scope)
            expected.resume(now, named=bool(scope))
            everything(bourse, "resume")
        elif step == "plan":
            start = now + chance.randint(1, 9) * MINUTE
            expected.planned.append((start, start + chance.randint(1, 40) * MINUTE))
            bourse.send(MAKLER, PlanHalt(scope.get("ticker", "S"), start, "-", expected.planned[-1][1]))
        elif step == "crash":
            crash(bourse)
            expected.window = max(expected.window, now + 15 * MINUTE)
        else:
            bourse.restart(from_snapshot=True)


@pytest.mark.rule("SPVB 6(7)", "SPVB App. 2(7)", "SPVB 5.1.1(11)")
@pytest.mark.parametrize("seed", range(25))
def test_trading_stops_exactly_while_some_halt_is_on_and_the_auction_outlives_them(bourse, seed):
    chance, expected = random.Random(seed), Expected()
    for board in ("SEC", "MM"):
        bourse.send(
            MAKLER, SetTimetable(board, bourse.state.boards[board].profile.timetable, "-", today=True)
        )
    plan = Schedule(bourse.time, at("11:20"), at("11:35"), at("11:50"))
    bourse.announce("placement", "S", 10, collect=False, automatic=True, improvement=True, schedule=plan)
    bourse.bid(X, 10, 101)
    if seed % 2:
        bourse.deal(X, Y, 1, 125, "S")
    for minute in range(1, 240):
        stage = bourse.tender.stage
        bourse.go(f"{11 + minute // 60}:{minute % 60:02}")
        now = bourse.time
        if expected.stops_everything(now):
            assert bourse.tender.stage == stage
        if any(n.kind == "price_limit" and n.time == now for n in bourse.latest(Notice)):
            expected.breaker = now + 30 * MINUTE
        if minute == 120:
            with suppress(Refused):
                everything(bourse, "resume")
            expected.resume(now, named=False)
        while minute < 120 and chance.random() < 0.12:
            meddle(bourse, expected, chance)
        repo = "halted" if expected.stops_everything(now) else "open"
        own = "halted" if now < expected.breaker else repo
        assert phases(bourse) == [own, own, repo], minute
    assert [(trade.price, trade.lots) for trade in bourse.latest(Trade) if trade.tender] == [(101, 10)]
