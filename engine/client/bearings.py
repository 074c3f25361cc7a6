"""What a client knows of the exchange between connections: its time, and which history it is in."""

import time

from engine.protocol.clock import SECOND
from engine.protocol.directory import Venue
from engine.protocol.messages import Place, Update, Welcome


class Bearings:
    def __init__(self) -> None:
        self.place: Place = 0, 0
        self._history: int | None = None
        self.shared = False
        # The exchange's time, this machine's monotonic time at it, and the exchange's pace.
        self._clock = 0, 0.0, 1.0

    def time_in(self, seconds: float = 0) -> int:
        """The exchange's, whatever this machine's clock says. 0 before the first sign-in."""
        return self.span(time.monotonic(), seconds)[1]

    def span(self, moment: float, seconds: float) -> tuple[int, int]:
        """The exchange's time at a moment of the monotonic clock, and so many seconds later."""
        stamp, heard, pace = self._clock
        if not stamp:
            return 0, 0
        then = stamp + int((moment - heard) * pace * SECOND)
        return then, then + int(seconds * pace * SECOND)

    def went_back(self, welcome: Welcome) -> bool:
        """By a restore, which says so, or by a copy of an older folder, which does not."""
        return self._history is not None and (welcome.diverged or _history(welcome) != self._history)

    def is_stranger(self, welcome: Welcome) -> bool:
        """To a shared journal that the client has been on. That journal's own leader may still be trading."""
        return self.shared and (self.went_back(welcome) or not welcome.shared)

    def take(self, welcome: Welcome) -> None:
        self.place, self._history, self.shared = welcome.place, _history(welcome), welcome.shared
        self._clock = welcome.time, time.monotonic(), welcome.pace

    def follow(self, update: Update) -> None:
        if update.place > self.place:
            self.place = update.place
        (stamp, heard, pace), now = self._clock, time.monotonic()
        # An update that has waited in a queue must not set the clock back.
        if update.time - stamp > (now - heard) * pace * SECOND:
            self._clock = update.time, now, pace


def _history(welcome: Welcome) -> int:
    return next((record.history for record in welcome.records if isinstance(record, Venue)), 0)
