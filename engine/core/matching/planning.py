"""Continuous matching. An order is planned in full before anything changes."""

from collections.abc import Iterable

from msgspec import Struct
from msgspec.structs import replace

from engine.checks import admission
from engine.core.matching import negotiation, policies, trades
from engine.core.money import cover, loans
from engine.core.state import State
from engine.protocol.directory import Profile, User
from engine.protocol.instrument import Instrument
from engine.protocol.refusals import Reason, Refusal, Refused
from engine.protocol.terms import FILLED, Condition, OrderState, Phase, Side
from engine.protocol.trading import Order

# An iceberg that shows one lot of a thousand million would otherwise hold the engine for hours.
MAX_TRADES = 200_000


class Walk(Struct, frozen=True, gc=False):
    """(number, lots, price) to trade; the owner's older orders to cancel; what stopped the order short."""

    matches: list[tuple[int, int, int]] = []
    cancelled: tuple[int, ...] = ()
    stopped: Reason | None = None


class Plan(Struct, frozen=True, gc=False):
    instrument: Instrument
    order: Order
    walk: Walk
    replaced: Order | None
    answered: Order | None

    def value(self, state: State) -> int:
        """A market order's is taken at the top of the band, or at what it would trade now if that is more."""
        order, value, market = self.order, self.instrument.value, state.markets[self.order.ticker]
        if order.price is not None or order.budget is not None:
            return order.budget or order.lot_cost * order.lots or value(order.price or 0, order.lots)
        at_once = sum(value(price, lots) for _, lots, price in self.walk.matches)
        return max(value(market.high or market.base or 0, order.lots), at_once)


def plan(
    state: State, instrument: Instrument, order: Order, trader: User, replaced: Order | None, answers: int = 0
) -> Plan:
    """Run every check and find what the order would trade with. Raises Refused."""
    order, profile = admission.admit(state, instrument, order, trader), state.profile(instrument)
    answered = negotiation.offer_to(state, trader, answers) if answers else None
    if answered and answered.participant != order.counterparty:
        raise Refused(Reason.UNKNOWN_ORDER, number=answers)
    cover.check(state, instrument, order, replaced)
    if instrument.loan and order.side is Side.BUY:
        loans.check_raising(state, instrument, order)
    market, met = state.markets[order.ticker], Walk()
    if order.counterparty:
        negotiation.check_addressee(state, order)
        met = walk(state, instrument, profile, order, negotiation.reach(state, profile, order, answered))
    elif market.phase.is_call:
        if crosses_own(state, order, market.phase):
            raise Refused(Reason.SELF_TRADE)
    elif not order.for_close:
        limit = order.price or (market.high if order.side is Side.BUY else market.low)
        met = walk(
            state, instrument, profile, order, state.books[order.ticker][order.side.opposite].parts(limit)
        )
        if order.price is None and order.side is Side.BUY:
            cost = sum(instrument.value(price, lots) for _, lots, price in met.matches)
            cover.check(state, instrument, replace(order, lots=0, budget=cost), replaced)
    if order.condition is Condition.FOK and sum(match[1] for match in met.matches) < order.lots:
        met = Walk(stopped=met.stopped)
    return Plan(instrument, order, met, replaced, answered)


def execute(state: State, planned: Plan) -> Order:
    instrument, order, walk = planned.instrument, planned.order, planned.walk
    if planned.replaced:
        end(state, planned.replaced, OrderState.AMENDED, order.user)
    if planned.answered and not walk.matches:
        # MOEX 1.13.3.3: an answer on other terms is a counter-offer, and turns the first one down.
        end(state, planned.answered, OrderState.DECLINED)
    for number in walk.cancelled:
        end_as_self_trade(state, state.orders[number])
    filled = 0
    for number, lots, price in walk.matches:
        resting = state.orders[number]
        trade = trades.record(state, instrument, order, resting, price, lots)
        trades.fill(state, instrument, resting, lots, (order.number, trade.number))
        filled += lots
    if filled:
        lots = order.lots or filled
        if filled == lots and not walk.stopped:
            return state.emit_order(replace(order, lots=lots, filled=lots, state=FILLED, ended=state.time))
        order = replace(order, filled=filled, lots=lots)
    profile = state.profile(instrument)
    if walk.stopped or not (order.tender or admission.waits(profile, state.markets[order.ticker], order)):
        why = walk.stopped and admission.cite(profile, Refusal.of(walk.stopped))
        return state.emit(replace(order, state=OrderState.KILLED, ended=state.time, refusal=why))
    cover.reserve(state, instrument, order)
    return state.emit(replace(order, shown=min(order.visible, order.remaining)) if order.visible else order)


def end(state: State, order: Order, outcome: OrderState, user: str = "") -> Order:
    """Take an active order off the market and release its cover."""
    cover.release(state, state.instruments[order.ticker], order)
    return state.emit(replace(order, state=outcome, ended=state.time, ended_by=user))


def end_as_self_trade(state: State, order: Order) -> None:
    why = admission.cite(state.profile(state.instruments[order.ticker]), Refusal.of(Reason.SELF_TRADE))
    end(state, replace(order, refusal=why), OrderState.KILLED)


def crosses_own(state: State, order: Order, call: Phase) -> bool:
    """Whether it could meet one of its owner's in this call. A market order crosses every opposite one."""
    conflict = policies.SELF_TRADE[state.profile(state.instruments[order.ticker]).self_trade]
    owned, sign = state.books[order.ticker].owned, 1 if order.side is Side.BUY else -1
    for owner in state.owners_of[state.person(order.owner)]:
        for number in owned.get((owner, order.side.opposite), ()):
            other = state.orders[number]
            crossing = order.price is None or other.price is None or sign * (order.price - other.price) >= 0
            if crossing and (call is Phase.CLOSING or not other.for_close) and conflict(state, order, other):
                return True
    return False


def walk(
    state: State, instrument: Instrument, profile: Profile, order: Order, parts: Iterable[tuple[int, int]]
) -> Walk:
    matches: list[tuple[int, int, int]] = []
    cancelled: dict[int, None] = {}
    conflict, left, budget = policies.SELF_TRADE[profile.self_trade], order.lots, order.budget
    screen = loans.Screen(state, instrument, order) if instrument.loan else None
    for count, (number, lots) in enumerate(parts):
        if count == MAX_TRADES:
            raise Refused(Reason.TOO_MANY_TRADES, most=MAX_TRADES)
        resting = state.orders[number]
        price = policies.trade_price(state, instrument, profile, order, resting)
        if budget is not None and not (left := policies.lot_counter(instrument, profile, price)(budget)):
            break
        if reason := conflict(state, order, resting):
            # MOEX 1.9.10: the order stops here, unless the participants have chosen to lose the older one.
            may_go_on = profile.self_trade == "stop" and not order.counterparty
            if may_go_on and all(state.participants[o.participant].cancels_older for o in (order, resting)):
                cancelled[number] = None
                continue
            if may_go_on and matches:
                return Walk(matches, stopped=reason)
            raise Refused(reason)
        lots = lots if lots < left else left
        if screen and not (lots := screen.take(resting, lots)):
            continue
        matches.append((number, lots, price))
        if budget is not None:
            value = instrument.value(price, lots)
            budget -= value + profile.fee(value, state.venue.day)
        elif not (left := left - lots):
            break
    if screen and screen.passed_over and left:
        # Its rest cannot stay: the book would be crossed.
        if not matches:
            raise Refused(Reason.NO_LINE)
        return Walk(matches, tuple(cancelled), Reason.NO_LINE)
    return Walk(matches, tuple(cancelled))
