"""The one socket, and the signed-in connections on it."""

import itertools
import logging
import time
from dataclasses import dataclass, field

import zmq

from engine.protocol.directory import User
from engine.protocol.messages import MAX_FRAME_BYTES, AnyRecord, Reply, SignedOut, Update, encode
from engine.protocol.refusals import Refusal

log = logging.getLogger(__name__)
MAX_QUEUED_MESSAGES = 20_000
MAX_SESSIONS_PER_USER = 16
SILENCE_SECONDS = 15.0
_MORE, _LAST = int(zmq.SNDMORE | zmq.NOBLOCK), int(zmq.NOBLOCK)


class CannotListen(Exception):
    pass


@dataclass(eq=False)
class Session:
    peer: bytes
    number: int
    user: User
    address: str
    since: int
    sequence: int = 0
    following: frozenset[str] = frozenset()
    heard: float = field(default_factory=time.monotonic)
    told: float = field(default_factory=time.monotonic)


class Switchboard:
    def __init__(self, address: str, secret_key: bytes) -> None:
        self.sessions: dict[bytes, Session] = {}
        self._numbers = itertools.count(1)
        self._context = zmq.Context()
        self.socket: zmq.Socket[bytes] = self._context.socket(zmq.ROUTER)
        self.socket.curve_secretkey = secret_key
        self.socket.curve_server = True
        # Otherwise a ROUTER silently drops what it cannot deliver.
        self.socket.router_mandatory = True
        self.socket.sndhwm = MAX_QUEUED_MESSAGES
        self.socket.maxmsgsize = MAX_FRAME_BYTES
        self.socket.ipv6 = address.startswith("[")
        self.socket.linger = 500
        try:
            self.socket.bind(f"tcp://{address.replace('localhost:', '127.0.0.1:')}")
        except zmq.ZMQError as error:
            self.close()
            raise CannotListen(f"cannot listen on {address}: {zmq.strerror(error.errno or 0)}") from error

    def receive(self) -> tuple[bytes, bytes, str] | None:
        """A waiting (peer, message, address). The address is looked up only for those not signed in."""
        try:
            peer = self.socket.recv(_LAST)
        except zmq.Again:
            return None
        frame = self.socket.recv(copy=False)
        message, more = frame.bytes, frame.more
        while more:
            message, more = b"", self.socket.recv(copy=False).more
        return peer, message, "" if peer in self.sessions else str(frame.get("Peer-Address"))

    def open(self, peer: bytes, user: User, address: str, now: int) -> Session:
        self.sessions.pop(peer, None)
        own = [session for session in self.sessions.values() if session.user.code == user.code]
        if len(own) >= MAX_SESSIONS_PER_USER:
            self.end(min(own, key=lambda session: session.heard))
        session = self.sessions[peer] = Session(peer, next(self._numbers), user, address, now)
        log.info("%s signed in from %s", user.code, address)
        return session

    def end(self, session: Session, refusal: Refusal | None = None) -> None:
        self.sessions.pop(session.peer, None)
        self.send(session.peer, SignedOut(refusal))

    def send(self, peer: bytes, reply: Reply) -> None:
        """Never waits. A reader too slow or gone loses its session, and catches up by signing in again."""
        message = encode(reply)
        try:
            self.socket.send(peer, _MORE)
            self.socket.send(message, _LAST)
        except zmq.ZMQError as error:
            if error.errno not in (zmq.EAGAIN, zmq.EHOSTUNREACH):
                raise
            if session := self.sessions.pop(peer, None):
                log.info("%s is %s", session.user.code, "too slow" if error.errno == zmq.EAGAIN else "gone")

    def update(self, session: Session, now: int, records: tuple[AnyRecord, ...] = ()) -> None:
        session.sequence += 1
        session.told = time.monotonic()
        self.send(session.peer, Update(session.sequence, now, records))

    def keep_alive(self, now: int, heartbeat_seconds: float) -> None:
        moment = time.monotonic()
        for session in list(self.sessions.values()):
            if moment - session.heard > SILENCE_SECONDS:
                self.end(session)
            elif moment - session.told >= heartbeat_seconds:
                self.update(session, now)

    def close(self) -> None:
        self._context.destroy()
