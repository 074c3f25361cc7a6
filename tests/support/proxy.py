"""A TCP relay on loopback that a test can cut, mute and restore."""

import select
import socket
import threading
from contextlib import suppress

from engine.protocol.connection import split_address


class Proxy:
    """While `mute`, what the far side says is thrown away. `cut_after` cuts once, on hearing those bytes."""

    def __init__(self, target):
        self._target, self._listener = split_address(target), socket.create_server(("127.0.0.1", 0))
        self.address = f"127.0.0.1:{self._listener.getsockname()[1]}"
        self.mute = self.down = self._closing = False
        self.cut_after = None
        self._other, self._far, self._doomed = {}, set(), set()
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def close(self):
        self._closing = True
        self._thread.join()

    def _run(self):
        while not self._closing:
            for source in select.select([self._listener, *self._other], [], [], 0.01)[0]:
                if source is self._listener:
                    self._connect(source.accept()[0])
                elif source in self._other:
                    self._relay(source)
            while self.down and self._other:
                self._drop(next(iter(self._other)))
        for each in (self._listener, *self._other):
            each.close()

    def _connect(self, near):
        try:
            far = socket.create_connection(self._target)
        except OSError:
            near.close()
            return
        self._other |= {near: far, far: near}
        self._far.add(far)

    def _relay(self, source):
        with suppress(OSError):
            if (data := source.recv(1 << 16)) and source not in self._doomed:
                if self.cut_after and self.cut_after in data:
                    # The request gets through, and its answer does not.
                    self.cut_after = None
                    self._doomed.add(self._other[source])
                if not (self.mute and source in self._far):
                    self._other[source].sendall(data)
                return
        self._drop(source)

    def _drop(self, one):
        other = self._other.pop(one)
        del self._other[other]
        one.close()
        other.close()
