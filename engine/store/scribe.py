"""The writer's one connection, lent to a second thread for chores that no answer waits for.

SQLite lets go of the interpreter while it works, so a chore runs beside the matching of the next orders.
The connection is in one thread's hands at a time: a commit and a checkpoint can no more meet than before.
"""

import sqlite3
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

from engine.store.schema import StoreError

# Python cannot ask for the log's length, so the rows written since the last checkpoint stand for it.
# A short log makes a short pause, and a commit that overwrites it is twice as quick as one that extends it.
CHECKPOINT_ROWS = 1000
# A few rows can be large. At this length SQLite checkpoints within the writer's commit.
LONG_LOG_PAGES = 10_000


class Chore(NamedTuple):
    """`write` is one transaction, on either thread. `then` follows it on the owner's."""

    write: Callable[[], None]
    then: Callable[[], None]


class Scribe:
    """Its owner uses the connection only within `reading` or `writing`."""

    def __init__(self, writer: sqlite3.Connection, path: Path) -> None:
        self._writer, self._counted_from = writer, writer.total_changes
        self._thread = ThreadPoolExecutor(max_workers=1, thread_name_prefix="scribe")
        self._lent: tuple[Chore, Future[None]] | None = None
        self.reading, self.writing = (_Use(self, f"cannot {doing} {path}") for doing in ("read", "write"))
        writer.execute(f"PRAGMA wal_autocheckpoint = {LONG_LOG_PAGES}")

    def do(self, chore: Chore) -> None:
        """Here and now."""
        with self.writing:
            self._write(chore)
        chore.then()

    def begin(self, chore: Chore, when_written: Callable[[], None]) -> None:
        self.take_back()
        self._lent = chore, self._thread.submit(self._write, chore)
        self._lent[1].add_done_callback(lambda _: when_written())

    @property
    def is_lent(self) -> bool:
        return self._lent is not None

    @property
    def owes_checkpoint(self) -> bool:
        """Then the next chore begins with one. Nothing may be lent."""
        return self._writer.total_changes - self._counted_from >= CHECKPOINT_ROWS

    def take_back_if_done(self) -> None:
        if self._lent and self._lent[1].done():
            self.take_back()

    def take_back(self) -> None:
        """Wait for the chore under way. Raises StoreError if it has failed."""
        if self._lent:
            (chore, outcome), self._lent = self._lent, None
            if outcome.cancel():
                self.do(chore)
            else:
                with self.writing:
                    outcome.result()
                chore.then()

    def close(self) -> None:
        """A chore can be given up: what it writes follows from the journal."""
        self._thread.shutdown(cancel_futures=True)
        self._lent = None

    def _write(self, chore: Chore) -> None:
        writer = self._writer
        if self.owes_checkpoint:
            _, pages, copied = writer.execute("PRAGMA wal_checkpoint(PASSIVE)").fetchall()[0]
            # While a reader holds the log back, each try sorts all of it in vain, so they are made rarer.
            self._counted_from = writer.total_changes + (pages - copied) // 4
            writer.execute(f"PRAGMA wal_autocheckpoint = {LONG_LOG_PAGES if copied == pages else 0}")
        with writer:
            chore.write()


class _Use(NamedTuple):
    scribe: Scribe
    failure: str

    def __enter__(self) -> None:
        self.scribe.take_back()

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        if isinstance(error, sqlite3.Error):
            raise StoreError(f"{self.failure}: {error}") from error
