"""An auction's demand curve, with a cut-off that can be dragged."""

from collections.abc import Sequence

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QWidget

from engine.protocol.instrument import Instrument
from engine.protocol.tenders import TenderTerms
from workstation import formats
from workstation.charts.plot import Plot
from workstation.i18n import tr
from workstation.tenders import words
from workstation.theme import colours, faded


class DemandPlot(Plot):
    cutoff_dragged = Signal(object)

    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent, self._size, self.price)
        self.item.setMouseEnabled(x=False, y=False)
        self._curve = self.add(pg.PlotCurveItem(pen=pg.mkPen(colours.muted, width=2)))
        self._taken = self.add(
            pg.PlotCurveItem(pen=pg.mkPen(colours.accent, width=3), brush=faded(colours.accent, 50))
        )
        self._offered = self.add(pg.InfiniteLine(pen=pg.mkPen(colours.muted, style=Qt.PenStyle.DashLine)))
        self.cutoff = self.add(
            pg.InfiniteLine(
                angle=0, pen=pg.mkPen(colours.warning, width=2), hoverPen=pg.mkPen(colours.warning, width=4)
            )
        )
        self.cutoff.sigDragged.connect(self._dragged)
        self._steps = np.zeros(0), np.zeros(0)

    def display(self, instrument: Instrument, terms: TenderTerms, levels: Sequence[tuple[int, int]]) -> None:
        self.instrument = instrument
        prices, lots = np.array(levels, float).reshape(-1, 2).T
        self._steps = np.concatenate([[0], lots.cumsum()]).repeat(2)[1:-1], prices.repeat(2)
        self._curve.setData(*self._steps)
        self._offered.setPos(terms.lots)
        for axis in ("bottom", "right"):
            self.item.getAxis(axis).setStyle(showValues=bool(levels))
        if levels:
            margin = max(instrument.tick, np.ptp(prices) / 10)
            self.item.setRange(
                xRange=(0, max(lots.sum(), terms.lots) * 1.05),
                yRange=(prices.min() - margin, prices.max() + margin),
                padding=0,
            )
            self._taken.setFillLevel(prices.min() - margin)
            self.cutoff.setBounds((prices.min(), prices.max()))
        self._offered.setVisible(bool(levels))
        total = words.sized(instrument, sum(lots for _, lots in levels))
        self.caption.setText(tr("Bid for: {total} · dashes: on offer", total=total) if levels else "")

    def cut(self, cutoff: int | None, lots: int, movable: bool) -> None:
        """`lots` are those that competitive bids get."""
        sizes, prices = self._steps
        count = int(np.searchsorted(sizes, lots)) + 1 if lots else 0
        self._taken.setData(np.minimum(sizes[:count], lots), prices[:count])
        self.cutoff.setVisible(cutoff is not None and len(sizes) > 0)
        self.cutoff.setMovable(movable)
        if cutoff is not None and not self.cutoff.moving:
            self.cutoff.setPos(cutoff)

    def _size(self, lots: int) -> str:
        return formats.number(words.size(self.instrument, lots)) if self.instrument else ""

    def _dragged(self) -> None:
        if self.instrument:
            self.cutoff_dragged.emit(self.instrument.on_tick(round(self.cutoff.value())))
