"""Requests that cannot go yet: each waits for another's answer, or for the feed to catch up."""

from collections import deque
from collections.abc import Callable

MAX_WAITING = 10_000
Step = Callable[[], None]


class Waiting:
    def __init__(self, is_behind: Callable[[], bool]) -> None:
        self._is_behind = is_behind
        self._for_answers: dict[str, list[Step]] = {}
        self._for_feed: deque[Step] = deque()
        self._count, self._is_resuming = 0, False

    @property
    def is_full(self) -> bool:
        return self._count >= MAX_WAITING

    def add(self, step: Step, behind: str = "") -> None:
        """For the answer to that 11, or else for the feed."""
        self._count += 1
        (self._for_answers.setdefault(behind, []) if behind else self._for_feed).append(step)

    def answered(self, name: str) -> None:
        if name in self._for_answers:
            self._for_feed += self._for_answers.pop(name)
            self.resume()

    def resume(self) -> None:
        """In a loop, since each refusal may free the next request of a long chain."""
        if not self._is_resuming:
            self._is_resuming = True
            while self._for_feed and not self._is_behind():
                self._count -= 1
                self._for_feed.popleft()()
            self._is_resuming = False
