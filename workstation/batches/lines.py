"""A file's row in the preview, from being read to being answered."""

from typing import NamedTuple

from PySide6.QtGui import QColor

from engine.imports.errors import Unreadable
from engine.imports.plan import Entry, is_repeat
from engine.protocol.desk import Draft
from engine.protocol.directory import Coded
from engine.protocol.messages import Answer
from engine.protocol.refusals import Refusal
from engine.protocol.trading import Order
from workstation import wording
from workstation.i18n import later
from workstation.theme import colours

READY, BAD, REPEAT = later("Ready"), later("Bad row"), later("Already there")
SENT, DONE, REFUSED = later("Sent"), later("Done"), later("Refused")
IN_TRAY = later("In the tray")


class Line(NamedTuple):
    entry: Entry
    sent: bool = False
    answer: Answer | None = None

    @property
    def problem(self) -> Unreadable | Refusal | None:
        return self.answer.refusal if self.answer else self.entry.problem

    @property
    def state(self) -> str:
        if self.problem is None:
            made = self.answer.records if self.answer else ()
            if made and isinstance(made[0], Draft) and made[0].state.is_open:
                return IN_TRAY
            return DONE if self.answer else SENT if self.sent else READY
        if isinstance(self.problem, Refusal) and is_repeat(self.problem):
            return REPEAT
        return REFUSED if self.answer else BAD

    @property
    def remark(self) -> str:
        warnings = self.entry.warnings if self.state in (READY, REPEAT) and not self.answer else ()
        if causes := [*filter(None, [self.problem]), *warnings]:
            return ". ".join(map(_told, causes))
        made = self.answer.records if self.answer else ()
        if len(made) == 1 and isinstance(made[0], Order | Draft):
            return wording.outcome(made[0])
        return made[0].code if made and isinstance(made[0], Coded) else ""


def _told(cause: Unreadable | Refusal) -> str:
    if isinstance(cause, Refusal):
        return wording.refusal(cause)
    if not cause.sheet:
        return wording.unreadable(cause, False)
    # A place in a workbook is long, and would push the cause out of a narrow column.
    teller = wording.teller()
    return f"{teller.cause(cause)} ({teller.place(cause, False)})"


def colour(line: Line) -> QColor | None:
    if line.state == IN_TRAY or (line.state == READY and line.entry.warnings):
        return colours.warning
    return {BAD: colours.error, REFUSED: colours.error, REPEAT: colours.muted, DONE: colours.buy}.get(
        line.state
    )
