"""Placing, amending and cancelling a stop. As with an order, `examine` checks and `record` cannot fail."""

from msgspec import Struct
from msgspec.structs import replace

from engine.checks import admission, allowed, four_eyes
from engine.checks import stops as rules
from engine.core.entry import drafts, mandates, orders, stop_endings
from engine.core.entry.mandates import Mandate
from engine.core.matching import endings
from engine.core.money import cover
from engine.core.state import State, fields, find
from engine.core.stops import firing, hearing
from engine.protocol.amounts import MONEY_PRECISION, plain
from engine.protocol.base import MAX_AMOUNT
from engine.protocol.codes import normalize
from engine.protocol.desk import NoticeKind
from engine.protocol.directory import User
from engine.protocol.instrument import Instrument
from engine.protocol.modes import Mode
from engine.protocol.refusals import Reason, Refusal, Refused
from engine.protocol.stops import MAX_STOPS, AmendStop, CancelStop, PlaceStop, Stop, StopKind, StopState
from engine.protocol.terms import CANCELLED, IN_FORCE, Role
from engine.protocol.trading import Order


class Examined(Struct, frozen=True, gc=False):
    """A stop that has passed every check, with the linked or standing `order` that goes at once."""

    stop: Stop
    mandate: Mandate
    replaced: Stop | None
    order: orders.Examined | None
    once: str


def enter(state: State, sender: User, command: PlaceStop | AmendStop) -> list[Stop]:
    return [record(state, examine(state, sender, command))]


def examine(state: State, sender: User, command: PlaceStop | AmendStop) -> Examined:
    """Raises Refused."""
    mandate = mandates.obtain(state, sender, command.participant, command.instruction)
    mandates.check_once(state, mandate.participant, command.once)
    if mandate.origin:
        drafts.refuse_if_held(state, mandate.participant, mandate.origin.document, command.once)
    stop, replaced = _stop_of(state, mandate, command)
    instrument = state.instruments[stop.ticker]
    try:
        stop = replace(stop, terms=rules.check_terms(instrument, stop.terms, state.venue.day))
        stop = _admit(state, instrument, stop, mandate.trader, replaced)
        old_order = stop_endings.own_order(state, replaced) if replaced else None
        _check_orders(state, instrument, stop, mandate.trader, old_order)
        if mandate.origin:
            four_eyes.check_keyed_stop(state, state.venue.four_eyes_above, instrument, stop.side, stop.terms)
    except Refused as error:
        raise Refused(admission.cite(state.profile(instrument), error.refusal)) from None
    price, order = _price_at_once(state, stop), None
    if old_order and (old_order.price, old_order.remaining) == (price, stop.lots):
        # It keeps its place in the queue.
        stop = replace(stop, tied=old_order.number, tied_filled=old_order.filled)
    elif price is not None:
        order = firing.examine_order(state, stop, price, command.confirmed, old_order)
        stop = replace(stop, tied=order.plan.order.number)
    if stop.tied and stop.kind is StopKind.STANDING:
        stop = replace(stop, state=StopState.WORKING, order=stop.tied)
    return Examined(stop, mandate, replaced, order, command.once)


def record(state: State, examined: Examined) -> Stop:
    stop, replaced, mandate = examined.stop, examined.replaced, examined.mandate
    mandates.use_up(state, mandate, stop.number, examined.once)
    old_order = stop_endings.own_order(state, replaced) if replaced else None
    # Before the old one ends, which may be the last to keep their extreme.
    if not examined.order:
        state.emit(stop)
    if replaced:
        stop_endings.close(state, replaced, StopState.AMENDED, stop.user, stop.origin)
    if examined.order:
        plan = examined.order.plan
        order = replace(plan.order, stop=stop.number, replaces=old_order.number if old_order else 0)
        orders.record(state, replace(examined.order, plan=replace(plan, order=order, replaced=old_order)))
        # The trades of its own order came before it.
        hearing.hear_trades(state)
        state.emit(stop)
    elif old_order and old_order.number == stop.tied and not stop.terms.after:
        state.emit(replace(old_order, stop=stop.number))
    elif old_order:
        endings.withdraw(state, old_order, CANCELLED, stop.user, stop.origin)
    hearing.hear(state)
    return state.stops.get(stop.number, stop)


def cancel(state: State, sender: User, command: CancelStop) -> list[Stop]:
    """In every phase. The Makler may cancel anyone's, with a reason."""
    if sender.role is Role.MAKLER:
        reason = fields.required(command.reason, "reason")
        firm = state.stops[command.number].participant if command.number in state.stops else ""
        ended = stop_endings.end(
            state, own_stop(state, firm, command.number), StopState.CANCELLED, sender.code
        )
        stop_endings.tell(state, NoticeKind.STOP_ENDED, ended, reason)
        return [ended]
    mandate = mandates.obtain(state, sender, command.participant, command.instruction)
    if mandate.origin:
        drafts.refuse_if_held(state, mandate.participant, mandate.origin.document)
    stop = own_stop(state, mandate.participant, command.number, mandate.trader)
    mandates.use_up(state, mandate, stop.number)
    if state.link_lost:
        stop = replace(stop, refusal=Refusal.of(Reason.DISCONNECTED))
    return [stop_endings.end(state, stop, StopState.CANCELLED, sender.code, mandate.origin)]


def own_stop(state: State, participant: str, number: int, trader: User | None = None) -> Stop:
    """Another's stop gets the same refusal as one that does not exist."""
    stop = state.stops.get(number)
    is_open = stop and stop.state.is_open and stop.participant == participant
    if not (stop and is_open) or (trader and not trader.acts_for(stop.client)):
        raise Refused(Reason.UNKNOWN_STOP, number=number)
    return stop


def _stop_of(state: State, mandate: Mandate, command: PlaceStop | AmendStop) -> tuple[Stop, Stop | None]:
    """With the stop that it would replace."""
    old, source = None, command
    if isinstance(source, AmendStop):
        old = own_stop(state, mandate.participant, source.number, mandate.trader)
        if source.remaining not in (None, old.lots):
            raise Refused(Reason.STOP_CHANGED, number=old.number, lots=old.lots)
        comment = old.comment if source.comment is None else source.comment
        source = PlaceStop(old.ticker, old.side, source.terms, old.client, old.account, comment)
    theirs = state.triggers.by_trader.get(mandate.trader.code, ())
    if len(theirs) >= MAX_STOPS and not (old and old.number in theirs):
        raise Refused(Reason.TOO_MANY_STOPS, most=MAX_STOPS)
    stop = Stop(
        number=state.next_number(Stop),
        time=state.time,
        ticker=find(state.instruments, source.ticker, Reason.UNKNOWN_INSTRUMENT).ticker,
        side=source.side,
        terms=source.terms,
        lots=source.terms.lots,
        participant=mandate.participant,
        user=mandate.sender.code,
        client=normalize(source.client),
        account=source.account,
        comment=source.comment,
        origin=mandate.origin,
        replaces=old.number if old else 0,
        tether=state.tether or (old.tether if old else 0),
    )
    return stop, old


def _admit(state: State, instrument: Instrument, stop: Stop, trader: User, old: Stop | None) -> Stop:
    """With its account, the order that it comes after, and what it takes over from the old one."""
    if instrument.listing is not IN_FORCE:
        raise Refused(Reason.NOT_IN_FORCE, ticker=instrument.ticker)
    allowed.check_mode(instrument, Mode.CONTINUOUS)
    account, _ = admission.identify(state, instrument, rules.as_order(stop, instrument.tick), trader)
    stop = replace(stop, account=account.code)
    if stop.terms.after:
        stop = _after_its_order(state, stop, trader, old)
    armed = old and old.state is StopState.ARMED and old.terms.take == stop.terms.take
    if old and armed and stop.state is StopState.WAITING:
        stop = replace(
            stop, state=StopState.ARMED, armed_by=old.armed_by, extreme=state.triggers.extreme(old)
        )
    return stop


def _after_its_order(state: State, stop: Stop, trader: User, old: Stop | None) -> Stop:
    """An amended one keeps the fills that it has counted, though their order may be over."""
    terms = stop.terms
    if old and old.terms.after and terms.after in (old.terms.after, old.tied):
        base = state.orders.get(old.tied)
        tied, counted, filled = old.tied, old.tied_filled, max(old.lots, old.tied_filled)
    else:
        base = mandates.own_order(state, stop.participant, terms.after, trader)
        if (base.ticker, base.side, base.owner) != (stop.ticker, stop.side.opposite, stop.owner):
            raise Refused(Reason.NOT_OPPOSITE, number=base.number)
        tied, counted, filled = base.number, base.filled, base.filled
    if stop.origin and not terms.lots:
        # What an operator has keyed must not grow past what four eyes were asked about.
        if not (most := filled + (base.remaining if base else 0)):
            raise Refused(Reason.REQUIRED, field="lots")
        terms = replace(terms, lots=most)
    lots = min(filled, terms.lots or filled)
    begins = StopState.WAITING if lots else StopState.DORMANT
    return replace(stop, terms=terms, lots=lots, state=begins, tied=tied, tied_filled=counted)


def _check_orders(
    state: State, instrument: Instrument, stop: Stop, trader: User, freed: Order | None
) -> None:
    """That each order that it may send would be taken and covered now.

    What covers an if-done stop comes with the fills that arm it, so it is asked only when it fires.
    """
    market, lots = state.markets[stop.ticker], stop.terms.lots or stop.lots
    types = admission.order_types(state.profile(instrument), instrument, market, stop.side)
    for price, near in rules.prices_foreseen(stop.side, stop.terms, instrument.tick):
        _, order = admission.identify(state, instrument, rules.as_order(stop, price), trader)
        if order.kind not in types:
            raise Refused(Reason.TYPE_NOT_ALLOWED)
        if (value := instrument.value(near, lots)) > MAX_AMOUNT:
            raise Refused(Reason.TOO_LARGE, most=plain(MAX_AMOUNT, MONEY_PRECISION))
        if not stop.terms.after:
            priced = cover.as_traded(instrument, order, lots, value) if price is None else order
            cover.check(state, instrument, priced, freed)


def _price_at_once(state: State, stop: Stop) -> int | None:
    """Of the order that goes to the market as the stop is placed."""
    standing = stop.kind is StopKind.STANDING and firing.may_go(state, stop)
    return stop.terms.price if standing else stop.terms.limit
