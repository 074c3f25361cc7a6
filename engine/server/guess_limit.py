"""Limits on guessing passwords.

They go by address too, so that a stranger cannot lock out a trader's desk.
"""

import math
import time
from collections import OrderedDict
from collections.abc import Hashable

from engine.protocol.refusals import Reason, Refused

TRIES_FOR_A_USER, TRIES_FROM_AN_ADDRESS = 5, 50
LOCK_SECONDS = 30
MAX_REMEMBERED = 10_000


class GuessLimit:
    def __init__(self) -> None:
        # How many wrong ones, and when the last was: by user and address, and by address alone.
        self._failures: OrderedDict[Hashable, tuple[int, float]] = OrderedDict()
        # Who has signed in from where. Guesses at other users from the same address do not keep them out.
        self._regulars: OrderedDict[tuple[str, str], None] = OrderedDict()

    def check(self, user: str, address: str) -> None:
        self._check((user, address), TRIES_FOR_A_USER)
        if (user, address) not in self._regulars:
            self._check(address, TRIES_FROM_AN_ADDRESS)

    def note(self, user: str, address: str, matched: bool) -> None:
        # Checked again, since many guesses can be under way at once.
        self.check(user, address)
        now, (count, _) = time.monotonic(), self._failures.pop((user, address), (0, 0.0))
        if matched:
            self._regulars[user, address] = None
        else:
            self._failures[user, address] = count + 1, now
            count, last = self._failures.pop(address, (0, 0.0))
            self._failures[address] = count + 1 if now - last < LOCK_SECONDS else 1, now
        for table in (self._failures, self._regulars):
            while len(table) > MAX_REMEMBERED:
                table.popitem(last=False)

    def _check(self, who: Hashable, most: int) -> None:
        count, last = self._failures.get(who, (0, 0.0))
        wait = last + LOCK_SECONDS - time.monotonic()
        if count >= most and wait > 0:
            raise Refused(Reason.TOO_MANY_TRIES, seconds=math.ceil(wait))
