"""Sends the trader's orders and stops from any panel, asking first where a slip would cost money."""

from collections.abc import Callable
from contextlib import suppress
from decimal import Decimal
from functools import partial

from PySide6.QtCore import QObject, Signal
from PySide6.QtWidgets import QLabel, QWidget

from engine.checks import bidding
from engine.protocol.commands import AmendOrder, CancelAll, CancelOrder, PlaceOrder
from engine.protocol.desk import Notice
from engine.protocol.messages import Answer, Body
from engine.protocol.refusals import Refusal
from engine.protocol.stops import AmendStop, CancelStop, PlaceStop, Stop, StopKind, StopTerms
from engine.protocol.terms import OrderState, Side
from engine.protocol.trading import Order
from workstation import formats, wording
from workstation.context import Context
from workstation.i18n import tr
from workstation.models import phrases
from workstation.models.cautions import cautions
from workstation.stops import suggestions, words
from workstation.stops.marks import Mark, open_stops
from workstation.stops.ticket import AmendStopDialog, StopTicket
from workstation.widgets import confirming, dialogs
from workstation.widgets.fields import BadField, NumberEdit


class Dealer(QObject):
    """`client` is the one chosen in the ticket; the ladder and the inbox trade for the same.

    It is None while the ticket's field is half typed, and then nothing is placed.
    """

    client_changed = Signal()

    def __init__(self, context: Context) -> None:
        super().__init__(context.focus)
        self._context, self._session, self._mirror = context, context.session, context.mirror
        self.client: str | None = ""
        self.accounts: dict[Side, str] = {}

    def act_for(self, client: str | None) -> None:
        if client != self.client:
            self.client, self.accounts = client, {}
            self.client_changed.emit()

    def knows_the_client(self) -> bool:
        """If not, the user is told."""
        if self.client is None:
            self._context.focus.told.emit(
                tr("Not sent: choose the client in the ticket, or empty that field")
            )
        return self.client is not None

    def order(self, ticker: str, side: Side, price: int, lots: int) -> PlaceOrder:
        """From the ticket's account for that side, if it is this client's; else from the first."""
        client = self.client or ""
        accounts = [
            a.code for a in self._mirror.accounts_for(self._mirror.user.participant, client, side, ticker)
        ]
        account = self.accounts[side] if self.accounts.get(side) in accounts else next(iter(accounts), "")
        return PlaceOrder(ticker, side, price, lots, client=client, account=account)

    def if_sure(self, parent: QWidget, order: PlaceOrder, send: Callable[[], None]) -> None:
        """Go on at once unless the order looks like a slip."""
        if found := cautions(self._mirror, order):
            terms = phrases.in_full(self._mirror, order)
            dialogs.confirm(parent, "\n".join([terms, "", *found]), tr("Send anyway"), send, wary=True)
        else:
            send()

    def place(self, parent: QWidget, order: PlaceOrder) -> None:
        if self.knows_the_client():
            self.if_sure(parent, order, lambda: confirming.send(parent, self._session, order, self.report))

    def move(self, parent: QWidget, orders: list[Order], price: int, ask: bool) -> None:
        first, lots = orders[0], sum(order.remaining for order in orders)

        def send() -> None:
            for order in orders:
                amendment = AmendOrder(order.number, price, order.remaining, remaining=order.remaining)
                confirming.send(parent, self._session, amendment, self.report)

        def check() -> None:
            self.if_sure(parent, PlaceOrder(first.ticker, first.side, price, lots, client=first.client), send)

        shown = formats.price(self._mirror.instruments[first.ticker], price)
        self._ask(parent, tr("Move to {price}?", price=shown) if ask else "", orders, tr("Move"), check)

    def cancel(self, parent: QWidget, orders: list[Order], ask: bool = True) -> None:
        def send() -> None:
            for order in orders:
                answered = partial(self._cancelled, phrases.numbered(self._mirror, order), str(order.number))
                self._session.send(CancelOrder(order.number), self, answered)

        self._ask(parent, tr("Cancel these orders?") if ask else "", orders, tr("Cancel|orders"), send)

    def new_stop(
        self, parent: QWidget, ticker: str, side: Side, price: int | None = None, lots: int | None = None
    ) -> None:
        """Opens the stop ticket, for the order ticket's client and account."""
        if not self.knows_the_client():
            return
        terms = StopTerms(StopKind.STOP_LIMIT, lots or 0)
        if price:
            terms = suggestions.at_price(self._mirror, ticker, side, price, lots or 0)
        start = PlaceStop(ticker, side, terms, self.client or "", self.accounts.get(side, ""))
        StopTicket(parent, self._context, start).open()

    def protect(
        self, parent: QWidget, ticker: str, client: str, account: str, lots: int, average: Decimal | None
    ) -> None:
        """Opens the ticket with a stop and a take-profit. The `lots` of a short position are negative."""
        side = Side.SELL if lots > 0 else Side.BUY
        terms = suggestions.protecting(self._mirror, ticker, side, abs(lots))
        title = tr("Protect the position: {lots} {ticker}", lots=formats.number(lots), ticker=ticker)
        if average is not None:
            title = tr("{size} at {price}", size=title, price=formats.number(average))
        StopTicket(parent, self._context, PlaceStop(ticker, side, terms, client, account), title).open()

    def amend_stop(self, parent: QWidget, stop: Stop) -> None:
        AmendStopDialog(parent, self._context, stop).open()

    def move_stops(self, parent: QWidget, marks: list[Mark], price: int, ask: bool) -> None:
        """One that would then fire at once is asked about in any case."""
        # A coarse row may hold both prices of one stop, and it can be amended only once.
        marks = list({mark.stop.number: mark for mark in reversed(marks)}.values())
        mirror, moves = self._mirror, [(mark.stop, mark.moved_to(price)) for mark in marks]

        def send() -> None:
            for stop, terms in moves:
                confirming.send(parent, self._session, AmendStop(stop.number, terms, stop.lots), self.report)

        moved = [PlaceStop(stop.ticker, stop.side, terms, stop.client) for stop, terms in moves]
        found = list(dict.fromkeys(line for stop in moved for line in words.warnings(mirror, stop)))
        if not (ask or found):
            send()
            return
        shown = formats.price(mirror.instruments[moved[0].ticker], price)
        question = dialogs.listing(
            tr("Move to {price}?", price=shown), [words.sentence(mirror, s) for s in moved]
        )
        dialogs.confirm(parent, "\n\n".join([question, *found]), tr("Move"), send, wary=bool(found))

    def cancel_stops(self, parent: QWidget, stops: list[Stop], ask: bool = True) -> None:
        lines = [words.numbered(self._mirror, stop) for stop in stops]

        def send() -> None:
            for stop, line in zip(stops, lines, strict=True):
                answered = partial(self._cancelled, line, f"stop/{stop.number}")
                self._session.send(CancelStop(stop.number), self, answered)

        if ask:
            dialogs.confirm(
                parent, dialogs.listing(tr("Cancel these stops?"), lines), tr("Cancel|orders"), send
            )
        else:
            send()

    def cancel_all(self, parent: QWidget) -> None:
        dialogs.confirm(
            parent,
            self._all_that_would_go(),
            tr("Cancel all"),
            lambda: self._session.send(CancelAll(), self, self._all_cancelled),
        )

    def report(self, answer: Answer) -> None:
        if answer.refusal:
            self._context.focus.told.emit(wording.refusal(answer.refusal))

    def _all_that_would_go(self) -> str:
        mirror = self._mirror
        active = mirror.active_orders.values()
        orders = [phrases.numbered(mirror, order) for order in active if not order.tender]
        bids = [phrases.numbered(mirror, o) for o in active if o.tender and not bidding.is_locked(mirror, o)]
        question = tr("Cancel all active orders, in every instrument? There are {count}.", count=len(orders))
        parts = [dialogs.listing(question, orders).strip()]
        if stops := [words.numbered(mirror, stop) for stop in open_stops(mirror)]:
            parts.append(
                dialogs.listing(tr("These stops are cancelled too, and will protect nothing:"), stops)
            )
        if bids:
            parts.append(dialogs.listing(tr("These bids in auctions are withdrawn too:"), bids))
        if locked := len(active) - len(orders) - len(bids):
            parts.append(tr("Bids that can no longer be withdrawn, and stay: {count}.", count=locked))
        return "\n\n".join([*parts, tr("Your drafts that wait with the exchange's operators go too.")])

    def _all_cancelled(self, answer: Answer) -> None:
        if answer.refusal:
            self._not_cancelled(tr("Cancel all"), answer.refusal, "all")
            return
        gone = [order for order in answer.records if isinstance(order, Order)]
        bids = sum(bool(order.tender) for order in gone)
        told = [tr("Orders cancelled: {count}", count=len(gone) - bids)]
        told += [tr("Bids withdrawn: {count}", count=bids)] if bids else []
        stops = len({record.number for record in answer.records if isinstance(record, Stop)})
        told += [tr("Stops cancelled: {count}", count=stops)] if stops else []
        told += [wording.notice(n).rstrip(".") for n in answer.records if isinstance(n, Notice)]
        self._context.focus.withdrawn.emit("cancel/all")
        self._context.focus.told.emit(". ".join(told))

    def _cancelled(self, what: str, key: str, answer: Answer) -> None:
        if answer.refusal:
            self._not_cancelled(what, answer.refusal, key)
        else:
            self._context.focus.withdrawn.emit(f"cancel/{key}")

    def _not_cancelled(self, what: str, refusal: Refusal, key: str) -> None:
        """It stays on the screen: the answer may come long after, to someone who thinks the order gone."""
        told = tr("Not cancelled. {what}. {cause}", what=what, cause=wording.refusal(refusal))
        self._context.focus.insisted.emit(told, f"cancel/{key}")

    def _ask(
        self, parent: QWidget, question: str, orders: list[Order], verb: str, action: Callable[[], None]
    ) -> None:
        """With no question, the action runs at once."""
        if not question:
            action()
            return
        lines = [phrases.numbered(self._mirror, order) for order in orders]
        dialogs.confirm(parent, dialogs.listing(question, lines), verb, action)


class AmendDialog(dialogs.CommandDialog):
    summary: QLabel
    price: NumberEdit
    lots: NumberEdit

    def __init__(self, parent: QWidget, context: Context, dealer: Dealer, order: Order) -> None:
        super().__init__(parent, context.session, "amend", tr("Amend"))
        self._dealer, self._order, self._instrument = dealer, order, self.mirror.instruments[order.ticker]
        self._focus = context.focus
        self.summary.setText(phrases.numbered(self.mirror, order))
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
                client=self._order.client,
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
            # Lots that the trader has changed stay: a second Enter must not send more than was keyed.
            with suppress(BadField):
                if self.lots.needed_whole() == self._order.remaining:
                    self.lots.set_value(latest.remaining)
            self._order = latest
            self.summary.setText(phrases.numbered(self.mirror, latest))

    def reject(self) -> None:
        if self.waiting:
            told = tr("The amendment has already been sent. Look in Orders for what became of it")
            self._focus.insisted.emit(told, f"amend/{self._order.number}")
        super().reject()
