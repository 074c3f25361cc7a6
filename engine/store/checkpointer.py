"""When the writer copies SQLite's log into the database: often, so that each pause is short."""

import sqlite3

# Python cannot ask for the log's length, so the rows written since the last checkpoint stand for it.
USUAL_ROWS, FEW_ROWS = 2000, 1000
# A few rows can be large. At this length SQLite checkpoints within the writer's commit.
LONG_LOG_PAGES = 10_000


class Checkpointer:
    def __init__(self, writer: sqlite3.Connection) -> None:
        self._writer, self._counted_from = writer, writer.total_changes
        writer.execute(f"PRAGMA wal_autocheckpoint = {LONG_LOG_PAGES}")

    def run_after(self, rows: int) -> bool:
        """Outside a transaction. Returns whether that many had been written."""
        writer = self._writer
        if writer.total_changes - self._counted_from < rows:
            return False
        _, pages, copied = writer.execute("PRAGMA wal_checkpoint(PASSIVE)").fetchall()[0]
        # While a reader holds the log back, each try sorts all of it in vain, so they are made rarer.
        self._counted_from = writer.total_changes + (pages - copied) // 4
        writer.execute(f"PRAGMA wal_autocheckpoint = {LONG_LOG_PAGES if copied == pages else 0}")
        return True
