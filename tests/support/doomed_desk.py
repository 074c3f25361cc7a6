"""A trader's window in a process of its own.

When its input closes it sends an order, and waits to be killed.
"""

import sys
import time
from pathlib import Path

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QApplication

from engine.protocol.connection import Connection
from tests.support.desk import Seat
from tests.support.floor import X

LONGEST_LIFE_MS = 120_000


class Waiter:
    """The part of pytest-qt that a seat uses."""

    def waitUntil(self, condition, timeout):
        deadline = time.monotonic() + timeout / 1000
        while not condition():
            assert time.monotonic() < deadline
            QApplication.processEvents()
            time.sleep(0.005)


if __name__ == "__main__":
    application, folder = QApplication([]), Path(sys.argv[1])
    seat = Seat(Waiter(), Connection.read(folder / "desk.toml"), folder / "preferences.json", "en")
    seat.open(X, "COAL")
    # All but the last key beforehand: a muted link is soon given up, and then sends nothing.
    seat.press("F2")
    seat.type("5000\n7")
    print("signed in", flush=True)
    sys.stdin.read()
    seat.type("\n")
    QTimer.singleShot(LONGEST_LIFE_MS, application.quit)
    application.exec()
