"""The safeguards of trading by pointing at a price, which the ladder and the chart share."""

from collections.abc import Sequence
from decimal import Decimal

from PySide6.QtWidgets import QCheckBox, QLabel, QWidget

from engine.protocol.base import MAX_LOTS
from engine.protocol.terms import Side
from engine.protocol.trading import Order
from workstation import formats
from workstation.context import Context
from workstation.i18n import tr
from workstation.stops.marks import Mark
from workstation.trader.dealer import Dealer
from workstation.widgets.bar import Bar
from workstation.widgets.fields import BadField, NumberEdit, set_tone


class OneClick(QWidget):
    """Everything is asked about unless it is ticked. It is never saved, so it is off at every start."""

    def __init__(self, context: Context, dealer: Dealer, parent: QWidget) -> None:
        super().__init__(parent)
        self._focus, self._dealer, self._ticker = context.focus, dealer, ""
        self.tick = QCheckBox(tr("One click"), self)
        self.tick.setToolTip(tr("A click sends, moves or cancels an order at once, without asking"))
        self.lots = NumberEdit(self)
        self.lots.step = Decimal(1)
        self.lots.set_value(1)
        self.lots.setMinimumWidth(self.fontMetrics().horizontalAdvance("0" * 8))
        self.caption = QLabel(tr("Lots"), self)
        self.tick.toggled.connect(lambda armed: set_tone(self.caption, "warning" if armed else ""))
        dealer.client_changed.connect(self._client_changed)
        row = Bar()
        row.setContentsMargins(3, 2, 3, 2)
        row.setSpacing(4)
        row.addWidget(self.tick)
        row.addWidget(self.caption)
        row.addWidget(self.lots, 1)
        self.setLayout(row)

    def show_instrument(self, ticker: str) -> None:
        if ticker != self._ticker:
            self._ticker = ticker
            self._disarm(tr("One click is off: the instrument has changed"))

    def place(self, side: Side, price: int) -> None:
        if not self.tick.isChecked():
            self._focus.price_chosen.emit(self._ticker, side, price)
        elif lots := self._lots():
            self._dealer.place(self, self._dealer.order(self._ticker, side, price, lots))
        else:
            most = formats.number(MAX_LOTS)
            self._focus.told.emit(tr("Not sent: Lots must be a whole number from 1 to {most}", most=most))

    def place_stop(self, side: Side, price: int) -> None:
        """Always through the ticket: a price does not say all that a stop will do."""
        self._dealer.new_stop(
            self, self._ticker, side, price, self._lots() if self.tick.isChecked() else None
        )

    def shift(self, held: Sequence[Order | Mark], price: int) -> None:
        """Where orders and stops share a price, only the orders go."""
        ask = not self.tick.isChecked()
        if orders := [each for each in held if isinstance(each, Order)]:
            self._dealer.move(self, orders, price, ask)
        else:
            self._dealer.move_stops(self, [each for each in held if isinstance(each, Mark)], price, ask)

    def cancel(self, held: Sequence[Order | Mark]) -> None:
        """Where orders and stops share a price, only the orders go."""
        ask = not self.tick.isChecked()
        if orders := [each for each in held if isinstance(each, Order)]:
            self._dealer.cancel(self, orders, ask)
        else:
            stops = {each.stop.number: each.stop for each in held if isinstance(each, Mark)}
            self._dealer.cancel_stops(self, list(stops.values()), ask)

    def _lots(self) -> int | None:
        try:
            return self.lots.needed_within(0, 1, MAX_LOTS)
        except BadField:
            return None

    def _client_changed(self) -> None:
        self._disarm(tr("One click is off: the client has changed"))

    def _disarm(self, why: str) -> None:
        if self.tick.isChecked():
            self.tick.setChecked(False)
            self._focus.told.emit(why)
        self.lots.set_value(1)
