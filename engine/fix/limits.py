"""What one connection or one address may cost the gateway."""

import asyncio
import time
from collections import Counter, OrderedDict
from collections.abc import Callable
from typing import NamedTuple
from weakref import WeakValueDictionary

MAX_REMEMBERED = 10_000


class Limits(NamedTuple):
    # To finish TLS and send a Logon; then for the engine to judge it, or to be found at all.
    logon_seconds: float = 10
    sign_in_seconds: float = 30
    engine_away_seconds: float = 3
    # A broker that reconnects may be seen before the end of its old connection is.
    handover_seconds: float = 0.5
    # Connections that have not logged on, and how many of one address's are before the engine at once.
    strangers: int = 200
    sign_ins_from_an_address: int = 4
    # Fewer and for longer than the engine's own limit, which all brokers share if there is no gateway.key.
    failures_from_an_address: int = 20
    lock_seconds: float = 60
    # A session's share of the thread, and the requests that it may have under way before it is not read.
    turn_seconds: float = 0.01
    unanswered: int = 2000
    # The engine's updates that may wait for a session. Its next logon catches up from a snapshot.
    backlog: int = 100_000
    # Past half of these bytes a broker is not read, and past all of them for so long it is dropped.
    unsent_bytes: int = 16 * 2**20
    overflow_seconds: float = 2
    stall_seconds: float = 30
    # For the engine's answers, after the broker has gone or the gateway has been told to stop.
    leave_seconds: float = 120
    stop_seconds: float = 5


class Strangers:
    """Past the limit, the oldest from the most crowded address gives way."""

    def __init__(self, most: int) -> None:
        self._most = most
        self._addresses: dict[Callable[[], object], str] = {}

    def add(self, hang_up: Callable[[], object], address: str) -> None:
        self._addresses[hang_up] = address
        if len(self._addresses) > self._most:
            crowded = Counter(self._addresses.values()).most_common(1)[0][0]
            oldest = next(each for each, its in self._addresses.items() if its == crowded)
            self.discard(oldest)
            oldest()

    def discard(self, hang_up: Callable[[], object]) -> None:
        self._addresses.pop(hang_up, None)

    def hang_up(self) -> None:
        while self._addresses:
            self._addresses.popitem()[0]()


class Guesses:
    """Failed logons by the broker's address. The engine may know only the gateway's."""

    def __init__(self, limits: Limits) -> None:
        self._limits = limits
        self._failures: OrderedDict[str, tuple[int, float]] = OrderedDict()
        # Who has logged on from where. Guesses at other users from the same address do not keep them out.
        self._regulars: OrderedDict[tuple[str, str], None] = OrderedDict()
        self._queues: WeakValueDictionary[str, asyncio.Semaphore] = WeakValueDictionary()

    def queue(self, address: str) -> asyncio.Semaphore:
        return self._queues.setdefault(address, asyncio.Semaphore(self._limits.sign_ins_from_an_address))

    def bars(self, user: str, address: str) -> bool:
        is_locked = self._count(address) >= self._limits.failures_from_an_address
        return is_locked and (user, address) not in self._regulars

    def note_failure(self, address: str) -> None:
        self._failures[address] = self._count(address) + 1, time.monotonic()
        self._failures.move_to_end(address)
        if len(self._failures) > MAX_REMEMBERED:
            self._failures.popitem(last=False)

    def note_success(self, user: str, address: str) -> None:
        self._regulars[user, address] = None
        if len(self._regulars) > MAX_REMEMBERED:
            self._regulars.popitem(last=False)

    def _count(self, address: str) -> int:
        count, last = self._failures.get(address, (0, 0.0))
        return count if time.monotonic() - last < self._limits.lock_seconds else 0
