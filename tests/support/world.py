"""A seeded world: the real server, store and client logic, over a bad network and on a failing machine.

It has no thread, socket or clock of the system's, so one seed always gives the same run.
"""

import itertools
import random
import sqlite3
import sys
from collections import deque
from concurrent.futures import Future
from contextlib import closing, contextmanager
from functools import cache
from pathlib import Path
from types import SimpleNamespace

import pytest

from engine.client import Mirror, Snapshot, Status
from engine.client.conversation import Conversation
from engine.client.link import SILENCE_SECONDS
from engine.client.notifications import Lost
from engine.common.wakeup import WakeupSocket
from engine.protocol import messages
from engine.protocol.clock import DAY
from engine.protocol.commands import CancelOrder, PlaceOrder
from engine.protocol.terms import Side
from engine.protocol.trading import Balance, Fill, Order, Trade
from engine.server import backup, chores, document_jobs, passwords, renumbering, routing, shares, workers
from engine.server.folder import DataFolder
from engine.server.port import Caller
from engine.server.sequencer import ClockAhead, ClockDoubt, Sequencer
from engine.server.server import Server
from engine.server.settings import Settings
from engine.store import backlog, scribe, snapshots, store
from engine.store.schema import StoreError, lines_beyond, open_as_it_is
from engine.store.verify import verify
from tests.support.floor import FIRM_X, FIRM_Y, FIRM_Z, NOW, X, Y, Z
from tests.support.live import PASSWORD, sql

STEP_SECONDS, STORMY_STEPS, MOST_CALM_STEPS = 0.1, 400, 2000
# A crash can fall before any line of these.
_WATCHED = {
    "server.py",
    "sequencer.py",
    "store.py",
    "journal.py",
    "registers.py",
    "snapshots.py",
    "sessions.py",
    "scribe.py",
}
_cheap_matches = cache(passwords.matches)


class Crash(BaseException):
    pass


@cache
def _is_watched(source):
    return Path(source).name in _WATCHED


@contextmanager
def crash_at(line):
    """Raise Crash at the engine's so-manieth line from now."""
    left = line

    def count(frame, event, argument):
        nonlocal left
        left -= event == "line"
        if left < 0:
            raise Crash
        return count

    before = sys.gettrace()
    sys.settrace(lambda frame, *_: count if _is_watched(frame.f_code.co_filename) else None)
    try:
        yield
    finally:
        sys.settrace(before)


class Pipe:
    """One direction of a connection. As in TCP, nothing overtakes, and after a loss nothing arrives."""

    def __init__(self, world):
        self._world, self.frames, self.broken = world, deque(), False

    def put(self, frame):
        world = self._world
        self.broken |= world.happens(0.01, "drops")
        delay = world.chance.uniform(0, 8) if world.happens(0.02, "delays") else 0
        if not self.broken:
            copies = 2 if world.repeats and world.happens(0.05, "repeats") else 1
            self.frames.extend([(world.now + delay, frame)] * copies)

    def take(self):
        return self.frames.popleft()[1] if self.frames and self.frames[0][0] <= self._world.now else None


class Network:
    """The engine's port. A connection that its client has given up still delivers what is in it."""

    def __init__(self):
        self.lines = {}

    def receive(self, known):
        return next(((caller, frame) for caller, (up, _) in self.lines.items() if (frame := up.take())), None)

    def send(self, caller, frame):
        self.lines[caller][1].put(frame)
        return True

    def tidy(self):
        pass


class Jobs(deque):
    """In place of a thread."""

    def submit(self, job, *arguments):
        outcome = Future()

        def run():
            if outcome.set_running_or_notify_cancel():
                try:
                    outcome.set_result(job(*arguments))
                except sqlite3.Error as error:
                    outcome.set_exception(error)

        self.append(run)
        return outcome

    def shutdown(self, cancel_futures):
        self.clear()


class Desk:
    def __init__(self, world, name, user, firm):
        self.world, self.name, self.firm = world, name, firm
        self.conversation = Conversation(user, PASSWORD, "", self._note)
        self.mirror, self.sent, self.seen = Mirror(), [], []
        self.connect()

    def connect(self):
        world = self.world
        caller = Caller(world.chance.randbytes(17), "desk", 0)
        self.up, self.down = world.network.lines[caller] = Pipe(world), Pipe(world)
        self.heard = world.now
        self.conversation.begin(caller.peer)

    def trade(self):
        chance, active = self.world.chance, sorted(self.mirror.active_orders)
        if active and chance.random() < 0.3:
            self.send(CancelOrder(chance.choice(active)))
        else:
            terms = chance.choice(list(Side)), chance.randrange(4980, 5030, 10), chance.randint(1, 3)
            self.send(PlaceOrder("COAL", *terms, comment=f"{self.name}{len(self.sent)}"))

    def send(self, command):
        self.sent.append((command, self.conversation.submit(command, f"{self.name}{len(self.sent)}")))

    def talk(self):
        try:
            while frame := self.down.take():
                self.heard = self.world.now
                for reply in messages.decode_replies(frame):
                    self.seen += getattr(reply, "records", ())
                    self.conversation.hear(reply)
            if self.world.now - self.heard > SILENCE_SECONDS:
                self.connect()
        except Lost:
            self.connect()
        for frame in self.conversation.frames():
            self.up.put(frame)

    def _note(self, notification):
        if isinstance(notification, Snapshot):
            self.mirror.reset(notification.user, notification.records)
        elif not isinstance(notification, Status):
            self.mirror.apply(notification.records)


class World:
    """Even seeds repeat frames. Odd ones have a tight limit on the rate instead: TCP never repeats a frame,
    and the copy of a request that was refused for its rate would rightly run. Every third has its disk
    lost now and then, and is restored from a backup.
    """

    def __init__(self, data, seed):
        self.folder, self.chance, self.now, self.stormy = DataFolder(data), random.Random(seed), 0.0, False
        self.repeats, self._restores = seed % 2 == 0, seed % 3 == 2
        self._backup, self._wrong_until = None, 0
        # What restores have taken away: (comment,) for an order, a number for a trade; and what they cut off.
        self._undone, self._cut_off = set(), set()
        self.settings = Settings() if self.repeats else Settings(requests_per_second=20)
        self.counts, self.network, self.wakeup = {}, Network(), WakeupSocket()
        self.jobs, self.chores = Jobs(), Jobs()
        self.patches = patch = pytest.MonkeyPatch()
        patch.setattr("time.monotonic", lambda: self.now)
        # Each request seems to cost a third of a user's share of a turn, so that bundles are cut short.
        cost = itertools.count(0, shares.SHARE_SECONDS / 3)
        patch.setattr(shares, "time", SimpleNamespace(thread_time=lambda: next(cost)))
        machine = SimpleNamespace(time=lambda: NOW / 10**6 + self.now, monotonic=lambda: self.now)
        patch.setattr(renumbering, "time", machine)
        patch.setattr("engine.client.conversation.time", machine)
        patch.setattr(workers, "ThreadPoolExecutor", lambda **_: self.jobs)
        patch.setattr(scribe, "ThreadPoolExecutor", lambda **_: self.chores)
        # A new history calls for documents, whose helper is a real process and may take the folder's lock.
        patch.setattr(document_jobs.DocumentJobs, "tend", lambda _: None)
        # Each frame draws its own faults, so the firms' turns must not go by how their codes hash.
        route = routing.by_participant
        patch.setattr(routing, "by_participant", lambda *terms: dict(sorted(route(*terms).items())))
        patch.setattr(passwords, "matches", _cheap_matches)
        patch.setattr(store, "SNAPSHOT_ENTRIES", 25)
        patch.setattr(store, "ENTRIES_PER_RESTING_ORDER", 0)
        patch.setattr(snapshots, "RECORDS_IN_A_PART", 40)
        patch.setattr(backlog, "STEP_LINES", 40)
        patch.setattr(backlog, "MOST_LINES", 100)
        # So that several batches go in at once.
        patch.setattr(chores, "STEP_SECONDS", 2.5 * STEP_SECONDS)
        self.start()
        # X's two desks share one limit on the rate.
        seats = (X, FIRM_X), (X, FIRM_X), (Y, FIRM_Y), (Z, FIRM_Z)
        self.desks = [Desk(self, name, *seat) for name, seat in zip("abcd", seats, strict=True)]

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        self.patches.undo()
        self.store.close()
        self.wakeup.close()

    def happens(self, likelihood, name):
        if not self.stormy or self.chance.random() >= likelihood:
            return False
        self.counts[name] = self.counts.get(name, 0) + 1
        return True

    def start(self, restored=False):
        self.store = store.Store(self.folder.database)
        self.sequencer = Sequencer(self.store, lambda: NOW + round(self.now * 10**6), doubt=ClockDoubt())
        self.sequencer.open(halt_after_crash=False, restored=restored, new_history=restored)
        self.sequencer.clock = self._wrong_clock
        self.server = Server(self.folder, self.settings, self.sequencer, self.network, self.wakeup)

    def step(self, crash_line=None):
        """Returns whether the engine crashed."""
        self.now += STEP_SECONDS
        for desk in self.desks:
            for _ in range(self.chance.choice((1, 1, 1, 12)) if self.happens(0.15, "bursts") else 0):
                desk.trade()
            desk.talk()
        while self.chores and not self.happens(0.3, "slow chores"):
            self.chores.popleft()()
        while self.jobs and not self.happens(0.3, "slow jobs") and self._registers_are_whole():
            self.jobs.popleft()()
        if self.happens(0.005, "clock jumps"):
            self._wrong_until = self.now + self.chance.uniform(0, 1)
        if self._restores and self.happens(0.02, "backups"):
            self._backup = self.folder.path.with_name(f"{self.folder.path.name}-{self.now}.zip")
            backup.back_up(self.folder, self._backup)
        if self._backup and self.happens(0.008, "restores"):
            self._restore()
        if self.happens(0.03, "crashes"):
            crash_line = self.chance.randrange(400)
        if self.happens(0.01, "store faults"):
            self.store._db.conn.set_progress_handler(lambda: 1, self.chance.randint(1, 200))
        try:
            if crash_line is None:
                self.server.turn()
            else:
                with crash_at(crash_line):
                    self.server.turn()
        except ClockAhead:
            pass
        except (Crash, StoreError):
            self._come_back()
            return True
        return False

    def storm(self):
        self.stormy = True
        for _ in range(STORMY_STEPS):
            self.step()
        self.stormy = False

    def settle(self):
        """Until every request is answered, and whatever was delayed has arrived."""
        self.store._db.conn.set_progress_handler(None, 0)
        for desk in self.desks:
            if desk.up.broken or desk.down.broken:
                desk.connect()
        for _ in range(MOST_CALM_STEPS):
            self.step()
            waiting = any(not future.done() for desk in self.desks for _, future in desk.sent)
            pipes = [up for up, _ in self.network.lines.values()] + [desk.down for desk in self.desks]
            moving = any(pipe.frames for pipe in pipes)
            if not (waiting or moving or self.jobs) and all(
                desk.conversation.is_online for desk in self.desks
            ):
                return
        raise AssertionError("unanswered: a request never got its answer")

    def check(self):
        """The promise. Returns the register, by which two runs can be compared."""
        self.store.fill_registers()
        rows = sql(self.folder.path, "SELECT number, record ->> 'comment', state, filled FROM orders")
        comments = {number: comment for number, comment, _, _ in rows}
        assert len(set(comments.values())) == len(rows), "doubled: an order is in the register twice"
        trades = dict(sql(self.folder.path, "SELECT number, price || 'x' || lots FROM trades"))
        assert self.sequencer.state.time < NOW + DAY, "ahead: a wrong clock was believed"
        assert self._cut_off.isdisjoint((each,) for each in comments.values()), (
            "resent: it ran after a restore"
        )
        assert self._undone.isdisjoint(trades), "doubled: two trades have one number"
        numbered = dict(comments)
        for desk in self.desks:
            for command, future in desk.sent:
                if isinstance(command, PlaceOrder) and (command.comment,) not in self._undone:
                    self._check_answer(command, future.result(), comments)
            for record in desk.seen:
                assert _belongs(record, desk.firm), "shown: a desk saw another firm's record"
                if isinstance(record, Order):
                    first = numbered.setdefault(record.number, record.comment)
                    assert first == record.comment, "doubled: two orders have one number"
                    kept = comments.get(record.number) == record.comment
                    assert kept or (record.comment,) in self._undone, "lost: an order that was shown"
                elif isinstance(record, Fill) and record.trade not in self._undone:
                    assert trades.get(record.trade) == f"{record.price}x{record.lots}", "lost: a trade"
            active = {n: o for n, o in self.sequencer.state.orders.items() if o.participant == desk.firm}
            assert desk.mirror.active_orders == active, "stale: a desk's orders are not the engine's"
        assert list(self.store.recover().records()) == list(self.sequencer.state.records())
        verify(self.folder.database)
        return rows

    def _check_answer(self, command, answer, comments):
        if answer.records:
            kept = {number for number, comment in comments.items() if comment == command.comment}
            assert kept, "lost: an acknowledged order"
            assert kept == {answer.records[0].number}, "doubled: an order ran under another number too"
        else:
            assert command.comment not in comments.values(), "denied: an order ran though it was refused"

    def _registers_are_whole(self):
        """A reader would wait for that, and here nothing else runs meanwhile."""
        with closing(open_as_it_is(self.folder.database)) as db:
            return not lines_beyond(db)

    def _wrong_clock(self):
        return NOW + round(self.now * 10**6) + (400 * DAY if self.now < self._wrong_until else 0)

    def _restore(self):
        """What the backup lacks is lost, rightly. Whatever was unanswered must not run afterwards."""
        self.store._db.conn.set_progress_handler(None, 0)
        before = self._recorded()
        self.folder = DataFolder(self.folder.path.with_name(f"{self._backup.stem}-at-{self.now}"))
        backup.restore(self._backup, self.folder)
        self._come_back(restored=True)
        after = self._recorded()
        self._undone |= before - after
        self._undone -= after
        unanswered = (command for desk in self.desks for command, future in desk.sent if not future.done())
        self._cut_off |= {(each.comment,) for each in unanswered if isinstance(each, PlaceOrder)} - after

    def _recorded(self):
        records = [record for entry in self.store.journal.entries() for record in entry.events]
        orders = {(record.comment,) for record in records if isinstance(record, Order)}
        return orders | {record.number for record in records if isinstance(record, Trade)}

    def _come_back(self, restored=False):
        self.store.close()
        self.jobs.clear()
        for line in self.network.lines.values():
            # What had left the engine may still arrive.
            line[0].frames.clear()
            line[0].broken = True
        self.start(restored)


def _belongs(record, firm):
    if isinstance(record, Order):
        return record.participant == firm
    return (
        record.account.startswith(firm[:8])
        if isinstance(record, Fill | Balance)
        else not isinstance(record, Trade)
    )
