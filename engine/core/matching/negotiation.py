"""Addressed orders, which meet only each other (SPIMEX 9.18, SPB 11.2, MOEX 1.9.22, 1.13.3)."""

from engine.core.state import State, Terms, find
from engine.protocol.directory import Profile, User
from engine.protocol.refusals import Reason, Refused
from engine.protocol.trading import Order


def check_addressee(state: State, order: Order) -> None:
    find(state.participants, order.counterparty, Reason.UNKNOWN_PARTICIPANT)
    addressee = order.counterparty, order.alias
    if order.alias and not any((user.participant, user.alias) == addressee for user in state.users.values()):
        raise Refused(Reason.UNKNOWN_ALIAS, code=order.alias)


def offer_to(state: State, trader: User, number: int) -> Order:
    """One addressed to someone else gets the same refusal as one that does not exist."""
    offer = state.orders.get(number)
    if offer is None or not offer.is_addressed_to(trader):
        raise Refused(Reason.UNKNOWN_ORDER, number=number)
    return offer


def answered_by(state: State, order: Order, trader: User, number: int) -> Order | None:
    """The offer that an order says it answers. A bid answers none."""
    offer = None if order.tender else offer_to(state, trader, number)
    if offer and offer.participant != order.counterparty:
        raise Refused(Reason.UNKNOWN_ORDER, number=number)
    return offer


def reach(
    state: State, profile: Profile, order: Order, answered: Order | None, without: int = 0
) -> list[tuple[int, int]]:
    """The (number, lots) that an addressed order would take, earliest first; or only the one it answers."""
    taken, left = [], order.lots
    for number in state.addressed.get(_answering(order), ()):
        resting, reference = state.orders[number].remaining, state.orders[number].reference
        if (
            left
            and number != without
            and (profile.addressed_lots == "any" or resting == left)
            and (profile.addressed_reference == "any" or reference == order.reference)
            and (not answered or answered.number == number)
        ):
            taken.append((number, min(left, resting)))
            left -= min(left, resting)
    return taken


def _answering(order: Order) -> Terms:
    """Each names the other, and instrument and price are equal."""
    sender, addressee = (order.counterparty, order.alias), (order.participant, order.sender_alias)
    return order.ticker, sender, addressee, order.side.opposite, order.price
