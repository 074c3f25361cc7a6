"""The order ticket."""

from contextlib import suppress
from decimal import Decimal
from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import (
    QButtonGroup,
    QCheckBox,
    QComboBox,
    QFormLayout,
    QLabel,
    QLineEdit,
    QPushButton,
    QWidget,
)

from engine.client.precheck import precheck
from engine.protocol import admission
from engine.protocol.commands import PlaceOrder
from engine.protocol.directory import Account, Instrument, Participant
from engine.protocol.messages import Answer
from engine.protocol.refusals import Reason, Refusal
from engine.protocol.terms import Condition, Side
from engine.protocol.trading import Balance, Market, Offer, Order, Quote
from workstation import formats, wording
from workstation.context import Context
from workstation.i18n import tr
from workstation.models import choices
from workstation.models.cautions import cautions
from workstation.session import Batch
from workstation.trader.dealer import Dealer
from workstation.widgets.fields import (
    ENTER_KEYS,
    BadField,
    Message,
    NumberEdit,
    empty,
    fill_combo,
    needed_text,
    set_tone,
)
from workstation.widgets.panel import Panel
from workstation.widgets.picker import Picker
from workstation.widgets.timing import Throttle

REFRESH_MS = 250
NOTHING = "—"


class Ticket(Panel):
    fields: QFormLayout
    instrument: Picker
    buy: QPushButton
    sell: QPushButton
    price: NumberEdit
    neighbours: QWidget
    below: QPushButton
    above: QPushButton
    lots: NumberEdit
    condition: QComboBox
    client: Picker
    account: QComboBox
    addressed: QCheckBox
    counterparty: QLineEdit
    alias: QLineEdit
    reference: QLineEdit
    value: QLabel
    fee: QLabel
    collateral: QLabel
    most_lots: QLabel
    band: QLabel
    send: QPushButton
    warning: Message
    outcome: Message

    def __init__(self, context: Context, dealer: Dealer) -> None:
        super().__init__(context)
        self.add_form("ticket")
        self._dealer, self._ticker, self._answers = dealer, "", 0
        self._refresh = Throttle(self, REFRESH_MS, self._estimate)
        self.setFocusProxy(self.price)
        self.instrument.choices = lambda: choices.instruments(self.mirror)
        self.client.choices = lambda: choices.clients(self.mirror, self.mirror.user.participant)
        self.lots.step = Decimal(1)
        self.send.setProperty("primary", True)
        sides = QButtonGroup(self)
        for button, side in ((self.buy, Side.BUY), (self.sell, Side.SELL)):
            sides.addButton(button)
            set_tone(button, side.value)
        self.buy.setChecked(True)

        for signal in (self.buy.toggled, self.client.changed, self.addressed.toggled):
            signal.connect(self._offer_choices)
        for signal in (self.price.textChanged, self.lots.textChanged, self.counterparty.textChanged):
            signal.connect(self._estimate)
        for combo in (self.account, self.condition):
            combo.currentIndexChanged.connect(self._estimate)
        self.below.clicked.connect(lambda: self._take_neighbour(self.below))
        self.above.clicked.connect(lambda: self._take_neighbour(self.above))
        self.instrument.changed.connect(self._instrument_picked)
        self.instrument.entered.connect(self.price.setFocus)
        self.send.clicked.connect(self._send)
        context.focus.ticker_changed.connect(self.instrument.set_code)
        context.focus.price_chosen.connect(self.prepare)

    @property
    def side(self) -> Side:
        return Side.BUY if self.buy.isChecked() else Side.SELL

    def reload(self) -> None:
        self.instrument.set_code(self.instrument.code or self.context.focus.ticker)
        if self.mirror.user.clients and not self.client.code:
            self.client.set_code(self.mirror.user.clients[0])
        self._offer_choices()

    def absorb(self, batch: Batch) -> None:
        if batch.has(Account, Instrument):
            self._offer_choices()
        elif batch.has(Balance, Market, Participant) or any(
            q.ticker == self._ticker for q in batch.of(Quote)
        ):
            self._refresh.poke()

    def link_changed(self) -> None:
        self._estimate()

    def start(self, side: Side | None = None) -> None:
        """Ready for typing the price."""
        if side:
            (self.buy if side is Side.BUY else self.sell).setChecked(True)
        self.price.setFocus()
        self.price.selectAll()

    def prepare(self, ticker: str, side: Side, price: int) -> None:
        """Ready for typing the lots."""
        self.instrument.set_code(ticker)
        self.addressed.setChecked(False)
        self.price.set_value(self.mirror.instruments[ticker].decimal(price))
        self.start(Side(side))
        self.lots.setFocus()
        self.lots.selectAll()

    def counter(self, offer: Offer) -> None:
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
        self.outcome.say(tr("An answer to offer {number}, which it replaces", number=offer.number), "muted")
        self.start()

    def keyPressEvent(self, event: QKeyEvent, /) -> None:
        if event.key() in ENTER_KEYS:
            if self.instrument.hasFocus():
                self.start()
            elif self.price.hasFocus() and self.price.text().strip() and not self.lots.text().strip():
                self.lots.setFocus()
            elif not event.isAutoRepeat():
                self._send()
        elif event.key() == Qt.Key.Key_Escape and self.lots.text():
            self.lots.clear()
        else:
            super().keyPressEvent(event)

    def _instrument_picked(self) -> None:
        if self.instrument.code and self.instrument.code != self._ticker:
            # One instrument's price must never go out for another.
            self._ticker, self._answers = self.instrument.code, 0
            self.price.clear()
            self.outcome.say()
            if self.instrument.hasFocus():
                self.context.focus.show(self._ticker)
        self._offer_choices()

    def _offer_choices(self) -> None:
        """Only what the board's rulebook and the chosen owner allow."""
        instrument, addressed = self.mirror.instruments.get(self.instrument.code), self.addressed.isChecked()
        conditions = (
            self.mirror.profile(instrument).conditions if instrument and not addressed else [Condition.QUEUE]
        )
        fill_combo(self.condition, [(condition, wording.name(condition)) for condition in conditions])
        accounts = self.mirror.accounts_for(self.mirror.user.participant, self.client.code, self.side)
        fill_combo(self.account, [(account.code, account.code) for account in accounts])
        self._dealer.client = self.client.code
        self.price.step = instrument.decimal(instrument.tick) if instrument else None
        self.price.setPlaceholderText(
            tr("Tick {tick}", tick=formats.number(self.price.step)) if self.price.step else ""
        )
        self.lots.setPlaceholderText(
            tr("1 lot = {size} {unit}", size=formats.number(instrument.lot), unit=instrument.unit)
            if instrument
            else ""
        )
        self.fields.setRowVisible(self.condition, not addressed)
        for row in (self.fields.rowCount() - 2, self.fields.rowCount() - 1):
            self.fields.setRowVisible(row, addressed)
        if not addressed:
            self._answers = 0
        self._estimate()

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
        return PlaceOrder(
            instrument.ticker,
            self.side,
            self._price(instrument),
            self.lots.needed_whole(),
            Condition(self.condition.currentData()),
            client=self.client.optional(),
            account=self.account.currentData() or "",
            counterparty=needed_text(self.counterparty) if addressed else "",
            alias=self.alias.text().strip() if addressed else "",
            reference=self.reference.text().strip() if addressed else "",
            answers=self._answers,
        )

    def _estimate(self) -> None:
        instrument, order, problem, below = self.mirror.instruments.get(self.instrument.code), None, "", None
        self._dealer.accounts[self.side] = self.account.currentData() or ""
        try:
            order = self._build()
        except BadField as error:
            # An empty field is not yet a mistake.
            problem = (
                str(error) if isinstance(error.widget, NumberEdit) and error.widget.text().strip() else ""
            )
            below = error.below if isinstance(error, OffTick) else None
        refusal = precheck(self.mirror, order, self.mirror.user) if order else None
        if order and not refusal:
            self.warning.say(" ".join(cautions(self.mirror, order)), "warning")
        else:
            self.warning.say(wording.refusal(refusal) if refusal else problem, "error")
        self.fields.setRowVisible(self.neighbours, below is not None)
        if below is not None and self.price.step:
            self.below.setText(formats.bare(max(below, self.price.step)))
            self.above.setText(formats.bare(below + self.price.step))
        self._show_figures(instrument)
        set_tone(self.send, self.side.value)
        self.send.setText(
            wording.order(instrument, order.side, order.lots, order.price)
            if order and instrument
            else tr("Send")
        )
        self.send.setEnabled(self.session.online)

    def _show_figures(self, instrument: Instrument | None) -> None:
        texts = dict.fromkeys((self.value, self.fee, self.collateral, self.most_lots, self.band), NOTHING)
        with suppress(BadField):
            if instrument:
                market, profile = self.mirror.markets[instrument.ticker], self.mirror.profile(instrument)
                if market.low and market.high:
                    texts[self.band] = (
                        f"{formats.price(instrument, market.low)} – {formats.price(instrument, market.high)}"
                    )
                price = max(0, self.price.units(instrument.precision) or 0)
                asset, per_lot = instrument.cover(self.side, price, 1)
                covered = profile.collateral == "full"
                if per_lot and covered:
                    texts[self.most_lots] = formats.number(
                        max(0, self.mirror.free(self.account.currentData(), asset)) // per_lot
                    )
                lots = self.lots.needed_whole()
                if price and lots > 0:
                    value = instrument.value(price, lots)
                    texts[self.value] = formats.money(value, instrument.currency)
                    texts[self.fee] = formats.money(
                        profile.fee(value, self.mirror.venue.day), instrument.currency
                    )
                    if covered:
                        goods = f"{formats.number(per_lot * lots)} {instrument.unit}"
                        texts[self.collateral] = (
                            formats.money(per_lot * lots, asset) if self.side is Side.BUY else goods
                        )
        for label, text in texts.items():
            label.setText(text)

    def _take_neighbour(self, button: QPushButton) -> None:
        self.lots.setFocus()
        self.price.setText(button.text())

    def _send(self) -> None:
        try:
            order = self._build()
        except BadField as error:
            # The second Enter of a double one finds the lots empty, and must not hide the first one's result.
            if error.widget is not self.lots or self.lots.text() or not self.outcome.text():
                self.warning.say(str(error), "error")
            error.widget.setFocus()
            return

        def send() -> None:
            # Emptied before anything else can happen: this is what makes a double Enter one order.
            self.lots.clear()
            self.outcome.say(tr("Sent; waiting for the exchange…"), "muted")
            self.session.send(order, self, partial(self._answered, order))

        if precheck(self.mirror, order, self.mirror.user):
            send()
        else:
            self._dealer.if_sure(self, order, send)

    def _answered(self, sent: PlaceOrder, answer: Answer) -> None:
        if answer.refusal:
            self.outcome.say(wording.refusal(answer.refusal), "error")
            return
        if self._answers == sent.answers:
            self._answers = 0
        for order in answer.records:
            if isinstance(order, Order):
                self.outcome.say(wording.outcome(order), "good")


class OffTick(BadField):
    def __init__(self, widget: QWidget, message: str, below: Decimal) -> None:
        super().__init__(widget, message)
        self.args, self.below = (message,), below
