"""A form is laid out while the interface thread stands still, and printed while it goes on."""

import threading

import pytest
from PySide6.QtGui import QTextDocument
from PySide6.QtPrintSupport import QPrinter
from PySide6.QtWidgets import QWidget

from tests.support.desk import PATIENCE_MS
from tests.support.trading_day import read
from workstation import pdf, printer
from workstation.widgets import dialogs


class Note(pdf.Printed):
    def html(self):
        return "<p>A note</p>"


@pytest.fixture(params=["file", "printer"])
def send(request, qtbot, file_dialog, tmp_path, monkeypatch):
    """Starts printing a form to `note.pdf`, and returns the list of what the user is told."""
    parent, device, told = QWidget(), QPrinter(), []
    device.setOutputFileName(str(file_dialog(tmp_path / "note.pdf")))
    monkeypatch.setattr(dialogs, "ask_for_printer", lambda _: device)
    monkeypatch.setattr(dialogs, "inform", lambda _, text: told.append(text))

    def start(form):
        if request.param == "file":
            printer.to_pdf(parent, "note", form, told.append)
        else:
            printer.to_printer(parent, form, told.append)
        return told

    return start


def test_no_widget_can_die_while_a_form_is_laid_out(send, qtbot, tmp_path, monkeypatch):
    """The two threads would deadlock."""
    returned, seen = threading.Event(), {}

    class Document(QTextDocument):
        def setPageSize(self, size):
            super().setPageSize(size)
            seen["returned before the layout ended"] = returned.is_set()

        def print_(self, device):
            seen["returned before the printing ended"] = returned.wait(PATIENCE_MS / 1000)
            super().print_(device)

    monkeypatch.setattr(pdf, "QTextDocument", Document)
    told = send(Note("", {}))
    returned.set()
    qtbot.waitUntil(lambda: bool(told), timeout=PATIENCE_MS)
    assert seen == {"returned before the layout ended": False, "returned before the printing ended": True}
    assert "A note" in read(tmp_path / "note.pdf")[0]


def test_a_form_that_cannot_be_laid_out_is_told_of_and_holds_nothing_up(send, qtbot):
    told = send(pdf.Printed("no such form", {}))
    qtbot.waitUntil(lambda: bool(told), timeout=PATIENCE_MS)
    assert "no such form" in told[0]
