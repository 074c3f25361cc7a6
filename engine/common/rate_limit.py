"""A limit on how often something may happen, which the engine enforces and the client keeps to."""

import time


class RateLimit:
    """So many a second, of which up to `most` can be saved up."""

    def __init__(self, per_second: float, most: float) -> None:
        self._per_second, self._most = per_second, most
        self._left, self._counted = most, time.monotonic()

    def take(self, wanted: int) -> int:
        """How many of them are granted."""
        now = time.monotonic()
        self._left = min(self._most, self._left + (now - self._counted) * self._per_second)
        granted = min(wanted, int(self._left))
        self._left, self._counted = self._left - granted, now
        return granted
