"""Orders that the rules allow, but that look like a slip of the finger."""

from engine.client import Mirror
from engine.protocol.commands import PlaceOrder
from engine.protocol.quotes import Depth, Quote
from engine.protocol.terms import Side
from workstation import formats
from workstation.i18n import tr

FAR_PERCENT = 2
FAR_TICKS = 3
LARGE_MULTIPLE = 20
TRADES_FOR_AN_AVERAGE = 5


def _worst_price(mirror: Mirror, order: PlaceOrder) -> int | None:
    """How far through the book that is shown a market order would go."""
    depth, left, price = mirror.depths.get(order.ticker) or Depth(order.ticker), order.lots, None
    for level, lots in () if order.for_close else depth.asks if order.side is Side.BUY else depth.bids:
        if left > 0:
            price, left = level, left - lots
    return price


def cautions(mirror: Mirror, order: PlaceOrder) -> list[str]:
    if order.tender:
        return []
    instrument, quote = (
        mirror.instruments[order.ticker],
        mirror.quotes.get(order.ticker) or Quote(order.ticker),
    )
    found = []
    market = (
        (quote.ask if order.side is Side.BUY else quote.bid)
        or quote.last
        or mirror.markets[order.ticker].base
    )
    price = order.price or _worst_price(mirror, order)
    if market and price:
        through = price - market if order.side is Side.BUY else market - price
        if through * 100 > market * FAR_PERCENT and through > FAR_TICKS * instrument.tick:
            figures = {"percent": through * 100 // market, "price": formats.price(instrument, market)}
            found.append(tr("The price is {percent}% through the market, which is at {price}.", **figures))
    if quote.trades >= TRADES_FOR_AN_AVERAGE:
        multiple = order.lots * quote.trades // quote.lots
        if multiple >= LARGE_MULTIPLE:
            found.append(tr("The size is {multiple} times today's average trade.", multiple=multiple))
    return found
