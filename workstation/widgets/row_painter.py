"""Paints a table's rows straight from its columns.

Qt's own painting calls into Python nine times for each cell, and so takes several times as long.
"""

from typing import Any

from PySide6.QtCore import QRect, Qt
from PySide6.QtGui import QPainter
from PySide6.QtWidgets import QTableView

from workstation.models.table import ColumnModel
from workstation.theme import colours

PADDING = 5
_LINE = int(Qt.AlignmentFlag.AlignVCenter) | int(Qt.TextFlag.TextSingleLine) | int(Qt.TextFlag.TextDontClip)
_ALIGNMENT = {False: _LINE | int(Qt.AlignmentFlag.AlignLeft), True: _LINE | int(Qt.AlignmentFlag.AlignRight)}


def paint_rows(painter: QPainter, view: QTableView, model: ColumnModel[Any], area: QRect) -> dict[int, int]:
    """Returns the width that each column needs whose figures did not fit."""
    needed: dict[int, int] = {}
    first, height = view.rowAt(area.top()), view.verticalHeader().defaultSectionSize()
    if first < 0:
        return needed
    spans = (
        (place, column, view.columnViewportPosition(place), view.columnWidth(place))
        for place, column in enumerate(model.columns)
    )
    shown = [
        (place, column, left + PADDING, width - 2 * PADDING)
        for place, column, left, width in spans
        if width and left <= area.right() and left + width > area.left()
    ]
    selection, metrics = view.selectionModel().selection(), view.fontMetrics()
    selected = [(part.top(), part.bottom()) for part in map(selection.at, range(selection.count()))]
    current, widest, pen = view.currentIndex().row() if view.hasFocus() else -1, metrics.maxWidth(), None
    tops = range(view.rowViewportPosition(first), area.bottom() + 1, height)
    for row, top in zip(range(first, model.size()), tops, strict=False):
        if any(start <= row <= end for start, end in selected):
            painter.fillRect(area.left(), top, area.width(), height, colours.selection)
        elif row % 2:
            painter.fillRect(area.left(), top, area.width(), height, colours.stripe)
        if row == current:
            painter.fillRect(0, top, 2, height, colours.accent)
        record = model.row_at(row)
        for place, column, left, width in shown:
            if text := column.text(record):
                if len(text) * widest > width:
                    # Never simply clipped: a number that lost its first digits would be another number.
                    whole, text = (
                        text,
                        metrics.elidedText(text, Qt.TextElideMode.ElideRight, width + PADDING // 2),
                    )
                    if column.numeric and text != whole:
                        needed[place] = max(
                            needed.get(place, 0), metrics.horizontalAdvance(whole) + 2 * PADDING
                        )
                colour = (column.colour and column.colour(record)) or colours.text
                if colour is not pen:
                    painter.setPen(pen := colour)
                painter.drawText(left, top, width, height, _ALIGNMENT[column.numeric], text)
    return needed
