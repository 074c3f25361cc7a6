"""The arithmetic of price bands (SPVB-R 5)."""

from contextlib import suppress

from msgspec.structs import replace

from engine.checks import admission
from engine.core.state import State
from engine.protocol.accounts import HOME_CURRENCY
from engine.protocol.amounts import RATE_PRECISION, WHOLE, divide_half_up, plain
from engine.protocol.instrument import Instrument
from engine.protocol.refusals import Reason, Refused
from engine.protocol.terms import InstrumentKind
from engine.protocol.trading import Market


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
