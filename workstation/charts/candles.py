"""Candles and volume, the day's weighted average, the user's orders and trades, and what the user adds."""

from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QWidget

from engine.protocol.clock import DAY, to_moscow
from engine.protocol.instrument import Instrument
from engine.protocol.terms import Side
from engine.protocol.trading import Fill
from workstation import formats
from workstation.charts.caption import Caption
from workstation.charts.drawings import Drawings
from workstation.charts.order_lines import OrderLines
from workstation.charts.plot import Plot
from workstation.charts.studies import Studies
from workstation.i18n import tr
from workstation.models.bars import CLOSE, HIGH, LOTS, LOW, OPEN, START, Bars
from workstation.models.price_marks import Mark
from workstation.preferences import ChartSetup
from workstation.theme import colours, faded

BARS_IN_VIEW, MOST_IN_VIEW = 70, 1000
VOLUME_SHARE = 0.2
MARKS_SHOWN = 500
# The price axis spans at least so many ticks.
LEAST_TICKS = 8


class CandlePlot(Plot):
    """Bars stand at 0, 1, 2…, so that nights and idle minutes leave no gaps. Only those in view are drawn."""

    fitted = Signal()

    def __init__(self, parent: QWidget) -> None:
        self.bars: Bars | None = None
        super().__init__(parent, self._time_label, self.price)
        self._base: int | None = None
        self._count, self._pointed, self._span = 0, -1, 0
        self._oldest = 0.0
        self.setup = ChartSetup()
        # A drawing as it would be if it were let go of now.
        self.sketch: ChartSetup | None = None
        # While the pointer holds a line, the scales stand still under it.
        self.held = False
        self.item.setLimits(maxXRange=MOST_IN_VIEW)
        self.studies, self.drawings = Studies(self), Drawings(self)
        self.legend = Caption(self)
        self.legend.setTextFormat(Qt.TextFormat.RichText)
        self.legend.hide()
        self.column.insertWidget(1, self.legend)
        self._volume = self.add(_bar_item(faded(colours.muted, 70)))
        self._wicks = {
            side: self.add(pg.PlotCurveItem(pen=colours.of(side), connect="pairs")) for side in Side
        }
        self._bodies = {side: self.add(_bar_item(colours.of(side), colours.of(side))) for side in Side}
        self.average = self.add(pg.PlotCurveItem(pen=colours.warning))
        self.orders = OrderLines(self)
        self.order_lines = self.orders.curve
        self.trade_marks = {
            side: self.add(
                pg.ScatterPlotItem(symbol=symbol, size=11, brush=colours.of(side), pen=colours.text)
            )
            for side, symbol in ((Side.BUY, "t1"), (Side.SELL, "t"))
        }

    def display(
        self,
        instrument: Instrument,
        bars: Bars | None,
        marks: list[Mark],
        fills: list[Fill],
        base: int | None,
    ) -> None:
        """`base` is the price that the axis is built round while there are no trades."""
        if bars is not self.bars:
            # History that was fetched anew has other places.
            self.moved = False
        self.instrument, self.bars, self._base = instrument, bars, base
        table = self._table()
        for side, scatter in self.trade_marks.items():
            own = [fill for fill in fills[-MARKS_SHOWN:] if fill.side is side] if bars and len(table) else []
            scatter.setData([bars.position_of(f.time) for f in own if bars], [f.price for f in own])
        self.orders.marks = marks

        # Earlier bars move the rest along, and the view goes with them.
        earlier = bars.place_of(int(self._oldest)) if bars and self._oldest else 0
        left, right = (edge + earlier for edge in self.item.viewRange()[0])
        end, span = max(len(table) + 2, BARS_IN_VIEW // 2), bars.span if bars else self._span
        if bars and self.moved:
            # Once moved by hand, it keeps up with the market only while the newest bar is in view.
            ahead = max(0, len(table) + 1 - right) if self._count + earlier <= right else 0
            self.item.setLimits(xMax=end)
            self.item.setXRange(left + ahead, right + ahead, padding=0)
        if bars:
            self._count, self._oldest, self._span = len(table), table[0, START] if len(table) else 0, span
        self.frame((instrument.ticker, span), (-1, end), (max(-1, end - BARS_IN_VIEW), end))

    def in_view(self) -> tuple[int, int]:
        """The first bar, and the one after the last."""
        count, (left, right) = len(self._table()), self.item.viewRange()[0]
        first = min(max(0, int(left)), max(0, count - 1))
        return first, min(count, max(first, int(right)) + 1)

    def fit(self) -> None:
        """Prices in view fill the plot, above a strip for volume and those of the indicators."""
        table, (first, end) = self._table(), self.in_view()
        seen, places = table[first:end], np.arange(first, end)
        rising = seen[:, CLOSE] >= seen[:, OPEN]
        for side, chosen in ((Side.BUY, rising), (Side.SELL, ~rising)):
            some, at = seen[chosen], places[chosen]
            self._wicks[side].setData(at.repeat(2), some[:, [LOW, HIGH]].ravel())
            self._bodies[side].setOpts(x=at, y0=some[:, OPEN], height=some[:, CLOSE] - some[:, OPEN])
        average = self.bars.weighted_average(first, end) if self.bars and len(seen) else places
        self.average.setData(places, average)
        self.studies.reckon(self.setup.indicators, table, first, end)

        low, high = self._price_range(seen)
        share = self.studies.share
        volume = VOLUME_SHARE / 2 if share else VOLUME_SHARE
        strip = (high - low) * volume / (1 - volume) if len(seen) else 0
        floor = low - strip
        self.right.floor = floor
        self.item.setYRange(floor - (high - floor) * share / (1 - share), high, padding=0)
        heights = seen[:, LOTS] / seen[:, LOTS].max(initial=1) * strip
        self._volume.setOpts(x=places, y0=floor, height=heights)
        self.studies.draw()
        self.draw_lines()
        self.fitted.emit()

    def draw_lines(self) -> None:
        self.drawings.draw(self.sketch or self.setup, self.bars)
        self.orders.place()

    def _price_range(self, seen: Any) -> tuple[float, float]:
        own = [mark.price for mark in self.orders.marks]
        prices = [seen[:, LOW].min(), seen[:, HIGH].max()] if len(seen) else own or [self._base or 0]
        tick = self.right.unit
        # Orders and averages near the market are taken in; a distant one would flatten the candles.
        low, high = min(prices), max(prices)
        reach = max(high - low, LEAST_TICKS * tick) / 2
        lines = (line for study in self.studies.overlays for line in study.lines)
        own += [edge.reduce(line) for line in lines for edge in (np.fmin, np.fmax)]
        prices += [price for price in own if low - reach <= price <= high + reach]
        low, high = min(prices), max(prices)
        margin = max(tick, (high - low) / 20, (LEAST_TICKS * tick - (high - low)) / 2)
        # With no price at all the axis lies below zero, where it has no labels.
        return (low - margin, high + margin) if high else (-2, -1)

    def pointed_at(self, place: int | None) -> None:
        self._pointed = -1 if place is None else place
        self._describe()
        readings = self.studies.readings(self._pointed)
        self.legend.setVisible(bool(readings))
        parts = (
            f"<font color={colour.name()}>{text.replace(' ', '&nbsp;')}</font>" for text, colour in readings
        )
        self.legend.setText("&nbsp; ".join(parts))

    def _table(self) -> Any:
        return self.bars.table if self.bars else np.empty((0, 7))

    def _describe(self) -> None:
        if not self.bars or not len(self.bars.table):
            self.caption.setText(tr("No trades yet") if self.bars else "")
            return
        place = self._pointed if 0 <= self._pointed < len(self.bars.table) else len(self.bars.table) - 1
        bar = self.bars.table[place]
        start = int(bar[START])
        figures = tr(
            "{time}   O {open}   H {high}   L {low}   C {close}   Lots {lots}   Average {average}",
            time=formats.day(to_moscow(start).date())
            if self.bars.span >= DAY
            else formats.moment(start)[:-3],
            open=self.price(bar[OPEN]),
            high=self.price(bar[HIGH]),
            low=self.price(bar[LOW]),
            close=self.price(bar[CLOSE]),
            lots=formats.number(int(bar[LOTS])),
            average=self.price(self.bars.weighted_average(place, place + 1)[0]),
        )
        # A line breaks between the figures, and not between one and its name.
        self.caption.setText("   ".join(part.replace(" ", "\xa0") for part in figures.split("   ")))

    def _time_label(self, place: int) -> str:
        if not self.bars or not 0 <= place < len(self.bars.table):
            return ""
        start, newest = (to_moscow(int(time)) for time in self.bars.table[[place, -1], START])
        if self.bars.span >= DAY:
            return f"{start:%d.%m}" if start.year == newest.year else f"{start:%d.%m.%y}"
        return f"{start:%H:%M}" if start.date() == newest.date() else f"{start:%d.%m %H:%M}"


def _bar_item(brush: Any, pen: Any = None) -> Any:
    return pg.BarGraphItem(x=[], height=[], width=0.66, brush=brush, pen=pg.mkPen(pen))
