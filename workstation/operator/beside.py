"""What stands beside the form: the live orders and free collateral of the participant acted for."""

from collections.abc import Iterable

from engine.protocol.terms import AccountKind
from engine.protocol.trading import Balance, Order
from workstation.context import Context
from workstation.i18n import tr
from workstation.models import registers
from workstation.session import Batch
from workstation.widgets.table_panel import TablePanel
from workstation.widgets.tables import BalancesPanel, is_active

_SHOWN = {"No.", "Instrument", "Side", "Price", "Lots", "Traded", "Client"}


class TheirOrdersPanel(TablePanel[Order]):
    def __init__(self, context: Context) -> None:
        columns = [
            column for column in registers.order_columns(context.mirror, False) if column.title in _SHOWN
        ]
        super().__init__(context, columns, "", newest_first=True)
        self.show_participant("")

    def show_participant(self, code: str) -> None:
        self._participant = code
        self.view.placeholder = (
            tr("No active orders") if code else tr("Choose a participant to see its orders")
        )
        self.search.clear()
        self.reload()

    def records(self) -> Iterable[Order]:
        return filter(self.accepts, self.mirror.active_orders.values())

    def accepts(self, record: Order) -> bool:
        return record.participant == self._participant and is_active(record)

    def absorb(self, batch: Batch) -> None:
        self.model.upsert(order for order in batch.of(Order) if order.participant == self._participant)


class TheirCollateralPanel(BalancesPanel):
    """Money, and of the goods only those on the form, once it names any."""

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._ticker = ""
        for place, column in enumerate(self.model.columns):
            self.view.setColumnHidden(place, column.title in ("Balance", "Held", "Incoming"))
        self.show_participant("")

    def show_participant(self, code: str) -> None:
        self._participant = code
        self.view.placeholder = (
            tr("Nothing has been deposited yet") if code else tr("Choose a participant to see its collateral")
        )
        self.search.clear()
        self.refilter()

    def accepts(self, record: Balance) -> bool:
        account = self.mirror.accounts[record.account]
        wanted = account.kind is AccountKind.MONEY or self._ticker in ("", record.asset)
        return wanted and account.participant == self._participant

    def show_goods(self, ticker: str) -> None:
        self._ticker = self.mirror.instruments[ticker].asset if ticker else ""
        self.refilter()
