"""Slow work done off the matching thread, with its result handed back to that thread."""

import logging
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, TypeVar

from engine.protocol.refusals import Reason, Refusal, Refused
from engine.waker import Waker

log = logging.getLogger(__name__)
T = TypeVar("T")
MAX_WAITING_JOBS = 512


class Worker:
    def __init__(self, name: str, waker: Waker) -> None:
        self._pool = ThreadPoolExecutor(max_workers=1, thread_name_prefix=name)
        self._waker = waker
        self._waiting = 0
        self._done: deque[tuple[Future[Any], Callable[[Any], None], Callable[[Refusal], None]]] = deque()

    def submit(
        self, job: Callable[[], T], then: Callable[[T], None], refuse: Callable[[Refusal], None]
    ) -> None:
        """`refuse` is called instead of, or after, `then` if either step raises Refused."""
        if self._waiting >= MAX_WAITING_JOBS:
            raise Refused(Reason.BUSY)
        self._waiting += 1

        def hand_back(future: Future[T]) -> None:
            self._done.append((future, then, refuse))
            self._waker.wake()

        self._pool.submit(job).add_done_callback(hand_back)

    def finish(self) -> None:
        """On the matching thread."""
        while self._done:
            future, then, refuse = self._done.popleft()
            self._waiting -= 1
            error = future.exception()
            if error and not isinstance(error, Refused):
                log.error("A background job failed", exc_info=error)
                refuse(Refusal.of(Reason.INTERNAL_ERROR))
                continue
            try:
                then(future.result())
            except Refused as refused:
                refuse(refused.refusal)

    def close(self) -> None:
        self._pool.shutdown(cancel_futures=True)
