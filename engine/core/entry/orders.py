"""Placing and amending orders. Every order gets a number, a refused one too (SPB 9.1)."""

from msgspec.structs import replace

from engine.checks import admission
from engine.core.auctions import tenders
from engine.core.entry import mandates
from engine.core.matching import planning
from engine.core.oversight import surveillance
from engine.core.state import State, find
from engine.protocol.codes import normalize
from engine.protocol.commands import AmendOrder, PlaceOrder
from engine.protocol.directory import User
from engine.protocol.refusals import Reason, Refused
from engine.protocol.terms import OrderState
from engine.protocol.trading import Order, Origin, Pledge


class NeedsApproval(Exception):
    """The order would be accepted, but the four-eyes rule holds it. Nothing has changed."""


def own_order(state: State, participant: str, number: int, trader: User | None = None) -> Order:
    """Another's order gets the same refusal as one that does not exist."""
    order = state.orders.get(number)
    if order is None or order.participant != participant or (trader and not trader.acts_for(order.client)):
        raise Refused(Reason.UNKNOWN_ORDER, number=number)
    return order


def submit(state: State, sender: User, command: PlaceOrder | AmendOrder, kept: Origin | None = None) -> Order:
    """Register the order, or record it as refused and raise. `kept` is a draft's origin."""
    participant = mandates.participant_named(sender, command.participant)
    origin = kept or mandates.origin_of(state, sender, command.instruction)
    replaced, once, answers = None, "", 0
    if isinstance(command, PlaceOrder):
        order = _new_order(state, sender, participant, origin, command)
        once, answers = command.once, command.answers
    else:
        replaced = own_order(state, participant, command.number, state.users.get(_person(sender, origin)))
        order = _replacement(state, sender, replaced, origin, command)
    try:
        mandate = mandates.obtain(state, sender, command.participant, command.instruction, kept=kept)
        mandates.check_once(state, participant, once)
        instrument = find(state.instruments, order.ticker, Reason.UNKNOWN_INSTRUMENT)
        if (
            isinstance(command, AmendOrder)
            and replaced
            and command.remaining not in (None, replaced.remaining)
        ):
            raise Refused(Reason.ORDER_CHANGED, number=replaced.number, lots=replaced.remaining)
        if order.counterparty and not replaced:
            order = replace(order, sender_alias=mandate.trader.alias)
        if order.tender:
            planned = tenders.plan_bid(state, instrument, order, mandate.trader, replaced)
        else:
            planned = planning.plan(state, instrument, order, mandate.trader, replaced, answers)
        hits = surveillance.inspect(state, instrument, planned.order, planned.walk.matches)
        if hits and not command.confirmed:
            raise surveillance.warning(hits)
    except Refused as error:
        listed = state.instruments.get(order.ticker)
        refusal = admission.cite(state.profile(listed), error.refusal) if listed else error.refusal
        state.emit(replace(order, state=OrderState.REFUSED, ended=state.time, refusal=refusal))
        raise Refused(refusal) from None
    limit = state.venue.four_eyes_above if origin and not origin.approver else None
    if limit is not None and planned.value(state) > limit:
        raise NeedsApproval
    mandates.use_up(state, mandate, order.number, once)
    if hits:
        surveillance.note_order(state, order, hits)
        planned = replace(planned, order=replace(planned.order, flagged=True))
    return planning.execute(state, planned)


def _person(sender: User, origin: Origin | None) -> str:
    return origin.person if origin else sender.code


def _new_order(state: State, sender: User, participant: str, origin: Origin | None, new: PlaceOrder) -> Order:
    return Order(
        number=state.next_number(Order),
        time=state.time,
        ticker=new.ticker if new.ticker in state.instruments else normalize(new.ticker),
        side=new.side,
        price=new.price,
        lots=new.lots,
        participant=participant,
        user=sender.code,
        client=new.client and normalize(new.client),
        account=new.account,
        condition=new.condition,
        counterparty=new.counterparty and normalize(new.counterparty),
        alias=new.alias and normalize(new.alias),
        reference=new.reference,
        comment=new.comment,
        origin=origin,
        visible=new.visible,
        budget=new.budget,
        for_close=new.for_close,
        market_maker=new.market_maker,
        tender=new.tender,
        pledge=Pledge(new.pledge, 0) if new.pledge else None,
    )


def _replacement(state: State, sender: User, old: Order, origin: Origin | None, change: AmendOrder) -> Order:
    """SPIMEX 9.20: an amendment is a new order, and so goes to the back of the queue."""
    return replace(
        old,
        number=state.next_number(Order),
        time=state.time,
        price=change.price if change.budget is None else change.price or None,
        lots=change.lots,
        filled=0,
        user=sender.code,
        origin=origin,
        replaces=old.number,
        visible=old.visible and max(1, min(old.visible, change.lots)),
        shown=0,
        requeued=None,
        budget=change.budget,
        cap=None,
        lot_cost=0,
        flagged=False,
    )
