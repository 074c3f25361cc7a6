"""What a request shows of an instrument, and how W and X write it."""

from datetime import UTC, datetime
from enum import StrEnum
from typing import NamedTuple

from engine.client.mirror import Mirror
from engine.fix.wire.message import Field
from engine.protocol.amounts import divide_half_up, plain
from engine.protocol.clock import SECOND
from engine.protocol.instrument import Instrument
from engine.protocol.quotes import Depth, Print, Quote
from engine.protocol.terms import Phase, PriceKind


class Kind(StrEnum):
    """MDEntryType, tag 269."""

    BID = "0"
    OFFER = "1"
    TRADE = "2"
    OPEN = "4"
    CLOSE = "5"
    SETTLEMENT = "6"
    HIGH = "7"
    LOW = "8"
    AVERAGE = "9"
    VOLUME = "B"


# MDUpdateAction, tag 279.
NEW, CHANGE, DELETE = "0", "1", "2"
# OpenCloseSettlFlag, tag 286.
EARLIER_DAY, THEORETICAL = "4", "5"


class Entry(NamedTuple):
    kind: Kind
    price: int | None = None
    lots: int | None = None
    flag: str = ""
    time: int = 0


# A level is known by its side and price, a trade by its number, and a figure of the day by its kind alone.
Picture = dict[tuple[Kind, int | None], Entry]


def picture(mirror: Mirror, ticker: str, kinds: frozenset[Kind], levels: int) -> Picture:
    """All but the trades, best prices first. With no `levels`, the whole book."""
    depth, shown = mirror.depths.get(ticker) or Depth(ticker), Picture()
    for kind, side in ((Kind.BID, depth.bids), (Kind.OFFER, depth.asks)):
        if kind in kinds:
            shown |= {(kind, price): Entry(kind, price, lots) for price, lots in side[: levels or None]}
    if not kinds <= {Kind.BID, Kind.OFFER, Kind.TRADE}:
        for entry in _figures(mirror, mirror.instruments[ticker]):
            if entry.kind in kinds and (entry.price, entry.lots) != (None, None):
                shown[entry.kind, None] = entry
    return shown


def last_trade(mirror: Mirror, ticker: str, trade: Print | None) -> Picture:
    """The quote still has the price of one that is too far back for the tape."""
    if trade:
        return {(Kind.TRADE, trade.number): Entry(Kind.TRADE, trade.price, trade.lots, time=trade.time)}
    quote = mirror.quotes.get(ticker)
    return {(Kind.TRADE, quote.last_trade): Entry(Kind.TRADE, quote.last)} if quote and quote.last else {}


def whole(instrument: Instrument, shown: Picture) -> list[Field]:
    """The body of a W, after its 262."""
    body: list[Field] = [(55, instrument.ticker), (268, len(shown))]
    for entry in shown.values():
        body += (269, entry.kind.value), *_values(instrument, entry)
    return body


def changes(instrument: Instrument, before: Picture, after: Picture) -> list[list[Field]]:
    """Entries of an X. Deletions come first, so a book is never crossed or deeper than was asked."""
    gone = [
        _update(instrument, DELETE, Entry(kind, price))
        for kind, price in before
        if (kind, price) not in after
    ]
    return gone + [
        _update(instrument, CHANGE if key in before else NEW, entry)
        for key, entry in after.items()
        if before.get(key) != entry
    ]


def traded(instrument: Instrument, trade: Print) -> list[Field]:
    """An entry of an X. 285=0 says that the trade is annulled."""
    action: list[Field] = [(279, DELETE), (285, "0")] if trade.annulled else [(279, NEW)]
    values = _values(instrument, Entry(Kind.TRADE, trade.price, trade.lots, time=trade.time))
    return [*action, (269, Kind.TRADE.value), (278, trade.number), (55, trade.ticker), *values]


def _update(instrument: Instrument, action: str, entry: Entry) -> list[Field]:
    return [(279, action), (269, entry.kind.value), (55, instrument.ticker), *_values(instrument, entry)]


def _values(instrument: Instrument, entry: Entry) -> list[Field]:
    fields: list[Field] = []
    if entry.price is not None:
        fields.append((270, plain(entry.price, instrument.precision)))
    if entry.lots is not None:
        fields.append((271, entry.lots))
    if entry.time:
        seconds, micros = divmod(entry.time, SECOND)
        moment = datetime.fromtimestamp(seconds, UTC)
        fields += (272, f"{moment:%Y%m%d}"), (273, f"{moment:%H:%M:%S}.{micros // 1000:03}")
    if entry.flag:
        fields.append((286, entry.flag))
    return fields


def _figures(mirror: Mirror, instrument: Instrument) -> list[Entry]:
    """A later one takes the place of an earlier one of its kind."""
    ticker = instrument.ticker
    quote, market = mirror.quotes.get(ticker) or Quote(ticker), mirror.markets.get(ticker)

    def official(kind: Kind, of: PriceKind) -> Entry:
        fixed = mirror.prices.get((ticker, of))
        if fixed is None:
            return Entry(kind)
        return Entry(kind, fixed.price, None, EARLIER_DAY if fixed.day < mirror.venue.day else "", fixed.time)

    fixed_average = official(Kind.AVERAGE, PriceKind.AVERAGE)
    average = _average(instrument, quote) or (None if fixed_average.flag else fixed_average.price)
    figures = [
        Entry(Kind.OPEN, quote.open),
        official(Kind.CLOSE, mirror.profile(instrument).closing_kind),
        official(Kind.SETTLEMENT, PriceKind.SETTLEMENT),
        Entry(Kind.HIGH, quote.high),
        Entry(Kind.LOW, quote.low),
        Entry(Kind.AVERAGE, average),
        Entry(Kind.VOLUME, None, quote.lots),
    ]
    if market and market.call and quote.indicative is not None:
        kind = Kind.CLOSE if market.call is Phase.CLOSING else Kind.OPEN
        figures.append(Entry(kind, quote.indicative, quote.indicative_lots, THEORETICAL))
    return figures


def _average(instrument: Instrument, quote: Quote) -> int | None:
    """The price at which today's lots cost today's turnover. A loan's cost does not depend on its rate."""
    base = instrument.unit_cost(0)
    per_tick = instrument.unit_cost(instrument.tick) - base
    if not (per_tick and quote.lots):
        return None
    units = quote.lots * instrument.lot
    price = (quote.turnover - base * units) * instrument.tick / (per_tick * units)
    return divide_half_up(*price.as_integer_ratio())
