"""The exchange's word to its participants (SPIMEX 8.3, 13.6).

A notice is sent to an owner, which is a participant's or a client's code, and records whose it is. The firm
reads those of its clients; a trader for named clients reads only theirs (SPIMEX 4.5).
"""

from collections.abc import Iterable
from typing import NamedTuple

from engine.core.state import fields
from engine.core.state.fold import State
from engine.protocol.control import Announce
from engine.protocol.desk import EVERY_CLIENT, Notice, NoticeKind
from engine.protocol.directory import User


class AllAt(NamedTuple):
    """In place of an owner, for what binds a participant and each of its clients alike."""

    participant: str


def notify(
    state: State, kind: NoticeKind, text: str, owner: str | AllAt = "", subject: str = "", **figures: object
) -> Notice:
    """To one owner, or to everyone."""
    return notify_each(state, kind, text, [owner], subject, **figures)[0]


def notify_each(
    state: State,
    kind: NoticeKind,
    text: str,
    owners: Iterable[str | AllAt],
    subject: str = "",
    **figures: object,
) -> list[Notice]:
    """The same words to several owners, in one notice for each participant."""
    firms: dict[str, list[str]] = {}
    for owner in dict.fromkeys(owners):
        if isinstance(owner, AllAt):
            firms.setdefault(owner.participant, []).append(EVERY_CLIENT)
        elif client := state.clients.get(owner):
            firms.setdefault(client.participant, []).append(owner)
        else:
            firms.setdefault(owner, [])
    words = kind, text.strip(), subject
    worded = {name: str(value) for name, value in figures.items()}
    return [
        state.emit(Notice(state.next_number(Notice), state.time, *words, firm, worded, tuple(clients)))
        for firm, clients in firms.items()
    ]


def announce(state: State, sender: User, command: Announce) -> list[Notice]:
    fields.required(command.text, "text")
    return [notify(state, NoticeKind.ANNOUNCEMENT, command.text)]
