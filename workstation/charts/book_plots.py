"""Pictures of the book: its cumulative depth, and its heat map over time."""

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QRectF
from PySide6.QtWidgets import QWidget

from engine.protocol.instrument import Instrument
from engine.protocol.quotes import Depth
from engine.protocol.terms import Side
from workstation import formats
from workstation.charts.plot import Plot, lots_label
from workstation.i18n import tr
from workstation.theme import colours, faded

HEAT_LEVELS = 25
HEAT_ROWS = 200
HEAT_LEAST_WIDTH = 60


class CumulativePlot(Plot):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent, self.price, lots_label)
        self.curves = {
            side: self.add(
                pg.PlotCurveItem(pen=colours.of(side), fillLevel=0, brush=faded(colours.of(side), 60))
            )
            for side in Side
        }

    def display(self, instrument: Instrument, depth: Depth) -> None:
        self.instrument, totals = instrument, {}
        for side, levels in ((Side.BUY, depth.bids), (Side.SELL, depth.asks)):
            prices, lots = np.array(levels, float).reshape(-1, 2).T
            # A step at each price: from the total before it to the total with it.
            self.curves[side].setData(
                prices.repeat(2), np.column_stack([lots.cumsum() - lots, lots.cumsum()]).ravel()
            )
            totals[side] = int(lots.sum())
        if shown := [price for price, _ in depth.bids + depth.asks]:
            span = min(shown) - instrument.tick, max(shown) + instrument.tick
            self.item.setYRange(0, max(totals.values()) * 1.1, padding=0)
            self.frame(instrument.ticker, span)
        else:
            self.blank()
        bids, asks = (formats.number(totals[side]) for side in Side)
        self.caption.setText(
            tr("Lots at each price or better. Bid: {bids}; ask: {asks}", bids=bids, asks=asks)
        )


class HeatPlot(Plot):
    def __init__(self, parent: QWidget) -> None:
        self._times: list[int] = []
        super().__init__(parent, self._time_label, self.price)
        self.image = self.add(pg.ImageItem(axisOrder="col-major"))
        shades = pg.ColorMap([0, 0.5, 1], [colours.sell, colours.base, colours.buy])
        self.image.setLookupTable(shades.getLookupTable(nPts=255))
        self.caption.setText(tr("The book each second: bids below, asks above; more lots, more colour"))

    def display(self, instrument: Instrument, samples: list[tuple[int, Depth]]) -> None:
        self.instrument, self._times = instrument, [time for time, _ in samples]
        cells = [
            (second, price, sign * lots)
            for second, (_, depth) in enumerate(samples)
            for sign, levels in ((1, depth.bids), (-1, depth.asks))
            for price, lots in levels[:HEAT_LEVELS]
        ]
        self.image.setVisible(bool(cells))
        if not cells:
            self.blank()
            return
        seconds, prices, lots = np.array(cells, np.int64).T
        low = int(prices.min())
        step = instrument.tick * (1 + (int(prices.max()) - low) // instrument.tick // HEAT_ROWS)
        heat = np.zeros((len(samples), (prices.max() - low) // step + 1))
        np.add.at(heat, (seconds, (prices - low) // step), lots)
        # Scaled to the usual level, so that one huge order does not wash out the rest.
        brightest = float(np.percentile(abs(lots), 98))
        self.image.setImage(heat, levels=(-brightest, brightest))
        self.image.setRect(QRectF(0, low - step / 2, len(samples), heat.shape[1] * step))
        self.item.setYRange(low - step, low + heat.shape[1] * step, padding=0)
        self.frame(instrument.ticker, (0, max(len(samples), HEAT_LEAST_WIDTH)))

    def _time_label(self, second: int) -> str:
        return formats.clock(self._times[second]) if 0 <= second < len(self._times) else ""
