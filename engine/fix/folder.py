"""The gateway's data folder: each session's numbers and messages, its own certificate, and its log."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import filelock

# A gateway that was killed a moment ago may still hold it.
LOCK_WAIT_SECONDS = 0.5


class CannotStart(Exception):
    pass


class GatewayFolder:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.sessions, self.log_file = path / "sessions", path / "logs" / "gateway.log"
        self.certificate, self.key = path / "certificate.pem", path / "key.pem"
        self.exchange_keys, self._lock_file = path / "exchange.keys", path / "gateway.lock"

    @contextmanager
    def claimed(self) -> Iterator[None]:
        """Made if need be, private, and locked. The system drops the lock however its holder dies."""
        if self.path.is_file():
            raise CannotStart(f"{self.path} is a file, and the gateway needs a folder")
        self.path.mkdir(mode=0o700, parents=True, exist_ok=True)
        try:
            lock = filelock.FileLock(self._lock_file, mode=0o600).acquire(LOCK_WAIT_SECONDS)
        except filelock.Timeout:
            raise CannotStart(f"another gateway is already running on {self.path}") from None
        with lock:
            self._make_private()
            yield

    def _make_private(self) -> None:
        """Copying a folder can open it up. One that holds other people's files too keeps its own mode."""
        folders = [self.sessions, self.log_file.parent]
        if set(self.path.iterdir()) <= {
            *folders,
            self.certificate,
            self.key,
            self.exchange_keys,
            self._lock_file,
        }:
            folders.append(self.path)
        for folder in folders:
            folder.mkdir(mode=0o700, exist_ok=True)
            if folder.stat().st_mode & 0o077:
                folder.chmod(0o700)
        if self.key.exists() and self.key.stat().st_mode & 0o077:
            self.key.chmod(0o600)
