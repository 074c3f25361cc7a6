"""Candles and volume, the day's weighted average, the user's orders and trades, and a crosshair."""

from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtWidgets import QWidget

from engine.protocol.clock import DAY, to_moscow
from engine.protocol.instrument import Instrument
from engine.protocol.terms import Side
from engine.protocol.trading import Fill, Order
from workstation import formats
from workstation.charts.order_lines import OrderLines
from workstation.charts.plot import Plot
from workstation.i18n import tr
from workstation.models.bars import CLOSE, HIGH, LOTS, LOW, OPEN, START, Bars
from workstation.theme import colours, faded

BARS_IN_VIEW = 70
VOLUME_SHARE = 0.2
MARKS_SHOWN = 500
# The price axis spans at least so many ticks.
LEAST_TICKS = 8


class CandlePlot(Plot):
    """Bars stand at 0, 1, 2…, so that nights and idle minutes leave no gaps."""

    def __init__(self, parent: QWidget) -> None:
        self._bars: Bars | None = None
        super().__init__(parent, self._time_label, self.price)
        self._base: int | None = None
        self._count, self._pointed, self._span = 0, -1, 0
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
        orders: list[Order],
        fills: list[Fill],
        base: int | None,
    ) -> None:
        """`base` is the price that the axis is built round while there are no trades."""
        self.instrument, self._bars, self._base = instrument, bars, base
        table = self._table()
        places = np.arange(len(table))
        for side, chosen in (
            (Side.BUY, table[:, CLOSE] >= table[:, OPEN]),
            (Side.SELL, table[:, CLOSE] < table[:, OPEN]),
        ):
            some = table[chosen]
            self._wicks[side].setData(places[chosen].repeat(2), some[:, [LOW, HIGH]].ravel())
            self._bodies[side].setOpts(
                x=places[chosen], y0=some[:, OPEN], height=some[:, CLOSE] - some[:, OPEN]
            )
            own = [fill for fill in fills[-MARKS_SHOWN:] if fill.side is side] if bars and len(table) else []
            self.trade_marks[side].setData(
                [bars.position_of(f.time) for f in own if bars], [f.price for f in own]
            )
        self.average.setData(places, bars.weighted_average() if bars else places)
        self.orders.set_orders(orders)

        left, right = self.item.viewRange()[0]
        end, span = max(len(table) + 2, BARS_IN_VIEW // 2), bars.span if bars else self._span
        self.frame((instrument.ticker, span), (-1, end), (max(-1, end - BARS_IN_VIEW), end))
        if bars and self.moved and self._count <= right < len(table) + 1:
            # Once moved by hand, it keeps up with the market only while the newest bar is in view.
            self.item.setXRange(left + len(table) + 1 - right, len(table) + 1, padding=0)
            self.fit()
        self._count, self._span = len(table) if bars else self._count, span

    def fit(self) -> None:
        """Prices in view fill the plot, above a strip for volume."""
        table, (left, right) = self._table(), self.item.viewRange()[0]
        first = min(max(0, int(left)), max(0, len(table) - 1))
        seen = table[first : max(first, int(right)) + 1]
        own = [price for price, _ in self.orders.lots]
        prices = [seen[:, LOW].min(), seen[:, HIGH].max()] if len(seen) else own or [self._base or 0]
        tick = self.right.unit
        # Orders near the market are taken in; a distant one would flatten the candles.
        low, high = min(prices), max(prices)
        reach = max(high - low, LEAST_TICKS * tick) / 2
        prices += [price for price in own if low - reach <= price <= high + reach]
        low, high = min(prices), max(prices)
        margin = max(tick, (high - low) / 20, (LEAST_TICKS * tick - (high - low)) / 2)
        # With no price at all the axis lies below zero, where it has no labels.
        low, high = (low - margin, high + margin) if high else (-2, -1)
        strip = (high - low) * VOLUME_SHARE / (1 - VOLUME_SHARE) if len(seen) else 0
        self.item.setYRange(low - strip, high, padding=0)
        heights = seen[:, LOTS] / seen[:, LOTS].max(initial=1) * strip
        self._volume.setOpts(x=np.arange(len(seen)) + first, y0=low - strip, height=heights)
        self.orders.place()

    def pointed_at(self, place: int | None) -> None:
        self._pointed = -1 if place is None else place
        self._describe()

    def _table(self) -> Any:
        return self._bars.table if self._bars else np.empty((0, 7))

    def _describe(self) -> None:
        if not self._bars or not len(self._bars.table):
            self.caption.setText(tr("No trades yet") if self._bars else "")
            return
        place = self._pointed if 0 <= self._pointed < len(self._bars.table) else -1
        bar = self._bars.table[place]
        start = int(bar[START])
        figures = tr(
            "{time}   O {open}   H {high}   L {low}   C {close}   Lots {lots}   Average {average}",
            time=formats.day(to_moscow(start).date())
            if self._bars.span >= DAY
            else formats.moment(start)[:-3],
            open=self.price(bar[OPEN]),
            high=self.price(bar[HIGH]),
            low=self.price(bar[LOW]),
            close=self.price(bar[CLOSE]),
            lots=formats.number(int(bar[LOTS])),
            average=self.price(self._bars.weighted_average()[place]),
        )
        # A line breaks between the figures, and not between one and its name.
        self.caption.setText("   ".join(part.replace(" ", "\xa0") for part in figures.split("   ")))

    def _time_label(self, place: int) -> str:
        if not self._bars or not 0 <= place < len(self._bars.table):
            return ""
        start, newest = (to_moscow(int(time)) for time in self._bars.table[[place, -1], START])
        if self._bars.span >= DAY:
            return f"{start:%d.%m}"
        return f"{start:%H:%M}" if start.date() == newest.date() else f"{start:%d.%m %H:%M}"


def _bar_item(brush: Any, pen: Any = None) -> Any:
    return pg.BarGraphItem(x=[], height=[], width=0.66, brush=brush, pen=pg.mkPen(pen))
