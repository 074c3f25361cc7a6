"""What stands beside the form: what the participant acted for has open, and its free collateral."""

from collections.abc import Callable, Iterable
from decimal import Decimal
from typing import NamedTuple

from PySide6.QtGui import QColor

from engine.client import Mirror
from engine.protocol.commands import PlaceOrder
from engine.protocol.desk import Draft
from engine.protocol.stops import Stop
from engine.protocol.terms import AccountKind, DraftState, Side
from engine.protocol.trading import Balance, Order
from workstation import formats, wording
from workstation.context import Context
from workstation.i18n import later, tr
from workstation.models.choices import name_of
from workstation.models.columns import Column, amount, serial, text
from workstation.models.registers import price_of
from workstation.operator.holdings import Holdings
from workstation.session import Batch
from workstation.theme import colours
from workstation.widgets.table_panel import TablePanel
from workstation.widgets.tables import BalancesPanel, is_active


class Item(NamedTuple):
    """One of the participant's orders, drafts or stops, or an order that another has `offered` it."""

    record: Order | Draft | Stop
    offered: bool = False

    @property
    def key(self) -> tuple[int, bool, int]:
        return (Order, Draft, Stop).index(type(self.record)), self.offered, self.record.number

    @property
    def terms(self) -> Order | PlaceOrder | Stop | None:
        """For an amendment in the tray, the order that it changes."""
        if isinstance(self.record, Order | Stop):
            return self.record
        return self.record.command if isinstance(self.record.command, PlaceOrder) else self.record.changes

    @property
    def side(self) -> Side | None:
        """The participant's own."""
        if self.terms is None:
            return None
        return self.terms.side.opposite if self.offered else self.terms.side


def _predecessor(order: Order) -> int:
    mark = order.origin.correction if order.origin else None
    return order.replaces or (mark.order if mark else 0)


def _columns(mirror: Mirror) -> list[Column[Item]]:
    def state(item: Item) -> str:
        record = item.record
        if isinstance(record, Order):
            return tr("Incoming|offer") if item.offered else wording.name(record.state)
        if isinstance(record, Stop):
            return tr("Stop, {state}", state=wording.name(record.state).lower())
        if record.state is DraftState.NEEDS_APPROVAL:
            return tr("Draft, for approval")
        return tr("Draft for {day}", day=formats.day(record.day))

    def party(item: Item) -> str:
        """Of an offer its sender, whose client is not the caller's business."""
        terms = item.terms
        return name_of(mirror, terms.participant if item.offered else terms.client) if terms else ""

    def colour(item: Item) -> QColor | None:
        return (
            colours.accent
            if item.offered
            else colours.warning
            if not isinstance(item.record, Order)
            else None
        )

    def price(item: Item) -> Decimal | None:
        record = item.record
        if isinstance(record, Stop):
            return price_of(
                mirror, record.ticker, record.terms.stop or record.terms.take or record.terms.price
            )
        return price_of(
            mirror, record.ticker, (record.command if isinstance(record, Draft) else record).price
        )

    return [
        serial(later("No."), lambda i: i.record.number),
        text(later("Instrument"), lambda i: i.record.ticker, 9),
        text(
            later("Side"),
            lambda i: wording.side(mirror.instruments[i.record.ticker], i.side) if i.side else "",
            8,
            lambda i: colours.of(i.side) if i.side else None,
        ),
        amount(later("Price"), price, 7),
        amount(
            later("Lots"), lambda i: (i.record.command if isinstance(i.record, Draft) else i.record).lots, 5
        ),
        text(later("State"), state, 17, colour),
        amount(later("Traded"), lambda i: i.record.filled if isinstance(i.record, Order) else None, 5),
        text(later("Client or sender"), party, 14),
    ]


class TheirOrdersPanel(TablePanel[Item]):
    def __init__(self, context: Context) -> None:
        super().__init__(context, _columns(context.mirror), "", newest_first=True)
        self._held = Holdings(context.mirror, "")
        self.view.placeholder = tr("Choose a participant to see its orders")

    def show_holdings(self, held: Holdings) -> None:
        if held != self._held:
            self._held = held
            self.view.placeholder = (
                tr("No active orders") if held.participant else tr("Choose a participant to see its orders")
            )
            self.search.clear()
            self.reload()

    def records(self) -> Iterable[Item]:
        held = self._held
        own = [Item(record) for records in (held.orders(), held.drafts(), held.stops()) for record in records]
        return [*own, *(Item(offer, True) for offer in held.offers())]

    def accepts(self, record: Item) -> bool:
        return is_active(record.record) if isinstance(record.record, Order) else record.record.state.is_open

    def absorb(self, batch: Batch) -> None:
        held, orders = self._held, batch.of(Order)
        own = [
            Item(record)
            for records in (orders, batch.of(Draft), batch.of(Stop))
            for record in records
            if held.owns(record)
        ]
        offers = [Item(order, True) for order in orders if held.is_offered(order)]
        self._following(orders, lambda: self.model.upsert([*own, *offers]))

    def reload(self) -> None:
        self._following(self.mirror.orders.values(), super().reload)

    def _following(self, orders: Iterable[Order], change: Callable[[], None]) -> None:
        """An amendment or a correction makes a new order, and the selection goes over to it."""
        chosen = [item.key for item in self.view.selected()]
        change()
        heirs = {
            (0, False, old): Item(order).key
            for order in (orders if chosen else ())
            if (old := _predecessor(order)) and not order.refusal
        }
        if heirs.keys() & chosen:
            for place in range(len(chosen)):
                while chosen[place] in heirs:
                    chosen[place] = heirs[chosen[place]]
            self.view.select_keys(chosen)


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
