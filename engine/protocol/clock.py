"""Exchange time: microseconds since the Unix epoch, shown and dated in Moscow."""

from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo

MOSCOW = ZoneInfo("Europe/Moscow")
SECOND = 1_000_000
MINUTE = 60 * SECOND
DAY = 24 * 60 * MINUTE
# Bars are cut by plain arithmetic. Moscow has kept this offset all year round since 2014.
MOSCOW_OFFSET = 180 * MINUTE
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def to_moscow(time: int) -> datetime:
    return (_EPOCH + timedelta(microseconds=time)).astimezone(MOSCOW)


def from_moscow(moment: datetime) -> int:
    """A moment without a zone is taken as Moscow time."""
    aware = moment if moment.tzinfo else moment.replace(tzinfo=MOSCOW)
    return (aware - _EPOCH) // timedelta(microseconds=1)


def next_minute(time: int) -> int:
    """The time itself, if it is a whole minute."""
    return -(-time // MINUTE) * MINUTE


def start_of(day: date) -> int:
    return from_moscow(datetime(day.year, day.month, day.day, tzinfo=MOSCOW))
