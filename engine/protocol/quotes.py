"""Market data: what is shown of the books and the trades, with nobody named."""

from engine.protocol.directory import Numbered, Record
from engine.protocol.terms import (
    Side,
)


class Print(Numbered, frozen=True):
    """A trade as the tape shows it to everyone."""

    ticker: str
    price: int
    lots: int
    aggressor: Side
    annulled: bool = False
    auction: bool = False


class Quote(Record, frozen=True):
    """The best prices and the day so far. `turnover` is in minor units of money.

    In a call there are no best prices, but the price and lots that would trade if it ended now.
    """

    ticker: str
    bid: int | None = None
    bid_lots: int = 0
    ask: int | None = None
    ask_lots: int = 0
    last: int | None = None
    open: int | None = None
    high: int | None = None
    low: int | None = None
    lots: int = 0
    turnover: int = 0
    trades: int = 0
    indicative: int | None = None
    indicative_lots: int = 0
    open_interest: int = 0
    last_trade: int = 0

    @property
    def key(self) -> str:
        return self.ticker


class Depth(Record, frozen=True):
    """A whole book as (price, lots) levels, best first, and the lots of resting market orders."""

    ticker: str
    bids: tuple[tuple[int, int], ...] = ()
    asks: tuple[tuple[int, int], ...] = ()
    market_bids: int = 0
    market_asks: int = 0

    @property
    def key(self) -> str:
        return self.ticker


class Candles(Record, frozen=True):
    """Bars up to trade `last_trade`: (start, open, high, low, close, lots, sum of price × lots)."""

    ticker: str
    minutes: int
    last_trade: int
    bars: tuple[tuple[int, int, int, int, int, float, float], ...] = ()

    @property
    def key(self) -> tuple[str, int]:
        return self.ticker, self.minutes


class Places(Record, frozen=True):
    """Where the viewer's orders stand at their prices: (order, orders ahead, lots ahead)."""

    ticker: str
    orders: tuple[tuple[int, int, int], ...] = ()

    @property
    def key(self) -> str:
        return self.ticker
