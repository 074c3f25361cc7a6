"""Sends the trader's orders from any panel, asking first where a slip would cost money."""

from collections.abc import Callable

from PySide6.QtWidgets import QLabel, QWidget

from engine.client import Mirror
from engine.protocol.commands import AmendOrder, CancelAll, CancelOrder, PlaceOrder
from engine.protocol.messages import Answer, Body
from engine.protocol.terms import OrderState, Side
from engine.protocol.trading import Order
from workstation import formats, wording
from workstation.context import Context
from workstation.i18n import tr
from workstation.models.cautions import cautions
from workstation.widgets import confirming, dialogs
from workstation.widgets.fields import NumberEdit


def described(mirror: Mirror, order: Order) -> str:
    terms = wording.placed(mirror.instruments[order.ticker], order)
    return tr("No. {number}: {terms}", number=order.number, terms=terms)


class Dealer:
    """`client` is the one chosen in the ticket; the ladder and the inbox trade for the same."""

    def __init__(self, context: Context) -> None:
        self._context, self._session, self._mirror = context, context.session, context.mirror
        self.client = ""
        self.accounts: dict[Side, str] = {}

    def order(self, ticker: str, side: Side, price: int, lots: int) -> PlaceOrder:
        """From the ticket's account for that side, if it is this client's; else from the first."""
        accounts = [
            a.code
            for a in self._mirror.accounts_for(self._mirror.user.participant, self.client, side, ticker)
        ]
        account = self.accounts[side] if self.accounts.get(side) in accounts else next(iter(accounts), "")
        return PlaceOrder(ticker, side, price, lots, client=self.client, account=account)

    def if_sure(self, parent: QWidget, order: PlaceOrder, send: Callable[[], None]) -> None:
        """Go on at once unless the order looks like a slip."""
        if found := cautions(self._mirror, order):
            terms = wording.placed(self._mirror.instruments[order.ticker], order)
            dialogs.confirm(parent, "\n".join([terms, "", *found]), tr("Send anyway"), send, wary=True)
        else:
            send()

    def place(self, parent: QWidget, order: PlaceOrder) -> None:
        self.if_sure(parent, order, lambda: confirming.send(parent, self._session, order, self.report))

    def move(self, parent: QWidget, orders: list[Order], price: int, ask: bool) -> None:
        first, lots = orders[0], sum(order.remaining for order in orders)

        def send() -> None:
            for order in orders:
                amendment = AmendOrder(order.number, price, order.remaining, remaining=order.remaining)
                confirming.send(parent, self._session, amendment, self.report)

        def check() -> None:
            self.if_sure(parent, PlaceOrder(first.ticker, first.side, price, lots), send)

        shown = formats.price(self._mirror.instruments[first.ticker], price)
        self._ask(parent, tr("Move to {price}?", price=shown) if ask else "", orders, tr("Move"), check)

    def cancel(self, parent: QWidget, orders: list[Order], ask: bool = True) -> None:
        def send() -> None:
            for order in orders:
                self._session.send(CancelOrder(order.number), self._context.focus, self.report)

        self._ask(parent, tr("Cancel these orders?") if ask else "", orders, tr("Cancel|orders"), send)

    def cancel_all(self, parent: QWidget) -> None:
        def done(answer: Answer) -> None:
            told = tr("Orders cancelled: {count}", count=len(answer.records))
            self._context.focus.told.emit(wording.refusal(answer.refusal) if answer.refusal else told)

        question = tr(
            "Cancel all active orders, in every instrument? There are {count}.",
            count=len(self._mirror.active_orders),
        )
        dialogs.confirm(
            parent,
            question,
            tr("Cancel all"),
            lambda: self._session.send(CancelAll(), self._context.focus, done),
        )

    def report(self, answer: Answer) -> None:
        if answer.refusal:
            self._context.focus.told.emit(wording.refusal(answer.refusal))

    def _ask(
        self, parent: QWidget, question: str, orders: list[Order], verb: str, action: Callable[[], None]
    ) -> None:
        """With no question, the action runs at once."""
        if not question:
            action()
            return
        lines = [described(self._mirror, order) for order in orders]
        dialogs.confirm(parent, dialogs.listing(question, lines), verb, action)


class AmendDialog(dialogs.CommandDialog):
    summary: QLabel
    price: NumberEdit
    lots: NumberEdit

    def __init__(self, parent: QWidget, context: Context, dealer: Dealer, order: Order) -> None:
        super().__init__(parent, context.session, "amend", tr("Amend"))
        self._dealer, self._order, self._instrument = dealer, order, self.mirror.instruments[order.ticker]
        self.summary.setText(described(self.mirror, order))
        self.price.set_value(order.price and self._instrument.decimal(order.price))
        self.price.step = self._instrument.decimal(self._instrument.tick)
        self.lots.set_value(order.remaining)
        self.price.selectAll()
        self.price.setFocus()

    def build(self) -> AmendOrder:
        price, lots = self.price.needed_units(self._instrument.precision), self.lots.needed_whole()
        return AmendOrder(self._order.number, price, lots, remaining=self._order.remaining)

    def submit(self) -> None:
        amendment = self.build()
        self._dealer.if_sure(
            self,
            PlaceOrder(
                self._order.ticker,
                self._order.side,
                amendment.price,
                amendment.lots,
                tender=self._order.tender,
            ),
            super().submit,
        )

    def send(self, command: Body, then: Callable[[Answer], None]) -> None:
        confirming.send(self, self.session, command, then)

    def complain(self, text: str) -> None:
        super().complain(text)
        # Having been told that the order traded meanwhile, the trader may amend what is left.
        latest = self.mirror.orders.get(self._order.number)
        if latest and latest.state is OrderState.ACTIVE and latest.remaining != self._order.remaining:
            self._order = latest
            self.summary.setText(described(self.mirror, latest))
            self.lots.set_value(latest.remaining)
