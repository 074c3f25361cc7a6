"""The client's socket."""

import os
import threading
import time
from typing import cast

import zmq
from zmq.utils.monitor import recv_monitor_message

from engine.client.notifications import LinkState, Lost, Status
from engine.common.wakeup import WakeupSocket
from engine.protocol import messages
from engine.protocol.messages import Reply
from engine.protocol.queries import SignOut

MAX_FRAMES_AT_ONCE = 100
_BROKEN = zmq.EVENT_DISCONNECTED | zmq.EVENT_CONNECT_RETRIED
_BROKEN_OFF = zmq.EVENT_HANDSHAKE_FAILED_NO_DETAIL | zmq.EVENT_HANDSHAKE_FAILED_PROTOCOL
_NOW, _EVENTS, _READABLE = int(zmq.NOBLOCK), int(zmq.EVENTS), int(zmq.POLLIN)


class Wire:
    """One socket's life: it ends at the first sign of trouble, and the link makes another."""

    def __init__(
        self,
        context: "zmq.Context[zmq.Socket[bytes]]",
        address: str,
        key: str,
        wakeup: WakeupSocket,
        handshake_seconds: float,
    ) -> None:
        socket = context.socket(zmq.DEALER)
        socket.curve_publickey, socket.curve_secretkey = zmq.curve_keypair()
        socket.curve_serverkey = key.encode()
        # ZeroMQ keeps ids that start with a zero byte for itself.
        socket.routing_id = self.routing_id = b"b" + os.urandom(messages.ROUTING_ID_BYTES)
        socket.ipv6 = address.startswith("[")
        socket.linger = socket.sndhwm = 0
        monitor = socket.get_monitor_socket(_BROKEN | _BROKEN_OFF | zmq.EVENT_HANDSHAKE_SUCCEEDED)
        socket.connect(f"tcp://{address}")
        self._socket, self._monitor, self._wakeup = socket, monitor, wakeup
        self._poller = zmq.Poller()
        # By its descriptor, so that the socket itself is free for a sender while the link waits.
        for source in (socket.fileno(), monitor, wakeup.fileno()):
            self._poller.register(source, zmq.POLLIN)
        self._heard = time.monotonic()
        self._handshake_seconds: float | None = handshake_seconds

    def send(self, frame: bytes) -> None:
        try:
            self._socket.send(frame, _NOW)
        except zmq.Again:
            # The queue has no limit, so this means that ZeroMQ has given the connection up.
            raise Lost(Status(LinkState.OFFLINE)) from None

    def has_replies(self) -> bool:
        """The descriptor signals only a change, and a send may swallow that: so ask after each send."""
        return bool(cast(int, self._socket.get(_EVENTS)) & _READABLE)

    def receive(self, wait_seconds: float, patience_seconds: float, held: threading.Lock) -> list[Reply]:
        """Raises Lost if the connection breaks, or has been silent for longer than the patience.

        The lock is let go for the wait.
        """
        deadline = self._heard + (self._handshake_seconds or patience_seconds)
        wait_seconds = max(0.0, min(wait_seconds, deadline - time.monotonic()))
        wait_ms = 0 if self.has_replies() else 1 + int(1000 * wait_seconds)
        held.release()
        try:
            ready = dict(self._poller.poll(wait_ms))
        finally:
            held.acquire()
        if self._wakeup.fileno() in ready:
            self._wakeup.clear()
        if replies := self._read():
            self._heard, self._handshake_seconds = time.monotonic(), None
        elif self._monitor in ready:
            event = recv_monitor_message(self._monitor)["event"]
            if event != zmq.EVENT_HANDSHAKE_SUCCEEDED:
                raise Lost(Status(LinkState.OFFLINE, wrong_key=bool(event & _BROKEN_OFF)))
            self._handshake_seconds = None
        elif time.monotonic() > deadline:
            raise Lost(Status(LinkState.OFFLINE, timed_out=True))
        return replies

    def sign_out(self) -> None:
        self._socket.linger = 200
        self.send(messages.encode_checked("bye", SignOut()))

    def close(self) -> None:
        self._socket.disable_monitor()
        self._monitor.close(linger=0)
        self._socket.close()

    def _read(self) -> list[Reply]:
        replies: list[Reply] = []
        for _ in range(MAX_FRAMES_AT_ONCE):
            if not self.has_replies():
                break
            replies += messages.decode_replies(self._socket.recv(_NOW))
        return replies
