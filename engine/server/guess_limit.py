"""Limits on guessing passwords and codes.

They go by address too, so that a stranger cannot lock out a trader's desk.
"""

import hmac
import math
import secrets
import time
from collections import OrderedDict
from collections.abc import Hashable

from engine.protocol.refusals import Reason, Refused

TRIES_FOR_A_USER, TRIES_FROM_AN_ADDRESS = 5, 50
LOCK_SECONDS, LONGEST_LOCK_SECONDS = 30, 3600
MAX_REMEMBERED = 10_000


class GuessLimit:
    def __init__(self) -> None:
        # How many wrong ones, and when the last was: by user and address, and by address alone.
        self._failures: OrderedDict[Hashable, tuple[int, float]] = OrderedDict()
        # Who has signed in from where. Guesses at other users from the same address do not keep them out.
        self._regulars: OrderedDict[tuple[str, str], None] = OrderedDict()
        # By user alone: only somebody who has the password gets as far as a code.
        self._wrong_codes: dict[str, tuple[int, float]] = {}
        # Digests, under a key that dies with the process, of wrong passwords that links came back with.
        self._resent: OrderedDict[bytes, None] = OrderedDict()
        self._key = secrets.token_bytes(32)
        self._pardoned: set[str] = set()

    def check(self, user: str, address: str) -> None:
        self._check((user, address), TRIES_FOR_A_USER)
        if (user, address) not in self._regulars and user not in self._pardoned:
            self._check(address, TRIES_FROM_AN_ADDRESS)

    def note(self, user: str, address: str, matched: bool, resent: str | None = None) -> None:
        """`resent` counts once: it is the old password, from each link that was down when it was changed."""
        # Checked again, since many guesses can be under way at once.
        self.check(user, address)
        if resent is not None:
            digest = hmac.digest(self._key, repr((user, address, resent)).encode(), "sha256")
            if digest in self._resent:
                return
            self._resent[digest] = None
        now, (count, _) = time.monotonic(), self._failures.pop((user, address), (0, 0.0))
        if matched:
            self._regulars[user, address] = None
            self._pardoned.discard(user)
        else:
            self._failures[user, address] = count + 1, now
            count, last = self._failures.pop(address, (0, 0.0))
            self._failures[address] = count + 1 if now - last < LOCK_SECONDS else 1, now
        for table in (self._failures, self._regulars, self._resent):
            while len(table) > MAX_REMEMBERED:
                table.popitem(last=False)

    def note_credential(self, user: str, address: str) -> None:
        """A right one wipes no recent guesses, or its holder could try passwords without end."""
        _, last = self._failures.get((user, address), (0, -math.inf))
        if time.monotonic() - last >= LOCK_SECONDS:
            self.note(user, address, True)

    def check_codes(self, user: str) -> None:
        """There are only a million, so each wrong one past the limit doubles the wait."""
        count, last = self._wrong_codes.get(user, (0, 0.0))
        if count >= TRIES_FOR_A_USER:
            _wait_out(last + min(LOCK_SECONDS << (count - TRIES_FOR_A_USER), LONGEST_LOCK_SECONDS))

    def note_code(self, user: str, matched: bool) -> None:
        count, _ = self._wrong_codes.pop(user, (0, 0.0))
        if not matched:
            self._wrong_codes[user] = count + 1, time.monotonic()

    def pardon(self, user: str) -> None:
        """After a reset, what was guessed before must not keep the user out."""
        for who in [who for who in self._failures if isinstance(who, tuple) and who[0] == user]:
            del self._failures[who]
        self._wrong_codes.pop(user, None)
        self._pardoned.add(user)

    def _check(self, who: Hashable, most: int) -> None:
        count, last = self._failures.get(who, (0, 0.0))
        if count >= most:
            _wait_out(last + LOCK_SECONDS)


def _wait_out(until: float) -> None:
    if (wait := until - time.monotonic()) > 0:
        raise Refused(Reason.TOO_MANY_TRIES, seconds=math.ceil(wait))
