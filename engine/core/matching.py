"""Continuous trading and addressed trades. An order is planned in full before anything changes."""

from typing import NamedTuple, cast

from msgspec.structs import replace

from engine.core import checks, ledger, policies
from engine.core.state import State, Terms
from engine.protocol.directory import Instrument, User
from engine.protocol.terms import Condition, OrderState, Side
from engine.protocol.trading import Order, Party, Trade


class Plan(NamedTuple):
    instrument: Instrument
    order: Order
    matches: list[tuple[int, int]]
    replaced: Order | None


def plan(state: State, instrument: Instrument, order: Order, trader: User, replaced: Order | None) -> Plan:
    """Run every check and find what the order would trade with. Raises Refused."""
    checks.check_owner(state, order, trader)
    account, proceeds_account = checks.choose_accounts(state, order)
    order = replace(order, account=account, proceeds_account=proceeds_account)
    price = checks.check_terms(state, instrument, order)
    ledger.check(state, instrument, order, replaced)
    if order.counterparty:
        matches = [(number, order.lots) for number in state.addressed.get(_answering(order), [])[:1]]
    else:
        matches = state.books[order.ticker][order.side.opposite].reach(price, order.lots)
    if matches:
        if refuse_self_trade := policies.SELF_TRADE[state.profile(instrument).self_trade]:
            for number, _ in matches:
                refuse_self_trade(state, order, state.orders[number])
        if order.condition is Condition.FOK and sum(lots for _, lots in matches) < order.lots:
            matches = []
    return Plan(instrument, order, matches, replaced)


def execute(state: State, planned: Plan) -> Order:
    instrument, order, matches, replaced = planned
    if replaced:
        end(state, replaced, OrderState.AMENDED, order.user)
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


def _answering(order: Order) -> Terms:
    """SPIMEX 9.18, SPB 11.2: each names the other, and the rest is equal."""
    sender, addressee = order.counterparty, order.participant
    return order.ticker, sender, addressee, order.side.opposite, order.price, order.lots, order.reference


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
