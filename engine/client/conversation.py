"""What a client says and hears, with no socket or thread of its own.

On each new connection it signs in, takes a new snapshot and resends every unanswered request under its
first id, so that each still runs exactly once. After a restore it only asks whether they had run.
"""

import itertools
import math
import secrets
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable
from concurrent.futures import Future

import msgspec
from msgspec.structs import replace

from engine.client.bearings import Bearings
from engine.client.notifications import LinkClosed, LinkState, Lost, Notification, Snapshot, Status
from engine.client.pending import Pending, Withdrawable
from engine.common.rate_limit import RateLimit
from engine.protocol import EDITION, VERSION, messages
from engine.protocol.commands import CancelOrder, Command
from engine.protocol.gateway import Gateway
from engine.protocol.messages import Answer, Body, Reply, SignedOut, Update, Welcome
from engine.protocol.queries import DayHistory, Follow, Ping, SignIn
from engine.protocol.refusals import Reason, Refusal
from engine.protocol.second_factor import NewFactor
from engine.protocol.setup import ChangePassword

MAX_IN_FLIGHT = 2000
PING_SECONDS = 2.0
# Long enough for a restart or a failover.
DEADLINE_SECONDS, _LONGEST_SECONDS = 120.0, 10**6
# Of the engine's limit on requests. A stall can deliver what was in flight together with a saved-up burst.
RATE_SHARE, BURST_SHARE = 0.9, 0.4


class Conversation:
    """Any thread may `submit` and `follow`. The rest is for whichever thread has the connection."""

    def __init__(
        self,
        user: str,
        password: str,
        new_password: str,
        tell: Callable[[Notification], None],
        code: str = "",
        new_factor: NewFactor | None = None,
        gateway: Gateway | None = None,
    ) -> None:
        self._credentials = SignIn(
            VERSION,
            user,
            password,
            new_password,
            bundles=True,
            edition=EDITION,
            code=code,
            ticket=secrets.token_urlsafe(24),
            new_factor=new_factor,
            gateway=gateway,
        )
        self._tell = tell
        self._ids = map(f"{secrets.token_urlsafe(9)}.{{:08x}}".format, itertools.count())
        self._following = Follow(())
        self._outbox: deque[Pending] = deque()
        self._in_flight: dict[str, Pending] = {}
        self._lock = threading.Lock()
        self._ended = False
        self._last_session = b""
        self._bearings = Bearings()
        self.begin(b"")

    @property
    def is_online(self) -> bool:
        return self._held is None

    @property
    def is_quiet(self) -> bool:
        """No answer is awaited. Any thread may ask."""
        return self._held is None and not self._in_flight

    @property
    def is_held_back(self) -> bool:
        """Requests wait for nothing but the engine's limit on their rate."""
        if not self._outbox or self._held is not None:
            return False
        return self._sendable() > 0 and self._outbox[0].id not in self._in_flight

    def submit(
        self, body: Body, request_id: str | None = None, seconds: float | None = None
    ) -> Future[Answer]:
        future, named, now = Withdrawable(), bool(request_id), time.monotonic()
        made, deadline, expires = 0, 0, math.inf
        with self._lock:
            # A late query or cancel does no harm.
            if isinstance(body, Command) and not (seconds is None and isinstance(body, CancelOrder)):
                seconds = DEADLINE_SECONDS if seconds is None else seconds
                made, deadline = self._bearings.span(now, min(seconds, _LONGEST_SECONDS))
                expires = now + seconds
            request_id = request_id or next(self._ids)
            try:
                message = messages.encode_checked(request_id, body, made, deadline)
            except (msgspec.MsgspecError, OverflowError, TypeError, ValueError) as error:
                future.set_result(Answer(request_id, refusal=Refusal.of(Reason.MALFORMED, detail=error)))
                return future
            if self._ended:
                future.set_exception(LinkClosed())
            else:
                self._outbox.append(
                    Pending(request_id, body, message, future, named, (now, time.time()), expires)
                )
        return future

    def follow(self, tickers: Iterable[str]) -> Future[Answer]:
        self._following = Follow(tuple(tickers))
        return self.submit(self._following)

    def knows_password(self, password: str) -> bool:
        return secrets.compare_digest(password.encode(), self._credentials.password.encode())

    def begin(self, routing_id: bytes) -> None:
        """Start anew on a connection."""
        self._outbox.extendleft(reversed(self._in_flight.values()))
        self._in_flight.clear()
        self._routing_id, self._sequence, self._pinged = routing_id, 0, time.monotonic()
        self._welcome: Welcome | None = None
        # Updates wait for the day's history, so that the listener gets one whole snapshot first.
        self._held: list[Update] | None = []
        self._own: list[tuple[str, Body]] = [
            (
                "sign-in",
                replace(
                    self._credentials,
                    replaces=self._last_session,
                    seen=self._bearings.place,
                    shared=self._bearings.shared,
                ),
            )
        ]

    def frames(self) -> list[bytes]:
        """What is to be sent now."""
        now, ready = time.monotonic(), []
        if self._welcome and now - self._pinged >= PING_SECONDS:
            self._pinged = now
            self._own.append(("ping", Ping()))
        while self._own:
            ready.append(messages.encode_checked(*self._own.pop(0)))
        outbox, in_flight = self._outbox, self._in_flight
        for _ in range(self._rate_limit.take(self._sendable()) if outbox and self._held is None else 0):
            # A repeat of an id that is still in flight waits for the first answer.
            if outbox[0].id in in_flight:
                break
            pending = outbox.popleft()
            # Once it has gone, only the engine can say whether it is too late.
            if pending.expires < now and not pending.may_have_run:
                pending.refuse(Reason.EXPIRED)
            elif pending.future.claim():
                in_flight[pending.id] = pending
                ready.append(pending.message)
        return messages.bundled(ready)

    def drop_expired(self) -> None:
        """Those that have waited for a link past their deadline."""
        now = time.monotonic()
        with self._lock:
            expired = [each for each in self._outbox if each.expires < now and not each.may_have_run]
        for pending in expired:
            pending.refuse(Reason.EXPIRED)

    def hear(self, reply: Reply) -> None:
        """Raises Lost when the connection is of no more use."""
        if isinstance(reply, Answer):
            if self._held is None:
                self._resolve(reply)
            elif self._welcome is None:
                raise Lost(self._after_refused_sign_in(reply.refusal))
            elif reply.id == "history":
                self._go_online(self._welcome, reply, self._held)
        elif isinstance(reply, Update):
            self._sequence += 1
            if reply.sequence != self._sequence:
                raise Lost(Status(LinkState.OFFLINE))
            if self._held is None:
                self._bearings.follow(reply)
                self._tell(reply)
            else:
                self._held.append(reply)
        elif isinstance(reply, SignedOut):
            raise Lost(Status(LinkState.CLOSED if reply.refusal else LinkState.OFFLINE, reply.refusal))
        else:
            self._take_welcome(reply)

    def end(self) -> None:
        with self._lock:
            self._ended = True
        for pending in (*self._in_flight.values(), *self._outbox):
            if pending.future.claim():
                pending.future.set_exception(LinkClosed())

    def _date_unsent(self, since: int, is_first: bool) -> None:
        """Anew, if made while this engine led: its clock may not be the one that they were dated by."""
        for pending in self._outbox:
            if pending.expires == math.inf or pending.future.running() or pending.before_a_restore:
                continue
            age = max(time.monotonic() - pending.made[0], time.time() - pending.made[1])
            made = self._bearings.time_in(-age)
            if is_first or 0 < since <= made:
                allowed = min(pending.expires - pending.made[0], _LONGEST_SECONDS)
                times = max(made, since), self._bearings.time_in(allowed - age)
                pending.message = messages.encode(messages.Request(pending.id, pending.body, *times))

    def _after_a_restore(self) -> None:
        """A deadline that has passed makes the engine give a command's first answer, or run nothing."""
        with self._lock:
            waiting = list(self._outbox)
        for pending in waiting:
            if isinstance(pending.body, Command) and pending.may_have_run:
                pending.message = messages.encode_checked(pending.id, pending.body, deadline=1)
                pending.before_a_restore = True
            elif isinstance(pending.body, Command):
                pending.refuse(Reason.WENT_BACK)

    def _sendable(self) -> int:
        return min(len(self._outbox), self._most_in_flight - len(self._in_flight))

    def _take_welcome(self, welcome: Welcome) -> None:
        if self._bearings.is_stranger(welcome):
            raise Lost(Status(LinkState.OFFLINE, Refusal.of(Reason.OTHER_HISTORY)))
        self._welcome, self._last_session = welcome, self._routing_id
        burst = max(1, int(welcome.rate * BURST_SHARE))
        self._rate_limit = RateLimit(welcome.rate * RATE_SHARE, burst)
        self._most_in_flight = min(MAX_IN_FLIGHT, burst)
        self._use_password(self._credentials.new_password or self._credentials.password)
        self._own += ("follow", self._following), ("history", DayHistory())

    def _go_online(self, welcome: Welcome, history: Answer, held: list[Update]) -> None:
        if history.refusal:
            raise Lost(Status(LinkState.OFFLINE))
        went_back, is_first = self._bearings.went_back(welcome), not self._bearings.time_in()
        with self._lock:
            self._bearings.take(welcome)
            self._date_unsent(welcome.since, is_first)
        if went_back:
            self._after_a_restore()
        self._tell(
            Snapshot(welcome.user, welcome.time, welcome.records + history.records, welcome.pace, went_back)
        )
        for update in held:
            self._bearings.follow(update)
            self._tell(update)
        self._held = None
        self._tell(Status(LinkState.ONLINE))

    def _resolve(self, answer: Answer) -> None:
        if pending := self._in_flight.pop(answer.id, None):
            if isinstance(pending.body, ChangePassword) and answer.refusal is None:
                self._use_password(pending.body.new_password)
            if pending.before_a_restore and answer.refusal and answer.refusal.reason == Reason.EXPIRED:
                answer = replace(answer, refusal=Refusal.of(Reason.WENT_BACK))
            pending.future.set_result(answer)

    def _use_password(self, password: str) -> None:
        self._credentials = replace(
            self._credentials, password=password, new_password="", code="", new_factor=None
        )

    def _after_refused_sign_in(self, refusal: Refusal | None) -> Status:
        reason = refusal.reason if refusal else ""
        if reason == Reason.OTHER_HISTORY:
            return Status(LinkState.OFFLINE, refusal)
        if reason == Reason.WRONG_PASSWORD:
            # The link may have dropped between a change of password and its answer.
            for pending in list(self._outbox):
                if (
                    isinstance(pending.body, ChangePassword)
                    and pending.body.password == self._credentials.password
                ):
                    self._use_password(pending.body.new_password)
                    return Status(LinkState.OFFLINE)
        # One that has been in before has answers to wait for, so it waits for room too.
        passing = reason == Reason.BUSY or (
            self._last_session and reason in (Reason.ENGINE_FULL, Reason.TOO_MANY_TRIES)
        )
        return Status(LinkState.OFFLINE) if passing else Status(LinkState.CLOSED, refusal)
