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
    """`refusal` says why the engine will not have this user. `wrong_key`: the handshake failed."""

    state: LinkState
    refusal: Refusal | None = None
    wrong_key: bool = False


class Snapshot(NamedTuple):
    """Replaces everything known before."""

    user: str
    time: int
    records: tuple[AnyRecord, ...]
    pace: float = 1


Notification = Status | Snapshot | Update


class LinkClosed(Exception):
    """The link closed before the answer came. The request may or may not have run."""
