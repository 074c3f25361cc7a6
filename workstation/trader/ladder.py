"""The ladder: a price axis that stands still while the market moves along it."""

from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QKeyEvent, QMouseEvent, QPainter, QResizeEvent
from PySide6.QtWidgets import QWidget

from engine.protocol.instrument import Instrument
from engine.protocol.stops import Stop
from engine.protocol.terms import Side
from engine.protocol.trading import Order
from workstation import formats
from workstation.context import Context
from workstation.i18n import tr
from workstation.keys import latin_key
from workstation.models.levels import Levels, grouped_price
from workstation.session import Batch
from workstation.stops import words
from workstation.stops.marks import Mark, marks
from workstation.theme import colours, faded
from workstation.trader.dealer import Dealer
from workstation.trader.one_click import OneClick
from workstation.widgets.book_view import CENTRE, PRICE, BookPanel, BookView

MINE, LOTS, TRADED = {Side.BUY: 0, Side.SELL: 4}, {Side.BUY: 1, Side.SELL: 3}, 5


class _Press(NamedTuple):
    column: int
    price: int
    orders: list[Order | Mark]


class LadderView(BookView):
    # Side and price, twice; orders or stops; those and their new price.
    placed = Signal(object, object)
    stop_placed = Signal(object, object)
    cancelled = Signal(object)
    moved = Signal(object, object)

    def __init__(self, parent: QWidget) -> None:
        columns = [
            (tr("Mine"), 6),
            (tr("Bid"), 5),
            (tr("Price"), 7),
            (tr("Ask"), 5),
            (tr("Mine"), 6),
            (tr("Done|lots"), 6),
        ]
        super().__init__(parent, columns, spare=TRADED)
        self.centre: int | None = None
        self.last: int | None = None
        self.fallback: int | None = None
        self.traded: Counter[int] = Counter()
        self.stops: dict[tuple[Side, int], list[Mark]] = {}
        self.describe: Callable[[Stop], str] = str
        self._cursor = 0
        self._press: _Press | None = None
        self._dragged_to: int | None = None

    def price_at(self, row: int) -> int:
        return (self.centre or 0) + (self.rows // 2 - row) * self.step

    def row_of(self, price: int) -> int:
        return self.rows // 2 - (price - (self.centre or 0)) // self.step

    def restart(self) -> None:
        super().restart()
        self.centre, self._press, self._dragged_to = None, None, None

    def refreshed(self) -> None:
        # The axis is placed once. From then on only the user moves it.
        if self.centre is None:
            self.recentre()
        self.update()

    def recentre(self) -> None:
        best = [price for side in Side if self.levels and (price := self.levels.best(side))]
        middle = sum(best) // len(best) if best else self.last or self.fallback
        if middle:
            self.centre = self._cursor = middle // self.step * self.step

    def scroll_rows(self, rows: int) -> None:
        if self.centre is not None:
            self.centre = max(self.step, self.centre + rows * self.step)

    def draw(self, painter: QPainter, instrument: Instrument, levels: Levels) -> None:
        prices = [
            price for row in range(self.rows if self.centre else 0) if (price := self.price_at(row)) > 0
        ]
        most = max((levels.lots[side].get(price, 1) for side in Side for price in prices), default=1)
        for row, price in enumerate(prices):
            if price == self._dragged_to or (price == self._cursor and self.hasFocus()):
                painter.fillRect(self.line(row), colours.selection)
            else:
                painter.fillRect(self.cell(row, PRICE), colours.window)
                for side in Side:
                    painter.fillRect(
                        self.cell(row, LOTS[side]).adjusted(0, 1, 0, 0), faded(colours.of(side), 14)
                    )
            if self.last is not None and 0 <= self.last - price < self.step:
                painter.setPen(colours.muted)
                painter.drawRect(self.cell(row, PRICE).adjusted(0, 0, -1, -1))
            self.write(painter, row, PRICE, formats.price(instrument, price), colours.text)
            if price in self.traded:
                self.write(painter, row, TRADED, formats.number(self.traded[price]), colours.muted)
            for side in Side:
                if lots := levels.lots[side].get(price):
                    self.size_bar(painter, row, LOTS[side], side, lots, most)
                if self._orders_at(side, price):
                    own = formats.number(levels.own_lots(side, price))
                    self.own_mark(painter, row, MINE[side], self.own_text(side, price), own)
                if stops := self.stops.get((side, price)):
                    self._stop_mark(painter, row, side, stops, bool(self._orders_at(side, price)))

    def _stop_mark(self, painter: QPainter, row: int, side: Side, stops: list[Mark], shared: bool) -> None:
        """A frame, since a stop is not in the book. Round an order, it has no text of its own."""
        painter.setPen(colours.warning)
        painter.drawRect(self.cell(row, MINE[side]).adjusted(1, 1, -2, -2))
        if not shared:
            text = stops[0].label if len(stops) == 1 else f"{stops[0].letters} ×{len(stops)}"
            self.write(painter, row, MINE[side], text, colours.warning, stops[0].letters, CENTRE)

    def own_text(self, side: Side, price: int) -> str:
        """My lots, and the place of the first of my orders in the queue."""
        if self.levels is None:
            return ""
        lots, place = (
            formats.number(self.levels.own_lots(side, price)),
            self.levels.places.get(self._orders_at(side, price)[0].number),
        )
        return f"{lots} #{place[0] + 1}" if place else lots

    def resizeEvent(self, event: QResizeEvent, /) -> None:
        # Rows are counted from the middle, so under the pointer it is the middle that gives way.
        if self.underMouse() and event.oldSize().isValid():
            before = event.oldSize().height() // self.row_height - 1
            self.scroll_rows(before // 2 - self.rows // 2)

    def mousePressEvent(self, event: QMouseEvent, /) -> None:
        row, column = self.row_at(event.position().y()), self.column_at(event.position().x())
        if (
            event.button() is Qt.MouseButton.LeftButton
            and self.centre
            and 0 <= row < self.rows
            and self.price_at(row) > 0
        ):
            self._cursor = self.price_at(row)
            self._press = _Press(column, self._cursor, self._orders_in(column, self._cursor))
            self.update()

    def mouseDoubleClickEvent(self, event: QMouseEvent, /) -> None:
        """The second click of a double one is not a second order."""

    def mouseMoveEvent(self, event: QMouseEvent, /) -> None:
        if self._press and self._press.orders:
            self._dragged_to = self.price_at(self.row_at(event.position().y()))
            self.update()

    def mouseReleaseEvent(self, event: QMouseEvent, /) -> None:
        press, self._press, self._dragged_to = self._press, None, None
        row = self.row_at(event.position().y())
        self.update()
        # Letting go outside the grid calls it off.
        if press is None or not 0 <= row < self.rows or not 0 <= event.position().x() < self.width():
            return
        if self.price_at(row) != press.price:
            if press.orders and self.price_at(row) > 0:
                self.moved.emit(press.orders, self.price_at(row))
        elif self.column_at(event.position().x()) == press.column:
            if press.orders:
                self.cancelled.emit(press.orders)
            for side in Side:
                if press.column == LOTS[side]:
                    shifted = event.modifiers() & Qt.KeyboardModifier.ShiftModifier
                    (self.stop_placed if shifted else self.placed).emit(side, press.price)

    def keyPressEvent(self, event: QKeyEvent, /) -> None:
        key, plain = (
            latin_key(event),
            event.modifiers() in (Qt.KeyboardModifier.NoModifier, Qt.KeyboardModifier.KeypadModifier),
        )
        in_sight = self.centre is not None and 0 <= self.row_of(self._cursor) < self.rows
        if event.modifiers() == Qt.KeyboardModifier.ShiftModifier and key in (Qt.Key.Key_B, Qt.Key.Key_S):
            if in_sight and not event.isAutoRepeat():
                self.stop_placed.emit(Side.BUY if key == Qt.Key.Key_B else Side.SELL, self._cursor)
        elif not plain or self.centre is None:
            super().keyPressEvent(event)
        elif key == Qt.Key.Key_Space:
            self.recentre()
        elif key in (Qt.Key.Key_Up, Qt.Key.Key_Down):
            self._cursor = max(self.step, self._cursor + (self.step if key == Qt.Key.Key_Up else -self.step))
            row = self.row_of(self._cursor)
            self.scroll_rows(min(max(row, 0), self.rows - 1) - row)
        elif key in (Qt.Key.Key_B, Qt.Key.Key_S, Qt.Key.Key_Delete):
            if not event.isAutoRepeat() and in_sight:
                self._act(key)
        else:
            super().keyPressEvent(event)
        self.update()

    def tip(self, row: int, column: int) -> list[str]:
        lines, places = super().tip(row, column), self.levels.places if self.levels else {}
        for order in self._orders_in(column, self.price_at(row)):
            if isinstance(order, Mark):
                lines.append(self.describe(order.stop))
            elif order.number in places:
                ahead, lots = places[order.number]
                figures = {"number": order.number, "place": ahead + 1, "lots": formats.number(lots)}
                lines.append(tr("No. {number}: place {place}, lots ahead: {lots}", **figures))
        return lines

    def _act(self, key: int) -> None:
        if key != Qt.Key.Key_Delete:
            self.placed.emit(Side.BUY if key == Qt.Key.Key_B else Side.SELL, self._cursor)
        elif orders := [order for side in Side for order in self._orders_in(MINE[side], self._cursor)]:
            self.cancelled.emit(orders)

    def _orders_at(self, side: Side, price: int) -> list[Order]:
        return list(self.levels.mine.get((side, price), ())) if self.levels else []

    def _orders_in(self, column: int, price: int) -> list[Order | Mark]:
        for side in Side:
            if column == MINE[side]:
                return [*self._orders_at(side, price), *self.stops.get((side, price), ())]
        return []


class LadderPanel(BookPanel):
    """Without a dealer it only shows."""

    view: LadderView

    def __init__(self, context: Context, dealer: Dealer | None) -> None:
        super().__init__(context)
        self.set_view(LadderView(self))
        self._counted: tuple[str, int, int] | None = None
        self._seen = 0
        self.view.describe = lambda stop: words.numbered(self.mirror, stop)
        self.hand = OneClick(context, dealer, self) if dealer else None
        if hand := self.hand:
            self.one_click, self.lots = hand.tick, hand.lots
            self.column.addWidget(hand)
            self.view.placed.connect(lambda side, price: hand.place(Side(side), price))
            self.view.stop_placed.connect(lambda side, price: hand.place_stop(Side(side), price))
            self.view.cancelled.connect(hand.cancel)
            self.view.moved.connect(hand.shift)

    def show_instrument(self) -> None:
        if self.hand:
            self.hand.show_instrument(self.ticker)
        super().show_instrument()

    def absorb(self, batch: Batch) -> None:
        super().absorb(batch)
        if batch.has(Stop):
            self._refresh.poke()

    def refresh(self) -> None:
        if not self.isVisible():
            return
        tape, view = self.session.tape, self.view
        if self._counted != (self.ticker, view.step, tape.revision):
            self._counted, self._seen, view.traded = (self.ticker, view.step, tape.revision), 0, Counter()
        for trades in tape.standing(self.ticker, self._seen):
            prices, rows = np.unique(trades["price"] // view.step * view.step, return_inverse=True)
            lots = np.bincount(rows, trades["lots"]).astype(int)
            view.traded.update(dict(zip(prices.tolist(), lots.tolist(), strict=True)))
        self._seen = len(tape.rows)
        quote, market = self.mirror.quotes.get(self.ticker), self.mirror.markets.get(self.ticker)
        # Until the book has come there is nothing to centre on.
        known = self.ticker in self.mirror.depths
        view.last = quote.indicative or quote.last if quote and known else None
        view.fallback = market.base if market and known else None
        view.stops = {}
        for mark in marks(self.mirror, self.ticker):
            if mark.stop.participant == self.participant:
                row = grouped_price(mark.price, mark.stop.side, view.step)
                view.stops.setdefault((mark.stop.side, row), []).append(mark)
        super().refresh()
