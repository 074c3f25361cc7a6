"""One session's numbers and sent messages, in a SQLite file of its own."""

import sqlite3
from contextlib import ExitStack, closing, suppress
from datetime import date
from enum import IntEnum
from pathlib import Path
from string import ascii_uppercase, digits

from engine.fix.wire.codec import ENCODING
from engine.fix.wire.logon import Logon
from engine.protocol.clock import start_of, to_moscow

FORMAT = 1
# A turn changes a row or two in each of six tables, and small pages make that little to write.
PAGE_BYTES = 1024
# SQLite begins its log again after 1,000 pages, each with a header of 24 bytes.
_LOG_BYTES = 1000 * (PAGE_BYTES + 24)
_APPLICATION = int.from_bytes(b"BFIX")
_PLAIN = frozenset(f"{ascii_uppercase}{digits}-_".encode())
_SCHEMA = f"""
BEGIN;
CREATE TABLE wire_state (
    day INTEGER, incoming INTEGER, outgoing INTEGER, last_unkept INTEGER, standard_values INTEGER
);
INSERT INTO wire_state VALUES (1, 1, 1, 0, 0);
CREATE TABLE wire_sent (number INTEGER PRIMARY KEY, kind TEXT, fate INTEGER, frame BLOB);
CREATE INDEX wire_unwritten ON wire_sent (number) WHERE fate = 1;
PRAGMA application_id = {_APPLICATION};
PRAGMA user_version = {FORMAT};
COMMIT;
"""


class Unusable(Exception):
    pass


class Fate(IntEnum):
    WRITTEN = 0
    # It was numbered when the broker had gone, and has not been asked for since.
    UNWRITTEN = 1
    NOT_FOR_RESEND = 2


class Store:
    """`incoming` and `outgoing` are the next numbers. Nothing is durable until `commit`.

    `last_unkept` is the number of the latest application message that was not kept, as market data is not.
    The session's day begins `new_day` microseconds after midnight in Moscow.
    """

    def __init__(self, folder: Path, user: str, service: str, new_day: int = 0) -> None:
        self.path, self._new_day = folder / file_name(user, service), new_day
        try:
            with ExitStack() as on_failure:
                self.path.touch(0o600)
                self.database = sqlite3.connect(self.path, timeout=0)
                on_failure.callback(self.database.close)
                self._saved = self._open()
                on_failure.pop_all()
        except (sqlite3.Error, OSError) as error:
            raise Unusable(f"{self.path} cannot be opened: {error}") from error
        self._kept: list[tuple[int, str, int, bytes]] = []
        self.roll_back()

    def _open(self) -> tuple[int, ...]:
        run = self.database.execute
        # No second connection, even a reader: SQLite before 3.51.3 can corrupt a file that has two.
        run("PRAGMA locking_mode = EXCLUSIVE")
        (version,) = run("PRAGMA user_version").fetchone()
        is_new = not run("SELECT 1 FROM sqlite_master").fetchall()
        if not is_new and run("PRAGMA application_id").fetchone() != (_APPLICATION,):
            raise Unusable(f"{self.path} is not a FIX session's file")
        if version > FORMAT:
            raise Unusable(f"{self.path} has format {version}, and this release reads up to {FORMAT}")
        run(f"PRAGMA page_size = {PAGE_BYTES}")
        run("PRAGMA journal_mode = WAL")
        run("PRAGMA synchronous = FULL")
        run(f"PRAGMA journal_size_limit = {8 * 2**20}")
        if is_new:
            self.database.executescript(_SCHEMA)
        state: tuple[int, ...] | None = run("SELECT * FROM wire_state").fetchone()
        if not state:
            raise Unusable(f"{self.path} has lost its sequence numbers")
        self._lay_out_log()
        return state

    def _lay_out_log(self) -> None:
        """To sync a file that has grown takes several times as long. Recovery stops at a frame of zeros."""
        with suppress(OSError), self.path.with_name(f"{self.path.name}-wal").open("ab") as log:
            log.write(bytes(max(0, _LOG_BYTES - log.tell())))

    @property
    def began(self) -> int:
        return start_of(self.day) + self._new_day

    def day_at(self, now: int) -> date:
        return to_moscow(now - self._new_day).date()

    def is_of_another_day(self, now: int) -> bool:
        """A clock set back over midnight does not bring yesterday again."""
        return (self.day - self.day_at(now)).days not in (0, 1)

    def expects(self, logon: Logon, now: int) -> int:
        return 1 if logon.reset or self.is_of_another_day(now) else self.incoming

    def keep(self, number: int, kind: str, fate: Fate, frame: bytes) -> None:
        self._kept.append((number, kind, int(fate), frame))

    def resend(self, first: int, last: int) -> list[tuple[int, bytes]]:
        """The frames that may be resent. They count as written from now on."""
        span = "number BETWEEN ? AND ?"
        if self._run(f"SELECT 1 FROM wire_sent WHERE fate = 1 AND {span}", first, last).fetchall():
            self._run(f"UPDATE wire_sent SET fate = 0 WHERE fate = 1 AND {span}", first, last)
        return self._run(
            f"SELECT number, frame FROM wire_sent WHERE fate = 0 AND {span}", first, last
        ).fetchall()

    def nth_from(self, first: int, place: int) -> int:
        """The number of that one among the frames that may be resent, or 0 if there are fewer."""
        query = (
            "SELECT number FROM wire_sent WHERE number >= ? AND fate != 2 ORDER BY number LIMIT 1 OFFSET ?"
        )
        row = self._run(query, first, place - 1).fetchone()
        return int(row[0]) if row else 0

    def find(self, number: int) -> tuple[str, Fate, bytes] | None:
        row = self._run("SELECT kind, fate, frame FROM wire_sent WHERE number = ?", number).fetchone()
        return (row[0], Fate(row[1]), row[2]) if row else None

    def has_later(self, number: int, kind: str) -> bool:
        query = "SELECT 1 FROM wire_sent WHERE number > ? AND kind = ? LIMIT 1"
        return bool(self._run(query, number, kind).fetchall())

    def forget(self, number: int) -> None:
        self._run("DELETE FROM wire_sent WHERE number = ?", number)

    def start_again(self, day: date) -> list[tuple[str, bytes]]:
        """Both numbers go back to 1 and every message is dropped. Gives those that were never written."""
        unwritten = self._run("SELECT kind, frame FROM wire_sent WHERE fate = 1 ORDER BY number").fetchall()
        self._run("DELETE FROM wire_sent")
        self.day, self.incoming, self.outgoing, self.last_unkept = day, 1, 1, 0
        return unwritten

    def commit(self) -> None:
        self._write_kept()
        state = (
            self.day.toordinal(),
            self.incoming,
            self.outgoing,
            self.last_unkept,
            int(self.standard_values),
        )
        if state != self._saved:
            self.database.execute(
                "REPLACE INTO wire_state (rowid, day, incoming, outgoing, last_unkept, standard_values)"
                " VALUES (1, ?, ?, ?, ?, ?)",
                state,
            )
        self.database.commit()
        self._saved = state

    def roll_back(self) -> None:
        self._kept.clear()
        self.database.rollback()
        day, self.incoming, self.outgoing, self.last_unkept, standard_values = self._saved
        self.day, self.standard_values = date.fromordinal(day), bool(standard_values)

    def close(self) -> None:
        self.database.close()

    def _run(self, query: str, *values: object) -> sqlite3.Cursor:
        self._write_kept()
        return self.database.execute(query, values)

    def _write_kept(self) -> None:
        if self._kept:
            self.database.executemany("INSERT INTO wire_sent VALUES (?, ?, ?, ?)", self._kept)
            self._kept.clear()


def is_too_low(folder: Path, user: str, service: str, logon: Logon, now: int, new_day: int = 0) -> bool:
    """Whether the Logon will be refused for its number. It changes nothing, and makes no file."""
    if logon.reset:
        return logon.number != 1
    if not (folder / file_name(user, service)).exists():
        return logon.number < 1
    with closing(Store(folder, user, service, new_day)) as store:
        return logon.number < store.expects(logon, now)


def file_name(user: str, service: str) -> str:
    """No code can lead out of the folder, or share a file with another where case is ignored."""
    plain = "".join(chr(byte) if byte in _PLAIN else f"%{byte:02x}" for byte in user.encode(ENCODING))
    return f"session{service.lower()}.{plain}.db"
