"""Where the numbering of a restored exchange goes on."""

import time
from datetime import UTC, datetime

from engine.core.state import State
from engine.core.state.fold import NAMED_BY_NUMBER

# No engine gives out numbers this fast for long, so a number made from the time is above all earlier ones,
# even those of another restore of the same backup.
_NUMBERS_A_SECOND = 10_000
_EPOCH = datetime(2026, 12, 1, tzinfo=UTC).timestamp()
_FAR = 10**9


def numbers_above(state: State) -> int:
    highest = max(state.counters[kind.__name__] for kind in NAMED_BY_NUMBER)
    by_time = round((time.time() - _EPOCH) * _NUMBERS_A_SECOND)
    # Or else the machine's clock is behind.
    return by_time if by_time > max(highest, _FAR) else highest + _FAR + by_time % _FAR
