"""The terms that the stop ticket opens with. They are only a start: nothing is sent until it is read."""

from engine.client import Mirror
from engine.protocol.stops import UNTIL_CANCELLED, Gap, StopKind, StopTerms
from engine.protocol.terms import Side

# In thousandths of the price: the stop and the take-profit from the market, and an order beyond either.
STOP_AWAY, TAKE_AWAY, SLIPPAGE = 20, 40, 5


def market_price(mirror: Mirror, ticker: str) -> int | None:
    quote = mirror.quotes.get(ticker)
    return (quote.last if quote else None) or mirror.markets[ticker].base


def at_price(mirror: Mirror, ticker: str, side: Side, price: int, lots: int) -> StopTerms:
    """A stop-limit on the losing side of the market, and a take-profit on the other."""
    tick, market = mirror.instruments[ticker].tick, market_price(mirror, ticker) or price
    slip = _share(price, SLIPPAGE, tick)
    if (price - market) * _worse(side) >= 0:
        return StopTerms(StopKind.STOP_LIMIT, lots, price, max(tick, price + _worse(side) * slip))
    return StopTerms(StopKind.TAKE_PROFIT, lots, take=price, offset=Gap(tick), spread=Gap(slip))


def protecting(mirror: Mirror, ticker: str, side: Side, lots: int) -> StopTerms:
    """Round the market and not round the cost, so that it never starts as one that would fire at once."""
    tick, market = mirror.instruments[ticker].tick, market_price(mirror, ticker)
    if not market:
        return StopTerms(StopKind.TAKE_AND_STOP, lots, until=UNTIL_CANCELLED)
    middle, slip = market // tick * tick, _share(market, SLIPPAGE, tick)
    stop = max(tick, middle + _worse(side) * _share(market, STOP_AWAY, tick))
    take = max(tick, middle - _worse(side) * _share(market, TAKE_AWAY, tick))
    price = max(tick, stop + _worse(side) * slip)
    return StopTerms(
        StopKind.TAKE_AND_STOP, lots, stop, price, take, Gap(slip), Gap(slip), until=UNTIL_CANCELLED
    )


def _worse(side: Side) -> int:
    return 1 if side is Side.BUY else -1


def _share(price: int, thousandths: int, tick: int) -> int:
    return max(1, price * thousandths // (1000 * tick)) * tick
