"""Carrying out an order's plan: its trades, and what becomes of its rest."""

from msgspec import Struct
from msgspec.structs import replace

from engine.checks import admission
from engine.checks.reckoning import Reckoning
from engine.core.matching import endings, trades
from engine.core.matching.planning import Walk
from engine.core.money import cover
from engine.core.state import State
from engine.protocol.instrument import Instrument
from engine.protocol.refusals import Refusal
from engine.protocol.terms import AMENDED, FILLED, KILLED, OrderState
from engine.protocol.trading import Order


class Plan(Struct, frozen=True, gc=False):
    """`covered` is the books with the order in them, as of so many `events` of the command."""

    instrument: Instrument
    order: Order
    walk: Walk
    replaced: Order | None
    answered: Order | None
    covered: Reckoning | None = None
    events: int = 0

    def value(self, state: State) -> int:
        """A market order's is taken at the top of the band, or at what it would trade now if that is more."""
        order, value, market = self.order, self.instrument.value, state.markets[self.order.ticker]
        if order.price is not None or order.budget is not None:
            return order.budget or order.lot_cost * order.lots or value(order.price or 0, order.lots)
        at_once = sum(value(price, lots) for _, lots, price in self.walk.matches)
        return max(value(market.high or market.base or 0, order.lots), at_once)


def execute(state: State, planned: Plan) -> Order:
    instrument, order, walk = planned.instrument, planned.order, planned.walk
    if planned.replaced:
        endings.withdraw(state, planned.replaced, AMENDED, order.user, order.origin)
    if planned.answered and not walk.matches:
        # MOEX 1.13.3.3: an answer on other terms is a counter-offer, and turns the first one down.
        endings.end(state, planned.answered, OrderState.DECLINED)
    for number in walk.cancelled:
        endings.end_as_self_trade(state, state.orders[number])
    filled = 0
    for number, lots, price in walk.matches:
        resting = state.orders[number]
        cover.release(state, instrument, resting, lots)
        trade = trades.record(state, instrument, order, resting, price, lots)
        trades.fill(state, resting, lots, (order.number, trade.number))
        filled += lots
    if filled:
        lots = order.lots or filled
        if filled == lots and not walk.stopped:
            return state.emit_order(replace(order, lots=lots, filled=lots, state=FILLED, ended=state.time))
        order = replace(order, filled=filled, lots=lots)
    profile = state.boards[instrument.board].profile
    if walk.stopped or not (order.tender or admission.waits(profile, state.markets[order.ticker], order)):
        why = walk.stopped and admission.cite(profile, Refusal.of(walk.stopped))
        return state.emit(replace(order, state=KILLED, ended=state.time, refusal=why))
    cover.reserve(state, instrument, order, planned.covered if len(state.events) == planned.events else None)
    return state.emit_order(
        replace(order, shown=min(order.visible, order.remaining)) if order.visible else order
    )
