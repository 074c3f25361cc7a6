"""Taking orders off the market once what covered them has gone."""

from collections.abc import Container

from msgspec.structs import replace

from engine.checks import limits
from engine.core.matching import endings
from engine.core.money import cover, positions
from engine.core.state import State
from engine.core.state.notices import notify
from engine.protocol.desk import NoticeKind
from engine.protocol.refusals import Reason
from engine.protocol.terms import OrderState
from engine.protocol.trading import Order


def annul_order(state: State, order: Order, reason: str, user: str = "") -> Order:
    notify(state, NoticeKind.ORDER_ANNULLED, reason, order.participant, order.ticker, number=order.number)
    return endings.end(state, order, OrderState.ANNULLED, user)


def annul_orders(state: State, accounts: Container[str], reason: str = "", user: str = "") -> None:
    """The newest go, until the rest are covered."""
    for order in [order for order in reversed(state.orders.values()) if order.account in accounts]:
        instrument = state.instruments[order.ticker]
        if cover.is_covered(state, instrument):
            asset, needed, free = limits.need(state, instrument, order, replaced=order)
            if needed > max(0, free):
                why = limits.lacking(
                    Reason.NO_COLLATERAL, needed, free, asset, limits.precision_on(state, order.account)
                )
                annul_order(state, replace(order, refusal=why.refusal), reason, user)


def remargin(state: State, ticker: str) -> None:
    """After a future's base or band has moved: hold its margin anew, and call for what is lacking."""
    instrument = state.instruments[ticker]
    if instrument.future:
        held = positions.held_in(state, ticker)
        for position in held:
            positions.put(state, position)
        annul_orders(state, {position.account for position in held})
        for position in held:
            positions.review_call(state, position.account, instrument.currency, may_call=True)
