"""Backups, keys, settings, status and metrics, from the shell."""

import json
import stat
import zipfile
from contextlib import closing
from http.client import HTTPConnection

import pytest

from engine.client import connect
from engine.protocol.connection import Connection
from engine.server.folder import DataFolder, FolderError
from engine.server.health import last_report
from tests.support.floor import START, X, Y
from tests.support.live import PASSWORD, LiveEngine, birzha, eventually, register, sql
from tests.support.load import Load
from tests.support.ports import free_address


def test_a_backup_taken_while_trading_restores_to_one_moment_and_trades_on(engine, tmp_path):
    (engine.folder.profiles / "своя.toml").write_text('based_on = "spb"\n')
    with Load(engine.connection) as load:
        load.go_on()
        before = load.answered
        assert birzha("backup", "--data", engine.folder.path, "--out", tmp_path / "b.zip").returncode == 0
        load.go_on()
        load.check(engine.folder.path)
    assert stat.S_IMODE((tmp_path / "b.zip").stat().st_mode) == 0o600
    assert birzha("restore", tmp_path / "b.zip", "--data", tmp_path / "new").returncode == 0
    query = "SELECT number, record ->> 'comment' FROM orders"
    restored = sql(tmp_path / "new", query)
    assert before <= len(restored) < load.answered
    assert restored == register(engine.folder.path, query)[: len(restored)]
    assert (tmp_path / "new" / "profiles" / "своя.toml").exists()
    with closing(LiveEngine(tmp_path / "new")) as other:
        assert other.connection.server_key == engine.connection.server_key
        assert other.client(X).buy("COAL", 1, 5000).number > load.answered


def test_neither_command_overwrites_anything(data_folder, tmp_path):
    birzha("backup", "--data", data_folder, "--out", tmp_path / "b.zip")
    assert "exists already" in birzha("backup", "--data", data_folder, "--out", tmp_path / "b.zip").stderr
    assert "already holds an exchange" in birzha("restore", tmp_path / "b.zip", "--data", data_folder).stderr


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ("cut", "not a sound backup"),
        ("no key", "has no engine.key"),
        ("UPDATE directory SET name = 'x'", "the journal gives"),
        ("PRAGMA user_version = 99", "has format 99"),
    ],
)
def test_a_bad_backup_makes_no_exchange(data_folder, tmp_path, fault, cause):
    path = tmp_path / "b.zip"
    if fault[0].isupper():
        sql(data_folder, fault)
    with zipfile.ZipFile(path, "w") as archive:
        for name in ("birzha.db",) if fault == "no key" else ("birzha.db", "engine.key"):
            archive.write(data_folder / name, name)
    if fault == "cut":
        path.write_bytes(path.read_bytes()[:-100])
    run = birzha("restore", path, "--data", tmp_path / "new")
    assert (run.returncode > 0, cause in run.stderr, list(tmp_path.glob("new/birzha*"))) == (True, True, [])


def test_a_backup_cannot_write_outside_the_folder(data_folder, tmp_path):
    birzha("backup", "--data", data_folder, "--out", tmp_path / "b.zip")
    with zipfile.ZipFile(tmp_path / "b.zip", "a") as archive:
        for name in ("../out.toml", "profiles/../../out.toml"):
            archive.writestr(name, "")
    assert birzha("restore", tmp_path / "b.zip", "--data", tmp_path / "new").returncode == 0
    assert not list(tmp_path.rglob("out.toml"))


def test_a_key_is_rotated_with_no_desk_locked_out(engine):
    data, old = engine.folder.path, engine.connection
    assert birzha("rotate-key", "--data", data).returncode == 0
    both = Connection.read(engine.folder.connection_file)
    with connect(both, X, PASSWORD, timeout=60) as desk:
        assert birzha("rotate-key", "--data", data, "--switch").returncode == 0
        engine.restart()
        assert desk.buy("COAL", 1, 5000).number == 1
    new = Connection.read(engine.folder.connection_file)
    assert (both.keys, new.next_key) == ((old.server_key, new.server_key), None)
    with pytest.raises(ConnectionError, match="key"):
        connect(old, X, PASSWORD, timeout=60)


def test_all_but_the_connection_file_is_its_owners_alone(engine):
    engine.stop()
    for name in ("birzha.db", "engine.key", "engine.toml"):
        (engine.folder.path / name).chmod(0o644)
    engine.start()
    engine.client(X).buy("COAL", 1, 5000)
    # A running engine's files come and go.
    engine.kill()
    open_to_others = {path for path in engine.folder.path.rglob("*") if path.stat().st_mode & 0o077}
    assert open_to_others <= {engine.folder.connection_file, engine.log}


def test_status_the_log_and_metrics_tell_what_the_engine_does(engine):
    data, address = engine.folder.path, free_address()
    engine.restart(metrics=address)
    engine.client(X).buy("COAL", 3, 5000)
    engine.client(Y).sell("COAL", 1, 5000)
    eventually(lambda: last_report(engine.folder).commands == 2)
    run = birzha("status", "--data", data)
    assert run.returncode == 0
    assert "1 active orders, 1 trades today" in run.stdout
    assert json.loads(birzha("status", "--data", data, "--json").stdout)["day"] == START.date().isoformat()
    with closing(HTTPConnection(address, timeout=60)) as http:
        http.request("GET", "/metrics")
        lines = http.getresponse().read().decode().splitlines()
    assert {"birzha_leader 1.0", "birzha_sessions 2.0", "birzha_commands_total 2.0"} <= set(lines)
    engine.kill()
    assert birzha("status", "--data", data).returncode == 3
    assert f"{X} signed in from 127.0.0.1" in (data / "logs" / "engine.log").read_text()


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('after_crash = "panic"', "after_crash"),
        ("sesions = 5", "sesions"),
        ("requests_per_second = 0", "requests_per_second"),
        ('listen = "7150"', "HOST:PORT"),
        ("listen = " + "[" * 5000, "recursion"),
    ],
)
def test_a_bad_setting_is_named(tmp_path, text, cause):
    (tmp_path / "engine.toml").write_text(text)
    with pytest.raises(FolderError, match=rf"engine\.toml: .*{cause}"):
        DataFolder(tmp_path).settings()
