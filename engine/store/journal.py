"""The journal: every command with the records that it made, in batches chained by SHA-256."""

import hashlib
import logging
from collections.abc import Iterator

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


def _chained(previous: str, text: str) -> str:
    return hashlib.sha256((previous + text).encode()).hexdigest()


class Journal:
    def __init__(self, db: Database) -> None:
        self._db = db
        last = db.execute("SELECT batch, hash FROM journal ORDER BY batch DESC LIMIT 1").fetchone()
        self._batch: int = last[0] if last else 0
        self._hash: str = last[1] if last else ""

    def append(self, entries: list[Entry]) -> None:
        """Within the caller's transaction."""
        text = msgspec.json.encode(entries).decode()
        self._batch, self._hash = self._batch + 1, _chained(self._hash, text)
        self._db.conn.execute("INSERT INTO journal VALUES (?, ?, ?)", (self._batch, text, self._hash))

    def entries(self, after: int = 0) -> Iterator[Entry]:
        """Raises StoreError at the first batch that is not as it was written."""
        previous = self._hash_of(after)
        for batch, text, recorded in self._db.execute(
            "SELECT batch, entries, hash FROM journal WHERE batch > ? ORDER BY batch", [after]
        ):
            previous = _chained(previous, text)
            if previous != recorded:
                raise StoreError(f"the journal is damaged at batch {batch}")
            yield from _entries.decode(text)

    def write_snapshot(self, state: State) -> None:
        """`state` must hold nothing that is not in the journal."""
        records: list[Record] = list(state.records())
        snapshot = Snapshot(state.time, dict(state.counters), records)  # type: ignore[arg-type]
        text = msgspec.json.encode(snapshot).decode()
        snapshots = self._db.table("snapshots")
        with self._db.atomic():
            snapshots.insert(
                {"batch": self._batch, "state": text, "hash": _chained(self._hash, text)}, replace=True
            )
            snapshots.delete_where(
                "batch NOT IN (SELECT batch FROM snapshots ORDER BY batch DESC LIMIT ?)", [SNAPSHOTS_KEPT]
            )

    def recover(self) -> State:
        """The newest sound snapshot, with every record since applied to it."""
        state, start = State(), 0
        for batch, text, recorded in self._db.execute(
            "SELECT * FROM snapshots ORDER BY batch DESC"
        ).fetchall():
            if batch > self._batch:
                raise StoreError(f"the journal ends at batch {self._batch}, but once reached {batch}")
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
