"""The journal in PostgreSQL, shared by a leader and its standbys. The database alone decides who leads.

One row holds the lease and the hash of the journal's end. Every write goes through that row in a single
statement, so an engine whose epoch has passed commits nothing, and a paused one never holds a lock.
"""

import logging
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import msgspec
import psycopg
from psycopg.conninfo import conninfo_to_dict, make_conninfo
from psycopg.pq import PGconn, Ping

from engine.core.state import State
from engine.store.journal import Batch
from engine.store.schema import FORMAT_VERSION, LeaseLost, StoreError, Unreachable
from engine.store.store import Attachments, Store

log = logging.getLogger(__name__)
LEASE_SECONDS, RENEW_SECONDS, RETRY_SECONDS = 2.0, 0.4, 0.05
# A long command must not cost the lease, or each engine in turn would lose it to the same command.
HUNG_SECONDS = 60
BATCHES_AT_ONCE = 100
_SET_UP_LOCK = int.from_bytes(b"BRZH")
_CONNECTION_DEFAULTS = {
    "application_name": "birzha",
    "target_session_attrs": "read-write",
    "connect_timeout": 2,
    "tcp_user_timeout": 2000,
    "keepalives_idle": 1,
    "keepalives_interval": 1,
    "keepalives_count": 2,
}
_TABLES = """
    CREATE TABLE birzha_lease (
        format integer NOT NULL, epoch bigint NOT NULL, holder text NOT NULL, expires timestamptz NOT NULL,
        batch bigint NOT NULL, hash text NOT NULL);
    CREATE TABLE birzha_journal (
        batch bigint PRIMARY KEY, time bigint NOT NULL, entries bytea NOT NULL, hash text NOT NULL,
        attachments bytea, epoch bigint NOT NULL);
    ALTER TABLE birzha_journal ALTER entries SET STORAGE EXTERNAL;
    CREATE TABLE birzha_first_attachments (attachments bytea NOT NULL)
"""
_LOOK = """
    SELECT format, CASE WHEN expires > clock_timestamp() THEN holder ELSE '' END, batch,
        (SELECT hash FROM birzha_journal WHERE batch = least(%s, lease.batch))
    FROM birzha_lease AS lease
"""
_EXPIRES = f"expires = clock_timestamp() + interval '{LEASE_SECONDS} seconds'"
_TAKE = f"""
    UPDATE birzha_lease SET epoch = epoch + 1, holder = %(holder)s, format = {FORMAT_VERSION}, {_EXPIRES}
    WHERE expires < clock_timestamp() AND hash = %(hash)s AND format <= {FORMAT_VERSION} RETURNING epoch
"""
_RENEW = f"UPDATE birzha_lease SET {_EXPIRES} WHERE epoch = %(epoch)s RETURNING epoch"
# Safe to repeat: it reads back whether the batch is there, and writes it only if not. It always writes the
# lease, so its success also means that the replicas have everything before it.
_APPEND = f"""
    WITH held AS (
        UPDATE birzha_lease SET batch = %(number)s, hash = %(hash)s, {_EXPIRES}
        WHERE epoch = %(epoch)s AND hash IN (%(previous)s, %(hash)s) RETURNING epoch
    ), kept AS (
        INSERT INTO birzha_journal SELECT %(number)s, %(time)s, %(text)b, %(hash)s, %(attached)b, epoch
        FROM held
        ON CONFLICT (batch) DO NOTHING
    ) SELECT epoch FROM held
"""


class SharedJournal:
    def __init__(self, url: str, store: Store) -> None:
        try:
            self._parameters: dict[str, Any] = _CONNECTION_DEFAULTS | conninfo_to_dict(url)
        except psycopg.Error:
            # Its message would quote the password.
            raise StoreError("the journal's address is not a PostgreSQL URL") from None
        self._store = store
        self._connection: psycopg.Connection[Any] | None = None
        self._lock = threading.Lock()
        self._warned = False
        self._epoch, self._held_until, self._heard = 0, 0.0, 0.0
        self.leader, self.behind = "", 0

    def check(self) -> bool:
        """That the database can be reached and is empty or this exchange's. False if it is empty."""
        with self._connected() as db:
            if in_use := self._has_tables(db):
                self._look(db)
            return in_use

    def may_come_back(self, error: Unreachable) -> bool:
        """False if waiting cannot help: PostgreSQL is up and refuses this user, password or database."""
        if not isinstance(error.__cause__, psycopg.OperationalError):
            return False
        # A failed connection carries no error code, so the server is asked whether it takes any at all.
        any_server = make_conninfo(**self._parameters | {"target_session_attrs": "any"})
        if (answer := PGconn.ping(any_server.encode())) != Ping.OK:
            return answer != Ping.NO_ATTEMPT
        try:
            psycopg.connect(any_server).close()
        except psycopg.Error as refusal:
            is_full = any(words in str(refusal) for words in ("too many", "connection slots"))
            return is_full or PGconn.ping(any_server.encode()) != Ping.OK
        return True

    def connect(self) -> "psycopg.Connection[Any]":
        return psycopg.connect(autocommit=True, **self._parameters)

    def set_up(self) -> None:
        """In an empty database, make the tables and move the whole local journal in, all or nothing."""
        journal = self._store.journal
        with self._connected() as db, db.transaction(), db.cursor() as cursor:
            db.execute("SELECT pg_advisory_xact_lock(%s)", [_SET_UP_LOCK])
            if self._has_tables(db):
                return
            log.info("Moving %d batches of the journal to PostgreSQL", journal.batch)
            db.execute(_TABLES)
            with cursor.copy("COPY birzha_journal FROM STDIN (FORMAT BINARY)") as copy:
                copy.set_types(["bigint", "bigint", "bytea", "text", "bytea", "bigint"])
                for batch in journal.batches():
                    copy.write_row((*batch, None, 0))
            for attached in self._store.attachments():
                db.execute("INSERT INTO birzha_first_attachments VALUES (%b)", [_packed(attached)])
            db.execute(
                "INSERT INTO birzha_lease VALUES (%s, 0, '', '-infinity', %s, %s)",
                [FORMAT_VERSION, journal.batch, journal.hash],
            )

    def is_unused(self) -> bool:
        """No leader has added to it since it was moved in."""
        with self._connected() as db:
            return not db.execute("SELECT epoch FROM birzha_journal ORDER BY batch DESC LIMIT 1").fetchall()[
                0
            ][0]

    def follow(self, state: State) -> bool:
        """Copy some of what the leader has added. Returns whether there was any."""
        store = self._store
        with self._connected() as db:
            self._look(db)
            rows = db.execute(
                "SELECT * FROM birzha_journal WHERE batch > %s ORDER BY batch LIMIT %s",
                [store.journal.batch, BATCHES_AT_ONCE],
                binary=True,
            ).fetchall()
            if rows and rows[0][-1] == 0:
                # This copy is older than the move, and what was attached by then goes with no batch.
                with db.cursor() as cursor:
                    for (packed,) in cursor.stream("SELECT * FROM birzha_first_attachments", binary=True):
                        store.attach(_unpacked(packed))
        for number, moment, text, digest, packed, _ in rows:
            store.copy(Batch(number, moment, text, digest), _unpacked(packed), state)
        self.behind = max(0, self.behind - len(rows))
        store.fill_registers()
        return bool(rows)

    def take_lease(self, holder: str) -> bool:
        """It is given only when it has run out, and only to an engine that has the whole journal."""
        self._epoch = self._hold(_TAKE, {"holder": holder, "hash": self._store.journal.hash})
        return self._epoch > 0

    @contextmanager
    def leading(self) -> Iterator[None]:
        """With the lease taken: commits go here first. On leaving, a standby may take over at once."""
        done, self._heard = threading.Event(), time.monotonic()
        keeper = threading.Thread(target=self._keep_renewing, args=(done,), name="lease", daemon=True)
        self._store.share = self._append
        log.info("Leading, in epoch %d", self._epoch)
        keeper.start()
        try:
            yield
        finally:
            done.set()
            keeper.join()
            with suppress(Unreachable), self._connected() as db:
                db.execute("UPDATE birzha_lease SET expires = '-infinity' WHERE epoch = %s", [self._epoch])

    def confirm(self) -> None:
        """Raises LeaseLost unless this engine still leads. It asks the database only when in doubt."""
        self._heard = time.monotonic()
        if self._heard >= self._held_until:
            self._insist(_RENEW, {"epoch": self._epoch})

    def close(self) -> None:
        if self._connection:
            self._connection.close()
            self._connection = None

    def _append(self, batch: Batch, attached: Attachments) -> None:
        known = {"epoch": self._epoch, "previous": self._store.journal.hash, "attached": _packed(attached)}
        self._insist(_APPEND, batch._asdict() | known)

    def _insist(self, statement: str, values: dict[str, Any]) -> None:
        """Repeat it while the lease may last. After that, following the journal shows what came of it."""
        while True:
            try:
                if self._hold(statement, values):
                    return
                raise LeaseLost("another engine has taken over, or the shared journal has changed")
            except Unreachable as error:
                if time.monotonic() >= self._held_until:
                    raise LeaseLost(str(error)) from error
                time.sleep(RETRY_SECONDS)

    def _hold(self, statement: str, values: dict[str, Any]) -> int:
        """Run a statement that extends the lease. Returns its epoch, or 0 if it is not ours."""
        with self._connected() as db:
            # From before the asking, so that the lease ends here no later than in the database.
            asked, self._warned = time.monotonic(), False
            row = db.execute(statement, values).fetchone()
            if self._warned:
                # A cancelled wait for the replicas reports success, with only a warning.
                raise psycopg.OperationalError("a commit may not have reached the replicas")
            self._held_until = asked + LEASE_SECONDS if row else 0.0
            return int(row[0]) if row else 0

    def _keep_renewing(self, done: threading.Event) -> None:
        while not done.wait(RENEW_SECONDS):
            if time.monotonic() - self._heard < HUNG_SECONDS:
                with suppress(Unreachable):
                    self._hold(_RENEW, {"epoch": self._epoch})

    def _look(self, db: "psycopg.Connection[Any]") -> None:
        """Raises StoreError unless the local journal is the beginning of the shared one."""
        journal = self._store.journal
        version, leader, last, theirs = db.execute(_LOOK, [journal.batch]).fetchall()[0]
        self.leader, self.behind = leader, last - journal.batch
        if version > FORMAT_VERSION:
            raise StoreError(
                f"the shared journal has format {version}; this release reads up to {FORMAT_VERSION}"
            )
        if theirs != journal.hash_of(min(last, journal.batch)):
            raise StoreError(
                f"the shared journal is another history than {self._store.path}; "
                "make a standby's folder with `birzha backup` and `birzha restore`"
            )
        if last < journal.batch:
            raise StoreError(
                f"the shared journal ends at batch {last}, but {self._store.path} reaches {journal.batch}; "
                "if the database has lost commits, start this engine on an empty one"
            )

    def _has_tables(self, db: "psycopg.Connection[Any]") -> bool:
        query = "SELECT 1 FROM pg_class WHERE relname = 'birzha_lease' AND pg_table_is_visible(oid)"
        return db.execute(query).fetchone() is not None

    @contextmanager
    def _connected(self) -> "Iterator[psycopg.Connection[Any]]":
        with self._lock:
            try:
                if self._connection is None:
                    self._connection = self.connect()
                    self._connection.add_notice_handler(self._note)
                    # Whatever the server, the database, the role or the URL says of synchronous_commit.
                    self._connection.execute(
                        "SET synchronous_commit = on; SET client_min_messages = warning; "
                        "SET default_transaction_isolation = 'read committed'"
                    )
                yield self._connection
            except psycopg.Error as error:
                self.close()
                raise Unreachable(f"cannot use the shared journal: {' '.join(str(error).split())}") from error

    def _note(self, notice: psycopg.errors.Diagnostic) -> None:
        # By its source, since its words depend on the server's language.
        self._warned |= notice.source_function == "SyncRepWaitForLSN"


def _packed(attached: Attachments) -> bytes | None:
    return msgspec.msgpack.encode(attached) if any(attached) else None


def _unpacked(packed: bytes | None) -> Attachments:
    return msgspec.msgpack.decode(packed, type=Attachments) if packed else Attachments([], [])
