"""The writer's side of the database. Whatever is staged goes to the journal in one transaction.

The registers follow from the journal, so they can be filled a moment later, many batches at once.
"""

import sqlite3
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import Literal, NamedTuple

import msgspec

from engine.core.state import State
from engine.protocol.desk import Scan
from engine.protocol.directory import Record
from engine.protocol.trading import Order, Trade
from engine.store import past, registers
from engine.store.checkpointer import FEW_ROWS, USUAL_ROWS, Checkpointer
from engine.store.journal import Batch, Entry, Journal, entries_of, in_groups
from engine.store.schema import StoreError, open_for_writing
from engine.store.snapshots import Snapshots

SecretKind = Literal["password", "code_word", "second_factor", "fix", "tethers"]
# A large book makes a large snapshot, and so has them less often.
SNAPSHOT_ENTRIES, ENTRIES_PER_RESTING_ORDER = 100_000, 10
_LAST_ID = "\U0010ffff" * 65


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
        with self._guarded("open"), ExitStack() as on_failure:
            self._db = on_failure.enter_context(closing(open_for_writing(path)))
            self.journal = Journal(self._db)
            self._checkpointer = Checkpointer(self._db.conn)
            on_failure.pop_all()
        self._snapshots = Snapshots(self._db, self.journal)
        # If set, it must make each batch durable elsewhere, or raise, before the batch is kept here.
        self.share: Callable[[Batch, Attachments], None] | None = None
        self._since_snapshot = 0
        self._forget()

    def _forget(self) -> None:
        self._entries: list[Entry] = []
        self._attached = Attachments([], [])
        self._unregistered: list[tuple[int, list[Entry]]] = []
        self.unregistered_entries = 0
        self._snapshot_steps: Iterator[None] | None = None
        # Those that are not yet in the registers; and for each user, a span of ids that none there has.
        self._requests: dict[tuple[str, str], Entry] = {}
        self._unused_ids: dict[str, tuple[str, str]] = {}

    def recover(self) -> State:
        """The newest sound snapshot, with every record since applied to it. What was staged is dropped."""
        self._forget()
        with self._guarded("read"):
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
        with self._guarded("write"):
            done = registers.registered(self._db)
            if done > self.journal.batch:
                raise StoreError(f"the journal ends at batch {self.journal.batch}, but once reached {done}")
            for group in in_groups(self.journal.batches(after=done)):
                with self._db.atomic():
                    registers.write(self._db, [(batch.number, entries_of(batch)) for batch in group])

    def was_stopped_in_order(self) -> bool:
        with self._guarded("read"):
            return self.journal.entry(self.journal.batch, -1).stopped

    def passes(self, place: tuple[int, int]) -> bool:
        with self._guarded("read"):
            return self.journal.passes(place)

    def stage(self, entry: Entry, credential: Credential | None = None, scan: Scan | None = None) -> None:
        self._entries.append(entry)
        self._requests[entry.user, entry.request] = entry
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
        if self._unregistered:
            with self._chore():
                registers.write(self._db, self._unregistered)
            self._unregistered, self.unregistered_entries, self._unused_ids = [], 0, {}
            self._requests = {(entry.user, entry.request): entry for entry in self._entries}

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

    def end_log_if_cheap(self) -> bool:
        """In a lull, checkpoint early, so that the log is next written from its start.

        A commit that lengthens the file takes twice as long as one that overwrites it.
        """
        with self._guarded("write"):
            return self._checkpointer.run_after(FEW_ROWS)

    def snapshot(self, state: State) -> None:
        """All at once. Nothing may be staged."""
        self.fill_registers()
        self._since_snapshot, self._snapshot_steps = 0, None
        with self._chore():
            deque(self._snapshots.begin(state), maxlen=0)

    def tend_snapshot(self, state: State) -> None:
        """Begin one if it is due, or write a part of the one that is begun. Nothing may be staged."""
        if self._snapshot_steps:
            with self._chore():
                if next(self._snapshot_steps, "done"):
                    self._snapshot_steps = None
        elif self._since_snapshot >= max(SNAPSHOT_ENTRIES, ENTRIES_PER_RESTING_ORDER * len(state.orders)):
            self._since_snapshot, self._snapshot_steps = 0, self._snapshots.begin(state)

    def entry_for(self, user: str, request: str) -> Entry | None:
        """The one that ran this request, if any has."""
        if recent := self._requests.get((user, request)):
            return recent
        # A client's ids count up, so one look at the table usually answers for all that it has just sent.
        unused = self._unused_ids.get(user)
        if unused and unused[0] <= request < unused[1]:
            return None
        query = (
            "SELECT request, batch, place FROM requests WHERE user = ? "
            "AND request >= ? ORDER BY request LIMIT 1"
        )
        with self._guarded("read"):
            found, batch, place = self._db.conn.execute(query, (user, request)).fetchone() or (_LAST_ID, 0, 0)
            if found == request:
                return self.journal.entry(batch, place)
        self._unused_ids[user] = request, found
        return None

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
        with self._guarded("read"):
            return (order, past.trades_of(self._db, order)) if order else None

    def has_scan(self, digest: str) -> bool:
        staged = any(scan.digest == digest for scan in self._attached.scans)
        return staged or self._one("SELECT digest FROM scans WHERE digest = ?", digest) is not None

    def attachments(self) -> Iterator[Attachments]:
        """All that have been committed, in parts small enough to hold."""
        with self._guarded("read"):
            yield Attachments([Credential(*row) for row in self._db.execute("SELECT * FROM credentials")], [])
            for row in self._db.execute("SELECT * FROM scans"):
                yield Attachments([], [Scan(*row)])

    def attach(self, attached: Attachments) -> None:
        """Keep some that come with no batch."""
        with self._guarded("write"), self._db.atomic():
            self._attach(attached)

    def close(self) -> None:
        self._db.close()

    def _keep(self, batch: Batch, entries: list[Entry], attached: Attachments) -> None:
        with self._guarded("write"), self._db.atomic():
            self.journal.append(batch)
            self._attach(attached)
        self._unregistered.append((batch.number, entries))
        self.unregistered_entries += len(entries)
        self._since_snapshot += len(entries)

    def _attach(self, attached: Attachments) -> None:
        for credential in attached.credentials:
            self._db.execute("INSERT OR REPLACE INTO credentials VALUES (?, ?, ?)", credential)
        for scan in attached.scans:
            row = scan.digest, scan.extension, scan.content
            self._db.execute("INSERT OR IGNORE INTO scans VALUES (?, ?, ?)", row)

    def _one(self, query: str, *values: object) -> str | None:
        with self._guarded("read"):
            row = self._db.execute(query, values).fetchone()
        return str(row[0]) if row else None

    @contextmanager
    def _chore(self) -> Iterator[None]:
        """A transaction that no answer waits for, and so the place for a checkpoint."""
        with self._guarded("write"):
            with self._db.atomic():
                yield
            self._checkpointer.run_after(USUAL_ROWS)

    @contextmanager
    def _guarded(self, doing: str) -> Iterator[None]:
        try:
            yield
        except sqlite3.Error as error:
            raise StoreError(f"cannot {doing} {self.path}: {error}") from error


def _apply(entries: list[Entry], state: State) -> None:
    for entry in entries:
        state.time = entry.time
        for record in entry.events:
            state.apply(record)
