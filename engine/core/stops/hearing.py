"""What trades and orders do to stops: arming, trailing and firing, growing and shrinking. Nothing is sent."""

from itertools import islice

from msgspec.structs import replace

from engine.checks import stops as rules
from engine.core.entry import stop_endings
from engine.core.state import State
from engine.core.state.triggers import Followers, Triggers
from engine.protocol.desk import NoticeKind
from engine.protocol.instrument import Instrument
from engine.protocol.refusals import Reason, Refusal
from engine.protocol.stops import Peak, Stop, StopKind, StopState
from engine.protocol.terms import ACTIVE, BUY, IN_FORCE, SELL, OrderState
from engine.protocol.trading import Order, Trade

# A new extreme is written into the records of so many stops at once; of more, as the minutes pass.
TOLD_AT_ONCE = 16
TOLD_IN_A_MINUTE = 1000
_ENDS_ALIKE = {
    OrderState.FILLED: StopState.FILLED,
    OrderState.CANCELLED: StopState.CANCELLED,
    OrderState.EXPIRED: StopState.EXPIRED,
}


def hear(state: State) -> None:
    """All that has happened since it was last called. Trades come first, so no fill fires what it arms."""
    index = state.triggers
    if index.unheard:
        hear_trades(state)
    if index.touched:
        _hear_records(state)


def _hear_records(state: State) -> None:
    index, tied = state.triggers, state.triggers.by_order
    for record in state.events[state.heard :]:
        if type(record) is Order:
            if record.number in tied:
                _hear_order(state, record, record.number)
            if record.replaces in tied and record.state is not OrderState.REFUSED:
                _hear_order(state, record, record.replaces)
        elif type(record) is Instrument and record.listing is not IN_FORCE:
            why = Refusal.of(Reason.NOT_IN_FORCE, ticker=record.ticker)
            stop_endings.annul(state, index.open_in(record.ticker), why=why)
    state.heard, index.touched = len(state.events), False


def hear_trades(state: State) -> None:
    index = state.triggers
    for trade in index.unheard:
        triggers = index.of.get(trade.ticker)
        if triggers is None or triggers.low < trade.price < triggers.high:
            continue
        if climbed := triggers.climb(trade.ticker, trade.price):
            peak, step = climbed
            state.peaks[peak.ticker, peak.side, peak.since] = peak
            state.events.append(peak)
            if step.count <= TOLD_AT_ONCE:
                _tell_extreme(state, step, TOLD_AT_ONCE)
        else:
            _hear_trade(state, triggers, trade)
    index.unheard.clear()


def tell_extremes(state: State) -> None:
    left = TOLD_IN_A_MINUTE
    for _, triggers in sorted(state.triggers.of.items()):
        for step in (step for stairs in triggers.stairs.values() for step in stairs.steps if not step.told):
            left -= _tell_extreme(state, step, left)


def _hear_trade(state: State, triggers: Triggers, trade: Trade) -> None:
    price = trade.price
    arming: list[Stop] = []
    for number in sorted({*triggers.falling.down_to(price), *triggers.rising.down_to(-price)}):
        stop = state.stops[number]
        if rules.would_fire(stop.side, stop.terms, price):
            _fire(state, stop, trade, stop.terms.price, False)
        else:
            arming.append(stop)
    for side in (BUY, SELL):
        stairs, armed = triggers.stairs[side], arming and [stop for stop in arming if stop.side is side]
        if stairs.steps and price * stairs.sign < stairs.steps[-1].reach:
            tick = state.instruments[trade.ticker].tick
            for stop in map(state.stops.__getitem__, sorted(stairs.turned(price))):
                _fire(state, stop, trade, rules.take_price(side, stop.terms.spread, price, tick), True)
        if not (armed or stairs.steps):
            continue
        if (since := stairs.peak_since(price, trade.number, bool(armed))) is not None:
            state.emit(Peak(trade.ticker, side, since, price))
            if stairs.steps[-1].count <= TOLD_AT_ONCE:
                _tell_extreme(state, stairs.steps[-1], TOLD_AT_ONCE)
        for stop in armed:
            state.emit(replace(stop, state=StopState.ARMED, armed_by=trade.number, extreme=price))


def _tell_extreme(state: State, step: Followers, most: int) -> int:
    followers = map(state.stops.__getitem__, step.numbers())
    behind = list(islice((stop for stop in followers if stop.extreme != step.extreme), most))
    for stop in behind:
        state.emit(replace(stop, extreme=step.extreme))
    step.told = len(behind) < most
    return len(behind)


def _fire(state: State, stop: Stop, trade: Trade, price: int | None, took_profit: bool) -> None:
    """Those that one order fires share a turn, whichever of its trades reached them."""
    state.emit(
        replace(
            stop,
            state=StopState.HELD,
            extreme=state.triggers.extreme(stop),
            trade=trade.number,
            trade_price=trade.price,
            took_profit=took_profit,
            fired=state.time,
            turn=state.counters["Trade"],
            order_price=price,
        )
    )


def _hear_order(state: State, order: Order, known_as: int) -> None:
    """An amended order's stops pass to the one that replaces it."""
    if order.state is OrderState.AMENDED:
        return
    for stop in map(state.stops.__getitem__, sorted(state.triggers.by_order[known_as])):
        fills = order.filled - (stop.tied_filled if known_as == order.number else 0)
        moved = replace(stop, tied=order.number, tied_filled=order.filled)
        new = _grown(moved, fills) if stop.terms.after else _matched(moved, order)
        if order.state is ACTIVE or (stop.terms.after and new.lots):
            if new != stop:
                state.emit(new)
        elif order.state is OrderState.EXPIRED and stop.kind is StopKind.STANDING:
            state.emit(replace(new, state=StopState.WAITING, tied=0, tied_filled=0))
        else:
            outcome = _ENDS_ALIKE.get(order.state, StopState.ANNULLED)
            ended = stop_endings.close(state, replace(new, refusal=order.refusal), outcome, order.ended_by)
            if outcome is StopState.ANNULLED:
                stop_endings.tell(state, NoticeKind.STOP_ENDED, ended)


def _grown(stop: Stop, fills: int) -> Stop:
    lots = min(stop.lots + fills, stop.terms.lots or stop.lots + fills)
    wakes = lots and stop.state is StopState.DORMANT
    return replace(stop, lots=lots, state=StopState.WAITING if wakes else stop.state)


def _matched(stop: Stop, order: Order) -> Stop:
    """A linked or a standing stop is for what its order has left, at that order's price."""
    if stop.kind is StopKind.LINKED:
        return replace(stop, lots=order.remaining, terms=replace(stop.terms, limit=order.price))
    terms = replace(stop.terms, price=order.price)
    return replace(stop, lots=order.remaining, terms=terms, order=order.number)
