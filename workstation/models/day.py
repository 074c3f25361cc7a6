"""What the day has yet to bring: the ends of halts and calls, and the Makler's deadlines."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from engine.client import Mirror
from engine.protocol.clock import MINUTE
from engine.protocol.directory import Deadline
from engine.protocol.periods import instant, main_close
from engine.protocol.terms import HaltCause, Phase
from engine.protocol.trading import Market
from workstation import wording
from workstation.i18n import later, tr

_DEADLINES = {
    "own_halt_ends": later("The Makler's own halt must end"),
    "resume_by": later("Resume if the cause is gone"),
    "may_end_early": later("Trading may be ended early"),
    "last_resumption": later("The last moment to resume"),
    "may_extend": later("The session may be extended"),
}


class Event(NamedTuple):
    """`binding`: the Makler has to act. `planned` is the number of a planned halt. `time` may be 0: none."""

    time: int
    subject: str
    text: str
    clause: str = ""
    binding: bool = False
    planned: int = 0

    @property
    def key(self) -> "Event":
        return self


def events(mirror: Mirror) -> list[Event]:
    """Instruments that share an event are named together."""
    subjects: defaultdict[Event, list[str]] = defaultdict(list)
    for market in mirror.markets.values():
        found = list(_events_of(mirror, market)) if market.until or market.phase is Phase.HALTED else []
        if market.cause and not found:
            # One that has outlasted the night has no deadline, and is the easiest to forget.
            text = tr("Halted until you resume: {cause}", cause=wording.name(market.cause).lower())
            found = [Event(0, "", text)]
        for event in found:
            subjects[event].append(market.ticker)
    planned = [
        Event(
            halt.start,
            halt.ticker,
            f"{tr('Halt trading')}: {halt.reason}",
            "SPVB App. 2(1)",
            planned=halt.number,
        )
        for halt in mirror.planned_halts.values()
        if not halt.over
    ]
    return [event._replace(subject=", ".join(tickers)) for event, tickers in subjects.items()] + planned


def _events_of(mirror: Mirror, market: Market) -> Iterator[Event]:
    if market.until:
        what = tr("The halt ends") if market.cause else tr("The auction ends")
        yield Event(market.until, "", f"{what}: {wording.name(market.cause or market.phase).lower()}")
    elif market.cause is not HaltCause.CORPORATE:
        for deadline in mirror.profile(mirror.instruments[market.ticker]).deadlines:
            if time := _time_of(mirror, market, deadline):
                yield Event(time, "", tr(_DEADLINES[deadline.kind]), deadline.clause, binding=True)


def _time_of(mirror: Mirror, market: Market, deadline: Deadline) -> int | None:
    if deadline.kind in ("last_resumption", "may_extend"):
        timetable = mirror.timetables.get(mirror.instruments[market.ticker].board)
        close = main_close(timetable.today) if timetable else None
        return instant(mirror.venue.day, close) - deadline.minutes * MINUTE if close else None
    if deadline.kind == "own_halt_ends" and market.cause is HaltCause.DECISION:
        return None
    return market.since + deadline.minutes * MINUTE
