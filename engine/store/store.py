"""The writer's side of the database. Whatever is staged goes to disk in one transaction."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Literal, NamedTuple

import msgspec

from engine.core.state import State
from engine.protocol.desk import Scan
from engine.protocol.directory import Record
from engine.protocol.trading import Trade
from engine.store import registers
from engine.store.journal import Entry, Journal
from engine.store.schema import StoreError, open_for_writing

SecretKind = Literal["password", "code_word"]


class Credential(NamedTuple):
    user: str
    kind: SecretKind
    hash: str


class KeptAnswer(NamedTuple):
    """`digest` tells a repeat of the command from another command under the same id."""

    digest: bytes
    answer: bytes


class Store:
    def __init__(self, path: Path) -> None:
        self.path = path
        with self._guarded("open"):
            self._db = open_for_writing(path)
            self.journal = Journal(self._db)
        self._entries: list[Entry] = []
        self._answers: dict[tuple[str, str], KeptAnswer] = {}
        self._credentials: list[Credential] = []

    def recover(self) -> State:
        with self._guarded("read"):
            return self.journal.recover()

    def stage(
        self, entry: Entry, answer: KeptAnswer | None = None, credential: Credential | None = None
    ) -> None:
        self._entries.append(entry)
        if answer:
            self._answers[entry.user, entry.request] = answer
        if credential:
            self._credentials.append(credential)

    def commit(self) -> list[Record]:
        """Returns the records that are now durable."""
        if not self._entries:
            return []
        events: list[Record] = [record for entry in self._entries for record in entry.events]
        with self._guarded("write"), self._db.atomic():
            self.journal.append(self._entries)
            registers.write(self._db, self._entries)
            answers = [(*key, *kept) for key, kept in self._answers.items()]
            self._db.conn.executemany("INSERT INTO answers VALUES (?, ?, ?, ?)", answers)
            if self._credentials:
                self._db.conn.executemany(
                    "INSERT OR REPLACE INTO credentials VALUES (?, ?, ?)", self._credentials
                )
        self._entries, self._answers, self._credentials = [], {}, []
        return events

    def snapshot(self, state: State) -> None:
        with self._guarded("write"):
            self.journal.write_snapshot(state)

    def answer_to(self, user: str, request: str) -> KeptAnswer | None:
        if staged := self._answers.get((user, request)):
            return staged
        query = "SELECT digest, answer FROM answers WHERE user = ? AND request = ?"
        row = self._db.conn.execute(query, (user, request)).fetchone()
        return KeptAnswer(*row) if row else None

    def secret_hash(self, user: str, kind: SecretKind) -> str | None:
        for staged in reversed(self._credentials):
            if (staged.user, staged.kind) == (user, kind):
                return staged.hash
        row = self._db.execute(
            "SELECT hash FROM credentials WHERE user = ? AND kind = ?", [user, kind]
        ).fetchone()
        return str(row[0]) if row else None

    def trade(self, number: int) -> Trade | None:
        row = self._db.execute("SELECT record FROM trades WHERE number = ?", [number]).fetchone()
        return msgspec.json.decode(row[0], type=Trade) if row else None

    def put_scan(self, scan: Scan) -> None:
        with self._guarded("write"):
            row = {"digest": scan.digest, "extension": scan.extension, "content": scan.content}
            self._db.table("scans").insert(row, ignore=True)

    def has_scan(self, digest: str) -> bool:
        return self._db.table("scans").count_where("digest = ?", [digest]) > 0

    def close(self) -> None:
        self._db.close()

    @contextmanager
    def _guarded(self, doing: str) -> Iterator[None]:
        try:
            yield
        except sqlite3.Error as error:
            raise StoreError(f"cannot {doing} {self.path}: {error}") from error
