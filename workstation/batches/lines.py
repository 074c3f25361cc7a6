"""A file's row in the preview, from being read to being answered."""

from collections.abc import Sequence
from typing import NamedTuple

from PySide6.QtGui import QColor

from engine.imports import quik
from engine.imports.errors import Unreadable
from engine.imports.plan import Entry, is_repeat
from engine.protocol.commands import AmendOrder, CancelAll, PlaceOrder
from engine.protocol.desk import Draft
from engine.protocol.directory import Coded, Record
from engine.protocol.messages import Answer, AnyCommand
from engine.protocol.refusals import Refusal
from engine.protocol.stops import CancelStop, PlaceStop, Stop
from engine.protocol.trading import Order
from workstation import wording
from workstation.i18n import later, tr
from workstation.theme import colours

READY, BAD, REPEAT = later("Ready"), later("Bad row"), later("Already there")
SENT, DONE, REFUSED = later("Sent"), later("Done"), later("Refused")
IN_TRAY = later("In the tray")
_CANCEL = later("Cancel|orders")
_NAMES: dict[type, str] = {
    PlaceOrder: later("New order"),
    PlaceStop: later("Stop order|transaction"),
    AmendOrder: later("Move orders|transaction"),
}


class Line(NamedTuple):
    entry: Entry
    sent: bool = False
    answer: Answer | None = None
    # What the row's commands before this one made.
    earlier: tuple[Record, ...] = ()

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
            done = [_outcome(self.entry.command, self.earlier)] if self.earlier else []
            return ". ".join([*done, *map(told, causes)])
        made = self.answer.records if self.answer else ()
        if made and isinstance(made[0], Coded):
            return made[0].code
        return _outcome(self.entry.command, [*self.earlier, *made])


def _outcome(command: AnyCommand | None, made: Sequence[Record]) -> str:
    if isinstance(command, CancelAll):
        return tr("Withdrawn: {count}", count=len(made))
    if made and isinstance(made[0], Stop):
        if isinstance(command, CancelStop):
            return tr("Stop {number} is withdrawn", number=made[0].number)
        return tr("Stop {number} is accepted", number=made[0].number)
    return ". ".join(wording.outcome(each) for each in made if isinstance(each, Order | Draft))


def reply_to(
    transaction: int, command: AnyCommand | None, made: Sequence[Record], problem: Unreadable | Refusal | None
) -> quik.Reply:
    """For a .tro file. With a `problem`, `made` is what was done before it."""
    status = quik.status_of(problem) if problem else quik.Status.REGISTERED
    number = made[0].number if made and isinstance(made[0], Order | Stop) else 0
    if isinstance(problem, Refusal) and status is quik.Status.REGISTERED:
        number = int(problem.figures["number"])
    elif isinstance(command, CancelAll):
        number = 0
    words = [_outcome(command, made) if made else "", told(problem) if problem else ""]
    name = tr(_NAMES.get(type(command), _CANCEL)) if command else ""
    return quik.Reply(transaction, status, name, ". ".join(filter(None, words)), number)


def told(cause: Unreadable | Refusal) -> str:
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
