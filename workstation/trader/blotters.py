"""The trader's own orders, trades and positions."""

from collections.abc import Iterable
from decimal import Decimal

from PySide6.QtCore import Qt

from engine.protocol.directory import Customer
from engine.protocol.instrument import Instrument
from engine.protocol.quotes import Quote
from engine.protocol.trading import Fill, Order
from workstation import formats
from workstation.context import Context
from workstation.i18n import later, tr
from workstation.models import registers
from workstation.models.choices import name_of
from workstation.models.columns import Column, amount, text
from workstation.models.positions import Position
from workstation.models.registers import price_of, signed_colour
from workstation.session import Batch
from workstation.trader.dealer import AmendDialog, Dealer
from workstation.widgets.table_panel import TablePanel
from workstation.widgets.tables import OrdersPanel, client_filter, instrument_filter, is_active
from workstation.widgets.timing import Throttle


class MyOrdersPanel(OrdersPanel):
    def __init__(self, context: Context, dealer: Dealer) -> None:
        super().__init__(context)

        def amend(order: Order) -> None:
            AmendDialog(self, context, dealer, order).open()

        self.amend = self.add_row_action(tr("Amend"), amend, is_active)
        self.cancel = self.add_rows_action(
            tr("Cancel|orders"), lambda orders: dealer.cancel(self, orders), is_active
        )
        self.cancel.setShortcut(Qt.Key.Key_Delete)
        self.cancel.setShortcutContext(Qt.ShortcutContext.WidgetShortcut)
        self.add_action(tr("Cancel all"), lambda: dealer.cancel_all(self))
        self.view.opened.connect(self.amend.trigger)


class FillsPanel(TablePanel[Fill]):
    def __init__(self, context: Context) -> None:
        mirror = context.mirror
        columns = registers.fill_columns(mirror)
        super().__init__(context, columns, tr("No trades today"), newest_first=True)
        self.add_filter(lambda: instrument_filter(mirror), lambda fill, ticker: fill.ticker == ticker)
        self.add_filter(lambda: client_filter(mirror), lambda fill, client: fill.client == client)

    def records(self) -> Iterable[Fill]:
        return self.mirror.fills.values()

    def absorb(self, batch: Batch) -> None:
        self.model.upsert(batch.of(Fill))
        if batch.has(Instrument, Customer):
            self.refresh_filters()


class PositionsPanel(TablePanel[Position]):
    def __init__(self, context: Context) -> None:
        mirror = context.mirror

        def last(position: Position) -> int | None:
            return mirror.quotes[position.ticker].last if position.ticker in mirror.quotes else None

        def unrealised(position: Position) -> Decimal:
            return formats.roubles(position.unrealised(mirror.instruments[position.ticker], last(position)))

        def total(position: Position) -> Decimal:
            return unrealised(position) + formats.roubles(position.realised)

        columns: list[Column[Position]] = [
            text(later("Instrument"), lambda p: p.ticker, 10),
            text(later("Client"), lambda p: name_of(mirror, p.client), 16),
            amount(later("Bought"), lambda p: p.bought, 7),
            amount(later("Sold"), lambda p: p.sold, 7),
            amount(later("Position"), lambda p: p.net, 7, lambda p: signed_colour(p.net)),
            amount(later("Average"), lambda p: p.average(mirror.instruments[p.ticker]), 10),
            amount(later("Last"), lambda p: price_of(mirror, p.ticker, last(p)), 8),
            amount(
                later("Realised"),
                lambda p: formats.roubles(p.realised),
                12,
                lambda p: signed_colour(p.realised),
            ),
            amount(later("Unrealised"), unrealised, 12, lambda p: signed_colour(unrealised(p))),
            amount(later("Profit and loss"), total, 12, lambda p: signed_colour(total(p))),
        ]
        super().__init__(context, columns, tr("Positions come from today's trades, and there are none yet"))
        self.add_filter(lambda: instrument_filter(mirror), lambda position, ticker: position.ticker == ticker)
        self.add_filter(lambda: client_filter(mirror), lambda position, client: position.client == client)
        self._positions: dict[tuple[str, str], Position] = {}
        self._counted: set[object] = set()
        self._revalue = Throttle(self, 500, lambda: self.model.upsert(self._positions.values()))

    def records(self) -> Iterable[Position]:
        self._positions, self._counted = {}, set()
        self._count(sorted(self.mirror.fills.values(), key=lambda fill: fill.trade))
        return self._positions.values()

    def absorb(self, batch: Batch) -> None:
        if any(fill.annulled for fill in batch.of(Fill)) or batch.has(Instrument, Customer):
            self.reload()
        elif batch.has(Fill):
            self._count(batch.of(Fill))
            self.model.upsert(self._positions.values())
        elif self._positions and batch.has(Quote):
            self._revalue.poke()

    def _count(self, fills: list[Fill]) -> None:
        # Just after signing in, a trade can come both in the history and as news.
        for fill in fills:
            if not (fill.annulled or fill.key in self._counted or self.mirror.instruments[fill.ticker].loan):
                self._counted.add(fill.key)
                self._positions.setdefault(
                    (fill.client, fill.ticker), Position(fill.client, fill.ticker)
                ).add(fill)
