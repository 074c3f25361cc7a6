"""The next change of an instrument's phase, if nobody steps in.

It walks the timetable as `engine.core.day` will, and a test holds the two together.
"""

from collections.abc import Iterator
from datetime import timedelta
from typing import NamedTuple

from msgspec.structs import replace

from engine.checks import halts, securities
from engine.client import Mirror
from engine.protocol.clock import DAY, MINUTE, start_of, to_moscow
from engine.protocol.day import Calendar, PlannedHalt, Timetable, trading_day_from
from engine.protocol.periods import Period, instant, period_at
from engine.protocol.terms import HaltCause, Listing, Phase, Session
from engine.protocol.trading import Halt, Market
from workstation import formats
from workstation.i18n import tr


class Change(NamedTuple):
    time: int
    phase: Phase


def next_change(mirror: Mirror, market: Market, now: int) -> Change | None:
    """A board that is run by hand has no countdown to midnight: the Makler is to close it."""
    instrument = mirror.instruments[market.ticker]
    if instrument.listing is not Listing.IN_FORCE:
        return None
    timetable = mirror.timetables.get(instrument.board) or Timetable(instrument.board)
    planned = [
        halt
        for halt in mirror.planned_halts.values()
        if not halt.over and market.ticker in securities.all_of(mirror.instruments, halt.ticker)
    ]
    midnight = start_of(mirror.venue.day) + DAY
    moments = {market.until, *(time for halt in planned for time in (halt.start, halt.end))} - {0}
    ahead, period, before = market, timetable.now, now // MINUTE * MINUTE - 1
    for dawn, periods in _days(mirror, timetable, mirror.calendar_of(instrument)):
        day = to_moscow(dawn).date()
        edges = (instant(day, edge) for each in periods for edge in (each.start, each.end))
        for time in sorted(t for t in {before + 1, *moments, *edges} if before < t < dawn + DAY):
            for halt in planned:
                ahead = _halted(ahead, halt) if halt.start == time else ahead
            old, period = period, period_at(periods, (time - dawn) // MINUTE)
            ahead = _timed_out(_followed(ahead, old, period, bool(instrument.loan)), period, time)
            if ahead.phase is not market.phase or ahead.session is not market.session:
                return Change(time, ahead.phase)
            before = time
        if ahead.phase is not Phase.CLOSED:
            return Change(midnight, Phase.CLOSED) if timetable.usual or timetable.today else None
        market = ahead = replace(ahead, session=Session.MAIN, shut=False)
        period = None
    return None


def countdown(mirror: Mirror, market: Market, now: int) -> str:
    """In words that follow the name of the present phase."""
    if (change := next_change(mirror, market, now)) is None:
        return ""
    left = formats.countdown(change.time - now)
    if market.phase is Phase.CLOSED and change.time - now >= DAY:
        moment = to_moscow(change.time)
        return tr("starts on {day} at {time}", day=formats.day(moment.date()), time=f"{moment:%H:%M}")
    if market.phase is Phase.CLOSED:
        return tr("starts in {time}", time=left)
    if change.phase is Phase.HALTED and market.phase is not Phase.HALTED:
        return tr("halt in {time}", time=left)
    if market.phase is Phase.HALTED and change.time != market.until:
        return tr("the session ends in {time}", time=left)
    return tr("{time} left", time=left)


def _days(
    mirror: Mirror, timetable: Timetable, calendar: Calendar
) -> Iterator[tuple[int, tuple[Period, ...]]]:
    """Today and the next trading day, each by its first instant."""
    yield start_of(mirror.venue.day), timetable.today
    if timetable.usual:
        yield (
            start_of(trading_day_from(mirror.venue.day + timedelta(days=1), calendar)),
            timetable.usual,
        )


def _halted(market: Market, halt: PlannedHalt) -> Market:
    phase = Phase.CLOSED if market.phase is Phase.CLOSED else Phase.HALTED
    return replace(halts.adding(market, Halt(HaltCause.CORPORATE, halt.start, halt.end)), phase=phase)


def _followed(market: Market, old: Period | None, new: Period | None, is_loan: bool) -> Market:
    if (old and (old.phase, old.session)) == (new and (new.phase, new.session)):
        return market
    if new is None:
        return replace(market, phase=Phase.CLOSED, shut=False)
    if market.shut and old and new.session is market.session:
        return market
    if new.session is not market.session:
        market = replace(halts.under(market, halts.past_the_close(market, shut=False)), only_side=None)
    if market.cause:
        return replace(market, phase=Phase.HALTED, session=new.session, shut=False)
    phase = Phase.PRE_TRADING if is_loan and new.phase.is_call else new.phase
    return replace(
        market, phase=Phase.SPECIAL if market.only_side else phase, session=new.session, until=0, shut=False
    )


def _timed_out(market: Market, period: Period | None, time: int) -> Market:
    """A halt or a call of the instrument's own ends."""
    if not 0 < market.until <= time:
        return market
    phase = market.phase
    if phase is Phase.HALTED:
        phase = period.phase if period else Phase.OPEN
        # A call that the halt broke into has yet to be uncrossed.
        phase = market.call if market.call and phase is Phase.OPEN else phase
    elif phase.is_call:
        phase = Phase.CLOSED if phase is Phase.CLOSING else Phase.OPEN
    return replace(halts.under(market, ()), phase=phase)
