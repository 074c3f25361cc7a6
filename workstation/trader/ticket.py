"""The order ticket."""

from contextlib import suppress
from decimal import Decimal
from functools import partial
from typing import Self

from msgspec.structs import replace
from PySide6.QtCore import Qt
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import (
    QButtonGroup,
    QCheckBox,
    QComboBox,
    QFormLayout,
    QHBoxLayout,
    QLabel,
    QLineEdit,
    QPushButton,
    QWidget,
)

from engine.checks import admission
from engine.client.precheck import precheck
from engine.protocol.commands import PlaceOrder
from engine.protocol.directory import Account, Participant
from engine.protocol.instrument import Instrument
from engine.protocol.quotes import Quote
from engine.protocol.refusals import Reason, Refusal
from engine.protocol.terms import Condition, OrderType, Side
from engine.protocol.trading import Market, Offer
from workstation import formats, wording
from workstation.context import Context
from workstation.i18n import tr
from workstation.models import choices, phrases
from workstation.models.cautions import cautions
from workstation.session import Batch
from workstation.trader.dealer import Dealer
from workstation.trader.figures import COVER_RECORDS, Figures, figures
from workstation.trader.sending import SendingPanel
from workstation.widgets.fields import (
    ENTER_KEYS,
    BadField,
    NumberEdit,
    choose,
    empty,
    fill_combo,
    needed_text,
    set_tone,
)
from workstation.widgets.order_terms import OrderTerms
from workstation.widgets.picker import Picker
from workstation.widgets.timing import Throttle

REFRESH_MS = 250


class Ticket(SendingPanel):
    fields: QFormLayout
    instrument: Picker
    buy: QPushButton
    sell: QPushButton
    order_type: QComboBox
    price: NumberEdit
    price_label: QLabel
    lots: NumberEdit
    visible: NumberEdit
    budget: NumberEdit
    condition: QComboBox
    pledge: QComboBox
    market_maker: QCheckBox
    addressed: QCheckBox
    counterparty: QLineEdit
    alias: QLineEdit
    reference: QLineEdit
    value: QLabel
    accrued: QLabel
    accrued_label: QLabel
    bond_yield: QLabel
    bond_yield_label: QLabel
    fee: QLabel
    collateral: QLabel
    most_lots: QLabel
    band: QLabel

    def __init__(self, context: Context, dealer: Dealer) -> None:
        super().__init__(context, "ticket")
        self._dealer, self._ticker, self._answers = dealer, "", 0
        self._terms = OrderTerms(self.order_type, self.condition, self.lots, self.visible, self.budget)
        self._refresh = Throttle(self, REFRESH_MS, self.refresh)
        self.setFocusProxy(self.price)
        self.instrument.choices = lambda: choices.instruments(self.mirror)
        self.lots.step = Decimal(1)
        self.arm_with(self.order_type, self.price, self.lots, self.visible, self.budget, self.condition)
        self.arm_with(self.pledge, self.market_maker)
        self.arm_with(self.addressed, self.counterparty, self.alias, self.reference)
        self._add_neighbours()
        self._lots_are_old = False
        self.lots.textChanged.connect(self._lots_keyed)
        sides = QButtonGroup(self)
        for button, side in ((self.buy, Side.BUY), (self.sell, Side.SELL)):
            sides.addButton(button)
            set_tone(button, side.value)
        self.buy.setChecked(True)

        for signal in (
            self.buy.toggled,
            self.addressed.toggled,
            self.order_type.currentIndexChanged,
        ):
            signal.connect(lambda: self._offer_choices())
        for field in (self.price, self.lots, self.visible, self.budget, self.counterparty, self.alias):
            field.textChanged.connect(self.refresh)
        for combo in (self.account, self.condition, self.pledge):
            combo.currentIndexChanged.connect(self.refresh)
        self.market_maker.toggled.connect(self.refresh)
        for signal in (self.buy.toggled, self.counterparty.textEdited, self.alias.textEdited):
            signal.connect(self._stop_answering)
        self.instrument.changed.connect(self._instrument_picked)
        self.instrument.entered.connect(self.start)
        context.focus.ticker_changed.connect(self.instrument.set_code)
        context.focus.price_chosen.connect(self.prepare)

    @property
    def side(self) -> Side:
        return Side.BUY if self.buy.isChecked() else Side.SELL

    def reload(self) -> None:
        super().reload()
        # What is half typed stays.
        if self.instrument.code not in self.mirror.instruments and not (
            self._ticker and self.instrument.text()
        ):
            self.instrument.set_code(self.context.focus.ticker)
        self.start_on_a_client()
        self._offer_choices(keep=True)

    def absorb(self, batch: Batch) -> None:
        super().absorb(batch)
        if batch.has(Account, Instrument, Market, Participant):
            self._offer_choices(keep=True)
        elif batch.has(*COVER_RECORDS) or any(quote.ticker == self._ticker for quote in batch.of(Quote)):
            self._refresh.poke()

    def take_over(self, old: Self) -> None:
        super().take_over(old)
        self._ticker, self._answers = old._ticker, old._answers
        self.refresh()

    def owner_changed(self) -> None:
        self._dealer.act_for(self.owner)
        self._offer_choices(keep=True)

    def new_order(self, side: Side | None) -> None:
        """Lots that were keyed before stay, but Enter in the price shows them before it sends."""
        self.start(side)
        self._lots_are_old = True

    def start(self, side: Side | None = None) -> None:
        """Ready for typing the price, or for a market order how much."""
        if side:
            (self.buy if side is Side.BUY else self.sell).setChecked(True)
        first = self._terms.amount if self._terms.kind.is_market else self.price
        first.setFocus()
        first.selectAll()

    def prepare(self, ticker: str, side: Side, price: int) -> None:
        """Ready for typing the lots."""
        self.instrument.set_code(ticker)
        self.addressed.setChecked(False)
        if self._terms.kind.is_market:
            choose(self.order_type, OrderType.LIMIT)
        self.price.clear()
        self.price.set_value(self.mirror.instruments[ticker].decimal(price))
        self.start(Side(side))
        self.lots.setFocus()
        self.lots.selectAll()

    def counter(self, offer: Offer) -> None:
        self.disarm()
        self.prepare(offer.ticker, offer.side.opposite, offer.price)
        self.addressed.setChecked(True)
        self.lots.set_value(offer.lots)
        for field, text in (
            (self.counterparty, offer.sender),
            (self.alias, offer.sender_alias),
            (self.reference, offer.reference),
        ):
            field.setText(text)
        self._answers = offer.number
        self.refresh()
        self.start()

    def keyPressEvent(self, event: QKeyEvent, /) -> None:
        if event.key() in ENTER_KEYS:
            if self.instrument.hasFocus():
                self.start()
            elif self.price.hasFocus() and self.price.text().strip() and self._lots_are_wanted():
                self._lots_are_old = False
                self.lots.setFocus()
                self.lots.selectAll()
            elif self.lots.hasFocus() and self.visible.isVisible() and not self.visible.text().strip():
                self.visible.setFocus()
            elif not event.isAutoRepeat():
                self.submit()
        elif event.key() == Qt.Key.Key_Escape and self._terms.amount.text():
            self._terms.amount.clear()
        else:
            super().keyPressEvent(event)

    def _lots_are_wanted(self) -> bool:
        return self._lots_are_old or not self.lots.text().strip()

    def _lots_keyed(self) -> None:
        self._lots_are_old = False

    def _instrument_picked(self) -> None:
        if self.instrument.code and self.instrument.code != self._ticker:
            self._ticker = self.instrument.code
            self.disarm()
            self.tell()
            if self.instrument.hasFocus():
                self.context.focus.show(self._ticker)
        self._offer_choices()

    def _stop_answering(self) -> None:
        """An order to someone else, or on the other side, is no answer to the offer."""
        self._answers = 0
        self.refresh()

    def _add_neighbours(self) -> None:
        """The two prices beside one that is off the tick. They stand with the message, under the button."""
        self.neighbours = QWidget(self)
        self.below, self.above = QPushButton(self.neighbours), QPushButton(self.neighbours)
        row = QHBoxLayout(self.neighbours)
        row.setContentsMargins(0, 0, 0, 0)
        for button in (self.below, self.above):
            button.setFocusPolicy(Qt.FocusPolicy.NoFocus)
            button.clicked.connect(partial(self._take_neighbour, button))
            row.addWidget(button)
        self.notes.insertWidget(1, self.neighbours)

    def _offer_choices(self, keep: bool = False) -> None:
        """Only what the board's rulebook and the chosen owner allow."""
        instrument, addressed = self.mirror.instruments.get(self.instrument.code), self.addressed.isChecked()
        # While another instrument is half typed, the choices are still the last one's.
        self._terms.offer(self.mirror, instrument, self.side, addressed, keep or instrument is None)
        self.offer_accounts(self.side, self._ticker)
        basket = instrument.loan.basket if instrument and instrument.loan and self.side is Side.BUY else ()
        fill_combo(self.pledge, [(ticker, ticker) for ticker in basket])
        self._name_fields(instrument)
        self.price.step = instrument.decimal(instrument.tick) if instrument else None
        self.price.setPlaceholderText(
            tr("Tick {tick}", tick=formats.number(self.price.step)) if self.price.step else ""
        )
        self.lots.setPlaceholderText(wording.lot_size(instrument) if instrument else "")
        kind, firm = self._terms.kind, self.mirror.participants[self.mirror.user.participant]
        for field, shown in (
            (self.price, not kind.is_market),
            (self.lots, kind is not OrderType.BY_SUM),
            (self.visible, kind is OrderType.ICEBERG),
            (self.budget, kind is OrderType.BY_SUM),
            (self.pledge, bool(basket)),
            (self.market_maker, firm.market_maker),
        ):
            self.fields.setRowVisible(field, shown)
        for label in (self.bond_yield_label, self.bond_yield):
            label.setVisible(bool(instrument and instrument.bond))
        for label in (self.accrued_label, self.accrued):
            label.setVisible(
                bool(
                    instrument
                    and (instrument.bond or instrument.matures(self.mirror.calendar_of(instrument)))
                )
            )
        for row in (self.fields.rowCount() - 2, self.fields.rowCount() - 1):
            self.fields.setRowVisible(row, addressed)
        self.market_maker.setEnabled(not addressed)
        if not addressed:
            self._answers = 0
        self.refresh()

    def _name_fields(self, instrument: Instrument | None) -> None:
        """Money is raised and placed, at a rate."""
        loan = bool(instrument and instrument.loan)
        for button, side in ((self.buy, Side.BUY), (self.sell, Side.SELL)):
            button.setText(wording.side(instrument, side))
        self.price_label.setText(tr("Rate, %") if loan else tr("Price"))
        self.accrued_label.setText(tr("Interest") if loan else tr("Of it, accrued"))

    def _price(self, instrument: Instrument) -> int:
        value, tick = self.price.value(), instrument.decimal(instrument.tick)
        if value is None:
            raise empty(self.price)
        if value.adjusted() < 16 and value % tick:
            refusal = Refusal.of(Reason.OFF_TICK, price=f"{value:f}", tick=f"{tick:f}")
            raise OffTick(
                self.price,
                wording.refusal(admission.cite(self.mirror.profile(instrument), refusal)),
                value // tick * tick,
            )
        return self.price.needed_units(instrument.precision)

    def _build(self) -> PlaceOrder:
        instrument, addressed = self.mirror.instruments[self.instrument.needed()], self.addressed.isChecked()
        price = None if self._terms.kind.is_market else self._price(instrument)
        size = self._terms.size()
        return PlaceOrder(
            instrument.ticker,
            self.side,
            price,
            size.lots,
            Condition(self.condition.currentData()),
            client=self.client.optional(),
            account=self.account.currentData() or "",
            counterparty=needed_text(self.counterparty) if addressed else "",
            alias=self.alias.text().strip() if addressed else "",
            reference=self.reference.text().strip() if addressed else "",
            answers=self._answers,
            visible=size.visible,
            budget=size.budget,
            for_close=self._terms.kind.is_for_close,
            market_maker=self.market_maker.isChecked() and not (addressed or self.market_maker.isHidden()),
            pledge=self.pledge.currentData() or "",
        )

    def refresh(self) -> None:
        instrument, order, problem, below = self.mirror.instruments.get(self.instrument.code), None, "", None
        self._dealer.accounts[self.side] = self.account.currentData() or ""
        try:
            order = self._build()
        except BadField as error:
            problem = self.mistake(error)
            below = error.below if isinstance(error, OffTick) else None
        refusal = precheck(self.mirror, order, self.mirror.user) if order else None
        if order and not refusal:
            self.warn(" ".join(cautions(self.mirror, order)), "warning")
        else:
            self.warn(wording.refusal(refusal) if refusal else problem)
        self.neighbours.setVisible(below is not None)
        if below is not None and self.price.step:
            self.below.setText(formats.bare(max(below, self.price.step)))
            self.above.setText(formats.bare(below + self.price.step))
        self._show_figures(instrument)
        set_tone(self.send, self.side.value)
        words = phrases.in_full(self.mirror, order) if order else tr("Send")
        if order and order.answers:
            words += f", {tr('in answer to offer {number}', number=order.answers)}"
        self.offer_to_send(words)

    def _show_figures(self, instrument: Instrument | None) -> None:
        shown, price, lots = Figures(), 0, 0
        if instrument:
            with suppress(BadField):
                price = self.price.units(instrument.precision) or 0
            with suppress(BadField):
                lots = 0 if self.lots.isHidden() else self.lots.needed_whole()
            limit = None if self._terms.kind.is_market else price
            account = self.account.currentData() or ""
            typed = PlaceOrder(
                instrument.ticker, self.side, limit, lots, client=self.client.code, account=account
            )
            shown = figures(self.mirror, instrument, replace(typed, pledge=self.pledge.currentData() or ""))
        for label, text in zip(
            (self.value, self.accrued, self.fee, self.collateral, self.most_lots, self.band, self.bond_yield),
            shown,
            strict=True,
        ):
            label.setText(text)

    def _take_neighbour(self, button: QPushButton) -> None:
        self.lots.setFocus()
        self.price.setText(button.text())

    def submit(self) -> None:
        try:
            order = self._build()
        except BadField as error:
            self.complain(error, self._terms.amount)
            return
        send = partial(self.dispatch, order, self._terms.amount, partial(self._accepted, order))
        if not self.session.online or precheck(self.mirror, order, self.mirror.user):
            send()
        else:
            self._dealer.if_sure(self, order, send)

    def _accepted(self, sent: PlaceOrder) -> None:
        """A counter-offer is made once: the next order is not for that firm unless the user says so."""
        if sent.answers and sent.answers == self._answers and not self.lots.text():
            self.disarm()


class OffTick(BadField):
    def __init__(self, widget: QWidget, message: str, below: Decimal) -> None:
        super().__init__(widget, message)
        self.args, self.below = (message,), below
