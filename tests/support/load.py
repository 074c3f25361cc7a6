"""Traders who keep an engine busy whatever happens to it, and then check what they were told."""

import itertools
import threading
from concurrent.futures import wait

from engine.client import Link
from engine.protocol.commands import PlaceOrder
from tests.support.floor import BUY, SELL, X, Y
from tests.support.live import PASSWORD, birzha, eventually, register

IN_FLIGHT, MOST_ORDERS = 50, 2_000_000


class Load:
    """Every order carries its own count as a comment, and every second one trades."""

    def __init__(self, connection):
        self._links = [Link(connection, user, PASSWORD, lambda _: None) for user in (X, Y)]
        self._room, self._stopping = threading.Semaphore(IN_FLIGHT), False
        self.futures, self.answered = [], 0
        self._thread = threading.Thread(target=self._send, daemon=True)
        self._thread.start()

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        self._stop()
        for link in self._links:
            link.close()

    def go_on(self, orders=200):
        """Wait until orders that are not yet sent have been answered."""
        wanted = len(self.futures) + orders
        eventually(lambda: self.answered >= wanted)

    def check(self, data):
        """Each order is in the register once, under the number that its sender was told. Returns how many."""
        self._stop()
        assert not wait(self.futures, 120).not_done
        told = {future.result().records[0].number: str(count) for count, future in enumerate(self.futures)}
        assert len(told) == len(self.futures)
        assert dict(register(data, "SELECT number, record ->> 'comment' FROM orders")) == told
        assert birzha("verify", "--data", data).returncode == 0
        return len(told)

    def _send(self):
        for count in itertools.islice(itertools.count(), MOST_ORDERS):
            self._room.acquire()
            if self._stopping:
                return
            # The two change places now and then, so that neither runs out of goods.
            side = (BUY, SELL)[(count + count // 1000) % 2]
            self.futures.append(
                self._links[count % 2].submit(PlaceOrder("FUT", side, 5000, 1, comment=str(count)))
            )
            self.futures[-1].add_done_callback(self._heard)

    def _heard(self, future):
        self.answered += 1
        self._room.release()

    def _stop(self):
        self._stopping = True
        self._room.release()
        self._thread.join()
