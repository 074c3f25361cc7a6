"""The dialog that shows what a file would do, and sends it once confirmed."""

from collections import Counter, deque
from collections.abc import Callable, Sequence
from functools import partial
from itertools import pairwise
from pathlib import Path

from msgspec.structs import replace
from PySide6.QtCore import Qt
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QComboBox, QHBoxLayout, QLabel, QMenu, QPushButton, QWidget

from engine.imports.errors import Unreadable
from engine.imports.plan import Plan
from engine.imports.telling import changes
from engine.imports.templates import TEMPLATES, write_template
from engine.protocol.commands import AmendOrder, PlaceOrder
from engine.protocol.messages import Answer, AnyCommand
from engine.protocol.stops import PlaceStop
from workstation import wording
from workstation.batches import source
from workstation.batches.lines import BAD, DONE, IN_TRAY, READY, REFUSED, REPEAT, SENT, Line, colour
from workstation.i18n import later, tr
from workstation.models.columns import Column, serial, text
from workstation.models.table import RecordModel
from workstation.session import Session
from workstation.widgets import confirming, dialogs
from workstation.widgets.fields import ENTER_KEYS, BadField, fill_combo
from workstation.widgets.table_view import TableView
from workstation.widgets.timing import Throttle, in_background

_CONTENTS, _AS_WRITTEN = 2, 3


class PreviewDialog(dialogs.FormDialog):
    """Rows go in the file's order. Closing the dialog, or losing the link, stops those not yet sent."""

    at_once = 200

    def __init__(self, parent: QWidget, session: Session, form: str, file_kinds: str) -> None:
        super().__init__(parent, form, tr("Send"))
        self.session, self.mirror, self._file_kinds = session, session.mirror, file_kinds
        self.path: Path | None = None
        self.lines: dict[int, Line] = {}
        self._pasted: bytes | str = ""
        self._chosen_sheet = ""
        self._queue: deque[int] = deque()
        self._in_flight = self._reading = 0
        columns: list[Column[Line]] = [
            serial(later("Row"), lambda line: line.entry.row),
            text(later("State"), lambda line: tr(line.state), 11, colour),
            text(later("Contents"), self.describe, 38),
            text(
                later("In the file → taken as"), lambda line: changes(line.entry.understood), 32, hidden=True
            ),
            text(later("Remark"), lambda line: line.remark, 16, colour),
        ]
        self.model = RecordModel(columns, lambda line: line.entry.row)
        self.view = TableView(self.model, self, tr("Open a file, or paste rows copied from a spreadsheet"))
        self.view.setSortingEnabled(True)
        self.view.sortByColumn(0, Qt.SortOrder.AscendingOrder)
        self.browse = QPushButton(tr("Open a file…"), self, autoDefault=False)
        self.paste = QPushButton(tr("Paste"), self, autoDefault=False)
        self.source = QLabel(self, textFormat=Qt.TextFormat.PlainText)
        self.source.setMinimumWidth(1)
        self.sheet = QComboBox(self)
        self.sheet.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.sheet.setMinimumContentsLength(16)
        self.sheet.setPlaceholderText(tr("Choose a sheet"))
        self._sheet_label = QLabel(tr("Sheet"), self)
        self._sheet_label.setBuddy(self.sheet)
        self.template = QPushButton(tr("Empty template…"), self, autoDefault=False)
        self.template_forms = QMenu(self)
        self.template_forms.addAction(tr("Excel workbook"), lambda: self._save_template(".xlsx"))
        self.template_forms.addAction(tr("CSV text"), lambda: self._save_template(".csv"))
        self.remarks = source.Notes(self, tr("What was left out"), 7)
        self.details = source.Notes(self, tr("The selected row"), 3)
        row = QHBoxLayout()
        for widget in (self.browse, self.paste, self.source, self._sheet_label, self.sheet, self.template):
            row.addWidget(widget, widget is self.source)
        self.column.insertLayout(1, row)
        for place, part in enumerate((self.remarks, self.view, self.details), start=2):
            self.column.insertWidget(place, part, part is self.view)
        self.cancel.setText(tr("Close"))
        stops = self.browse, self.paste, self.sheet, self.template, self.remarks, self.view, self.details
        for earlier, following in pairwise((*stops, self.ok, self.cancel)):
            self.setTabOrder(earlier, following)
        self.ok.setEnabled(False)
        self._offer_sheets((), "")
        self.resize(parent.window().size() * 0.92)
        self.sheet.activated.connect(self._sheet_chosen)
        self.template.clicked.connect(
            lambda: self.template_forms.popup(self.template.mapToGlobal(self.template.rect().bottomLeft()))
        )
        self.view.selectionModel().selectionChanged.connect(self._show_details)
        self.browse.clicked.connect(self._browse)
        self.paste.clicked.connect(self._paste)
        self.finished.connect(self._stop)
        self._reread = Throttle(self, 200, self._read)
        self._recount = Throttle(self, 100, self._count)

    def reader(self) -> source.Reader:
        """Made here from the form's fields, and run on another thread. Raises BadField."""
        raise NotImplementedError

    def template_kind(self) -> str:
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
        self._enable(self.ok, False)
        self._reread.start()

    def open_file(self, path: Path) -> None:
        self.path, self._pasted, self._chosen_sheet = path, "", ""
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
        self.path, self._pasted, self._chosen_sheet = None, source.from_clipboard(), ""
        self.source.setText(tr("From the clipboard"))
        self._read()

    def _save_template(self, suffix: str) -> None:
        kind, teller = self.template_kind(), wording.teller()
        dialogs.save(self, kind + suffix, lambda path: write_template(path, kind, teller), self.message.say)

    def _sheet_chosen(self) -> None:
        self._chosen_sheet = self.sheet.currentData()
        self._read()

    def _offer_sheets(self, names: Sequence[str], current: str) -> None:
        fill_combo(self.sheet, [(name, name) for name in names])
        self.sheet.setCurrentIndex(self.sheet.findData(current))
        for widget in (self._sheet_label, self.sheet):
            widget.setVisible(any(name != current for name in names))

    def _share_width(self, with_changes: bool) -> None:
        self.view.setColumnHidden(_AS_WRITTEN, not with_changes)
        room = self.view.viewport().width() - sum(map(self.view.columnWidth, range(_CONTENTS)))
        self.view.setColumnWidth(_CONTENTS, room * (36 if with_changes else 52) // 100)
        self.view.setColumnWidth(_AS_WRITTEN, room * 30 // 100)

    def _show_details(self) -> None:
        """What the table's columns may be too narrow for."""
        line = next(iter(self.view.selected()), None)
        parts = (
            (line.remark, changes(line.entry.understood), self.describe(line), line.entry.text)
            if line
            else ()
        )
        self.details.say(list(dict.fromkeys(filter(None, parts))))

    def _enable(self, widget: QWidget, enabled: bool) -> None:
        # Qt would pass the keyboard on to the next button, and a second Enter would close the dialog.
        if (
            not enabled
            and (focused := self.focusWidget())
            and (focused is widget or widget.isAncestorOf(focused))
        ):
            self.view.setFocus()
        widget.setEnabled(enabled)

    def _read(self) -> None:
        self._reread.stop()
        self._reading += 1
        reading, origin, sheet = self._reading, self.path or self._pasted, self._chosen_sheet
        self.lines = {}
        self.model.replace(())
        self.remarks.say(())
        self.details.say(())
        self._enable(self.ok, False)
        self.ok.setText(tr("Send"))
        if not origin:
            return

        def show(plan: Plan) -> None:
            if reading == self._reading:
                self.lines = {entry.row: Line(entry) for entry in plan.entries}
                self.remarks.say(wording.teller().preface(plan.reading))
                self._share_width(any(entry.understood for entry in plan.entries))
                self.model.replace(self.lines.values())
                self._count()

        def failed(error: Exception) -> None:
            if reading != self._reading:
                return
            if isinstance(error, Unreadable):
                self._offer_sheets(error.sheets, error.sheet)
                self.complain(wording.teller().unreadable(error, columns=TEMPLATES[self.template_kind()]))
            else:
                self.complain(str(error))

        def arrived(plan: Plan) -> None:
            if reading == self._reading:
                self._offer_sheets(plan.reading.sheets, plan.reading.sheet)
                self.planned(plan, show)

        try:
            read = self.reader()
        except BadField as error:
            failed(error)
            return
        self.message.say(tr("Reading…"), "muted")
        in_background(self, lambda: source.read(origin, read, sheet), arrived, failed)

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
        if line.entry.then and not answer.refusal:
            following = line.entry._replace(command=line.entry.then[0], then=line.entry.then[1:])
            self._keep(Line(following, earlier=(*line.earlier, *answer.records)))
            self._queue.appendleft(line.entry.row)
        else:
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
                if isinstance(command := line.entry.command, PlaceOrder | AmendOrder | PlaceStop):
                    entry = line.entry._replace(command=replace(command, confirmed=True))
                    self._keep(Line(entry, earlier=line.earlier))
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
        warned = sum(line.state == READY and bool(line.entry.warnings) for line in self.lines.values())
        parts += [tr("With a warning: {count}", count=warned)] if warned else []
        self.message.say(" · ".join(parts), "warning" if counts[BAD] or counts[REFUSED] or warned else "")
        self.waiting = bool(self._in_flight)
        for widget in (self.form, self.browse, self.paste, self.sheet):
            self._enable(widget, not self.waiting)
        self.ok.setText(tr("Send: {count}", count=counts[READY]) if counts[READY] else tr("Send"))
        self._enable(self.ok, self.waiting or (bool(counts[READY]) and not self._reread.isActive()))
        self._show_details()
