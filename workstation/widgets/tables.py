"""The tables of orders, balances and notices, which every role's window builds on."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import TypeVar

from msgspec.structs import replace
from PySide6.QtCore import Qt

from engine.client import Mirror
from engine.protocol.accounts import Rate
from engine.protocol.commands import AmendOrder, PlaceOrder
from engine.protocol.desk import Notice
from engine.protocol.directory import Customer, Record
from engine.protocol.instrument import Instrument
from engine.protocol.solvency import Dated, Risk
from engine.protocol.terms import Channel, OrderState, Role
from engine.protocol.trading import Balance, Order
from workstation import formats, wording
from workstation.clearing.explain import explain_balance
from workstation.context import Context
from workstation.i18n import tr
from workstation.models import registers
from workstation.models.columns import Column
from workstation.models.unanswered import marking_cancels
from workstation.session import Batch
from workstation.widgets import dialogs
from workstation.widgets.table_panel import TablePanel

R = TypeVar("R", bound=Record)


def is_active(order: Order) -> bool:
    return order.state is OrderState.ACTIVE and order.number > 0


def instrument_filter(mirror: Mirror) -> list[tuple[str, str]]:
    return [("", tr("All instruments")), *((ticker, ticker) for ticker in sorted(mirror.instruments))]


def client_filter(mirror: Mirror) -> list[tuple[str, str]]:
    clients = ((client.code, client.name) for client in mirror.clients.values())
    return [("*", tr("All clients")), ("", tr("Own account")), *clients]


class OrderTable(TablePanel[Order]):
    """An amendment makes a new order, and the selection goes over to it."""

    def reload(self) -> None:
        self._following(list(self.records()), super().reload)

    def show_orders(self, orders: Sequence[Order]) -> None:
        self._following(orders, lambda: self.model.upsert(orders))

    def _following(self, orders: Sequence[Order], change: Callable[[], None]) -> None:
        heirs = {
            order.replaces: order.number
            for order in orders
            if order.replaces
            and order.number > 0
            and not order.refusal
            and not self.model.knows(order.number)
        }
        selected = [order.number for order in self.view.selected()] if heirs else []
        change()
        if heirs.keys() & selected:
            for place in range(len(selected)):
                while selected[place] in heirs:
                    selected[place] = heirs[selected[place]]
            self.view.select_keys(selected)
            if not self.model.held:
                self.view.scrollTo(self.view.currentIndex())


class OrdersPanel(OrderTable):
    def __init__(self, context: Context) -> None:
        staff = context.mirror.user.role.is_staff
        columns = marking_cancels(context.session, registers.order_columns(context.mirror, staff))
        super().__init__(context, columns, tr("No orders today"))
        # By time, so that an order with no number yet is on top with the newest.
        self.view.sortByColumn(1, Qt.SortOrder.DescendingOrder)
        states = [("", tr("All states")), *((state, wording.name(state)) for state in OrderState)]
        self.state_filter = self.add_filter(lambda: states, lambda order, state: order.state == state)
        self.instrument_filter = self.add_filter(
            lambda: instrument_filter(self.mirror), lambda order, ticker: order.ticker == ticker
        )
        if staff:
            channels = [
                ("", tr("All channels")),
                ("*", tr("By operators")),
                *((c, wording.name(c)) for c in Channel),
            ]
            self.channel_filter = self.add_filter(
                lambda: channels,
                lambda order, channel: bool(order.origin) if channel == "*" else order.channel == channel,
            )
        else:
            self.client_filter = self.add_filter(
                lambda: client_filter(self.mirror), lambda o, client: o.client == client
            )
        self._unknown: list[Order] = []
        self.session.unknown_changed.connect(self._show_unknown)

    def records(self) -> Iterable[Order]:
        self._unknown = self._unknown_orders()
        return [*self.mirror.orders.values(), *self._unknown]

    def absorb(self, batch: Batch) -> None:
        self.show_orders(batch.of(Order))
        if batch.has(Instrument, Customer):
            self.refresh_filters()

    def _show_unknown(self) -> None:
        self.model.remove(order.number for order in self._unknown)
        self._unknown = self._unknown_orders()
        self.model.upsert(self._unknown)
        self.model.repaint()

    def _unknown_orders(self) -> list[Order]:
        me, orders = self.mirror.user, []
        for serial, (sent, time, _, _) in self.session.unknown.items():
            if isinstance(sent, PlaceOrder):
                terms = (
                    sent.ticker,
                    sent.side,
                    sent.price,
                    sent.lots,
                    sent.participant or me.participant,
                    me.code,
                )
                orders.append(Order(serial, time, *terms, client=sent.client, counterparty=sent.counterparty))
            elif isinstance(sent, AmendOrder) and (old := self.mirror.orders.get(sent.number)):
                orders.append(
                    replace(old, number=serial, time=time, price=sent.price, lots=sent.lots, filled=0)
                )
        return orders


class MirrorPanel(TablePanel[R]):
    """One of the mirror's tables, whole."""

    def __init__(
        self,
        context: Context,
        kind: type[R],
        columns: Sequence[Column[R]],
        placeholder: str,
        newest_first: bool = False,
    ) -> None:
        super().__init__(context, columns, placeholder, newest_first)
        self._kind = kind

    def records(self) -> Iterable[R]:
        return self.mirror.tables[self._kind].values()

    def absorb(self, batch: Batch) -> None:
        self.model.upsert(batch.of(self._kind))


class BalancesPanel(MirrorPanel[Balance]):
    def __init__(self, context: Context) -> None:
        super().__init__(
            context, Balance, registers.balance_columns(context.mirror), tr("Nothing has been deposited yet")
        )
        # The administrator sees no orders or trades, so could not be shown what holds a balance.
        if self.mirror.user.role is not Role.ADMIN:
            explain = self.add_row_action(tr("How it is made up"), partial(explain_balance, self, context))
            self.view.opened.connect(explain.trigger)

    def absorb(self, batch: Batch) -> None:
        super().absorb(batch)
        if batch.has(Risk, Dated, Rate):
            self.model.repaint()


class NoticesPanel(MirrorPanel[Notice]):
    def __init__(self, context: Context) -> None:
        super().__init__(
            context, Notice, registers.notice_columns(context.mirror), tr("No notices"), newest_first=True
        )
        self.view.opened.connect(self._read)

    def _read(self) -> None:
        for notice in self.view.selected()[:1]:
            dialogs.inform(self, f"{formats.moment(notice.time)}\n\n{wording.notice(notice)}")
