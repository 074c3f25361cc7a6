"""The batches that are in the journal and not yet in the registers, cut into steps of a bounded length."""

from collections import deque
from typing import NamedTuple

from engine.store import registers
from engine.store.journal import Entry
from engine.store.registers import Filling

# Both count lines, as `registers.lines_of` does. A step takes about a tenth of a second.
STEP_LINES, MOST_LINES = 12_000, 100_000


class _Waiting(NamedTuple):
    batch: int
    entries: list[Entry]
    lines: int


class Backlog:
    def __init__(self) -> None:
        self._batches: deque[_Waiting] = deque()
        self._lines = self._done_of_first = 0

    def __bool__(self) -> bool:
        return bool(self._batches)

    @property
    def first(self) -> int | None:
        return self._batches[0].batch if self._batches else None

    @property
    def is_too_long(self) -> bool:
        """The first batch is left out, so that one huge command holds nobody up."""
        return self._lines > MOST_LINES and self._lines - self._batches[0].lines > MOST_LINES

    def add(self, batch: int, entries: list[Entry]) -> None:
        self._batches.append(_Waiting(batch, entries, lines := registers.lines_of(entries)))
        self._lines += lines

    def next_step(self) -> Filling:
        """As many whole batches as fit, or else a part of the first."""
        first, done = self._batches[0], self._done_of_first
        if first.lines > STEP_LINES:
            return registers.prepare_part(first.batch, first.entries, done, done + STEP_LINES)
        whole, room = [], STEP_LINES
        for batch, entries, lines in self._batches:
            if (room := room - lines) < 0:
                break
            whole.append((batch, entries))
        return registers.prepare(whole)

    def remove(self, written: Filling) -> list[Entry]:
        """Returns those that the registers now hold whole."""
        self._done_of_first, entries = written.lines_beyond, list[Entry]()
        while self._batches and self._batches[0].batch <= written.batch:
            gone = self._batches.popleft()
            self._lines -= gone.lines
            entries += gone.entries
        return entries
