"""A real engine process beside the floors that ZeroMQ and SQLite set on this machine."""

import itertools
import sqlite3
import statistics
import tempfile
from contextlib import closing, contextmanager
from multiprocessing import get_context
from pathlib import Path
from time import perf_counter

import zmq

from engine.client import Link
from engine.common.process import calm_collector
from engine.protocol import messages
from engine.protocol.commands import PlaceOrder
from engine.protocol.queries import ListPrices
from tests.benchmarks.flows import ONE_BROKER, as_commands, market_commands
from tests.support.floor import X
from tests.support.live import PASSWORD, LiveEngine, build_exchange
from tests.support.raw import RawClient

ECHOES, ECHO_WINDOW, SINGLES, MESSAGE = 300_000, 500, 3000, b"x" * 100
PATIENCE_SECONDS = 300


@contextmanager
def bench_engine(moves, commands=(), users=()):
    """With the limit on the rate still checked, but set out of reach."""
    base = statistics.median_low(move.price for move in moves if move.side)
    with tempfile.TemporaryDirectory() as folder:
        build_exchange(Path(folder), [*market_commands(base=base, seats=ONE_BROKER), *commands], users)
        with closing(LiveEngine(Path(folder), requests_per_second=10**6)) as engine:
            yield engine


@contextmanager
def signed_in(engine):
    """The client that robots use, without a mirror. It still reads every update."""
    with closing(Link(engine.connection, X, PASSWORD, lambda _: None)) as link:
        link.submit(ListPrices("FLOW")).result(PATIENCE_SECONDS)
        yield link


def commands_of(moves):
    return [command for _, command in as_commands(moves, seats=ONE_BROKER)]


def throughput(moves):
    """Acknowledged commands a second."""
    commands = commands_of(moves)
    with bench_engine(moves) as engine, signed_in(engine) as link, calm_collector():
        began = perf_counter()
        futures = [link.submit(command) for command in commands]
        futures[-1].result(PATIENCE_SECONDS)
        seconds = perf_counter() - began
        assert all(future.result(0).refusal is None for future in futures)
    return len(commands) / seconds


def latency(moves):
    """Median seconds from sending an order to holding its answer, with one command under way at a time:
    through the Python client, and from a bare socket like the echo's.
    """
    commands = commands_of(moves)
    with bench_engine(moves) as engine:
        with signed_in(engine) as link:
            [link.submit(command) for command in commands[: -4 * SINGLES]][-1].result(PATIENCE_SECONDS)
            ours = _median_wait(
                commands[-4 * SINGLES : -2 * SINGLES],
                lambda command: link.submit(command).result(PATIENCE_SECONDS),
            )
        with closing(RawClient(engine.connection)) as bare:
            bare.ask("in", "sign_in", version=1, user=X, password=PASSWORD, bundles=True)
            ids = map("bare.{:08}".format, itertools.count())

            def ask(command):
                bare.socket.send(messages.encode(messages.Request(next(ids), command)))
                while not isinstance(
                    last := messages.decode_replies(bare.socket.recv())[-1], messages.Answer
                ):
                    pass
                return last

            return ours, _median_wait(commands[-2 * SINGLES :], ask)


def _median_wait(commands, ask):
    waits = []
    for command in commands:
        began = perf_counter()
        assert ask(command).refusal is None
        if isinstance(command, PlaceOrder):
            waits.append(perf_counter() - began)
    return statistics.median(waits)


def _echo(secret, pipe):
    with zmq.Context() as context, context.socket(zmq.ROUTER) as socket:
        socket.curve_server, socket.curve_secretkey, socket.rcvtimeo = True, secret, 1000 * PATIENCE_SECONDS
        pipe.send(socket.bind_to_random_port("tcp://127.0.0.1"))
        more = int(zmq.SNDMORE)
        for _ in range(ECHOES + SINGLES):
            socket.send(socket.recv(), more)
            socket.send(socket.recv())


def echo():
    """A bare CURVE echo from another process: messages a second, and the median seconds of one round trip."""
    (public, secret), spawn = zmq.curve_keypair(), get_context("spawn")
    ours, theirs = spawn.Pipe()
    server = spawn.Process(target=_echo, args=(secret, theirs), daemon=True)
    server.start()
    with zmq.Context() as context, context.socket(zmq.DEALER) as socket:
        socket.curve_publickey, socket.curve_secretkey = zmq.curve_keypair()
        socket.curve_serverkey, socket.rcvtimeo = public, 1000 * PATIENCE_SECONDS
        socket.connect(f"tcp://127.0.0.1:{ours.recv()}")
        trip = _median_seconds(lambda: (socket.send(MESSAGE), socket.recv()))
        began = perf_counter()
        for count in range(ECHOES + ECHO_WINDOW):
            if count < ECHOES:
                socket.send(MESSAGE)
            if count >= ECHO_WINDOW:
                socket.recv()
        rate = ECHOES / (perf_counter() - began)
    server.join()
    return rate, trip


def commit():
    """Median seconds of one durable SQLite commit of one row."""
    with tempfile.TemporaryDirectory() as folder, closing(sqlite3.connect(Path(folder) / "floor.db")) as db:
        db.executescript("PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; CREATE TABLE rows (content)")
        return _median_seconds(lambda: (db.execute("INSERT INTO rows VALUES (?)", [MESSAGE]), db.commit()))


def _median_seconds(step):
    times = []
    for _ in range(SINGLES):
        began = perf_counter()
        step()
        times.append(perf_counter() - began)
    return statistics.median(times)
