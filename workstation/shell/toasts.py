"""Short notices over a quiet part of the window. They take no keyboard and move nothing."""

import re
from collections.abc import Callable

from PySide6.QtCore import QObject, QRect, Qt, QTimer
from PySide6.QtWidgets import QApplication, QLabel, QMainWindow, QWidget

from workstation.i18n import tr
from workstation.widgets.fields import set_tone

SHOWN_MS = 6000
MOST_AT_ONCE = 4
LONGEST_TEXT = 400
GAP = 4


class Toast(QLabel):
    def __init__(self, stack: "Toasts", window: QMainWindow, text: str, key: str, lasting: bool, grave: bool):
        super().__init__(window, textFormat=Qt.TextFormat.PlainText, wordWrap=True)
        self._stack, self.key, self.lasting, self.grave = stack, key, lasting, grave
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
    """A `key` names a notice's matter. A later one with that key replaces it, and `withdraw` takes it away.

    A lasting notice is never dropped for lack of room: it waits its turn, and is counted meanwhile.
    """

    def __init__(self, window: QMainWindow, room: Callable[[], tuple[QWidget, QRect]]) -> None:
        super().__init__(window)
        self._window, self._room = window, room
        self.shown: list[Toast] = []
        self.muted = False
        self.waiting = QLabel(window, textFormat=Qt.TextFormat.PlainText, wordWrap=True)
        set_tone(self.waiting, "alarm")
        self.waiting.hide()

    def tell(self, text: str, key: str = "") -> None:
        self._add(text, key, lasting=False)

    def insist(self, text: str, key: str = "") -> None:
        """It stays until clicked or withdrawn."""
        self._add(text, key, lasting=True)
        QApplication.alert(self._window)

    def alarm(self, text: str, key: str = "") -> None:
        """It also sounds, and other notices give way before it."""
        self._add(text, key, lasting=True, grave=True)
        QApplication.alert(self._window)
        QApplication.beep()

    def withdraw(self, key: str) -> None:
        """The matter is over. It does no harm if there is no such notice."""
        for toast in [toast for toast in self.shown if key and toast.key == key]:
            self.remove(toast)

    def take_over(self, old: "Toasts") -> None:
        said = {toast.text() for toast in self.shown}
        for toast in old.shown:
            if toast.lasting and toast.text() not in said:
                self._add(toast.text(), toast.key, lasting=True, grave=toast.grave)

    def clear(self) -> None:
        """Only those in view: one that is waiting has not been read."""
        for toast in [toast for toast in self.shown if not toast.isHidden()]:
            self.remove(toast)

    def remove(self, toast: Toast) -> None:
        if toast in self.shown:
            self.shown.remove(toast)
            toast.hide()
            toast.deleteLater()
            self.place()

    def place(self) -> None:
        if not self.shown:
            self.waiting.hide()
            return
        host, room = self._room()
        width = min(self._window.fontMetrics().horizontalAdvance("0") * 56, room.width() - 2 * GAP)
        in_view = [] if self.muted else self._fitting(width, room.height())
        unseen = [toast for toast in self.shown if toast not in in_view]
        count = 0 if self.muted else sum(toast.lasting for toast in unseen)
        self.waiting.setText(tr("More notices: {count}. Esc shows the next", count=count))
        self.waiting.setVisible(count > 0)
        for toast in unseen:
            toast.hide()
        bottom = room.bottom()
        for label in [*reversed(in_view), *([self.waiting] if count else [])]:
            if label.parentWidget() is not host:
                label.setParent(host)
            height = label.heightForWidth(width)
            bottom -= height + GAP
            label.setGeometry(room.right() - width - GAP, max(0, bottom), width, height)
            label.show()
            label.raise_()

    def _fitting(self, width: int, height: int) -> list[Toast]:
        """The gravest, and the answer to what the user has just done, come before the rest."""
        newest = self.shown[::-1]
        lasting = sorted((toast for toast in newest if toast.lasting), key=lambda toast: not toast.grave)
        passing = [toast for toast in newest if not toast.lasting]
        chosen = lasting[:1] + passing[:1]
        for toast in (lasting[1:] + passing[1:])[: MOST_AT_ONCE - len(chosen)]:
            if sum(each.heightForWidth(width) + GAP for each in (*chosen, toast)) > height:
                break
            chosen.append(toast)
        return [toast for toast in self.shown if toast in chosen]

    def _add(self, text: str, key: str, lasting: bool, grave: bool = False) -> None:
        self.withdraw(key)
        passing = [toast for toast in self.shown if not toast.lasting]
        if not lasting and len(passing) == MOST_AT_ONCE:
            self.remove(passing[0])
        self.shown.append(Toast(self, self._window, text, key, lasting, grave))
        self.place()
