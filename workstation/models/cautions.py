"""Orders that the rules allow, but that look like a slip of the finger."""

from collections import Counter
from statistics import median_low

from engine.client import Mirror
from engine.protocol.commands import PlaceOrder
from engine.protocol.instrument import Instrument
from engine.protocol.quotes import Depth, Quote
from engine.protocol.tenders import Tender, TenderDepth
from engine.protocol.terms import Pricing, Side, TenderKind
from workstation import formats
from workstation.i18n import tr

FAR_PERCENT = 2
FAR_TICKS = 3
LARGE_MULTIPLE = 20
TRADES_FOR_AN_AVERAGE = 5
# Rates differ more than prices do, and an auction's limit is set well away from where bids are expected.
FAR_RATE_PERCENT, FAR_FROM_LIMIT_PERCENT = 5, 10
# In per cent a year, for a bid that has nothing to be compared with.
USUAL_RATES = 3, 40
# One zero too many.
SLIPPED_MULTIPLE = 10


def _worst_price(mirror: Mirror, order: PlaceOrder) -> int | None:
    """How far through the book that is shown a market order would go."""
    depth, left, price = mirror.depths.get(order.ticker) or Depth(order.ticker), order.lots, None
    for level, lots in () if order.for_close else depth.asks if order.side is Side.BUY else depth.bids:
        if left > 0:
            price, left = level, left - lots
    return price


def cautions(mirror: Mirror, order: PlaceOrder) -> list[str]:
    if order.tender:
        tender = mirror.tenders.get(order.tender)
        return _bid_cautions(mirror, tender, order) if tender else []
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
        lots = order.budget // max(1, instrument.value(market, 1)) if order.budget and market else order.lots
        multiple = lots * quote.trades // quote.lots
        if multiple >= LARGE_MULTIPLE:
            found.append(tr("The size is {multiple} times today's average trade.", multiple=multiple))
    return found


def _bid_cautions(mirror: Mirror, tender: Tender, bid: PlaceOrder) -> list[str]:
    instrument, depth = mirror.instruments[bid.ticker], mirror.tender_depths.get(tender.number)
    # The staff see everyone's bids, of which they must give nothing away to a caller.
    own = [
        (order.price, order.lots)
        for order in mirror.active_orders.values()
        if order.tender == tender.number and order.price and order.participant == mirror.user.participant
    ]
    levels = Counter(dict((depth or TenderDepth(tender.number)).levels))
    for price, lots in own:
        levels[price] -= lots
    others = list((+levels).items())
    found = []
    if bid.price and tender.terms.pricing is not Pricing.FIXED:
        found += _bid_price(mirror, tender, bid.price, [price for price, _ in others or own])
    return found + _bid_size(instrument, tender, bid, own, others)


def _yardstick(mirror: Mirror, tender: Tender, bids: list[int]) -> tuple[int, int, str] | None:
    """What a bid is compared with: the figure, how far from it is usual, and its name."""
    terms, instrument = tender.terms, mirror.instruments[tender.terms.ticker]
    usual = FAR_RATE_PERCENT if terms.kind.by_rate else FAR_PERCENT
    if bids:
        # The middle one, so that another's slip does not hide this one.
        return median_low(bids), usual, tr("the bids so far")
    # A bond's price says nothing of its coupon.
    if terms.kind is not TenderKind.COUPON:
        quote = mirror.quotes.get(terms.ticker) or Quote(terms.ticker)
        market = quote.last or mirror.markets[terms.ticker].base
        if market and (not terms.limit or (market - terms.limit) * terms.kind.sign >= 0):
            return market, usual, tr("the market")
    if terms.limit:
        return terms.limit, FAR_FROM_LIMIT_PERCENT, tr("the auction's limit")
    if instrument.bond and not terms.kind.by_rate:
        return instrument.units(100), FAR_FROM_LIMIT_PERCENT, tr("par|yardstick")
    return None


def _bid_price(mirror: Mirror, tender: Tender, price: int, bids: list[int]) -> list[str]:
    kind, instrument = tender.terms.kind, mirror.instruments[tender.terms.ticker]
    shown, yardstick = formats.price(instrument, price), _yardstick(mirror, tender, bids)
    if yardstick is None:
        odd = kind.by_rate and not USUAL_RATES[0] <= instrument.decimal(price) <= USUAL_RATES[1]
        return [tr("A rate of {rate}% a year is unusual.", rate=shown)] if odd else []
    near, percent, name = yardstick
    generous = (price - near) * kind.sign
    costly = generous * 100 > near * percent and generous > FAR_TICKS * instrument.tick
    # A misplaced comma the other way costs nothing but the auction.
    if costly or max(price, near) >= 2 * min(price, near):
        figures = {"bid": shown, "what": name, "price": formats.price(instrument, near)}
        return [tr("{bid} is far from {what}: {price}.", **figures)]
    return []


def _bid_size(
    instrument: Instrument,
    tender: Tender,
    bid: PlaceOrder,
    own: list[tuple[int, int]],
    others: list[tuple[int, int]],
) -> list[str]:
    lots = bid.lots
    if bid.budget:
        price = next((price for price, _ in (*others, *own)), tender.terms.limit)
        price = instrument.units(100) if instrument.bond else price
        lots = bid.budget // max(1, instrument.value(price, 1)) if price else 0
    if lots > tender.terms.lots:
        return [tr("The bid is for more than the whole auction.")]
    if own and (multiple := lots // max(size for _, size in own)) >= SLIPPED_MULTIPLE:
        return [tr("The size is {multiple} times your largest bid in this auction.", multiple=multiple)]
    if others and (multiple := lots // max(size for _, size in others)) >= SLIPPED_MULTIPLE:
        return [tr("The size is {multiple} times the largest of the others' bids.", multiple=multiple)]
    return []
