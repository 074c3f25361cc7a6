"""The points on which rulebooks differ. A profile picks one function of each kind by name."""

from collections.abc import Callable
from fractions import Fraction

from engine.core.prices.official import current_price
from engine.core.state import State
from engine.protocol.directory import Profile
from engine.protocol.instrument import Instrument
from engine.protocol.refusals import Reason
from engine.protocol.terms import SELL
from engine.protocol.trading import Order


def sellers_price(incoming: Order, resting: Order) -> int | None:
    """SPIMEX 9.16: at the sell order's price, whichever order came first."""
    return incoming.price if incoming.side is SELL else resting.price


def resting_price(incoming: Order, resting: Order) -> int | None:
    """SPB 11.10: at the price of the order that came first."""
    return resting.price


def current_trade_price(state: State, instrument: Instrument) -> int:
    """The current price on the tick, and within the band."""
    market, price = (
        state.markets[instrument.ticker],
        instrument.on_tick(current_price(state, instrument.ticker) or 0),
    )
    return min(max(price, market.low or price), market.high or price)


def price_with_market_order(state: State, instrument: Instrument, incoming: Order, resting: Order) -> int:
    """SPVB 5.1.2(5): the current price, unless a limit price is better for the other side."""
    limits = [incoming.price or resting.price]
    if incoming.price is not None:
        limits.append(state.books[instrument.ticker][resting.side].best())
    prices = [current_trade_price(state, instrument), *filter(None, limits)]
    market_side = resting.side if resting.price is None else incoming.side
    return min(prices) if market_side is SELL else max(prices)


def trade_price(
    state: State, instrument: Instrument, profile: Profile, incoming: Order, resting: Order
) -> int:
    if resting.price is None or (incoming.price is None and profile.market_orders == "rest"):
        return price_with_market_order(state, instrument, incoming, resting)
    return TRADE_PRICE[profile.trade_price](incoming, resting) or resting.price


def lot_counter(instrument: Instrument, profile: Profile, price: int) -> Callable[[int], int]:
    """MOEX 1.16.3.5: a sum buys whole securities at the price with its fees, and of those, whole lots."""
    each, parts = (instrument.unit_cost(price) * (1 + Fraction(profile.fee_percent) / 100)).as_integer_ratio()
    # Each trade's value is rounded, which must not take the total past the sum.
    lot, rounded_up = instrument.lot, instrument.lot_cost(price)
    return lambda budget: max(0, min(budget * parts // each // lot, budget // rounded_up))


def same_person(state: State, incoming: Order, resting: Order) -> Reason | None:
    """SPB 9.11, SPIMEX 7.7: no trade between orders for one person, even through two brokers."""
    return Reason.SELF_TRADE if state.person(incoming.owner) == state.person(resting.owner) else None


def own_client_too(state: State, incoming: Order, resting: Order) -> Reason | None:
    """SPIMEX 7.8: nor between a participant and its client, whichever brokers they come through.

    Two of its clients may trade.
    """
    (one, ones_brokers), (other, others_brokers) = _ties(state, incoming.owner), _ties(state, resting.owner)
    if one == other:
        return Reason.SELF_TRADE
    return Reason.OWN_CLIENT_TRADE if one in others_brokers or other in ones_brokers else None


def _ties(state: State, owner: str) -> tuple[str, frozenset[str]]:
    """The person that an owner is, and the persons whose client it is."""
    if (ties := state.ready.ties.get(owner)) is None:
        person = state.person(owner)
        guises = (code for code in state.owners_of[person] if state.person(code) == person)
        brokers = (state.person(state.clients[code].participant) for code in guises if code in state.clients)
        ties = state.ready.ties[owner] = person, frozenset(brokers)
    return ties


TRADE_PRICE: dict[str, Callable[[Order, Order], int | None]] = {
    "seller": sellers_price,
    "resting": resting_price,
}
# SPB 9.11 lets the exchange allow self-trades.
SELF_TRADE: dict[str, Callable[[State, Order, Order], Reason | None]] = {
    "refuse": same_person,
    "stop": same_person,
    "refuse_with_own_client": own_client_too,
    "allow": lambda state, incoming, resting: None,
}
