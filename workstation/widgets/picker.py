"""A field that finds one of many things from part of its code or name."""

from collections.abc import Callable

from PySide6.QtCore import QEvent, QPoint, Qt, Signal
from PySide6.QtGui import QFocusEvent, QHideEvent, QKeyEvent
from PySide6.QtWidgets import QLineEdit, QListWidget, QWidget

from workstation.i18n import tr
from workstation.models.choices import Choice, search
from workstation.widgets.fields import ENTER_KEYS, BadField, empty

SHOWN = 8
LISTED = 100


class Picker(QLineEdit):
    """`code` is empty until a choice is made. Typing undoes the choice, so the two never disagree."""

    changed = Signal()
    # Enter took a choice from the list.
    entered = Signal()

    def __init__(self, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self.code = ""
        self.choices: Callable[[], list[Choice]] = list
        self._matches: list[Choice] = []
        # Not a true popup, which would take the keyboard from the field.
        self.popup = QListWidget(self)
        self.popup.setWindowFlags(Qt.WindowType.ToolTip)
        self.popup.setObjectName("choices")
        self.popup.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.popup.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.popup.pressed.connect(self._take_current)
        self.textEdited.connect(self._typed)

    def set_code(self, code: str) -> None:
        self._matches = []
        self._set(next((choice for choice in self.choices() if choice.code == code), None) if code else None)

    def take_the_only(self) -> None:
        """The choice, if there is just one; otherwise none."""
        found = self.choices()
        self._set(found[0] if len(found) == 1 else None)

    def optional(self) -> str:
        if self.text().strip() and not self.code:
            raise BadField(self, tr("choose one from the list"))
        return self.code

    def needed(self) -> str:
        if not self.optional():
            raise empty(self)
        return self.code

    def event(self, event: QEvent, /) -> bool:
        if isinstance(event, QKeyEvent) and self.popup.isVisible():
            if event.type() is QEvent.Type.KeyPress and event.key() == Qt.Key.Key_Tab:
                self._take_current()
            elif event.type() is QEvent.Type.ShortcutOverride and event.key() == Qt.Key.Key_Escape:
                event.accept()
                return True
        return super().event(event)

    def keyPressEvent(self, event: QKeyEvent, /) -> None:
        key, listing = event.key(), self.popup.isVisible()
        if key in (Qt.Key.Key_Down, Qt.Key.Key_Up):
            if listing:
                row = self.popup.currentRow() + (1 if key == Qt.Key.Key_Down else -1)
                self.popup.setCurrentRow(row % self.popup.count())
            else:
                self._list("" if self.code else self.text())
        elif listing and key == Qt.Key.Key_Escape:
            self.popup.hide()
        elif listing and key in ENTER_KEYS:
            # The key stops here: choosing from a list must never also send a form.
            self._take_current()
            self.entered.emit()
        else:
            super().keyPressEvent(event)

    def mouseDoubleClickEvent(self, event: object, /) -> None:
        self._list("")

    def focusOutEvent(self, event: QFocusEvent, /) -> None:
        if not self.code and self.text().strip() and len(self._matches) == 1:
            self._set(self._matches[0])
        self.popup.hide()
        super().focusOutEvent(event)

    def hideEvent(self, event: QHideEvent, /) -> None:
        self.popup.hide()

    def _typed(self, text: str) -> None:
        had, self.code = self.code, ""
        if text.strip():
            self._list(text)
        else:
            self.popup.hide()
        if had:
            self.changed.emit()

    def _list(self, typed: str) -> None:
        self._matches = search(self.choices(), typed)[:LISTED]
        self.popup.clear()
        self.popup.addItems([str(choice) for choice in self._matches])
        self.popup.setCurrentRow(0)
        if self._matches:
            width = min(max(self.width(), self.popup.sizeHintForColumn(0) + 24), 3 * self.width())
            self.popup.resize(width, self.popup.sizeHintForRow(0) * min(SHOWN, len(self._matches)) + 4)
            corner, screen = self.mapToGlobal(QPoint(0, self.height())), self.screen().availableGeometry()
            if corner.y() + self.popup.height() > screen.bottom():
                corner.setY(corner.y() - self.height() - self.popup.height())
            self.popup.move(min(corner.x(), screen.right() - width), corner.y())
        self.popup.setVisible(bool(self._matches))

    def _take_current(self) -> None:
        self._set(self._matches[self.popup.currentRow()])

    def _set(self, choice: Choice | None) -> None:
        before, self.code = self.code, choice.code if choice else ""
        self.popup.hide()
        self.setText(str(choice) if choice else "")
        # Selected, so that typing starts a new search; from the end, so that the code stays in view.
        self.setSelection(len(self.text()), -len(self.text()) if self.hasFocus() else 0)
        if not self.hasFocus():
            self.setCursorPosition(0)
        if self.code != before:
            self.changed.emit()
