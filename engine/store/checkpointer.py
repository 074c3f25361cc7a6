"""Copies SQLite's log into the database on a thread of its own, so that no commit waits for much of it."""

import logging
import sqlite3
import threading
from contextlib import closing
from pathlib import Path

log = logging.getLogger(__name__)
CHECKPOINT_SECONDS = 0.1
SHORT_LOG_PAGES = 1000


class Checkpointer:
    """`left_little`: the log is past its short length, and all but its newest pages have just been copied."""

    def __init__(self, path: Path) -> None:
        self.left_little = False
        self._done = threading.Event()
        self._thread = threading.Thread(target=self._run, args=(path,), name="checkpointer", daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._done.set()
        self._thread.join()

    def _run(self, path: Path) -> None:
        try:
            with closing(sqlite3.connect(path)) as db:
                db.executescript("PRAGMA synchronous = FULL; PRAGMA checkpoint_fullfsync = ON")
                while not self._done.wait(CHECKPOINT_SECONDS):
                    self.left_little = False
                    _, pages, copied = db.execute("PRAGMA wal_checkpoint(PASSIVE)").fetchone()
                    self.left_little = copied == pages >= SHORT_LOG_PAGES
        except sqlite3.Error as error:
            log.warning("Checkpoints are left to the matching thread: %s", error)
