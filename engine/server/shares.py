"""Each user's share of a turn, so that one user's costly requests do not keep the others waiting."""

import time
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from engine.protocol.messages import MAX_FRAME_BYTES

# Of the processor's time, so that a busy machine or a slow disk is not held against anyone.
SHARE_SECONDS = 0.1
MOST_WAITING_BYTES = 2 * MAX_FRAME_BYTES


class _Frame(NamedTuple):
    steps: Iterator[None]
    size: int


@dataclass(slots=True)
class _Line:
    frames: deque[_Frame] = field(default_factory=deque)
    size: int = 0
    spent: float = 0


class Shares:
    """A frame is served in steps, one for each request. What is past the share waits, in its order."""

    def __init__(self) -> None:
        self._lines: dict[str, _Line] = {}

    @property
    def any_waits(self) -> bool:
        return any(line.frames for line in self._lines.values())

    def begin_turn(self) -> int:
        """Serves what has waited, and returns how many requests that was."""
        self._lines = {
            user: _Line(line.frames, line.size) for user, line in self._lines.items() if line.frames
        }
        return sum(map(_serve, self._lines.values()))

    def take(self, user: str, steps: Iterator[None], size: int) -> bool:
        """False if too much of the user's waits already. `size` is the memory that the frame holds."""
        line = self._lines.get(user) or self._lines.setdefault(user, _Line())
        if line.size + size > MOST_WAITING_BYTES:
            return False
        line.frames.append(_Frame(steps, size))
        line.size += size
        _serve(line)
        return True


def _serve(line: _Line) -> int:
    served, began = 0, time.thread_time() - line.spent
    while line.frames and line.spent < SHARE_SECONDS:
        for _ in line.frames[0].steps:
            served, line.spent = served + 1, time.thread_time() - began
            if line.spent >= SHARE_SECONDS:
                break
        else:
            line.size -= line.frames.popleft().size
    return served
