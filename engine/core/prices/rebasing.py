"""Moving all that is remembered of a share's price at once, for a split or a dividend."""

from fractions import Fraction

from msgspec.structs import replace

from engine.core.prices import bands, official, tallies
from engine.core.prices.formulas import known
from engine.core.state import State
from engine.protocol.amounts import divide_half_up
from engine.protocol.base import MAX_PRICE
from engine.protocol.day import Price, Total
from engine.protocol.terms import PriceRule


def rebase(state: State, ticker: str, times: Fraction, split: bool) -> None:
    """Before the day's first trade, so that no breaker or alert takes the change for a move of the market.

    Earlier days' prices stay as published: the new base is a price of today, set by decision. After a
    dividend the earlier trades are still of the same share at the same size, so they are left alone.
    """
    instrument, market, tally = state.instruments[ticker], state.markets[ticker], tallies.of(state, ticker)

    def moved(price: int | None) -> int | None:
        return price and min(_times(price, times), MAX_PRICE)

    kind, close = state.profile(instrument).closing_kind, official.last_close(state, ticker)
    if (ticker, kind) in state.prices:
        fixing = PriceRule.DECISION, moved(close), known(previous=close)
        state.emit(Price(ticker, kind, state.venue.day, state.time, *fixing))
        tally = replace(tally, previous=close)
    tally = replace(tally, previous=moved(tally.previous), last=moved(tally.last), basis=None)
    if split:
        days, latest = (tuple(_split(each, times) for each in kept) for kept in (tally.days, tally.latest))
        tally = replace(tally, days=days, latest=latest)
    state.emit(tally)
    if market.base:
        state.emit(bands.recentred(replace(market, base=moved(market.base)), instrument, None))
    for index in [index for index in state.indices.values() if ticker in index.bases]:
        # A weight is of the member's move, not a count of shares, so a split leaves it as it is.
        state.emit(replace(index, bases=index.bases | {ticker: _times(index.bases[ticker], times)}))


def _times(amount: int, times: Fraction) -> int:
    return max(1, divide_half_up(amount * times.numerator, times.denominator))


def _split(total: Total, times: Fraction) -> Total:
    """The same money for more or fewer lots."""
    if not total.lots:
        return total
    lots = _times(total.lots, 1 / times)
    return replace(total, lots=lots, worth=max(lots, _times(total.worth, times * lots / total.lots)))
