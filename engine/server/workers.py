"""Slow work done off the matching thread, with its result handed back to that thread."""

import logging
import threading
from collections import deque
from collections.abc import Callable, Hashable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any, NamedTuple, TypeVar

from engine.common.wakeup import WakeupSocket
from engine.protocol.refusals import Reason, Refusal, Refused

log = logging.getLogger(__name__)
T = TypeVar("T")
MAX_WAITING_JOBS = 4096


class _Job(NamedTuple):
    work: Callable[[], Any]
    then: Callable[[Any], None]
    refuse: Callable[[Refusal], None]
    needs: int


class Worker:
    """Owners take turns, so that one with many jobs holds up another by one job at most."""

    def __init__(self, name: str, wakeup: WakeupSocket, most_of_one: int) -> None:
        self._pool = ThreadPoolExecutor(max_workers=1, thread_name_prefix=name)
        self._wakeup, self._most_of_one = wakeup, most_of_one
        self._lock = threading.Lock()
        self._queues: dict[Hashable, deque[_Job]] = {}
        self._waiting = self._reached = 0
        self._held: deque[int] = deque()
        self._done: deque[tuple[Callable[[], None], _Job]] = deque()

    def submit(
        self,
        owner: Hashable,
        work: Callable[[], T],
        then: Callable[[T], None],
        refuse: Callable[[Refusal], None],
        needs: int = 0,
    ) -> None:
        """`refuse` is called instead of, or after, `then` if either step raises Refused.

        The job is held until `reach` has been told the mark that it `needs`. Marks never go back.
        """
        with self._lock:
            if self._waiting >= MAX_WAITING_JOBS or len(self._queues.get(owner, ())) >= self._most_of_one:
                raise Refused(Reason.BUSY)
            self._queues.setdefault(owner, deque()).append(_Job(work, then, refuse, needs))
        self._waiting += 1
        self._held.append(needs)
        self.reach(self._reached)

    @property
    def holds_any(self) -> bool:
        return bool(self._held)

    def reach(self, mark: int) -> None:
        self._reached = mark
        while self._held and self._held[0] <= mark:
            self._held.popleft()
            self._pool.submit(self._do_the_next)

    def finish(self) -> None:
        """On the matching thread."""
        while self._done:
            step, job = self._done.popleft()
            self._waiting -= 1
            try:
                step()
            except Refused as refused:
                job.refuse(refused.refusal)

    def close(self) -> None:
        self._pool.shutdown(cancel_futures=True)

    def _do_the_next(self) -> None:
        with self._lock:
            owner = next(each for each, jobs in self._queues.items() if jobs[0].needs <= self._reached)
            queue = self._queues.pop(owner)
            job = queue.popleft()
            if queue:
                self._queues[owner] = queue
        try:
            step = partial(job.then, job.work())
        except Refused as refused:
            step = partial(job.refuse, refused.refusal)
        except Exception:
            log.exception("A background job failed")
            step = partial(job.refuse, Refusal.of(Reason.INTERNAL_ERROR))
        self._done.append((step, job))
        self._wakeup.wake()
