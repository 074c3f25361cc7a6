"""Documents are made by helper processes, so that a long one never holds up trading."""

import logging
import os
import secrets
import shutil
import threading
import time
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import cast

import msgspec

from engine.common.child_process import Child
from engine.core.state import State
from engine.protocol.archive import CHUNK_BYTES, DropReport, Job, MakeReport, ReadReport
from engine.protocol.billing import Bill
from engine.protocol.directory import Record, User, Venue
from engine.protocol.oversight import Case
from engine.protocol.refusals import Reason, Refusal, Refused
from engine.protocol.terms import Phase
from engine.protocol.trading import Market, Trade
from engine.server.folder import DataFolder

log = logging.getLogger(__name__)
MOST_RUNNING, MOST_OF_A_USER = 4, 2
KEPT_SECONDS = 60
_NEWSWORTHY = frozenset({Market, Trade, Venue, Bill, Case})


class _Making:
    def __init__(self, user: str, path: Path | None, *arguments: object) -> None:
        self.user, self.path, self.rows, self.asked = user, path, 0, time.monotonic()
        self.refusal: Refusal | None = None
        self._child = Child("make-document", *arguments)
        self._listener = threading.Thread(target=self._listen, name="document", daemon=True)
        self._listener.start()

    @property
    def is_running(self) -> bool:
        return self._listener.is_alive()

    def stop(self) -> None:
        self._child.process.kill()
        self._listener.join()
        self._child.close()
        for leftover in self.path.parent.glob(f"{self.path.name}*") if self.path else ():
            # Windows refuses while anything, such as a virus scanner, has it open. The next start clears it.
            with suppress(OSError):
                leftover.unlink()

    def _listen(self) -> None:
        while line := self._child.read_line():
            if line.isdigit():
                self.rows = int(line)
            else:
                self.refusal = msgspec.json.decode(line, type=Refusal)
        if self._child.process.wait() > 0:
            log.error("A document could not be made")


class DocumentJobs:
    def __init__(self, folder: DataFolder) -> None:
        self._folder, self._scratch = folder, folder.path / "unsent"
        shutil.rmtree(self._scratch, ignore_errors=True)
        self._jobs: dict[int, _Making] = {}
        self._automatic: _Making | None = None
        self._wanted_again = False

    def start(self, user: User, query: MakeReport) -> Job:
        running = [job for job in self._jobs.values() if job.is_running]
        if (
            len(running) >= MOST_RUNNING
            or sum(job.user == user.code for job in self._jobs.values()) >= MOST_OF_A_USER
        ):
            raise Refused(Reason.BUSY)
        # Not a count, which a restart would begin again: an old number must never find a new document.
        number = secrets.randbits(60)
        path, request = (
            self._scratch / f"{number}.{query.extension}",
            msgspec.json.encode(query.report).decode(),
        )
        try:
            self._scratch.mkdir(mode=0o700, exist_ok=True)
            self._jobs[number] = _Making(
                user.code, path, "--data", self._folder.path, "--out", path, "--request", request
            )
        except OSError as error:
            raise Refused(Reason.REPORT_FAILED, detail=error.strerror) from error
        return Job(number)

    def read(self, user: User, query: ReadReport) -> Job:
        job = self._own(user, query.job)
        job.asked = time.monotonic()
        if job.is_running:
            return Job(query.job, job.rows)
        try:
            with cast(Path, job.path).open("rb") as file:
                size = file.seek(0, os.SEEK_END)
                file.seek(min(query.offset, size))
                return Job(query.job, job.rows, size, file.read(CHUNK_BYTES))
        except OSError:
            self._jobs.pop(query.job).stop()
            raise Refused(
                job.refusal or Refusal.of(Reason.REPORT_FAILED, detail="see the engine's log")
            ) from None

    def drop(self, user: User, query: DropReport) -> None:
        self._own(user, query.job)
        self._jobs.pop(query.job).stop()

    def notice(self, state: State, events: Iterable[Record]) -> None:
        """A close, a new day, and an annulment or a decision after the close all call for documents."""
        for record in [record for record in events if type(record) in _NEWSWORTHY]:
            if isinstance(record, Market) or (
                isinstance(record, Trade) and (record.annulled or record.tender)
            ):
                self._wanted_again |= (
                    state.markets[record.ticker].phase is Phase.CLOSED and state.counters["Order"] > 0
                )
            elif isinstance(record, Venue | Bill) or (isinstance(record, Case) and record.closed):
                self._wanted_again = True

    def tend(self) -> None:
        for number in [n for n, job in self._jobs.items() if time.monotonic() - job.asked > KEPT_SECONDS]:
            self._jobs.pop(number).stop()
        if self._automatic and not self._automatic.is_running:
            self._automatic.stop()
            self._automatic = None
        if self._wanted_again and self._automatic is None:
            self._wanted_again = False
            try:
                self._automatic = _Making("", None, "--data", self._folder.path)
            except OSError:
                log.exception("The day's documents could not be started")

    def close(self) -> None:
        for job in filter(None, (self._automatic, *self._jobs.values())):
            job.stop()

    def _own(self, user: User, number: int) -> _Making:
        if number not in self._jobs or self._jobs[number].user != user.code:
            raise Refused(Reason.UNKNOWN_JOB)
        return self._jobs[number]
