"""What was announced for a day, as that day begins."""

from datetime import date

from engine.core.changes import redating, specifications
from engine.core.state import State


def begin(state: State, day: date) -> None:
    specifications.make_due(state, day)
    # A deadline is first set by the calendar of the whole exchange.
    if any(off.day == day for off in state.days_off.values()):
        redating.put_off_deadlines(state, day)
