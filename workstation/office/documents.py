"""Previewing, saving and printing the exchange's documents."""

from functools import partial
from itertools import pairwise
from typing import Literal

from PySide6.QtGui import QTextOption
from PySide6.QtWidgets import QComboBox, QProgressBar, QPushButton, QTextBrowser

from engine.protocol.archive import MAX_SHEET_ROWS, Form, MakeReport, PreviewReport, Report, Sheet
from engine.protocol.directory import Venue
from engine.protocol.messages import Answer
from workstation import printer, wording
from workstation.context import Context
from workstation.forms import load_form
from workstation.i18n import language, tr
from workstation.office.download import Download
from workstation.office.scope import ScopeBar
from workstation.pdf import Printed
from workstation.session import NOT_SENT, Batch
from workstation.widgets import dialogs
from workstation.widgets.fields import BadField, Message, fill_combo
from workstation.widgets.panel import Panel
from workstation.widgets.timing import Throttle

PREVIEW_MS = 250
PREVIEW_ROWS = 100


def _printed(sheet: Sheet) -> Printed:
    return Printed("sheet", {"sheet": sheet}, landscape=len(sheet.headings) > 5)


class DocumentsPanel(Panel):
    form_kind: QComboBox
    save_pdf: QPushButton
    save_xlsx: QPushButton
    save_csv: QPushButton
    print_out: QPushButton
    progress: QProgressBar
    stop: QPushButton

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._download: Download | None = None
        self._asked: Report | None = None
        self.scope, self.page = ScopeBar(self, self.mirror), QTextBrowser(self, openLinks=False)
        self.page.setStyleSheet("QTextBrowser { background: white; color: black }")
        self.page.setWordWrapMode(QTextOption.WrapMode.WordWrap)
        for widget in (self.scope, load_form("documents", self)):
            self.column.addWidget(widget)
        self.column.addWidget(self.page, 1)
        # Under the page, so that a message does not move what is being read.
        self.status = Message(self)
        self.column.addWidget(self.status)
        self.setFocusProxy(self.form_kind)
        # Tab enters the page at its proxy, and would never reach the fields before it.
        scope = self.scope
        whose = scope.section, scope.instrument, scope.participant, scope.client, scope.account
        for earlier, following in pairwise((self.form_kind, scope.since, scope.until, *whose, self.save_pdf)):
            self.setTabOrder(earlier, following)
        fill_combo(
            self.form_kind, [(form, wording.name(form)) for form in Form if form.is_open_to(self.mirror.user)]
        )
        self._preview = Throttle(self, PREVIEW_MS, self._ask)
        for signal in (self.scope.changed, self.form_kind.currentIndexChanged):
            signal.connect(self._preview.poke)
        self.form_kind.currentIndexChanged.connect(self._form_chosen)
        for button, extension in ((self.save_pdf, "pdf"), (self.save_xlsx, "xlsx"), (self.save_csv, "csv")):
            button.clicked.connect(lambda _=False, chosen=extension: self._save(chosen))
        self.print_out.clicked.connect(self._fetch_for_printing)
        self.stop.clicked.connect(lambda: self._download.cancel() if self._download else None)
        self._show_progress()

    def reload(self) -> None:
        self.scope.refresh()
        self._preview.poke()

    def came_into_view(self) -> None:
        self.reload()

    def absorb(self, batch: Batch) -> None:
        """A preview stands still while it is read, but for a new day."""
        if batch.has(Venue):
            self.scope.refresh()

    def _form_chosen(self) -> None:
        self.scope.ask_for_account(self.form_kind.currentData() == Form.STATEMENT)

    def _show_progress(self) -> None:
        busy = self._download is not None
        if self.stop.hasFocus() and not busy:
            self.form_kind.setFocus()
        for widget in (self.progress, self.stop):
            widget.setVisible(busy)

    def _report(self) -> Report | None:
        try:
            return Report(
                Form(self.form_kind.currentData()), self.scope.scope(), "ru" if language() == "ru" else "en"
            )
        except BadField as error:
            self.status.say(str(error), "error")
            return None

    def _ask(self) -> None:
        if self.isVisible():
            self.page.clear()
            self._asked = report = self._report()
            if report:
                self.session.send(PreviewReport(report, PREVIEW_ROWS), self, partial(self._show, report))

    def _show(self, report: Report, answer: Answer) -> None:
        if report is self._asked and (sheet := self._sheet(answer)):
            self.page.setHtml(_printed(sheet).html())
            if not self._download:
                self.status.say(
                    "" if sheet.whole else tr("The first {count} rows are shown", count=PREVIEW_ROWS), "muted"
                )

    def _sheet(self, answer: Answer) -> Sheet | None:
        if answer.refusal:
            self.status.say(wording.refusal(answer.refusal), "error")
        return next((record for record in answer.records if isinstance(record, Sheet)), None)

    def _save(self, extension: Literal["pdf", "xlsx", "csv"]) -> None:
        if self._download or not self.session.online:
            busy = tr("Wait for the document that is being made, or stop it")
            self.status.say(busy if self._download else wording.refusal(NOT_SENT), "error")
            return
        report = self._report()
        if report and (path := dialogs.ask_to_save(self, f"{report.form}-{report.scope.since}.{extension}")):
            self._download = Download(self, self.session, MakeReport(report, extension), path)
            self._download.progressed.connect(self._progressed)
            self._download.ended.connect(self._ended)
            self._progressed(tr("Waiting for the exchange…"), None)
            self._show_progress()
            self._download.start()

    def _progressed(self, text: str, percent: int | None) -> None:
        self.status.say(text, "muted")
        self.progress.setRange(0, 0 if percent is None else 100)
        self.progress.setValue(percent or 0)

    def _ended(self, outcome: str) -> None:
        self._download = None
        self.status.say(outcome)
        self._show_progress()

    def _fetch_for_printing(self) -> None:
        if report := self._report():
            self.session.send(PreviewReport(report, MAX_SHEET_ROWS), self, self._print)

    def _print(self, answer: Answer) -> None:
        sheet = self._sheet(answer)
        if sheet and not sheet.whole:
            self.status.say(
                tr("It has more than {most} rows: save it as PDF, and print that", most=MAX_SHEET_ROWS),
                "error",
            )
        elif sheet:
            printer.to_printer(self, _printed(sheet), self.status.say)
