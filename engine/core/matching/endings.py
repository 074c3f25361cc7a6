"""Taking orders off the market."""

from collections.abc import Iterable, Sequence
from itertools import chain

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


def end_all(state: State, orders: Sequence[Order], outcome: OrderState, user: str = "") -> list[Order]:
    """As `end`, with one reckoning of their cover."""
    cover.release_all(state, cover.rests(orders))
    emit, now = state.emit_order, state.time
    return [emit(replace(order, state=outcome, ended=now, ended_by=user)) for order in orders]


def withdraw(state: State, order: Order, outcome: OrderState, user: str, origin: Origin | None) -> Order:
    return end(state, withdrawn(state, order, origin), outcome, user)


def withdrawn(state: State, order: Order, origin: Origin | None) -> Order:
    """Marked as ending on the participant's word, which has an `origin` if an operator keyed it."""
    if state.link_lost:
        order = replace(order, refusal=Refusal.of(Reason.DISCONNECTED))
    return replace(order, withdrawal=origin) if origin else order


def end_as_self_trade(state: State, order: Order) -> None:
    why = admission.cite(state.profile(state.instruments[order.ticker]), Refusal.of(Reason.SELF_TRADE))
    end(state, replace(order, refusal=why), OrderState.KILLED)


def active_in(state: State, tickers: Iterable[str]) -> list[Order]:
    """With auctions' bids, oldest first. Book by book, since to empty many books in turns is slower."""
    return [state.orders[number] for ticker in sorted(tickers) for number in sorted(state.orders_in[ticker])]


def active_at(state: State, participant: str) -> list[Order]:
    """Its own and its clients', oldest first."""
    owned = filter(None, state.orders_of.values())
    theirs = (numbers for numbers in owned if state.orders[next(iter(numbers))].participant == participant)
    return [state.orders[number] for number in sorted(chain.from_iterable(theirs))]
