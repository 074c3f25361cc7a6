"""Where an axis puts its labels."""

import math
from collections.abc import Iterator
from itertools import count

_ROUND_TENTHS = 10, 20, 25, 30, 40, 50, 75


def round_step(least: float, unit: int) -> int:
    """The smallest round multiple of the unit that is no less than `least`."""
    if least <= unit:
        return unit
    # A tick of 25 goes into round numbers, but one of 3 never does, and is multiplied instead.
    base = 1 if 10**18 % unit == 0 else unit
    steps: Iterator[int] = (
        base * (tenths * 10**power // 10) for power in count() for tenths in _ROUND_TENTHS
    )
    return next(step for step in steps if step >= least and step % unit == 0)


def marks(low: float, high: float, most: float, unit: int) -> range:
    """Round multiples of the unit between the two, with no more than `most` gaps in the span."""
    step = round_step((high - low) / max(most, 1), unit)
    return range(math.ceil(low / step) * step, math.floor(high) + 1, step)
