"""From the form's fields to a command. Each function raises BadField, for faults from the top down."""

from msgspec.structs import replace

from engine.checks import admission, stops
from engine.protocol.base import MAX_LOTS
from engine.protocol.commands import (
    AmendOrder,
    CancelAll,
    CancelOrder,
    CorrectOrder,
    DeclineOffer,
    EditDraft,
    Instruction,
    Paper,
    Phone,
    PlaceOrder,
    WithdrawDraft,
)
from engine.protocol.refusals import Reason, Refusal, Refused
from engine.protocol.stops import AmendStop, CancelStop, PlaceStop, StopTerms
from engine.protocol.terms import Condition
from workstation import wording
from workstation.i18n import tr
from workstation.operator.blank import Blank
from workstation.operator.lists import DRAFT_MARK, STOP_MARK
from workstation.operator.tasks import Command, Correcting, Editing, Kind
from workstation.widgets.fields import BadField, empty, needed_text, typed_day, typed_moment

Request = Command | EditDraft | CorrectOrder


def command(form: Blank) -> Command | None:
    """What the participant asked for; nothing, if a mistake is only being taken back."""
    kind, participant = form.chosen_kind, form.participant.needed()
    if kind is Kind.UNDO:
        return None
    if kind is Kind.CANCEL_ALL:
        ticker = form.instrument.optional() and form.ticker
        return CancelAll(ticker, participant=participant, instruction=_instruction(form))
    if kind is Kind.DECLINE:
        return DeclineOffer(_order_number(form), participant, _instruction(form))
    if kind is Kind.STOP:
        return _new_stop(form, participant)
    if form.order.code.startswith(STOP_MARK):
        return _change_of_stop(form, participant)
    if kind is Kind.CANCEL and form.order.needed().startswith(DRAFT_MARK):
        return WithdrawDraft(_draft_number(form), participant, _instruction(form))
    if kind is Kind.CANCEL:
        return CancelOrder(_order_number(form), participant, _instruction(form))
    if kind is Kind.AMEND:
        number, lots = _order_number(form), _lots(form)
        remaining = None if isinstance(form.task, Correcting) else form.remaining
        return AmendOrder(number, _price(form), lots, remaining, participant, _instruction(form))
    return _new_order(form, participant)


def request(form: Blank) -> Request:
    """What goes to the engine."""
    asked, task = command(form), form.task
    if isinstance(task, Correcting) and isinstance(asked, PlaceOrder | AmendOrder | CancelOrder | None):
        return task.body(asked, needed_text(form.reason))
    if isinstance(task, Editing) and isinstance(asked, PlaceOrder | AmendOrder):
        return EditDraft(task.draft.number, asked, task.draft.version)
    if asked is None or task:
        raise BadField(form.kind, tr("choose one from the list"))
    return asked


def _instruction(form: Blank) -> Instruction | None:
    task, today = form.task, form.mirror.venue.day
    if form.by_phone.isChecked():
        if task:
            return task.keyed.instruction
        if form.call is None:
            raise empty(form.code_word)
        return Phone(form.call.number)
    if isinstance(task, Correcting):
        return Paper(task.origin.document, form.signatory.needed(), today, task.origin.received)
    trading_date = typed_day(form.trading_date)
    if trading_date is None:
        raise empty(form.trading_date)
    signatory, document = form.signatory.needed(), needed_text(form.document)
    received = task.origin.received if task else typed_moment(form.received, today) or form.session.now()
    return Paper(document, signatory, trading_date, received, form.attachment.digest)


def _new_order(form: Blank, participant: str) -> PlaceOrder:
    ticker = form.instrument.needed() and form.ticker
    if form.side.side is None:
        raise empty(form.side)
    size, order_type = form.terms.size(), form.terms.kind
    lots = 0 if size.budget is not None else _lots(form)
    price = None if order_type.is_market else _price(form)
    counterparty, _, alias = ("" if form.tender else form.counterparty.optional()).partition("/")
    order = PlaceOrder(
        ticker,
        form.side.side,
        price,
        lots,
        Condition(form.condition.currentData()),
        client=form.client.optional(),
        account=form.account.needed(),
        counterparty=counterparty,
        alias=alias,
        reference=form.reference.text().strip() if counterparty else "",
        answers=form.answers,
        participant=participant,
        instruction=_instruction(form),
        visible=size.visible,
        budget=size.budget,
        for_close=order_type.is_for_close,
        tender=form.tender_number,
        pledge=form.pledge.currentData() or "",
    )
    if form.task and isinstance(keyed := form.task.keyed, PlaceOrder):
        # A file can give these, and the form has no field for them.
        return replace(order, comment=keyed.comment, once=keyed.once, market_maker=keyed.market_maker)
    return order


def _new_stop(form: Blank, participant: str) -> PlaceStop:
    ticker = form.instrument.needed()
    if form.side.side is None:
        raise empty(form.side)
    terms, account, client = _stop_terms(form, ticker), form.account.needed(), form.client.optional()
    return PlaceStop(
        ticker,
        form.side.side,
        terms,
        client,
        account,
        participant=participant,
        instruction=_instruction(form),
    )


def _change_of_stop(form: Blank, participant: str) -> AmendStop | CancelStop:
    if (stop := form.chosen_stop) is None:
        raise BadField(form.order, tr("choose one from the list"))
    if form.chosen_kind is Kind.CANCEL:
        return CancelStop(stop.number, participant, _instruction(form))
    terms = _stop_terms(form, stop.ticker)
    return AmendStop(stop.number, terms, form.remaining, "", participant, _instruction(form))


def _stop_terms(form: Blank, ticker: str) -> StopTerms:
    goods, fields = form.mirror.instruments[ticker], form.stop_rows
    unbounded = fields.follows_an_order and not form.lots.text().strip()
    terms = fields.terms(goods, 0 if unbounded else _lots(form))
    try:
        stops.check_terms(goods, terms, form.mirror.venue.day)
    except Refused as error:
        raise BadField(form.send, wording.refusal(error.refusal)) from None
    return terms


def _order_number(form: Blank) -> int:
    # Yesterday's orders leave the mirror.
    code = form.order.needed()
    if not code.isdigit() or int(code) not in form.mirror.orders:
        raise BadField(form.order, tr("choose one from the list"))
    return int(code)


def _draft_number(form: Blank) -> int:
    number = int(form.order.code.removeprefix(DRAFT_MARK))
    if number not in form.mirror.drafts:
        raise BadField(form.order, tr("choose one from the list"))
    return number


def _lots(form: Blank) -> int:
    lots = form.lots.needed_whole()
    if not 0 < lots <= MAX_LOTS:
        raise BadField(form.lots, wording.refusal(Refusal.of(Reason.BAD_QUANTITY, most=MAX_LOTS)))
    return lots


def _price(form: Blank) -> int:
    goods = form.mirror.instruments[form.instrument.needed() and form.ticker]
    if not form.lot_price.text().strip():
        form.unit_price.units(goods.precision)
    price, rest = divmod(form.lot_price.needed_units(goods.precision), goods.lot_multiple)
    if rest:
        cause = tr("The price of a lot must be {lot} times the price of a unit", lot=goods.lot_multiple)
        raise BadField(form.lot_price, cause)
    try:
        admission.check_price_range(goods.precision, price)
    except Refused as error:
        raise BadField(form.lot_price, wording.refusal(error.refusal)) from None
    return price
