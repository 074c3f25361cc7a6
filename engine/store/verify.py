"""Checks that the journal is as it was written, and that the registers are what it gives."""

import sqlite3
import tempfile
from collections import deque
from collections.abc import Iterator
from contextlib import closing, contextmanager
from itertools import zip_longest
from pathlib import Path
from typing import NamedTuple

from sqlite_utils import Database

from engine.store import registers
from engine.store.journal import Journal, entries_of, in_groups
from engine.store.schema import StoreError, lines_beyond, open_as_it_is, open_for_writing
from engine.store.snapshots import Snapshots


class Verified(NamedTuple):
    batches: int
    time: int
    hash: str
    rows: int = 0

    @classmethod
    def of(cls, journal: Journal, rows: int = 0) -> "Verified":
        return cls(journal.batch, journal.time_of(journal.batch), journal.hash, rows)


def verify(path: Path) -> Verified:
    """Raises StoreError naming the first bad record. An engine may be running meanwhile."""
    with (
        _reading(path) as db,
        tempfile.TemporaryDirectory() as folder,
        closing(open_for_writing(Path(folder) / "rebuilt.db")) as rebuilt,
    ):
        journal = Journal(db)
        rebuilt.execute("PRAGMA synchronous = OFF")
        _rebuild(journal, rebuilt, whole := registers.registered(db))
        if (lines := lines_beyond(db)) and (begun := next(journal.batches(whole), None)):
            with rebuilt.atomic():
                registers.prepare_part(begun.number, entries_of(begun), 0, lines).write(rebuilt.conn)
        if batch := Snapshots(db, journal).first_damaged():
            raise StoreError(f"the snapshot at batch {batch} is damaged, or the journal has lost its end")
        if whole > journal.batch:
            raise StoreError(f"the journal ends at batch {journal.batch}, but once reached further")
        # Bytes, so that a row which is no longer text can still be named.
        db.conn.text_factory = rebuilt.conn.text_factory = bytes
        rows = sum(_compare(db, rebuilt, table, width) for table, width in registers.KEY_WIDTHS.items())
        return Verified.of(journal, rows)


def verify_chain(path: Path) -> Verified:
    """The journal alone, which is quick. All the rest can be rebuilt from it."""
    with _reading(path) as db:
        journal = Journal(db)
        deque(journal.batches(), maxlen=0)
        return Verified.of(journal)


def rebuild(path: Path, target: Path) -> Verified:
    """A new store from the journal, the credentials and the scans of one whose other tables are damaged."""
    with _reading(path) as db, closing(open_for_writing(target)) as rebuilt:
        journal = Journal(db)
        _rebuild(journal, rebuilt, journal.batch, Journal(rebuilt))
        with rebuilt.atomic():
            for table in ("credentials", "scans"):
                rebuilt.conn.executemany(
                    f"INSERT INTO {table} VALUES (?, ?, ?)", db.execute(f"SELECT * FROM {table}")
                )
        return Verified.of(journal)


@contextmanager
def _reading(path: Path) -> Iterator[Database]:
    try:
        with closing(open_as_it_is(path)) as db:
            if not Journal(db).batch:
                raise StoreError(f"{path} has no journal")
            yield db
    except sqlite3.Error as error:
        raise StoreError(f"cannot read {path}: {error}") from error


def _rebuild(journal: Journal, rebuilt: Database, until: int, copy: Journal | None = None) -> None:
    """The whole journal is checked, and the registers are made as far as that batch."""
    for group in in_groups(journal.batches()):
        read = [(batch.number, entries_of(batch)) for batch in group]
        with rebuilt.atomic():
            if wanted := [each for each in read if each[0] <= until]:
                registers.write(rebuilt, wanted)
            if copy:
                for batch in group:
                    copy.append(batch)


def _compare(db: Database, rebuilt: Database, table: str, width: int) -> int:
    query = f"SELECT * FROM {table} ORDER BY {', '.join(str(n + 1) for n in range(width))}"
    # An unfinished cursor keeps its file open, and Windows cannot delete an open file.
    with closing(db.execute(query)) as kept, closing(rebuilt.execute(query)) as derived:
        return _compare_rows(kept, derived, rebuilt, table, width)


def _compare_rows(
    kept: sqlite3.Cursor, derived: sqlite3.Cursor, rebuilt: Database, table: str, width: int
) -> int:
    names, count = [column[0] for column in derived.description], 0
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
