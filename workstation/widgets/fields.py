"""Input fields and labels that the forms promote."""

from collections.abc import Iterable
from datetime import date
from decimal import Decimal
from typing import Any, cast

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QComboBox, QFormLayout, QLabel, QLineEdit, QWidget

from engine.imports.errors import Unreadable
from engine.imports.values import parse_date, parse_moment, parse_whole
from engine.protocol.amounts import to_decimal
from engine.protocol.clock import from_moscow
from engine.protocol.terms import Side
from workstation import formats, wording
from workstation.i18n import tr

ENTER_KEYS = (Qt.Key.Key_Return, Qt.Key.Key_Enter)


class BadField(Exception):
    """What is wrong with a form, in the user's language, and the field to go back to."""

    def __init__(self, widget: QWidget, message: str) -> None:
        form = widget.parentWidget()
        caption = form.findChild(QLabel, f"{widget.objectName()}_label") if form else None
        super().__init__(f"{caption.text()}: {message}" if caption else message)
        self.widget = widget


def empty(widget: QWidget) -> BadField:
    return BadField(widget, tr("fill this in"))


def needed_text(field: QLineEdit) -> str:
    if not field.text().strip():
        raise empty(field)
    return field.text().strip()


def typed_day(field: QLineEdit) -> date | None:
    try:
        return parse_date(field.text()) if field.text().strip() else None
    except Unreadable as error:
        raise BadField(field, wording.unreadable(error)) from None


def typed_moment(field: QLineEdit, today: date) -> int | None:
    """A Moscow time, today's unless a date stands before it."""
    try:
        return from_moscow(parse_moment(field.text(), today)) if field.text().strip() else None
    except Unreadable as error:
        raise BadField(field, wording.unreadable(error)) from None


def set_tone(widget: QWidget, tone: str) -> None:
    """Picks the widget's colours in the theme's style sheet."""
    if widget.property("tone") != tone:
        widget.setProperty("tone", tone)
        widget.style().unpolish(widget)
        widget.style().polish(widget)


def show_row(field: QWidget, shown: bool) -> None:
    """Of a field that stands directly in a form."""
    cast(QFormLayout, cast(QWidget, field.parentWidget()).layout()).setRowVisible(field, shown)


def fill_combo(combo: QComboBox, items: Iterable[tuple[Any, str]]) -> None:
    """(value, text) pairs. The choice stays if it is still among them. No signal is sent."""
    items, kept = list(items), combo.currentData()
    present = [(combo.itemData(row), combo.itemText(row)) for row in range(combo.count())]
    if items != present:
        combo.blockSignals(True)
        combo.clear()
        for value, text in items:
            # Qt would hand an enum member back as plain text anyway.
            combo.addItem(text, str(value) if isinstance(value, str) else value)
        combo.setCurrentIndex(max(0, combo.findData(kept)))
        combo.blockSignals(False)


def choose(combo: QComboBox, value: Any) -> None:
    if (row := combo.findData(str(value) if isinstance(value, str) else value)) >= 0:
        combo.setCurrentIndex(row)


class Message(QLabel):
    """Plain text that takes no room while there is none."""

    def __init__(self, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setWordWrap(True)
        self.hide()

    def say(self, text: str = "", tone: str = "") -> None:
        self.setText(text)
        set_tone(self, tone)
        self.setVisible(bool(text))


class NumberEdit(QLineEdit):
    """Takes `5 010,50` and `5010.5` under any locale. Empty is None, never zero."""

    def __init__(self, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self.step: Decimal | None = None
        self.setAlignment(Qt.AlignmentFlag.AlignRight)

    def value(self) -> Decimal | None:
        try:
            return formats.typed_number(self.text()) if self.text().strip() else None
        except Unreadable as error:
            raise BadField(self, wording.unreadable(error)) from None

    def units(self, precision: int) -> int | None:
        value = self.value()
        try:
            return None if value is None else formats.exact_units(value, precision)
        except Unreadable as error:
            raise BadField(self, wording.unreadable(error)) from None

    def needed_units(self, precision: int) -> int:
        units = self.units(precision)
        if units is None:
            raise empty(self)
        return units

    def positive(self, precision: int) -> int | None:
        units = self.units(precision)
        if units is not None and units <= 0:
            raise BadField(self, tr("must be above zero"))
        return units

    def within(self, precision: int, least: int, most: int) -> int | None:
        units = self.units(precision)
        if units is not None and not least <= units <= most:
            low, high = (formats.number(to_decimal(edge, precision)) for edge in (least, most))
            raise BadField(self, tr("must be from {least} to {most}", least=low, most=high))
        return units

    def needed_within(self, precision: int, least: int, most: int) -> int:
        self.within(precision, least, most)
        return self.needed_units(precision)

    def needed_whole(self) -> int:
        try:
            return parse_whole(needed_text(self))
        except Unreadable as error:
            raise BadField(self, wording.unreadable(error)) from None

    def set_value(self, value: Decimal | int | None) -> None:
        self.setText("" if value is None else formats.bare(value))

    def keyPressEvent(self, event: QKeyEvent, /) -> None:
        direction = {Qt.Key.Key_Up: 1, Qt.Key.Key_Down: -1}.get(Qt.Key(event.key()))
        if not (direction and self.step):
            super().keyPressEvent(event)
            return
        try:
            value = self.value()
            if value is not None:
                # To the next multiple of the step, even from between two.
                steps = value // self.step + (direction if direction > 0 or not value % self.step else 0)
                self.set_value(max(steps, Decimal(1)) * self.step)
        except (BadField, ArithmeticError):
            event.ignore()


class SideEdit(QLineEdit):
    """One key sets the side, under either layout. Russian initials will not do: both words start with П."""

    chosen = Signal()
    _KEYS = {**dict.fromkeys("b+и", Side.BUY), **dict.fromkeys("s-ы", Side.SELL)}

    def __init__(self, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self.side: Side | None = None
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.NoContextMenu)
        self.textEdited.connect(lambda: self.set_side(self.side))

    def set_side(self, side: Side | None) -> None:
        self.side = side
        self.setText(wording.name(side) if side else "")

    def keyPressEvent(self, event: QKeyEvent, /) -> None:
        if side := self._KEYS.get(event.text().lower()):
            self.set_side(side)
            self.chosen.emit()
        else:
            super().keyPressEvent(event)
