"""The engine's one socket. It never waits, and holds only so much for any peer."""

import logging
from collections import Counter
from collections.abc import Collection
from typing import Any, NamedTuple

import zmq

from engine.common.sockets import has_input
from engine.common.wakeup import WakeupSocket
from engine.protocol.messages import ENCRYPTION_BYTES, MAX_FRAME_BYTES
from engine.server.stranger_limit import StrangerLimit

log = logging.getLogger(__name__)
MAX_UNREAD_FRAMES, MAX_UNSENT_FRAMES = 100, 20_000
# ZeroMQ counts frames alone, so the large ones are weighed here.
LARGE_FRAME_BYTES, MAX_UNSENT_BYTES = 16 * 1024, 128 * 2**20
# To learn that a frame has left costs another thread's time, so only one in so many bytes is tracked.
TRACKED_BYTES = 2**20
HANDSHAKE_MS = 15_000
_MORE, _NOW = int(zmq.SNDMORE | zmq.NOBLOCK), int(zmq.NOBLOCK)


class CannotListen(Exception):
    pass


class Caller(NamedTuple):
    """`peer` is the routing id, and `line` the system's number for the connection."""

    peer: bytes
    address: str
    line: int


class Port:
    def __init__(self, address: str, secret_key: bytes, wakeup: WakeupSocket) -> None:
        self._wakeup, self._context = wakeup, zmq.Context()
        self._unsent: dict[Caller, list[tuple[zmq.MessageTracker, int]]] = {}
        self._untracked = Counter[Caller]()
        socket = self._context.socket(zmq.ROUTER)
        self._socket: zmq.Socket[bytes] = socket
        socket.curve_secretkey, socket.curve_server = secret_key, True
        # Otherwise a ROUTER silently drops what it cannot deliver.
        socket.router_mandatory = True
        socket.rcvhwm, socket.sndhwm, socket.maxmsgsize = (
            MAX_UNREAD_FRAMES,
            MAX_UNSENT_FRAMES,
            MAX_FRAME_BYTES + ENCRYPTION_BYTES,
        )
        socket.ipv6 = address.startswith("[")
        socket.handshake_ivl, socket.linger, socket.backlog = HANDSHAKE_MS, 500, 1024
        self._strangers = StrangerLimit(socket, int(address.rpartition(":")[2]))
        try:
            socket.bind(f"tcp://{address.replace('localhost:', '127.0.0.1:')}")
        except zmq.ZMQError as error:
            self.close()
            raise CannotListen(f"cannot listen on {address}: {zmq.strerror(error.errno or 0)}") from error
        # Not a Poller, which adds a layer of Python to each turn.
        sources = socket, self._strangers.events, wakeup.fileno()
        self._sources = [(each, int(zmq.POLLIN)) for each in sources]

    def wait(self, seconds: float, signed_in: Collection[Caller]) -> None:
        """Until a frame comes, another thread wakes it or the time is up."""
        ready: list[tuple[Any, int]] = zmq.zmq_poll(self._sources, round(1000 * seconds + 0.49))
        for source, _ in ready:
            if source is self._strangers.events:
                self._strangers.review({caller.line for caller in signed_in})
                for gone in self._untracked.keys() - signed_in:
                    del self._untracked[gone]
            elif source is not self._socket:
                self._wakeup.clear()

    def receive(self, known: "dict[bytes, Caller]") -> tuple[Caller, bytes] | None:
        """A waiting frame. One of several parts comes as an empty one."""
        if not has_input(self._socket):
            return None
        peer = self._socket.recv()
        frame = self._socket.recv(copy=False)
        message, more = frame.bytes, frame.more
        while more:
            message, more = b"", self._socket.recv(copy=False).more
        return known.get(peer) or Caller(
            peer, str(frame.get("Peer-Address")), int(frame.get(zmq.SRCFD))
        ), message

    def send(self, caller: Caller, frame: bytes) -> bool:
        """False if the peer is gone, or is so far behind that it has now been cut off."""
        weight = self._weigh(caller, frame) if len(frame) > LARGE_FRAME_BYTES else 0
        try:
            if weight and sum(size for _, size in self._still_unsent(caller)) > MAX_UNSENT_BYTES:
                raise zmq.Again
            self._socket.send(caller.peer, _MORE)
            if weight:
                tracked = zmq.Frame(frame, copy=False, track=True)
                self._unsent[caller].append((self._socket.send(tracked, _NOW, False, True), weight))
            else:
                self._socket.send(frame, _NOW)
        except zmq.ZMQError as error:
            if error.errno not in (zmq.EAGAIN, zmq.EHOSTUNREACH):
                raise
            if error.errno == zmq.EAGAIN:
                log.warning("A client at %s does not read what it is sent, and is cut off", caller.address)
                self._strangers.hang_up(caller.line)
            return False
        return True

    def tidy(self) -> None:
        for caller in [caller for caller in self._unsent if not self._still_unsent(caller)]:
            del self._unsent[caller]

    def close(self) -> None:
        self._socket.disable_monitor()
        self._context.destroy()

    def _weigh(self, caller: Caller, frame: bytes) -> int:
        """The bytes that it stands for if it is to be tracked, or else 0. Frames leave in their order."""
        self._untracked[caller] += len(frame)
        return self._untracked.pop(caller) if self._untracked[caller] >= TRACKED_BYTES else 0

    def _still_unsent(self, caller: Caller) -> list[tuple[zmq.MessageTracker, int]]:
        left = self._unsent[caller] = [each for each in self._unsent.get(caller, ()) if not each[0].done]
        return left
