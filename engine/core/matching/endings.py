"""Taking orders off the market."""

from collections.abc import Callable

from msgspec.structs import replace

from engine.checks import admission
from engine.core.money import cover
from engine.core.state import State
from engine.protocol.refusals import Reason, Refusal
from engine.protocol.terms import OrderState
from engine.protocol.trading import Order, Origin


def end(state: State, order: Order, outcome: OrderState, user: str = "") -> Order:
    """Take an active order off the market and release its cover."""
    cover.release(state, state.instruments[order.ticker], order)
    return state.emit(replace(order, state=outcome, ended=state.time, ended_by=user))


def withdraw(state: State, order: Order, outcome: OrderState, user: str, origin: Origin | None) -> Order:
    """On the participant's word, which has an `origin` if an operator keyed it."""
    if state.link_lost:
        order = replace(order, refusal=Refusal.of(Reason.DISCONNECTED))
    return end(state, replace(order, withdrawal=origin) if origin else order, outcome, user)


def end_as_self_trade(state: State, order: Order) -> None:
    why = admission.cite(state.profile(state.instruments[order.ticker]), Refusal.of(Reason.SELF_TRADE))
    end(state, replace(order, refusal=why), OrderState.KILLED)


def end_all(
    state: State, chosen: Callable[[Order], bool], outcome: OrderState, user: str = ""
) -> list[Order]:
    orders = [order for order in state.orders.values() if chosen(order)]
    return [end(state, order, outcome, user) for order in orders]
