"""What the classic depth and the ladder share: a painted grid of prices, and a panel round it."""

from collections.abc import Sequence

from PySide6.QtCore import QEvent, QRect, Qt
from PySide6.QtGui import QColor, QCursor, QGuiApplication, QHelpEvent, QPainter, QPaintEvent, QWheelEvent
from PySide6.QtWidgets import QComboBox, QToolTip, QWidget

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
from workstation.widgets.book_columns import BookColumns, Layout
from workstation.widgets.fields import choose, fill_combo
from workstation.widgets.fitting import plain_tip
from workstation.widgets.panel import InstrumentPanel
from workstation.widgets.timing import Throttle

CENTRE = Qt.AlignmentFlag.AlignCenter
RIGHT = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
PRICE = 2
NO_ROOM = "###"
REFRESH_MS = 50
_WHEEL_ROW = 40


class BookView(QWidget):
    """Row 0 is the first under the headings. `columns` are titles and usual shares of the width.

    The `spare` column is the first thing to go when room is short.
    """

    def __init__(self, parent: QWidget, columns: Sequence[tuple[str, int]], spare: int | None = None) -> None:
        super().__init__(parent)
        self._titles, self._spare = [title for title, _ in columns], spare
        self._columns = BookColumns(
            [share for _, share in columns], PRICE, self.font(), self.devicePixelRatio()
        )
        self._layout = self._columns.lay_out(self.width())
        # Whether the columns have been laid out for this instrument's prices, and so may be aimed at.
        self._settled = False
        # What the last painting left out, by (row, column), and the figures that it had no room for.
        self._left_out: dict[tuple[int, int], str] = {}
        self._misfits: list[str] = []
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
        self._columns.forget()
        self._settled = False

    def misfits(self) -> list[str]:
        """The figures and headings for which there is no room even in the smallest type."""
        return list(self._misfits)

    def tip(self, row: int, column: int) -> list[str]:
        return [
            text
            for (at, place), text in self._left_out.items()
            if at == row and place in (column, self._spare, -1)
        ]

    def refreshed(self) -> None:
        self.update()

    def scroll_rows(self, rows: int) -> None:
        raise NotImplementedError

    def draw(self, painter: QPainter, instrument: Instrument, levels: Levels) -> None:
        raise NotImplementedError

    def cell(self, row: int, column: int) -> QRect:
        left, right = self._layout.edges[column : column + 2]
        return QRect(left, (row + 1) * self.row_height, right - left, self.row_height)

    def line(self, row: int) -> QRect:
        return QRect(0, (row + 1) * self.row_height, self.width(), self.row_height)

    def row_at(self, y: float) -> int:
        return int(y) // self.row_height - 1

    def column_at(self, x: float) -> int:
        return self._layout.column_at(x)

    def write(
        self,
        painter: QPainter,
        row: int,
        column: int,
        text: str,
        colour: QColor,
        short: str | None = None,
        align: Qt.AlignmentFlag = RIGHT,
    ) -> None:
        """`short` is what cannot be done without, if that is less than the whole text."""
        short = "" if column == self._spare else text if short is None else short
        self._columns.note(column, text, short)
        cell, shown = self.cell(row, column).adjusted(2, 0, -3, 0), short if self._layout.compact else text
        font = self._columns.font_for(shown, cell.width(), self._layout)
        if font is None and short:
            shown, font = short, self._columns.font_for(short, cell.width(), self._layout)
        if font is None and shown:
            self._misfits.append(shown)
            shown = NO_ROOM
        if shown != text:
            self._left_out[row, column] = text if row < 0 else f"{self._titles[column]}: {text}"
        painter.setFont(font or self._columns.smallest.font)
        painter.setPen(colour)
        painter.drawText(cell, align if shown == NO_ROOM else align | Qt.TextFlag.TextDontClip, shown)

    def write_across(self, painter: QPainter, row: int, text: str, colour: QColor) -> None:
        font = self._columns.font_for(text, self.width() - 4, self._layout)
        if font is None:
            self._left_out[row, -1] = text
            font, text = self._columns.smallest.font, self._columns.smallest.elided(text, self.width() - 4)
        painter.setFont(font)
        painter.setPen(colour)
        painter.drawText(self.line(row), CENTRE, text)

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

    def own_mark(self, painter: QPainter, row: int, column: int, text: str, short: str | None = None) -> None:
        painter.fillRect(self.cell(row, column).adjusted(1, 1, -1, -1), colours.accent)
        self.write(painter, row, column, text, colours.base, short, CENTRE)

    def wheelEvent(self, event: QWheelEvent, /) -> None:
        rows, self._wheel = divmod(self._wheel + event.angleDelta().y(), _WHEEL_ROW)
        self.scroll_rows(rows)
        self.update()

    def event(self, event: QEvent, /) -> bool:
        if isinstance(event, QHelpEvent):
            lines = self.tip(self.row_at(event.y()), self.column_at(event.x()))
            QToolTip.showText(event.globalPos(), plain_tip("\n".join(lines)) if lines else "", self)
            return True
        if event.type() is QEvent.Type.Leave:
            self.update()
        return super().event(event)

    def paintEvent(self, event: QPaintEvent, /) -> None:
        with QPainter(self) as painter:
            self._paint(painter)
            wanted = self._columns.lay_out(self.width())
            if wanted != self._layout and self._may_take(wanted):
                self._layout = wanted
                self._paint(painter)
                if event.rect() != self.rect():
                    self.update()
        self._settled = bool(self.levels and any(self.levels.lots.values())) or self._settled

    def _may_take(self, wanted: Layout) -> bool:
        """Under the pointer, columns move only to save a figure, and never so that it points at another."""
        if not (self._settled and self.underMouse()) or wanted.edges[-1] != self._layout.edges[-1]:
            return True
        x = self.mapFromGlobal(QCursor.pos()).x()
        idle = QGuiApplication.mouseButtons() == Qt.MouseButton.NoButton
        return idle and bool(self._misfits) and wanted.column_at(x) == self.column_at(x)

    def _paint(self, painter: QPainter) -> None:
        self._left_out, self._misfits = {}, []
        painter.fillRect(self.rect(), colours.base)
        painter.fillRect(self.line(-1), colours.control)
        for column, title in enumerate(self._titles):
            self.write(painter, -1, column, title, colours.muted)
        if self.instrument and self.levels:
            self.draw(painter, self.instrument, self.levels)
        else:
            self.write_across(painter, self.rows // 2, tr("Choose an instrument"), colours.muted)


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
        # After a reconnection or a change in the instrument's terms, the view stays where it was.
        shown = self.view.instrument and self.view.instrument.ticker, self.view.step
        self.view.instrument, self.view.step = self.instrument, step
        if shown != (self.instrument and self.ticker, step):
            self.view.levels = None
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
