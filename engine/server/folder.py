"""An exchange's data folder: its database, its keys, its settings and the file for its desks."""

import socket
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path

import filelock
import zmq

from engine.common.private_files import sync_folder, write_private
from engine.core.exchange import Exchange
from engine.protocol.connection import MAX_FILE_BYTES, Connection, split_address
from engine.server import passwords
from engine.server.settings import Settings
from engine.store.connections import HasWriter, sole_writer
from engine.store.journal import Entry, Journal
from engine.store.registers import registered
from engine.store.schema import open_as_it_is
from engine.store.store import Credential, Store

_EVERY_INTERFACE = ("0.0.0.0", "[::]")
# `birzha status` holds the lock for a moment, to see whether an engine does.
LOCK_WAIT_SECONDS = 0.5
REGISTERS_WAIT_SECONDS = 30


class FolderError(Exception):
    pass


class DataFolder:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.database = path / "birzha.db"
        self.connection_file = path / "connection.toml"
        self.settings_file = path / "engine.toml"
        self.key_file = path / "engine.key"
        self.next_key_file = path / "engine.next.key"
        self.previous_key_file = path / "engine.previous.key"
        self.status_file = path / "status.json"
        # Left by a restore, until an engine has acted on it.
        self.restored_mark, self.joined_mark = path / "restored", path / "joined"
        self.profiles = path / "profiles"
        self.reports = path / "reports"
        self.logs = path / "logs"

    def create(self, name: str, region: int, administrator: str, password: str, now: int) -> str:
        """Make a new exchange and return its first administrator's user code."""
        passwords.check_strength("password", password)
        with self.founding() as unfinished:
            write_private(self.key_file, zmq.curve_keypair()[1])
            outcome = Exchange().found(name, region, administrator, now)
            admin = str(outcome.results[0].key)
            with closing(Store(unfinished)) as store:
                credential = Credential(admin, "password", passwords.hash_secret("password", password))
                store.stage(Entry(now, outcome.events), credential=credential)  # type: ignore[arg-type]
                store.commit()
        return admin

    @contextmanager
    def founding(self) -> Iterator[Path]:
        """Where to build the database, so that a half-made exchange is never taken for a whole one."""
        self.path.mkdir(mode=0o700, parents=True, exist_ok=True)
        with self.locked():
            if self.database.exists():
                raise FolderError(f"{self.path} already holds an exchange")
            self.profiles.mkdir(mode=0o700, exist_ok=True)
            with self.new_database() as unfinished:
                yield unfinished

    @contextmanager
    def new_database(self) -> Iterator[Path]:
        """An empty file that takes the database's name if all goes well. Hold the lock meanwhile."""
        unfinished = self.database.with_suffix(".new")
        try:
            _remove_logs(unfinished)
            write_private(unfinished, b"")
            yield unfinished
            # SQLite would apply an earlier database's log to this one.
            _remove_logs(self.database)
            unfinished.replace(self.database)
            sync_folder(self.path)
        finally:
            unfinished.unlink(missing_ok=True)
            _remove_logs(unfinished)

    def require_exchange(self) -> None:
        if not self.database.is_file():
            raise FolderError(
                f"{self.path} holds no exchange; make one with `birzha init --data {self.path}`"
            )
        # SQLite would take it for a new database, and delete its log.
        if not self.database.stat().st_size:
            raise FolderError(f"{self.database} is empty; restore a backup into a new folder")

    def await_registers(self) -> None:
        """Until they hold all that has been acknowledged. If the engine has died, they are completed here."""
        deadline, wanted = time.monotonic() + REGISTERS_WAIT_SECONDS, None
        while True:
            with closing(open_as_it_is(self.database)) as db:
                wanted = wanted or Journal(db).batch
                if registered(db) >= wanted:
                    return
            with (
                suppress(FolderError),
                self.locked(wait_seconds=0.05),
                closing(Store(self.database)) as store,
            ):
                store.complete_registers()
                return
            if time.monotonic() > deadline:
                raise FolderError("the engine has not brought the registers up to date; see `birzha status`")

    def settings(self) -> Settings:
        try:
            with self.settings_file.open("rb") as file:
                return Settings.parse(file.read(MAX_FILE_BYTES))
        except FileNotFoundError:
            return Settings()
        except (OSError, ValueError) as error:
            raise FolderError(f"cannot read {self.settings_file}: {error}") from error

    def change_settings(self, **changes: object) -> None:
        write_private(self.settings_file, self.settings().changed(**changes).text().encode())

    def set_address(self, exchange: str, listen: str, public: Sequence[str] = ()) -> None:
        """Record where the engine listens, and write the connection file with where desks find it."""
        host, port = split_address(listen)
        own = f"{socket.getfqdn()}:{port}" if host in _EVERY_INTERFACE else listen
        connection = Connection(exchange, tuple(public) or (own,), *self._public_keys())
        self.change_settings(listen=listen)
        connection.write(self.connection_file)

    def secret_key(self) -> bytes:
        return _read_key(self.key_file)

    def rotate_key(self, switch: bool) -> None:
        """Announce the next key in the connection file; with `switch`, make it the engine's own."""
        connection = Connection.read(self.connection_file)
        if not self.next_key_file.exists():
            write_private(self.next_key_file, zmq.curve_keypair()[1])
        if switch:
            _read_key(self.next_key_file)
            # A switch made twice by mistake drops the only key that the desks know.
            with suppress(FileNotFoundError):
                write_private(self.previous_key_file, self.key_file.read_bytes())
            self.next_key_file.replace(self.key_file)
        Connection(connection.exchange, connection.addresses, *self._public_keys()).write(
            self.connection_file
        )

    def make_private(self) -> None:
        """Copying a folder can open it up. Only the connection file and the documents are for others."""
        secrets = self.settings_file, self.key_file, self.next_key_file, self.previous_key_file
        for path in (*secrets, *self.path.glob(f"{self.database.name}*")):
            if path.exists() and path.stat().st_mode & 0o077:
                path.chmod(0o600)

    @contextmanager
    def locked(self, wait_seconds: float = LOCK_WAIT_SECONDS) -> Iterator[None]:
        """The system drops the lock when its holder dies, however it dies."""
        with ExitStack() as held:
            try:
                lock = filelock.FileLock(self.path / "engine.lock", mode=0o600, timeout=wait_seconds)
                held.enter_context(lock)
                # The lock file of a running engine may have been deleted.
                with sole_writer(self.path):
                    pass
            except (filelock.Timeout, HasWriter):
                raise FolderError(f"another engine is already running on {self.path}") from None
            yield

    def is_in_use(self) -> bool:
        try:
            with self.locked():
                return False
        except FolderError:
            return True

    def _public_keys(self) -> tuple[str, str | None]:
        coming = _read_key(self.next_key_file) if self.next_key_file.exists() else None
        return zmq.curve_public(self.secret_key()).decode(), zmq.curve_public(
            coming
        ).decode() if coming else None


def _remove_logs(database: Path) -> None:
    for ending in ("-wal", "-shm", "-journal"):
        database.with_name(database.name + ending).unlink(missing_ok=True)


def _read_key(path: Path) -> bytes:
    try:
        key = path.read_bytes().strip()
        zmq.curve_public(key)
    except (OSError, ValueError, zmq.ZMQError) as error:
        raise FolderError(f"cannot read the engine's key in {path}: {error}") from error
    return key
