"""The Python client. See docs/client.md."""

from engine.client.client import Book, Client, Level, NonStandard, OutcomeUnknown, connect
from engine.client.link import Link
from engine.client.mirror import Mirror
from engine.client.notifications import LinkClosed, LinkState, Notification, Snapshot, Status
from engine.protocol.refusals import Refused

__all__ = [
    "Book",
    "Client",
    "Level",
    "Link",
    "LinkClosed",
    "LinkState",
    "Mirror",
    "NonStandard",
    "Notification",
    "OutcomeUnknown",
    "Refused",
    "Snapshot",
    "Status",
    "connect",
]
