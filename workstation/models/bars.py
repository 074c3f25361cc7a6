"""Candles: the engine's history, carried on by the live tape."""

import numpy as np
from numpy.typing import NDArray

from engine.protocol.clock import DAY, MINUTE, MOSCOW_OFFSET
from engine.protocol.queries import MAX_BARS
from engine.protocol.quotes import Candles
from workstation.models.tape import Rows

START, OPEN, HIGH, LOW, CLOSE, LOTS, WORTH = range(7)


class Bars:
    """In floats, since they are only drawn."""

    def __init__(self, history: Candles) -> None:
        self.span = history.minutes * MINUTE
        self.table: NDArray[np.float64] = np.array(history.bars, float).reshape(-1, 7)
        self._last_trade = history.last_trade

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
                self.table = np.vstack([self.table[1 - MAX_BARS :], opening])
            bar = self.table[-1]
            bar[HIGH], bar[LOW], bar[CLOSE] = (
                max(bar[HIGH], prices.max()),
                min(bar[LOW], prices.min()),
                prices[-1],
            )
            bar[LOTS] += lots.sum(dtype=np.int64)
            bar[WORTH] += (prices * lots).sum()

    def weighted_average(self) -> NDArray[np.float64]:
        """At each bar, of its day so far."""
        days = (self.table[:, START] + MOSCOW_OFFSET) // DAY
        first = np.searchsorted(days, days)
        sums = np.cumsum(self.table[:, [WORTH, LOTS]], axis=0)
        of_day = sums - sums[first] + self.table[first][:, [WORTH, LOTS]]
        average: NDArray[np.float64] = of_day[:, 0] / of_day[:, 1]
        return average

    def position_of(self, time: int) -> int:
        """The bar that a moment falls in or after; -1 if it is before them all."""
        return int(np.searchsorted(self.table[:, START], time, side="right")) - 1
