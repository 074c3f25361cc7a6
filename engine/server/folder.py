"""An exchange's data folder: its database, its key, its settings and the file for its desks."""

import os
import socket
import tomllib
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

import filelock
import zmq

from engine.core.exchange import Exchange
from engine.protocol.connection import DEFAULT_ADDRESS, Connection, split_address
from engine.server import passwords
from engine.store.journal import Entry
from engine.store.store import Credential, Store

_EVERY_INTERFACE = ("0.0.0.0", "[::]")


class FolderError(Exception):
    pass


class DataFolder:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.database = path / "birzha.db"
        self.connection_file = path / "connection.toml"
        self.profiles = path / "profiles"
        self.reports = path / "reports"
        self._key_file = path / "engine.key"
        self._settings_file = path / "engine.toml"

    def create(self, name: str, region: int, administrator: str, password: str, time: int) -> str:
        """Make a new exchange and return its first administrator's user code."""
        passwords.check_strength("password", password)
        self.path.mkdir(mode=0o700, parents=True, exist_ok=True)
        with self.locked():
            if self.database.exists():
                raise FolderError(f"{self.path} already holds an exchange")
            _write_private(self._key_file, zmq.curve_keypair()[1])
            # Built under another name, so that a half-made exchange is never taken for a whole one.
            unfinished = self.database.with_suffix(".new")
            _write_private(unfinished, b"")
            outcome = Exchange().found(name, region, administrator, time)
            admin = str(outcome.results[0].key)
            with closing(Store(unfinished)) as store:
                credential = Credential(admin, "password", passwords.hash_secret("password", password))
                store.stage(Entry(time, outcome.events), credential=credential)  # type: ignore[arg-type]
                store.commit()
            unfinished.replace(self.database)
        self.profiles.mkdir(exist_ok=True)
        return admin

    def set_address(self, exchange: str, listen: str, public: str | None = None) -> None:
        """Record where the engine listens, and write the connection file with where desks find it."""
        host, port = split_address(listen)
        reachable = public or (f"{socket.getfqdn()}:{port}" if host in _EVERY_INTERFACE else listen)
        connection = Connection(exchange, (reachable,), zmq.curve_public(self.secret_key()).decode())
        self._settings_file.write_text(f'listen = "{listen}"\n', encoding="utf-8")
        connection.write(self.connection_file)

    def require_exchange(self) -> None:
        if not self.database.is_file():
            raise FolderError(
                f"{self.path} holds no exchange; make one with `birzha init --data {self.path}`"
            )

    def listen_address(self) -> str:
        try:
            address = str(
                tomllib.loads(self._settings_file.read_text("utf-8-sig")).get("listen", DEFAULT_ADDRESS)
            )
            split_address(address)
        except (OSError, ValueError) as error:
            raise FolderError(f"cannot read {self._settings_file}: {error}") from error
        return address

    def secret_key(self) -> bytes:
        try:
            key = self._key_file.read_bytes().strip()
            zmq.curve_public(key)
        except (OSError, ValueError, zmq.ZMQError) as error:
            raise FolderError(f"cannot read the engine's key in {self._key_file}: {error}") from error
        return key

    @contextmanager
    def locked(self) -> Iterator[None]:
        """The system drops the lock when its holder dies, however it dies."""
        lock = filelock.FileLock(self.path / "engine.lock")
        try:
            lock.acquire(blocking=False)
        except filelock.Timeout:
            raise FolderError(f"another engine is already running on {self.path}") from None
        try:
            yield
        finally:
            lock.release()


def _write_private(path: Path, content: bytes) -> None:
    path.unlink(missing_ok=True)
    with open(path, "xb", opener=lambda name, flags: os.open(name, flags, 0o600)) as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())
