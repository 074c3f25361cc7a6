"""What the classic depth and the ladder share: a painted grid of prices, and a panel round it."""

from collections.abc import Sequence
from itertools import accumulate

from PySide6.QtCore import QRect, Qt
from PySide6.QtGui import QColor, QPainter, QPaintEvent, QWheelEvent
from PySide6.QtWidgets import QComboBox, QWidget

from engine.protocol.instrument import Instrument
from engine.protocol.quotes import Depth, Quote
from engine.protocol.terms import Side
from engine.protocol.trading import Market, Order
from workstation import formats
from workstation.context import Context
from workstation.i18n import tr
from workstation.models.levels import GROUPS, Levels
from workstation.session import Batch
from workstation.theme import colours, faded
from workstation.widgets.fields import choose, fill_combo
from workstation.widgets.panel import InstrumentPanel
from workstation.widgets.timing import Throttle

CENTRE = Qt.AlignmentFlag.AlignCenter
RIGHT = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
REFRESH_MS = 50
_WHEEL_ROW = 40


class BookView(QWidget):
    """Row 0 is the first under the headings."""

    def __init__(self, parent: QWidget, columns: Sequence[tuple[str, int]]) -> None:
        super().__init__(parent)
        self._columns = columns
        self._edges: list[int] = []
        self._wheel = 0
        self.instrument: Instrument | None = None
        self.levels: Levels | None = None
        self.step = 1
        self.row_height = self.fontMetrics().height() + 4
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.setMinimumSize(180, 5 * self.row_height)

    @property
    def rows(self) -> int:
        return self.height() // self.row_height - 1

    def restart(self) -> None:
        """The instrument or the step has changed."""

    def refreshed(self) -> None:
        self.update()

    def scroll_rows(self, rows: int) -> None:
        raise NotImplementedError

    def draw(self, painter: QPainter, instrument: Instrument, levels: Levels) -> None:
        raise NotImplementedError

    def cell(self, row: int, column: int) -> QRect:
        if not self._edges or self._edges[-1] != self.width():
            shares = list(accumulate((share for _, share in self._columns), initial=0))
            self._edges = [self.width() * share // shares[-1] for share in shares]
        left, right = self._edges[column : column + 2]
        return QRect(left, (row + 1) * self.row_height, right - left, self.row_height)

    def line(self, row: int) -> QRect:
        return QRect(0, (row + 1) * self.row_height, self.width(), self.row_height)

    def row_at(self, y: float) -> int:
        return int(y) // self.row_height - 1

    def column_at(self, x: float) -> int:
        return next((c for c in range(len(self._columns)) if x <= self.cell(0, c).right()), -1)

    def write(self, painter: QPainter, row: int, column: int, text: str, colour: QColor) -> None:
        painter.setPen(colour)
        painter.drawText(self.cell(row, column).adjusted(0, 0, -4, 0), RIGHT, text)

    def size_bar(self, painter: QPainter, row: int, column: int, side: Side, lots: int, most: int) -> None:
        """It grows away from the price."""
        bar = self.cell(row, column).adjusted(0, 1, 0, -1)
        width = max(2, bar.width() * lots // most)
        if side is Side.BUY:
            bar.setLeft(bar.right() - width)
        else:
            bar.setWidth(width)
        painter.fillRect(bar, faded(colours.of(side), 70))
        self.write(painter, row, column, formats.number(lots), colours.text)

    def own_mark(self, painter: QPainter, row: int, column: int, text: str) -> None:
        painter.fillRect(self.cell(row, column).adjusted(1, 1, -1, -1), colours.accent)
        painter.setPen(colours.base)
        painter.drawText(self.cell(row, column), CENTRE, text)

    def wheelEvent(self, event: QWheelEvent, /) -> None:
        rows, self._wheel = divmod(self._wheel + event.angleDelta().y(), _WHEEL_ROW)
        self.scroll_rows(rows)
        self.update()

    def paintEvent(self, event: QPaintEvent, /) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), colours.base)
            painter.fillRect(self.line(-1), colours.control)
            for column, (title, _) in enumerate(self._columns):
                self.write(painter, -1, column, title, colours.muted)
            if self.instrument and self.levels:
                self.draw(painter, self.instrument, self.levels)
            else:
                painter.drawText(self.rect(), CENTRE, tr("Choose an instrument"))


class BookPanel(InstrumentPanel):
    """`participant` is the one whose orders are marked."""

    view: BookView

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.participant = self.mirror.user.participant
        self.group = QComboBox(self)
        self.group.setToolTip(tr("Ticks in a row"))
        fill_combo(self.group, [(ticks, f"×{ticks}") for ticks in GROUPS])
        self.group.currentIndexChanged.connect(self.show_instrument)
        self.bar.insertWidget(1, self.group)
        self._refresh = Throttle(self, REFRESH_MS, self.refresh)

    def set_view(self, view: BookView) -> None:
        self.view = view
        self.column.addWidget(view, 1)
        self.setFocusProxy(view)

    def show_instrument(self) -> None:
        step = self.group.currentData() * (self.instrument.tick if self.instrument else 1)
        # After a reconnection nothing of this has changed, and the view stays where it was.
        if (self.view.instrument, self.view.step) != (self.instrument, step):
            self.view.instrument, self.view.step = self.instrument, step
            self.view.restart()
        self.refresh()

    def absorb(self, batch: Batch) -> None:
        if batch.has(Instrument):
            self.show_instrument()
        elif batch.has(Depth, Order, Market, Quote):
            self._refresh.poke()

    def refresh(self) -> None:
        if self.isVisible():
            self.view.levels = Levels(self.mirror, self.ticker, self.view.step, self.participant)
            self.view.refreshed()

    def came_into_view(self) -> None:
        self.refresh()

    def options(self) -> dict[str, str]:
        return super().options() | {"group": str(self.group.currentData())}

    def restore(self, options: dict[str, str]) -> None:
        super().restore(options)
        choose(self.group, next((ticks for ticks in GROUPS if str(ticks) == options.get("group")), 1))
