"""A league's stops: covered when they are entered, by money that is gone when they fire."""

from msgspec.structs import replace

from engine.protocol.stops import UNTIL_CANCELLED, AmendStop, CancelStop, Gap, PlaceStop, StopKind, StopTerms


def stop_for(chance, order, mark, after=0):
    """Of any kind, to send this order. A trade at the mark fires it, or arms it."""
    kind = chance.choice(list(StopKind)[: 3 if after else None])
    terms = StopTerms(
        kind, order.lots, after=after, until=None if kind is StopKind.LINKED else UNTIL_CANCELLED
    )
    if kind is not StopKind.TAKE_PROFIT:
        terms = replace(terms, price=order.price, stop=mark if kind.has_stop else None)
    if kind.has_take:
        terms = replace(terms, take=mark, spread=Gap(0))
    if kind is StopKind.LINKED:
        terms = replace(terms, limit=order.price)
    return PlaceStop(order.ticker, order.side, terms, order.client, order.account)


def change_of(chance, stop):
    doubled = AmendStop(stop.number, replace(stop.terms, lots=2 * stop.lots))
    return chance.choice([CancelStop(stop.number), doubled])
