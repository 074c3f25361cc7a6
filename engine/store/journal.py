"""The journal: every command with the records that it made, in batches chained by SHA-256."""

import hashlib
import logging
from bisect import bisect_left
from collections.abc import Iterator
from itertools import chain

import msgspec
from sqlite_utils import Database

from engine.core.state import State
from engine.protocol.base import Value
from engine.protocol.directory import Record
from engine.protocol.messages import AnyCommand, AnyRecord
from engine.protocol.refusals import Refusal
from engine.store.schema import StoreError

log = logging.getLogger(__name__)
SNAPSHOTS_KEPT = 2


class Entry(Value, frozen=True):
    """An entry without a command is the exchange's own doing: its founding, or the passing of time."""

    time: int
    events: list[AnyRecord]
    user: str = ""
    request: str = ""
    command: AnyCommand | None = None
    secret_matched: bool = False
    refusal: Refusal | None = None


class Snapshot(Value, frozen=True):
    time: int
    counters: dict[str, int]
    records: list[AnyRecord]


_entries = msgspec.json.Decoder(list[Entry])


def _chained(previous: str, text: bytes) -> str:
    return hashlib.sha256(previous.encode() + text).hexdigest()


class Journal:
    def __init__(self, db: Database) -> None:
        self._db = db
        last = db.execute("SELECT batch, hash FROM journal ORDER BY batch DESC LIMIT 1").fetchone()
        self.batch: int = last[0] if last else 0
        self.hash: str = last[1] if last else ""

    def append(self, entries: list[Entry]) -> None:
        """Within the caller's transaction."""
        text = msgspec.json.encode(entries)
        self.batch, self.hash = self.batch + 1, _chained(self.hash, text)
        self._db.conn.execute(
            "INSERT INTO journal VALUES (?, ?, ?, ?)",
            (self.batch, entries[-1].time, text.decode(), self.hash),
        )

    def batches(self, after: int = 0) -> Iterator[list[Entry]]:
        """Raises StoreError at the first that is missing, or not as it was written."""
        previous = self._hash_of(after)
        # As bytes, since a damaged batch may not be text at all.
        query = (
            "SELECT batch, time, CAST(entries AS BLOB), CAST(hash AS BLOB) "
            "FROM journal WHERE batch > ? ORDER BY batch"
        )
        for expected, (batch, time, text, recorded) in enumerate(
            self._db.execute(query, [after]), start=after + 1
        ):
            previous = _chained(previous, text or b"")
            entries = _entries.decode(text) if (batch, previous.encode()) == (expected, recorded) else None
            if not entries or entries[-1].time != time:
                raise StoreError(f"the journal is damaged at batch {expected}")
            yield entries

    def entries(self, after: int = 0) -> Iterator[Entry]:
        return chain.from_iterable(self.batches(after))

    def time_of(self, batch: int) -> int:
        row = self._db.execute("SELECT time FROM journal WHERE batch = ?", [batch]).fetchone()
        return int(row[0]) if row else 0

    def last_batch_before(self, time: int) -> int:
        return bisect_left(range(1, self.batch + 1), time, key=self.time_of)

    def damaged_snapshots(self) -> list[int]:
        rows = self._db.execute(
            "SELECT batch, CAST(state AS BLOB), hash FROM snapshots ORDER BY batch"
        ).fetchall()
        return [batch for batch, text, recorded in rows if _chained(self._hash_of(batch), text) != recorded]

    def write_snapshot(self, state: State) -> None:
        """`state` must hold nothing that is not in the journal."""
        records: list[Record] = list(state.records())
        snapshot = Snapshot(state.time, dict(state.counters), records)  # type: ignore[arg-type]
        text = msgspec.json.encode(snapshot)
        snapshots = self._db.table("snapshots")
        with self._db.atomic():
            snapshots.insert(
                {"batch": self.batch, "state": text.decode(), "hash": _chained(self.hash, text)}, replace=True
            )
            snapshots.delete_where(
                "batch NOT IN (SELECT batch FROM snapshots ORDER BY batch DESC LIMIT ?)", [SNAPSHOTS_KEPT]
            )

    def recover(self) -> State:
        """The newest sound snapshot, with every record since applied to it."""
        state, start = State(), 0
        for batch, text, recorded in self._db.execute(
            "SELECT batch, CAST(state AS BLOB), hash FROM snapshots ORDER BY batch DESC"
        ).fetchall():
            if batch > self.batch:
                raise StoreError(f"the journal ends at batch {self.batch}, but once reached {batch}")
            if _chained(self._hash_of(batch), text) != recorded:
                log.warning("The snapshot at batch %d is damaged; going back to an earlier point", batch)
                continue
            snapshot = msgspec.json.decode(text, type=Snapshot)
            state.time, start = snapshot.time, batch
            state.counters.update(snapshot.counters)
            for record in snapshot.records:
                state.apply(record)
            break
        for entry in self.entries(after=start):
            state.time = entry.time
            for record in entry.events:
                state.apply(record)
        return state

    def _hash_of(self, batch: int) -> str:
        row = self._db.execute("SELECT hash FROM journal WHERE batch = ?", [batch]).fetchone()
        return str(row[0]) if row else ""
