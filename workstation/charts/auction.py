"""Supply and demand in a call auction that has ended, and the price where they met."""

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QWidget

from engine.protocol.day import Auction
from engine.protocol.instrument import Instrument
from engine.protocol.terms import AuctionStep, Side
from workstation import formats, wording
from workstation.charts.plot import Plot, lots_label
from workstation.i18n import tr
from workstation.theme import colours


class AuctionPlot(Plot):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent, self.price, lots_label)
        self.curves = {
            side: self.add(pg.PlotCurveItem(pen=pg.mkPen(colours.of(side), width=2))) for side in Side
        }
        self._names = {
            Side.BUY: self.add(pg.TextItem(tr("Demand"), colours.buy, anchor=(0, 1))),
            Side.SELL: self.add(pg.TextItem(tr("Supply"), colours.sell, anchor=(1, 1))),
        }
        self._reference = self.add(pg.InfiniteLine(pen=pg.mkPen(colours.muted, style=Qt.PenStyle.DashLine)))
        self.point = self.add(pg.ScatterPlotItem(size=11, brush=colours.warning, pen=colours.text))

    def display(self, instrument: Instrument, auction: Auction | None) -> None:
        self.instrument = instrument
        curve = auction.curve if auction else ()
        prices, demand, supply = np.array(curve, float).reshape(-1, 3).T
        # Demand at a price holds down to the one below it, and supply up to the one above.
        edges = np.concatenate([prices[:1] - instrument.tick, prices, prices[-1:] + instrument.tick])
        self.curves[Side.BUY].setData(edges[:-1].repeat(2)[1:-1], demand.repeat(2))
        self.curves[Side.SELL].setData(edges[1:].repeat(2)[1:-1], supply.repeat(2))
        self.point.setData(*(([auction.price], [auction.lots]) if auction and auction.price else ([], [])))
        for item in (*self._names.values(), self._reference):
            item.setVisible(bool(curve))
        if auction and curve:
            self._names[Side.BUY].setPos(edges[0], demand[0])
            self._names[Side.SELL].setPos(edges[-1], supply[-1])
            self._reference.setPos(auction.reference or 0)
            self.item.setYRange(0, max(demand[0], supply[-1], 1) * 1.2, padding=0)
            self.frame((instrument.ticker, auction.number), (edges[0], edges[-1]))
        else:
            self.blank()
        self.caption.setText(self._explained(auction) if auction else tr("No auction has ended today"))

    def _explained(self, auction: Auction) -> str:
        parts = [wording.name(auction.step)]
        if auction.price:
            parts.insert(
                0,
                tr(
                    "Price {price}, lots {lots}",
                    price=self.price(auction.price),
                    lots=formats.number(auction.lots),
                ),
            )
        for price, demand, supply in auction.curve:
            if price == auction.price:
                figures = {"demand": formats.number(demand), "supply": formats.number(supply)}
                parts.append(tr("Demand {demand}, supply {supply}", **figures))
        if auction.reference and auction.step in (AuctionStep.NEAREST, AuctionStep.HIGHER):
            parts.append(tr("The reference is {price}", price=self.price(auction.reference)))
        return ". ".join(parts)
