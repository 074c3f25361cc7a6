"""The log of a session's database. SQLite commits to it, and leaves the wait for the disk to us."""

import os
from contextlib import suppress
from pathlib import Path

# A turn changes a row or two in each of six tables, and small pages make that little to write.
PAGE_BYTES, PAGES_BETWEEN_CHECKPOINTS = 1024, 1000
# sqlite.org/fileformat.html#walformat
_FRAME_HEADER_BYTES = 24
_sync = getattr(os, "fdatasync", os.fsync)


class WriteAheadLog:
    """Close it before its database, which deletes it."""

    def __init__(self, database: Path) -> None:
        self._file = database.with_name(f"{database.name}-wal").open("ab", buffering=0)
        self._failure: OSError | None = None
        # To sync a file that has grown takes several times as long. Recovery stops at a frame of zeros.
        with suppress(OSError):
            full = PAGES_BETWEEN_CHECKPOINTS * (PAGE_BYTES + _FRAME_HEADER_BYTES)
            self._file.write(bytes(max(0, full - self._file.tell())))

    def sync(self) -> None:
        """A failure is final: the system may drop the pages, and then call a second try a success."""
        if self._failure:
            raise self._failure
        try:
            _sync(self._file.fileno())
        except OSError as error:
            self._failure = error
            raise

    def close(self) -> None:
        self._file.close()
