"""Copies of the state, from which recovery replays the journal.

One is written in small parts, so that trading goes on between them, and counts once its head, part 0, is
there. The day's trades are most of a busy state and only grow, so it holds just those that are new since the
snapshot that it `follows`. The first of a day follows none.
"""

import logging
import math
from collections.abc import Iterator
from contextlib import suppress
from datetime import date
from itertools import chain
from typing import Any, NamedTuple, TypeVar

import msgspec
from sqlite_utils import Database

from engine.core.state import State
from engine.protocol.base import Value
from engine.protocol.directory import Record
from engine.protocol.messages import AnyRecord
from engine.protocol.trading import Trade
from engine.store.journal import Journal, chained, entries_of
from engine.store.schema import StoreError

R = TypeVar("R", bound=Record)
log = logging.getLogger(__name__)
DAYS_KEPT, RECORDS_IN_A_PART = 2, 300
_records = msgspec.json.Decoder(list[AnyRecord])


class _Damaged(Exception):
    pass


class _Head(Value, frozen=True):
    """The parts with trades come first."""

    follows: int
    trade_parts: int
    parts: int
    time: int
    counters: dict[str, int]


class _Mark(NamedTuple):
    batch: int = 0
    day: date | None = None
    last_trade: int = 0

    @classmethod
    def of(cls, batch: int, state: State) -> "_Mark":
        return cls(batch, state.venue.day, state.next_number(Trade) - 1)


class Snapshots:
    def __init__(self, db: Database, journal: Journal) -> None:
        self._db, self._journal = db, journal
        self._last = _Mark()

    def begin(self, state: State) -> Iterator[None]:
        """Of the state as it is now, which must be what the journal gives. Each step writes one part."""
        mark, last = _Mark.of(self._journal.batch, state), self._last
        if mark.batch == last.batch:
            return iter(())
        trades = _in_parts([t for t in state.trades.values() if t.number > last.last_trade or t.annulled])
        parts = trades + _in_parts(list(state.records(trades=False)))
        follows = last.batch if last.day == mark.day else 0
        return self._write(
            mark, _Head(follows, len(trades), len(parts), state.time, dict(state.counters)), parts
        )

    def read(self, until: float = math.inf) -> tuple[State, int]:
        """The newest sound one that is not after that batch, and its own; or else an empty state and 0."""
        self._last = _Mark()
        for batch in reversed([batch for batch in self._batches() if batch <= until]):
            if batch > self._journal.batch:
                raise StoreError(f"the journal ends at batch {self._journal.batch}, but once reached {batch}")
            try:
                state = self._state_at(batch)
            except _Damaged:
                log.warning("The snapshot at batch %d is damaged; going back to an earlier point", batch)
            else:
                self._last = _Mark.of(batch, state)
                return state, batch
        return State(), 0

    def newest(self, kind: type[R]) -> list[R]:
        """Every record of a kind that never leaves the state, without the cost of folding all the others."""
        mark = f'"{kind.__struct_config__.tag_field}":"{kind.__struct_config__.tag}"'.encode()
        start, found = 0, list[AnyRecord]()
        for batch in reversed(self._batches()):
            with suppress(_Damaged):
                head = self._head(batch)
                texts = (self._text(batch, part) for part in range(head.trade_parts + 1, head.parts + 1))
                start, found = (
                    batch,
                    [each for text in texts if mark in text for each in _records.decode(text)],
                )
                break
        later = (entries_of(batch) for batch in self._journal.batches(start) if mark in batch.text)
        found += (record for entry in chain.from_iterable(later) for record in entry.events)
        return list({record.key: record for record in found if isinstance(record, kind)}.values())

    def first_damaged(self) -> int | None:
        for batch in self._batches():
            try:
                for part in range(1, self._head(batch).parts + 1):
                    self._text(batch, part)
            except _Damaged:
                return batch
        return None

    def _write(self, mark: _Mark, head: _Head, parts: list[list[Any]]) -> Iterator[None]:
        # Any after the last sound one are damaged or unfinished.
        self._db.conn.execute("DELETE FROM snapshots WHERE batch > ?", [self._last.batch])
        for part, content in (*enumerate(parts, start=1), (0, head)):
            yield
            text = msgspec.json.encode(content)
            row = mark.batch, part, head.follows, self._hash(mark.batch, part, text), text
            self._db.conn.execute("INSERT INTO snapshots VALUES (?, ?, ?, ?, CAST(? AS TEXT))", row)
        self._last = mark
        if not head.follows:
            firsts = "SELECT batch FROM snapshots WHERE part = 0 AND follows = 0 ORDER BY batch DESC"
            self._db.conn.execute(
                f"DELETE FROM snapshots WHERE batch < ({firsts} LIMIT 1 OFFSET ?)", [DAYS_KEPT - 1]
            )

    def _state_at(self, batch: int) -> State:
        head = link = self._head(batch)
        texts = [self._text(batch, part) for part in range(head.trade_parts + 1, head.parts + 1)]
        places: list[tuple[int, int]] = []
        while True:
            places[:0] = ((batch, part) for part in range(1, link.trade_parts + 1))
            if not (batch := link.follows):
                break
            link = self._head(batch)
        trades = {trade.key: trade for place in places for trade in _records.decode(self._text(*place))}
        state = State()
        state.time = head.time
        for record in chain(*map(_records.decode, texts), trades.values()):
            state.apply(record)
        state.counters.update(head.counters)
        return state

    def _batches(self) -> list[int]:
        return [
            batch
            for (batch,) in self._db.execute("SELECT batch FROM snapshots WHERE part = 0 ORDER BY batch")
        ]

    def _head(self, batch: int) -> _Head:
        return msgspec.json.decode(self._text(batch, 0), type=_Head)

    def _text(self, batch: int, part: int) -> bytes:
        query = "SELECT CAST(state AS BLOB), CAST(hash AS BLOB) FROM snapshots WHERE batch = ? AND part = ?"
        text, recorded = self._db.execute(query, [batch, part]).fetchone() or (None, None)
        if not text or self._hash(batch, part, text).encode() != recorded:
            raise _Damaged
        return bytes(text)

    def _hash(self, batch: int, part: int, text: bytes) -> str:
        return chained(f"{self._journal.hash_of(batch)}/{part}", text)


def _in_parts(records: list[Any]) -> list[list[Any]]:
    return [records[start : start + RECORDS_IN_A_PART] for start in range(0, len(records), RECORDS_IN_A_PART)]
