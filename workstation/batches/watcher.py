"""Drives a watch: its files on a thread of their own, the mirror and the link on the interface thread."""

import logging
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import Any

from PySide6.QtCore import QObject, Qt, QTimer, Signal

from engine.client import LinkState
from engine.imports import quik
from engine.imports.errors import Unreadable
from engine.imports.watching.watch import Ask, Need, Read, Steps, Watch
from engine.protocol.messages import Answer
from workstation.batches.lines import reply_to, told
from workstation.i18n import tr
from workstation.session import NOT_SENT, Session

log = logging.getLogger(__name__)
LOOK_MS = 250
LINES_A_SECOND = 20
_LONG_AGO_SECONDS = -3600


class Watcher(QObject):
    changed = Signal()
    remarked = Signal(str)
    failed = Signal(str)
    # The lines that wait at the start. The owner answers with `begin` or `close`.
    asked = Signal(list)
    _done = Signal(object, object)

    def __init__(self, session: Session, user: str) -> None:
        super().__init__(session)
        self._session, self._user = session, user
        self.owner: QObject | None = None
        # Of the file, while it is watched.
        self.path: Path | None = None
        self.trouble = self.counts = ""
        self._watch: Watch | None = None
        self._work: Steps[None] | None = None
        self._thread: ThreadPoolExecutor | None = None
        self._idle = self._looking = self._online = False
        self._next_line = 0.0
        self._timer = QTimer(self, interval=LOOK_MS)
        self._timer.timeout.connect(self._look)
        self._done.connect(self._arrive, Qt.ConnectionType.QueuedConnection)

    def open(self, path: Path) -> None:
        self.close()
        self._thread, day = ThreadPoolExecutor(1, "birzha-tri"), self._session.mirror.venue.day

        def opening() -> list[str]:
            self._watch = Watch(path, self._user, day, reply_to)
            return self._watch.waiting

        self._run(opening, lambda lines: self.asked.emit(lines) if lines else self.begin(False))

    def begin(self, with_waiting: bool) -> None:
        if watch := self._watch:
            if with_waiting:
                watch.allow_waiting()
            self.path, self._work, self._idle, self._looking = watch.path, watch.work(), True, False
            self._timer.start()
            self._look()
            self.changed.emit()

    def stop(self) -> None:
        """A line that is already under way still gets its answer. The rest wait in the ledger."""
        if self._watch and not self._idle:
            self._watch.is_ending, self.path, self.trouble = True, None, ""
            self.changed.emit()
        else:
            self.close()

    def close(self) -> None:
        self._timer.stop()
        if thread := self._thread:
            self._thread = None
            thread.shutdown(cancel_futures=True)
        if self._watch:
            self._watch.close()
        self._watch, self._work, self.path, self.trouble, self.counts = None, None, None, "", ""
        self.changed.emit()

    def _run(self, job: Callable[[], Any], then: Callable[[Any], None]) -> None:
        if thread := self._thread:
            thread.submit(job).add_done_callback(lambda future: self._done.emit(future, (thread, then)))

    def _arrive(self, future: Future[Any], sequel: tuple[ThreadPoolExecutor, Callable[[Any], None]]) -> None:
        thread, then = sequel
        if thread is not self._thread:
            return
        try:
            then(future.result())
        except Exception as error:
            if not isinstance(error, OSError | Unreadable):
                log.exception("Watching a file failed")
            self.close()
            self.failed.emit(_cause(error))

    def _look(self) -> None:
        watch, day = self._watch, self._session.mirror.venue.day
        if self._session.status.state is LinkState.CLOSED:
            self.close()
        elif watch and not self._looking and not watch.is_ending:
            self._looking = True
            self._run(lambda: watch.look(day), lambda _: self._looked(watch))

    def _looked(self, watch: Watch) -> None:
        self._looking = False
        self._report(watch)
        if self._idle and watch.backlog and self._session.online:
            self._idle = False
            self._go_on(None)

    def _report(self, watch: Watch) -> None:
        remarks = [watch.remarks.popleft() for _ in range(len(watch.remarks))]
        if remarks:
            self.remarked.emit(f"{watch.path.name}: {told(remarks[-1])}")
        counts = tr(
            "Answered: {answered}, of them refused: {refused}. Waiting: {waiting}",
            answered=watch.answered,
            refused=watch.refused,
            waiting=watch.backlog,
        )
        now = _cause(watch.trouble) if watch.trouble else "", counts, self._session.online
        if self.path and now != (self.trouble, self.counts, self._online):
            self.trouble, self.counts, self._online = now
            self.changed.emit()

    def _go_on(self, given: object) -> None:
        watch, work, day = self._watch, self._work, self._session.mirror.venue.day

        def step() -> Need:
            if not (watch and work):
                return None
            watch.today = day
            with suppress(StopIteration):
                return work.send(given)
            return None

        self._run(step, self._serve)

    def _serve(self, need: Need) -> None:
        work = self._work

        def read(line: str) -> None:
            if work is self._work:
                self._next_line = time.monotonic() + 1 / LINES_A_SECOND
                online = self._session.online
                self._go_on(quik.plan_line(line, self._session.mirror) if online else None)

        def hear(answer: Answer) -> None:
            if work is self._work:
                self._go_on(None if answer.refusal is NOT_SENT else answer)

        if isinstance(need, Ask):
            seconds = _LONG_AGO_SECONDS if need.only_if_run else None
            self._session.send(need.body, self, hear, need.request, seconds)
        elif self._watch and self._watch.is_ending:
            self.close()
        elif isinstance(need, Read):
            pause = max(0, round((self._next_line - time.monotonic()) * 1000))
            QTimer.singleShot(pause, self, lambda: read(need.line))
        else:
            self._idle = True


def _cause(error: Exception) -> str:
    if isinstance(error, OSError):
        return f"{error.filename or ''}: {error.strerror}".lstrip(": ")
    return told(error) if isinstance(error, Unreadable) else str(error)
