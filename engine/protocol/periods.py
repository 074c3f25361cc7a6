"""A day's timetable as a row of periods, and the Russian working calendar."""

from collections.abc import Sequence
from datetime import date, time
from functools import cache
from itertools import pairwise
from typing import Annotated, Any

from msgspec import Meta
from msgspec.structs import replace

from engine.protocol.base import Value
from engine.protocol.clock import MINUTE, start_of
from engine.protocol.refusals import Reason, Refused
from engine.protocol.terms import Phase, Session

MAX_PERIODS = 48
SCHEDULED_PHASES = Phase.PRE_TRADING, Phase.OPENING, Phase.OPEN, Phase.DISCRETE, Phase.CLOSING, Phase.PAUSED


class Period(Value, frozen=True, forbid_unknown_fields=True):
    """From `start` up to `end`, in whole minutes of Moscow time. Between periods the board is closed."""

    start: time
    end: time
    phase: Phase = Phase.OPEN
    session: Session = Session.MAIN


Periods = Annotated[tuple[Period, ...], Meta(max_length=MAX_PERIODS)]


def minutes(moment: time) -> int:
    return moment.hour * 60 + moment.minute


def instant(day: date, moment: time) -> int:
    return start_of(day) + minutes(moment) * MINUTE


def period_at(periods: Sequence[Period], minute: int) -> Period | None:
    """`minute` counts from midnight."""
    return next((p for p in periods if minutes(p.start) <= minute < minutes(p.end)), None)


def main_close(periods: Sequence[Period]) -> time | None:
    return max((period.end for period in periods if period.session is Session.MAIN), default=None)


def check_periods(periods: Sequence[Period], auctions: bool) -> None:
    for period in periods:
        exact = all(t == time(t.hour, t.minute) for t in (period.start, period.end))
        if not exact or period.start >= period.end or period.phase not in SCHEDULED_PHASES:
            raise Refused(Reason.BAD_PERIOD, start=f"{period.start:%H:%M}")
        if period.phase.is_call and not auctions:
            raise Refused(Reason.NO_AUCTIONS)
    for earlier, later in pairwise(periods):
        if later.start < earlier.end:
            raise Refused(Reason.BAD_PERIOD, start=f"{later.start:%H:%M}")


def shifted(periods: Sequence[Period], opening: int, closing: int) -> tuple[Period, ...]:
    """The main session's continuous trading starts and ends so many minutes later.

    What comes before it moves with its start, and what follows it with its end.
    """
    trading = [p for p in periods if (p.phase, p.session) == (Phase.OPEN, Session.MAIN)]
    if not trading:
        raise Refused(Reason.NOTHING_TO_CHANGE)
    first, last = minutes(trading[0].start), minutes(trading[-1].end)
    if first + opening >= last + closing:
        raise Refused(Reason.BAD_PERIOD, start=f"{trading[0].start:%H:%M}")

    def moved(moment: time) -> time:
        old = minutes(moment)
        new = old + opening if old <= first else old + closing if old >= last else old
        if first < old < last:
            new = min(max(old, first + opening), last + closing)
        if not 0 <= new < 24 * 60:
            raise Refused(Reason.BAD_PERIOD, start=f"{moment:%H:%M}")
        return time(*divmod(new, 60))

    result = (
        replace(p, start=moved(p.start), end=moved(p.end)) if p.session is Session.MAIN else p
        for p in periods
    )
    return tuple(period for period in result if period.start < period.end)


def is_working_day(day: date) -> bool:
    """By the state calendar, with its moved days off and its working Saturdays."""
    return bool(_state_calendar().is_working_day(day))


@cache
def knows_moved_days(year: int) -> bool:
    """The government moves days off by a decree for each year, which the library has only once it is out."""
    import holidays

    names = holidays.country_holidays("RU", years=year, language="en_US").values()
    return any("substituted" in name for name in names)


@cache
def _state_calendar() -> Any:
    # Imported here: it loads every country's holidays, and most programs never ask.
    import holidays

    return holidays.country_holidays("RU")
