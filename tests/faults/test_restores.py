"""A restore begins a new history, and whoever stayed signed in can tell."""

import shutil
from contextlib import closing
from datetime import timedelta

import pytest
from msgspec.structs import replace

from engine.client import LinkState, connect
from engine.protocol.clock import to_moscow
from engine.protocol.commands import CancelOrder, PlaceOrder
from engine.protocol.queries import ListPrices
from engine.protocol.setup import ChangePassword
from tests.support.cluster import Cluster
from tests.support.floor import BUY, START, X, Y
from tests.support.live import PASSWORD, LiveEngine, birzha, eventually, register
from tests.support.ports import free_address
from tests.support.proxy import Proxy
from tests.support.restores import back_up, replace_engine, restored


def went_back(client):
    return [int(n.figures["moment"]) for n in client.mirror.notices.values() if n.kind == "went_back"]


@pytest.mark.parametrize("by_copying", [False, True])
def test_nothing_unanswered_runs_in_the_new_history(engine, tmp_path, by_copying):
    robot = engine.client(X)
    kept = robot.buy("COAL", 1, 4800)
    if by_copying:
        engine.stop()
        copy = shutil.copytree(engine.folder.path, tmp_path / "new")
        engine.start()
    else:
        copy = restored(back_up(engine))
    lost = robot.buy("COAL", 1, 4900)
    engine.kill()
    waiting = [
        robot.link.submit(each) for each in (CancelOrder(lost.number), PlaceOrder("COAL", BUY, 4700, 1))
    ]
    question = robot.link.submit(ListPrices("COAL"))
    # Another desk of the firm gets there first.
    with closing(LiveEngine(copy)) as elsewhere:
        other = elsewhere.client(X).sell("COAL", 500, 5100)
        elsewhere.stop()
    replace_engine(engine, copy)
    assert [future.result(60).refusal.reason for future in waiting] == ["went_back"] * 2
    assert question.result(60).refusal is None
    assert (robot.restores, set(robot.mirror.orders)) == (1, {kept.number, other.number})
    assert (other.number == lost.number) == by_copying
    assert robot.cancel(kept).state == "cancelled"


def test_a_command_that_the_backup_holds_gets_its_first_answer(engine):
    with closing(Proxy(engine.connection.addresses[0])) as proxy:
        through = replace(engine.connection, addresses=(proxy.address,))
        with connect(through, X, PASSWORD, timeout=60) as robot:
            proxy.mute = True
            future = robot.link.submit(PlaceOrder("COAL", BUY, 4900, 7))
            eventually(lambda: register(engine.folder.path, "SELECT number FROM orders"))
            replace_engine(engine, restored(back_up(engine)))
            proxy.mute = False
            assert [(order.number, order.lots) for order in future.result(60).records] == [(1, 7)]
            assert (robot.restores, len(robot.mirror.orders)) == (1, 1)


@pytest.mark.rule("SPVB 6(7)")
def test_each_restore_numbers_above_all_before_it_says_the_time_and_halts_once(engine):
    engine.stop()
    backup, numbers = back_up(engine), []
    for attempt in range(2):
        with closing(LiveEngine(restored(backup, str(attempt)), START + timedelta(minutes=20))) as new:
            x, y = new.client(X), new.client(Y)
            x.buy("COAL", 1, 5000)
            numbers += [y.sell("COAL", 1, 5000).number, next(iter(y.mirror.fills))[0]]
            (moment,) = went_back(y)
            assert timedelta() <= to_moscow(moment).replace(tzinfo=None) - START < timedelta(minutes=10)
    assert min(numbers[2:]) > max(numbers[:2]) > 10**9
    with closing(LiveEngine(restored(backup, "halted"), after_crash="halt")) as new:
        market = new.client(X).mirror.markets["COAL"]
        assert (market.phase, market.cause) == ("halted", "technical")
        new.stop()
        new.start(START + timedelta(minutes=30))
        again = new.client(X)
        assert (again.mirror.markets["COAL"].phase, len(went_back(again))) == ("open", 1)
        new.stop()
        assert birzha("verify", "--data", new.folder.path).returncode == 0


def test_a_desk_of_a_shared_journal_does_not_move_to_an_engine_outside_it(engine, journal_url, tmp_path):
    engine.stop()
    early = back_up(engine)
    said = birzha("restore", early, "--data", tmp_path / "rogue").stdout
    assert "an exchange of its own" in said
    engine.start(options=("--journal", journal_url))
    assert (
        "This is a standby" in birzha("restore", back_up(engine, "late"), "--data", tmp_path / "late").stdout
    )
    both = replace(engine.connection, addresses=(*engine.connection.addresses, free_address()))
    # The desk comes first, or a slow handshake would send it on to the rogue before it knows the journal.
    with (
        connect(both, X, PASSWORD, timeout=60) as desk,
        closing(LiveEngine(tmp_path / "rogue", address=both.addresses[1])) as rogue,
    ):
        desk.request(ChangePassword(PASSWORD, "velvet quarry lantern"))
        engine.kill()
        future = desk.link.submit(PlaceOrder("COAL", BUY, 4800, 7))
        with desk.lock:
            desk.wait_until(lambda: desk.status.refusal)
            assert (desk.status.state, desk.status.refusal.reason) == (LinkState.OFFLINE, "other_history")
        # Told of the journal, the same early backup catches up and leads.
        heir = restored(early, "heir")
        replace_engine(engine, heir, options=("--journal", journal_url))
        assert [order.lots for order in future.result(60).records] == [7]
        assert (desk.restores, went_back(desk)) == (0, [])
        assert rogue.client(X).mirror.orders == {}


def test_a_backup_that_founds_a_new_shared_journal_begins_a_new_history(data_folder, journal_url, postgres):
    with Cluster(data_folder, journal_url) as cluster:
        backup = back_up(cluster.engines[0])
    with closing(LiveEngine(restored(backup), journal=postgres.new_database())) as new:
        assert new.client(X).buy("COAL", 1, 4900).number > 10**9


def test_a_backup_that_finds_its_journal_without_a_leader_skips_numbers(engine, journal_url):
    engine.restart(journal=journal_url)
    engine.client(X).buy("COAL", 1, 4900)
    backup = back_up(engine)
    engine.stop()
    with closing(LiveEngine(restored(backup))) as heir:
        trader = heir.client(X)
        assert (trader.buy("COAL", 1, 4900).number > 10**9, went_back(trader)) == (True, [])


def test_a_standby_sent_to_an_empty_database_is_another_history(data_folder, journal_url, postgres):
    with Cluster(data_folder, journal_url, steady=True) as cluster:
        leader, standby = cluster.engines
        for engine, address in zip(cluster.engines, cluster.connection.addresses, strict=True):
            engine.connection = replace(cluster.connection, addresses=(address,))
        first = leader.client(X).buy("COAL", 1, 4900)
        standby.restart(journal=postgres.new_database())
        astray, true = standby.client(X), leader.client(X)
        assert astray.mirror.venue.history != true.mirror.venue.history
        assert true.buy("COAL", 1, 4900).number == first.number + 1
        assert astray.buy("COAL", 1, 4900).number > 10**9


def test_a_reset_waits_until_a_restored_folder_has_run_on_its_journal(data_folder, journal_url):
    with Cluster(data_folder, journal_url) as cluster:
        backup = back_up(cluster.engines[0])
    refused = birzha("reset-password", "--data", restored(backup), "--user", X)
    assert refused.returncode == 2
    assert "start its engine" in refused.stderr


def test_going_back_to_sqlite_and_on_to_a_new_journal_keeps_the_history(engine, journal_url, postgres):
    numbers = []
    for journal in (journal_url, "", postgres.new_database()):
        engine.restart(journal=journal)
        with connect(engine.connection, X, PASSWORD, timeout=60) as trader:
            numbers.append(trader.buy("COAL", 1, 4900).number)
            assert (sorted(trader.mirror.active_orders), went_back(trader)) == (numbers, [])
    assert numbers == [1, 2, 3]
