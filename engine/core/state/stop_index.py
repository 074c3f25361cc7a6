"""The stops and their peaks, with the indexes that follow from those records."""

from collections import defaultdict
from typing import TypeVar

from engine.core.state.triggers import Triggers
from engine.protocol.stops import Peak, Stop, StopKind, StopState
from engine.protocol.terms import Side
from engine.protocol.trading import Trade

K = TypeVar("K")
# Ended stops stay a while, so that a trader who was away finds them on signing in.
ENDED_KEPT = 200
ENDED_DAYS = 7


def is_due(stop: Stop) -> bool:
    """Its order goes as soon as it may."""
    waiting = stop.state is StopState.WAITING
    return stop.state is StopState.HELD or (waiting and stop.terms.kind is StopKind.STANDING)


class StopIndex:
    def __init__(self, stops: dict[int, Stop], peaks: dict[tuple[str, Side, int], Peak]) -> None:
        self._stops, self._peaks = stops, peaks
        # By ticker, for those that have an open stop.
        self.of: dict[str, Triggers] = {}
        self.due: dict[str, set[int]] = {}
        self.by_trader: defaultdict[str, set[int]] = defaultdict(set)
        self.by_order: dict[int, set[int]] = {}
        self._ended: defaultdict[str, dict[int, None]] = defaultdict(dict)
        # Whether a stop that is due may have become free to go.
        self.stirred = False
        # Of the command in hand: its trades on the tape that the stops have yet to hear, and whether it has
        # changed an order or an instrument that one of them depends on.
        self.unheard: list[Trade] = []
        self.touched = False
        # Those whose orders raised an exception at an earlier try of it.
        self.faulty: frozenset[int] = frozenset()

    def open_in(self, ticker: str) -> list[Stop]:
        return [self._stops[n] for n in sorted(self.of[ticker].numbers)] if ticker in self.of else []

    def extreme(self, stop: Stop) -> int | None:
        """As it is now, which the stop's own record may not yet say."""
        if stop.state is not StopState.ARMED:
            return stop.extreme
        stairs = self.of[stop.ticker].stairs[stop.side]
        return stairs.steps[stairs.step_of(stop)].extreme

    def apply_peak(self, peak: Peak) -> None:
        triggers = self._triggers(peak.ticker)
        self._peaks[peak.key] = peak
        for since in triggers.stairs[peak.side].raise_to(peak):
            del self._peaks[peak.ticker, peak.side, since]
        triggers.measure()

    def apply_stop(self, stop: Stop) -> None:
        old = self._stops.get(stop.number)
        self._stops[stop.number] = stop
        if old and old.tied != stop.tied:
            self._tie(old, False)
        self._tie(stop, stop.state.is_open)
        if old and old.state is stop.state:
            return
        if old:
            self._list(old, False)
        if stop.state.is_open:
            self._list(stop, True)
        else:
            self._file(stop)

    def forget_ended(self, before: int) -> None:
        for ended in self._ended.values():
            for number in [number for number in ended if self._stops[number].ended < before]:
                del ended[number], self._stops[number]

    def _triggers(self, ticker: str) -> Triggers:
        if ticker not in self.of:
            self.of[ticker] = Triggers()
        return self.of[ticker]

    def _tie(self, stop: Stop, adding: bool) -> None:
        if stop.tied:
            _mark(self.by_order, stop.tied, stop.number, adding)
            self.touched = True

    def _list(self, stop: Stop, adding: bool) -> None:
        triggers = self._triggers(stop.ticker)
        if (since := triggers.change(stop, adding)) is not None:
            del self._peaks[stop.ticker, stop.side, since]
        if is_due(stop):
            _mark(self.due, stop.ticker, stop.number, adding)
            self.stirred |= adding
        if adding:
            triggers.numbers.add(stop.number)
            self.by_trader[stop.trader].add(stop.number)

    def _file(self, stop: Stop) -> None:
        if (triggers := self.of.get(stop.ticker)) and stop.number in triggers.numbers:
            triggers.numbers.remove(stop.number)
            self.by_trader[stop.trader].remove(stop.number)
            if not triggers.numbers:
                del self.of[stop.ticker]
                self.unheard = [trade for trade in self.unheard if trade.ticker != stop.ticker]
        # Last in the table, so that a snapshot gives ended stops back in the order of their ending.
        self._stops[stop.number] = self._stops.pop(stop.number)
        ended = self._ended[stop.trader]
        ended[stop.number] = None
        if len(ended) > ENDED_KEPT:
            oldest = next(iter(ended))
            del ended[oldest], self._stops[oldest]


def _mark(sets: dict[K, set[int]], key: K, number: int, adding: bool) -> None:
    """No empty set is kept."""
    if adding:
        sets.setdefault(key, set()).add(number)
    elif key in sets:
        sets[key].discard(number)
        if not sets[key]:
            del sets[key]
