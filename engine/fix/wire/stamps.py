"""UTCTimestamp. A time is microseconds since the Unix epoch."""

import re
from datetime import UTC, datetime
from functools import lru_cache

from engine.protocol.clock import SECOND

MOST_SKEW = 120 * SECOND
_STAMP = re.compile(r"\d{8}-\d\d:\d\d:([0-5]\d|60)(\.\d{1,12})?", re.ASCII)


def write(time: int) -> str:
    return f"{_second(time // SECOND)}.{time // 1000 % 1000:03}"


def read(text: str) -> int | None:
    """To the whole second, since one sender's stamps may differ in precision."""
    return _moment(text[:17]) if _STAMP.fullmatch(text) else None


def is_skewed(sent: int, now: int) -> bool:
    return abs(now - now % SECOND - sent) >= MOST_SKEW


@lru_cache(maxsize=8)
def _second(second: int) -> str:
    return f"{datetime.fromtimestamp(second, UTC):%Y%m%d-%H:%M:%S}"


@lru_cache(maxsize=64)
def _moment(text: str) -> int | None:
    try:
        minute = datetime(
            int(text[:4]), int(text[4:6]), int(text[6:8]), int(text[9:11]), int(text[12:14]), tzinfo=UTC
        )
    except ValueError:
        return None
    return (int(minute.timestamp()) + int(text[15:])) * SECOND
