"""Acknowledgements at a steady 5,000 commands a second, while 200 desks follow the book and the tape."""

import itertools
import os
import statistics
import time
from contextlib import closing
from multiprocessing import get_context

import zmq

from engine.common.process import calm_collector
from engine.protocol import messages
from engine.protocol.setup import SaveParticipant, SaveUser
from engine.protocol.terms import Role
from tests.benchmarks.flows import RESTING, seeded_flow
from tests.benchmarks.wire import PATIENCE_SECONDS, bench_engine, commands_of, signed_in
from tests.support.floor import X
from tests.support.live import PASSWORD, sql
from tests.support.raw import RawClient

RATE, SECONDS, FIRMS, DESKS_OF_A_FIRM = 5000, 30, 40, 5
AT_ONCE, NEWCOMER_SECONDS, PING_SECONDS = 5, 3, 5
# The three firms of `floor.py` come first.
USERS = [f"U77C{firm:05}T{n:02}" for firm in range(4, FIRMS + 4) for n in range(1, DESKS_OF_A_FIRM + 1)]


def _members():
    for firm in range(4, FIRMS + 4):
        yield SaveParticipant(f"Firm {firm}")
        for n in range(DESKS_OF_A_FIRM):
            yield SaveUser(f"Trader {n}", Role.TRADER, f"77C{firm:05}0000")


def _follow(connection, pipe):
    """The desks decrypt all that they are sent, and decode none of it. Now and then one signs in anew."""
    # They stand for other machines, so they get only the time that the engine leaves.
    os.nice(19)
    context, poller, frames = zmq.Context(), zmq.Poller(), 0
    desks = [RawClient(connection, context) for _ in USERS]
    for desk, user in zip(desks, USERS, strict=True):
        assert desk.sign_in(user)["type"] == "welcome"
        desk.ask("follow", "follow", tickers=["FLOW"])
        poller.register(desk.socket, zmq.POLLIN)
    pipe.send("ready")
    for tick in range(100 * PATIENCE_SECONDS):
        if pipe.poll(0.01):
            break
        for socket, _ in poller.poll(0):
            frames += bool(socket.recv())
        for desk in desks[tick % (100 * PING_SECONDS) :: 100 * PING_SECONDS]:
            desk.send("ping", "ping")
        if tick % (100 * NEWCOMER_SECONDS) == 0:
            number = tick // (100 * NEWCOMER_SECONDS) % len(desks)
            desks[number].sign_in(USERS[number])
            desks[number].send("follow", "follow", tickers=["FLOW"])
            desks[number].send("history", "day_history")
    pipe.send(frames)
    context.destroy(0)


def _send_steadily(connection, commands):
    """From a bare socket on one thread, which leaves the cores to the engine. Returns each command's wait."""
    requests = [messages.encode(messages.Request(f"{n:08}", command)) for n, command in enumerate(commands)]
    frames = [messages.bundled(requests[n : n + AT_ONCE])[0] for n in range(0, len(requests), AT_ONCE)]
    with closing(RawClient(connection)) as sender:
        sender.ask("in", "sign_in", version=1, user=X, password=PASSWORD, bundles=True)
        waits, sent, began = [], 0, time.perf_counter()
        while len(waits) < len(commands):
            elapsed = time.perf_counter() - began
            assert elapsed < PATIENCE_SECONDS
            while sent < len(frames) and sent * AT_ONCE / RATE <= elapsed:
                sender.socket.send(frames[sent])
                sent += 1
            for reply in messages.decode_replies(sender.socket.recv()) if sender.socket.poll(1) else ():
                if isinstance(reply, messages.Answer):
                    assert reply.refusal is None
                    waits.append(time.perf_counter() - began - int(reply.id) // AT_ONCE * AT_ONCE / RATE)
    return waits


def crowd():
    """The median and the 99th percentile in seconds, each counted from when its command was due; and the
    updates that a desk read in a second, which should be about ten.
    """
    moves = list(itertools.islice(seeded_flow(), RESTING + RATE * SECONDS))
    commands, spawn = commands_of(moves), get_context("spawn")
    ours, theirs = spawn.Pipe()
    with bench_engine(moves, _members(), USERS) as engine, calm_collector():
        with signed_in(engine) as link:
            [link.submit(command) for command in commands[:RESTING]][-1].result(PATIENCE_SECONDS)
        desks = spawn.Process(target=_follow, args=(engine.connection, theirs), daemon=True)
        desks.start()
        ours.recv()
        waits = _send_steadily(engine.connection, commands[RESTING:])
        ours.send("stop")
        updates = ours.recv() / SECONDS / len(USERS)
        desks.join()
        assert sql(engine.folder.path, "SELECT 1 FROM snapshots"), "no snapshot fell within the run"
    return statistics.median(waits), statistics.quantiles(waits, n=100)[-1], updates
