"""The user's orders, stops and position on a price chart: a named line at each price."""

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QPointF, Qt

from workstation.charts.plot import REACH, Plot
from workstation.models.price_marks import Mark
from workstation.theme import colours, faded

MOST_LABELS = 12


class OrderLines:
    def __init__(self, plot: Plot) -> None:
        self._plot = plot
        self.marks: list[Mark] = []
        self.curve, self.stop_curve, self.position_curve = (
            plot.add(pg.PlotCurveItem(pen=pg.mkPen(colour, style=style), connect="pairs"))
            for colour, style in (
                (colours.accent, Qt.PenStyle.DashLine),
                (colours.error, Qt.PenStyle.DashDotLine),
                (colours.accent, Qt.PenStyle.SolidLine),
            )
        )
        self._labels: list[pg.TextItem] = []
        self._named: list[Mark] = []

    def label_at(self, position: QPointF) -> Mark | None:
        for label, mark in zip(self._labels, self._named, strict=False):
            if mark.movable and label.isVisible() and label.sceneBoundingRect().contains(position):
                return mark
        return None

    def line_at(self, position: QPointF) -> Mark | None:
        def away(mark: Mark) -> float:
            return float(abs(self._plot.item.vb.mapViewToScene(QPointF(0, mark.price)).y() - position.y()))

        nearest = min((mark for mark in self.marks if mark.movable), key=away, default=None)
        return nearest if nearest and away(nearest) <= REACH else None

    def texts(self) -> list[str]:
        return [label.toPlainText() for label in self._labels if label.isVisible()]

    def place(self) -> None:
        """The nearest order beyond each edge is named there. Labels that would meet stand side by side."""
        plot, box = self._plot, self._plot.item.vb
        marks = sorted(self.marks, key=lambda mark: -mark.price)
        (left, right), (bottom, high) = box.viewRange()
        low = max(bottom, plot.right.floor)
        for curve, prices in (
            (self.curve, [mark.price for mark in marks if mark.orders]),
            (self.stop_curve, [mark.price for mark in marks if mark.stops]),
            (self.position_curve, [mark.price for mark in marks if not mark.movable]),
        ):
            if prices or len(curve.getData()[0]):
                curve.setData(np.tile([left, right], len(prices)), np.array(prices, float).repeat(2))
        above, below = [at for at in marks if at.price > high], [at for at in marks if at.price < low]
        named = [*above[-1:], *(at for at in marks if low <= at.price <= high), *below[:1]][:MOST_LABELS]
        self._named = named
        while len(self._labels) < len(named):
            self._labels.append(plot.add(pg.TextItem(fill=faded(colours.base, 215), anchor=(0, 0))))
            self._labels[-1].textItem.document().setDocumentMargin(1)
            self._labels[-1].setZValue(9)
        for label in self._labels[len(named) :]:
            label.hide()
        width, height = max(box.width(), 1), max(box.height() * (high - low) / (high - bottom), 1)
        taken: list[tuple[float, float]] = []
        for label, mark in zip(self._labels, named, strict=False):
            price = mark.price
            arrow = "▲ " if price > high else "▼ " if price < low else ""
            label.setText(arrow + mark.text, colours.of(mark.side))
            size = label.textItem.boundingRect()
            top = min(
                max((high - price) / (high - low) * height - size.height() / 2, 0), height - size.height()
            )
            start = max((end for other, end in taken if abs(other - top) < size.height()), default=0) + 3
            label.setVisible(start + size.width() <= width)
            if label.isVisible():
                taken.append((top, start + size.width()))
                label.setPos(left + start / width * (right - left), high - top / height * (high - low))
