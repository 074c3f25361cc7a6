"""Price bands (SPVB-R 5)."""

from contextlib import suppress

from msgspec.structs import replace

from engine.checks import admission
from engine.core.matching import planning, uncovered
from engine.core.state import State, fields, find
from engine.core.state.notices import notify
from engine.protocol.accounts import HOME_CURRENCY
from engine.protocol.amounts import RATE_PRECISION, WHOLE, divide_half_up, plain
from engine.protocol.control import ResetBand
from engine.protocol.desk import NoticeKind
from engine.protocol.directory import User
from engine.protocol.instrument import Instrument
from engine.protocol.refusals import Reason, Refused
from engine.protocol.terms import InstrumentKind, OrderState, Side
from engine.protocol.trading import Market, Order


def with_band(market: Market, instrument: Instrument, base: int | None, band: int | None) -> Market:
    """SPVB-R 5.3, with the edges rounded inward to the tick."""
    if base is not None:
        admission.check_price_range(instrument.precision, base)
    if band is not None and not 0 < band < WHOLE:
        raise Refused(Reason.BAD_VALUE, field="band", value=plain(band, 2))
    low = high = None
    if base is not None and band is not None:
        step = WHOLE * instrument.tick
        low = -(-base * (WHOLE - band) // step) * instrument.tick
        high = base * (WHOLE + band) // step * instrument.tick
        if low > high:
            raise Refused(Reason.BAD_VALUE, field="band", value=plain(band, 2))
    return replace(market, base=base, band=band, low=low, high=high)


def recentred(market: Market, instrument: Instrument, base: int | None) -> Market:
    # After a change of tick, a narrow band round that price may hold no price: the old one stays.
    with suppress(Refused):
        return with_band(market, instrument, base or market.base, market.band)
    return market


def reference_price(state: State, instrument: Instrument) -> int | None:
    """A currency's reference rate, as a price of the instrument."""
    rate = state.rates.get(instrument.asset)
    if rate is None or (instrument.kind, instrument.currency) != (InstrumentKind.CURRENCY, HOME_CURRENCY):
        return None
    return divide_half_up(rate.rate * 10**instrument.precision, 10**RATE_PRECISION)


def reset_band(state: State, sender: User, command: ResetBand) -> list[Market]:
    fields.required(command.reason, "reason")
    instrument = find(state.instruments, command.ticker, Reason.UNKNOWN_INSTRUMENT)
    market = with_band(state.markets[instrument.ticker], instrument, command.base, command.band)
    return [announce_band(state, market, command.reason, sender.code)]


def announce_band(state: State, market: Market, reason: str = "", user: str = "") -> Market:
    """SPVB-R 5.6–5.7. Orders that could now trade outside the band, or past their cover, are annulled."""
    old, low, high = state.markets[market.ticker], market.low, market.high
    if old.first_band is None and old.low and old.high:
        market = replace(market, first_band=(old.low, old.high))
    state.emit(market)
    book, precision = state.books[market.ticker], state.instruments[market.ticker].precision

    def is_beyond(order: Order) -> bool:
        if order.price is None:
            # One that rests facing limit orders does so only because the old band kept them apart.
            facing = not market.call and not order.for_close and book[order.side.opposite].best() is not None
            return facing or (order.cap is not None and (high is None or high > order.cap))
        return order.price > (high or order.price) if order.side is Side.BUY else order.price < (low or 0)

    for order in [
        o for o in state.orders.values() if o.ticker == market.ticker and not o.tender and is_beyond(o)
    ]:
        planning.end(state, order, OrderState.ANNULLED, user)
    uncovered.remargin(state, market.ticker)
    if low is None or high is None:
        notify(state, NoticeKind.BAND_LIFTED, reason, subject=market.ticker)
    else:
        edges = {"low": plain(low, precision), "high": plain(high, precision)}
        notify(state, NoticeKind.BAND_RESET, reason, "", market.ticker, **edges)
    return market
