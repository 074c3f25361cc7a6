"""Which of an operator's acts can be corrected, as far as the order itself tells."""

from engine.protocol.commands import PlaceOrder
from engine.protocol.terms import Channel, OrderState
from engine.protocol.trading import Order

_RAN_ITS_COURSE = OrderState.ACTIVE, OrderState.FILLED, OrderState.KILLED, OrderState.DECLINED


def is_keyed(order: Order) -> bool:
    """A trader's own order stays the trader's when a correction enters it again. A stop's is the stop's."""
    if order.stop:
        return False
    return order.channel is not Channel.TERMINAL and order.state is not OrderState.REFUSED


def is_overtaken(order: Order) -> bool:
    """The participant, the Makler or the close has ended it, and keying it anew would overrule them."""
    taken_back = (
        order.state is OrderState.ANNULLED and order.corrected and order.ended_by == order.corrected.operator
    )
    return order.state not in _RAN_ITS_COURSE and not taken_back


def can_correct(order: Order) -> bool:
    """One that is overtaken can still be reported for its trades."""
    if not is_keyed(order) or (order.corrected and order.corrected.order):
        return False
    return not is_overtaken(order) or (order.filled > 0 and not order.corrected)


def can_reinstate(order: Order) -> bool:
    return order.state is OrderState.CANCELLED and order.withdrawal is not None and not order.reinstated


def terms_of(order: Order) -> PlaceOrder:
    """The command that would enter it as it was first entered."""
    return PlaceOrder(
        order.ticker,
        order.side,
        order.price,
        order.lots if order.budget is None else 0,
        order.condition,
        order.client,
        order.account,
        order.counterparty,
        order.alias,
        order.reference,
        comment=order.comment,
        visible=order.visible,
        participant=order.participant,
        budget=order.budget,
        for_close=order.for_close,
        market_maker=order.market_maker,
        tender=order.tender,
        pledge=order.pledge.asset if order.pledge else "",
    )
