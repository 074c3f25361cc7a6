"""The registers and snapshots follow the journal in steps, and nobody is shown a half of anything."""

import shutil
import threading
from contextlib import closing

import pytest

from engine.cli.publish import publish
from engine.protocol.clock import DAY
from engine.protocol.commands import CancelAll, PlaceOrder
from engine.protocol.control import Announce
from engine.protocol.queries import DayHistory
from engine.protocol.trading import Order
from engine.server.sequencer import Sequencer
from engine.store import backlog, schema
from engine.store.journal import Entry
from engine.store.schema import StoreError, open_checked
from engine.store.scribe import Chore
from engine.store.store import Store
from engine.store.verify import verify
from tests.support.floor import BUY, MAKLER, NOW, X
from tests.support.live import sql
from tests.support.world import World

ORDER = PlaceOrder("COAL", BUY, 5000, 1)
CANCELLED = "SELECT count(*) FROM orders WHERE state = 'cancelled'"


@pytest.fixture
def sequencer(data_folder):
    with closing(Store(data_folder / "birzha.db")) as store:
        yield Sequencer(store, lambda: NOW)


def place(desk, orders):
    for _ in range(orders):
        desk.send(ORDER)
    desk.world.settle()


def test_a_huge_command_goes_in_by_parts_each_of_which_verifies_and_recovers(sequencer, monkeypatch):
    store, data = sequencer.store, sequencer.store.path.parent
    for number in range(30):
        sequencer.run(X, f"{number:02}", ORDER)
    sequencer.commit()
    monkeypatch.setattr(backlog, "STEP_LINES", 25)
    monkeypatch.setattr(schema, "WHOLE_WAIT_SECONDS", 0)
    answer = sequencer.run(X, "all", CancelAll())
    sequencer.run(X, "next", ORDER)
    sequencer.commit(with_chores=False)
    store.scribe.do(store.chore(fill=True))
    assert 0 < sql(data, CANCELLED)[0][0] < 30
    with pytest.raises(StoreError, match="still being filled"):
        open_checked(store.path)
    crashed = shutil.copytree(data, data.with_name("crashed"))
    while store.backlog:
        verify(store.path)
        assert sequencer.run(X, "all", CancelAll()) == answer
        store.scribe.do(store.chore(fill=True))
    with closing(Store(crashed / "birzha.db")) as again:
        again.recover()
    assert verify(again.path) == verify(store.path)
    for path in (store.path, again.path):
        with closing(open_checked(path)) as db:
            assert db.execute(CANCELLED).fetchone() == (30,)


def test_the_site_is_published_whole_after_a_crash_amid_a_huge_command(sequencer, monkeypatch, tmp_path):
    store, data = sequencer.store, sequencer.store.path.parent
    monkeypatch.setattr(backlog, "STEP_LINES", 4)
    monkeypatch.setattr(schema, "WHOLE_WAIT_SECONDS", 0)
    for number in range(5):
        sequencer.run(X, str(number), ORDER)
    sequencer.run(MAKLER, "news", Announce("The last word"))
    sequencer.commit(with_chores=False)
    store.scribe.do(store.chore(fill=True))
    publish(data=shutil.copytree(data, data.with_name("crashed")), out=tmp_path / "site")
    assert any("The last word" in page.read_text("utf-8") for page in tmp_path.glob("site/**/*.html"))


def test_a_query_waits_for_the_registers_while_trading_goes_on(data_folder):
    with World(data_folder, 1) as world:
        world.patches.setattr(backlog, "STEP_LINES", 4)
        asker, _, other, _ = world.desks
        place(asker, 15)
        asker.send(CancelAll())
        world.step()
        asker.send(DayHistory())
        other.send(ORDER)
        world.step()
        world.step()
        assert [desk.sent[-1][1].done() for desk in (asker, other)] == [False, True]
        world.settle()
        history = asker.sent[-1][1].result().records
        assert [each.state for each in history if isinstance(each, Order)] == ["cancelled"] * 15


def test_the_backlog_is_bounded_when_batches_come_faster_than_steps(data_folder):
    with World(data_folder, 0) as world:
        world.patches.setattr(backlog, "STEP_LINES", 4)
        world.patches.setattr(backlog, "MOST_LINES", 30)
        world.settle()
        for _ in range(20):
            for _ in range(5):
                world.desks[0].send(ORDER)
            world.step()
        # Five orders are at least ten lines, so three such batches fit behind the first.
        assert 1 <= world.store.journal.batch - world.store.registered <= 4


def test_a_new_days_snapshot_is_left_to_the_chores(sequencer):
    sequencer.clock, heads = lambda: NOW + DAY, "SELECT count(*) FROM snapshots WHERE part = 0"
    store, data = sequencer.store, sequencer.store.path.parent
    sequencer.advance()
    right = list(sequencer.state.records())
    sequencer.run(X, "later", ORDER)
    sequencer.commit(with_chores=False)
    assert sql(data, heads) == [(0,)]
    store.finish_snapshot()
    assert sql(data, heads) == [(1,)]
    assert list(store._snapshots.read()[0].records()) == right


def test_a_commit_waits_for_the_chore_that_has_the_connection(sequencer):
    store, begun, let_go, order = sequencer.store, threading.Event(), threading.Event(), []

    def write():
        begun.set()
        let_go.wait(60)
        order.append(store.journal.batch)

    sequencer.run(X, "1", ORDER)
    before = store.journal.batch
    store.scribe.begin(Chore(write, lambda: order.append("then")), lambda: None)
    begun.wait(60)
    # Matching needs no connection.
    assert sequencer.run(X, "2", ORDER).refusal is None
    threading.Timer(0.05, let_go.set).start()
    sequencer.commit()
    assert (order, store.journal.batch) == ([before, "then"], before + 1)


def test_a_chore_that_fails_on_the_other_thread_stops_the_next_commit(sequencer):
    store, ended = sequencer.store, threading.Event()
    store.scribe.begin(Chore(lambda: store._db.conn.execute("DELETE FROM absent"), pytest.fail), ended.set)
    ended.wait(60)
    store.stage(Entry(NOW, []))
    with pytest.raises(StoreError, match=r"cannot write .*no such table"):
        sequencer.commit()
