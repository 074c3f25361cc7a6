"""The longest that a trader in one section waits for a real engine, while something large happens in another.

Run from the checkout: python -m tests.benchmarks.stalls [futures] [share] [broker]
"""

import itertools
import sys
import tempfile
import time
from contextlib import closing, contextmanager
from multiprocessing import get_context
from pathlib import Path

import zmq

from engine.protocol import messages
from engine.protocol.clearing import Clear
from engine.protocol.commands import CancelAll
from engine.protocol.control import ResetBand, SetPhase
from engine.protocol.terms import PhaseAction
from engine.store import store
from engine.store.journal import Entry
from tests.benchmarks import stall_markets as markets
from tests.benchmarks.stall_markets import BASE, CONTRACTS, CROSSING, ORDERS, SECTION, SHARE, STOPS
from tests.support.floor import MAKLER, X
from tests.support.live import PASSWORD, LiveEngine, birzha, build_exchange, eventually, register, sql
from tests.support.raw import RawClient
from tests.support.trading_day import Office

TARGET, PAUSE_SECONDS, PING_SECONDS, PATIENCE_SECONDS = 1, 0.01, 3, 300
# What an event leaves to be done later counts too. A close's documents are watched for longer.
AFTER_SECONDS, DOCUMENTS_SECONDS = 0.5, 5


def _signed_in(connection, user, context=None):
    desk = RawClient(connection, context, rcvtimeo=1000 * PATIENCE_SECONDS)
    desk.send("in", "sign_in", version=1, user=user, password=PASSWORD, edition=1, bundles=True)
    desk.socket.recv()
    return desk


def _answer(desk, request):
    """The frames that do not hold it are not decoded."""
    frames = (desk.socket.recv() for _ in range(10**6))
    replies = (
        each for frame in frames if request.encode() in frame for each in messages.decode_replies(frame)
    )
    answer = next(reply for reply in replies if isinstance(reply, messages.Answer))
    assert answer.refusal is None, answer.refusal
    return answer


def _watch(connection, pipe):
    """A trader enters an order and cancels it, again and again. At each word, it tells its longest wait.

    The Makler and a desk of every firm are signed in too, and decrypt all that they are sent.
    """
    context, poller = zmq.Context(), zmq.Poller()
    desks = []
    for user in (*markets.TRADERS, MAKLER):
        desks.append(_signed_in(connection, user, context))
        desks[len(desks) // 2].send("ping", "ping")
        poller.register(desks[-1].socket, zmq.POLLIN)
    trader, longest, pinged, order = _signed_in(connection, X, context), 0.0, 0.0, None
    for count in range(round(PATIENCE_SECONDS / PAUSE_SECONDS)):
        request, began = f"watch.{count:08}", time.perf_counter()
        if order:
            trader.send(request, "cancel_order", number=order.number)
        else:
            trader.send(request, "place_order", ticker="COAL", side="buy", price=5000, lots=1)
        answer = _answer(trader, request)
        longest, order = max(longest, time.perf_counter() - began), None if order else answer.records[0]
        for socket, _ in poller.poll(0):
            socket.recv(copy=False)
        if began - pinged > PING_SECONDS:
            pinged = began
            for desk in desks:
                desk.send("ping", "ping")
        if pipe.poll(PAUSE_SECONDS):
            pipe.send((pipe.recv(), longest))
            longest = 0.0


class Scene:
    def __init__(self, engine, watcher, say):
        self.data, self._engine, self._watcher, self._say = engine.folder.path, engine, watcher, say
        self.waits, self._requests = {}, map("event.{:08}".format, itertools.count())

    @contextmanager
    def timing(self, event, user=MAKLER):
        """Gives a function that sends a command as that user, and returns the records of its answer."""

        def send(command):
            desk.socket.send(messages.encode(messages.Request(request := next(self._requests), command)))
            return _answer(desk, request).records

        with closing(_signed_in(self._engine.connection, user)) as desk:
            self._longest_wait()
            yield send
            self._engine.folder.await_registers()
            time.sleep(AFTER_SECONDS)
            self.waits[event] = self._longest_wait()
        self._say(f"  {self.waits[event]:5.2f} s  {event}")

    def count(self, rows):
        return register(self.data, f"SELECT count(*) FROM {rows}")[0][0]

    def _longest_wait(self):
        self._watcher.send("tell")
        assert self._watcher.poll(PATIENCE_SECONDS)
        return self._watcher.recv()[1]


@contextmanager
def staged(market, say, snapshot_in=None):
    """With `snapshot_in`, empty entries stand for a long day's commands, up to so many before a snapshot."""
    spawn = get_context("spawn")
    with tempfile.TemporaryDirectory() as scratch:
        data = Path(scratch) / "data"
        build_exchange(data)
        office = Office(data)
        markets.write(office, market)
        if snapshot_in:
            so_far = sum(1 for _ in office.store.journal.entries())
            for _ in range(store.ENTRIES_PER_RESTING_ORDER * ORDERS - so_far - snapshot_in):
                office.store.stage(Entry(office.time, []))
        office.sequencer.close()
        office.store.close()
        with closing(LiveEngine(data, requests_per_second=10**6)) as engine:
            ours, theirs = spawn.Pipe()
            watcher = spawn.Process(target=_watch, args=(engine.connection, theirs), daemon=True)
            watcher.start()
            theirs.close()
            try:
                yield Scene(engine, ours, say)
            finally:
                watcher.kill()
                watcher.join()


def futures(say):
    with staged(markets.futures(), say, snapshot_in=600) as scene:
        with scene.timing(f"a snapshot of {ORDERS:,} orders"):
            assert not scene.count("snapshots")
            eventually(lambda: sql(scene.data, "SELECT 1 FROM snapshots WHERE part = 0"))
        with scene.timing("a backup"):
            assert (
                birzha("backup", "--data", scene.data, "--out", scene.data.parent / "b.zip").returncode == 0
            )
        with scene.timing(f"a clearing of {CONTRACTS} futures") as send:
            assert len(send(Clear(SECTION, "-"))) == CONTRACTS
        assert scene.count("orders WHERE state = 'active' AND ticker != 'COAL'") == ORDERS
        with scene.timing("their close, with its documents") as send:
            send(SetPhase(PhaseAction.CLOSE, "-", SECTION))
            eventually(lambda: any(scene.data.glob(f"reports/*/{SECTION}/**/*.csv")))
            time.sleep(DOCUMENTS_SECONDS)
        assert scene.count("orders WHERE state = 'expired'") == ORDERS
    return scene.waits


def share(say):
    with staged(markets.share_in_a_call(), say) as scene:
        with scene.timing(f"a call's end, at which {CROSSING:,} orders cross") as send:
            send(SetPhase(PhaseAction.UNCROSS, "-", SECTION))
        assert scene.count("trades") > 0.9 * CROSSING
        user, sale = markets.first_sale()
        with scene.timing(f"a cascade of {STOPS:,} stops", user) as send:
            send(sale)
            eventually(lambda: sql(scene.data, "SELECT sum(state = 'fired') FROM stops") == [(STOPS,)])
        trades = scene.count("trades")
        with scene.timing(f"a clearing of their {trades:,} trades") as send:
            assert send(Clear(SECTION, "-"))[0].settled == trades
        with scene.timing("a band reset that annuls every bid") as send:
            send(ResetBand(SHARE, BASE * 85 // 100, 1000, "-"))
        assert scene.count("orders WHERE state = 'annulled'") > 0.45 * ORDERS
    return scene.waits


def broker(say):
    with staged(markets.one_broker(), say) as scene:
        with scene.timing(f"a Cancel all of {ORDERS:,} orders", markets.TRADERS[0]) as send:
            send(CancelAll())
        assert scene.count("orders WHERE state = 'cancelled' AND ticker != 'COAL'") == ORDERS
    return scene.waits


SCENES = {scene.__name__: scene for scene in (futures, share, broker)}


def figures(say, names=SCENES):
    return {"longest_stall_seconds": max(max(SCENES[name](say).values()) for name in names)}


if __name__ == "__main__":
    sys.exit(figures(print, sys.argv[1:] or SCENES)["longest_stall_seconds"] > TARGET)
