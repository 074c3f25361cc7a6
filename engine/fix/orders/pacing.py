"""Work that may be long, done in its order and a little in each turn.

A day of reports at once would stall every session, and overflow what the broker may leave unread.
"""

from collections import deque
from collections.abc import Callable, Iterator

STEPS_A_TURN = 300
# It yields after each step, which sends a few messages at most.
Job = Iterator[None]


def at_once(job: Job) -> None:
    for _ in job:
        pass


class Jobs:
    def __init__(self, defer: Callable[[Callable[[], None]], None]) -> None:
        self._defer = defer
        self._queue: deque[Job] = deque()

    def add(self, job: Job) -> None:
        """With none ahead of it, it begins at once."""
        self._queue.append(job)
        if len(self._queue) == 1:
            self._work()

    def abandon(self) -> None:
        self._queue.clear()

    def _work(self) -> None:
        queue, steps = self._queue, 0
        while queue:
            for _ in queue[0]:
                if (steps := steps + 1) >= STEPS_A_TURN:
                    self._defer(self._work)
                    return
            queue.popleft()
            steps += 1
