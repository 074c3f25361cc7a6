"""A real engine process on loopback."""

import sqlite3
import subprocess
import sys
import time
from contextlib import closing
from pathlib import Path

import pytest

from engine.client import connect
from engine.common.child_process import Child
from engine.protocol.connection import Connection
from engine.protocol.control import SetPhase
from engine.protocol.setup import ChangePassword, SetCodeWord
from engine.protocol.terms import PhaseAction
from engine.server import passwords
from engine.server.folder import DataFolder
from engine.server.sequencer import Sequencer
from engine.store.store import Credential, Store
from tests.support.floor import ADMIN, MAKLER, NOW, START, USERS, X, setup_commands
from tests.support.ports import free_address

ROOT = Path(__file__).resolve().parents[2]
PASSWORD, CODE_WORD = "correct horse", "берёза"


def shared_file(name):
    path = ROOT.parent / "shared" / "data" / name
    if not path.exists():
        pytest.skip(f"{name} is outside data, looked for in ../shared/data")
    return path


def birzha(*arguments, **options):
    command = [sys.executable, "-m", "engine", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, encoding="utf-8", timeout=200, check=False, **options)


def build_exchange(path, commands=(), users=()):
    """The exchange of `floor.py` and more on disk, open for trading, every user with the same password."""
    folder = DataFolder(path)
    folder.create("Биржа", 77, "Админов", PASSWORD, NOW)
    hashed = passwords.hash_secret("password", PASSWORD)
    steps = [(ADMIN, command, None) for command in (*setup_commands(), *commands)]
    steps += [
        (user, ChangePassword("", ""), Credential(user, "password", hashed)) for user in (*USERS, *users)
    ]
    steps += [
        (ADMIN, SetCodeWord(X, ""), Credential(X, "code_word", passwords.hash_secret("code_word", CODE_WORD)))
    ]
    steps += [(MAKLER, SetPhase(PhaseAction.OPEN, "Открытие"), None)]
    with closing(Store(folder.database)) as store:
        sequencer = Sequencer(store, lambda: NOW)
        for number, (user, command, credential) in enumerate(steps):
            assert sequencer.run(user, f"setup-{number}", command, True, credential).refusal is None
        sequencer.close()


def sql(folder, statement):
    with closing(sqlite3.connect(folder / "birzha.db", timeout=60)) as db, db:
        return db.execute(statement).fetchall()


def register(folder, query):
    """As soon as the registers hold all that has been acknowledged."""
    DataFolder(folder).await_registers()
    return sql(folder, query)


def eventually(condition, seconds=60):
    """For what another process does and announces to nobody."""
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "it did not happen in time"
        time.sleep(0.02)
    return result


class LiveEngine:
    launch = Child

    def __init__(self, path, clock=START, expected="Listening", address=None, **settings):
        self.folder = DataFolder(path)
        self.folder.set_address("Биржа", address or free_address())
        self.folder.change_settings(**settings)
        self.connection = Connection.read(self.folder.connection_file)
        self.log = path / "engine.log"
        self._clients = []
        self.start(clock, expected=expected)

    def start(self, clock=START, pace=1, options=(), expected="Listening"):
        """The clock is fixed to a Monday morning, so that no test depends on when it runs."""
        with self.log.open("ab") as log:
            arguments = "--data", self.folder.path, "--child", "--clock", clock.isoformat(), "--pace", pace
            self.child = self.launch("engine", *arguments, *options, errors=log)
        self.wait_for(expected)

    def wait_for(self, news):
        while not (line := self.child.read_line()).startswith(news):
            assert line, self.log.read_text()

    def restart(self, **settings):
        self.stop()
        self.folder.change_settings(**settings)
        self.start()

    def kill(self):
        self.child.process.kill()
        self.child.close()

    def stop(self):
        self.child.close()
        assert self.child.process.returncode == 0, self.log.read_text()

    def client(self, user, password=PASSWORD, **options):
        self._clients.append(connect(self.connection, user, password, timeout=60, **options))
        return self._clients[-1]

    def close(self):
        for client in self._clients:
            client.close()
        self.kill()
