"""A signed-in connection that looks after itself, on a thread of its own.

When the engine goes quiet, restarts or skips an update, the link tries each address in turn until one
answers.
"""

import itertools
import logging
import threading
import time
from collections.abc import Callable, Iterable
from concurrent.futures import Future
from contextlib import closing

import zmq

from engine.client.conversation import PING_SECONDS, Conversation
from engine.client.notifications import LinkState, Lost, Notification, Status
from engine.client.wire import Wire
from engine.common.wakeup import WakeupSocket
from engine.protocol.connection import Connection
from engine.protocol.gateway import Gateway
from engine.protocol.messages import Answer, Body
from engine.protocol.refusals import Reason
from engine.protocol.second_factor import NewFactor

log = logging.getLogger(__name__)
STRANGER_SECONDS = 2.0
SILENCE_SECONDS = 3.0
RETRY_SECONDS = 0.2
HELD_BACK_SECONDS = 0.005
# Short, so that a hung engine is soon passed over. Both grow with each round that timed out, for slow lines.
HANDSHAKE_SECONDS, SIGN_IN_SECONDS, MOST_SLOWNESS = 1.0, 15.0, 8


class Link:
    """`listener`, and the callbacks of the futures, are called on the link's thread and must be quick."""

    def __init__(
        self,
        connection: Connection,
        user: str,
        password: str,
        listener: Callable[[Notification], None],
        new_password: str = "",
        code: str = "",
        new_factor: NewFactor | None = None,
        gateway: Gateway | None = None,
    ) -> None:
        self._connection = connection
        self._listener = listener
        self._conversation = Conversation(user, password, new_password, self._tell, code, new_factor, gateway)
        self._closing, self._signs_out = False, True
        self._timeouts = 0
        self._wakeup = WakeupSocket()
        # The link's thread holds the lock except while it waits on the wire.
        self._lock = threading.Lock()
        self._wire: Wire | None = None
        self._thread = threading.Thread(target=self._run, name="birzha-link", daemon=True)
        self._thread.start()

    def submit(
        self, body: Body, request_id: str | None = None, seconds: float | None = None
    ) -> Future[Answer]:
        """Queue a request; it goes out when the link is up. One past the protocol's limits is refused here.

        Give your own `request_id`, and keep it, to repeat a request safely after your program restarts.
        A command is not run later than so many `seconds` from now. Until it is sent, the future's `cancel`
        withdraws it.
        """
        future = self._conversation.submit(body, request_id, seconds)
        if not (self._conversation.is_quiet and self._send_from_here()):
            self._wakeup.wake()
        return future

    def follow(self, tickers: Iterable[str]) -> Future[Answer]:
        """Get depth for exactly these instruments, now and after every reconnection."""
        future = self._conversation.follow(tickers)
        self._wakeup.wake()
        return future

    def knows_password(self, password: str) -> bool:
        """Whether this is the password that the link signs in with. It needs no engine."""
        return self._conversation.knows_password(password)

    @property
    def is_own_thread(self) -> bool:
        return threading.current_thread() is self._thread

    def close(self, sign_out: bool = True) -> None:
        """Without `sign_out` it only falls silent, which the engine takes for a loss."""
        self._signs_out &= sign_out
        self._closing = True
        self._wakeup.wake()
        if not self.is_own_thread:
            self._thread.join()

    def _send_from_here(self) -> bool:
        """A lone request need not wait for the link's thread to wake. False if that thread has work left."""
        if not self._lock.acquire(blocking=False):
            return False
        try:
            if self._wire is None:
                return False
            for frame in self._conversation.frames():
                self._wire.send(frame)
            return not (self._wire.has_replies() or self._conversation.is_held_back)
        except Lost:
            # The link's thread will see the break too, and resend.
            return False
        finally:
            self._lock.release()

    def _run(self) -> None:
        context, status = zmq.Context(), Status(LinkState.CLOSED)
        try:
            for address in itertools.cycle(self._connection.addresses):
                ending = self._try_address(context, address)
                if ending.state is LinkState.CLOSED:
                    status = ending
                    break
                self._conversation.drop_expired()
                self._tell(ending)
                is_stranger = ending.refusal and ending.refusal.reason == Reason.OTHER_HISTORY
                # Each try costs that engine a password's hash and a snapshot.
                self._pause(STRANGER_SECONDS if is_stranger else RETRY_SECONDS)
                if self._closing:
                    break
        finally:
            context.destroy()
            self._wakeup.close()
            self._conversation.end()
            self._tell(status)

    def _try_address(self, context: "zmq.Context[zmq.Socket[bytes]]", address: str) -> Status:
        """How the connection ended."""
        status = Status(LinkState.CLOSED)
        slowness = min(MOST_SLOWNESS, 2 ** min(9, self._timeouts // len(self._connection.addresses)))
        for key in self._connection.keys:
            try:
                with closing(Wire(context, address, key, self._wakeup, HANDSHAKE_SECONDS * slowness)) as wire:
                    self._serve(wire, SIGN_IN_SECONDS * slowness)
                    if self._signs_out:
                        wire.sign_out()
                return Status(LinkState.CLOSED)
            except Lost as lost:
                status = lost.status
                self._timeouts = 0 if self._conversation.is_online else self._timeouts + status.timed_out
                if not status.wrong_key:
                    break
        return status

    def _serve(self, wire: Wire, sign_in_seconds: float) -> None:
        conversation = self._conversation
        with self._lock:
            conversation.begin(wire.routing_id)
            self._wire = wire
            try:
                while not self._closing:
                    for frame in conversation.frames():
                        wire.send(frame)
                    wait = HELD_BACK_SECONDS if conversation.is_held_back else PING_SECONDS
                    patience = SILENCE_SECONDS if conversation.is_online else sign_in_seconds
                    for reply in wire.receive(wait, patience, self._lock):
                        conversation.hear(reply)
            finally:
                self._wire = None

    def _pause(self, seconds: float) -> None:
        until, poller = time.monotonic() + seconds, zmq.Poller()
        poller.register(self._wakeup.fileno(), zmq.POLLIN)
        while not self._closing and (left := until - time.monotonic()) > 0:
            poller.poll(1 + int(1000 * left))
            self._wakeup.clear()

    def _tell(self, notification: Notification) -> None:
        try:
            self._listener(notification)
        except Exception:
            log.exception("The link's listener failed")
