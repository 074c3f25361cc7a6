"""The screen lock. The link stays up, and the password is checked here, so it opens without the engine."""

import shiboken6
from PySide6.QtCore import QTimer, Signal
from PySide6.QtWidgets import (
    QApplication,
    QDialog,
    QDockWidget,
    QLabel,
    QLineEdit,
    QMainWindow,
    QToolBar,
    QVBoxLayout,
    QWidget,
)

from workstation.forms import load_form
from workstation.i18n import tr
from workstation.session import Session
from workstation.widgets.fields import Message

FREE_TRIES = 3
PAUSE_MS = 5000


class Lock(QWidget):
    who: QLabel
    password: QLineEdit
    message: Message

    opened = Signal()

    def __init__(self, window: QMainWindow, session: Session) -> None:
        super().__init__(window)
        self._session, self._failures = session, 0
        QVBoxLayout(self).addWidget(load_form("lock", self))
        self.who.setText(f"{session.mirror.user.name} ({session.mirror.user_code})")
        self.password.returnPressed.connect(self._try)
        self.setAutoFillBackground(True)
        focused = QApplication.focusWidget()
        self._focused = focused if focused and focused.window() in (window, *window.children()) else None
        docks = window.findChildren(QDockWidget)
        self._hidden = [dock for dock in docks if dock.isFloating() and dock.isVisible()]
        self._disabled: list[QWidget] = [*docks, *window.findChildren(QToolBar), window.menuBar()]
        for dialog in window.findChildren(QDialog):
            dialog.reject()
        self._set_locked(True)
        self.setGeometry(window.rect())
        self.show()
        self.raise_()
        window.activateWindow()
        self.password.setFocus()

    def _set_locked(self, locked: bool) -> None:
        for dock in self._hidden:
            dock.setVisible(not locked)
        for widget in self._disabled:
            widget.setEnabled(not locked)

    def _try(self) -> None:
        if self._session.link.knows_password(self.password.text()):
            self._set_locked(False)
            self.hide()
            self.deleteLater()
            if self._focused and shiboken6.isValid(self._focused):
                self._focused.activateWindow()
                self._focused.setFocus()
            self.opened.emit()
            return
        self._failures += 1
        self.password.clear()
        self.message.say(tr("Wrong password"), "error")
        if self._failures >= FREE_TRIES:
            self.password.setReadOnly(True)
            QTimer.singleShot(PAUSE_MS, self, lambda: self.password.setReadOnly(False))
