"""The operator's form, in the order of the paper blank (SPIMEX App. 13): from its fields to a command."""

from collections.abc import Callable
from contextlib import suppress
from enum import StrEnum

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QComboBox, QFormLayout, QLabel, QLineEdit, QPushButton, QWidget

from engine.checks import admission
from engine.protocol.base import MAX_LOTS
from engine.protocol.commands import AmendOrder, CancelAll, CancelOrder, Instruction, Paper, PlaceOrder
from engine.protocol.instrument import Instrument
from engine.protocol.refusals import Reason, Refusal, Refused
from engine.protocol.tenders import Tender
from engine.protocol.terms import Condition, OrderType, Side
from workstation import formats, wording
from workstation.context import Context
from workstation.i18n import later, tr
from workstation.models import choices
from workstation.models.choices import Choice
from workstation.operator.speech import Command
from workstation.widgets.fields import (
    BadField,
    Message,
    NumberEdit,
    SideEdit,
    empty,
    fill_combo,
    needed_text,
    typed_day,
    typed_moment,
)
from workstation.widgets.order_terms import OrderTerms
from workstation.widgets.panel import Panel
from workstation.widgets.picker import Picker

AUCTION_MARK = "#"


class Kind(StrEnum):
    NEW = later("New order")
    AMEND = later("Amendment")
    CANCEL = later("Cancellation")
    CANCEL_ALL = later("Cancel all")


class Blank(Panel):
    fields: QFormLayout
    by_paper: QPushButton
    by_phone: QPushButton
    kind: QComboBox
    caller: Picker
    phone: QLineEdit
    code_word: QLineEdit
    trading_date: QLineEdit
    participant: Picker
    order: Picker
    instrument: Picker
    side: SideEdit
    order_type: QComboBox
    lots: NumberEdit
    visible: NumberEdit
    budget: NumberEdit
    lot_price: NumberEdit
    lot_price_label: QLabel
    unit_price: NumberEdit
    account: Picker
    pledge: QComboBox
    condition: QComboBox
    client: Picker
    counterparty: Picker
    reference: QLineEdit
    signatory: Picker
    document: QLineEdit
    received: QLineEdit
    scan: QPushButton
    read_back: Message
    warning: Message
    send: QPushButton
    keep: QPushButton
    clear: QPushButton
    outcome: Message

    edited = Signal()

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.form, mirror = self.add_form("desk"), self.mirror
        # What the order had left when it was chosen: an amendment is refused if it has traded since.
        self._remaining: int | None = None
        fill_combo(self.kind, [(kind, tr(kind)) for kind in Kind])
        self._terms = OrderTerms(self.order_type, self.condition, self.lots, self.visible, self.budget)
        self.offer_terms()
        for signal in (self.side.textChanged, self.order_type.currentIndexChanged):
            signal.connect(lambda: self.offer_terms())
        self.participant.choices = lambda: choices.participants(mirror)
        self.instrument.choices = self._instruments_and_auctions
        self.client.choices = lambda: choices.clients(mirror, self.participant.code)
        self.signatory.choices = lambda: choices.signatories(mirror, self.participant.code)
        self.order.choices, self.account.choices = self._orders, self._accounts
        self.counterparty.choices = self._counterparties
        self.participant.changed.connect(self._participant_chosen)
        self.instrument.changed.connect(self._instrument_chosen)
        self.order.changed.connect(self._order_chosen)
        self.account.changed.connect(self._account_chosen)
        for signal in (self.side.textChanged, self.client.changed):
            signal.connect(self._suggest_account)
        self.lot_price.textEdited.connect(lambda: self._convert_price(self.lot_price, self.unit_price))
        self.unit_price.textEdited.connect(lambda: self._convert_price(self.unit_price, self.lot_price))
        for field in self.form.findChildren(QLineEdit):
            field.textChanged.connect(self.edited)
        for picker in self.form.findChildren(Picker):
            picker.changed.connect(self.edited)
        for combo in (self.order_type, self.condition, self.pledge):
            combo.currentIndexChanged.connect(self.edited)

    @property
    def chosen_kind(self) -> Kind:
        return Kind(self.kind.currentData())

    @property
    def goods(self) -> Instrument | None:
        return self.mirror.instruments.get(self.ticker)

    @property
    def ticker(self) -> str:
        return self.instrument.code.partition(AUCTION_MARK)[0]

    @property
    def tender(self) -> Tender | None:
        return self.mirror.tenders.get(self._tender_number)

    @property
    def _tender_number(self) -> int:
        return int(self.instrument.code.partition(AUCTION_MARK)[2] or 0)

    def offer_terms(self, keep: bool = False) -> None:
        goods = self.goods
        if self.tender:
            self._terms.offer_bids(self.tender.terms.non_competitive)
        else:
            self._terms.offer(self.mirror, goods, self.side.side or Side.BUY, False, keep)
        basket = goods.loan.basket if goods and goods.loan and self.side.side is Side.BUY else ()
        fill_combo(self.pledge, [(ticker, ticker) for ticker in basket])

    def show_rows(self, checked: bool) -> None:
        """Only the fields that this kind of instruction has. By phone, none until the caller is checked."""
        kind, paper = self.chosen_kind, self.by_paper.isChecked()
        begun, priced = paper or checked, kind in (Kind.NEW, Kind.AMEND)
        goods, new = self.goods, begun and kind is Kind.NEW
        order_type = self._terms.kind if new else OrderType.LIMIT
        limited = begun and priced and not order_type.is_market
        priced_as = tr("Price, % of par") if goods and goods.bond else tr("Price of one lot")
        rated = self.tender.terms.kind.by_rate if self.tender else bool(goods and goods.loan)
        self.lot_price_label.setText(tr("Rate, %") if rated else priced_as)
        shown: dict[tuple[QWidget, ...], bool] = {
            (self.caller,): not paper,
            (self.phone, self.code_word): not begun,
            (self.trading_date, self.participant, self.signatory, self.document, self.received): paper,
            (self.order,): begun and kind in (Kind.AMEND, Kind.CANCEL),
            (self.instrument,): begun and kind in (Kind.NEW, Kind.CANCEL_ALL),
            (self.order_type,): new and self.order_type.count() > 1,
            (self.lots,): begun and priced and order_type is not OrderType.BY_SUM,
            (self.visible,): order_type is OrderType.ICEBERG,
            (self.budget,): order_type is OrderType.BY_SUM,
            (self.lot_price,): limited,
            (self.unit_price,): limited and goods is not None and goods.lot_multiple != 1,
            (self.side, self.account, self.client): new,
            (self.pledge,): new and self.pledge.count() > 0,
            (self.condition, self.counterparty): new and not self.tender,
        }
        for widgets, visible in shown.items():
            for widget in widgets:
                label = self.form.findChild(QLabel, f"{widget.objectName()}_label")
                if label and label.isHidden() == visible:
                    self.fields.setRowVisible(label, visible)
        self.instrument.setPlaceholderText(
            tr("All instruments") if kind is Kind.CANCEL_ALL else tr("Code or name")
        )

    def first_unfilled(self) -> QLineEdit | None:
        """The first field in view that must be filled in and is not."""
        needed = [self.caller, self.phone, self.code_word, self.trading_date, self.participant, self.order]
        needed += [self.instrument] if self.chosen_kind is Kind.NEW else []
        needed += [
            self.side,
            self.lots,
            self.visible,
            self.budget,
            self.lot_price,
            self.account,
            self.signatory,
            self.document,
        ]
        unfilled = (f for f in needed if not (f.code if isinstance(f, Picker) else f.text().strip()))
        return next((field for field in unfilled if not field.isHidden()), None)

    def clear_terms(self) -> None:
        """Everything but whose instruction it is."""
        for picker in (self.order, self.instrument, self.client, self.counterparty):
            picker.set_code("")
        self.side.set_side(None)
        for field in (
            self.lots,
            self.lot_price,
            self.unit_price,
            self.reference,
            self.document,
            self.received,
        ):
            field.clear()
        self.visible.clear()
        self.budget.clear()
        self.condition.setCurrentIndex(0)
        self.trading_date.setText(formats.day(self.mirror.venue.day))

    def paper(self, scan: str) -> Paper:
        trading_date = typed_day(self.trading_date)
        if trading_date is None:
            raise empty(self.trading_date)
        received = typed_moment(self.received, self.mirror.venue.day) or self.session.now()
        return Paper(needed_text(self.document), self.signatory.needed(), trading_date, received, scan)

    def command(self, instruction: Callable[[], Instruction]) -> Command:
        """Raises BadField. The instruction is asked for last, so that faults are found from the top down."""
        kind, participant = self.chosen_kind, self.participant.needed()
        if kind is Kind.CANCEL_ALL:
            return CancelAll(
                self.instrument.optional() and self.ticker, participant=participant, instruction=instruction()
            )
        if kind is Kind.CANCEL:
            return CancelOrder(self._order_number(), participant, instruction())
        if kind is Kind.AMEND:
            number, lots = self._order_number(), self._lots()
            return AmendOrder(number, self._price(), lots, self._remaining, participant, instruction())
        ticker = self.instrument.needed() and self.ticker
        if self.side.side is None:
            raise empty(self.side)
        size, order_type = self._terms.size(), self._terms.kind
        lots, price = (
            0 if size.budget is not None else self._lots(),
            None if order_type.is_market else self._price(),
        )
        counterparty, _, alias = ("" if self.tender else self.counterparty.optional()).partition("/")
        return PlaceOrder(
            ticker,
            self.side.side,
            price,
            lots,
            Condition(self.condition.currentData()),
            client=self.client.optional(),
            account=self.account.needed(),
            counterparty=counterparty,
            alias=alias,
            reference=self.reference.text().strip() if counterparty else "",
            participant=participant,
            instruction=instruction(),
            visible=size.visible,
            budget=size.budget,
            for_close=order_type.is_for_close,
            tender=self._tender_number,
            pledge=self.pledge.currentData() or "",
        )

    def _order_number(self) -> int:
        # Yesterday's orders leave the mirror.
        if int(self.order.needed()) not in self.mirror.orders:
            raise BadField(self.order, tr("choose one from the list"))
        return int(self.order.code)

    def _lots(self) -> int:
        lots = self.lots.needed_whole()
        if not 0 < lots <= MAX_LOTS:
            raise BadField(self.lots, wording.refusal(Refusal.of(Reason.BAD_QUANTITY, most=MAX_LOTS)))
        return lots

    def _price(self) -> int:
        goods = self.mirror.instruments[self.instrument.needed() and self.ticker]
        if not self.lot_price.text().strip():
            self.unit_price.units(goods.precision)
        price, rest = divmod(self.lot_price.needed_units(goods.precision), goods.lot_multiple)
        if rest:
            cause = tr("The price of a lot must be {lot} times the price of a unit", lot=goods.lot_multiple)
            raise BadField(self.lot_price, cause)
        try:
            admission.check_price_range(goods.precision, price)
        except Refused as error:
            raise BadField(self.lot_price, wording.refusal(error.refusal)) from None
        return price

    def _convert_price(self, typed: NumberEdit, other: NumberEdit) -> None:
        other.clear()
        with suppress(BadField):
            if goods := self.goods:
                units = typed.needed_units(goods.precision)
                if typed is self.unit_price:
                    other.set_value(goods.decimal(units * goods.lot_multiple))
                elif not units % goods.lot_multiple:
                    other.set_value(goods.decimal(units // goods.lot_multiple))

    def _instruments_and_auctions(self) -> list[Choice]:
        """An auction is chosen in place of its instrument, so that a bid never goes to the market."""
        running = [
            t for t in self.mirror.tenders.values() if not t.stage.is_over and self.chosen_kind is Kind.NEW
        ]
        return choices.instruments(self.mirror) + [
            Choice(
                f"{t.terms.ticker}{AUCTION_MARK}{t.number}",
                f"{tr('Auction')}: {wording.name(t.terms.kind)}, {t.name}",
            )
            for t in running
        ]

    def _orders(self) -> list[Choice]:
        mirror = self.mirror
        return [
            Choice(str(o.number), wording.placed(mirror.instruments[o.ticker], o))
            for o in mirror.active_orders.values()
            if o.participant == self.participant.code
        ]

    def _accounts(self) -> list[Choice]:
        side, goods = self.side.side, self.goods or Instrument("", "", "", 0, 1)
        kinds = goods.account_kinds(side) if side else ()
        return [
            Choice(account.code, choices.name_of(self.mirror, account.owner))
            for account in self.mirror.accounts.values()
            if account.participant == self.participant.code and account.kind in kinds
        ]

    def _counterparties(self) -> list[Choice]:
        sponsored = (user for user in self.mirror.users.values() if user.alias)
        aliases = [Choice(f"{u.participant}/{u.alias}", choices.firm_of(self.mirror, u)) for u in sponsored]
        return choices.participants(self.mirror) + aliases

    def _participant_chosen(self) -> None:
        for picker in (self.order, self.client, self.account):
            picker.set_code("")
        self.signatory.take_the_only()
        self._suggest_account()

    def _instrument_chosen(self) -> None:
        goods = self.goods
        # One instrument's price must never go out for another.
        self.lot_price.clear()
        self.unit_price.clear()
        self.order_type.setCurrentIndex(0)
        if self.tender:
            self.side.set_side(self.tender.terms.kind.bid_side)
        self.offer_terms()
        size = (
            tr("1 lot = {size} {unit}", size=formats.number(goods.lot), unit=wording.unit(goods))
            if goods
            else ""
        )
        self.lots.setPlaceholderText(size)
        self._suggest_account()
        self.context.focus.show(self.ticker)

    def _order_chosen(self) -> None:
        order = self.mirror.orders.get(int(self.order.code or 0))
        self._remaining = order.remaining if order else None
        if order:
            self.instrument.set_code(order.ticker)
            goods = self.mirror.instruments[order.ticker]
            self.lots.set_value(order.remaining)
            self.unit_price.set_value(order.price and goods.decimal(order.price))
            self.lot_price.set_value(order.price and goods.decimal(order.price * goods.lot_multiple))

    def _account_chosen(self) -> None:
        account = self.mirror.accounts.get(self.account.code)
        if account and account.client != self.client.code:
            self.client.set_code(account.client)

    def _suggest_account(self) -> None:
        """The owner's only account for this side; if there are several, the operator chooses."""
        side = self.side.side
        fitting = (
            self.mirror.accounts_for(self.participant.code, self.client.code, side, self.ticker)
            if side
            else []
        )
        if self.account.code not in [account.code for account in fitting]:
            usual = [account for account in fitting if account.kind is fitting[0].kind]
            self.account.set_code(usual[0].code if len(usual) == 1 else "")
