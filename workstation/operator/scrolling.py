"""On a small screen the fields scroll after the focus, and the page keys scroll what is to be read out."""

from typing import cast

from PySide6.QtCore import QEvent, QObject, Qt, QTimer
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QApplication, QBoxLayout, QScrollArea, QWidget

_PAGE_KEYS: dict[int, int] = {Qt.Key.Key_PageUp: -1, Qt.Key.Key_PageDown: 1}
# A form of fewer lines of text has no room to keep for words that are not there yet.
_ROOMY_LINES = 40
_WORDS_SHARE = 0.4
_ANY_HEIGHT, _FIRST_SERVED = 2**24 - 1, 100


class Scrolling(QObject):
    def __init__(self, form: QWidget, fields: QScrollArea, words: QScrollArea) -> None:
        super().__init__(form)
        self._form, self._fields, self._words = form, fields, words
        self._page, self._column = cast(QWidget, words.widget()), cast(QBoxLayout, form.layout())
        self._words_stretch = self._column.stretch(self._column.indexOf(words))
        for receiver in (form, fields, self._page):
            receiver.installEventFilter(self)
        if isinstance(app := QApplication.instance(), QApplication):
            app.focusChanged.connect(self._focus_moved)

    def eventFilter(self, watched: QObject, event: QEvent, /) -> bool:
        if event.type() in (QEvent.Type.Resize, QEvent.Type.LayoutRequest):
            self._share_height()
        if (
            isinstance(event, QKeyEvent)
            and event.type() is QEvent.Type.KeyPress
            and event.key() in _PAGE_KEYS
        ):
            bar = self._words.verticalScrollBar()
            bar.setValue(bar.value() + bar.pageStep() * _PAGE_KEYS[event.key()])
            return True
        return False

    def _share_height(self) -> None:
        """In a low form the words take only what they need, above the buttons, so that those stay put."""
        column, words, line = self._column, self._words, self._form.fontMetrics().height()
        low = self._form.height() < _ROOMY_LINES * line
        place = column.count() - (2 if low else 1)
        if column.indexOf(words) != place:
            column.removeWidget(words)
            column.insertWidget(place, words, _FIRST_SERVED if low else self._words_stretch)
        needed = max(0, self._page.heightForWidth(words.viewport().width()))
        height = min(needed, int(self._form.height() * _WORDS_SHARE))
        if (most := height if low else _ANY_HEIGHT) != words.maximumHeight():
            words.setMaximumHeight(most)
            self._focus_moved(None, self._form.focusWidget())

    def _focus_moved(self, old: QWidget | None, new: QWidget | None) -> None:
        # A field that was clicked stays under the pointer.
        if new and self._fields.isAncestorOf(new) and not QApplication.mouseButtons():
            # Once the rows that have just appeared are laid out.
            QTimer.singleShot(0, new, lambda: self._fields.ensureWidgetVisible(new, 0, new.height()))
