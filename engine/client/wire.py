"""The client's socket."""

import os
import time
from collections.abc import Container

import zmq
from zmq.utils.monitor import recv_monitor_message

from engine.client.notifications import LinkState, Lost, Status
from engine.common.sockets import has_input
from engine.protocol import messages
from engine.protocol.messages import Reply
from engine.protocol.queries import SignOut

MAX_FRAMES_AT_ONCE = 100
_BROKEN = zmq.EVENT_DISCONNECTED | zmq.EVENT_CONNECT_RETRIED
_BROKEN_OFF = zmq.EVENT_HANDSHAKE_FAILED_NO_DETAIL | zmq.EVENT_HANDSHAKE_FAILED_PROTOCOL
_NOW = int(zmq.NOBLOCK)


class Wire:
    """One socket's life: it ends at the first sign of trouble, and the dialer makes another."""

    def __init__(
        self, context: "zmq.Context[zmq.Socket[bytes]]", address: str, key: str, handshake_seconds: float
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
        self._socket, self._monitor = socket, monitor
        # It is waited for by these, so that the socket itself is free for a sender meanwhile.
        self.descriptors = socket.fileno(), monitor.fileno()
        # A descriptor says nothing more until its socket has been found empty.
        self._may_have_replies = self._may_have_event = True
        self._heard = time.monotonic()
        self._handshake_seconds: float | None = handshake_seconds

    def send(self, frame: bytes) -> None:
        self._may_have_replies = True
        try:
            self._socket.send(frame, _NOW)
        except zmq.Again:
            # The queue has no limit, so this means that ZeroMQ has given the connection up.
            raise Lost(Status(LinkState.OFFLINE)) from None

    def has_replies(self) -> bool:
        """The descriptor signals only a change, and a send may swallow that: so ask after each send."""
        self._may_have_replies = has_input(self._socket)
        return self._may_have_replies

    def may_wait(self, patience_seconds: float) -> float:
        """For how many seconds there is nothing to `receive`, unless a descriptor becomes readable."""
        if self._may_have_event or (self._may_have_replies and self.has_replies()):
            return 0.0
        return max(0.0, self._seconds_left(patience_seconds))

    def receive(self, readable: Container[int], patience_seconds: float) -> list[Reply]:
        """Raises Lost if the connection has broken, or has been silent for longer than the patience."""
        self._may_have_event |= self.descriptors[1] in readable
        if replies := self._read():
            self._heard, self._handshake_seconds = time.monotonic(), None
            return replies
        self._may_have_event = self._may_have_event and has_input(self._monitor)
        if self._may_have_event:
            event = recv_monitor_message(self._monitor)["event"]
            if event != zmq.EVENT_HANDSHAKE_SUCCEEDED:
                raise Lost(Status(LinkState.OFFLINE, wrong_key=bool(event & _BROKEN_OFF)))
            self._handshake_seconds = None
        elif self._seconds_left(patience_seconds) < 0:
            raise Lost(Status(LinkState.OFFLINE, timed_out=True))
        return replies

    def sign_out(self) -> None:
        self._socket.linger = 200
        self.send(messages.encode_checked("bye", SignOut()))

    def close(self) -> None:
        self._socket.disable_monitor()
        self._monitor.close(linger=0)
        self._socket.close()

    def _seconds_left(self, patience_seconds: float) -> float:
        return self._heard + (self._handshake_seconds or patience_seconds) - time.monotonic()

    def _read(self) -> list[Reply]:
        replies: list[Reply] = []
        for _ in range(MAX_FRAMES_AT_ONCE):
            if not self.has_replies():
                break
            replies += messages.decode_replies(self._socket.recv(_NOW))
        return replies
