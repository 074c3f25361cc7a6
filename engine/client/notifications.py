"""What a link tells its listener."""

from enum import StrEnum
from typing import NamedTuple

from engine.protocol.messages import AnyRecord, Update
from engine.protocol.refusals import Refusal


class LinkState(StrEnum):
    ONLINE = "online"
    OFFLINE = "offline"  # and trying again
    CLOSED = "closed"  # for good


class Status(NamedTuple):
    """`refusal` says why the engine will not have this user. `wrong_key`: it broke off the handshake.

    `timed_out`: it said nothing for too long.
    """

    state: LinkState
    refusal: Refusal | None = None
    wrong_key: bool = False
    timed_out: bool = False


class Snapshot(NamedTuple):
    """Replaces everything known before. With `went_back`, the exchange has been restored meanwhile."""

    user: str
    time: int
    records: tuple[AnyRecord, ...]
    pace: float = 1
    went_back: bool = False


Notification = Status | Snapshot | Update


class Lost(Exception):
    """One connection is over, and the link may make another."""

    def __init__(self, status: Status) -> None:
        self.status = status


class LinkClosed(Exception):
    """The link closed before the answer came. The request may or may not have run."""
