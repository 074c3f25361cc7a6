"""The only two ways to open a database: as its one writer, or read-only.

SQLite from 3.7.0 to 3.51.2 can corrupt a database when one connection checkpoints while another commits
(sqlite.org/wal.html#walresetbug). Here a second connection can do neither.
"""

import os
import sqlite3
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import filelock

# The log cannot begin again while anybody reads an earlier moment, and a full disk would stop trading.
MOST_LOG_BYTES_FOR_A_READER = 2 * 2**30
STEPS_BETWEEN_LOOKS = 10_000


class HasWriter(sqlite3.OperationalError):
    def __init__(self, folder: Path) -> None:
        super().__init__(f"an engine or another command is writing in {folder}")


class Writer(sqlite3.Connection):
    """Raises HasWriter if its folder has one already, in this process or any other."""

    def __init__(self, path: Path) -> None:
        with ExitStack() as claim:
            claim.enter_context(sole_writer(path.parent))
            # The scribe hands it from thread to thread.
            super().__init__(path, check_same_thread=False)
            self._claim = claim.pop_all()

    def close(self) -> None:
        # In this order, since closing checkpoints.
        super().close()
        self._claim.close()


class Reader(sqlite3.Connection):
    """It is interrupted once it has held the log back too long, and says so when closed."""

    def __init__(self, path: Path) -> None:
        super().__init__(f"{path.resolve().as_uri()}?mode=ro", uri=True)
        self._path, self._gave_up = path, False
        self._longest_log = log_bytes(path) + MOST_LOG_BYTES_FOR_A_READER
        self.set_authorizer(_all_but_checkpoints)
        self.set_progress_handler(self._must_give_up, STEPS_BETWEEN_LOOKS)

    def close(self) -> None:
        super().close()
        if self._gave_up:
            raise sqlite3.OperationalError(
                "the engine has written too much during this reading; try at a quieter time, or on a backup"
            )

    def _must_give_up(self) -> bool:
        self._gave_up = log_bytes(self._path) > self._longest_log
        return self._gave_up


def log_bytes(path: Path) -> int:
    try:
        return path.with_name(f"{path.name}-wal").stat().st_size
    except OSError:
        return 0


@contextmanager
def sole_writer(folder: Path) -> Iterator[None]:
    """The lock is on nothing that can be deleted while it is held, as a lock file that looks stale may be."""
    with ExitStack() as held:
        try:
            if sys.platform == "win32":
                held.enter_context(filelock.FileLock(folder / "writer.lock", timeout=0))
            else:
                import fcntl

                handle = os.open(folder, os.O_RDONLY)
                held.callback(os.close, handle)
                fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
                # A child that is being started shares the handle for a moment.
                held.callback(fcntl.flock, handle, fcntl.LOCK_UN)
        except (BlockingIOError, filelock.Timeout):
            raise HasWriter(folder) from None
        yield


def _all_but_checkpoints(action: int, name: str | None, *_: str | None) -> int:
    """Even a read-only connection would begin one."""
    asks = action == sqlite3.SQLITE_PRAGMA and (name or "").lower() == "wal_checkpoint"
    return sqlite3.SQLITE_DENY if asks else sqlite3.SQLITE_OK
