"""Keeps connections that have not signed in from crowding out those that will. ZeroMQ has no such limit."""

import socket
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import zmq
from zmq.utils.monitor import recv_monitor_message

MAX_STRANGERS = 300
_EVENTS_AT_ONCE = 2000


class StrangerLimit:
    def __init__(self, router: "zmq.Socket[bytes]", port: int) -> None:
        self._port = port
        # Each connection's address by its descriptor, oldest first.
        self._lines: dict[int, str] = {}
        router.monitor("inproc://connections", zmq.EVENT_ACCEPTED | zmq.EVENT_DISCONNECTED)
        self.events: zmq.Socket[bytes] = router.context.socket(zmq.PAIR)
        # A full queue would stop ZeroMQ's own thread.
        self.events.rcvhwm = self.events.linger = 0
        self.events.connect("inproc://connections")

    def review(self, signed_in: set[int]) -> None:
        """Past the limit, the oldest stranger from the most crowded address gives way."""
        with suppress(zmq.Again):
            for _ in range(_EVENTS_AT_ONCE):
                event = recv_monitor_message(self.events, zmq.NOBLOCK)
                line = int(event["value"])
                self._lines.pop(line, None)
                if event["event"] == zmq.EVENT_ACCEPTED:
                    with suppress(OSError), self._borrowed(line) as connection:
                        self._lines[line] = connection.getpeername()[0]
        strangers = {line: address for line, address in self._lines.items() if line not in signed_in}
        crowds = Counter(strangers.values())
        while len(strangers) > MAX_STRANGERS:
            crowded = crowds.most_common(1)[0][0]
            line = next(line for line, address in strangers.items() if address == crowded)
            crowds[strangers.pop(line)] -= 1
            self.hang_up(line)

    def hang_up(self, line: int) -> None:
        self._lines.pop(line, None)
        with suppress(OSError), self._borrowed(line) as connection:
            connection.shutdown(socket.SHUT_RDWR)

    @contextmanager
    def _borrowed(self, line: int) -> Iterator[socket.socket]:
        """ZeroMQ still owns it, and may have closed it: by now its number may be anything's."""
        connection = socket.socket(fileno=line)
        try:
            if (
                connection.family not in (socket.AF_INET, socket.AF_INET6)
                or connection.getsockname()[1] != self._port
            ):
                raise OSError("it is no longer a connection to the engine")
            yield connection
        finally:
            connection.detach()
