"""What an administrator does to a gateway's files, on purpose or not."""

import sqlite3
from contextlib import closing

import pytest

from engine.fix.connection_file import ConnectionFile
from engine.fix.folder import CannotStart, GatewayFolder
from engine.fix.wire.store import PAGE_BYTES
from engine.protocol.connection import Connection
from tests.support.fix import order
from tests.support.floor import X, Y
from tests.support.live import eventually


def named(path, *letters):
    Connection("Биржа", ("127.0.0.1:7150",), *(letter * 40 for letter in letters)).write(path)
    return path


def test_a_folder_with_sessions_serves_one_exchange_through_its_changes_of_key(tmp_path, caplog):
    folder, path = GatewayFolder(tmp_path / "fix"), tmp_path / "connection.toml"
    with folder.claimed():
        ConnectionFile(named(path, "z"), folder)
        ConnectionFile(named(path, "a"), folder)
        (folder.sessions / "session.X.db").touch()
        # The last is an older backup's.
        for letters in ("ab", "b", "a"):
            running = ConnectionFile(named(path, *letters), folder)
        with pytest.raises(CannotStart, match="an exchange with another key"):
            ConnectionFile(named(path, "z"), folder)

        for spoil in (path.unlink, lambda: named(path, "z")):
            spoil()
            running.read_again()
            running.read_again()
        assert (running.connection.keys, len(caplog.records)) == (("a" * 40,), 2)
        folder.exchange_keys.unlink()
        running.read_again()
        assert running.connection.keys == ("z" * 40,)


def test_a_running_gateway_follows_a_change_of_key(engine, gateway):
    broker = gateway.broker(X)
    broker.send("D", order("BEFORE"))
    broker.expect("8")
    engine.folder.rotate_key(switch=False)
    eventually(lambda: "is in force" in gateway.log.read_text())
    engine.folder.rotate_key(switch=True)
    engine.restart()
    assert broker.until("5")[-1][58] == "The link to the exchange has closed"
    # An answering Logout is counted only if it comes in time, so the next number would be in doubt.
    broker.close()
    again = gateway.broker(X, number=broker.number)
    again.send("F", {11: "AFTER", 41: "BEFORE"})
    assert again.expect("8").pick(150, 41) == ("4", "BEFORE")


def test_a_file_damaged_within_is_named_and_hurts_nobody_else(shared_gateway):
    gateway = shared_gateway
    broker = gateway.broker(X)
    broker.send("D", order("EARLIER"))
    broker.expect("8")
    broker.logout()
    path = gateway.path / "sessions" / f"session.{X}.db"
    eventually(lambda: not path.with_suffix(".db-wal").exists())
    with closing(sqlite3.connect(path)) as database:
        [(page,)] = database.execute("SELECT rootpage FROM sqlite_master WHERE name = 'order_tickets'")
    with path.open("r+b") as file:
        file.seek((page - 1) * PAGE_BYTES)
        file.write(bytes(PAGE_BYTES))
    broker = gateway.connect(X)
    broker.send_logon({141: "Y"})
    assert [heard[35] for heard in broker.until_closed()] == ["5"]
    assert f"{path}: database disk image is malformed" in gateway.log.read_text()
    gateway.broker(Y)

    path.rename(gateway.path / "damaged.db")
    broker = gateway.broker(X)
    assert broker.expect("8").pick(11, 150) == ("EARLIER", "I")
