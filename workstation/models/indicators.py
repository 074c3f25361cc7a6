"""Technical indicators. Each gives a value for every close, and NaN until it has closes enough."""

import math
from itertools import accumulate

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

Series = NDArray[np.float64]
# A smoothed figure forgets how it began: after so many periods, to less than a part in 10**8.
PERIODS_REMEMBERED = 20


def simple_average(closes: Series, period: int) -> Series:
    return _aligned(closes, _windows(closes, period).mean(axis=1))


def exponential_average(closes: Series, period: int) -> Series:
    return _smoothed(closes, period, 2 / (period + 1))


def bollinger_bands(closes: Series, period: int, width: float) -> tuple[Series, Series, Series]:
    """Lower, middle and upper, `width` standard deviations of the population apart."""
    middle = simple_average(closes, period)
    reach = width * _aligned(closes, _windows(closes, period).std(axis=1))
    return middle - reach, middle, middle + reach


def relative_strength(closes: Series, period: int) -> Series:
    """Wilder's index. A price that has never moved is at 50."""
    changes = np.diff(closes)
    gain, motion = (_smoothed(moves, period, 1 / period) for moves in (changes.clip(0), abs(changes)))
    return _aligned(closes, np.divide(100 * gain, motion, out=np.full_like(gain, 50), where=motion != 0))


def macd(closes: Series, fast: int, slow: int, signal: int) -> tuple[Series, Series, Series]:
    """The line, its signal, and their difference."""
    line = exponential_average(closes, fast) - exponential_average(closes, slow)
    smooth = _aligned(closes, exponential_average(line[max(fast, slow) - 1 :], signal))
    return line, smooth, line - smooth


def volume_by_price(lows: Series, highs: Series, lots: Series, tick: int, rows: int) -> tuple[Series, Series]:
    """The edges of rows of whole ticks, and the lots in each. A bar's lots lie evenly on its ticks."""
    bottoms, tops = lows - tick / 2, highs + tick / 2
    whole = tops.max() - bottoms.min()
    step = math.ceil(whole / tick / rows) * tick
    edges = bottoms.min() + step * np.arange(math.ceil(whole / step) + 1, dtype=float)
    share_below = ((edges[:, None] - bottoms) / (tops - bottoms)).clip(0, 1)
    return edges, np.diff((share_below * lots).sum(axis=1))


def _windows(values: Series, period: int) -> Series:
    return sliding_window_view(values, period) if len(values) >= period else np.empty((0, period))


def _smoothed(values: Series, period: int, weight: float) -> Series:
    """It starts from the simple average of the first period."""
    if len(values) < period:
        return np.full(len(values), np.nan)
    start, rest = float(values[:period].mean()), values[period:].tolist()
    steps = accumulate(rest, lambda so_far, value: so_far + weight * (value - so_far), initial=start)
    return _aligned(values, np.fromiter(steps, float))


def _aligned(values: Series, last: Series) -> Series:
    return np.concatenate([np.full(len(values) - len(last), np.nan), last])
