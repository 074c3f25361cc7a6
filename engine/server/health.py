"""What a running engine says of itself, to `birzha status` and to Prometheus."""

import os
import shutil
import threading
import time
from contextlib import suppress
from datetime import date
from typing import Literal

import msgspec

from engine.protocol.base import Value
from engine.server.folder import DataFolder
from engine.store.connections import log_bytes

REPORT_SECONDS = 1.0
EngineRole = Literal["starting", "leader", "standby"]


class Health(Value, frozen=True, omit_defaults=False):
    """Times are in seconds since the Unix epoch. The counts are since this engine began to lead."""

    role: EngineRole
    started: float
    reported: float
    process: int
    address: str
    free_disk_bytes: int
    shared_journal: bool
    day: date | None = None
    batch: int = 0
    active_orders: int = 0
    trades_today: int = 0
    sessions: int = 0
    commands: int = 0
    turned_away: int = 0
    busy_seconds: float = 0
    leader: str = ""
    batches_behind: int = 0
    trouble: str = ""
    store_log_bytes: int = 0
    replicated: bool = False
    replication_warning: str = ""


class Reporter:
    def __init__(self, folder: DataFolder, address: str, shared_journal: bool) -> None:
        self._folder = folder
        self.latest = Health("starting", time.time(), 0, os.getpid(), address, 0, shared_journal)
        self._first, self._lock = self.latest, threading.Lock()
        self.report("starting")

    def is_due(self, role: EngineRole) -> bool:
        return role != self.latest.role or abs(time.time() - self.latest.reported) >= REPORT_SECONDS

    def report(self, role: EngineRole, **figures: object) -> None:
        free = shutil.disk_usage(self._folder.path).free
        figures |= {"free_disk_bytes": free, "store_log_bytes": log_bytes(self._folder.database)}
        with self._lock:
            self._publish(msgspec.structs.replace(self._first, role=role, reported=time.time(), **figures))

    def note_replication(self, warning: str) -> None:
        """From any thread, and at once: the matching thread may be waiting for a replica."""
        news = {"replicated": not warning, "replication_warning": warning}
        with self._lock:
            self._first = msgspec.structs.replace(self._first, **news)
            self._publish(msgspec.structs.replace(self.latest, **news))

    def _publish(self, health: Health) -> None:
        self.latest = health
        unfinished = self._folder.status_file.with_suffix(".part")
        # A full disk is for the store to notice.
        with suppress(OSError):
            unfinished.write_bytes(msgspec.json.encode(self.latest))
            unfinished.replace(self._folder.status_file)


def last_report(folder: DataFolder) -> Health | None:
    try:
        return msgspec.json.decode(folder.status_file.read_bytes(), type=Health)
    except (OSError, msgspec.DecodeError):
        return None
