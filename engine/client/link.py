"""A signed-in connection that looks after itself, on a thread of its own.

When the engine goes quiet, restarts or skips an update, the link signs in again, takes a new snapshot
and resends every unanswered request under its first id, so that each still runs exactly once.
"""

import itertools
import logging
import secrets
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable
from concurrent.futures import Future
from contextlib import closing
from typing import NamedTuple

import msgspec
import zmq

from engine.client.notifications import LinkClosed, LinkState, Notification, Snapshot, Status
from engine.client.wire import Lost, Wire
from engine.protocol import VERSION, messages
from engine.protocol.connection import Connection
from engine.protocol.messages import Answer, Body, SignedOut, Update, Welcome
from engine.protocol.queries import DayHistory, Follow, SignIn
from engine.protocol.refusals import Reason, Refusal
from engine.protocol.setup import ChangePassword
from engine.waker import Waker

log = logging.getLogger(__name__)
SILENCE_SECONDS = 4.0
SIGN_IN_SECONDS = 15.0
RETRY_SECONDS = 0.25
MAX_IN_FLIGHT = 2000


class _Pending(NamedTuple):
    id: str
    body: Body
    message: bytes
    future: Future[Answer]


class Link:
    """`listener`, and the callbacks of the futures, are called on the link's thread and must be quick."""

    def __init__(
        self,
        connection: Connection,
        user: str,
        password: str,
        listener: Callable[[Notification], None],
        new_password: str = "",
    ) -> None:
        self._connection = connection
        self._credentials = SignIn(VERSION, user, password, new_password)
        self._listener = listener
        self._ids = map(f"{secrets.token_urlsafe(12)}.{{:08x}}".format, itertools.count())
        self._following = Follow(())
        self._outbox: deque[_Pending] = deque()
        self._in_flight: dict[str, _Pending] = {}
        self._lock = threading.Lock()
        self._closing = False
        self._waker = Waker()
        self._thread = threading.Thread(target=self._run, name="birzha-link", daemon=True)
        self._thread.start()

    def submit(self, body: Body, request_id: str | None = None) -> Future[Answer]:
        """Queue a request; it goes out when the link is up. One past the protocol's limits is refused here.

        Give your own `request_id`, and keep it, to repeat a request safely after your program restarts.
        """
        future: Future[Answer] = Future()
        future.set_running_or_notify_cancel()
        with self._lock:
            request_id = request_id or next(self._ids)
            try:
                message = messages.encode_request(request_id, body)
                messages.body_decoder.decode(messages.request_decoder.decode(message).body)
                if len(message) > messages.MAX_FRAME_BYTES:
                    raise ValueError(f"it is longer than {messages.MAX_FRAME_BYTES} bytes")
            except (msgspec.MsgspecError, OverflowError, TypeError, ValueError) as error:
                future.set_result(Answer(request_id, refusal=Refusal.of(Reason.MALFORMED, detail=error)))
                return future
            if self._closing:
                future.set_exception(LinkClosed())
                return future
            self._outbox.append(_Pending(request_id, body, message, future))
        self._waker.wake()
        return future

    def follow(self, tickers: Iterable[str]) -> Future[Answer]:
        """Get depth for exactly these instruments, now and after every reconnection."""
        self._following = Follow(tuple(tickers))
        return self.submit(self._following)

    def knows_password(self, password: str) -> bool:
        """Whether this is the password that the link signs in with. It needs no engine."""
        return secrets.compare_digest(password.encode(), self._credentials.password.encode())

    def close(self) -> None:
        self._closing = True
        self._waker.wake()
        if threading.current_thread() is not self._thread:
            self._thread.join()

    def _run(self) -> None:
        context, status = zmq.Context(), Status(LinkState.CLOSED)
        try:
            for address in itertools.cycle(self._connection.addresses):
                try:
                    with closing(Wire(context, address, self._connection.server_key, self._waker)) as wire:
                        self._serve(wire)
                        wire.sign_out()
                    break
                except Lost as lost:
                    if lost.status.state is LinkState.CLOSED:
                        status = lost.status
                        break
                    self._tell(lost.status)
                self._pause()
                if self._closing:
                    break
        finally:
            with self._lock:
                self._closing = True
            context.destroy()
            self._waker.close()
            for pending in (*self._in_flight.values(), *self._outbox):
                pending.future.set_exception(LinkClosed())
            self._tell(status)

    def _pause(self) -> None:
        until = time.monotonic() + RETRY_SECONDS
        while not self._closing and (left := until - time.monotonic()) > 0:
            zmq.select([self._waker.fileno()], [], [], left)
            self._waker.clear()

    def _serve(self, wire: Wire) -> None:
        with self._lock:
            self._outbox.extendleft(reversed(self._in_flight.values()))
            self._in_flight.clear()
        wire.send("sign-in", self._credentials)
        welcome: Welcome | None = None
        # Updates wait for the day's history, so that the listener gets one whole snapshot first.
        held: list[Update] | None = []
        sequence = 0
        while not self._closing:
            for reply in wire.receive(SIGN_IN_SECONDS if welcome is None else SILENCE_SECONDS):
                if isinstance(reply, Update):
                    sequence += 1
                    if reply.sequence != sequence:
                        raise Lost(Status(LinkState.OFFLINE))
                    if held is None:
                        self._tell(reply)
                    else:
                        held.append(reply)
                elif isinstance(reply, SignedOut):
                    raise Lost(
                        Status(LinkState.CLOSED if reply.refusal else LinkState.OFFLINE, reply.refusal)
                    )
                elif isinstance(reply, Welcome):
                    welcome = reply
                    self._use_password(self._credentials.new_password or self._credentials.password)
                    wire.send("follow", self._following)
                    wire.send("history", DayHistory())
                elif welcome is None:
                    raise Lost(self._after_refused_sign_in(reply.refusal))
                elif held is None:
                    self._resolve(reply)
                elif reply.id == "history":
                    if reply.refusal:
                        raise Lost(Status(LinkState.OFFLINE))
                    self._tell(
                        Snapshot(welcome.user, welcome.time, welcome.records + reply.records, welcome.pace)
                    )
                    for update in held:
                        self._tell(update)
                    held = None
                    self._tell(Status(LinkState.ONLINE))
            if welcome:
                wire.ping_if_due()
            if held is None:
                self._flush(wire)

    def _flush(self, wire: Wire) -> None:
        while self._outbox and len(self._in_flight) < MAX_IN_FLIGHT:
            # A repeat of an id that is still in flight waits for the first answer.
            if self._outbox[0].id in self._in_flight:
                return
            pending = self._outbox.popleft()
            self._in_flight[pending.id] = pending
            wire.send_encoded(pending.message)

    def _resolve(self, answer: Answer) -> None:
        if pending := self._in_flight.pop(answer.id, None):
            if isinstance(pending.body, ChangePassword) and answer.refusal is None:
                self._use_password(pending.body.new_password)
            pending.future.set_result(answer)

    def _use_password(self, password: str) -> None:
        self._credentials = SignIn(VERSION, self._credentials.user, password)

    def _after_refused_sign_in(self, refusal: Refusal | None) -> Status:
        reason = refusal.reason if refusal else ""
        if reason == Reason.WRONG_PASSWORD:
            # The link may have dropped between a change of password and its answer.
            for pending in list(self._outbox):
                if (
                    isinstance(pending.body, ChangePassword)
                    and pending.body.password == self._credentials.password
                ):
                    self._use_password(pending.body.new_password)
                    return Status(LinkState.OFFLINE)
        return Status(LinkState.OFFLINE) if reason == Reason.BUSY else Status(LinkState.CLOSED, refusal)

    def _tell(self, notification: Notification) -> None:
        try:
            self._listener(notification)
        except Exception:
            log.exception("The link's listener failed")
