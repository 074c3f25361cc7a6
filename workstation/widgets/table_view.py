"""The table view: dense rows, a choice of columns, copying and export."""

import itertools
import json
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import partial
from typing import Any, Generic, TypeVar

from PySide6.QtCore import QItemSelectionModel, QModelIndex, QPoint, Qt, QTimer, Signal
from PySide6.QtGui import QGuiApplication, QKeyEvent, QKeySequence, QPainter, QPaintEvent
from PySide6.QtWidgets import QAbstractItemView, QHeaderView, QMenu, QTableView, QWidget

from engine.common.spreadsheets import Cell
from workstation.i18n import tr
from workstation.keys import latin_key
from workstation.models.export import export, for_clipboard
from workstation.models.table import ColumnModel, RecordModel
from workstation.theme import colours
from workstation.widgets import dialogs
from workstation.widgets.fields import ENTER_KEYS
from workstation.widgets.row_painter import paint_rows

T = TypeVar("T")


class TableView(QTableView, Generic[T]):
    told = Signal(str)
    # Enter or a double click on a row.
    opened = Signal()

    def __init__(self, model: ColumnModel[T], parent: QWidget, placeholder: str = "") -> None:
        super().__init__(parent)
        self.source, self.placeholder = model, placeholder
        self._kept: list[Any] = []
        model.setParent(self)
        self.setModel(model)
        # With single selection, Qt would select the neighbour when the selected row goes.
        self.setSelectionMode(QAbstractItemView.SelectionMode.ExtendedSelection)
        self.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        self.setHorizontalScrollMode(QAbstractItemView.ScrollMode.ScrollPerPixel)
        self.setFrameShape(QTableView.Shape.NoFrame)
        self.setShowGrid(False)
        self.setTabKeyNavigation(False)
        metrics, rows, header = self.fontMetrics(), self.verticalHeader(), self.horizontalHeader()
        rows.hide()
        rows.setSectionResizeMode(QHeaderView.ResizeMode.Fixed)
        rows.setMinimumSectionSize(1)
        rows.setDefaultSectionSize(metrics.height() + 4)
        header.setHighlightSections(False)
        header.setStretchLastSection(True)
        header.setSectionsMovable(True)
        for position, column in enumerate(model.columns):
            widest = max(
                metrics.horizontalAdvance("0" * column.chars), metrics.horizontalAdvance(tr(column.title))
            )
            self.setColumnWidth(position, widest + 14)
            self.setColumnHidden(position, column.hidden)
        for widget in (self, header):
            widget.setContextMenuPolicy(Qt.ContextMenuPolicy.CustomContextMenu)
            widget.customContextMenuRequested.connect(self._show_menu)
        self.doubleClicked.connect(self.opened)
        model.modelAboutToBeReset.connect(self._keep_selection)
        model.modelReset.connect(self._restore_selection)
        model.rowsInserted.connect(self._hold_still)

    def _widen(self, place: int, width: int) -> None:
        """As for the long numbers that orders and trades get after a restore."""
        header = self.horizontalHeader()
        if width > self.columnWidth(place) > 0:
            # The last column is as wide as what is left, but never narrower than it was last set.
            header.setStretchLastSection(False)
            self.setColumnWidth(place, width)
            header.setStretchLastSection(True)

    def selected(self) -> list[T]:
        selection = self.selectionModel().selection()
        parts = map(selection.at, range(selection.count()))
        rows = {row for part in parts for row in range(part.top(), part.bottom() + 1)}
        return [self.source.row_at(row) for row in sorted(rows)]

    def copy(self) -> None:
        QGuiApplication.clipboard().setText(for_clipboard(self._lines(self.selected() or self.source.rows())))

    def export(self, suffix: str) -> None:
        lines = self._lines(self.source.rows())
        dialogs.save(self, f"birzha{suffix}", lambda path: export(path, lines), self.told.emit)

    def menu(self) -> QMenu:
        menu = QMenu(self)
        menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        menu.addActions(self.actions())
        menu.addSeparator()
        menu.addAction(tr("Copy"), self.copy)
        menu.addAction(tr("Export to CSV…"), lambda: self.export(".csv"))
        menu.addAction(tr("Export to Excel…"), lambda: self.export(".xlsx"))
        choice, shown = menu.addMenu(tr("Columns")), self._shown()
        for position, column in enumerate(self.source.columns):
            action = choice.addAction(tr(column.title))
            action.setCheckable(True)
            action.setChecked(position in shown)
            action.setEnabled(shown != [position])
            action.toggled.connect(lambda on, position=position: self.setColumnHidden(position, not on))
        return menu

    def arrangement(self) -> str:
        """Columns by title, so that one added in a later release does not upset the rest."""
        header, columns = self.horizontalHeader(), self.source.columns
        digit = self.fontMetrics().horizontalAdvance("0")
        order = sorted(range(len(columns)), key=header.visualIndex)
        widths = {columns[position].title: round(self.columnWidth(position) / digit, 1) for position in order}
        last = columns[self._shown()[-1]]
        # The last column's width is only what was left over.
        widths[last.title] = last.chars + 2
        sorting = header.sortIndicatorSection(), header.sortIndicatorOrder() is Qt.SortOrder.DescendingOrder
        by = columns[sorting[0]].title if self.isSortingEnabled() else ""
        return json.dumps({"widths": widths, "by": by, "descending": sorting[1]})

    def arrange(self, arrangement: str) -> None:
        header, digit = self.horizontalHeader(), self.fontMetrics().horizontalAdvance("0")
        positions = {column.title: position for position, column in enumerate(self.source.columns)}
        with suppress(ValueError, LookupError, TypeError, AttributeError, OverflowError):
            saved = json.loads(arrangement)
            known = [
                (positions[title], width) for title, width in saved["widths"].items() if title in positions
            ]
            for place, (position, width) in enumerate(known):
                header.moveSection(header.visualIndex(position), place)
                self.setColumnHidden(position, not width)
                if width:
                    self.setColumnWidth(position, round(width * digit))
            order = Qt.SortOrder.DescendingOrder if saved["descending"] else Qt.SortOrder.AscendingOrder
            self.sortByColumn(positions[saved["by"]], order)

    def keyPressEvent(self, event: QKeyEvent, /) -> None:
        control = event.modifiers() & Qt.KeyboardModifier.ControlModifier
        if event.matches(QKeySequence.StandardKey.Copy) or (control and latin_key(event) == Qt.Key.Key_C):
            self.copy()
        elif event.key() in ENTER_KEYS:
            self.opened.emit()
        else:
            super().keyPressEvent(event)

    def keyboardSearch(self, search: str, /) -> None:
        """A stray letter must not move the selection, nor scan a million rows."""

    def paintEvent(self, event: QPaintEvent, /) -> None:
        with QPainter(self.viewport()) as painter:
            for place, width in paint_rows(painter, self, self.source, event.rect()).items():
                QTimer.singleShot(0, self, partial(self._widen, place, width))
            if not self.source.size():
                painter.setPen(colours.muted)
                flags = Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextWordWrap
                painter.drawText(self.viewport().rect().adjusted(12, 0, -12, 0), flags, self.placeholder)

    def _shown(self) -> list[int]:
        visible = (
            position for position in range(len(self.source.columns)) if not self.isColumnHidden(position)
        )
        return sorted(visible, key=self.horizontalHeader().visualIndex)

    def _lines(self, rows: Iterable[T]) -> Iterator[list[Cell]]:
        columns = [self.source.columns[position] for position in self._shown()]
        heading: list[Cell] = [tr(column.title) for column in columns]
        return itertools.chain([heading], ([column.cell(row) for column in columns] for row in rows))

    def _show_menu(self, point: QPoint) -> None:
        self.menu().popup(self.viewport().mapToGlobal(point))

    def _keep_selection(self) -> None:
        self._kept = (
            list(map(self.source.key, self.selected())) if isinstance(self.source, RecordModel) else []
        )

    def _restore_selection(self) -> None:
        flags = QItemSelectionModel.SelectionFlag.Select | QItemSelectionModel.SelectionFlag.Rows
        for key in self._kept[:100]:
            if isinstance(self.source, RecordModel) and (row := self.source.row_of(key)) is not None:
                self.selectionModel().select(self.source.index(row, 0), flags)

    def _hold_still(self, parent: QModelIndex, first: int, last: int) -> None:
        """Rows that arrive above the view do not push what is being read out of it."""
        bar = self.verticalScrollBar()
        if first < bar.value():
            bar.setMaximum(bar.maximum() + last - first + 1)
            bar.setValue(bar.value() + last - first + 1)
