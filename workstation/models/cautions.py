"""Orders that the rules allow, but that look like a slip of the finger."""

from engine.client import Mirror
from engine.protocol.commands import PlaceOrder
from engine.protocol.terms import Side
from engine.protocol.trading import Quote
from workstation import formats
from workstation.i18n import tr

FAR_PERCENT = 2
FAR_TICKS = 3
LARGE_MULTIPLE = 20
TRADES_FOR_AN_AVERAGE = 5


def cautions(mirror: Mirror, order: PlaceOrder) -> list[str]:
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
    if market and order.price:
        through = order.price - market if order.side is Side.BUY else market - order.price
        if through * 100 > market * FAR_PERCENT and through > FAR_TICKS * instrument.tick:
            figures = {"percent": through * 100 // market, "price": formats.price(instrument, market)}
            found.append(tr("The price is {percent}% through the market, which is at {price}.", **figures))
    if quote.trades >= TRADES_FOR_AN_AVERAGE:
        multiple = order.lots * quote.trades // quote.lots
        if multiple >= LARGE_MULTIPLE:
            found.append(tr("The size is {multiple} times today's average trade.", multiple=multiple))
    return found
