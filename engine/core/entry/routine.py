"""The short way for most commands: a plain limit order like one that was just accepted, and its cancel.

Who may trade what, and from which account, is taken from that precedent. Price, size, collateral and
surveillance are checked each time. This only ever accepts: at the least doubt it returns None with nothing
changed, and the full rules decide. A test holds the two ways to the same records.
"""

from msgspec.structs import replace

from engine.checks import admission, limits
from engine.core.matching import planning
from engine.core.money import cover
from engine.core.oversight import surveillance
from engine.core.state import State
from engine.core.state.precedents import Precedent
from engine.protocol.accounts import HOME_CURRENCY
from engine.protocol.base import MAX_AMOUNT, MAX_LOTS
from engine.protocol.commands import CancelOrder, PlaceOrder
from engine.protocol.refusals import Refused
from engine.protocol.terms import CANCELLED, QUEUE, Condition, Phase
from engine.protocol.trading import Order

MAX_PRECEDENTS, MAX_PRICES = 50_000, 5_000


def remember(state: State, user: str, command: PlaceOrder, order: Order) -> None:
    """Take an order that the full rules have accepted as a precedent, if it is plain enough."""
    terms = command.ticker, command.side, command.price, command.lots, command.condition, command.client
    if command != PlaceOrder(
        *terms,
        command.account,
        comment=command.comment,
        market_maker=command.market_maker,
        confirmed=command.confirmed,
    ):
        return
    instrument, known = state.instruments[order.ticker], state.precedents
    if (
        order.price is None
        or order.condition is Condition.FOK
        or state.markets[order.ticker].phase is not Phase.OPEN
    ):
        return
    if instrument.future or instrument.loan or instrument.is_margined_fx or _has_other_limits(state, order):
        return
    if len(known.of_commands) >= MAX_PRECEDENTS:
        known.forget()
    holds = (
        (order.account, limits.cover(instrument, order)[0]) if cover.is_covered(state, instrument) else None
    )
    fresh = Order(
        0, 0, order.ticker, order.side, None, 0, order.participant, user, order.client, order.account,
        order.proceeds_account, order.condition, market_maker=order.market_maker, by_money=order.by_money,
    )  # fmt: skip
    prices = known.prices.setdefault((order.ticker, order.side, order.by_money), {})
    opposite = state.books[order.ticker][order.side.opposite]
    precedent = Precedent(fresh, instrument, state.profile(instrument), opposite, holds, prices)
    known.of_commands[user, replace(command, price=0, lots=0, comment="")] = precedent
    known.of_orders[user, order.ticker, order.side, order.account] = precedent


def place(state: State, user: str, command: PlaceOrder) -> Order | None:
    known, price, lots = state.precedents, command.price, command.lots
    precedent = known.of_commands.get((user, replace(command, price=0, lots=0, comment="")))
    if precedent is None or price is None:
        return None
    each, most_lots = precedent.prices.get(price) or _reckon(state, precedent, price)
    like, holds = precedent.order, precedent.holds
    calm = known.calm.get(like.ticker) or _calm_prices(state, precedent)
    if not (0 < lots <= most_lots and calm.start <= price < calm.stop):
        return None
    if holds:
        old = state.balances.get(holds)
        if old is None or each * lots > old.amount - old.reserved - old.outgoing:
            return None
    number = state.counters["Order"] + 1
    order = replace(like, number=number, time=state.time, price=price, lots=lots, comment=command.comment)
    if precedent.opposite.is_reached(price) or order.condition is not QUEUE:
        return _meet(state, precedent, order)
    if holds and old:
        state.emit_balance(replace(old, reserved=old.reserved + each * lots))
    return state.emit_order(order)


def cancel(state: State, user: str, command: CancelOrder) -> Order | None:
    order = state.orders.get(command.number)
    if order is None or order.price is None or order.tender or command.participant or command.instruction:
        return None
    precedent = state.precedents.of_orders.get((user, order.ticker, order.side, order.account))
    if precedent is None:
        return None
    if precedent.holds:
        each = (precedent.prices.get(order.price) or _reckon(state, precedent, order.price))[0]
        if not each:
            return None
        old = state.balances[precedent.holds]
        state.emit_balance(replace(old, reserved=old.reserved - each * (order.lots - order.filled)))
    return state.emit_order(replace(order, state=CANCELLED, ended=state.time, ended_by=user))


def _meet(state: State, precedent: Precedent, order: Order) -> Order | None:
    instrument = precedent.instrument
    try:
        walk = planning.walk(
            state, instrument, precedent.profile, order, precedent.opposite.parts(order.price)
        )
    except Refused:
        return None
    if surveillance.inspect_trades(state, instrument, order, walk.matches):
        return None
    return planning.execute(state, planning.Plan(instrument, order, walk, None, None))


def _has_other_limits(state: State, order: Order) -> bool:
    """Than the balance of its account."""
    currency = state.instruments[order.ticker].currency
    capped = (order.participant, currency) in state.caps or (order.client, currency) in state.caps
    defaulted = any(state.accounts[each.account].owner == order.owner for each in state.shortfalls.values())
    return capped or defaulted or (order.account, HOME_CURRENCY) in state.exposures


def _reckon(state: State, precedent: Precedent, price: int) -> tuple[int, int]:
    """The cover for a lot and the most lots, or zeros if the price is not allowed."""
    instrument = precedent.instrument
    try:
        admission.check_price(instrument, state.markets[instrument.ticker], price)
    except Refused:
        return 0, 0
    if len(precedent.prices) >= MAX_PRICES:
        precedent.prices.clear()
    each = limits.cover(instrument, replace(precedent.order, price=price, lots=1))[1]
    precedent.prices[price] = each, min(MAX_LOTS, MAX_AMOUNT // instrument.lot_cost(price)) if each else 0
    return precedent.prices[price]


def _calm_prices(state: State, precedent: Precedent) -> range:
    calm = surveillance.calm_prices(state, precedent.instrument)
    state.precedents.calm[precedent.instrument.ticker] = calm
    return calm
