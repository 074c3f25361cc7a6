"""What an order would trade with. Nothing here changes anything."""

from collections.abc import Iterable

from msgspec import Struct

from engine.core.matching import negotiation, policies
from engine.core.money import loans
from engine.core.state import State
from engine.protocol.directory import Profile
from engine.protocol.instrument import Instrument
from engine.protocol.refusals import Reason, Refused
from engine.protocol.terms import BUY, OPEN, SELL, Condition, Phase, Side
from engine.protocol.trading import Order

# An iceberg that shows one lot of a thousand million would otherwise hold the engine for hours.
MAX_TRADES = 200_000


class Walk(Struct, frozen=True, gc=False):
    """(number, lots, price) to trade; the owner's older orders to cancel; what stopped the order short."""

    matches: list[tuple[int, int, int]] = []
    cancelled: tuple[int, ...] = ()
    stopped: Reason | None = None


_NOTHING, _FOK = Walk(), Condition.FOK


def plan(
    state: State, instrument: Instrument, order: Order, answered: Order | None, without: int = 0
) -> Walk:
    """Raises Refused. A bid, and an order that waits for a call, trade nothing now.

    The order numbered `without` will have left the market by then.
    """
    profile, market = state.boards[instrument.board].profile, state.markets[order.ticker]
    if order.tender:
        return _NOTHING
    if order.counterparty:
        negotiation.check_addressee(state, order)
        parts = negotiation.reach(state, profile, order, answered, without)
        return _walk(state, instrument, profile, order, parts)
    if market.phase is not OPEN and market.phase.is_call:
        if reason := crosses_own(state, order, market.phase, without):
            raise Refused(reason)
        return _NOTHING
    limit = order.price or (market.high if order.side is BUY else market.low)
    opposite = state.books[order.ticker][SELL if order.side is BUY else BUY]
    if order.for_close or not opposite.is_reached(limit):
        return _NOTHING
    met = opposite.parts(limit)
    return _walk(state, instrument, profile, order, (p for p in met if p[0] != without) if without else met)


def all_or_nothing(order: Order, met: Walk) -> Walk:
    """SPIMEX 9.11: an order to fill or kill trades only if it trades whole."""
    if order.condition is _FOK and sum(match[1] for match in met.matches) < order.lots:
        return Walk(stopped=met.stopped)
    return met


def crosses_own(state: State, order: Order, call: Phase, without: int = 0) -> Reason | None:
    """Why it may not meet an order that it could meet in this call. A market order crosses every other."""
    conflict = policies.SELF_TRADE[state.profile(state.instruments[order.ticker]).self_trade]
    owned, sign = state.books[order.ticker].owned, 1 if order.side is Side.BUY else -1
    anyone = conflict is policies.own_client_too
    for owner in dict.fromkeys(o for o, _ in owned) if anyone else state.owners_of[state.person(order.owner)]:
        for number in owned.get((owner, order.side.opposite), ()):
            other = state.orders[number]
            if not (reason := conflict(state, order, other)):
                # Nor will there be with the owner's other orders.
                break
            crossing = order.price is None or other.price is None or sign * (order.price - other.price) >= 0
            if crossing and number != without and (call is Phase.CLOSING or not other.for_close):
                return reason
    return None


def _walk(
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
