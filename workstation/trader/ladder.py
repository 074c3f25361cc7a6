"""The ladder: a price axis that stands still while the market moves along it."""

from collections import Counter
from decimal import Decimal
from typing import NamedTuple

import numpy as np
from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QKeyEvent, QMouseEvent, QPainter, QResizeEvent
from PySide6.QtWidgets import QCheckBox, QLabel, QWidget

from engine.protocol.base import MAX_LOTS
from engine.protocol.instrument import Instrument
from engine.protocol.terms import Side
from engine.protocol.trading import Order
from workstation import formats
from workstation.context import Context
from workstation.i18n import tr
from workstation.keys import latin_key
from workstation.models.levels import Levels
from workstation.theme import colours, faded
from workstation.trader.dealer import Dealer
from workstation.widgets.bar import Bar
from workstation.widgets.book_view import PRICE, BookPanel, BookView
from workstation.widgets.fields import BadField, NumberEdit, set_tone

MINE, LOTS, TRADED = {Side.BUY: 0, Side.SELL: 4}, {Side.BUY: 1, Side.SELL: 3}, 5


class _Press(NamedTuple):
    column: int
    price: int
    orders: list[Order]


class LadderView(BookView):
    # Side and price; orders; orders and their new price.
    placed = Signal(object, object)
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
                    self.placed.emit(side, press.price)

    def keyPressEvent(self, event: QKeyEvent, /) -> None:
        key, plain = (
            latin_key(event),
            event.modifiers() in (Qt.KeyboardModifier.NoModifier, Qt.KeyboardModifier.KeypadModifier),
        )
        if not plain or self.centre is None:
            super().keyPressEvent(event)
        elif key == Qt.Key.Key_Space:
            self.recentre()
        elif key in (Qt.Key.Key_Up, Qt.Key.Key_Down):
            self._cursor = max(self.step, self._cursor + (self.step if key == Qt.Key.Key_Up else -self.step))
            row = self.row_of(self._cursor)
            self.scroll_rows(min(max(row, 0), self.rows - 1) - row)
        elif key in (Qt.Key.Key_B, Qt.Key.Key_S, Qt.Key.Key_Delete):
            if not event.isAutoRepeat() and 0 <= self.row_of(self._cursor) < self.rows:
                self._act(key)
        else:
            super().keyPressEvent(event)
        self.update()

    def tip(self, row: int, column: int) -> list[str]:
        lines, places = super().tip(row, column), self.levels.places if self.levels else {}
        for order in self._orders_in(column, self.price_at(row)):
            if order.number in places:
                ahead, lots = places[order.number]
                figures = {"number": order.number, "place": ahead + 1, "lots": formats.number(lots)}
                lines.append(tr("No. {number}: place {place}, lots ahead: {lots}", **figures))
        return lines

    def _act(self, key: int) -> None:
        if key != Qt.Key.Key_Delete:
            self.placed.emit(Side.BUY if key == Qt.Key.Key_B else Side.SELL, self._cursor)
        elif orders := [order for side in Side for order in self._orders_at(side, self._cursor)]:
            self.cancelled.emit(orders)

    def _orders_at(self, side: Side, price: int) -> list[Order]:
        return list(self.levels.mine.get((side, price), ())) if self.levels else []

    def _orders_in(self, column: int, price: int) -> list[Order]:
        return [order for side in Side if column == MINE[side] for order in self._orders_at(side, price)]


class LadderPanel(BookPanel):
    """Without a dealer it only shows."""

    view: LadderView

    def __init__(self, context: Context, dealer: Dealer | None) -> None:
        super().__init__(context)
        self.set_view(LadderView(self))
        self._counted: tuple[str, int, int] | None = None
        self._seen = 0
        # The instrument that one click and its size were set for.
        self._armed_for = ""
        self._dealer = dealer
        if dealer is None:
            return
        # Never saved with the layout: it is off whenever the workstation starts.
        self.one_click = QCheckBox(tr("One click"), self)
        self.one_click.setToolTip(tr("A click sends, moves or cancels an order at once, without asking"))
        self.lots = NumberEdit(self)
        self.lots.step = Decimal(1)
        self.lots.set_value(1)
        self.caption = QLabel(tr("Lots"), self)
        self.one_click.toggled.connect(lambda armed: set_tone(self.caption, "warning" if armed else ""))
        dealer.client_changed.connect(self._client_changed)
        row = Bar()
        row.setContentsMargins(3, 2, 3, 2)
        row.setSpacing(4)
        row.addWidget(self.one_click)
        row.addWidget(self.caption)
        row.addWidget(self.lots, 1)
        self.column.addLayout(row)
        self.lots.setMinimumWidth(self.fontMetrics().horizontalAdvance("0" * 8))
        self.view.placed.connect(lambda side, price: self._place(dealer, Side(side), price))
        self.view.cancelled.connect(
            lambda orders: dealer.cancel(self, orders, not self.one_click.isChecked())
        )
        self.view.moved.connect(
            lambda orders, price: dealer.move(self, orders, price, not self.one_click.isChecked())
        )

    def show_instrument(self) -> None:
        if self._dealer and self._armed_for != self.ticker:
            self._armed_for = self.ticker
            self._disarm(tr("One click is off: the instrument has changed"))
        super().show_instrument()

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
        super().refresh()

    def _client_changed(self) -> None:
        self._disarm(tr("One click is off: the client has changed"))

    def _disarm(self, why: str) -> None:
        if self.one_click.isChecked():
            self.one_click.setChecked(False)
            self.context.focus.told.emit(why)
        self.lots.set_value(1)

    def _place(self, dealer: Dealer, side: Side, price: int) -> None:
        if not self.one_click.isChecked():
            self.context.focus.price_chosen.emit(self.ticker, side, price)
            return
        try:
            lots = self.lots.needed_within(0, 1, MAX_LOTS)
        except BadField:
            most = formats.number(MAX_LOTS)
            self.context.focus.told.emit(
                tr("Not sent: Lots must be a whole number from 1 to {most}", most=most)
            )
        else:
            dealer.place(self, dealer.order(self.ticker, side, price, lots))
