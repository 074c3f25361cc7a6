"""The points on which rulebooks differ. A profile picks one function of each kind by name."""

from collections.abc import Callable

from engine.core.state import State
from engine.protocol.refusals import Reason, Refused
from engine.protocol.terms import Side
from engine.protocol.trading import Order


def sellers_price(incoming: Order, resting: Order) -> int | None:
    """SPIMEX 9.16: at the sell order's price, whichever order came first."""
    return incoming.price if incoming.side is Side.SELL else resting.price


def resting_price(incoming: Order, resting: Order) -> int | None:
    """SPB 11.10: at the price of the order that came first."""
    return resting.price


def _person(state: State, order: Order) -> str:
    owner = state.clients[order.client] if order.client else state.participants[order.participant]
    return owner.person or owner.code


def refuse_same_person(state: State, incoming: Order, resting: Order) -> None:
    """SPB 9.11, SPIMEX 7.7: no trade between orders for one person, even through two brokers."""
    if _person(state, incoming) == _person(state, resting):
        raise Refused(Reason.SELF_TRADE)


def refuse_own_client_too(state: State, incoming: Order, resting: Order) -> None:
    """SPIMEX 7.8: nor between a participant and its client, though two of its clients may trade."""
    refuse_same_person(state, incoming, resting)
    if incoming.participant == resting.participant and not (incoming.client and resting.client):
        raise Refused(Reason.OWN_CLIENT_TRADE)


TRADE_PRICE: dict[str, Callable[[Order, Order], int | None]] = {
    "seller": sellers_price,
    "resting": resting_price,
}
# SPB 9.11 lets the exchange allow self-trades, in which case there is nothing to check.
SELF_TRADE: dict[str, Callable[[State, Order, Order], None] | None] = {
    "refuse": refuse_same_person,
    "refuse_with_own_client": refuse_own_client_too,
    "allow": None,
}
