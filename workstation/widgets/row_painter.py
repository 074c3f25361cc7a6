"""Paints a table's rows straight from its columns.

Qt's own painting calls into Python nine times for each cell, and so takes several times as long.
"""

from typing import Any

from PySide6.QtCore import QRect, Qt
from PySide6.QtGui import QPainter
from PySide6.QtWidgets import QTableView

from workstation.models.columns import Column
from workstation.models.table import ColumnModel
from workstation.theme import colours
from workstation.widgets.fitting import ELLIPSIS, Ruler, is_figure

PADDING = 5
_TERM_CHARS = 18
_LINE = int(Qt.AlignmentFlag.AlignVCenter) | int(Qt.TextFlag.TextSingleLine) | int(Qt.TextFlag.TextDontClip)
_ALIGNMENT = {False: _LINE | int(Qt.AlignmentFlag.AlignLeft), True: _LINE | int(Qt.AlignmentFlag.AlignRight)}


def must_be_whole(column: Column[Any], text: str) -> bool:
    return column.numeric or is_figure(text)


def deserves_room(column: Column[Any], text: str, width: int, ruler: Ruler) -> bool:
    """A figure does. So does a short term, such as a state, unless the user has narrowed its column."""
    if must_be_whole(column, text):
        return True
    return len(text) <= min(_TERM_CHARS, 2 * column.chars) and width >= ruler.width("0" * column.chars)


def room_in(view: QTableView, place: int) -> tuple[int, int]:
    """The left edge and width of a column's text, less what is scrolled out of view."""
    left = view.columnViewportPosition(place)
    start = max(left + PADDING, 1)
    return start, min(left + view.columnWidth(place) - PADDING, view.viewport().width() - 1) - start


def paint_rows(
    painter: QPainter, view: QTableView, model: ColumnModel[Any], area: QRect, ruler: Ruler
) -> bool:
    """Returns whether all that deserves room had it."""
    first, height, fitted = view.rowAt(area.top()), view.verticalHeader().defaultSectionSize(), True
    if first < 0:
        return fitted
    spans = (
        (column, *room_in(view, place), view.columnWidth(place) - 2 * PADDING)
        for place, column in enumerate(model.columns)
        if not view.isColumnHidden(place)
    )
    # In less than this even an ellipsis would run into the figure beside it.
    least = ruler.width(ELLIPSIS) - PADDING // 2
    shown = [
        (column, left, room, width)
        for column, left, room, width in spans
        if room >= least and left <= area.right() and left + room >= area.left()
    ]
    selection = view.selectionModel().selection()
    selected = [(part.top(), part.bottom()) for part in map(selection.at, range(selection.count()))]
    current, pen = view.currentIndex().row() if view.hasFocus() else -1, None
    tops = range(view.rowViewportPosition(first), area.bottom() + 1, height)
    for row, top in zip(range(first, model.size()), tops, strict=False):
        if any(start <= row <= end for start, end in selected):
            painter.fillRect(area.left(), top, area.width(), height, colours.selection)
        elif row % 2:
            painter.fillRect(area.left(), top, area.width(), height, colours.stripe)
        if row == current:
            painter.fillRect(0, top, 2, height, colours.accent)
        record, leaving = model.row_at(row), model.is_leaving(row)
        for column, left, room, width in shown:
            if text := column.text(record):
                if (needed := ruler.width(text)) > room:
                    fitted = fitted and (needed <= width or not deserves_room(column, text, width, ruler))
                    text = (
                        ELLIPSIS if must_be_whole(column, text) else ruler.elided(text, room + PADDING // 2)
                    )
                colour = (
                    colours.muted if leaving else (column.colour and column.colour(record)) or colours.text
                )
                if colour is not pen:
                    painter.setPen(pen := colour)
                painter.drawText(left, top, room, height, _ALIGNMENT[column.numeric], text)
        if leaving:
            painter.fillRect(area.left(), top + height // 2, area.width(), 1, colours.muted)
    return fitted
