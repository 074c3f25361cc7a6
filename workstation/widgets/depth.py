"""The classic depth (стакан): asks above, bids below, and the spread always in the middle."""

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QKeyEvent, QMouseEvent, QPainter
from PySide6.QtWidgets import QWidget

from engine.protocol.instrument import Instrument
from engine.protocol.terms import Side
from workstation import formats, wording
from workstation.context import Context
from workstation.i18n import tr
from workstation.models.levels import Levels
from workstation.theme import colours
from workstation.widgets.book_view import PRICE, BookPanel, BookView
from workstation.widgets.fields import ENTER_KEYS

_LOTS, _MINE = {Side.BUY: 1, Side.SELL: 3}, {Side.BUY: 0, Side.SELL: 4}


def middle_text(instrument: Instrument, levels: Levels) -> str:
    quote, bid, ask = levels.quote, levels.best(Side.BUY), levels.best(Side.SELL)
    if levels.call and quote.indicative:
        figures = {
            "price": formats.price(instrument, quote.indicative),
            "lots": formats.number(quote.indicative_lots),
        }
        return tr("Auction: {lots} would trade at {price}", **figures)
    if levels.call:
        return tr("Auction: nothing would trade yet")
    for side, lots in levels.market_lots.items():
        if lots:
            return tr("{side} at the market: {lots}", side=wording.name(side), lots=formats.number(lots))
    if bid and ask:
        return tr("Spread {size}", size=formats.price(instrument, ask - bid))
    return "" if bid or ask else tr("No orders")


class DepthView(BookView):
    # The side that would trade with the chosen level, and its price.
    chosen = Signal(object, object)

    def __init__(self, parent: QWidget) -> None:
        super().__init__(
            parent, [(tr("Mine"), 3), (tr("Bid"), 5), (tr("Price"), 5), (tr("Ask"), 5), (tr("Mine"), 3)]
        )
        self._shift = 0
        # In levels from the spread: 1 is the best bid and -1 the best ask.
        self._cursor = -1

    @property
    def spread_row(self) -> int:
        return (self.rows - 2) // 2 + self._shift

    def restart(self) -> None:
        super().restart()
        self._shift, self._cursor = 0, -1

    def scroll_rows(self, rows: int) -> None:
        if self.levels:
            half = (self.rows - 2) // 2
            hidden = {side: max(0, len(self.levels.lots[side]) - half) for side in Side}
            self._shift = max(-hidden[Side.BUY], min(self._shift + rows, hidden[Side.SELL]))

    def shown(self) -> dict[int, tuple[Side, int, int]]:
        """(side, price, lots) by row. The last row is left for the totals."""
        rows = {}
        for side, direction in ((Side.BUY, 1), (Side.SELL, -1)):
            for distance, (price, lots) in enumerate(
                self.levels.lots[side].items() if self.levels else (), start=1
            ):
                if 0 <= (row := self.spread_row + direction * distance) < self.rows - 1:
                    rows[row] = side, price, lots
        return rows

    def draw(self, painter: QPainter, instrument: Instrument, levels: Levels) -> None:
        shown = self.shown()
        most = max((lots for _, _, lots in shown.values()), default=1)
        if self.hasFocus() and self.spread_row + self._cursor in shown:
            painter.fillRect(self.line(self.spread_row + self._cursor), colours.selection)
        for row, (side, price, lots) in shown.items():
            self.size_bar(painter, row, _LOTS[side], side, lots, most)
            self.write(painter, row, PRICE, formats.price(instrument, price), colours.of(side))
            if own := levels.own_lots(side, price):
                self.own_mark(painter, row, _MINE[side], formats.number(own))
        if 0 <= self.spread_row < self.rows - 1:
            painter.fillRect(self.line(self.spread_row), colours.window)
            colour = colours.accent if levels.call else colours.muted
            self.write_across(painter, self.spread_row, middle_text(instrument, levels), colour)
        totals = self.rows - 1
        painter.fillRect(self.line(totals).adjusted(0, 0, 0, self.row_height), colours.control)
        self.write(painter, totals, PRICE, tr("Total"), colours.muted)
        for side in Side:
            self.write(
                painter,
                totals,
                _LOTS[side],
                formats.number(sum(levels.lots[side].values())),
                colours.of(side),
            )

    def mousePressEvent(self, event: QMouseEvent, /) -> None:
        if event.button() is Qt.MouseButton.LeftButton:
            self._choose(self.row_at(event.position().y()))

    def keyPressEvent(self, event: QKeyEvent, /) -> None:
        if event.key() in (Qt.Key.Key_Up, Qt.Key.Key_Down):
            direction = 1 if event.key() == Qt.Key.Key_Down else -1
            cursor = self._cursor + direction or direction
            if self.spread_row + cursor not in self.shown():
                self.scroll_rows(-direction)
            if self.spread_row + cursor in self.shown() or abs(cursor) < abs(self._cursor):
                self._cursor = cursor
        elif event.key() in ENTER_KEYS:
            self._choose(self.spread_row + self._cursor)
        elif event.key() == Qt.Key.Key_Space:
            self._shift, self._cursor = 0, -1
        else:
            super().keyPressEvent(event)
        self.update()

    def _choose(self, row: int) -> None:
        if level := self.shown().get(row):
            self._cursor = row - self.spread_row
            self.chosen.emit(level[0].opposite, level[1])


class DepthPanel(BookPanel):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        view = DepthView(self)
        view.chosen.connect(lambda side, price: context.focus.price_chosen.emit(self.ticker, side, price))
        self.set_view(view)
