"""The check that follows every step: each window is on the screen, and no figure or label is clipped."""

import itertools
import re

from PySide6.QtCore import QPoint, QRectF, Qt
from PySide6.QtWidgets import (
    QAbstractButton,
    QAbstractItemView,
    QAbstractScrollArea,
    QApplication,
    QComboBox,
    QDockWidget,
    QGroupBox,
    QHeaderView,
    QLabel,
    QLineEdit,
    QMenu,
    QMenuBar,
    QTabBar,
    QWidget,
)

from tests.journeys.ink import ink_of

# Glyphs overhang their advance by about so many pixels.
SLACK = 1.5
ELLIPSIS = "…"
_FIGURE = re.compile(r"[-−+#]?\d[\d\s.,:/#%₽-]*")
_NUMBER = re.compile(r"\d(?:[\xa0\u202f.,]?\d)*")
_NOT_CHECKED = Qt.WindowType.ToolTip


def windows():
    return [w for w in QApplication.topLevelWidgets() if w.isVisible() and w.windowType() != _NOT_CHECKED]


def shown_in(widget):
    """It and all within it. Qt puts a dock behind another's tab by moving it far to the upper left."""
    if not (isinstance(widget, QDockWidget) and not widget.isWindow() and widget.geometry().right() < 0):
        yield widget
        for child in widget.children():
            if isinstance(child, QWidget) and child.isVisible() and not child.isWindow():
                yield from shown_in(child)


def lineage(widget):
    """From the widget up to its window."""
    yield widget
    if not widget.isWindow():
        yield from lineage(widget.parentWidget())


def name_of(widget):
    """Like `TraderWindow Dock#ticket Ticket NumberEdit#price`. A widget with no name has its attribute's."""
    parts = []
    for each in lineage(widget):
        held_as = (key for owner in lineage(each) for key, value in vars(owner).items() if value is each)
        name = each.objectName() or next(held_as, "")
        if not view_of(each):
            parts.append(f"{type(each).__name__}#{name}" if name else type(each).__name__)
    return " ".join(reversed(parts))


def view_of(widget):
    """The table or scroll area, if this is its viewport."""
    parent = widget.parentWidget()
    return parent if isinstance(parent, QAbstractScrollArea) and parent.viewport() is widget else None


def faults():
    found = []
    for window in windows():
        # Qt keeps an empty frame if it asked before the window manager had sized one.
        frame, screen = window.frameGeometry() | window.geometry(), window.screen().geometry()
        # At a scale of 2 a frame of an odd height is rounded up.
        if not screen.adjusted(-1, -1, 1, 1).contains(frame):
            found.append(f"{name_of(window)}: {frame.getRect()} is off the screen {screen.size().toTuple()}")
        for widget in shown_in(window):
            found += [f"{name_of(widget)}: {trouble}" for trouble in _clipped(widget, ink_of(widget))]
    return found


def _clipped(widget, lines):
    for line in lines:
        if trouble := _elided(widget, line) or _cut(widget, line):
            yield f"«{line.text}» {trouble}"
    for one, other in itertools.combinations(lines, 2):
        if one.box.intersects(other.box) and one.text != other.text:
            common = one.box & one.clip & other.box & other.clip
            if min(common.width(), common.height()) > SLACK:
                yield f"«{one.text}» is drawn over «{other.text}»"
    if isinstance(widget, QLabel) and widget.textFormat() == Qt.TextFormat.PlainText:
        # Qt does not draw the lines that there is no room for.
        drawn = "".join(line.text for line in lines)
        if len(_letters(drawn)) < len(_letters(widget.text())):
            yield f"«{widget.text()}» shows only «{drawn}»"
    elif isinstance(widget, QLineEdit) and not lines and (wording := "".join(_wording(widget))):
        yield f"«{wording}» does not show at all"


def _letters(text):
    return re.sub(r"\W", "", text)


def _elided(widget, line):
    if "##" in line.text:
        return "stands for a figure"
    kept, dots, _ = line.text.partition(ELLIPSIS)
    if not dots:
        return None
    view = view_of(widget)
    if isinstance(view, QAbstractItemView) and not isinstance(view, QHeaderView):
        whole = str(view.indexAt(line.box.center().toPoint()).data() or "")
        if _at_the_edge(view, line) and not kept.strip():
            return None
        # Words in a cell may end in an ellipsis, but no number may.
        splits = any(number.start() < len(kept) < number.end() for number in _NUMBER.finditer(whole))
        return f"stands for «{whole}»" if splits or _FIGURE.fullmatch(whole) else None
    wording = _wording(widget)
    if wording is None:
        return "is elided" if re.search(rf"^{ELLIPSIS}|\d\W?{ELLIPSIS}|{ELLIPSIS}\d", line.text) else None
    return None if any(line.text.strip() in text.replace("&", "") for text in wording) else "is elided"


def _at_the_edge(view, line):
    cell = view.visualRect(view.indexAt(line.box.center().toPoint()))
    return cell.left() < 0 or cell.right() > view.viewport().width()


def _wording(widget):
    """What a standard widget has been given to show, which may have an ellipsis of its own."""
    if isinstance(header := view_of(widget), QHeaderView):
        return [str(header.model().headerData(n, header.orientation())) for n in range(header.count())]
    if isinstance(widget, QLineEdit):
        return [widget.text(), widget.placeholderText()]
    if isinstance(widget, QLabel | QAbstractButton):
        return [widget.text()]
    if isinstance(widget, QTabBar):
        return [widget.tabText(n) for n in range(widget.count())]
    if isinstance(widget, QComboBox):
        return [widget.currentText(), widget.placeholderText()]
    if isinstance(widget, QMenu | QMenuBar):
        return [action.text() for action in widget.actions()]
    if isinstance(widget, QDockWidget):
        return [widget.windowTitle()]
    return [widget.title()] if isinstance(widget, QGroupBox) else None


def _cut(widget, line):
    ink = line.box.adjusted(
        SLACK, min(SLACK, line.box.height() / 3), -SLACK, -min(SLACK, line.box.height() / 3)
    )
    is_figure = bool(_FIGURE.fullmatch(line.text.strip()))
    if isinstance(widget, QLineEdit) and widget.text() and not is_figure:
        # Long words scroll within their field.
        ink.setLeft(line.clip.center().x())
        ink.setWidth(1)
    if isinstance(widget, QTabBar) and _scrolls(widget):
        ink &= line.clip & QRectF(widget.rect())
    edges = [(widget, line.clip)]
    edges += [
        (each, QRectF(each.rect().translated(-widget.mapTo(each, QPoint())))) for each in lineage(widget)
    ]
    for owner, room in edges:
        if view := view_of(owner):
            ink = _scrolled(ink, view, owner, widget, is_figure)
        if ink.isEmpty():
            return None
        if not room.contains(ink):
            return "is cut" if owner is widget else f"is cut by the edge of {type(owner).__name__}"
    return None


def _scrolls(tabs):
    return any(arrow.isVisible() for arrow in tabs.findChildren(QAbstractButton, "ScrollRightButton"))


def _scrolled(ink, view, viewport, widget, is_figure):
    """Less what the user can scroll to. Half of a figure would pass for the whole, and so still counts."""
    room, ink = QRectF(viewport.rect().translated(-widget.mapTo(viewport, QPoint()))), QRectF(ink)
    if isinstance(view, QHeaderView):
        view = view.parentWidget()
    if view.verticalScrollBar().maximum():
        ink.setTop(max(ink.top(), room.top()))
        ink.setBottom(min(ink.bottom(), room.bottom()))
    in_part = ink.left() < room.right() and ink.right() > room.left()
    if view.horizontalScrollBar().maximum() and not (is_figure and in_part):
        ink.setLeft(max(ink.left(), room.left()))
        ink.setRight(min(ink.right(), room.right()))
    return ink
