"""The bidder's side of an auction: a ticket in its own terms, one's own bids, and the depth if it is open."""

from contextlib import suppress
from decimal import Decimal
from functools import partial
from typing import Self

from PySide6.QtCore import Qt
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QCheckBox, QComboBox, QLabel

from engine.checks import bidding
from engine.checks.allocation import price_paid
from engine.client import Mirror
from engine.client.precheck import as_order, precheck
from engine.protocol.amounts import MONEY_PRECISION
from engine.protocol.commands import AmendOrder, PlaceOrder
from engine.protocol.instrument import Instrument
from engine.protocol.refusals import Refused
from engine.protocol.tenders import Bid, Tender, TenderDepth
from engine.protocol.terms import OrderState, Pricing, Role, Stage
from engine.protocol.trading import Order
from workstation import formats, wording
from workstation.context import Context
from workstation.i18n import tr
from workstation.models import phrases
from workstation.models.cautions import cautions
from workstation.session import Batch
from workstation.tenders import words
from workstation.tenders.bids import BidsPanel, TenderDepthPanel
from workstation.trader.dealer import Dealer
from workstation.trader.figures import COVER_RECORDS, NOTHING, cover_of
from workstation.trader.sending import SendingPanel
from workstation.widgets.composite import Composite, split
from workstation.widgets.fields import (
    ENTER_KEYS,
    BadField,
    NumberEdit,
    choose,
    fill_combo,
    set_tone,
    show_row,
)


class BidTicket(SendingPanel):
    non_competitive: QCheckBox
    price: NumberEdit
    price_label: QLabel
    amount: NumberEdit
    amount_label: QLabel
    pledge: QComboBox
    value: QLabel
    value_label: QLabel
    collateral: QLabel
    limit_left: QLabel

    def __init__(self, context: Context) -> None:
        super().__init__(context, "bid")
        self.dealer = Dealer(context)
        self._tender: Tender | None = None
        self._replaced: Order | None = None
        self.setFocusProxy(self.price)
        self.arm_with(self.non_competitive, self.price, self.amount, self.pledge)
        set_tone(self.send, "accent")
        self.non_competitive.toggled.connect(lambda: self._offer_choices())
        # A number of lots must not become a sum of money.
        self.non_competitive.clicked.connect(self.amount.clear)
        for signal in (
            self.price.textChanged,
            self.amount.textChanged,
            self.account.currentIndexChanged,
            self.pledge.currentIndexChanged,
        ):
            signal.connect(lambda: self.refresh())

    def display(self, tender: Tender) -> None:
        fresh, self._tender = self._tender is None or self._tender.number != tender.number, tender
        if fresh:
            # One auction's figures must never go out in another.
            self._replaced = None
            self.disarm()
            self.client.set_code("")
            self.start_on_a_client()
            self.tell()
        self._offer_choices()

    def amend(self, order: Order) -> None:
        instrument = self.mirror.instruments[order.ticker]
        self.client.set_code(order.client)
        self.non_competitive.setChecked(order.budget is not None)
        choose(self.account, order.account)
        choose(self.pledge, order.pledge and order.pledge.asset)
        self._replaced = order
        self.price.set_value(order.price and instrument.decimal(order.price))
        self.amount.set_value(
            formats.roubles(order.budget) if order.budget else words.size(instrument, order.lots)
        )
        self.tell(tr("In place of bid {number}. Esc goes back to a new one.", number=order.number))
        self._offer_choices()
        first = self.amount if order.budget else self.price
        first.setFocus()
        first.selectAll()

    def reload(self) -> None:
        super().reload()
        self.refresh()

    def absorb(self, batch: Batch) -> None:
        super().absorb(batch)
        if batch.has(Order, TenderDepth, *COVER_RECORDS) and self.isVisible():
            self.refresh()

    def take_over(self, old: Self) -> None:
        super().take_over(old)
        self._tender, self._replaced = old._tender, old._replaced
        self._offer_choices()

    def owner_changed(self) -> None:
        self._offer_choices()

    def keyPressEvent(self, event: QKeyEvent, /) -> None:
        if event.key() in ENTER_KEYS:
            if self.price.hasFocus() and not self.amount.text().strip():
                self.amount.setFocus()
            elif not event.isAutoRepeat() and self.send.isEnabled():
                self.submit()
        elif event.key() == Qt.Key.Key_Escape:
            self._start_afresh()
            self.tell()
        else:
            super().keyPressEvent(event)

    def _start_afresh(self) -> None:
        self._replaced = None
        self.amount.clear()
        self._offer_choices()

    def _offer_choices(self) -> None:
        if self._tender is None:
            return
        terms, mirror = self._tender.terms, self.mirror
        instrument, by_sum = mirror.instruments[terms.ticker], self.non_competitive.isChecked()
        self.offer_accounts(terms.kind.bid_side, terms.ticker)
        fill_combo(
            self.pledge, [(ticker, ticker) for ticker in (instrument.loan.basket if instrument.loan else ())]
        )
        self.price_label.setText(words.price_title(terms.kind, instrument))
        self.amount_label.setText(tr("Sum") if by_sum else words.size_title(instrument))
        self.value_label.setText(tr("Interest") if instrument.loan else tr("Value"))
        self.price.step = instrument.decimal(instrument.tick)
        self.amount.step = None if by_sum else Decimal(words.size(instrument, 1))
        self.price.setReadOnly(terms.pricing is Pricing.FIXED)
        if terms.pricing is Pricing.FIXED:
            self.price.step = None
            self.price.set_value(instrument.decimal(terms.limit or 0))
        # An amendment changes only the figures.
        for field in (self.non_competitive, self.client, self.account, self.pledge):
            field.setEnabled(self._replaced is None)
        show_row(self.non_competitive, terms.non_competitive)
        show_row(self.price, not by_sum)
        show_row(self.pledge, self.pledge.count() > 0)
        self.refresh()

    def _build(self, tender: Tender) -> PlaceOrder:
        instrument = self.mirror.instruments[tender.terms.ticker]
        price, lots, budget = None, 0, None
        if self.non_competitive.isChecked():
            budget = self.amount.needed_units(MONEY_PRECISION)
        else:
            price, lots = (
                self.price.needed_units(instrument.precision),
                words.typed_lots(self.amount, instrument),
            )
        return PlaceOrder(
            instrument.ticker,
            tender.terms.kind.bid_side,
            price,
            lots,
            client=self.client.optional(),
            account=self.account.currentData() or "",
            budget=budget,
            tender=tender.number,
            pledge=self.pledge.currentData() or "",
        )

    def refresh(self) -> None:
        tender, mirror, bid, problem = self._tender, self.mirror, None, ""
        if tender is None:
            return
        instrument, firm = bidding.instrument_of(mirror, tender.terms), mirror.user.participant
        try:
            bid = self._build(tender)
            problem = (
                wording.refusal(refusal)
                if (refusal := precheck(mirror, bid, mirror.user, self._replaced))
                else ""
            )
        except BadField as error:
            problem = self.mistake(error)
        if bid and not problem:
            self.warn(" ".join(cautions(mirror, bid)), "warning")
        else:
            self.warn(problem)
        value, limit = (
            _comes_to(mirror, tender, instrument, bid) if bid else None,
            tender.terms.limit_of(firm),
        )
        self.value.setText("—" if value is None else formats.money(value, instrument.currency))
        self.collateral.setText(self._cover(instrument, bid) if bid else NOTHING)
        left = None if limit is None else limit - mirror.stake(tender.number, firm).value
        self.limit_left.setText(tr("No limit") if left is None else formats.money(left, instrument.currency))
        verb = tr("Change the bid") if self._replaced else tr("Send the bid")
        taking = tender.stage is Stage.COLLECTING or (
            tender.stage is Stage.IMPROVING and bool(self._replaced)
        )
        self.offer_to_send(f"{verb}: {phrases.in_full(mirror, bid)}" if bid else verb, taking)

    def _cover(self, instrument: Instrument, bid: PlaceOrder) -> str:
        mirror = self.mirror
        if mirror.profile(instrument).collateral == "full":
            with suppress(Refused):
                order = bidding.admit(mirror, as_order(bid, mirror.user), mirror.user, self._replaced)
                return cover_of(mirror, instrument, order, self._replaced)
        return NOTHING

    def submit(self) -> None:
        if self._tender is None:
            return
        try:
            bid, old = self._build(self._tender), self._replaced
        except BadField as error:
            self.complain(error, self.amount)
            return
        body = AmendOrder(old.number, bid.price or 0, bid.lots, budget=bid.budget) if old else bid
        send = partial(self.dispatch, body, self.amount, partial(self._accepted, old))
        if not self.session.online or precheck(self.mirror, bid, self.mirror.user, old):
            send()
        else:
            self.dealer.if_sure(self, bid, send)

    def _accepted(self, replaced: Order | None) -> None:
        """After a refusal the form still stands for the old bid, so that a second try does not add one."""
        if replaced and replaced is self._replaced:
            self._replaced = None
            self._offer_choices()


def _comes_to(mirror: Mirror, tender: Tender, instrument: Instrument, bid: PlaceOrder) -> int | None:
    """A loan's interest, or else what the bid would pay."""
    if bid.price is None:
        return bid.budget
    value = instrument.value(price_paid(tender.terms, instrument, bid.price), bid.lots)
    if not instrument.loan:
        return value
    maturity = instrument.matures(mirror.calendar_of(instrument))
    return instrument.interest(value, bid.price, instrument.settles, maturity) if maturity else None


class BidderPanel(Composite):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.bids, self.others = (
            self.part(BidsPanel(context, named=False)),
            self.part(TenderDepthPanel(context)),
        )
        self.bids.view.placeholder = tr("You have no bids in this auction")
        self.ticket = self.part(BidTicket(context)) if self.mirror.user.role is Role.TRADER else None
        tables = split(Qt.Orientation.Vertical, (self.bids, 1), (self.others, 1))
        self.column.addWidget(
            split(Qt.Orientation.Horizontal, (self.ticket, 2), (tables, 3)) if self.ticket else tables, 1
        )
        if ticket := self.ticket:
            self.setFocusProxy(ticket)
            amend = self.bids.add_row_action(
                tr("Amend"),
                lambda bid: ticket.amend(self.mirror.orders[bid.number]),
                partial(self._is_at, Stage.IMPROVING),
            )
            self.bids.add_rows_action(
                tr("Withdraw|bids"),
                partial(self._withdraw, ticket.dealer),
                partial(self._is_at, Stage.COLLECTING),
            )
            self.bids.view.opened.connect(amend.trigger)

    def display(self, tender: Tender, bids: list[Bid]) -> None:
        own = self.mirror.user.participant
        self.bids.display(
            tender.terms, [b for b in bids if b.participant == own and b.state is not OrderState.AMENDED]
        )
        self.bids.link_changed()
        self.others.display(tender)
        if self.ticket:
            self.ticket.display(tender)

    def _is_at(self, last: Stage, bid: Bid) -> bool:
        tender = self.mirror.tenders.get(bid.tender)
        return (
            bid.number in self.mirror.active_orders
            and tender is not None
            and tender.stage in (Stage.COLLECTING, last)
        )

    def _withdraw(self, dealer: Dealer, bids: list[Bid]) -> None:
        dealer.cancel(self, [self.mirror.orders[bid.number] for bid in bids])
