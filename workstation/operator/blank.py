"""The operator's form, in the order of the paper blank (SPIMEX App. 13): fields that fill each other."""

from contextlib import suppress
from functools import partial
from typing import Self

from PySide6.QtCore import Signal
from PySide6.QtWidgets import (
    QComboBox,
    QFormLayout,
    QLabel,
    QLineEdit,
    QPushButton,
    QScrollArea,
)

from engine.protocol.desk import Call
from engine.protocol.instrument import Instrument
from engine.protocol.stops import Stop
from engine.protocol.tenders import Tender
from engine.protocol.terms import Condition, OrderType, Role, Side
from workstation import formats, wording
from workstation.context import Context
from workstation.forms import load_form
from workstation.i18n import tr
from workstation.models import choices
from workstation.operator import lists
from workstation.operator.attachment import Attachment
from workstation.operator.holdings import Holdings
from workstation.operator.lists import AUCTION_MARK, STOP_MARK
from workstation.operator.scrolling import Scrolling
from workstation.operator.stop_rows import StopRows
from workstation.operator.tasks import USUAL_KINDS, Kind, Task
from workstation.widgets.fields import BadField, Message, NumberEdit, SideEdit, choose, fill_combo
from workstation.widgets.order_terms import OrderTerms
from workstation.widgets.panel import Panel
from workstation.widgets.picker import Picker


class Blank(Panel):
    fields: QFormLayout
    fields_area: QScrollArea
    words_area: QScrollArea
    heading: Message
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
    unit_price_label: QLabel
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
    reason: QLineEdit
    read_back: Message
    warning: Message
    send: QPushButton
    keep: QPushButton
    clear: QPushButton
    outcome: Message
    remedy: QPushButton

    edited = Signal()
    # She goes on keying while the link is down, and must be able to read what the form says.
    dims_offline = False

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.form, mirror = load_form("desk", self), self.mirror
        self.column.addWidget(self.form, 1)
        Scrolling(self.form, self.fields_area, self.words_area)
        self.call: Call | None = None
        self.task: Task | None = None
        self.day, self.showing_result = mirror.venue.day, False
        # What the order had left when it was chosen: an amendment is refused if it has traded since.
        self.remaining: int | None = None
        # The addressed order that is being answered.
        self.answers = 0
        # The fields as the form itself filled them; what differs was keyed by hand.
        self._untouched_terms: list[str] = []
        self._untouched_heading: list[str] = []
        self.attachment = Attachment(self.scan, self.session, partial(self.say, tone="error"))
        fill_combo(self.kind, [(kind, tr(text)) for kind, text in USUAL_KINDS.items()])
        self.terms = OrderTerms(self.order_type, self.condition, self.lots, self.visible, self.budget)
        self.stop_rows = StopRows(self.form)
        self.stop_rows.after.choices = lambda: lists.followed(
            self.holdings, self.ticker, self.side.side, self.chosen_stop
        )
        self.offer_terms()
        for signal in (self.side.textChanged, self.order_type.currentIndexChanged):
            signal.connect(lambda: self.offer_terms())
        self.caller.choices = lambda: choices.representatives(mirror, Role.TRADER)
        self.participant.choices = lambda: choices.participants(mirror)
        self.instrument.choices = lambda: lists.goods(mirror, auctions=self.chosen_kind is Kind.NEW)
        self.client.choices = lambda: choices.clients(mirror, self.participant.code)
        self.signatory.choices = lambda: choices.signatories(mirror, self.participant.code)
        self.order.choices = lambda: lists.orders(self.holdings, self.chosen_kind, self.task)
        self.account.choices = lambda: lists.accounts(
            mirror, self.participant.code, self.goods, self.side.side
        )
        self.counterparty.choices = lambda: lists.counterparties(mirror)
        self.participant.changed.connect(self._participant_chosen)
        self.instrument.changed.connect(self._instrument_chosen)
        self.caller.changed.connect(self._caller_chosen)
        self.order.changed.connect(self._order_chosen)
        self.account.changed.connect(self._account_chosen)
        for signal in (
            self.participant.changed,
            self.instrument.changed,
            self.counterparty.changed,
            self.side.textChanged,
        ):
            signal.connect(self._forget_offer)
        for signal in (self.side.textChanged, self.client.changed):
            signal.connect(self._suggest_account)
        self.lot_price.textEdited.connect(lambda: self._convert_price(self.lot_price, self.unit_price))
        self.unit_price.textEdited.connect(lambda: self._convert_price(self.unit_price, self.lot_price))
        for field in self.form.findChildren(QLineEdit):
            field.textChanged.connect(self.edited)
        for picker in self.form.findChildren(Picker):
            picker.changed.connect(self.edited)
        for combo in (
            self.order_type,
            self.condition,
            self.pledge,
            self.stop_rows.kind,
            self.stop_rows.lasts,
        ):
            combo.currentIndexChanged.connect(self.edited)

    @property
    def chosen_kind(self) -> Kind:
        return Kind(self.kind.currentData())

    @property
    def chosen_stop(self) -> Stop | None:
        code = self.order.code
        return self.mirror.stops.get(int(code[1:])) if code.startswith(STOP_MARK) else None

    @property
    def keys_a_stop(self) -> bool:
        kind = self.chosen_kind
        return kind is Kind.STOP or (kind is Kind.AMEND and self.order.code.startswith(STOP_MARK))

    @property
    def to_be_checked(self) -> bool:
        return self.by_phone.isChecked() and self.call is None and self.task is None

    @property
    def holdings(self) -> Holdings:
        """Of the participant acted for. A caller hears only of what he may act on."""
        caller = self.mirror.users.get(self.call.caller) if self.call else None
        return Holdings(self.mirror, "" if self.to_be_checked else self.participant.code, caller)

    @property
    def terms_typed(self) -> bool:
        return self._terms_texts() != self._untouched_terms

    @property
    def paper_typed(self) -> bool:
        return bool(
            self.document.text()
            or self.received.text()
            or self.attachment.digest
            or self.attachment.uploading
        )

    @property
    def is_keyed(self) -> bool:
        chosen = bool(self.order.code) and not self.task
        return chosen or self.terms_typed or self._heading_texts() != self._untouched_heading

    @property
    def goods(self) -> Instrument | None:
        return self.mirror.instruments.get(self.ticker)

    @property
    def ticker(self) -> str:
        return self.instrument.code.partition(AUCTION_MARK)[0]

    @property
    def tender(self) -> Tender | None:
        return self.mirror.tenders.get(self.tender_number)

    @property
    def tender_number(self) -> int:
        return int(self.instrument.code.partition(AUCTION_MARK)[2] or 0)

    def take_over(self, old: Self) -> None:
        self.call, self.task, self.day = old.call, old.task, old.day
        self.remaining, self.answers = old.remaining, old.answers
        self._untouched_terms, self._untouched_heading = old._untouched_terms, old._untouched_heading
        self.attachment.hold(old.attachment.digest)

    def say(self, text: str = "", tone: str = "") -> None:
        self.showing_result = False
        self.outcome.say(text, tone)
        self.words_area.verticalScrollBar().setValue(0)

    def mark_untouched(self, terms: bool = True, heading: bool = True) -> None:
        if terms:
            self._untouched_terms = self._terms_texts()
        if heading:
            self._untouched_heading = self._heading_texts()

    def terms_wanted(self, order_type: OrderType, condition: Condition) -> None:
        """Even those that the present phase does not offer: a draft is keyed before the opening."""
        for combo, term in ((self.order_type, order_type), (self.condition, condition)):
            if combo.findData(str(term)) < 0:
                combo.addItem(wording.name(term), str(term))
            choose(combo, term)

    def show_price(self, price: int | None) -> None:
        if goods := self.goods:
            self.unit_price.set_value(goods.decimal(price) if price else None)
            self.lot_price.set_value(goods.decimal(price * goods.lot_multiple) if price else None)

    def offer_terms(self, keep: bool = False) -> None:
        goods = self.goods
        if self.tender:
            self.terms.offer_bids(self.tender.terms.non_competitive)
        else:
            self.terms.offer(self.mirror, goods, self.side.side or Side.BUY, False, keep or bool(self.task))
        basket = goods.loan.basket if goods and goods.loan and self.side.side is Side.BUY else ()
        fill_combo(self.pledge, [(ticker, ticker) for ticker in basket])

    def clear_terms(self) -> None:
        """Everything but whose instruction it is."""
        for picker in (self.order, self.instrument, self.client, self.counterparty, self.account):
            picker.set_code("")
        self.side.set_side(None)
        for field in (self.lots, self.visible, self.budget, self.lot_price, self.unit_price, self.reference):
            field.clear()
        self.order_type.setCurrentIndex(0)
        self.condition.setCurrentIndex(0)
        self.stop_rows.clear()

    def clear_paper(self) -> None:
        for field in (self.document, self.received, self.reason):
            field.clear()
        self.attachment.drop()
        self.trading_date.setText(formats.day(self.mirror.venue.day))

    def _terms_texts(self) -> list[str]:
        fields = (
            self.instrument,
            self.side,
            self.lots,
            self.visible,
            self.budget,
            self.lot_price,
            self.unit_price,
        )
        texts = [field.text() for field in (*fields, self.client, self.counterparty, self.reference)]
        if self.task:
            texts += [self.account.code, self.order_type.currentData(), self.condition.currentData()]
        return [*texts, *self.stop_rows.texts(), "" if self.order.code else self.order.text()]

    def _heading_texts(self) -> list[str]:
        fields = (
            self.caller,
            self.phone,
            self.code_word,
            self.participant,
            self.document,
            self.received,
            self.reason,
        )
        dated = self.trading_date.text().replace(formats.day(self.day), "")
        scan = "…" if self.attachment.uploading else self.attachment.digest
        return [*(field.text() for field in fields), self.signatory.code, dated, scan]

    def _forget_offer(self) -> None:
        self.answers = 0

    def _convert_price(self, typed: NumberEdit, other: NumberEdit) -> None:
        other.clear()
        with suppress(BadField):
            if goods := self.goods:
                units = typed.needed_units(goods.precision)
                if typed is self.unit_price:
                    other.set_value(goods.decimal(units * goods.lot_multiple))
                elif not units % goods.lot_multiple:
                    other.set_value(goods.decimal(units // goods.lot_multiple))

    def _caller_chosen(self) -> None:
        # One person's word must not cost another a try.
        if not self.caller.code:
            self.code_word.clear()

    def _participant_chosen(self) -> None:
        for picker in (self.order, self.client, self.account, self.stop_rows.after):
            picker.set_code("")
        self.signatory.take_the_only()
        self._suggest_account()

    def _instrument_chosen(self) -> None:
        goods = self.goods
        # One instrument's price must never go out for another.
        self.lot_price.clear()
        self.unit_price.clear()
        self.stop_rows.offer(goods)
        self.order_type.setCurrentIndex(0)
        if self.tender:
            self.side.set_side(self.tender.terms.kind.bid_side)
        self.offer_terms()
        self.lots.setPlaceholderText(wording.lot_size(goods) if goods else "")
        self._suggest_account()
        self.context.focus.show(self.ticker)

    def _order_chosen(self) -> None:
        order = self.mirror.orders.get(int(self.order.code)) if self.order.code.isdigit() else None
        self.remaining = order.remaining if order else None
        if order:
            self.instrument.set_code(order.ticker)
            self.lots.set_value(order.remaining)
            self.show_price(order.price)
        elif stop := self.chosen_stop:
            self.remaining = stop.lots
            self.instrument.set_code(stop.ticker)
            self.lots.set_value((stop.terms.lots or None) if stop.terms.after else stop.lots)
            today = stop.terms.until == self.mirror.venue.day
            self.stop_rows.fill(self.mirror.instruments[stop.ticker], stop.terms, today)
        if self.order.code:
            self.mark_untouched(heading=False)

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
