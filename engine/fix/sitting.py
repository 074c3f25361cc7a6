"""A logged-on user's seat, from the Logon until the engine has answered all that was asked."""

import asyncio
import logging
import sqlite3
import time
from collections.abc import Callable
from contextlib import suppress

from engine.client.mirror import Mirror
from engine.client.notifications import LinkState, Notification, Snapshot, Status
from engine.common.resources import later
from engine.fix import parts
from engine.fix.lean_mirror import LeanMirror
from engine.fix.limits import Limits
from engine.fix.line import Line
from engine.fix.seat import Part, Service
from engine.fix.texts import AWAY, refusal_text, worded
from engine.fix.uplink import Answered, Uplink
from engine.fix.wire.logon import Logon
from engine.fix.wire.message import Fields, Message
from engine.fix.wire.session import Session
from engine.fix.wire.store import Store
from engine.protocol.messages import Answer, Body, Update
from engine.protocol.refusals import Reason, Refusal

log = logging.getLogger(__name__)
TICK_SECONDS = 0.2
# TradSesStatus (340) and SessionStatus (1409), as the Moscow Exchange has them.
ENGINE_CONNECTED, ENGINE_LOST = 101, 103
SESSION_ACTIVE, PASSWORD_CHANGED = 0, 1


def microseconds() -> int:
    return time.time_ns() // 1000


class Sitting:
    """The `Seat` that the parts see. A turn does its work, commits, asks the engine, then writes."""

    def __init__(
        self,
        user: str,
        service: Service,
        logon: Logon,
        line: Line,
        uplink: Uplink,
        store: Store,
        limits: Limits,
    ) -> None:
        self.user, self.service, self.database = user, service, store.database
        self.mirror: Mirror = LeanMirror()
        self.dialect, self.russian = logon.dialect, logon.russian
        self.cancels_on_disconnect = logon.cancels_on_disconnect
        self.online, self.time = True, 0
        self._logon, self._line, self._uplink, self._limits = logon, line, uplink, limits
        self._session = Session(store, logon, microseconds, self._deliver)
        self._file = store.path
        self._loop = asyncio.get_running_loop()
        self._parts: list[Part] = []
        self._takers: dict[str, Part] = {}
        self._asked: list[tuple[Body, Callable[[Answer], None], str | None, float | None]] = []
        self._deferred: list[Callable[[], None]] = []
        self._unanswered = 0
        self._is_due = self._has_left = self._is_put_out = self._is_faulty = False
        self._give_up = float("inf")
        self._over = asyncio.Event()

    @property
    def has_broker(self) -> bool:
        return not (self._has_left or self._line.ending)

    @property
    def owes_cancels(self) -> bool:
        """It has ended without seeing to cancel on disconnect, which is then the engine's to do."""
        return self.cancels_on_disconnect and (self._is_faulty or self._unanswered > 0 or not self._has_left)

    async def run(self) -> None:
        self._line.on_news = self._uplink.on_news = self._turn
        self._turn(self._begin)
        while not self._over.is_set():
            with suppress(TimeoutError):
                async with asyncio.timeout(TICK_SECONDS):
                    await self._over.wait()
            self._turn(self._tick)

    def stop(self) -> None:
        self._end_soon(worded(later("The gateway is stopping"), self.russian))

    def give_up_link(self) -> None:
        self._end_soon(self._cause(None))

    def send(self, kind: str, body: Fields, resendable: bool = True) -> None:
        self._session.send(kind, body, resendable)

    def ask(
        self,
        body: Body,
        answered: Callable[[Answer], None],
        request_id: str | None = None,
        seconds: float | None = None,
    ) -> None:
        self._asked.append((body, answered, request_id, seconds))
        self._unanswered += 1

    def defer(self, step: Callable[[], None]) -> None:
        self._deferred.append(step)

    def _end_soon(self, text: str) -> None:
        self._give_up = min(self._give_up, time.monotonic() + self._limits.stop_seconds)
        self._turn(lambda: self._log_out(text))

    def _turn(self, first: Callable[[], None] | None = None) -> None:
        if self._over.is_set():
            return
        try:
            if first:
                first()
            if self._may_go_on():
                steps, self._deferred = self._deferred, []
                for step in steps:
                    step()
            self._hear_engine()
            self._hear_broker()
            output = self._session.flush()
        except Exception as error:
            self._fail(error)
            return
        self._ask_engine()
        self._line.write(output)
        if self._has_left:
            self._line.close()
            if not (self._unanswered or self._deferred) or time.monotonic() > self._give_up:
                self._over.set()
        self._line.read_on()
        if not self._is_due and self._has_work():
            self._is_due = True
            self._loop.call_soon(self._next_turn)

    def _ask_engine(self) -> None:
        """Only after the sync. An order whose intent a power cut took would pass for another gateway's."""
        if self._asked:
            asked, self._asked = self._asked, []
            for request in asked:
                self._uplink.ask(*request)
            self._uplink.send()

    def _may_go_on(self) -> bool:
        if not self._deferred:
            return False
        return self._has_left or not (self._line.is_congested or self._session.is_resending)

    def _has_work(self) -> bool:
        return bool(self._uplink.news or (self._line.messages and self._has_room()) or self._may_go_on())

    def _next_turn(self) -> None:
        self._is_due = False
        self._turn()

    def _begin(self) -> None:
        status = PASSWORD_CHANGED if self._logon.new_password else SESSION_ACTIVE
        if not self._session.open([(1409, status)] if self.dialect else ()):
            return
        log.info("%s%s logged on from %s", self.user, self.service, self._line.address)
        if self.dialect:
            self._tell_status()
        snapshot = self._uplink.news.popleft()
        assert isinstance(snapshot, Snapshot)
        self._apply(snapshot)
        self._parts = parts.made_for(self)
        self._takers = {kind: part for part in self._parts for kind in part.kinds}
        for part in self._parts:
            part.hear(snapshot)

    def _tick(self) -> None:
        if not self._has_left:
            self._line.check_reader()
            self._session.tick(has_room=not self._line.has_backlog)
            if len(self._uplink.news) > self._limits.backlog:
                self._log_out(worded(later("The gateway has fallen behind; log on again"), self.russian))

    def _hear_engine(self) -> None:
        waiting, until = self._uplink.news, time.monotonic() + self._limits.turn_seconds
        while waiting and time.monotonic() < until:
            news = waiting.popleft()
            if isinstance(news, Answered):
                self._unanswered -= 1
                if news.answer:
                    news.callback(news.answer)
            else:
                self._hear(news)

    def _hear(self, news: Notification) -> None:
        if not isinstance(news, Status):
            self._apply(news)
            for part in self._parts:
                part.hear(news)
        elif news.state is LinkState.CLOSED:
            self.online = False
            self._log_out(self._cause(news.refusal))
        elif news.state is LinkState.OFFLINE and self.online:
            self.online = False
            self._tell_status()

    def _cause(self, refusal: Refusal | None) -> str:
        if refusal is None:
            return worded(later("The link to the exchange has closed"), self.russian)
        if refusal.reason == Reason.WRONG_PASSWORD:
            return worded(later("The password has been changed"), self.russian)
        return refusal_text(refusal, self.russian)

    def _apply(self, news: Snapshot | Update) -> None:
        self.time = news.time
        if isinstance(news, Update):
            self.mirror.apply(news.records)
            return
        self.mirror.reset(news.user, news.records)
        if not self.online:
            self.online = True
            self._tell_status()

    def _hear_broker(self) -> None:
        if self._has_left:
            return
        line, session, until = self._line, self._session, time.monotonic() + self._limits.turn_seconds
        while line.messages and not session.closed and self._has_room() and time.monotonic() < until:
            session.receive(line.messages.popleft())
        if session.closed or (line.ending and not line.messages):
            self._leave()

    def _has_room(self) -> bool:
        """While the engine is away nothing is answered, but nothing more is asked either."""
        is_busy = self.online and self._unanswered >= self._limits.unanswered
        return not (is_busy or self._line.is_congested)

    def _deliver(self, message: Message) -> None:
        if part := self._takers.get(message.kind):
            part.take(message)
        else:
            self._session.unsupported(message)

    def _tell_status(self) -> None:
        if self._session.closed:
            return
        status, text = (
            (ENGINE_CONNECTED, later("The exchange is connected")) if self.online else (ENGINE_LOST, AWAY)
        )
        name = self._logon.target.removesuffix(self.service)
        self.send("h", [(336, name), (340, status), (58, worded(text, self.russian))], resendable=False)

    def _log_out(self, text: str) -> None:
        if not (self._session.closed or self._is_put_out):
            self._is_put_out = True
            self._session.logout(text)

    def _leave(self) -> None:
        session = self._session
        why = session.reason if session.closed else self._line.ending
        log.info("%s%s has gone from %s: %s", self.user, self.service, self._line.address, why)
        if not session.closed:
            session.drop()
        self._has_left = True
        logged_out = session.logged_out and not self._is_put_out
        # Cancels wait for the engine however long it is away: it knows only the orders of this logon.
        if logged_out or not self.cancels_on_disconnect:
            self._give_up = min(self._give_up, time.monotonic() + self._limits.leave_seconds)
        for part in self._parts:
            part.leave(logged_out)

    def _fail(self, error: Exception) -> None:
        """Nothing of this turn is kept, sent or asked. The next logon goes on from the turn before."""
        is_disk = (
            isinstance(error, sqlite3.OperationalError | OSError) or type(error) is sqlite3.DatabaseError
        )
        cause = f"{self._file}: {error}" if is_disk else repr(error)
        log.error("%s%s is ended by a fault: %s", self.user, self.service, cause, exc_info=not is_disk)
        self._has_left = self._is_faulty = True
        self._over.set()
        # A Logout whose number cannot be written is not sent.
        with suppress(sqlite3.Error, OSError):
            self._session.abort(worded(later("The gateway has failed; log on again"), self.russian))
            self._line.write(self._session.flush())
        self._line.close()
