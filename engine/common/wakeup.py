"""Lets any thread, or a signal handler, wake a thread that is polling sockets."""

import socket
from contextlib import suppress


class WakeupSocket:
    def __init__(self) -> None:
        self._reader, self._writer = socket.socketpair()
        self._reader.setblocking(False)
        self._writer.setblocking(False)
        self._woken = False

    def fileno(self) -> int:
        return self._reader.fileno()

    def wake(self) -> None:
        if not self._woken:
            self._woken = True
            # A closed one has nobody to wake.
            with suppress(OSError):
                self._writer.send(b"\0")

    def clear(self) -> None:
        """Look for work after this, never before: a wake may fall between its two steps."""
        with suppress(OSError):
            self._reader.recv(65536)
        self._woken = False

    def close(self) -> None:
        self._writer.close()
        self._reader.close()
