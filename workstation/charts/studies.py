"""Indicators on the price chart: some over the candles, and RSI and MACD in strips beneath them."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QColor
from PySide6.QtWidgets import QGraphicsRectItem

from engine.protocol.amounts import to_decimal
from workstation import formats
from workstation.charts.plot import Plot
from workstation.models import indicators
from workstation.models.bars import CLOSE, HIGH, LOTS, LOW
from workstation.models.indicators import PERIODS_REMEMBERED, Series
from workstation.preferences import Indicators
from workstation.theme import colours, faded

STRIP_SHARE = 0.19
PROFILE_ROWS, PROFILE_SHARE = 24, 0.22
RSI_GUIDES = 30, 70
# Above whatever is drawn at a price, which the strips hide, and below the crosshair.
_STRIPS_Z = 5
_HUES = 205, 290, 175, 25, 325, 250


class Study(NamedTuple):
    """`lines` have a value for each bar in view."""

    name: str
    lines: tuple[Series, ...]
    colour: QColor


class Studies:
    """Only what is in view is worked out, so the cost does not grow with the history that is loaded."""

    def __init__(self, plot: Plot) -> None:
        self._plot = plot
        self.overlays: list[Study] = []
        self.rsi: Study | None = None
        self.macd: Study | None = None
        self.profile: tuple[Series, Series] | None = None
        self._first = 0
        self._items: dict[tuple[str, int], Any] = {}
        self._used: set[tuple[str, int]] = set()

    @property
    def share(self) -> float:
        """Of the plot's height, for the strips."""
        return STRIP_SHARE * (bool(self.rsi) + bool(self.macd))

    def reckon(self, chosen: Indicators, table: Any, first: int, end: int) -> None:
        self.overlays, self.rsi, self.macd, self.profile, self._first = [], None, None, None, first
        if end <= first:
            return

        def study(name: str, hue: int, lead: int, work: Callable[..., Any], *figures: float) -> Study:
            start = max(0, first - lead)
            lines = np.atleast_2d(work(table[start:end, CLOSE], *figures))[:, first - start :]
            title = f"{name} {'/'.join(f'{figure:g}' for figure in figures)}"
            return Study(title, tuple(lines), _colour(hue))

        for hue, period in enumerate(chosen.simple):
            self.overlays.append(study("SMA", hue, period, indicators.simple_average, period))
        for hue, period in enumerate(chosen.exponential, 3):
            lead = PERIODS_REMEMBERED * period
            self.overlays.append(study("EMA", hue, lead, indicators.exponential_average, period))
        if chosen.bollinger:
            bands = study("BB", 0, chosen.bollinger[0], indicators.bollinger_bands, *chosen.bollinger)
            self.overlays.append(bands._replace(colour=colours.muted))
        if chosen.rsi:
            lead = PERIODS_REMEMBERED * chosen.rsi
            self.rsi = study("RSI", 1, lead, indicators.relative_strength, chosen.rsi)
        if chosen.macd:
            self.macd = study("MACD", 0, PERIODS_REMEMBERED * max(chosen.macd), indicators.macd, *chosen.macd)
        if chosen.volume_by_price:
            lows, highs, lots = table[first:end, [LOW, HIGH, LOTS]].T
            self.profile = indicators.volume_by_price(lows, highs, lots, self._plot.right.unit, PROFILE_ROWS)

    def draw(self) -> None:
        (left, right), (low, high) = self._plot.item.viewRange()
        self._used = set()
        for study in self.overlays:
            for line in study.lines:
                self._curve(line, study.colour, 0)
        if self.profile:
            edges, lots = self.profile
            widths = lots / lots.max(initial=1) * PROFILE_SHARE * (right - left)
            rows = self._item("profile", -1, lambda: _bars(faded(colours.accent, 55)))
            rows.setOpts(x0=left, width=widths, y0=edges[:-1], height=np.diff(edges) * 0.9)
        height = STRIP_SHARE * (high - low)
        if self.macd:
            line, signal, difference = self.macd.lines
            reach = float(np.nan_to_num(np.abs(self.macd.lines)).max()) or 1
            scaled = self._strip(QRectF(left, low, right - left, height), -reach, reach, (0,))
            bars = self._item("difference", _STRIPS_Z + 1, lambda: _bars(faded(colours.muted, 110)))
            heights = scaled(np.nan_to_num(difference)) - scaled(0)
            bars.setOpts(x0=self._places(line) - 0.33, width=0.66, y0=scaled(0), height=heights)
            self._curve(scaled(line), self.macd.colour, _STRIPS_Z + 2)
            self._curve(scaled(signal), colours.warning, _STRIPS_Z + 2)
            low += height
        if self.rsi:
            scaled = self._strip(QRectF(left, low, right - left, height), 0, 100, RSI_GUIDES)
            self._curve(scaled(self.rsi.lines[0]), self.rsi.colour, _STRIPS_Z + 2)
        for key, item in self._items.items():
            item.setVisible(key in self._used)

    def readings(self, place: int) -> list[tuple[str, QColor]]:
        """At that bar, or at the last in view."""
        found, plot = [], self._plot
        for study in filter(None, (*self.overlays, self.rsi, self.macd)):
            at = place - self._first if 0 <= place - self._first < len(study.lines[0]) else -1
            values = [line[at] for line in study.lines[:: 1 if study is self.macd else 2][:2]]
            precision = plot.instrument.precision if plot.instrument else 0
            shown = " / ".join(self._figure(study, value, precision) for value in values)
            found.append((f"{study.name}: {shown}", study.colour))
        return found

    def _figure(self, study: Study, value: float, precision: int) -> str:
        if np.isnan(value):
            return "—"
        if study is self.rsi:
            return formats.number(to_decimal(round(value * 10), 1))
        more = 2 if study is self.macd else 0
        return formats.number(to_decimal(round(value * 10**more), precision + more))

    def _strip(self, area: QRectF, least: float, most: float, guides: tuple[int, ...]) -> Callable[..., Any]:
        """Clears the area, and gives the function that scales a value into it."""

        def scaled(values: Any) -> Any:
            return area.top() + area.height() * (0.06 + 0.88 * (values - least) / (most - least))

        self._item("ground", _STRIPS_Z, _ground).setRect(area)
        pen = pg.mkPen(colours.line, style=Qt.PenStyle.DashLine)
        lines = self._item("guides", _STRIPS_Z + 1, lambda: pg.PlotCurveItem(pen=pen, connect="pairs"))
        lines.setData(np.tile([area.left(), area.right()], len(guides)), scaled(np.repeat(guides, 2)))
        return scaled

    def _places(self, line: Series) -> Any:
        return np.arange(len(line)) + self._first

    def _curve(self, line: Series, colour: QColor, z: int) -> None:
        known = ~np.isnan(line)
        curve = self._item(f"{colour.name()} {z}", z, lambda: pg.PlotCurveItem(pen=colour))
        curve.setData(self._places(line)[known], line[known])

    def _item(self, kind: str, z: int, make: Callable[[], Any]) -> Any:
        """The next free one of that kind. Items are kept from one drawing to the next."""
        key = kind, sum(used == kind for used, _ in self._used)
        if key not in self._items:
            self._items[key] = self._plot.add(make())
            self._items[key].setZValue(z)
        self._used.add(key)
        return self._items[key]


def _colour(place: int) -> QColor:
    return QColor.fromHsl(_HUES[place], 200, 170 if colours.base.lightness() < 128 else 95)


def _bars(brush: QColor) -> Any:
    return pg.BarGraphItem(x0=[], width=[], y0=[], height=[], brush=brush, pen=pg.mkPen(None))


def _ground() -> QGraphicsRectItem:
    ground = QGraphicsRectItem()
    ground.setBrush(colours.base)
    ground.setPen(pg.mkPen(colours.line))
    return ground
