"""The dialog that shows what a file would do, and sends it once confirmed."""

from collections import Counter, deque
from collections.abc import Callable
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from msgspec.structs import replace
from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QGuiApplication, QKeyEvent
from PySide6.QtWidgets import QHBoxLayout, QLabel, QPushButton, QWidget

from engine.imports import sources
from engine.imports.errors import Unreadable
from engine.imports.plan import Entry, Plan, is_repeat
from engine.protocol.commands import AmendOrder, PlaceOrder
from engine.protocol.desk import Draft
from engine.protocol.directory import Coded
from engine.protocol.messages import Answer, AnyCommand
from engine.protocol.refusals import Refusal
from engine.protocol.trading import Order
from workstation import wording
from workstation.i18n import later, tr
from workstation.models.columns import Column, serial, text
from workstation.models.table import RecordModel
from workstation.session import Session
from workstation.theme import colours
from workstation.widgets import confirming, dialogs
from workstation.widgets.fields import ENTER_KEYS, BadField
from workstation.widgets.table_view import TableView
from workstation.widgets.timing import Throttle, in_background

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
        cause = self.problem or (None if self.answer else self.entry.warning)
        if cause:
            return wording.refusal(cause) if isinstance(cause, Refusal) else wording.unreadable(cause, False)
        made = self.answer.records if self.answer else ()
        if len(made) == 1 and isinstance(made[0], Order | Draft):
            return wording.outcome(made[0])
        return made[0].code if made and isinstance(made[0], Coded) else ""


def _colour(line: Line) -> QColor | None:
    if line.state == IN_TRAY or (line.state == READY and line.entry.warning):
        return colours.warning
    return {BAD: colours.error, REFUSED: colours.error, REPEAT: colours.muted, DONE: colours.buy}.get(
        line.state
    )


class PreviewDialog(dialogs.FormDialog):
    """Rows go in the file's order. Closing the dialog, or losing the link, stops those not yet sent."""

    at_once = 200

    def __init__(self, parent: QWidget, session: Session, form: str, file_kinds: str) -> None:
        super().__init__(parent, form, tr("Send"))
        self.session, self.mirror, self._file_kinds = session, session.mirror, file_kinds
        self.path: Path | None = None
        self.lines: dict[int, Line] = {}
        self._pasted, self._ignored = "", list[str]()
        self._queue: deque[int] = deque()
        self._in_flight = self._reading = 0
        columns: list[Column[Line]] = [
            serial(later("Row"), lambda line: line.entry.row),
            text(later("State"), lambda line: tr(line.state), 12, _colour),
            text(later("Contents"), self.describe, 56),
            text(later("Remark"), lambda line: line.remark, 50, _colour),
        ]
        self.model = RecordModel(columns, lambda line: line.entry.row)
        self.view = TableView(self.model, self, tr("Open a file, or paste rows copied from a spreadsheet"))
        self.view.setSortingEnabled(True)
        self.view.sortByColumn(0, Qt.SortOrder.AscendingOrder)
        self.browse = QPushButton(tr("Open a file…"), self, autoDefault=False)
        self.paste = QPushButton(tr("Paste"), self, autoDefault=False)
        self.source = QLabel(self, textFormat=Qt.TextFormat.PlainText)
        self.source.setMinimumWidth(1)
        row = QHBoxLayout()
        for widget, stretch in ((self.browse, 0), (self.paste, 0), (self.source, 1)):
            row.addWidget(widget, stretch)
        self.column.insertLayout(1, row)
        self.column.insertWidget(2, self.view, 1)
        self.cancel.setText(tr("Close"))
        for earlier, following in pairwise((self.browse, self.paste, self.view, self.ok, self.cancel)):
            self.setTabOrder(earlier, following)
        self.ok.setEnabled(False)
        self.resize(parent.window().size() * 0.8)
        self.browse.clicked.connect(self._browse)
        self.paste.clicked.connect(self._paste)
        self.finished.connect(self._stop)
        self._reread = Throttle(self, 200, self._read)
        self._recount = Throttle(self, 100, self._count)

    def reader(self) -> Callable[[bytes | str], Plan]:
        """Made here from the form's fields, and run on another thread. Raises BadField."""
        raise NotImplementedError

    def planned(self, plan: Plan, show: Callable[[Plan], None]) -> None:
        show(plan)

    def describe(self, line: Line) -> str:
        return line.entry.text

    def as_sent(self, command: AnyCommand) -> AnyCommand:
        return command

    def progressed(self) -> None:
        """Sending has begun, ended or been broken off."""

    def invalidate(self) -> None:
        """A field has changed, so the preview no longer shows what would be sent."""
        self._reading += 1
        self.ok.setEnabled(False)
        self._reread.start()

    def open_file(self, path: Path) -> None:
        self.path, self._pasted = path, ""
        self.source.setText(path.name)
        self._read()

    def submit(self) -> None:
        self._queue.extend(row for row, line in self.lines.items() if line.state == READY)
        self._send_more()
        self.progressed()
        self._count()

    def keyPressEvent(self, event: QKeyEvent, /) -> None:
        """Enter in a field must not send a whole file."""
        if event.key() not in ENTER_KEYS:
            super().keyPressEvent(event)
        elif isinstance(button := self.focusWidget(), QPushButton):
            button.click()
        else:
            self.focusNextChild()

    def _browse(self) -> None:
        if path := dialogs.ask_to_open(self, self._file_kinds):
            self.open_file(path)

    def _paste(self) -> None:
        self.path, self._pasted = None, QGuiApplication.clipboard().text() or " "
        self.source.setText(tr("From the clipboard"))
        self._read()

    def _read(self) -> None:
        self._reread.stop()
        self._reading += 1
        reading, path, pasted = self._reading, self.path, self._pasted
        self.lines = {}
        self.model.replace(())
        self.ok.setEnabled(False)
        if not (path or pasted):
            return

        def show(plan: Plan) -> None:
            if reading == self._reading:
                self.lines, self._ignored = {e.row: Line(e) for e in plan.entries}, plan.ignored_columns
                self.model.replace(self.lines.values())
                self._count()

        def failed(error: Exception) -> None:
            if reading == self._reading:
                self.complain(wording.unreadable(error) if isinstance(error, Unreadable) else str(error))

        try:
            read = self.reader()
        except BadField as error:
            failed(error)
            return
        self.message.say(tr("Reading…"), "muted")
        in_background(
            self,
            lambda: read(sources.read_bytes(path) if path else pasted),
            lambda plan: self.planned(plan, show),
            failed,
        )

    def _send_more(self) -> None:
        while self._queue and self._in_flight < self.at_once and self.session.online:
            line = self.lines[self._queue.popleft()]
            if line.entry.command:
                self._in_flight += 1
                self._keep(line._replace(sent=True))
                self.session.send(self.as_sent(line.entry.command), self, partial(self._answered, line))
        if not self.session.online:
            self._queue.clear()

    def _answered(self, line: Line, answer: Answer) -> None:
        self._in_flight -= 1
        self._keep(line._replace(answer=answer))
        self._send_more()
        if not self._in_flight:
            self.progressed()
            self._offer_to_confirm()
        self._recount.poke()

    def _offer_to_confirm(self) -> None:
        warned = [
            line for line in self.lines.values() if line.answer and confirming.is_warning(line.answer.refusal)
        ]

        def confirm() -> None:
            for line in warned:
                if isinstance(command := line.entry.command, PlaceOrder | AmendOrder):
                    self._keep(Line(line.entry._replace(command=replace(command, confirmed=True))))
            self.submit()

        if warned and self.isVisible():
            confirming.ask(self, [f"{self.describe(line)}. {line.remark}" for line in warned], confirm)

    def _keep(self, line: Line) -> None:
        self.lines[line.entry.row] = line
        self.model.upsert([line])

    def _stop(self) -> None:
        self._queue.clear()

    def _count(self) -> None:
        counts = Counter(line.state for line in self.lines.values())
        states = (DONE, IN_TRAY, SENT, READY, REPEAT, BAD, REFUSED)
        parts = [f"{tr(state)}: {counts[state]}" for state in states if counts[state]] or [
            tr("There are no rows")
        ]
        if self._ignored:
            parts.append(tr("Columns not used: {names}", names=", ".join(self._ignored)[:200]))
        self.message.say(" · ".join(parts), "warning" if counts[BAD] or counts[REFUSED] else "")
        for widget in (self.form, self.browse, self.paste):
            widget.setEnabled(not self._in_flight)
        self.ok.setText(tr("Send: {count}", count=counts[READY]) if counts[READY] else tr("Send"))
        self.ok.setEnabled(bool(counts[READY]) and not self._in_flight and not self._reread.isActive())
