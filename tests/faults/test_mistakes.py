"""An administrator's slips: the wrong folder, a step done twice, the wrong account."""

import os
import sys
from contextlib import closing

import pytest

from engine.cli import main
from engine.protocol.connection import Connection
from engine.server.folder import DataFolder
from engine.store.store import Store


@pytest.fixture
def run(monkeypatch, capsys):
    """In this process, which is quicker."""

    def command(*arguments):
        monkeypatch.setattr(sys, "argv", ["birzha", *map(str, arguments)])
        with pytest.raises(SystemExit) as ended:
            main()
        return ended.value.code, "".join(capsys.readouterr())

    return command


@pytest.fixture
def folder(data_folder):
    made = DataFolder(data_folder)
    made.set_address("Биржа", "127.0.0.1:7150", ["127.0.0.1:7151", "127.0.0.1:7152"])
    return made


@pytest.mark.parametrize("command", ["engine", "status", "verify", "rebuild", "rotate-key"])
def test_a_wrong_folder_is_named_and_left_as_it_was(run, tmp_path, command):
    code, said = run(command, "--data", tmp_path)
    assert (code, "holds no exchange" in said, list(tmp_path.iterdir())) == (2, True, [])


def test_a_database_with_nothing_in_it_is_neither_started_nor_called_sound(run, folder, tmp_path):
    folder.database.write_bytes(b"")
    assert "is empty" in run("engine", "--data", folder.path)[1]
    with closing(Store(folder.database)):
        pass
    assert "has no journal" in run("verify", "--data", folder.path)[1]
    assert "has no journal" in run("backup", "--data", folder.path, "--out", tmp_path / "b.zip")[1]
    assert not (tmp_path / "b.zip").exists()


def test_init_never_replaces_the_key_of_an_exchange(run, folder):
    key = folder.secret_key()
    assert "already holds an exchange" in run("init", "--data", folder.path)[1]
    folder.database.unlink()
    assert "restore a backup" in run("init", "--data", folder.path)[1]
    assert folder.secret_key() == key


def test_a_key_announced_twice_is_the_same_and_a_second_switch_can_be_undone(run, folder):
    rotate = "rotate-key", "--data", folder.path
    run(*rotate)
    handed_out = Connection.read(folder.connection_file).next_key
    run(*rotate)
    assert "not meant" not in run(*rotate, "--switch")[1]
    assert Connection.read(folder.connection_file).server_key == handed_out
    assert "engine.previous.key to engine.next.key" in run(*rotate, "--switch")[1]
    assert Connection.read(folder.connection_file).server_key != handed_out
    folder.previous_key_file.rename(folder.next_key_file)
    run(*rotate, "--switch")
    assert Connection.read(folder.connection_file).keys == (handed_out,)


def test_a_new_address_names_those_that_it_drops(run, folder):
    _, said = run("address", "--data", folder.path, "--listen", "127.0.0.1:7151")
    assert "No longer named: 127.0.0.1:7152 " in said


@pytest.mark.skipif(not hasattr(os, "geteuid") or os.geteuid() != 0, reason="it needs root")
def test_keys_and_settings_changed_with_sudo_stay_the_engines(run, folder):
    os.chown(folder.path, 4242, 4242)
    run("rotate-key", "--data", folder.path, "--switch")
    run("address", "--data", folder.path, "--listen", "127.0.0.1:7151")
    assert {path.stat().st_uid for path in (folder.key_file, folder.settings_file)} == {4242}


def test_a_rebuild_done_twice_keeps_both_old_databases_and_the_same_journal(run, folder):
    before = run("verify", "--data", folder.path)
    assert [run("rebuild", "--data", folder.path)[0] for _ in range(2)] == [0, 0]
    assert len(list(folder.path.glob("replaced-*/birzha.db"))) == 2
    assert run("verify", "--data", folder.path) == before
