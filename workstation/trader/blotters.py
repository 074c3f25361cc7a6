"""The trader's own orders and trades."""

from collections.abc import Iterable

from PySide6.QtCore import Qt

from engine.protocol.directory import Customer
from engine.protocol.instrument import Instrument
from engine.protocol.trading import Fill, Order
from workstation.context import Context
from workstation.i18n import tr
from workstation.models import registers
from workstation.session import Batch
from workstation.trader.dealer import AmendDialog, Dealer
from workstation.widgets.table_panel import TablePanel
from workstation.widgets.tables import OrdersPanel, client_filter, instrument_filter, is_active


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
