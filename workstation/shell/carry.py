"""Carrying what the user has keyed and chosen to a window that is built anew, in another language or look."""

from collections import Counter
from collections.abc import Iterator

from PySide6.QtCore import QItemSelectionModel, Qt
from PySide6.QtWidgets import (
    QAbstractButton,
    QAbstractItemView,
    QAbstractScrollArea,
    QAbstractSpinBox,
    QComboBox,
    QDateTimeEdit,
    QDoubleSpinBox,
    QLineEdit,
    QListWidget,
    QPlainTextEdit,
    QSlider,
    QSpinBox,
    QSplitter,
    QStackedWidget,
    QTabBar,
    QWidget,
)

from workstation.models.table import RecordModel
from workstation.widgets.fields import Message, SideEdit
from workstation.widgets.panel import Panel
from workstation.widgets.picker import Picker

# One choice may reset another, or offer it only then, so fields are copied until they all agree.
MOST_ROUNDS = 5
_WHOLE = QLineEdit, QComboBox, QAbstractSpinBox, QAbstractItemView, QPlainTextEdit, QTabBar

Twins = list[tuple[QWidget, QWidget]]


def carry_over(old: QWidget, new: QWidget) -> Twins:
    twins = list(_twins(old, new))
    _copy_fields(twins)
    for was, now in twins:
        if isinstance(was, Panel) and isinstance(now, Panel):
            now.take_over(was)
    _copy_fields(twins)
    for was, now in twins:
        if isinstance(was, Message) and isinstance(now, Message) and was.text() and not now.text():
            now.say(was.text(), was.property("tone") or "")
    return twins


def carry_view(twins: Twins) -> None:
    """Once the new widgets are laid out and their tables filtered."""
    for was, now in twins:
        if isinstance(was, QSplitter) and isinstance(now, QSplitter) and any(was.sizes()):
            now.setSizes(was.sizes())
        elif isinstance(was, QAbstractItemView) and isinstance(now, QAbstractItemView):
            _copy_selection(was, now)


def carry_focus(twins: Twins, focused: QWidget | None) -> None:
    for was, now in twins:
        if was is focused:
            now.window().activateWindow()
            now.setFocus()
            if isinstance(was, QLineEdit) and isinstance(now, QLineEdit):
                now.setCursorPosition(was.cursorPosition())
                if was.hasSelectedText():
                    now.setSelection(was.selectionStart(), was.selectionLength())


def _children(widget: QWidget) -> dict[tuple[type, str, int], QWidget]:
    """Each by its class, its name and its place among those like it."""
    if isinstance(widget, QStackedWidget | QSplitter):
        # Qt's own order of these changes as pages are raised.
        children = [widget.widget(place) for place in range(widget.count())]
    else:
        children = [*widget.findChildren(QWidget, options=Qt.FindChildOption.FindDirectChildrenOnly)]
    seen: Counter[tuple[type, str]] = Counter()
    found = {}
    for child in children:
        if child and not child.isWindow():
            kind = type(child), child.objectName()
            seen[kind] += 1
            found[*kind, seen[kind]] = child
    return found


def _twins(old: QWidget, new: QWidget) -> Iterator[tuple[QWidget, QWidget]]:
    yield old, new
    if not isinstance(old, _WHOLE):
        others = _children(new)
        for key, child in _children(old).items():
            if key in others:
                yield from _twins(child, others[key])


def _copy_fields(twins: Twins) -> None:
    for _ in range(MOST_ROUNDS):
        if not sum(_copy(was, now) for was, now in twins):
            return


def _copy(was: QWidget, now: QWidget) -> bool:
    """Whether there was anything to change."""
    if isinstance(was, Picker) and isinstance(now, Picker):
        if was.code == now.code and (was.code or was.text() == now.text()):
            return False
        now.set_code(was.code)
        if not now.code:
            now.setText(was.text())
    elif isinstance(was, SideEdit) and isinstance(now, SideEdit):
        if was.side is now.side:
            return False
        now.set_side(was.side)
    elif isinstance(was, QComboBox) and isinstance(now, QComboBox):
        row = was.currentIndex() if was.currentData() is None else now.findData(was.currentData())
        if was.isEditable() and was.currentText() not in (
            was.itemText(was.currentIndex()),
            now.currentText(),
        ):
            now.setEditText(was.currentText())
        elif row == now.currentIndex() or not 0 <= row < now.count():
            return False
        else:
            now.setCurrentIndex(row)
    else:
        name = _property_of(was)
        if not name or was.property(name) == now.property(name):
            return False
        now.setProperty(name, was.property(name))
    return True


def _property_of(widget: QWidget) -> str:
    """The one that holds what the user put in."""
    if isinstance(widget, QLineEdit | QPlainTextEdit):
        return "" if widget.isReadOnly() else "text" if isinstance(widget, QLineEdit) else "plainText"
    if isinstance(widget, QAbstractButton):
        return "checked" if widget.isCheckable() else ""
    if isinstance(widget, QSpinBox | QDoubleSpinBox | QSlider):
        return "value"
    names = {QDateTimeEdit: "dateTime", QTabBar: "currentIndex", QListWidget: "currentRow"}
    return next((name for kind, name in names.items() if isinstance(widget, kind)), "")


def _copy_selection(was: QAbstractItemView, now: QAbstractItemView) -> None:
    before, after, flag = was.model(), now.model(), QItemSelectionModel.SelectionFlag
    if isinstance(before, RecordModel) and isinstance(after, RecordModel):
        rows = [after.row_of(before.key(before.row_at(i.row()))) for i in was.selectionModel().selectedRows()]
        now.clearSelection()
        for index in (after.index(row, 0) for row in rows if row is not None):
            now.selectionModel().setCurrentIndex(index, flag.Select | flag.Rows)
        for bar in (QAbstractScrollArea.verticalScrollBar, QAbstractScrollArea.horizontalScrollBar):
            bar(now).setValue(bar(was).value())
