"""Candles: the engine's history, carried on by the live tape."""

from bisect import bisect_right

import numpy as np
from numpy.typing import NDArray

from engine.protocol.clock import DAY, MINUTE, MOSCOW_OFFSET
from engine.protocol.queries import MAX_BARS
from engine.protocol.quotes import Candles
from workstation.models.tape import Rows

START, OPEN, HIGH, LOW, CLOSE, LOTS, WORTH = range(7)
# No more history is asked for once there are so many.
MOST_BARS = 100_000


class Bars:
    """In floats, since they are only drawn."""

    def __init__(self, history: Candles) -> None:
        self.span = history.minutes * MINUTE
        self.table: NDArray[np.float64] = np.array(history.bars, float).reshape(-1, 7)
        self._last_trade = history.last_trade
        # Whether there is nothing earlier to ask for.
        self.complete = len(history.bars) < MAX_BARS

    def add_earlier(self, history: Candles) -> None:
        earlier = np.array(history.bars, float).reshape(-1, 7)
        # An engine of an earlier release answers with its latest bars, whatever is asked.
        earlier = earlier[earlier[:, START] < self.table[0, START]]
        self.table = np.vstack([earlier, self.table])
        self.complete = len(earlier) < MAX_BARS or len(self.table) >= MOST_BARS

    def reaches(self, time: int) -> bool:
        """Whether the bar of that moment is here, if there is one."""
        whole = self.complete and len(self.table) < MOST_BARS
        return whole or bool(self.table[0, START] <= time)

    def opening_of_day(self, place: int) -> int:
        return (int(self.table[place, START]) + MOSCOW_OFFSET) // DAY * DAY - MOSCOW_OFFSET

    def add(self, trades: Rows) -> None:
        trades = trades[trades["number"] > self._last_trade]
        if not len(trades):
            return
        self._last_trade = int(trades["number"][-1])
        starts = (trades["time"] + MOSCOW_OFFSET) // self.span * self.span - MOSCOW_OFFSET
        for start in np.unique(starts):
            prices, lots = trades["price"][starts == start].astype(float), trades["lots"][starts == start]
            if not len(self.table) or self.table[-1, START] != start:
                opening = [start, *[prices[0]] * 4, 0, 0]
                self.table = np.vstack([self.table, opening])
            bar = self.table[-1]
            bar[HIGH], bar[LOW], bar[CLOSE] = (
                max(bar[HIGH], prices.max()),
                min(bar[LOW], prices.min()),
                prices[-1],
            )
            bar[LOTS] += lots.sum(dtype=np.int64)
            bar[WORTH] += (prices * lots).sum()

    def weighted_average(self, first: int, end: int) -> NDArray[np.float64]:
        """At each of those bars, of its day so far."""
        start = self.place_of(self.opening_of_day(first))
        table = self.table[start:end]
        days = (table[:, START] + MOSCOW_OFFSET) // DAY
        openings = np.searchsorted(days, days)
        sums = np.cumsum(table[:, [WORTH, LOTS]], axis=0)
        of_day = sums - sums[openings] + table[openings][:, [WORTH, LOTS]]
        average: NDArray[np.float64] = of_day[:, 0] / of_day[:, 1]
        return average[first - start :]

    def place_of(self, time: int) -> int:
        """The bar that a moment falls in, or else the next."""
        return bisect_right(self.table[:, START], time - self.span)

    def position_of(self, time: int) -> int:
        """The bar that a moment falls in or after; -1 if it is before them all."""
        return bisect_right(self.table[:, START], time) - 1
