"""Warning that the state calendar does not know a year's moved days off."""

from msgspec.structs import replace

from engine.core.state import State
from engine.core.state.notices import notify
from engine.protocol.desk import NoticeKind
from engine.protocol.periods import knows_moved_days


def review(state: State) -> None:
    """Of this year and, from December on, the next; until the Makler enters that year's days himself."""
    today, entered = state.venue.day, {day.year for day in state.calendar}
    years = range(today.year, today.year + 1 + (today.month == 12))
    year = next((year for year in years if year not in entered and not knows_moved_days(year)), 0)
    if year != state.venue.unknown_year:
        state.emit(replace(state.venue, unknown_year=year))
        if year:
            notify(state, NoticeKind.CALENDAR_UNKNOWN, "", state.venue.code, year=year)
