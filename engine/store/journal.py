"""The journal: every command with the records that it made, in batches chained by SHA-256."""

import hashlib
from bisect import bisect_left
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from typing import NamedTuple

import msgspec
from sqlite_utils import Database

from engine.protocol.base import Value
from engine.protocol.messages import AnyCommand, AnyRecord
from engine.protocol.refusals import Refusal
from engine.store.schema import StoreError

_THE_LAST = (-1,)
_GROUP_BYTES = 8 * 2**20


class Entry(Value, frozen=True):
    """An entry without a command is the exchange's own doing: its founding, or the passing of time.

    `results` are what the sender was answered: each a place among the events, or else a record.
    A `stopped` one marks a stop in good order.
    """

    time: int
    events: list[AnyRecord]
    user: str = ""
    request: str = ""
    command: AnyCommand | None = None
    secret_matched: bool = False
    refusal: Refusal | None = None
    results: tuple[int | AnyRecord, ...] = _THE_LAST
    stopped: bool = False

    def answered(self) -> tuple[AnyRecord, ...]:
        return tuple(self.events[each] if isinstance(each, int) else each for each in self.results)


def places(results: Sequence[AnyRecord], events: list[AnyRecord]) -> tuple[int | AnyRecord, ...]:
    """The results as an entry keeps them."""
    if len(results) == 1 and events and results[0] is events[-1]:
        return _THE_LAST
    found = {id(record): place for place, record in enumerate(events)}
    return tuple(found.get(id(record), record) for record in results)


class Batch(NamedTuple):
    """`text` is its entries as JSON."""

    number: int
    time: int
    text: bytes
    hash: str


_encoder = msgspec.json.Encoder()
_entries = msgspec.json.Decoder(list[Entry])
_unread_entries = msgspec.json.Decoder(list[msgspec.Raw])
# As bytes, since a damaged batch may not be text at all.
_BATCHES = (
    "SELECT batch, time, CAST(entries AS BLOB), CAST(hash AS BLOB) "
    "FROM journal WHERE batch > ? ORDER BY batch"
)


def chained(previous: str, text: bytes) -> str:
    digest = hashlib.sha256(previous.encode())
    digest.update(text)
    return digest.hexdigest()


def entries_of(batch: Batch) -> list[Entry]:
    """Of one whose hash has been checked."""
    try:
        entries = _entries.decode(batch.text)
    except msgspec.DecodeError as error:
        raise StoreError(f"this release cannot read batch {batch.number} of the journal: {error}") from error
    if not entries or entries[-1].time != batch.time:
        raise StoreError(f"the journal is damaged at batch {batch.number}")
    return entries


def in_groups(batches: Iterable[Batch]) -> Iterator[list[Batch]]:
    """Each is small enough to hold, and large enough to be worth a transaction."""
    group, size = [], 0
    for batch in batches:
        group.append(batch)
        size += len(batch.text)
        if size >= _GROUP_BYTES:
            yield group
            group, size = [], 0
    if group:
        yield group


class Journal:
    def __init__(self, db: Database) -> None:
        self._db = db
        last = db.execute("SELECT batch, hash FROM journal ORDER BY batch DESC LIMIT 1").fetchone()
        self.batch: int = last[0] if last else 0
        self.hash: str = last[1] if last else ""
        # A client that reconnects repeats many requests of one batch.
        self._opened: tuple[int, list[msgspec.Raw]] = 0, []

    @property
    def place(self) -> tuple[int, int]:
        return self.batch, _short(self.hash)

    def passes(self, place: tuple[int, int]) -> bool:
        """Whether whoever saw the journal at that place saw this one."""
        return not place[0] or _short(self.hash_of(place[0])) == place[1]

    def next_batch(self, entries: list[Entry]) -> Batch:
        text = _encoder.encode(entries)
        return Batch(self.batch + 1, entries[-1].time, text, chained(self.hash, text))

    def is_next(self, batch: Batch) -> bool:
        return (batch.number, batch.hash) == (self.batch + 1, chained(self.hash, batch.text))

    def append(self, batch: Batch) -> None:
        """Within the caller's transaction."""
        self._db.conn.execute("INSERT INTO journal VALUES (?, ?, CAST(? AS TEXT), ?)", batch)
        self.batch, self.hash = batch.number, batch.hash

    def batches(self, after: int = 0) -> Iterator[Batch]:
        """Raises StoreError at the first that is missing, or not as it was written."""
        previous = self.hash_of(after)
        for expected, (number, time, text, recorded) in enumerate(
            self._db.execute(_BATCHES, [after]), start=after + 1
        ):
            previous = chained(previous, text or b"")
            if (number, previous.encode()) != (expected, recorded):
                raise StoreError(f"the journal is damaged at batch {expected}")
            yield Batch(number, time, text, previous)

    def entries(self, after: int = 0) -> Iterator[Entry]:
        return chain.from_iterable(map(entries_of, self.batches(after)))

    def entry(self, batch: int, place: int) -> Entry:
        if self._opened[0] != batch:
            found = next(self.batches(batch - 1), None)
            if found is None:
                raise StoreError(f"the journal ends at batch {self.batch}, but once reached {batch}")
            self._opened = batch, _unread_entries.decode(found.text)
        return msgspec.json.decode(self._opened[1][place], type=Entry)

    def hash_of(self, batch: int) -> str:
        row = self._db.execute("SELECT hash FROM journal WHERE batch = ?", [batch]).fetchone()
        return str(row[0]) if row else ""

    def time_of(self, batch: int) -> int:
        row = self._db.execute("SELECT time FROM journal WHERE batch = ?", [batch]).fetchone()
        return int(row[0]) if row else 0

    def last_batch_before(self, time: int) -> int:
        return bisect_left(range(1, self.batch + 1), time, key=self.time_of)


def _short(digest: str) -> int:
    return int(digest[:8] or "0", 16)
