"""The levels and trend lines that the user has drawn. They are kept in times and prices, not in bars."""

from typing import NamedTuple

import numpy as np
import pyqtgraph as pg
from msgspec.structs import replace
from PySide6.QtCore import QLineF, QPointF

from workstation.charts.plot import REACH, Plot
from workstation.models.bars import Bars
from workstation.preferences import Anchor, ChartSetup
from workstation.theme import colours, faded


class Grip(NamedTuple):
    """A level, or a trend line with the `end` that is held, if one is."""

    trend: bool
    place: int
    end: int | None = None

    def moved(self, setup: ChartSetup, to: Anchor) -> ChartSetup:
        levels, trends = list(setup.levels), list(setup.trends)
        if not self.trend:
            levels[self.place] = to[1]
        else:
            first, second = trends[self.place]
            trends[self.place] = (first, to) if self.end else (to, second)
        return replace(setup, levels=tuple(levels), trends=tuple(trends))

    def removed(self, setup: ChartSetup) -> ChartSetup:
        if self.trend:
            return replace(setup, trends=setup.trends[: self.place] + setup.trends[self.place + 1 :])
        return replace(setup, levels=setup.levels[: self.place] + setup.levels[self.place + 1 :])


class Drawings:
    def __init__(self, plot: Plot) -> None:
        self._plot = plot
        self.curve = plot.add(pg.PlotCurveItem(pen=faded(colours.text, 170), connect="pairs"))
        self._ends = plot.add(pg.ScatterPlotItem(size=6, brush=colours.base, pen=colours.text))
        self._lines: list[tuple[Grip, QLineF]] = []
        self._points: list[tuple[Grip, QPointF]] = []

    def draw(self, setup: ChartSetup, bars: Bars | None) -> None:
        """A trend line runs on to the right edge."""
        if not (self._lines or self._points or setup.levels or setup.trends):
            return
        left, right = self._plot.item.viewRange()[0]
        scale = 10 ** (self._plot.instrument.precision if self._plot.instrument else 0)
        self._points = []
        self._lines = [
            (Grip(False, place), QLineF(left, price * scale, right, price * scale))
            for place, price in enumerate(setup.levels)
        ]
        for place, trend in enumerate(setup.trends):
            if not bars or not len(bars.table) or not bars.reaches(min(trend)[0]):
                continue
            ends = [QPointF(bars.place_of(time), price * scale) for time, price in trend]
            self._points += [(Grip(True, place, end), point) for end, point in enumerate(ends)]
            line = QLineF(*sorted(ends, key=QPointF.x))
            if line.dx():
                start, stop = max(left, line.x1()), max(right, line.x1())
                line = QLineF(*(line.pointAt((x - line.x1()) / line.dx()) for x in (start, stop)))
            self._lines.append((Grip(True, place), line))
        corners = [(p.x(), p.y()) for _, line in self._lines for p in (line.p1(), line.p2())]
        self.curve.setData(*np.array(corners, float).reshape(-1, 2).T)
        self._ends.setData([p.x() for _, p in self._points], [p.y() for _, p in self._points])

    def grip_at(self, position: QPointF) -> Grip | None:
        on_screen = self._plot.item.vb.mapViewToScene
        for grip, point in self._points:
            if QLineF(on_screen(point), position).length() <= 2 * REACH:
                return grip
        for grip, line in self._lines:
            if _distance(QLineF(on_screen(line.p1()), on_screen(line.p2())), position) <= REACH:
                return grip
        return None


def _distance(line: QLineF, point: QPointF) -> float:
    along = QPointF.dotProduct(point - line.p1(), line.p2() - line.p1()) / (line.length() ** 2 or 1)
    return QLineF(line.pointAt(min(max(along, 0), 1)), point).length()
