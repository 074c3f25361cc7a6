"""The mixed market through a real engine: each of the 200 traders has a session of its own."""

import itertools
import tempfile
from contextlib import closing
from pathlib import Path
from time import perf_counter

import zmq
from msgspec.structs import replace

from engine.common.process import calm_collector
from engine.protocol import EDITION, messages
from engine.protocol.commands import AmendOrder, CancelOrder
from engine.protocol.stops import CancelStop, PlaceStop
from tests.support.floor import MAKLER
from tests.support.live import PASSWORD, LiveEngine, build_exchange
from tests.support.raw import RawClient

# Commands under way at most, and how many are sent at a time.
WINDOW, SLICE = 2000, 500
# The exchange's clock runs so many times as fast, so that its minutes pass much as they do in the flow.
PACE, PATIENCE_SECONDS, PING_SECONDS = 100, 240, 3


class _Desks:
    """Bare sockets on one thread. They decode all that they are sent, and follow no book.

    Sessions overtake one another, so orders get other numbers than in the rehearsal. A command that names
    one waits for the answer that tells it.
    """

    def __init__(self, connection, users):
        self._context, self._poller = zmq.Context(), zmq.Poller()
        self._desks, self._pinged = {}, perf_counter()
        self._ids, self._under_way, self._numbers, self.refused = itertools.count(), {}, {}, 0
        for user in users:
            self._keep_alive()
            desk = self._desks[user] = RawClient(connection, self._context)
            desk.send("in", "sign_in", version=1, user=user, password=PASSWORD, edition=EDITION, bundles=True)
            assert isinstance(messages.decode_replies(desk.socket.recv())[0], messages.Welcome)
            self._poller.register(desk.socket, zmq.POLLIN)

    def play(self, steps):
        """(user, command, the rehearsal's number of what it makes). Returns when all are answered."""
        steps, waiting, deadline = iter(steps), [], perf_counter() + PATIENCE_SECONDS
        while (fresh := list(itertools.islice(steps, SLICE))) or waiting or self._under_way:
            waiting = self._send(waiting + fresh)
            while len(self._under_way) > (WINDOW - SLICE if fresh else 0):
                assert perf_counter() < deadline
                self._read()
            assert perf_counter() < deadline

    def _send(self, steps):
        """Returns those that must wait."""
        waiting, requests = [], {}
        for step in steps:
            user, command, made = step
            is_stop = isinstance(command, PlaceStop | CancelStop)
            if made and isinstance(command, AmendOrder | CancelOrder | CancelStop):
                if (number := self._numbers.get((is_stop, command.number))) is None:
                    waiting.append(step)
                    continue
                command = replace(command, number=number)
            self._under_way[request := f"{next(self._ids):08}"] = is_stop, made
            requests.setdefault(user, []).append(messages.encode(messages.Request(request, command)))
        for user, encoded in requests.items():
            for frame in messages.bundled(encoded):
                self._desks[user].socket.send(frame)
        return waiting

    def _keep_alive(self):
        if perf_counter() - self._pinged > PING_SECONDS:
            self._pinged = perf_counter()
            for desk in self._desks.values():
                desk.send("ping", "ping")

    def _read(self):
        self._keep_alive()
        for socket, _ in self._poller.poll(1000):
            for reply in messages.decode_replies(socket.recv()):
                assert not isinstance(reply, messages.SignedOut), reply
                if isinstance(reply, messages.Answer) and reply.id != "ping":
                    self.refused += reply.refusal is not None
                    if (key := self._under_way.pop(reply.id))[1]:
                        self._numbers.setdefault(key, 0 if reply.refusal else reply.records[0].number)

    def close(self):
        self._context.destroy(0)


def _named(steps):
    """No answer tells the number of an order that a stop sent, so commands about those are left out."""
    known = set()
    for user, command, _, _, made in steps:
        is_stop = isinstance(command, PlaceStop | CancelStop)
        if not made or not hasattr(command, "number") or (is_stop, command.number) in known:
            known.add((is_stop, made))
            yield user, command, made


def throughput(rehearsal, say):
    """Answered commands a second."""
    listing, opening, trading = rehearsal
    steps, traders = list(_named(opening.steps + trading.steps)), [firm.trader for firm in listing.firms]
    first, timed = steps[: len(opening.steps)], steps[len(opening.steps) :]
    with tempfile.TemporaryDirectory() as folder:
        build_exchange(Path(folder), listing.administration(), traders)
        with closing(LiveEngine(Path(folder), requests_per_second=10**6)) as engine:
            engine.stop()
            engine.start(pace=PACE)
            with closing(_Desks(engine.connection, [MAKLER, *traders])) as desks, calm_collector():
                desks.play((user, command, 0) for user, command in listing.limits())
                assert not desks.refused
                desks.play(first)
                before, began = desks.refused, perf_counter()
                desks.play(timed)
                rate, refused = len(timed) / (perf_counter() - began), (desks.refused - before) / len(timed)
    say(f"  a second: acknowledged commands {rate:,.0f}, from {len(traders)} sessions; {refused:.1%} refused")
    assert refused < 0.1
    return rate
