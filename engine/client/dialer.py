"""Keeps a conversation connected, with no thread of its own and without ever waiting.

When the engine goes quiet, restarts or skips an update, it tries each address in turn until one answers.
"""

import itertools
import time
from collections.abc import Callable, Container, Generator
from contextlib import closing

import zmq

from engine.client.conversation import PING_SECONDS, Conversation
from engine.client.notifications import LinkState, Lost, Notification, Status
from engine.client.wire import Wire
from engine.protocol.connection import Connection
from engine.protocol.refusals import Reason

STRANGER_SECONDS = 2.0
SILENCE_SECONDS = 3.0
RETRY_SECONDS = 0.2
HELD_BACK_SECONDS = 0.005
# Short, so that a hung engine is soon passed over. Both grow with each round that timed out, for slow lines.
HANDSHAKE_SECONDS, SIGN_IN_SECONDS, MOST_SLOWNESS = 1.0, 15.0, 8

# For one of these descriptors to be readable, so many seconds at most. The tuple is new for a new socket.
Wait = tuple[tuple[int, ...], float]


class Dialer:
    def __init__(
        self, connection: Connection, conversation: Conversation, tell: Callable[[Notification], None]
    ) -> None:
        self._connection, self._conversation, self._tell = connection, conversation, tell
        self._closing, self._signs_out = False, True
        self._timeouts = 0
        self._wire: Wire | None = None
        self._ending = Status(LinkState.CLOSED)

    def run(self, context: "zmq.Context[zmq.Socket[bytes]]") -> Generator[Wait, Container[int], None]:
        """After each wait, or sooner, send it the descriptors that are readable. Call `end` at the last."""
        for address in itertools.cycle(self._connection.addresses):
            ending = yield from self._try_address(context, address)
            if ending.state is LinkState.CLOSED:
                self._ending = ending
                return
            self._conversation.drop_expired()
            self._tell(ending)
            is_stranger = ending.refusal and ending.refusal.reason == Reason.OTHER_HISTORY
            # Each try costs that engine a password's hash and a snapshot.
            until = time.monotonic() + (STRANGER_SECONDS if is_stranger else RETRY_SECONDS)
            while not self._closing and (left := until - time.monotonic()) > 0:
                yield (), left
            if self._closing:
                return

    def send(self) -> bool:
        """What has been submitted, during a wait. False if there is work left, and the wait must end."""
        if self._wire is None:
            return False
        try:
            for frame in self._conversation.frames():
                self._wire.send(frame)
        except Lost:
            # The next step will see the break too, and resend.
            return False
        return not (self._wire.has_replies() or self._conversation.is_held_back)

    def close(self, sign_out: bool) -> None:
        """Makes the next step of `run` its last. Any thread may call it."""
        self._signs_out &= sign_out
        self._closing = True

    def end(self) -> None:
        self._conversation.end()
        self._tell(self._ending)

    def _try_address(
        self, context: "zmq.Context[zmq.Socket[bytes]]", address: str
    ) -> Generator[Wait, Container[int], Status]:
        """Returns how the connection ended."""
        status = Status(LinkState.CLOSED)
        slowness = min(MOST_SLOWNESS, 2 ** min(9, self._timeouts // len(self._connection.addresses)))
        for key in self._connection.keys:
            try:
                with closing(Wire(context, address, key, HANDSHAKE_SECONDS * slowness)) as wire:
                    yield from self._serve(wire, SIGN_IN_SECONDS * slowness)
                    if self._signs_out:
                        wire.sign_out()
                return Status(LinkState.CLOSED)
            except Lost as lost:
                status = lost.status
                self._timeouts = 0 if self._conversation.is_online else self._timeouts + status.timed_out
                if not status.wrong_key:
                    break
        return status

    def _serve(self, wire: Wire, sign_in_seconds: float) -> Generator[Wait, Container[int], None]:
        conversation = self._conversation
        conversation.begin(wire.routing_id)
        self._wire = wire
        try:
            while not self._closing:
                for frame in conversation.frames():
                    wire.send(frame)
                wait = HELD_BACK_SECONDS if conversation.is_held_back else PING_SECONDS
                patience = SILENCE_SECONDS if conversation.is_online else sign_in_seconds
                readable = yield wire.descriptors, min(wait, wire.may_wait(patience))
                for reply in wire.receive(readable, patience):
                    conversation.hear(reply)
        finally:
            self._wire = None
