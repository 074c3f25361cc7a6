"""The exchange's word to its participants (SPIMEX 8.3, 13.6)."""

from engine.core.state import fields
from engine.core.state.fold import State
from engine.protocol.control import Announce
from engine.protocol.desk import Notice, NoticeKind
from engine.protocol.directory import User


def notify(
    state: State, kind: NoticeKind, text: str, participant: str = "", subject: str = "", **figures: object
) -> Notice:
    """To one participant, or to everyone."""
    worded = {name: str(value) for name, value in figures.items()}
    number = state.next_number(Notice)
    return state.emit(Notice(number, state.time, kind, text.strip(), subject, participant, worded))


def announce(state: State, sender: User, command: Announce) -> list[Notice]:
    fields.required(command.text, "text")
    return [notify(state, NoticeKind.ANNOUNCEMENT, command.text)]
