"""The client's socket."""

import os
import time

import zmq
from zmq.utils.monitor import recv_monitor_message

from engine.client.notifications import LinkState, Status
from engine.protocol import messages
from engine.protocol.messages import Body, Reply
from engine.protocol.queries import Ping, SignOut
from engine.waker import Waker

MAX_REPLIES_AT_ONCE = 1000
_LINK_LOST = (
    zmq.EVENT_DISCONNECTED
    | zmq.EVENT_CONNECT_RETRIED
    | zmq.EVENT_HANDSHAKE_FAILED_NO_DETAIL
    | zmq.EVENT_HANDSHAKE_FAILED_PROTOCOL
)


class Lost(Exception):
    def __init__(self, status: Status) -> None:
        self.status = status


class Wire:
    """One socket's life: it ends at the first sign of trouble, and the link makes another."""

    def __init__(
        self, context: "zmq.Context[zmq.Socket[bytes]]", address: str, key: str, waker: Waker
    ) -> None:
        socket = context.socket(zmq.DEALER)
        socket.curve_publickey, socket.curve_secretkey = zmq.curve_keypair()
        socket.curve_serverkey = key.encode()
        # ZeroMQ keeps ids that start with a zero byte for itself.
        socket.routing_id = b"b" + os.urandom(messages.ROUTING_ID_BYTES)
        socket.ipv6 = address.startswith("[")
        socket.linger = socket.sndhwm = 0
        monitor = socket.get_monitor_socket(_LINK_LOST)
        socket.connect(f"tcp://{address}")
        self.socket, self._monitor, self._waker = socket, monitor, waker
        self._poller = zmq.Poller()
        for source in (socket, monitor, waker.fileno()):
            self._poller.register(source, zmq.POLLIN)
        self._heard = self._pinged = time.monotonic()

    def send(self, request_id: str, body: Body) -> None:
        self.send_encoded(messages.encode_request(request_id, body))

    def send_encoded(self, message: bytes) -> None:
        try:
            self.socket.send(message, zmq.NOBLOCK)
        except zmq.Again:
            # The queue has no limit, so this means that ZeroMQ has given the connection up.
            raise Lost(Status(LinkState.OFFLINE)) from None

    def ping_if_due(self) -> None:
        if time.monotonic() - self._pinged >= 2 * messages.HEARTBEAT_SECONDS:
            self._pinged = time.monotonic()
            self.send("ping", Ping())

    def receive(self, patience_seconds: float) -> list[Reply]:
        ready = dict(self._poller.poll(round(1000 * messages.HEARTBEAT_SECONDS)))
        if self._waker.fileno() in ready:
            self._waker.clear()
        replies: list[Reply] = []
        try:
            while len(replies) < MAX_REPLIES_AT_ONCE:
                replies.append(messages.reply_decoder.decode(self.socket.recv(zmq.NOBLOCK)))
        except zmq.Again:
            pass
        if replies:
            self._heard = time.monotonic()
        elif self._monitor in ready:
            event = recv_monitor_message(self._monitor)["event"]
            wrong_key = event not in (zmq.EVENT_DISCONNECTED, zmq.EVENT_CONNECT_RETRIED)
            raise Lost(Status(LinkState.OFFLINE, wrong_key=wrong_key))
        elif time.monotonic() - self._heard > patience_seconds:
            raise Lost(Status(LinkState.OFFLINE))
        return replies

    def sign_out(self) -> None:
        self.socket.linger = 200
        self.send("bye", SignOut())

    def close(self) -> None:
        self.socket.disable_monitor()
        self._monitor.close(linger=0)
        self.socket.close()
