"""Keeping the interface thread free."""

import logging
import threading
from collections.abc import Callable
from typing import TypeVar

from PySide6.QtCore import QCoreApplication, QObject, Qt, QTimer, Signal
from shiboken6 import isValid

log = logging.getLogger(__name__)
T = TypeVar("T")


class Throttle(QTimer):
    """However often it is poked, the action runs once in each interval at most."""

    def __init__(self, parent: QObject, interval_ms: int, action: Callable[[], None]) -> None:
        super().__init__(parent, singleShot=True, interval=interval_ms)
        self.timeout.connect(action)

    def poke(self) -> None:
        if not self.isActive():
            self.start()


class _Courier(QObject):
    done = Signal()

    def __init__(self) -> None:
        super().__init__(QCoreApplication.instance())
        self.deliver: Callable[[], None] = lambda: None
        self.done.connect(self._arrive, Qt.ConnectionType.QueuedConnection)

    def _arrive(self) -> None:
        self.deleteLater()
        self.deliver()


def in_background(
    owner: QObject,
    job: Callable[[], T],
    then: Callable[[T], None],
    failed: Callable[[Exception], None],
    head_start: threading.Event | None = None,
) -> None:
    """Run the job on a thread, and one of the callbacks back on this one if the owner is still there.

    A job that builds Qt objects needs a `head_start`: this thread stands still until the job sets it or ends.
    To connect them it takes one of Qt's shared locks while it holds Python's. This thread takes the two the
    other way round whenever it destroys a widget, and both would wait for ever.
    """
    courier = _Courier()

    def run() -> None:
        try:
            result = job()
            courier.deliver = lambda: then(result) if isValid(owner) else None
        except Exception as error:
            log.debug("A background job failed", exc_info=error)
            cause = error
            courier.deliver = lambda: failed(cause) if isValid(owner) else None
        finally:
            if head_start:
                head_start.set()
        if isValid(courier):
            courier.done.emit()

    threading.Thread(target=run, name="birzha-job").start()
    if head_start:
        head_start.wait()
