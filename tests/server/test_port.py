from contextlib import closing

import zmq

from engine.common.wakeup import WakeupSocket
from engine.protocol.connection import Connection
from engine.server import port
from tests.support.live import eventually
from tests.support.ports import free_address
from tests.support.raw import RawClient

FRAME, MOST_BYTES = b"x" * 2**16, 4 * 2**20


def test_large_frames_count_against_a_peer_only_until_it_has_read_them(monkeypatch):
    monkeypatch.setattr(port, "MAX_UNSENT_BYTES", MOST_BYTES)
    (public, secret), address = zmq.curve_keypair(), free_address()
    with (
        closing(WakeupSocket()) as wakeup,
        closing(port.Port(address, secret, wakeup)) as ours,
        closing(RawClient(Connection("", (address,), public.decode()), rcvhwm=1)) as peer,
    ):
        peer.send("hello", "ping")
        caller, _ = eventually(lambda: ours.receive({}))
        for _ in range(4 * MOST_BYTES // len(FRAME)):
            assert ours.send(caller, FRAME)
            assert peer.socket.recv() == FRAME
            # That a frame has left is told by another thread.
            for tracker, _ in ours._unsent.get(caller, ()):
                tracker.wait(60)
        # Far fewer than the limit on frames, and more than the system's own buffers hold.
        unread = next(count for count in range(2000) if not ours.send(caller, FRAME))
        assert unread * len(FRAME) >= MOST_BYTES / 2
