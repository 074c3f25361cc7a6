"""The table view: dense rows, a choice of columns, copying and export."""

import itertools
import json
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from typing import Any, Generic, TypeVar

from PySide6.QtCore import QEvent, QItemSelectionModel, QModelIndex, QPoint, Qt, Signal
from PySide6.QtGui import QGuiApplication, QHelpEvent, QKeyEvent, QKeySequence, QPainter, QPaintEvent
from PySide6.QtWidgets import (
    QAbstractItemView,
    QHeaderView,
    QMenu,
    QPushButton,
    QTableView,
    QToolTip,
    QWidget,
)

from engine.common.spreadsheets import Cell
from workstation.i18n import tr
from workstation.keys import latin_key
from workstation.models.export import export, for_clipboard
from workstation.models.table import ColumnModel, RecordModel
from workstation.theme import colours
from workstation.widgets import dialogs
from workstation.widgets.fields import ENTER_KEYS
from workstation.widgets.fitting import Ruler, plain_tip
from workstation.widgets.row_painter import PADDING, deserves_room, paint_rows, room_in
from workstation.widgets.steady import SteadyRows
from workstation.widgets.timing import Throttle

T = TypeVar("T")
_MARGINS = 2 * PADDING + 2
_RETRY_MS = 100


class TableView(QTableView, Generic[T]):
    """A column grows to its heading and to the figures in view, and never shrinks by itself."""

    told = Signal(str)
    # The user asks to see what the filters hide.
    unfiltered = Signal()
    # Enter or a double click on a row.
    opened = Signal()

    def __init__(self, model: ColumnModel[T], parent: QWidget, placeholder: str = "") -> None:
        super().__init__(parent)
        self.source, self.placeholder = model, placeholder
        # Whether it is the user's filters that leave the table empty.
        self.filtered_out: Callable[[], bool] = lambda: False
        self._kept: list[Any] = []
        self._ruler = Ruler(self.font())
        self._grow = Throttle(self, 0, self._fit_columns)
        self.clear_filters = QPushButton(tr("Clear the filters"), self.viewport(), autoDefault=False)
        self.clear_filters.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.clear_filters.clicked.connect(self.unfiltered)
        self.clear_filters.hide()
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
        if isinstance(model, RecordModel):
            SteadyRows(self, model)

    def misfits(self) -> list[str]:
        """The headings and figures in view that are wider than their columns."""
        return [text for _, text in self._too_wide()]

    def empty_text(self) -> str:
        return tr("Nothing matches the search or the filters") if self.filtered_out() else self.placeholder

    def select_keys(self, keys: Iterable[Any]) -> None:
        """The keyboard goes on from the first of them."""
        source, selection, flag = self.source, self.selectionModel(), QItemSelectionModel.SelectionFlag
        found = map(source.row_of, keys) if isinstance(source, RecordModel) else ()
        rows = [row for row in found if row is not None]
        selection.clearSelection()
        for row in rows:
            selection.select(source.index(row, 0), flag.Select | flag.Rows)
        if rows:
            self.setAutoScroll(False)
            selection.setCurrentIndex(source.index(rows[0], max(0, self.columnAt(0))), flag.NoUpdate)
            self.setAutoScroll(True)

    def selected(self) -> list[T]:
        selection = self.selectionModel().selection()
        parts = map(selection.at, range(selection.count()))
        rows = {row for part in parts for row in range(part.top(), part.bottom() + 1)}
        return [self.source.row_at(row) for row in sorted(rows) if not self.source.is_leaving(row)]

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
        # One that is hidden as it came is left out, so that it appears when it has something to show.
        widths = {
            columns[position].title: round(self.columnWidth(position) / digit, 1)
            for position in order
            if not (columns[position].hidden and self.isColumnHidden(position))
        }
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
            for position in sorted({*range(1, header.count())} - {position for position, _ in known}):
                # Beside its usual neighbour, or it would be out of sight at the far end.
                now, neighbour = header.visualIndex(position), header.visualIndex(position - 1)
                header.moveSection(now, neighbour + (now > neighbour))
            order = Qt.SortOrder.DescendingOrder if saved["descending"] else Qt.SortOrder.AscendingOrder
            self.sortByColumn(positions[saved["by"]], order)

    def keyPressEvent(self, event: QKeyEvent, /) -> None:
        control = event.modifiers() & Qt.KeyboardModifier.ControlModifier
        if event.matches(QKeySequence.StandardKey.Copy) or (control and latin_key(event) == Qt.Key.Key_C):
            self.copy()
        elif event.key() in ENTER_KEYS:
            (self.unfiltered if self.clear_filters.isVisible() else self.opened).emit()
        else:
            super().keyPressEvent(event)

    def keyboardSearch(self, search: str, /) -> None:
        """A stray letter must not move the selection, nor scan a million rows."""

    def paintEvent(self, event: QPaintEvent, /) -> None:
        if self._ruler.font != self.font():
            self._ruler = Ruler(self.font())
        with QPainter(self.viewport()) as painter:
            fitted = paint_rows(painter, self, self.source, event.rect(), self._ruler)
            if not fitted or any(self._cut_headings()):
                self._grow.poke()
            self.clear_filters.setVisible(not self.source.size() and self.filtered_out())
            if not self.source.size():
                self._paint_empty(painter)

    def scrollContentsBy(self, dx: int, dy: int, /) -> None:
        super().scrollContentsBy(dx, dy)
        # Cells at the edges are painted to fit what is seen of them, so they cannot just be slid along.
        if dx:
            self.viewport().update()

    def viewportEvent(self, event: QEvent, /) -> bool:
        if event.type() is not QEvent.Type.ToolTip or not isinstance(event, QHelpEvent):
            return super().viewportEvent(event)
        index = self.indexAt(event.pos())
        text = index.data() or ""
        cut = text and self._ruler.width(text) > room_in(self, index.column())[1]
        QToolTip.showText(
            event.globalPos(), plain_tip(text) if cut else "", self.viewport(), self.visualRect(index)
        )
        return True

    def _paint_empty(self, painter: QPainter) -> None:
        area, button = self.viewport().rect().adjusted(12, 0, -12, 0), self.clear_filters
        flags = Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextWordWrap
        if button.isVisible():
            button.adjustSize()
            area.setBottom(area.bottom() - button.height() - 4)
            under = painter.boundingRect(area, flags, self.empty_text()).bottom() + 4
            button.move(area.center().x() - button.width() // 2, min(under, area.bottom() + 4))
        painter.setPen(colours.muted)
        painter.drawText(area, flags, self.empty_text())

    def _cut_headings(self) -> Iterator[tuple[int, str]]:
        for place, title in enumerate(self.source.titles):
            if 0 < self.columnWidth(place) < self._ruler.width(title) + _MARGINS:
                yield place, title

    def _too_wide(self) -> Iterator[tuple[int, str]]:
        yield from self._cut_headings()
        first, last = max(0, self.rowAt(0)), self.rowAt(self.viewport().height() - 1)
        records = [self.source.row_at(row) for row in range(first, last + 1 or self.source.size())]
        for place in self._shown():
            column, room = self.source.columns[place], self.columnWidth(place) - 2 * PADDING
            for text in map(column.text, records):
                if self._ruler.width(text) > room and deserves_room(column, text, room, self._ruler):
                    yield place, text

    def _fit_columns(self) -> None:
        # Not while a button is down: an edge may be being dragged, or a heading clicked.
        pressed = QGuiApplication.mouseButtons() != Qt.MouseButton.NoButton and self.underMouse()
        self._grow.setInterval(_RETRY_MS if pressed else 0)
        if pressed:
            self._grow.poke()
            return
        header, needed = self.horizontalHeader(), dict[int, int]()
        for place, text in self._too_wide():
            needed[place] = max(needed.get(place, 0), self._ruler.width(text) + _MARGINS)
        if needed:
            # The last column is as wide as what is left, but never narrower than it was last set.
            stretched = header.stretchLastSection()
            header.setStretchLastSection(False)
            for place, width in needed.items():
                header.setSectionResizeMode(place, QHeaderView.ResizeMode.Interactive)
                self.setColumnWidth(place, width)
            header.setStretchLastSection(stretched)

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
        self.select_keys(self._kept[:100])

    def _hold_still(self, parent: QModelIndex, first: int, last: int) -> None:
        """Rows that arrive above the view do not push what is being read out of it."""
        bar = self.verticalScrollBar()
        if first < bar.value():
            bar.setMaximum(bar.maximum() + last - first + 1)
            bar.setValue(bar.value() + last - first + 1)
