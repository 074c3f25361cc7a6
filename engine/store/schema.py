"""The database's tables. Format version N is what the first N migrations make."""

import sqlite3
from collections.abc import Callable
from pathlib import Path
from typing import Any

from sqlite_utils import Database

APPLICATION_ID = int.from_bytes(b"BRZH")


class StoreError(Exception):
    """The store cannot be trusted or written, so the engine must not trade."""


def _first_format(db: Database) -> None:
    def create(name: str, pk: str | tuple[str, ...], /, *indexes: list[str], **columns: Any) -> None:
        table = db.create_table(name, columns, pk=pk)
        for index in indexes:
            table.create_index(index)

    create("journal", "batch", batch=int, entries=str, hash=str)
    create("snapshots", "batch", batch=int, state=str, hash=str)
    create("answers", ("user", "request"), user=str, request=str, digest=bytes, answer=bytes)
    create("credentials", ("user", "kind"), user=str, kind=str, hash=str)
    create("scans", "digest", digest=str, extension=str, content=bytes)

    numbered = {"number": int, "time": int}
    create(
        "orders",
        "number",
        ["time"],
        **numbered,
        **dict.fromkeys(("ticker", "side"), str),
        **dict.fromkeys(("price", "lots", "filled"), int),
        **dict.fromkeys(("state", "participant", "client", "account", "counterparty", "user"), str),
        **dict.fromkeys(("operator", "channel", "refusal", "type"), str),
        market_maker=int,
        tender=int,
        record=str,
    )
    create(
        "trades",
        "number",
        ["time"],
        ["ticker", "time"],
        **numbered,
        ticker=str,
        **dict.fromkeys(("price", "lots", "value", "buy_order", "sell_order"), int),
        **dict.fromkeys(("buyer", "seller"), str),
        **dict.fromkeys(("addressed", "annulled", "public", "tender"), int),
        record=str,
    )
    for table in ("orders", "trades"):
        db.execute(f"CREATE INDEX idx_{table}_tender ON {table} (tender) WHERE tender > 0")
    create("tenders", "number", **numbered, ticker=str, kind=str, initiator=str, stage=str, record=str)
    create("contracts", "number", **numbered, ticker=str, lender=str, borrower=str, state=str, record=str)
    create(
        "postings",
        "number",
        ["source", "asset"],
        ["target", "asset"],
        **numbered,
        **dict.fromkeys(("source", "target", "asset"), str),
        amount=int,
        cause=str,
        reference=int,
        record=str,
    )
    create("actions", "number", **numbered, role=str, participant=str, refused=int, words=str, record=str)
    create("notices", "number", **numbered, participant=str, record=str)
    create("transfers", "number", **numbered, account=str, asset=str, amount=int, record=str)
    create("claims", ("owner", "name"), owner=str, name=str, record=str)
    create(
        "prices", ("ticker", "day", "kind"), ticker=str, day=str, kind=str, price=int, rule=str, record=str
    )
    create("auctions", "number", **numbered, ticker=str, kind=str, price=int, lots=int, step=str, record=str)
    create("instruments", "ticker", ticker=str, precision=int, lot=int, record=str)


MIGRATIONS: list[Callable[[Database], None]] = [_first_format]
FORMAT_VERSION = len(MIGRATIONS)


def open_for_writing(path: Path) -> Database:
    """Bring the file up to today's format. A newer or foreign one is refused untouched."""
    db = Database(sqlite3.connect(path), execute_plugins=False)
    try:
        version = db.execute("PRAGMA user_version").fetchone()[0]
        if db.table_names() and db.execute("PRAGMA application_id").fetchone()[0] != APPLICATION_ID:
            raise StoreError(f"{path} is not a Birzha database")
        if version > FORMAT_VERSION:
            raise StoreError(f"{path} has format {version}; this release reads up to {FORMAT_VERSION}")
        db.enable_wal()
        # In WAL mode only FULL syncs every commit. On macOS a sync also needs fullfsync to reach the disk.
        db.execute("PRAGMA synchronous = FULL")
        db.execute("PRAGMA fullfsync = ON")
        for number, migrate in enumerate(MIGRATIONS[version:], start=version + 1):
            with db.atomic():
                migrate(db)
                db.execute(f"PRAGMA application_id = {APPLICATION_ID}")
                db.execute(f"PRAGMA user_version = {number}")
    except BaseException:
        db.close()
        raise
    return db


def open_for_reading(path: Path) -> Database:
    return Database(sqlite3.connect(f"{path.resolve().as_uri()}?mode=ro", uri=True), execute_plugins=False)
