"""Short notices in a corner of the window. They take no keyboard and move nothing."""

import re

from PySide6.QtCore import QObject, Qt, QTimer
from PySide6.QtWidgets import QApplication, QLabel, QMainWindow

from workstation.i18n import tr
from workstation.widgets.fields import set_tone

SHOWN_MS = 6000
MOST_AT_ONCE = 4
LONGEST_TEXT = 400


class Toast(QLabel):
    def __init__(self, stack: "Toasts", window: QMainWindow, text: str, lasting: bool, grave: bool) -> None:
        super().__init__(window, textFormat=Qt.TextFormat.PlainText, wordWrap=True)
        self._stack, self.lasting, self.grave = stack, lasting, grave
        # The spaces within a figure stay unbreakable.
        text = re.sub(r"[^\S\xa0]+", " ", text).strip()
        self.setText(text if len(text) <= LONGEST_TEXT else text[:LONGEST_TEXT] + "…")
        self.setToolTip(tr("Click to dismiss"))
        set_tone(self, "toast-default" if grave else "toast")
        # Or its height would be worked out without the style sheet's padding.
        self.ensurePolished()
        if not lasting:
            QTimer.singleShot(SHOWN_MS, self, self.dismiss)

    def dismiss(self) -> None:
        self._stack.remove(self)

    def mousePressEvent(self, event: object, /) -> None:
        self.dismiss()


class Toasts(QObject):
    def __init__(self, window: QMainWindow) -> None:
        super().__init__(window)
        self._window = window
        self.shown: list[Toast] = []
        self.muted = False

    def tell(self, text: str) -> None:
        self._add(text, lasting=False)

    def insist(self, text: str) -> None:
        """It stays until clicked."""
        self._add(text, lasting=True)
        QApplication.alert(self._window)

    def alarm(self, text: str) -> None:
        """It also sounds, and other notices give way before it."""
        self._add(text, lasting=True, grave=True)
        QApplication.alert(self._window)
        QApplication.beep()

    def clear(self) -> None:
        for toast in list(self.shown):
            self.remove(toast)

    def remove(self, toast: Toast) -> None:
        if toast in self.shown:
            self.shown.remove(toast)
            toast.hide()
            toast.deleteLater()
            self.place()

    def place(self) -> None:
        width = self._window.fontMetrics().horizontalAdvance("0") * 40
        bottom = self._window.statusBar().y()
        for toast in reversed(self.shown):
            height = toast.heightForWidth(width)
            bottom -= height + 4
            toast.setGeometry(self._window.width() - width - 6, bottom, width, height)
            toast.setVisible(not self.muted)
            toast.raise_()

    def _add(self, text: str, lasting: bool, grave: bool = False) -> None:
        if len(self.shown) == MOST_AT_ONCE:
            self.remove(min(self.shown, key=lambda toast: (toast.lasting, toast.grave)))
        self.shown.append(Toast(self, self._window, text, lasting, grave))
        self.place()
