"""Halts that overlap. Each ends in its own way, and trading resumes when the last one has."""

from collections.abc import Iterable, Mapping

from msgspec.structs import replace

from engine.protocol.instrument import Instrument
from engine.protocol.refusals import Reason, Refused
from engine.protocol.terms import HaltCause, Listing
from engine.protocol.trading import Halt, Market

# A market shows the first of these that it is under. A breaker, which lets addressed orders by, is last.
_SHOWN_FIRST = (
    HaltCause.CORPORATE,
    HaltCause.EMERGENCY,
    HaltCause.DECISION,
    HaltCause.TECHNICAL,
    HaltCause.INDEX,
    HaltCause.PRICE,
)


def of(market: Market) -> tuple[Halt, ...]:
    """An earlier release recorded only the one that it showed."""
    return market.halts or ((Halt(market.cause, market.since, market.until),) if market.cause else ())


def under(market: Market, halts: Iterable[Halt]) -> Market:
    """With exactly these. Its phase is left for the caller to change."""
    ranked = tuple(sorted(halts, key=lambda halt: _SHOWN_FIRST.index(halt.cause)))
    if not ranked:
        return replace(market, halts=(), cause=None, since=0, until=0)
    return replace(market, halts=ranked, cause=ranked[0].cause, since=ranked[0].since, until=_end(ranked))


def adding(market: Market, new: Halt) -> Market:
    """One like it that is already on is lengthened, never cut short."""
    alike = [new, *(halt for halt in of(market) if halt.is_like(new))]
    merged = replace(new, since=min(halt.since for halt in alike), until=_end(alike))
    return under(market, [merged, *(halt for halt in of(market) if not halt.is_like(new))])


def still_on(market: Market, time: int) -> list[Halt]:
    return [halt for halt in of(market) if not 0 < halt.until <= time]


def past_the_close(market: Market, shut: bool) -> list[Halt]:
    """A breaker's halt ends with the session. The Makler's waits for him, unless he has `shut` it."""
    return [h for h in of(market) if h.cause is HaltCause.CORPORATE or not (h.cause.is_breaker or shut)]


def stops_everything(market: Market) -> bool:
    """SPVB App. 2(1): a breaker stops unaddressed orders only."""
    return market.cause is not None and not market.cause.is_breaker


def check_pledge(security: Instrument, markets: Mapping[str, Market]) -> None:
    """SPVB App. 2(1), 1(12): no new repo is secured by a security that is halted or off the list."""
    if security.listing in (Listing.SUSPENDED, Listing.ENDED):
        raise Refused(Reason.NOT_IN_FORCE, ticker=security.ticker)
    if any(halt.security for halt in markets[security.ticker].halts):
        raise Refused(Reason.HALTED, ticker=security.ticker)


def _end(halts: Iterable[Halt]) -> int:
    ends = [halt.until for halt in halts]
    return max(ends) if all(ends) else 0
