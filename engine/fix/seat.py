"""What the parts that serve a logged-on user may use of the FIX session and of the engine."""

import sqlite3
from collections.abc import Callable
from enum import StrEnum
from typing import Protocol

from engine.client.mirror import Mirror
from engine.client.notifications import Snapshot
from engine.fix.wire.message import Fields, Message
from engine.protocol.messages import Answer, Body, Update


class Service(StrEnum):
    """The value is what follows the gateway's name in tag 56."""

    TRADING = ""
    DROP_COPY = "-DC"
    TRADE_CAPTURE = "-TC"


class Seat(Protocol):
    """Everything runs on one thread, in turns.

    A turn's rows in `database`, its sent messages and the session's numbers are one transaction. No message
    reaches the broker, and no request the engine, before it is written.
    """

    user: str
    service: Service
    database: sqlite3.Connection
    # Without the records that pile up through the day, such as finished orders and fills.
    mirror: Mirror
    # What the Logon asked for: the exchange's own tags, Russian texts, cancel on disconnect.
    dialect: bool
    russian: bool
    cancels_on_disconnect: bool
    # Whether the engine is connected, and its time as of its last message.
    online: bool
    time: int

    def send(self, kind: str, body: Fields, resendable: bool = True) -> None:
        """One that is not `resendable` is not kept, and a resend fills its gap."""

    def ask(
        self,
        body: Body,
        answered: Callable[[Answer], None],
        request_id: str | None = None,
        seconds: float | None = None,
    ) -> None:
        """`answered` is called in a later turn, after the updates that came before the answer.

        If the link closes first, it is never called. The id and `seconds` are those of `Link.submit`.
        """

    def defer(self, step: Callable[[], None]) -> None:
        """Call it in a later turn, once the broker has read most of what was sent."""


class Part(Protocol):
    """Made for a seat at its logon. The first thing that it hears is a snapshot."""

    kinds: frozenset[str]

    def take(self, message: Message) -> None:
        """One of its `kinds`, in sequence and well formed. May raise Rejected."""

    def hear(self, news: Snapshot | Update) -> None:
        """The mirror has applied it already. Another snapshot follows each break in the link."""

    def leave(self, logged_out: bool) -> None:
        """The broker has gone. What it asks now is still answered before the link is closed."""
