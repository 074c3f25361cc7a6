"""Checks that the journal is as it was written, and that the registers are what it gives."""

import sqlite3
import tempfile
from contextlib import closing
from itertools import islice, zip_longest
from pathlib import Path
from typing import NamedTuple

from sqlite_utils import Database

from engine.store import registers
from engine.store.journal import Journal
from engine.store.schema import StoreError, open_checked, open_for_writing

BATCHES_AT_ONCE = 2_000


class Verified(NamedTuple):
    batches: int
    rows: int
    hash: str


def verify(path: Path) -> Verified:
    """Raises StoreError naming the first bad record. An engine may be running meanwhile."""
    try:
        with closing(open_checked(path)) as db, tempfile.TemporaryDirectory() as folder:
            # Bytes, so that a row which is no longer text can still be named.
            with closing(open_for_writing(Path(folder) / "rebuilt.db")) as rebuilt:
                journal = Journal(db)
                _rebuild(journal, rebuilt)
                for batch in journal.damaged_snapshots():
                    raise StoreError(
                        f"the snapshot at batch {batch} is damaged, or the journal has lost its end"
                    )
                db.conn.text_factory = rebuilt.conn.text_factory = bytes
                rows = sum(
                    _compare(db, rebuilt, table, width) for table, width in registers.KEY_WIDTHS.items()
                )
            return Verified(journal.batch, rows, journal.hash)
    except sqlite3.Error as error:
        raise StoreError(f"cannot read {path}: {error}") from error


def _rebuild(journal: Journal, rebuilt: Database) -> None:
    rebuilt.execute("PRAGMA synchronous = OFF")
    batches, more = journal.batches(), True
    while more:
        with rebuilt.atomic():
            more = False
            for entries in islice(batches, BATCHES_AT_ONCE):
                more = True
                registers.write(rebuilt, entries)


def _compare(db: Database, rebuilt: Database, table: str, width: int) -> int:
    query = f"SELECT * FROM {table} ORDER BY {', '.join(str(n + 1) for n in range(width))}"
    kept, derived, count = db.execute(query), rebuilt.execute(query), 0
    names = [column[0] for column in derived.description]
    for count, (row, right) in enumerate(zip_longest(kept, derived), start=1):  # noqa: B007
        if row == right:
            continue
        if row and right and row[:width] == right[:width]:
            name, has, should = next(
                each for each in zip(names, row, right, strict=False) if each[1] != each[2]
            )
            raise StoreError(
                f"{table} {_shown(*row[:width])}: {name} is "
                f"{_shown(has)}, but the journal gives {_shown(should)}"
            )
        where = " AND ".join(f'CAST("{name}" AS TEXT) = ?' for name in names[:width])
        known = (
            row
            and rebuilt.execute(
                f"SELECT 1 FROM {table} WHERE {where}", [_shown(cell) for cell in row[:width]]
            ).fetchone()
        )
        if row and not known:
            raise StoreError(f"{table} {_shown(*row[:width])} is not in the journal")
        raise StoreError(f"{table} {_shown(*right[:width])} is in the journal, but missing from the register")
    return count


def _shown(*cells: object) -> str:
    return " ".join(cell.decode(errors="replace") if isinstance(cell, bytes) else str(cell) for cell in cells)
