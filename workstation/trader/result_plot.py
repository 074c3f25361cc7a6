"""The result of a period, added up day by day."""

from bisect import bisect_right
from datetime import date
from decimal import Decimal

import numpy as np
import pyqtgraph as pg
from PySide6.QtWidgets import QWidget

from workstation import formats
from workstation.charts.plot import Plot
from workstation.i18n import tr
from workstation.theme import colours


def _day(ordinal: int) -> str:
    return f"{date.fromordinal(ordinal):%d.%m.%y}" if 1 <= ordinal <= date.max.toordinal() else ""


def _sum(minor_units: int) -> str:
    return formats.number(
        Decimal(minor_units // 100) if minor_units % 100 == 0 else formats.roubles(minor_units)
    )


class ResultPlot(Plot):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent, _day, _sum)
        self.add(pg.InfiniteLine(0, angle=0, pen=colours.muted))
        self.curve = self.add(pg.PlotCurveItem())
        self._days: list[int] = []
        self._sums: list[int] = []
        self._currency = ""

    def display(self, points: list[tuple[date, int]], currency: str) -> None:
        days, sums = [day.toordinal() for day, _ in points], [sum_ for _, sum_ in points]
        if (days, sums, currency) == (self._days, self._sums, self._currency):
            return
        self._days, self._sums, self._currency = days, sums, currency
        # Level until the eve of each change: nothing was gained on the days between.
        places = np.array([place for day in days[1:] for place in (day - 1, day)], float)
        heights = np.array(sums, float).repeat(2)
        pen = pg.mkPen(colours.sell if sums[-1] < 0 else colours.buy, width=2)
        self.curve.setData(np.concatenate([days[:1], places]), heights[:-1], pen=pen)
        low, high = min(sums), max(sums)
        margin = max(100, (high - low) // 10)
        self.item.setYRange(low - margin, high + margin, padding=0)
        self.frame((days[0], currency), (days[0], days[-1]))

    def pointed_at(self, place: int | None) -> None:
        if self._days:
            day = self._days[-1] if place is None else min(max(place, self._days[0]), self._days[-1])
            sum_ = formats.money(self._sums[bisect_right(self._days, day) - 1], self._currency)
            self.caption.setText(tr("Result by {day}: {sum}", day=_day(day), sum=sum_))
