"""Questions and forms. None runs an event loop of its own, so the market keeps moving behind it."""

from collections.abc import Callable
from pathlib import Path
from threading import Event

from PySide6.QtCore import Qt
from PySide6.QtPrintSupport import QPrintDialog, QPrinter
from PySide6.QtWidgets import (
    QDialog,
    QDialogButtonBox,
    QFileDialog,
    QHBoxLayout,
    QMessageBox,
    QVBoxLayout,
    QWidget,
)

from engine.protocol.messages import Answer, Body
from workstation import wording
from workstation.forms import load_form
from workstation.i18n import tr
from workstation.session import NOT_SENT, Session
from workstation.widgets.fields import BadField, Message
from workstation.widgets.screens import DialogBody
from workstation.widgets.timing import in_background

MOST_LISTED = 10


def message_box(parent: QWidget, icon: QMessageBox.Icon, text: str) -> QMessageBox:
    box = QMessageBox(icon, tr("Birzha"), "", parent=parent.window())
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
    box.setText(text)
    box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    return box


def inform(parent: QWidget, text: str, details: str = "") -> None:
    box = message_box(parent, QMessageBox.Icon.Information, text)
    box.setDetailedText(details)
    box.open()


def listing(question: str, lines: list[str]) -> str:
    """A question with the things that it is about, or the first few of them."""
    rest = [tr("and {count} more", count=len(lines) - MOST_LISTED)] if len(lines) > MOST_LISTED else []
    return "\n".join([question, "", *lines[:MOST_LISTED], *rest])


def confirm(
    parent: QWidget,
    question: str,
    verb: str,
    action: Callable[[], None],
    wary: bool = False,
    otherwise: Callable[[], None] = lambda: None,
) -> None:
    """Enter says yes, unless `wary`: then a second, hasty Enter must not."""
    box = message_box(parent, QMessageBox.Icon.Warning if wary else QMessageBox.Icon.Question, question)
    yes = box.addButton(verb, QMessageBox.ButtonRole.AcceptRole)
    no = box.addButton(tr("Go back"), QMessageBox.ButtonRole.RejectRole)
    box.setDefaultButton(no if wary else yes)
    box.finished.connect(lambda: action() if box.clickedButton() is yes else otherwise())
    box.open()


def ask_to_open(parent: QWidget, kinds: str) -> Path | None:
    name, _ = QFileDialog.getOpenFileName(parent, filter=f"{kinds};;{tr('All files')} (*)")
    return Path(name) if name else None


def ask_to_save(parent: QWidget, suggestion: str) -> Path | None:
    suffix = Path(suggestion).suffix
    name, _ = QFileDialog.getSaveFileName(parent, dir=suggestion, filter=f"*{suffix}")
    return None if not name else Path(name) if name.lower().endswith(suffix) else Path(name + suffix)


def ask_for_printer(parent: QWidget) -> QPrinter | None:
    printer = QPrinter()
    return printer if QPrintDialog(printer, parent).exec() else None


def save(
    parent: QWidget,
    suggestion: str,
    write: Callable[[Path], object],
    tell: Callable[[str], None],
    head_start: Event | None = None,
) -> None:
    """Ask where, and write there on another thread. `head_start` is as in `in_background`."""
    if path := ask_to_save(parent, suggestion):
        in_background(
            parent,
            lambda: write(path),
            lambda _: tell(tr("Saved: {path}", path=path)),
            lambda error: inform(parent, tr("Could not save {path}: {cause}", path=path, cause=error)),
            head_start,
        )


class FormDialog(QDialog):
    """A form with OK and Cancel. `submit` raises BadField to keep it open."""

    def __init__(self, parent: QWidget | None, form: str, verb: str = "", title: str = "") -> None:
        super().__init__(parent.window() if parent else None)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self._body = DialogBody(self)
        self.form = load_form(form, self)
        self.column, self._forms = self._body.column, QHBoxLayout()
        self._forms.setSpacing(18)
        self.column.addLayout(self._forms)
        self._forms.addWidget(self.form, 1)
        self.setWindowTitle(title or self.form.windowTitle())
        self.message = Message(self)
        self.buttons = QDialogButtonBox(self)
        self.ok = self.buttons.addButton(verb or tr("Save"), QDialogButtonBox.ButtonRole.AcceptRole)
        self.cancel = self.buttons.addButton(tr("Cancel|dialog"), QDialogButtonBox.ButtonRole.RejectRole)
        self.ok.setDefault(True)
        self.buttons.accepted.connect(self._try)
        self.buttons.rejected.connect(self.reject)
        self.waiting = False
        frame = QVBoxLayout(self)
        frame.addWidget(self._body, 1)
        frame.addWidget(self.message)
        frame.addWidget(self.buttons)
        # The first complaint does not move the buttons from under the pointer.
        policy = self.message.sizePolicy()
        policy.setRetainSizeWhenHidden(True)
        self.message.setSizePolicy(policy)
        self.message.setMinimumHeight(self.fontMetrics().lineSpacing() * 2)
        self.setMinimumWidth(self.fontMetrics().horizontalAdvance("0") * 66)

    def add_column(self, form: str) -> None:
        """A second form beside the first, so that a long one fits a small screen."""
        self._forms.addWidget(load_form(form, self), 1)
        self.setMinimumWidth(self.fontMetrics().horizontalAdvance("0") * 122)

    def submit(self) -> None:
        raise NotImplementedError

    def complain(self, text: str) -> None:
        self.message.say(text, "error")
        self.message.setMinimumHeight(
            max(self.message.minimumHeight(), self.message.heightForWidth(self.buttons.width()))
        )

    def _try(self) -> None:
        # The button stays enabled meanwhile, or the keyboard would pass to Cancel.
        if self.waiting:
            return
        try:
            self.submit()
        except BadField as error:
            self.complain(str(error))
            error.widget.setFocus()
            self._body.ensureWidgetVisible(error.widget)


class CommandDialog(FormDialog):
    """Sends what `build` makes, and stays open with the reason if the engine refuses it."""

    def __init__(self, parent: QWidget, session: Session, form: str, verb: str = "", title: str = "") -> None:
        super().__init__(parent, form, verb, title)
        self.session, self.mirror = session, session.mirror
        session.status_changed.connect(self._link_changed)

    def build(self) -> Body:
        raise NotImplementedError

    def succeeded(self, answer: Answer) -> None:
        self.accept()

    def submit(self) -> None:
        command = self.build()
        self.waiting = True
        self.message.say(tr("Waiting for the exchange…"), "muted")
        self.send(command, self._answered)

    def send(self, command: Body, then: Callable[[Answer], None]) -> None:
        self.session.send(command, self, then)

    def _link_changed(self) -> None:
        if self.session.online and self.message.text() == wording.refusal(NOT_SENT):
            self.message.say(tr("The link is back. This has not been sent"), "warning")

    def _answered(self, answer: Answer) -> None:
        self.waiting = False
        self.message.say()
        if answer.refusal:
            self.complain(wording.refusal(answer.refusal))
        else:
            self.succeeded(answer)
