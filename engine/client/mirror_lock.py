"""The lock under which a client's tables hold still, and which never holds up the link."""

import threading
from collections import deque
from collections.abc import Callable
from typing import Any

from engine.client.notifications import Notification

PATIENCE_SECONDS = 0.002


class MirrorLock(threading.Condition):
    """What arrives while it is held waits, and is applied as it is released or next taken."""

    def __init__(self, apply: Callable[[Notification], None]) -> None:
        super().__init__()
        self._apply, self._waiting = apply, deque[Notification]()
        self._own, self._is_helped = threading.local(), False

    def __enter__(self) -> bool:
        self.acquire()
        self._own.depth = self._depth + 1
        if self._depth == 1:
            self._catch_up()
        return True

    def __exit__(self, *exception: Any) -> None:
        try:
            if self._depth == 1:
                self._catch_up()
        finally:
            self._own.depth = self._depth - 1
            self.release()

    def post(self, notification: Notification) -> None:
        """On the link's thread."""
        self._waiting.append(notification)
        if not self.catch_up_within(PATIENCE_SECONDS) and not self._is_helped:
            # Its holder may let it go by waiting on it, which applies nothing.
            self._is_helped = True
            threading.Thread(target=self._help, name="birzha-mirror", daemon=True).start()

    def catch_up_within(self, seconds: float) -> bool:
        """False if it is held all that time, by this thread or another."""
        if not self._waiting:
            return True
        if self._depth or not self.acquire(timeout=seconds):
            return False
        try:
            self._catch_up()
        finally:
            self.release()
        return True

    @property
    def _depth(self) -> int:
        return int(getattr(self._own, "depth", 0))

    def _help(self) -> None:
        with self:
            self._is_helped = False

    def _catch_up(self) -> None:
        if self._waiting:
            while self._waiting:
                self._apply(self._waiting.popleft())
            self.notify_all()
