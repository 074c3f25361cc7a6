"""The geometry of a price chart, in per cent of its width and height, so that it fits any screen."""

import math
from collections.abc import Sequence
from datetime import date, time
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from engine.protocol.clock import DAY, MINUTE, start_of, to_moscow
from engine.protocol.instrument import Instrument
from engine.reports.document import Words
from engine.reports.site.public import Public

BAR_MINUTES = 5
_PRICE_TOP, _PRICE_BOTTOM, _VOLUME_HEIGHT = 4, 76, 18
_GRID_LINES = 4
_WIDEST_BAR = 2.0


class Bar(NamedTuple):
    """`place` is along the time axis, in bars. One with no trades has no `low` or `high`."""

    place: int
    label: date | time
    price: int
    low: int | None
    high: int | None
    lots: int

    def after_split(self, times: Fraction) -> "Bar":
        """In the shares that each of its own has become."""
        if times == 1:
            return self
        price, low, high = (
            each and max(1, round(each / times)) for each in (self.price, self.low, self.high)
        )
        return self._replace(price=price or 1, low=low, high=high, lots=round(self.lots * times))


class Chart(NamedTuple):
    """`line`, `ranges` and `volumes` are SVG paths; `levels` and `marks` label the axes."""

    title: Words
    line: str
    ranges: str
    volumes: str
    levels: list[tuple[float, Decimal]]
    marks: list[tuple[float, date | time]]
    end: tuple[float, float]


def chart(title: Words, instrument: Instrument, bars: Sequence[Bar]) -> Chart:
    prices = [price for bar in bars for price in (bar.price, bar.low, bar.high) if price]
    step = _round_step(max(max(prices) - min(prices), instrument.tick * _GRID_LINES) / _GRID_LINES)
    bottom, top = (min(prices) - 1) // step * step, (max(prices) // step + 1) * step
    first, slots = bars[0].place, bars[-1].place - bars[0].place + 1
    half, most = min(35 / slots, _WIDEST_BAR / 2), max(bar.lots for bar in bars) or 1

    def x(bar: Bar) -> float:
        return round((bar.place - first + 0.5) * 100 / slots, 2)

    def y(price: int) -> float:
        return round(_PRICE_BOTTOM - (price - bottom) / (top - bottom) * (_PRICE_BOTTOM - _PRICE_TOP), 2)

    def column(bar: Bar, upper: float, lower: float) -> str:
        return f"M{x(bar) - half:.2f} {upper:.2f}h{2 * half:.2f}V{lower:.2f}h{-2 * half:.2f}z"

    middle = min(bars, key=lambda bar: abs(x(bar) - 56))
    labelled = dict.fromkeys((bars[0], *([middle] if 48 <= x(middle) <= 60 else []), bars[-1]))
    return Chart(
        title,
        "M" + "L".join(f"{x(bar)} {y(bar.price)}" for bar in bars),
        "".join(column(bar, y(bar.high), y(bar.low)) for bar in bars if bar.high and bar.low),
        "".join(column(bar, 100 - bar.lots / most * _VOLUME_HEIGHT, 100) for bar in bars if bar.lots),
        [(y(level), instrument.decimal(level)) for level in range(bottom, top + 1, step)],
        [(x(bar), bar.label) for bar in labelled],
        (x(bars[-1]), y(bars[-1].price)),
    )


def bars_of_day(public: Public, ticker: str, day: date) -> list[Bar]:
    query = """SELECT place, price, low, high, volume FROM (
        SELECT (time - :dawn) / :span AS place, max(number) AS last, min(price) AS low, max(price) AS high,
            sum(lots) AS volume
        FROM trades WHERE ticker = :ticker AND time >= :dawn AND time < :dusk AND public AND NOT annulled
        GROUP BY place
    ) JOIN trades ON number = last ORDER BY place"""
    dawn, span = start_of(day), BAR_MINUTES * MINUTE
    found = public.db.execute(query, {"ticker": ticker, "dawn": dawn, "dusk": dawn + DAY, "span": span})
    return [Bar(place, to_moscow(dawn + place * span).time(), *figures) for place, *figures in found]


def _round_step(least: float) -> int:
    """1, 2 or 5 times a power of ten."""
    power = int(10 ** max(0, math.floor(math.log10(least))))
    return next(power * times for times in (1, 2, 5, 10) if power * times >= least)
