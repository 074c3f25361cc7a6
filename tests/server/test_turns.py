"""Single turns of the real server, with the port in the test's hands."""

import itertools
import math
import sqlite3
from collections import defaultdict, deque
from contextlib import closing
from types import SimpleNamespace
from unittest.mock import Mock

import pytest

from engine.common.wakeup import WakeupSocket
from engine.core.exchange import Exchange
from engine.core.stops.firing import StopFailed
from engine.protocol import messages
from engine.protocol.archive import Form, PreviewReport, Report, Scope
from engine.protocol.commands import CorrectOrder, PlaceOrder
from engine.protocol.control import AnnulTrade, SetPhase
from engine.protocol.messages import Answer, SignedOut
from engine.protocol.queries import Ping, SignIn
from engine.protocol.terms import PhaseAction
from engine.reports.site.public import Public
from engine.server import shares, workers
from engine.server.port import Caller
from engine.server.server import MAX_BATCH, Server
from engine.server.settings import Settings
from engine.store import backlog
from engine.store.schema import StoreError, open_checked
from engine.store.store import Store
from tests.support.floor import BUY, MAKLER, NOW, SELL, TODAY, X_OBSERVER, X, Y, Z
from tests.support.live import eventually
from tests.support.stocks import at

ORDER = PlaceOrder("COAL", BUY, 5000, 1)


class Hall:
    """It is the server's port."""

    def __init__(self, office):
        self.office, self._frames, self.told = office, deque(), defaultdict(list)
        self._ids, self.wakeup = map(str, itertools.count()), WakeupSocket()
        self.server = Server(office.folder, Settings(), office.sequencer, self, self.wakeup)
        self.sessions = {user: self.seat(user) for user in (X, Y, Z, X_OBSERVER, MAKLER)}

    def seat(self, user):
        known = self.office.sequencer.state.users[user]
        return self.server.switchboard.open(Caller(user, "", 0), known, SignIn(1, user, "", edition=1), NOW)

    def ask(self, user, *bodies):
        frames = messages.bundled([messages.encode_checked(next(self._ids), body) for body in bodies])
        self._frames += ((self.sessions[user].caller, frame) for frame in frames)

    def answers(self, user):
        return [reply for reply in self.told[user] if isinstance(reply, Answer)]

    def numbers(self, user):
        return [answer.records[0].number for answer in self.answers(user)]

    def receive(self, known):
        return self._frames.popleft() if self._frames else None

    def send(self, caller, frame):
        self.told[caller.peer] += messages.decode_replies(frame)
        return True

    def wait(self, seconds, signed_in):
        self.waited = seconds

    def tidy(self):
        pass


@pytest.fixture
def hall(office, monkeypatch):
    """Each request seems to take 40% of a share, so a user is served three in a turn."""
    cost = itertools.count(0, 0.4 * shares.SHARE_SECONDS)
    monkeypatch.setattr(shares, "time", SimpleNamespace(thread_time=lambda: next(cost)))
    hall = Hall(office)
    with closing(hall.wakeup), closing(hall.server):
        yield hall


def test_costly_requests_hold_up_their_sender_alone_and_keep_their_order(hall):
    hall.ask(X, *[ORDER] * 5)
    hall.ask(X, *[ORDER] * 2)
    hall.ask(Y, ORDER)
    hall.server.turn()
    assert (hall.numbers(X), hall.numbers(Y)) == ([1, 2, 3], [4])
    hall.server.wait()
    assert hall.waited == 0
    for _ in range(2):
        hall.server.turn()
    assert hall.numbers(X) == [1, 2, 3, 5, 6, 7, 8]
    assert [answer.id for answer in hall.answers(X)] == list("0123456")


def test_a_long_line_of_one_user_does_not_keep_the_others_unread(hall, monkeypatch):
    hall.ask(X, *[Ping()] * 2 * MAX_BATCH)
    for _ in range(2):
        hall.server.turn()
    monkeypatch.setattr(shares, "SHARE_SECONDS", math.inf)
    for _ in range(20):
        hall.ask(Y, ORDER)
    hall.server.turn()
    assert hall.numbers(Y) == list(range(1, 21))


def test_what_waits_is_not_run_once_its_session_has_ended(hall):
    hall.ask(X, *[ORDER] * 5)
    hall.server.turn()
    hall.server.switchboard.cut_off(hall.sessions[X], "-")
    hall.server.turn()
    assert list(hall.office.sequencer.state.orders) == hall.numbers(X) == [1, 2, 3]


def test_a_user_with_too_much_waiting_is_signed_out(hall, monkeypatch):
    monkeypatch.setattr(shares, "MOST_WAITING_BYTES", 3000)
    hall.ask(X, *[ORDER] * 5)
    hall.ask(X, *[ORDER] * 5)
    hall.ask(Y, ORDER)
    for _ in range(2):
        hall.server.turn()
    assert SignedOut() in hall.told[X]
    assert (hall.numbers(X), hall.numbers(Y), len(hall.office.sequencer.state.orders)) == ([1, 2, 3], [4], 4)


@pytest.mark.parametrize("command", [AnnulTrade(99, "-"), CorrectOrder(99, "-")])
def test_a_command_that_is_not_ones_own_to_send_costs_no_commit_of_its_own(hall, command):
    before = hall.office.store.journal.batch
    hall.ask(X_OBSERVER, *[command] * 3)
    hall.server.turn()
    assert [answer.refusal.reason for answer in hall.answers(X_OBSERVER)] == ["not_permitted"] * 3
    assert hall.office.store.journal.batch == before + 1


@pytest.mark.rule("SPIMEX 11.3")
def test_a_bulletin_that_was_asked_for_after_the_close_shows_nothing_of_the_next_session(hall, monkeypatch):
    office = hall.office
    office.send(Y, ORDER)
    office.send(MAKLER, SetPhase(PhaseAction.CLOSE, "-"))
    with monkeypatch.context() as held_back:
        held_back.setattr(workers.Worker, "reach", lambda *_: None)
        hall.ask(X, PreviewReport(Report(Form.BULLETIN, Scope(ticker="COAL"), "en", last=(99, 99))))
        hall.server.turn()
        office.send(MAKLER, SetPhase(PhaseAction.OPEN, "-"))
        for user, side in ((Y, BUY), (Z, SELL)):
            assert not office.send(user, PlaceOrder("COAL", side, 5050, 1)).refusal
    (answer,) = eventually(lambda: hall.server.turn() or hall.answers(X))
    (row,) = (cells for _, cells in answer.records[0].rows if "COAL" in cells)
    assert ["".join(cell.split()) for cell in row[9:]] == ["-", "5000", "-"]


def test_a_commit_that_fails_while_going_back_from_a_fault_leaves_a_sound_journal(office, monkeypatch):
    office.sequencer.run(X, "1", ORDER)
    monkeypatch.setattr(Exchange, "handle", Mock(side_effect=StopFailed(1)))
    full_once = [sqlite3.OperationalError("database or disk is full"), None]
    monkeypatch.setattr(office.store, "_attach", Mock(side_effect=full_once))
    with pytest.raises(StoreError, match="disk is full"):
        office.sequencer.run(X, "2", ORDER)
    office.store.close()
    office.store = Store(office.folder.database)
    assert office.store.recover().orders == {}


def test_the_site_does_not_take_its_state_from_a_snapshot_that_is_ahead_of_the_registers(office, monkeypatch):
    monkeypatch.setattr(backlog, "STEP_LINES", 4)
    store, sequencer = office.store, office.sequencer
    for number in range(10):
        sequencer.run(X, str(number), ORDER)
        sequencer.commit(with_chores=False)
    office.time = at("11:00", 1)
    sequencer.advance()
    while store.has_snapshot_to_write:
        store.scribe.do(store.chore(fill=True, snapshot_parts=1))
    assert store.backlog
    with closing(open_checked(store.path)) as db:
        assert Public(db).today == TODAY
