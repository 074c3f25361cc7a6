"""How old a request is, and how long it may still wait to run."""

import math
import time

from engine.client.conversation import DEADLINE_SECONDS
from engine.fix.orders.ledger import Intent, Ticket
from engine.fix.seat import Seat
from engine.fix.wire import stamps
from engine.fix.wire.message import Message
from engine.protocol.clock import SECOND

# A deadline long past makes the engine give a command's first answer, or run nothing.
ONLY_IF_IT_RAN = -86_400.0
# With no seconds at all, the client would give the cancel of a stop its usual deadline.
NEVER_TOO_LATE = math.inf


def seconds_left(seat: Seat, intent: Intent, ticket: Ticket | None, pace: float) -> float:
    """As for any client: a cancel is never too late, and the rest do not outlast their session."""
    if intent.kind == "F":
        return NEVER_TOO_LATE
    then, clock = intent.taken
    age = max(time.time() - clock, (seat.time - then) / SECOND / pace)
    if then != seat.time:
        market = seat.mirror.markets.get(getattr(ticket.record if ticket else intent.command, "ticker", ""))
        if intent.day != seat.mirror.venue.day.toordinal() or (market and market.closed > then):
            return ONLY_IF_IT_RAN
    return ONLY_IF_IT_RAN if intent.doomed or age >= DEADLINE_SECONDS else DEADLINE_SECONDS - age


def seconds_late(message: Message) -> float:
    """By the broker's own clock: how long after its first sending this copy was sent."""
    first, now = stamps.read(message.get(122)), stamps.read(message.get(52))
    return max(0, now - first) / SECOND if first is not None and now is not None else 0
