"""What a running engine says of itself, to `birzha status` and to Prometheus."""

import os
import shutil
import time
from contextlib import suppress
from datetime import date
from typing import Literal

import msgspec

from engine.protocol.base import Value
from engine.server.folder import DataFolder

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


class Reporter:
    def __init__(self, folder: DataFolder, address: str, shared_journal: bool) -> None:
        self._folder = folder
        self.latest = Health("starting", time.time(), 0, os.getpid(), address, 0, shared_journal)
        self._first = self.latest
        self.report("starting")

    def is_due(self, role: EngineRole) -> bool:
        return role != self.latest.role or abs(time.time() - self.latest.reported) >= REPORT_SECONDS

    def report(self, role: EngineRole, **figures: object) -> None:
        free = shutil.disk_usage(self._folder.path).free
        self.latest = msgspec.structs.replace(
            self._first, role=role, reported=time.time(), free_disk_bytes=free, **figures
        )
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
