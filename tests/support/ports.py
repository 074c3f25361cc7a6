"""Loopback addresses that stay a test's own, even while its engine is down or only stands by."""

import itertools
import socket
from contextlib import suppress
from functools import cache

from engine.simulation.host import first_free

# Below the demo's ports, and those that systems give to outgoing connections.
FIRST, END, IN_A_BLOCK = 10_000, 20_000, 250


@cache
def _block():
    """A process keeps a block from the others by holding the UDP port with its first number."""
    claim = socket.socket(type=socket.SOCK_DGRAM)
    for first in range(FIRST, END, IN_A_BLOCK):
        with suppress(OSError):
            claim.bind(("127.0.0.1", first))
            return claim, itertools.cycle(range(first, first + IN_A_BLOCK))
    raise AssertionError("every block of ports is taken")


def free_address():
    return first_free(itertools.islice(_block()[1], IN_A_BLOCK))
