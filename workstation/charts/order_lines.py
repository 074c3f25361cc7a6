"""The user's active orders on a price chart: a line at each price, with its side and lots."""

from collections import Counter

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Qt

from engine.protocol.terms import Side
from engine.protocol.trading import Order
from workstation import formats, wording
from workstation.charts.plot import Plot
from workstation.theme import colours, faded

MOST_LABELS = 12


class OrderLines:
    def __init__(self, plot: Plot) -> None:
        self._plot = plot
        self.lots: Counter[tuple[int, Side]] = Counter()
        self.curve = plot.add(
            pg.PlotCurveItem(pen=pg.mkPen(colours.accent, style=Qt.PenStyle.DashLine), connect="pairs")
        )
        self._labels: list[pg.TextItem] = []

    def set_orders(self, orders: list[Order]) -> None:
        self.lots = Counter()
        for order in orders:
            if order.price:
                self.lots[order.price, order.side] += order.remaining

    def texts(self) -> list[str]:
        return [label.toPlainText() for label in self._labels if label.isVisible()]

    def place(self) -> None:
        """The nearest order beyond each edge is named there. Labels that would meet stand side by side."""
        plot, box, levels = self._plot, self._plot.item.vb, sorted(self.lots, reverse=True)
        (left, right), (low, high) = box.viewRange()
        prices = np.array([price for price, _ in levels], float)
        self.curve.setData(np.tile([left, right], len(prices)), prices.repeat(2))
        above, below = [at for at in levels if at[0] > high], [at for at in levels if at[0] < low]
        named = [*above[-1:], *(at for at in levels if low <= at[0] <= high), *below[:1]][:MOST_LABELS]
        while len(self._labels) < len(named):
            self._labels.append(plot.add(pg.TextItem(fill=faded(colours.base, 215), anchor=(0, 0))))
            self._labels[-1].textItem.document().setDocumentMargin(1)
        for label in self._labels[len(named) :]:
            label.hide()
        width, height = max(box.width(), 1), max(box.height(), 1)
        taken: list[tuple[float, float]] = []
        for label, (price, side) in zip(self._labels, named, strict=False):
            arrow = "▲ " if price > high else "▼ " if price < low else ""
            lots = formats.number(self.lots[price, side])
            label.setText(
                f"{arrow}{wording.side(plot.instrument, side)} {lots} × {plot.price(price)}", colours.of(side)
            )
            size = label.textItem.boundingRect()
            top = min(
                max((high - price) / (high - low) * height - size.height() / 2, 0), height - size.height()
            )
            start = max((end for other, end in taken if abs(other - top) < size.height()), default=0) + 3
            label.setVisible(start + size.width() <= width)
            if label.isVisible():
                taken.append((top, start + size.width()))
                label.setPos(left + start / width * (right - left), high - top / height * (high - low))
