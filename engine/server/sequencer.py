"""Runs commands through the core one at a time, exactly once, and records them."""

import logging
import time
from collections.abc import Callable
from datetime import datetime
from typing import Any, NamedTuple, cast

from engine.core.exchange import Exchange, Outcome
from engine.core.state import State
from engine.core.stops.firing import StopFailed
from engine.protocol.clock import DAY, MINUTE, SECOND, from_moscow, to_moscow
from engine.protocol.commands import (
    CorrectOrder,
    EditDraft,
    Paper,
    SaveDraft,
)
from engine.protocol.control import AnnulTrade
from engine.protocol.desk import Scan
from engine.protocol.directory import Record
from engine.protocol.messages import Answer, AnyCommand
from engine.protocol.refusals import Reason, Refusal
from engine.protocol.trading import Order, Trade
from engine.server import renumbering
from engine.store.journal import Entry, places
from engine.store.schema import LeaseLost, StoreError
from engine.store.store import Credential, Store

log = logging.getLogger(__name__)
Clock = Callable[[], int]
# A longer silence means that the machine slept, or that its clock jumped.
ABSENCE = 2 * MINUTE
NOTICEABLE_STEP_BACK = MINUTE
# The New Year holidays fit within it.
LONGEST_UNASKED = 14 * DAY
_NO_STOPS = frozenset[int]()


class ClockAhead(Exception):
    """Exchange time never goes back, so a wrong date would end orders and futures for good."""

    def __init__(self, journal: int, clock: int) -> None:
        super().__init__(
            f"the machine's clock says {to_moscow(clock):%Y-%m-%d %H:%M} MSK, more than "
            f"{LONGEST_UNASKED // DAY} days past the journal's {to_moscow(journal):%Y-%m-%d %H:%M}. Nothing "
            "is recorded. Correct the clock or, if it is right, start the engine with --accept-time"
        )


class ClockDoubt(NamedTuple):
    """`accepted` is a time that the administrator has vouched for."""

    accepted: int = 0

    def check(self, journal: int, now: int) -> None:
        if now - (believed := max(journal, self.accepted)) > LONGEST_UNASKED:
            raise ClockAhead(believed, now)


def system_clock() -> int:
    return time.time_ns() // 1000


def clock_from(start: datetime | None, pace: float = 1) -> Clock:
    """The system's clock, or one that runs from a chosen Moscow time, perhaps faster."""
    if start is None:
        return system_clock
    origin, began = from_moscow(start), time.monotonic()
    return lambda: origin + round((time.monotonic() - began) * pace * SECOND)


class Sequencer:
    """Nothing that it returns may leave the engine until `commit` has returned."""

    def __init__(
        self,
        store: Store,
        clock: Clock,
        pace: float = 1,
        state: State | None = None,
        doubt: ClockDoubt | None = None,
    ) -> None:
        """`state` is the store's, if it has been recovered already. With no `doubt`, any time will do."""
        self.store = store
        self.clock, self.pace, self._doubt = clock, pace, doubt
        self.state = state or store.recover()
        self._exchange = Exchange(self.state)
        self._unpublished: list[Record] = []
        self._running = self._clock_behind = False
        self.commands = self.opened = 0

    def open(self, halt_after_crash: bool, restored: bool = False, new_history: bool = False) -> None:
        """Catch up with the clock, and leave a mark by which the next start knows of a crash."""
        crashed = restored or not self.store.was_stopped_in_order()
        if new_history:
            log.warning("A new history begins: the exchange has gone back to %s", to_moscow(self.state.time))
        if restored:
            # Even on a shared journal: PostgreSQL too may have come from a backup.
            self._stage(self._exchange.renumber(renumbering.numbers_above(self.state), new_history).events)
        self.advance()
        self.opened = self.state.time
        if new_history:
            self._stage(self._exchange.announce_history().events)
        if events := self._exchange.review_calendar().events:
            self._stage(events)
        self._warn_of_calendar()
        halts = self._exchange.halt_after_crash().events if crashed and halt_after_crash else []
        if halts:
            log.warning("After a crash or a restore: trading is halted, for orders to be checked")
        self._stage(halts)
        self._unpublished += self.store.commit()

    def close(self) -> None:
        self.store.stage(Entry(self.state.time, [], stopped=True))
        self.store.commit()

    def advance(self) -> None:
        """Read the clock. The commands that follow share this time until it is read again."""
        now, before, day = self.clock(), self.state.time, self.state.venue.day
        if self._doubt:
            self._doubt.check(before, now)
        late, self._running = not self._running or now - before > ABSENCE * self.pace, True
        events = self._attempt(Exchange.advance, now, late).events
        if late and events:
            log.warning("Caught up with the timetable, from %s to %s", to_moscow(before), to_moscow(now))
        if before - now > NOTICEABLE_STEP_BACK and not self._clock_behind:
            log.warning(
                "The clock is back at %s; the exchange waits at %s", to_moscow(now), to_moscow(before)
            )
            events, self._clock_behind = self._exchange.report_clock(now).events, True
        self._clock_behind &= now < before
        if events:
            self._stage(events)
        if self.state.venue.day != day:
            self._unpublished += self.store.commit(fill_registers=False)
            self.store.begin_snapshot(self.state)
            log.info("The trading day is now %s", self.state.venue.day)
            self._warn_of_calendar()

    def earlier_answer(self, user: str, request: str, command: AnyCommand) -> Answer | None:
        entry = self.store.entry_for(user, request)
        return _repeated(entry, command) if entry else None

    def run(
        self,
        user: str,
        request: str,
        command: AnyCommand,
        secret_matched: bool = False,
        credential: Credential | None = None,
        tether: int = 0,
        link_lost: bool = False,
    ) -> Answer:
        """`command` must hold no secret. `credential` is stored with it if it is accepted."""
        if earlier := self.store.entry_for(user, request):
            return _repeated(earlier, command)
        kind: type = type(command)
        if (
            kind is SaveDraft or kind is EditDraft or getattr(command, "instruction", None)
        ) and self._names_missing_scan(command):
            return Answer(request, refusal=Refusal.of(Reason.UNKNOWN_SCAN))
        trade, order = None, None
        # Looking back costs a commit, which nobody may cause with a command that is not theirs to send.
        if kind is AnnulTrade and self._exchange.takes_from(user, kind):
            trade = self._earlier_trade(cast(AnnulTrade, command))
        elif kind is CorrectOrder and self._exchange.takes_from(user, kind):
            order = self._earlier_order(cast(CorrectOrder, command))
        asked = user, command, self.state.time, secret_matched, trade, order, tether, link_lost
        try:
            outcome: Any = self._attempt(Exchange.handle, *asked)
        except (StoreError, LeaseLost):
            raise
        except Exception:
            # The state may be half changed. Stopping would not do: the sender would resend for ever.
            log.exception("%s from %s failed; going back to the recorded state", type(command).__name__, user)
            self._go_back()
            self._running = False
            self.advance()
            return Answer(request, refusal=Refusal.of(Reason.INTERNAL_ERROR))
        events, results, refusal = outcome.events, outcome.results, outcome.refusal
        entry = Entry(
            self.state.time, events, user, request, command, secret_matched, refusal, places(results, events)
        )
        self.store.stage(entry, None if refusal else credential)
        self.commands += 1
        return Answer(request, tuple(results), refusal)

    def keep_scan(self, scan: Scan) -> None:
        if not self.store.has_scan(scan.digest):
            self.store.stage(Entry(self.state.time, []), scan=scan)

    def commit(self, with_chores: bool = True) -> list[Record]:
        """Make all that has run durable, and return its records. A server does the chores in its own time."""
        events, self._unpublished = self._unpublished + self.store.commit(with_chores), []
        if with_chores:
            self.store.finish_snapshot()
        return events

    def _go_back(self) -> None:
        self._unpublished += self.store.commit()
        self.state = self.store.recover()
        self._exchange = Exchange(self.state)

    def _attempt(self, step: Callable[..., Outcome], *terms: object) -> Outcome:
        """If a stop fails, go back and refuse its order, or one stop could block a market for good."""
        since, faulty = self.state.time, _NO_STOPS
        while True:
            try:
                return step(self._exchange, *terms)
            except StopFailed as fault:
                if fault.number in faulty:
                    raise
                log.exception("Stop %d failed, and is spent", fault.number)
                faulty |= {fault.number}
            finally:
                self.state.triggers.faulty = _NO_STOPS
            self._go_back()
            self.state.time, self.state.triggers.faulty = since, faulty

    def _warn_of_calendar(self) -> None:
        if year := self.state.venue.unknown_year:
            log.warning("The calendar does not know the moved days off of %d: upgrade, or enter them", year)

    def _stage(self, events: list[Any]) -> None:
        self.store.stage(Entry(self.state.time, events))

    def _earlier_trade(self, command: AnnulTrade) -> Trade | None:
        if command.number in self.state.trades:
            return None
        # Or the register might not yet know of an annulment made a moment ago.
        self._unpublished += self.store.commit()
        return self.store.trade(command.number)

    def _earlier_order(self, command: CorrectOrder) -> tuple[Order, list[Trade]] | None:
        if self.state.order_in_reach(command.number):
            return None
        self._unpublished += self.store.commit()
        return self.store.order_with_trades(command.number)

    def _names_missing_scan(self, command: AnyCommand) -> bool:
        paper = getattr(
            command.command if isinstance(command, SaveDraft | EditDraft) else command, "instruction", None
        )
        return isinstance(paper, Paper) and bool(paper.scan) and not self.store.has_scan(paper.scan)


def _repeated(entry: Entry, command: AnyCommand) -> Answer:
    if entry.command != command:
        return Answer(entry.request, refusal=Refusal.of(Reason.REQUEST_ID_REUSED))
    return Answer(entry.request, entry.answered(), entry.refusal)
