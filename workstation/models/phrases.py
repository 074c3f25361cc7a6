"""Orders and their trades in words that leave nothing out."""

from collections import defaultdict
from collections.abc import Iterable

from engine.client import Mirror
from engine.protocol.amounts import divide_half_up, to_decimal
from engine.protocol.commands import PlaceOrder
from engine.protocol.instrument import Instrument
from engine.protocol.terms import Condition, Side
from engine.protocol.trading import Fill, Offer, Order
from workstation import formats, wording
from workstation.i18n import tr

# An average is given to so many more places than a price, where it needs them.
AVERAGE_PLACES = 2


def in_full(mirror: Mirror, order: PlaceOrder | Order) -> str:
    """With everything that sets it apart from a plain order of the firm's own."""
    instrument = mirror.instruments[order.ticker]
    parts = [_bid(instrument, order) if order.tender else wording.placed(instrument, order)]
    if order.condition is not Condition.QUEUE:
        parts.append(wording.name(order.condition).lower())
    if order.counterparty:
        parts.append(tr("addressed to {firm}", firm=f"{order.counterparty} {order.alias}".strip()))
    if order.market_maker:
        parts.append(tr("As a market maker").lower())
    return ", ".join(parts) + _for_client(mirror, order.client)


def numbered(mirror: Mirror, order: Order) -> str:
    return tr("No. {number}: {terms}", number=order.number, terms=in_full(mirror, order))


def offered(mirror: Mirror, offer: Offer) -> str:
    terms = wording.order(mirror.instruments[offer.ticker], offer.side.opposite, offer.lots, offer.price)
    return tr("{sender} offers you: {terms}", sender=offer.sender, terms=terms)


def traded(mirror: Mirror, fills: Iterable[Fill]) -> list[str]:
    """A line for each owner's purchases or sales of an instrument, however many trades they took."""
    wholes: defaultdict[tuple[str, Side, str, int], list[Fill]] = defaultdict(list)
    for fill in fills:
        if not fill.annulled:
            wholes[fill.ticker, fill.side, fill.client, fill.tender].append(fill)
    lines = []
    for (ticker, side, client, tender), whole in wholes.items():
        terms = _whole(mirror.instruments[ticker], side, whole)
        terms += f", {tr('in auction {number}', number=tender)}" if tender else ""
        lines.append(tr("Traded: {terms}", terms=terms + _for_client(mirror, client)))
    return lines


def _whole(instrument: Instrument, side: Side, fills: list[Fill]) -> str:
    lots = sum(fill.lots for fill in fills)
    if len({fill.price for fill in fills}) == 1:
        return wording.order(instrument, side, lots, fills[0].price)
    scale = 10**AVERAGE_PLACES
    fine = divide_half_up(scale * sum(fill.price * fill.lots for fill in fills), lots)
    average = (
        to_decimal(fine, instrument.precision + AVERAGE_PLACES)
        if fine % scale
        else instrument.decimal(fine // scale)
    )
    return tr(
        "{side} {lots} {ticker} at an average of {price}",
        side=wording.side(instrument, side),
        lots=formats.number(lots),
        ticker=instrument.ticker,
        price=formats.number(average),
    )


def _bid(instrument: Instrument, bid: PlaceOrder | Order) -> str:
    """Money is bid for by the sum, at a rate."""
    auction = tr("in auction {number}", number=bid.tender)
    if bid.price is None:
        total = formats.money(bid.budget or 0, instrument.currency)
        return f"{tr('{ticker} for {sum}, non-competitive', ticker=instrument.ticker, sum=total)}, {auction}"
    if not instrument.loan:
        return wording.placed(instrument, bid)
    figures = {
        "side": wording.side(instrument, bid.side),
        "sum": formats.money(instrument.value(0, bid.lots), instrument.currency),
        "rate": formats.price(instrument, bid.price),
    }
    return f"{tr('{side} {sum} at {rate}%', **figures)}, {auction}"


def _for_client(mirror: Mirror, client: str) -> str:
    """The staff's lines name the firm there too."""
    if firm := mirror.participants.get(client):
        return f", {firm.name}"
    known = mirror.clients.get(client)
    return f", {tr('for client {name}', name=known.name if known else client)}" if client else ""
