"""Candles and volume, the day's weighted average, the user's orders and trades, and a crosshair."""

from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QPointF, Qt
from PySide6.QtWidgets import QWidget

from engine.protocol.clock import DAY, to_moscow
from engine.protocol.instrument import Instrument
from engine.protocol.terms import Side
from engine.protocol.trading import Fill, Order
from workstation import formats
from workstation.charts.plot import Plot
from workstation.i18n import tr
from workstation.models.bars import CLOSE, HIGH, LOTS, LOW, OPEN, START, Bars
from workstation.theme import colours, faded

BARS_IN_VIEW = 70
VOLUME_SHARE = 0.2
MARKS_SHOWN = 500


class CandlePlot(Plot):
    """Bars stand at 0, 1, 2…, so that nights and idle minutes leave no gaps."""

    def __init__(self, parent: QWidget) -> None:
        self._bars: Bars | None = None
        super().__init__(parent, self._time_label, self.price)
        self._subject: tuple[str, int] | None = None
        self._count, self._pointed = 0, -1
        self._volume = self.add(_bar_item(faded(colours.muted, 70)))
        self._wicks = {
            side: self.add(pg.PlotCurveItem(pen=colours.of(side), connect="pairs")) for side in Side
        }
        self._bodies = {side: self.add(_bar_item(colours.of(side), colours.of(side))) for side in Side}
        self.average = self.add(pg.PlotCurveItem(pen=colours.warning))
        dashed = pg.mkPen(colours.accent, style=Qt.PenStyle.DashLine)
        self.order_lines = self.add(pg.PlotCurveItem(pen=dashed, connect="pairs"))
        self.trade_marks = {
            side: self.add(
                pg.ScatterPlotItem(symbol=symbol, size=11, brush=colours.of(side), pen=colours.text)
            )
            for side, symbol in ((Side.BUY, "t1"), (Side.SELL, "t"))
        }
        self.crosshair = [self.add(pg.InfiniteLine(angle=angle, pen=colours.muted)) for angle in (90, 0)]
        self._pointer_price = self.add(pg.TextItem(color=colours.text, fill=colours.control, anchor=(1, 1)))
        self._show_crosshair(False)
        self.item.setMouseEnabled(x=True, y=False)
        self.item.sigXRangeChanged.connect(self._fit)
        self.widget.scene().sigMouseMoved.connect(self._point)

    def display(
        self, instrument: Instrument, bars: Bars | None, orders: list[Order], fills: list[Fill]
    ) -> None:
        self.instrument, self._bars = instrument, bars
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
        prices = np.array(sorted({order.price for order in orders if order.price}), float)
        self.order_lines.setData(np.tile([-1, len(table) + BARS_IN_VIEW], len(prices)), prices.repeat(2))

        left, right = self.item.viewRange()[0]
        if bars and self._subject != (instrument.ticker, bars.span):
            self._subject, right = (instrument.ticker, bars.span), max(len(table) + 2, BARS_IN_VIEW // 2)
            self.item.setXRange(max(-1, right - BARS_IN_VIEW), right, padding=0)
        elif bars and self._count <= right < len(table) + 1:
            # It keeps up with the market only while the newest bar is in view.
            self.item.setXRange(left + len(table) + 1 - right, len(table) + 1, padding=0)
        self._count = len(table) if bars else self._count
        self._fit()
        self._describe()

    def leaveEvent(self, event: object, /) -> None:
        self._pointed = -1
        self._show_crosshair(False)
        self._describe()

    def _table(self) -> Any:
        return self._bars.table if self._bars else np.empty((0, 7))

    def _fit(self) -> None:
        """Prices in view fill the plot, above a strip for volume."""
        table, (left, right) = self._table(), self.item.viewRange()[0]
        first = max(0, int(left))
        seen = table[first : max(0, int(right) + 1)]
        if not len(seen) or self.instrument is None:
            self._volume.setOpts(x=[], y0=0, height=[])
            return
        low, high = seen[:, LOW].min() - self.instrument.tick, seen[:, HIGH].max() + self.instrument.tick
        strip = (high - low) * VOLUME_SHARE / (1 - VOLUME_SHARE)
        self.item.setYRange(low - strip, high, padding=0)
        heights = seen[:, LOTS] / seen[:, LOTS].max() * strip
        self._volume.setOpts(x=np.arange(len(seen)) + first, y0=low - strip, height=heights)

    def _point(self, position: QPointF) -> None:
        point = self.item.vb.mapSceneToView(position)
        self._pointed = round(point.x())
        self.crosshair[0].setPos(self._pointed)
        self.crosshair[1].setPos(point.y())
        self._pointer_price.setText(self.price(point.y()))
        self._pointer_price.setPos(self.item.viewRange()[0][1], point.y())
        self._show_crosshair(True)
        self._describe()

    def _show_crosshair(self, shown: bool) -> None:
        for item in (*self.crosshair, self._pointer_price):
            item.setVisible(shown)

    def _describe(self) -> None:
        if not self._bars or not len(self._bars.table):
            self.caption.setText(tr("No trades yet") if self._bars else "")
            return
        place = self._pointed if 0 <= self._pointed < len(self._bars.table) else -1
        bar = self._bars.table[place]
        self.caption.setText(
            tr(
                "{time}   O {open}   H {high}   L {low}   C {close}   Lots {lots}   Average {average}",
                time=formats.moment(int(bar[START]))[:-3],
                open=self.price(bar[OPEN]),
                high=self.price(bar[HIGH]),
                low=self.price(bar[LOW]),
                close=self.price(bar[CLOSE]),
                lots=formats.number(int(bar[LOTS])),
                average=self.price(self._bars.weighted_average()[place]),
            )
        )

    def _time_label(self, place: int) -> str:
        if not self._bars or not 0 <= place < len(self._bars.table):
            return ""
        start, newest = (to_moscow(int(time)) for time in self._bars.table[[place, -1], START])
        if self._bars.span >= DAY:
            return f"{start:%d.%m}"
        return f"{start:%H:%M}" if start.date() == newest.date() else f"{start:%d.%m %H:%M}"


def _bar_item(brush: Any, pen: Any = None) -> Any:
    return pg.BarGraphItem(x=[], height=[], width=0.66, brush=brush, pen=pg.mkPen(pen))
