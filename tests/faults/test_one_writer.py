"""SQLite before 3.51.3 can corrupt a database that two connections write or checkpoint at once."""

import re
import sqlite3
from contextlib import closing

import pytest

from engine.protocol.commands import PlaceOrder
from engine.server.sequencer import Sequencer
from engine.store import connections
from engine.store.connections import log_bytes
from engine.store.schema import StoreError, open_checked, open_for_reading
from engine.store.store import Store
from engine.store.verify import verify
from tests.support.floor import BUY, NOW, X
from tests.support.live import ROOT, birzha

OPENS = re.compile(
    r"sqlite3\.(connect|Connection\(|dbapi2)|\(sqlite3\.Connection\)|from sqlite3|import sqlite3 as"
    r"|\bDatabase\((?!Writer\(|Reader\()|\bATTACH\b|\.attach\(\""
)


@pytest.fixture
def sequencer(data_folder):
    with closing(Store(data_folder / "birzha.db")) as store:
        yield Sequencer(store, lambda: NOW)


def trade(sequencer, commits):
    for _ in range(commits):
        for _ in range(10):
            sequencer.run(X, f"{sequencer.commands:06}", PlaceOrder("COAL", BUY, 5000, 1))
        sequencer.commit()


def test_nothing_opens_a_database_any_other_way():
    sources = [path for part in ("engine", "workstation", "examples") for path in (ROOT / part).rglob("*.py")]
    openers = {path.relative_to(ROOT).as_posix() for path in sources if OPENS.search(path.read_text("utf-8"))}
    # A FIX session's file admits no second connection at all, which tests/fix/wire/test_store.py holds.
    assert openers == {"engine/store/connections.py", "engine/fix/wire/store.py"}


def test_a_second_writer_is_refused_until_the_first_has_closed(sequencer):
    with pytest.raises(StoreError, match="another command is writing"):
        Store(sequencer.store.path)
    sequencer.store.close()
    Store(sequencer.store.path).close()


def test_deleting_the_lock_file_lets_no_second_writer_in(engine):
    data = engine.folder.path
    (data / "engine.lock").unlink()
    with pytest.raises(StoreError, match="another command is writing"):
        Store(engine.folder.database)
    assert "already running" in birzha("rebuild", "--data", data).stderr
    assert engine.folder.is_in_use()
    assert engine.client(X).buy("COAL", 1, 5000).number == 1


@pytest.mark.parametrize("opener", [open_checked, open_for_reading])
def test_a_reader_neither_writes_nor_checkpoints_even_as_the_last_to_close(engine, opener):
    engine.client(X).buy("COAL", 1, 5000)
    engine.kill()
    files = engine.folder.database, engine.folder.path / "birzha.db-wal"
    before = [file.read_bytes() for file in files]
    with closing(opener(engine.folder.database)) as db:
        assert db.execute("SELECT count(*) FROM journal").fetchone()[0]
        for statement in ("DELETE FROM journal", "PRAGMA main.WAL_checkpoint(TRUNCATE)"):
            with pytest.raises(sqlite3.Error, match=r"readonly|not authorized"):
                db.execute(statement)
    assert [file.read_bytes() for file in files] == before


def test_the_log_stays_short_and_is_cut_back_after_a_long_reader(sequencer):
    path, short = sequencer.store.path, 5 * 2**20
    sequencer.store._db.execute(f"PRAGMA journal_size_limit = {short}")
    trade(sequencer, 200)
    assert log_bytes(path) <= short
    with closing(open_checked(path)):
        trade(sequencer, 200)
        assert log_bytes(path) > short
    trade(sequencer, 150)
    assert log_bytes(path) <= short
    assert verify(path).hash == sequencer.store.journal.hash


def test_a_reader_that_holds_the_log_back_too_long_gives_up(sequencer, monkeypatch):
    monkeypatch.setattr(connections, "MOST_LOG_BYTES_FOR_A_READER", 2**20)
    db, long_query = (
        open_checked(sequencer.store.path),
        "SELECT sum(a.batch) FROM journal a, " + ("sqlite_master b, sqlite_master c, sqlite_master d"),
    )
    trade(sequencer, 1)
    db.execute(long_query).fetchall()
    trade(sequencer, 50)
    with pytest.raises(sqlite3.Error, match="quieter time"), closing(db):
        db.execute(long_query).fetchall()
