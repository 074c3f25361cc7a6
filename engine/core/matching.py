"""Matching. An order is planned in full before anything changes."""

from typing import NamedTuple, cast

from msgspec.structs import replace

from engine.core import ledger, negotiation, policies
from engine.core.state import State
from engine.protocol import admission
from engine.protocol.directory import Instrument, User
from engine.protocol.refusals import Reason, Refused
from engine.protocol.terms import Condition, OrderState, Side
from engine.protocol.trading import Order, Party, Trade


class Plan(NamedTuple):
    instrument: Instrument
    order: Order
    matches: list[tuple[int, int]]
    replaced: Order | None
    answered: Order | None


def plan(
    state: State, instrument: Instrument, order: Order, trader: User, replaced: Order | None, answers: int = 0
) -> Plan:
    """Run every check and find what the order would trade with. Raises Refused."""
    order = admission.admit(state, instrument, order, trader)
    answered = negotiation.offer_to(state, trader, answers) if answers else None
    if answered and answered.participant != order.counterparty:
        raise Refused(Reason.UNKNOWN_ORDER, number=answers)
    ledger.check(state, instrument, order, replaced)
    if order.counterparty:
        negotiation.check_addressee(state, order)
        matches = negotiation.reach(state, state.profile(instrument), order, answered)
    else:
        matches = state.books[order.ticker][order.side.opposite].reach(cast(int, order.price), order.lots)
    if matches:
        if refuse_self_trade := policies.SELF_TRADE[state.profile(instrument).self_trade]:
            for number, _ in matches:
                refuse_self_trade(state, order, state.orders[number])
        if order.condition is Condition.FOK and sum(lots for _, lots in matches) < order.lots:
            matches = []
    return Plan(instrument, order, matches, replaced, answered)


def execute(state: State, planned: Plan) -> Order:
    instrument, order, matches, replaced, answered = planned
    if replaced:
        end(state, replaced, OrderState.AMENDED, order.user)
    if answered and not matches:
        # MOEX 1.13.3.3: an answer on other terms is a counter-offer, and turns the first one down.
        end(state, answered, OrderState.DECLINED)
    filled = 0
    for number, lots in matches:
        _trade(state, instrument, order, state.orders[number], lots)
        filled += lots
    if filled == order.lots:
        return state.emit(replace(order, filled=filled, state=OrderState.FILLED, ended=state.time))
    if order.condition is not Condition.QUEUE:
        return state.emit(replace(order, filled=filled, state=OrderState.KILLED, ended=state.time))
    ledger.reserve(state, instrument, order, order.lots - filled)
    return state.emit(replace(order, filled=filled) if filled else order)


def end(state: State, order: Order, outcome: OrderState, user: str = "") -> Order:
    """Take an active order off the market and release its cover."""
    ledger.reserve(state, state.instruments[order.ticker], order, -order.remaining)
    return state.emit(replace(order, state=outcome, ended=state.time, ended_by=user))


def _trade(state: State, instrument: Instrument, incoming: Order, resting: Order, lots: int) -> None:
    price = cast(int, policies.TRADE_PRICE[state.profile(instrument).trade_price](incoming, resting))
    buy, sell = (incoming, resting) if incoming.side is Side.BUY else (resting, incoming)
    trade = Trade(
        number=state.next_number(Trade),
        time=state.time,
        ticker=instrument.ticker,
        price=price,
        lots=lots,
        value=instrument.value(price, lots),
        aggressor=incoming.side,
        buyer=Party(buy.number, buy.participant, buy.account, buy.proceeds_account, buy.client),
        seller=Party(sell.number, sell.participant, sell.proceeds_account, sell.account, sell.client),
        addressed=bool(incoming.counterparty),
    )
    state.emit(trade)
    ledger.reserve(state, instrument, resting, -lots)
    ledger.settle(state, instrument, trade)
    if lots == resting.remaining:
        state.emit(replace(resting, filled=resting.lots, state=OrderState.FILLED, ended=state.time))
    else:
        state.emit(replace(resting, filled=resting.filled + lots))
