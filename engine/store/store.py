"""The writer's side of the database. Whatever is staged goes to the journal in one transaction.

The registers follow from the journal, so they are filled a moment later, as a chore; so are snapshots.
"""

import sqlite3
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing
from itertools import islice
from pathlib import Path
from typing import Literal, NamedTuple

import msgspec

from engine.core.state import State
from engine.protocol.desk import Scan
from engine.protocol.directory import Record
from engine.protocol.trading import Order, Trade
from engine.store import past, registers
from engine.store.backlog import Backlog
from engine.store.journal import Batch, Entry, Journal, entries_of, in_groups
from engine.store.requests import Requests
from engine.store.schema import StoreError, open_for_writing
from engine.store.scribe import Chore, Scribe
from engine.store.snapshots import Snapshots

SecretKind = Literal["password", "code_word", "second_factor", "fix", "tethers"]
# A large book makes a large snapshot, and so has them less often.
SNAPSHOT_ENTRIES, ENTRIES_PER_RESTING_ORDER = 100_000, 10


class Credential(NamedTuple):
    user: str
    kind: SecretKind
    hash: str


class Attachments(NamedTuple):
    """What is committed with a batch but kept out of the journal, which auditors read."""

    credentials: list[Credential]
    scans: list[Scan]


class Store:
    def __init__(self, path: Path) -> None:
        self.path = path
        try:
            with ExitStack() as on_failure:
                self._db = on_failure.enter_context(closing(open_for_writing(path)))
                self.journal = Journal(self._db)
                self.scribe = Scribe(self._db.conn, path)
                on_failure.pop_all()
        except sqlite3.Error as error:
            raise StoreError(f"cannot open {path}: {error}") from error
        self._snapshots = Snapshots(self._db, self.journal)
        # If set, it must make each batch durable elsewhere, or raise, before the batch is kept here.
        self.share: Callable[[Batch, Attachments], None] | None = None
        self._since_snapshot = 0
        self._forget()

    def _forget(self) -> None:
        self._entries: list[Entry] = []
        self._attached = Attachments([], [])
        self.backlog = Backlog()
        self._requests = Requests(self._db.conn, self.scribe, self.journal)
        self._snapshot_steps: Iterator[None] | None = None

    @property
    def registered(self) -> int:
        """The last batch that the registers hold whole."""
        return (self.backlog.first or self.journal.batch + 1) - 1

    def recover(self) -> State:
        """The newest sound snapshot, with every record since applied to it. What was staged is dropped."""
        with self.scribe.reading:
            self._forget()
            state, start = self._snapshots.read()
            self._since_snapshot = 0
            for batch in self.journal.batches(after=start):
                entries = entries_of(batch)
                self._since_snapshot += len(entries)
                _apply(entries, state)
        self.complete_registers()
        return state

    def complete_registers(self) -> None:
        """From the journal, after an engine that ended before it had filled them."""
        with self.scribe.writing:
            done = registers.registered(self._db)
            if done > self.journal.batch:
                raise StoreError(f"the journal ends at batch {self.journal.batch}, but once reached {done}")
            for group in in_groups(self.journal.batches(after=done)):
                with self._db.atomic():
                    registers.write(self._db, [(batch.number, entries_of(batch)) for batch in group])

    def was_stopped_in_order(self) -> bool:
        with self.scribe.reading:
            return self.journal.entry(self.journal.batch, -1).stopped

    def passes(self, place: tuple[int, int]) -> bool:
        with self.scribe.reading:
            return self.journal.passes(place)

    def stage(self, entry: Entry, credential: Credential | None = None, scan: Scan | None = None) -> None:
        self._entries.append(entry)
        self._requests.add(entry)
        if credential:
            self._attached.credentials.append(credential)
        if scan:
            self._attached.scans.append(scan)

    def commit(self, fill_registers: bool = True) -> list[Record]:
        """Returns the records that are now durable."""
        entries, attached = self._entries, self._attached
        if entries:
            batch = self.journal.next_batch(entries)
            if self.share:
                self.share(batch, attached)
            self._keep(batch, entries, attached)
            self._entries, self._attached = [], Attachments([], [])
        if fill_registers:
            self.fill_registers()
        return [record for entry in entries for record in entry.events]

    def fill_registers(self) -> None:
        """With all that has been committed."""
        self.scribe.take_back()
        while self.backlog:
            self.scribe.do(self.chore(fill=True))

    def chore(self, fill: bool = False, snapshot_parts: int = 0) -> Chore:
        """The next step through the backlog, and parts of the snapshot that is begun. Nothing may be lent."""
        filling = self.backlog.next_step() if fill else None
        parts, written = islice(self._snapshot_steps or (), snapshot_parts), list[None]()

        def write() -> None:
            if filling:
                filling.write(self._db.conn)
            written.extend(parts)

        def then() -> None:
            if filling:
                self._requests.note_registered(self.backlog.remove(filling))
            if len(written) < snapshot_parts:
                self._snapshot_steps = None

        return Chore(write, then)

    def copy(self, batch: Batch, attached: Attachments, state: State) -> None:
        """Keep a batch that another engine made, and bring the state up to it."""
        if not self.journal.is_next(batch):
            raise StoreError(f"the shared journal is damaged at batch {batch.number}")
        entries, day = entries_of(batch), state.venue.day
        self._keep(batch, entries, attached)
        _apply(entries, state)
        if state.venue.day != day:
            self.snapshot(state)
        self.tend_snapshot(state)

    def snapshot(self, state: State) -> None:
        """All at once. Nothing may be staged."""
        self.fill_registers()
        self.begin_snapshot(state)
        self.finish_snapshot()

    def begin_snapshot(self, state: State) -> None:
        """In place of any that is unfinished. Nothing may be staged."""
        with self.scribe.reading:
            self._since_snapshot, self._snapshot_steps = 0, self._snapshots.begin(state)

    def finish_snapshot(self) -> None:
        self.scribe.take_back()
        if self._snapshot_steps:
            self.scribe.do(self.chore(snapshot_parts=sys.maxsize))

    def begin_snapshot_if_due(self, state: State) -> None:
        due = max(SNAPSHOT_ENTRIES, ENTRIES_PER_RESTING_ORDER * len(state.orders))
        if self._since_snapshot >= due and not self.has_snapshot_to_write:
            self.begin_snapshot(state)

    @property
    def has_snapshot_to_write(self) -> bool:
        return self._snapshot_steps is not None

    def tend_snapshot(self, state: State) -> None:
        """Begin one if it is due, and write a part of the one that is begun. Nothing may be staged."""
        self.scribe.take_back()
        self.begin_snapshot_if_due(state)
        if self._snapshot_steps:
            self.scribe.do(self.chore(snapshot_parts=1))

    def entry_for(self, user: str, request: str) -> Entry | None:
        """The one that ran this request, if any has."""
        return self._requests.find(user, request)

    def secret_hash(self, user: str, kind: SecretKind) -> str | None:
        for staged in reversed(self._attached.credentials):
            if (staged.user, staged.kind) == (user, kind):
                return staged.hash
        return self._one("SELECT hash FROM credentials WHERE user = ? AND kind = ?", user, kind)

    def trade(self, number: int) -> Trade | None:
        text = self._one("SELECT record FROM trades WHERE number = ?", number)
        return msgspec.json.decode(text, type=Trade) if text else None

    def order_with_trades(self, number: int) -> tuple[Order, list[Trade]] | None:
        text = self._one("SELECT record FROM orders WHERE number = ?", number)
        order = msgspec.json.decode(text, type=Order) if text else None
        with self.scribe.reading:
            return (order, past.trades_of(self._db, order)) if order else None

    def has_scan(self, digest: str) -> bool:
        staged = any(scan.digest == digest for scan in self._attached.scans)
        return staged or self._one("SELECT digest FROM scans WHERE digest = ?", digest) is not None

    def attachments(self) -> Iterator[Attachments]:
        """All that have been committed, in parts small enough to hold."""
        with self.scribe.reading:
            yield Attachments([Credential(*row) for row in self._db.execute("SELECT * FROM credentials")], [])
            for row in self._db.execute("SELECT * FROM scans"):
                yield Attachments([], [Scan(*row)])

    def attach(self, attached: Attachments) -> None:
        """Keep some that come with no batch."""
        with self.scribe.writing, self._db.conn:
            self._attach(attached)

    def close(self) -> None:
        self.scribe.close()
        self._db.close()

    def _keep(self, batch: Batch, entries: list[Entry], attached: Attachments) -> None:
        with self.scribe.writing, self._db.conn:
            self.journal.append(batch)
            self._attach(attached)
        self.backlog.add(batch.number, entries)
        self._since_snapshot += len(entries)

    def _attach(self, attached: Attachments) -> None:
        for credential in attached.credentials:
            self._db.conn.execute("INSERT OR REPLACE INTO credentials VALUES (?, ?, ?)", credential)
        for scan in attached.scans:
            row = scan.digest, scan.extension, scan.content
            self._db.conn.execute("INSERT OR IGNORE INTO scans VALUES (?, ?, ?)", row)

    def _one(self, query: str, *values: object) -> str | None:
        with self.scribe.reading:
            row = self._db.execute(query, values).fetchone()
        return str(row[0]) if row else None


def _apply(entries: list[Entry], state: State) -> None:
    for entry in entries:
        state.time = entry.time
        for record in entry.events:
            state.apply(record)
