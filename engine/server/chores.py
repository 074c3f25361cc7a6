"""When the registers are filled and snapshots written: after a turn's answers, one step at a time."""

import time

from engine.common.wakeup import WakeupSocket
from engine.core.state import State
from engine.server.workers import Worker
from engine.store.store import Store

# Batches gather for this long, since many at once cost less.
STEP_SECONDS = 0.012


class Chores:
    """`reader` holds each query until the registers have reached the batch that it needs."""

    def __init__(self, store: Store, reader: Worker, wakeup: WakeupSocket) -> None:
        self._store, self._reader, self._wakeup = store, reader, wakeup
        self._due = 0.0

    def seconds_until_due(self) -> float | None:
        """The scribe wakes the server when it has done a step."""
        if self._store.scribe.is_lent or not self._has_work():
            return None
        return max(0.0, self._due - time.monotonic())

    def tend(self, state: State) -> None:
        """Nothing may be staged."""
        store, scribe = self._store, self._store.scribe
        scribe.take_back_if_done()
        if scribe.is_lent:
            return
        while store.backlog.is_too_long:
            scribe.do(store.chore(fill=True))
        self._reader.reach(store.registered)
        store.begin_snapshot_if_due(state)
        now = time.monotonic()
        if not self._has_work():
            self._due = now + STEP_SECONDS
        if self._has_work() and (now >= self._due or self._reader.holds_any):
            self._due = now + STEP_SECONDS
            scribe.begin(store.chore(fill=bool(store.backlog), snapshot_parts=1), self._wakeup.wake)
        elif scribe.owes_checkpoint:
            # With nothing to write, so that no commit has to wait for both.
            scribe.begin(store.chore(), self._wakeup.wake)

    def _has_work(self) -> bool:
        return bool(self._store.backlog) or self._store.has_snapshot_to_write
