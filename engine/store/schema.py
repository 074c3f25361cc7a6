"""The database's tables. Format version N is what the first N migrations make."""

import sqlite3
import time
from collections.abc import Callable
from contextlib import ExitStack, closing
from functools import partial
from pathlib import Path

from sqlite_utils import Database

from engine.store.connections import Reader, Writer

APPLICATION_ID = int.from_bytes(b"BRZH")
CACHE_KB, LOG_BYTES_KEPT = 32 * 1024, 256 * 2**20
WHOLE_WAIT_SECONDS, WHOLE_RETRY_SECONDS = 30, 0.01


class StoreError(Exception):
    """The store cannot be trusted or written, so the engine must not trade."""


class Unreachable(StoreError):
    """The shared journal cannot be used just now."""


class LeaseLost(Exception):
    """This engine may no longer lead. What it has not had confirmed may or may not be in the journal."""


# docs/registers.md describes these. A register's `record` is the whole record as JSON.
_FIRST_FORMAT = """
CREATE TABLE journal (batch INTEGER PRIMARY KEY, time INTEGER, entries TEXT, hash TEXT);
CREATE TABLE snapshots (
    batch INTEGER, part INTEGER, follows INTEGER, hash TEXT, state TEXT, PRIMARY KEY (batch, part));
CREATE TABLE requests (
    user TEXT, request TEXT, batch INTEGER, place INTEGER, PRIMARY KEY (user, request)) WITHOUT ROWID;
CREATE TABLE registered (batch INTEGER);
INSERT INTO registered VALUES (0);
CREATE TABLE credentials (user TEXT, kind TEXT, hash TEXT, PRIMARY KEY (user, kind));
CREATE TABLE scans (digest TEXT PRIMARY KEY, extension TEXT, content BLOB);

CREATE TABLE orders (
    number INTEGER PRIMARY KEY, time INTEGER, ticker TEXT, side TEXT, type TEXT, condition TEXT,
    price INTEGER, lots INTEGER, filled INTEGER, visible INTEGER, budget INTEGER,
    state TEXT, ended INTEGER, ended_by TEXT, refusal TEXT,
    participant TEXT, client TEXT, account TEXT, trader TEXT, operator TEXT, channel TEXT, document TEXT,
    counterparty TEXT, alias TEXT, sender_alias TEXT,
    market_maker INTEGER, flagged INTEGER, replaces INTEGER, tender INTEGER, pledge TEXT, record TEXT);
CREATE INDEX orders_by_time ON orders (time);
CREATE INDEX orders_by_tender ON orders (tender) WHERE tender > 0;
CREATE TABLE trades (
    number INTEGER PRIMARY KEY, time INTEGER, ticker TEXT, price INTEGER, lots INTEGER,
    value INTEGER, accrued INTEGER, vat INTEGER, fee INTEGER, settles TEXT,
    buy_order INTEGER, buyer TEXT, buyer_client TEXT, buyer_account TEXT, buyer_trader TEXT,
    buyer_maker INTEGER,
    sell_order INTEGER, seller TEXT, seller_client TEXT, seller_account TEXT, seller_trader TEXT,
    seller_maker INTEGER, aggressor TEXT, phase TEXT, session TEXT,
    addressed INTEGER, tender INTEGER, forced INTEGER, public INTEGER, annulled INTEGER, record TEXT);
CREATE INDEX trades_by_time ON trades (time);
CREATE INDEX trades_by_ticker ON trades (ticker, time);
CREATE INDEX trades_by_tender ON trades (tender) WHERE tender > 0;
CREATE TABLE postings (
    number INTEGER PRIMARY KEY, time INTEGER, source TEXT, target TEXT, asset TEXT, amount INTEGER,
    cause TEXT, reference INTEGER, record TEXT);
CREATE INDEX postings_by_source ON postings (source, asset);
CREATE INDEX postings_by_target ON postings (target, asset);
CREATE TABLE contracts (
    number INTEGER PRIMARY KEY, time INTEGER, ticker TEXT, lender TEXT, borrower TEXT, state TEXT,
    principal INTEGER, rate INTEGER, start TEXT, maturity TEXT, interest INTEGER,
    pledge TEXT, pledged INTEGER, discount INTEGER, record TEXT);
CREATE TABLE tenders (
    number INTEGER PRIMARY KEY, time INTEGER, ticker TEXT, kind TEXT, initiator TEXT, stage TEXT,
    record TEXT);
CREATE TABLE auctions (
    number INTEGER PRIMARY KEY, time INTEGER, ticker TEXT, kind TEXT, price INTEGER, lots INTEGER,
    step TEXT, record TEXT);
CREATE TABLE prices (
    ticker TEXT, day TEXT, kind TEXT, price INTEGER, rule TEXT, record TEXT, PRIMARY KEY (ticker, day, kind));
CREATE TABLE phases (ticker TEXT, time INTEGER, phase TEXT, record TEXT, PRIMARY KEY (ticker, time));
CREATE TABLE instruments (
    ticker TEXT PRIMARY KEY, name TEXT, board TEXT, kind TEXT, precision INTEGER, lot INTEGER,
    currency TEXT, unit TEXT, basis TEXT, settlement INTEGER, record TEXT);
CREATE TABLE directory (kind TEXT, code TEXT, name TEXT, record TEXT, PRIMARY KEY (kind, code));

CREATE TABLE actions (
    number INTEGER PRIMARY KEY, time INTEGER, role TEXT, participant TEXT, refused INTEGER,
    words TEXT, record TEXT);
CREATE TABLE notices (number INTEGER PRIMARY KEY, time INTEGER, participant TEXT, kind TEXT, record TEXT);
CREATE TABLE transfers (
    number INTEGER PRIMARY KEY, time INTEGER, account TEXT, asset TEXT, amount INTEGER, record TEXT);
CREATE TABLE claims (owner TEXT, name TEXT, record TEXT, PRIMARY KEY (owner, name));
CREATE TABLE alerts (
    number INTEGER PRIMARY KEY, time INTEGER, ticker TEXT, criterion TEXT, "order" INTEGER, record TEXT);
CREATE INDEX alerts_by_time ON alerts (time);
CREATE TABLE cases (number INTEGER PRIMARY KEY, time INTEGER, participant TEXT, closed INTEGER, record TEXT);
CREATE TABLE quoting (
    participant TEXT, ticker TEXT, day TEXT, minutes INTEGER, met INTEGER, record TEXT,
    PRIMARY KEY (participant, ticker, day));
CREATE TABLE bills (
    number INTEGER PRIMARY KEY, time INTEGER, participant TEXT, month TEXT, total INTEGER, unpaid INTEGER,
    record TEXT);
CREATE TABLE fines (number INTEGER PRIMARY KEY, time INTEGER, participant TEXT, amount INTEGER, record TEXT);
CREATE TABLE dues (participant TEXT, currency TEXT, record TEXT, PRIMARY KEY (participant, currency));
CREATE TABLE tariffs (month TEXT PRIMARY KEY, record TEXT)
"""
_SECOND_FORMAT = """
CREATE TABLE debts (
    number INTEGER PRIMARY KEY, time INTEGER, account TEXT, asset TEXT, cause TEXT, reference INTEGER,
    amount INTEGER, owed INTEGER, deadline TEXT, record TEXT);
CREATE TABLE terminations (
    number INTEGER PRIMARY KEY, time INTEGER, ticker TEXT, lots INTEGER, side TEXT, payer TEXT, payee TEXT,
    forfeit INTEGER, record TEXT);
CREATE TABLE funds (account TEXT, asset TEXT, amount INTEGER, record TEXT, PRIMARY KEY (account, asset))
"""
_THIRD_FORMAT = """
CREATE TABLE stops (
    number INTEGER PRIMARY KEY, time INTEGER, ticker TEXT, side TEXT, kind TEXT, lots INTEGER, state TEXT,
    participant TEXT, client TEXT, account TEXT, trader TEXT, operator TEXT, channel TEXT, document TEXT,
    fired INTEGER, trade INTEGER, "order" INTEGER, ended INTEGER, record TEXT);
CREATE TABLE costs (
    number INTEGER PRIMARY KEY, time INTEGER, account TEXT, asset TEXT, ticker TEXT, price INTEGER,
    record TEXT);
CREATE TABLE changes (
    number INTEGER PRIMARY KEY, time INTEGER, ticker TEXT, day TEXT, state TEXT, record TEXT);
CREATE TABLE corporate_actions (
    number INTEGER PRIMARY KEY, time INTEGER, ticker TEXT, kind TEXT, day TEXT, state TEXT, applied INTEGER,
    record TEXT);
CREATE TABLE entitlements (
    action INTEGER, account TEXT, quantity INTEGER, amount INTEGER, closed INTEGER, record TEXT,
    PRIMARY KEY (action, account));
CREATE TABLE papers (
    number INTEGER PRIMARY KEY, time INTEGER, participant TEXT, kind TEXT, serial INTEGER, revision INTEGER,
    record TEXT);
CREATE TABLE requisites (owner TEXT PRIMARY KEY, name TEXT, inn TEXT, record TEXT);
CREATE TABLE supplies (
    number INTEGER PRIMARY KEY, time INTEGER, ticker TEXT, buyer TEXT, seller TEXT, state TEXT, deadline TEXT,
    quantity INTEGER, shipped INTEGER, value INTEGER, paid INTEGER, filed INTEGER, record TEXT);
CREATE TABLE corrections (
    number INTEGER PRIMARY KEY, time INTEGER, "order" INTEGER, cancellation INTEGER, replacement INTEGER,
    cancelled INTEGER, operator TEXT, approver TEXT, reason TEXT, trades INTEGER, decided INTEGER,
    record TEXT)
"""
_FOURTH_FORMAT = """
CREATE TABLE partly_registered (lines INTEGER);
INSERT INTO partly_registered VALUES (0)
"""
# Each only adds tables, for what no earlier store has. `open_as_it_is` relies on that.
_FORMATS = _FIRST_FORMAT, _SECOND_FORMAT, _THIRD_FORMAT, _FOURTH_FORMAT


def _run(script: str, db: Database) -> None:
    # One by one: `executescript` would commit the migration's transaction.
    for statement in script.split(";"):
        db.execute(statement)


MIGRATIONS: list[Callable[[Database], None]] = [partial(_run, script) for script in _FORMATS]
FORMAT_VERSION = len(MIGRATIONS)


def open_for_writing(path: Path) -> Database:
    """Bring the file up to today's format. A newer or foreign one is refused untouched."""
    db = Database(Writer(path), execute_plugins=False)
    try:
        version = db.execute("PRAGMA user_version").fetchone()[0]
        if db.table_names() and db.execute("PRAGMA application_id").fetchone()[0] != APPLICATION_ID:
            raise StoreError(f"{path} is not a Birzha database")
        _refuse_if_newer(path, version)
        db.enable_wal()
        # In WAL mode only FULL syncs every commit. On macOS a sync also needs fullfsync to reach the disk.
        db.execute("PRAGMA synchronous = FULL")
        db.execute("PRAGMA fullfsync = ON")
        db.execute(f"PRAGMA cache_size = -{CACHE_KB}")
        # Some builds write zeros over every replaced row.
        db.execute("PRAGMA secure_delete = OFF")
        # A long read makes the log grow, and it would never shrink again.
        db.execute(f"PRAGMA journal_size_limit = {LOG_BYTES_KEPT}")
        for number, migrate in enumerate(MIGRATIONS[version:], start=version + 1):
            with db.atomic():
                migrate(db)
                db.execute(f"PRAGMA application_id = {APPLICATION_ID}")
                db.execute(f"PRAGMA user_version = {number}")
    except BaseException:
        db.close()
        raise
    return db


def open_checked(path: Path) -> Database:
    """As `open_as_it_is`, but at a moment when no command is in the registers only in part."""
    deadline = time.monotonic() + WHOLE_WAIT_SECONDS
    while True:
        with ExitStack() as unless_whole:
            db = unless_whole.enter_context(closing(open_as_it_is(path)))
            if not lines_beyond(db):
                unless_whole.pop_all()
                return db
        if time.monotonic() > deadline:
            raise StoreError(f"the registers of {path} are still being filled; see `birzha status`")
        time.sleep(WHOLE_RETRY_SECONDS)


def lines_beyond(db: Database) -> int:
    """How much the registers hold of the batch after the last whole one. A huge batch goes in by parts."""
    return int(db.execute("SELECT coalesce(max(lines), 0) FROM partly_registered").fetchone()[0])


def open_as_it_is(path: Path) -> Database:
    """For reading one moment of a store that an engine may be writing, even that of an earlier release.

    The file is left as it is: the tables that its format lacks are empty ones of this connection's own.
    """
    with ExitStack() as on_failure:
        try:
            db = on_failure.enter_context(closing(open_for_reading(path)))
            db.execute("BEGIN")
            version, application = (
                db.execute(f"PRAGMA {name}").fetchone()[0] for name in ("user_version", "application_id")
            )
            if application != APPLICATION_ID:
                raise StoreError(f"{path} is not a Birzha database")
            _refuse_if_newer(path, version)
            for script in _FORMATS[version:]:
                _run(script.replace("CREATE TABLE", "CREATE TEMP TABLE"), db)
        except sqlite3.Error as error:
            raise StoreError(f"cannot read {path}: {error}") from error
        on_failure.pop_all()
    return db


def open_for_reading(path: Path) -> Database:
    return Database(Reader(path), execute_plugins=False)


def _refuse_if_newer(path: Path, version: int) -> None:
    if version > FORMAT_VERSION:
        raise StoreError(f"{path} has format {version}; this release reads up to {FORMAT_VERSION}")
