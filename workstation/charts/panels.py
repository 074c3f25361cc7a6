"""The docks that hold the charts. Each builds its plot once the window is up, and draws only when seen."""

from collections import deque
from functools import partial
from typing import TYPE_CHECKING

from msgspec.structs import replace
from PySide6.QtCore import Qt
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QComboBox

from engine.protocol.day import Auction
from engine.protocol.instrument import Instrument
from engine.protocol.messages import Answer
from engine.protocol.queries import ListCandles
from engine.protocol.quotes import Candles, Depth, Print
from engine.protocol.stops import Stop
from engine.protocol.trading import Fill, Market, Order
from workstation import formats, wording
from workstation.context import Context
from workstation.i18n import tr
from workstation.models.bars import START, Bars
from workstation.models.position_feed import feed_of
from workstation.models.price_marks import order_marks, position_marks, stop_marks
from workstation.preferences import ChartSetup, Indicators
from workstation.session import Batch
from workstation.widgets.fields import choose, fill_combo
from workstation.widgets.panel import InstrumentPanel
from workstation.widgets.timing import Throttle

if TYPE_CHECKING:
    from workstation.charts.auction import AuctionPlot
    from workstation.charts.book_plots import CumulativePlot, HeatPlot
    from workstation.charts.candles import CandlePlot
    from workstation.charts.gestures import Gestures
    from workstation.charts.plot import Plot
    from workstation.trader.dealer import Dealer

REDRAW_MS = 470
HEAT_SAMPLES = 900
HEAT_SAMPLE_MS = 1000
# Earlier history is asked for when the view comes within so many bars of the oldest.
BARS_IN_HAND = 300
SPANS = (1, 5, 15, 30, 60, 240, 1440)


class PlotPanel(InstrumentPanel):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._redraw = Throttle(self, REDRAW_MS, self._draw_if_seen)
        self._draw_soon = Throttle(self, 30, self._draw_if_seen)
        self._plot: Plot | None = None
        self.reset = self.add_button(tr("Reset|chart"), self._reset)
        self.reset.setToolTip(tr("Undo zooming and dragging (Home, or a double click)"))
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.column.addStretch()

    def add_plot(self, plot: "Plot") -> None:
        self._plot = plot
        self.column.addWidget(plot, 1)

    def keyPressEvent(self, event: QKeyEvent, /) -> None:
        if event.key() in (Qt.Key.Key_Home, Qt.Key.Key_Space):
            self._reset()
        else:
            super().keyPressEvent(event)

    def draw(self, instrument: Instrument) -> None:
        raise NotImplementedError

    def came_into_view(self) -> None:
        self._draw_soon.poke()

    def show_instrument(self) -> None:
        self._draw_soon.poke()

    def _reset(self) -> None:
        if self._plot:
            self._plot.reset()

    def _draw_if_seen(self) -> None:
        if self.instrument and not self.visibleRegion().isEmpty():
            self.draw(self.instrument)


class CandlesPanel(PlotPanel):
    """Without a dealer it does not trade."""

    def __init__(self, context: Context, dealer: "Dealer | None" = None) -> None:
        super().__init__(context)
        self.dealer = dealer
        self.plot: CandlePlot | None = None
        self.bars: Bars | None = None
        self._seen, self._revision = 0, self.session.tape.revision
        self.span = QComboBox(self)
        fill_combo(self.span, [(minutes, _span_name(minutes)) for minutes in SPANS])
        self.span.currentIndexChanged.connect(self.show_instrument)
        self.bar.insertWidget(1, self.span)
        self.indicators = self.add_button(tr("Indicators…"), self.choose_indicators)
        self.indicators.setToolTip(tr("A right click on the chart gives levels and trend lines"))
        self._positions = feed_of(context)
        self._positions.changed.connect(self._redraw.poke)
        if dealer:
            dealer.client_changed.connect(self._draw_soon.poke)
        self._gestures: Gestures | None = None
        # The bars for which earlier ones are on their way.
        self._extending: Bars | None = None

    def setup_of(self, ticker: str) -> ChartSetup:
        return self.context.preferences.values.charts.get(self.context.user_key, {}).get(ticker, ChartSetup())

    def keep(self, setup: ChartSetup, ticker: str = "") -> None:
        preferences, window = self.context.preferences, self.context.focus.parent()
        preferences.values.charts.setdefault(self.context.user_key, {})[ticker or self.ticker] = setup
        preferences.save()
        for chart in window.findChildren(CandlesPanel) if window else [self]:
            chart.came_into_view()

    def choose_indicators(self) -> None:
        from workstation.charts.indicator_dialog import IndicatorDialog

        def chosen(indicators: Indicators) -> None:
            self.keep(replace(self.setup_of(ticker), indicators=indicators), ticker)

        if ticker := self.ticker:
            IndicatorDialog(self, ticker, self.setup_of(ticker).indicators, chosen).open()

    def keyPressEvent(self, event: QKeyEvent, /) -> None:
        if self._gestures:
            self._gestures.call_off()
        super().keyPressEvent(event)

    def show_instrument(self) -> None:
        if self._gestures:
            self._gestures.call_off()
        self.bars, self._revision = None, self.session.tape.revision
        if self.ticker:
            self.session.send(ListCandles(self.ticker, self.span.currentData()), self, self._history_came)
        self._draw_soon.poke()

    def link_changed(self) -> None:
        if self.session.online and self.bars is None:
            self.show_instrument()
        self._extending = None

    def absorb(self, batch: Batch) -> None:
        if self._revision != self.session.tape.revision:
            self.show_instrument()
        elif batch.has(Print, Order, Fill, Market, Stop):
            self._redraw.poke()

    def draw(self, instrument: Instrument) -> None:
        if self.plot is None:
            from workstation.charts.candles import CandlePlot
            from workstation.charts.gestures import Gestures

            self.plot = CandlePlot(self)
            self._gestures = Gestures(self, self.plot)
            self.plot.fitted.connect(self._ask_for_earlier)
            self.add_plot(self.plot)
        if self.plot.held:
            return
        if self.bars:
            for trades in self.session.tape.standing(self.ticker, self._seen):
                self.bars.add(trades)
            self._seen = len(self.session.tape.rows)
        fills = [
            fill for fill in self.mirror.fills.values() if fill.ticker == self.ticker and not fill.annulled
        ]
        market = self.mirror.markets.get(self.ticker)
        held = self._positions.in_ticker(self.ticker, self.dealer.client if self.dealer else None)
        marks = order_marks(self.mirror, instrument) + stop_marks(self.mirror, instrument)
        marks += position_marks(held, instrument)
        self.plot.setup = self.setup_of(self.ticker)
        self.plot.display(instrument, self.bars, marks, fills, market.base if market else None)

    def options(self) -> dict[str, str]:
        return super().options() | {"minutes": str(self.span.currentData())}

    def restore(self, options: dict[str, str]) -> None:
        super().restore(options)
        choose(self.span, next((minutes for minutes in SPANS if str(minutes) == options.get("minutes")), 1))

    def _history_came(self, answer: Answer) -> None:
        for history in answer.records:
            if isinstance(history, Candles) and history.key == (self.ticker, self.span.currentData()):
                self.bars, self._seen = Bars(history), 0
                self._draw_soon.poke()

    def _ask_for_earlier(self) -> None:
        """The day's average needs the day from its opening, and a trend line needs both its ends."""
        bars, plot = self.bars, self.plot
        if not bars or bars.complete or bars is self._extending or not plot or plot.bars is not bars:
            return
        first, _ = plot.in_view()
        needed = min([bars.opening_of_day(first), *(min(trend)[0] for trend in plot.setup.trends)])
        if first < BARS_IN_HAND or not bars.reaches(needed):
            self._extending = bars
            query = ListCandles(self.ticker, self.span.currentData(), int(bars.table[0, START]))
            self.session.send(query, self, partial(self._earlier_came, bars))

    def _earlier_came(self, bars: Bars, answer: Answer) -> None:
        """After a refusal it is asked for again when the chart next moves."""
        if bars is not self.bars:
            return
        self._extending = None
        for history in answer.records:
            if isinstance(history, Candles) and self._gestures and self.instrument:
                bars.add_earlier(history)
                # Every bar now has another place, so it is drawn at once, even from under the pointer.
                if self.plot and self.plot.held:
                    self._gestures.call_off()
                self.draw(self.instrument)


class CumulativePanel(PlotPanel):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.plot: CumulativePlot | None = None

    def absorb(self, batch: Batch) -> None:
        if batch.has(Depth):
            self._redraw.poke()

    def draw(self, instrument: Instrument) -> None:
        if self.plot is None:
            from workstation.charts.book_plots import CumulativePlot

            self.plot = CumulativePlot(self)
            self.add_plot(self.plot)
        self.plot.display(instrument, self.mirror.depths.get(self.ticker) or Depth(self.ticker))


class HeatPanel(PlotPanel):
    """The book once a second, for as long as the panel has been on this instrument, up to 15 minutes."""

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.plot: HeatPlot | None = None
        self.samples: deque[tuple[int, Depth]] = deque(maxlen=HEAT_SAMPLES)
        self.startTimer(HEAT_SAMPLE_MS)

    def absorb(self, batch: Batch) -> None:
        if not self.samples:
            self.timerEvent(None)

    def show_instrument(self) -> None:
        if self.samples and self.samples[-1][1].ticker != self.ticker:
            self.samples.clear()
        super().show_instrument()

    def timerEvent(self, event: object, /) -> None:
        if self.session.online and self.ticker in self.mirror.depths:
            self.samples.append((self.session.now(), self.mirror.depths[self.ticker]))
            self._draw_soon.poke()

    def draw(self, instrument: Instrument) -> None:
        if self.plot is None:
            from workstation.charts.book_plots import HeatPlot

            self.plot = HeatPlot(self)
            self.add_plot(self.plot)
        self.plot.display(instrument, list(self.samples))


class AuctionPanel(PlotPanel):
    """Today's auctions of one instrument. It turns to each as it ends."""

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.plot: AuctionPlot | None = None
        self.which = QComboBox(self, sizeAdjustPolicy=QComboBox.SizeAdjustPolicy.AdjustToContents)
        self.which.currentIndexChanged.connect(self._draw_soon.poke)
        self.bar.insertWidget(1, self.which)

    def absorb(self, batch: Batch) -> None:
        if any(auction.ticker == self.ticker for auction in batch.of(Auction)):
            self.show_instrument()

    def show_instrument(self) -> None:
        held = [auction for auction in self.mirror.auctions.values() if auction.ticker == self.ticker]
        fill_combo(
            self.which,
            [(a.number, f"{formats.clock(a.time)[:-3]} {wording.name(a.kind)}") for a in held[::-1]],
        )
        self.which.setCurrentIndex(0)
        self.which.setVisible(bool(held))
        super().show_instrument()

    def draw(self, instrument: Instrument) -> None:
        if self.plot is None:
            from workstation.charts.auction import AuctionPlot

            self.plot = AuctionPlot(self)
            self.add_plot(self.plot)
        self.plot.display(instrument, self.mirror.auctions.get(self.which.currentData()))


def _span_name(minutes: int) -> str:
    if minutes == SPANS[-1]:
        return tr("1 day")
    return tr("{count} min", count=minutes) if minutes < 60 else tr("{count} h", count=minutes // 60)
