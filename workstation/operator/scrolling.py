"""On a small screen the fields scroll after the focus, and the page keys scroll what is to be read out."""

from PySide6.QtCore import QEvent, QObject, Qt, QTimer
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QApplication, QScrollArea, QWidget

_PAGE_KEYS: dict[int, int] = {Qt.Key.Key_PageUp: -1, Qt.Key.Key_PageDown: 1}


class Scrolling(QObject):
    def __init__(self, form: QWidget, fields: QScrollArea, words: QScrollArea) -> None:
        super().__init__(form)
        self._fields, self._words = fields, words
        if (page := words.widget()) and (column := page.layout()):
            # Room for the strip that marks a dropped link.
            column.setContentsMargins(0, 0, 0, form.fontMetrics().height())
        for receiver in (form, fields):
            receiver.installEventFilter(self)
        if isinstance(app := QApplication.instance(), QApplication):
            app.focusChanged.connect(self._focus_moved)

    def eventFilter(self, watched: QObject, event: QEvent, /) -> bool:
        if (
            isinstance(event, QKeyEvent)
            and event.type() is QEvent.Type.KeyPress
            and event.key() in _PAGE_KEYS
        ):
            bar = self._words.verticalScrollBar()
            bar.setValue(bar.value() + bar.pageStep() * _PAGE_KEYS[event.key()])
            return True
        return False

    def _focus_moved(self, old: QWidget | None, new: QWidget | None) -> None:
        # A field that was clicked stays under the pointer.
        if new and self._fields.isAncestorOf(new) and not QApplication.mouseButtons():
            # Once the rows that have just appeared are laid out.
            QTimer.singleShot(0, new, lambda: self._fields.ensureWidgetVisible(new, 0, new.height()))
