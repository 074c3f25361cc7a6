"""A signed-in connection that looks after itself, on a thread of its own."""

import logging
import math
import threading
from collections.abc import Callable, Container, Iterable
from concurrent.futures import Future
from contextlib import suppress

import zmq

from engine.client.conversation import Conversation
from engine.client.dialer import (
    HANDSHAKE_SECONDS,
    HELD_BACK_SECONDS,
    MOST_SLOWNESS,
    RETRY_SECONDS,
    SIGN_IN_SECONDS,
    SILENCE_SECONDS,
    Dialer,
)
from engine.client.notifications import Notification
from engine.common.wakeup import WakeupSocket
from engine.protocol.connection import Connection
from engine.protocol.gateway import Gateway
from engine.protocol.messages import Answer, Body
from engine.protocol.second_factor import NewFactor

__all__ = [
    "HANDSHAKE_SECONDS",
    "HELD_BACK_SECONDS",
    "MOST_SLOWNESS",
    "RETRY_SECONDS",
    "SIGN_IN_SECONDS",
    "SILENCE_SECONDS",
    "Link",
]
log = logging.getLogger(__name__)
_READABLE = int(zmq.POLLIN)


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
        self._listener = listener
        self._conversation = Conversation(user, password, new_password, self._tell, code, new_factor, gateway)
        self._dialer = Dialer(connection, self._conversation, self._tell)
        self._wakeup = WakeupSocket()
        # The link's thread holds the lock except while it waits on the wire.
        self._lock = threading.Lock()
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
        self._dialer.close(sign_out)
        self._wakeup.wake()
        if not self.is_own_thread:
            self._thread.join()

    def _send_from_here(self) -> bool:
        """A lone request need not wait for the link's thread to wake. False if that thread has work left."""
        if not self._lock.acquire(blocking=False):
            return False
        try:
            return self._dialer.send()
        finally:
            self._lock.release()

    def _run(self) -> None:
        context = zmq.Context()
        steps = self._dialer.run(context)
        try:
            with self._lock, suppress(StopIteration):
                wait = next(steps)
                while True:
                    wait = steps.send(self._wait(*wait))
        finally:
            steps.close()
            context.destroy()
            self._wakeup.close()
            self._dialer.end()

    def _wait(self, descriptors: tuple[int, ...], seconds: float) -> Container[int]:
        wakeup = self._wakeup.fileno()
        sources = [(each, _READABLE) for each in (wakeup, *descriptors)]
        self._lock.release()
        try:
            readable = dict(zmq.zmq_poll(sources, math.ceil(1000 * seconds)))
        finally:
            self._lock.acquire()
        if wakeup in readable:
            self._wakeup.clear()
        return readable

    def _tell(self, notification: Notification) -> None:
        try:
            self._listener(notification)
        except Exception:
            log.exception("The link's listener failed")
