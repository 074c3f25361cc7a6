"""How much notice a change is usually given, and what it changes."""

from datetime import date

from engine.checks import securities
from engine.checks.tables import RecordTables
from engine.protocol.changes import NOTICE_DAYS
from engine.protocol.day import trading_day_from
from engine.protocol.instrument import Instrument
from engine.protocol.setup import SaveInstrument
from engine.protocol.terms import Listing, PriceRule
from engine.protocol.trading import Market

# The fields that a command and a specification share.
TERMS = tuple(name for name in SaveInstrument.__struct_fields__ if name in Instrument.__struct_fields__)
_WITHOUT_TRADING = frozenset({PriceRule.STARTING, PriceRule.DECISION})


def is_established(known: RecordTables) -> bool:
    """Until trading has given an official price, the exchange is being set up, with nobody to warn."""
    given = (p for p in known.prices.values() if p.price is not None and p.rule not in _WITHOUT_TRADING)
    # A close with no trades only repeats the starting price, as when a new instrument is suspended.
    return any(p.rule is not PriceRule.PREVIOUS or p.day < known.venue.day for p in given)


def usual_day(known: RecordTables) -> date:
    """Five working days from today (SPIMEX 5.4, 5.6, 9.2). The exchange may decide on an earlier one."""
    return trading_day_from(known.venue.day, known.calendar, NOTICE_DAYS)


def as_command(instrument: Instrument, market: Market) -> SaveInstrument:
    """What would save the specification as it is."""
    terms = {name: getattr(instrument, name) for name in TERMS}
    return SaveInstrument(**terms, base=market.base, band=market.band, existing=True)


def differences(old: SaveInstrument, new: SaveInstrument) -> tuple[str, ...]:
    return tuple(name for name in (*TERMS, "base", "band") if getattr(old, name) != getattr(new, name))


def taken_along(instruments: securities.Instruments, first: Instrument, listing: Listing) -> list[str]:
    """A security takes its other tickers and its repos with it (SPVB 1(12)), but brings in no draft."""
    if first.delivers or first.listing is Listing.DRAFT:
        return []
    others = (instruments[ticker] for ticker in securities.all_of(instruments, first.ticker)[1:])
    return [
        other.ticker
        for other in others
        if listing in other.listing.successors
        and (other.listing is not Listing.DRAFT or listing is Listing.ENDED)
    ]
