"""Copies of the state, from which recovery replays the journal.

The day's trades are most of a busy state and only grow, so a snapshot holds just those that are new since
the one that it `follows`. The first of a day follows none.
"""

import logging
from datetime import date
from typing import NamedTuple, cast

import msgspec
from sqlite_utils import Database

from engine.core.state import State
from engine.protocol.base import Value
from engine.protocol.messages import AnyRecord
from engine.protocol.trading import Trade
from engine.store.journal import Journal, chained
from engine.store.schema import StoreError

log = logging.getLogger(__name__)
DAYS_KEPT = 2


class _Trades(Value, frozen=True):
    follows: int
    trades: list[Trade]


class _Snapshot(_Trades, frozen=True):
    time: int
    counters: dict[str, int]
    records: list[AnyRecord]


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

    def write(self, state: State) -> None:
        """`state` must be exactly what the journal gives."""
        batch, last = self._journal.batch, self._last
        if batch == last.batch:
            return
        follows = last.batch if last.day == state.venue.day else 0
        trades = [t for t in state.trades.values() if t.number > last.last_trade or t.annulled]
        records = cast(list[AnyRecord], list(state.records(trades=False)))
        text = msgspec.json.encode(_Snapshot(follows, trades, state.time, dict(state.counters), records))
        with self._db.atomic():
            # Any after the last sound one are damaged.
            self._db.execute("DELETE FROM snapshots WHERE batch > ?", [last.batch])
            self._db.execute(
                "INSERT INTO snapshots VALUES (?, ?, ?, CAST(? AS TEXT))",
                [batch, follows, chained(self._journal.hash, text), text],
            )
            self._db.execute(
                "DELETE FROM snapshots WHERE batch < "
                "(SELECT batch FROM snapshots WHERE follows = 0 ORDER BY batch DESC LIMIT 1 OFFSET ?)",
                [DAYS_KEPT - 1],
            )
        self._last = _Mark.of(batch, state)

    def read(self) -> tuple[State, int]:
        """The newest sound one and its batch, or else an empty state and 0."""
        self._last, damaged = _Mark(), set[int]()
        for batch in reversed(self._batches()):
            if batch > self._journal.batch:
                raise StoreError(f"the journal ends at batch {self._journal.batch}, but once reached {batch}")
            if state := self._state_at(batch, damaged):
                self._last = _Mark.of(batch, state)
                return state, batch
            log.warning("The snapshot at batch %d is damaged; going back to an earlier point", batch)
        return State(), 0

    def first_damaged(self) -> int | None:
        return next((batch for batch in self._batches() if self._sound_text(batch) is None), None)

    def _batches(self) -> list[int]:
        return [batch for (batch,) in self._db.execute("SELECT batch FROM snapshots ORDER BY batch")]

    def _sound_text(self, batch: int) -> bytes | None:
        query = "SELECT CAST(state AS BLOB), CAST(hash AS BLOB) FROM snapshots WHERE batch = ?"
        text, recorded = self._db.execute(query, [batch]).fetchone() or (None, None)
        return text if text and chained(self._journal.hash_of(batch), text).encode() == recorded else None

    def _state_at(self, batch: int, damaged: set[int]) -> State | None:
        links: list[_Trades] = []
        while batch:
            text = None if batch in damaged else self._sound_text(batch)
            if text is None:
                damaged.update(link.follows for link in links)
                return None
            links.append(msgspec.json.decode(text, type=_Trades if links else _Snapshot))
            batch = links[-1].follows
        state, newest = State(), cast(_Snapshot, links[0])
        state.time = newest.time
        state.counters.update(newest.counters)
        for record in newest.records:
            state.apply(record)
        for trade in {t.number: t for link in reversed(links) for t in link.trades}.values():
            state.apply(trade)
        return state
