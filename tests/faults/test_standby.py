"""Engines that share a journal in a real PostgreSQL."""

import json
import shutil
import signal
from contextlib import closing
from http.client import HTTPConnection

import psycopg
import pytest

from engine.client import LinkState
from engine.protocol.commands import PlaceOrder
from engine.protocol.queries import GetScan, PutScan
from engine.protocol.setup import ChangePassword
from engine.server.folder import DataFolder
from engine.server.health import last_report
from tests.support.cluster import Cluster
from tests.support.floor import BUY, OPERATOR, X, Y, Z
from tests.support.live import PASSWORD, LiveEngine, birzha, eventually, register, sql
from tests.support.load import Load
from tests.support.ports import free_address
from tests.support.postgres import PATIENTLY, Postgres, ask
from tests.support.proxy import Proxy


@pytest.fixture
def cluster(data_folder, journal_url):
    with Cluster(data_folder, journal_url, steady=True) as made:
        yield made
    for engine in made.engines:
        assert "Traceback" not in engine.log.read_text()


def require_replica(server, name):
    ask(server.url(), f"ALTER SYSTEM SET synchronous_standby_names = '{name}'")
    ask(server.url(), "SELECT pg_reload_conf()")
    eventually(lambda: ask(server.url(), "SHOW synchronous_standby_names") == [(name,)])
    # Commits wait only once the checkpointer has read the setting, which it does before its next job.
    ask(server.url(), "CHECKPOINT")


def check(cluster, load):
    load.go_on()
    load.check(cluster.leader().folder.path)
    cluster.wait_until_alike()
    first, second = (register(engine.folder.path, "SELECT * FROM orders") for engine in cluster.engines)
    assert first == second
    assert cluster.epochs() == sorted(cluster.epochs())


def test_the_leader_is_killed_under_load_and_comes_back_as_a_standby(cluster):
    with cluster.leader().client(Z) as owner:
        stop = owner.stop_order("COAL", BUY, 2, stop=5010, price=4600)
    cluster.let_leases_run_out()
    with Load(cluster.connection) as load:
        for _ in range(2):
            load.go_on()
            leader = cluster.leader()
            leader.kill()
            load.go_on()
            leader.start(expected="Standing by")
        check(cluster, load)
    assert max(cluster.epochs()) >= 3

    # The stop has outlived two leaders. It fires under the third, and not again under the fourth.
    leader = cluster.leader()
    seller, buyer = leader.client(Y), leader.client(X)
    for then in (leader.kill, lambda: None):
        seller.sell("COAL", 1, 5010)
        assert buyer.buy("COAL", 1, 5010).state == "filled"
        then()
    sent = leader.client(Z).mirror.orders.values()
    assert [(order.stop, order.price, order.lots) for order in sent] == [(stop.number, 4600, 2)]


def test_a_paused_leader_that_wakes_commits_nothing(cluster):
    with Load(cluster.connection) as load:
        load.go_on()
        paused = cluster.leader()
        cluster.let_leases_run_out()
        paused.child.process.send_signal(signal.SIGSTOP)
        load.go_on()
        assert cluster.leader() is not paused
        old_epoch, its_batches = 1, cluster.epochs().count(1)
        paused.child.process.send_signal(signal.SIGCONT)
        paused.wait_for("Standing by")
        check(cluster, load)
    assert cluster.epochs().count(old_epoch) == its_batches
    assert "No longer the leader" in paused.log.read_text()


def test_the_database_crashes_and_restarts_under_load(cluster, postgres):
    with Load(cluster.connection) as load:
        load.go_on()
        cluster.let_leases_run_out()
        postgres.crash()
        try:
            eventually(lambda: all(last_report(engine.folder).trouble for engine in cluster.engines))
            status = birzha("status", "--data", cluster.engines[0].folder.path)
            assert (status.returncode, "cannot use the shared journal" in status.stdout) == (1, True)
        finally:
            postgres.start()
        check(cluster, load)


def test_the_databases_machine_dies_and_its_synchronous_replica_has_every_order(data_folder, postgres):
    with closing(Postgres()) as primary, closing(Postgres(replica_of=primary)) as replica:
        require_replica(primary, "*")
        eventually(lambda: ask(primary.url(), "SELECT sync_state FROM pg_stat_replication") == [("sync",)])
        url = f"postgresql://birzha@{primary.address},{replica.address}/postgres"
        with Cluster(data_folder, url, steady=True) as cluster, Load(cluster.connection) as load:
            load.go_on()
            eventually(lambda: all(last_report(engine.folder).replicated for engine in cluster.engines))
            cluster.let_leases_run_out()
            cluster.engines[0].kill()
            primary.crash()
            replica.promote()
            load.go_on()
            load.check(cluster.engines[1].folder.path)
            assert "no synchronous replica" not in cluster.engines[0].log.read_text()
            promoted = cluster.engines[1]
            eventually(lambda: "one copy" in last_report(promoted.folder).replication_warning)
            said = promoted.log.read_text()
            assert said.index("has a synchronous replica") < said.index("has no synchronous replica")


def test_an_engine_waits_for_the_database_and_tells_when_a_replica_comes_and_goes(data_folder, postgres):
    address = free_address()

    def is_replicated():
        with closing(HTTPConnection(address, timeout=60)) as http:
            http.request("GET", "/metrics")
            return "birzha_replicated 1.0" in http.getresponse().read().decode()

    with closing(Postgres()) as primary:
        primary.crash()
        waiting = "Waiting for PostgreSQL"
        with closing(
            LiveEngine(data_folder, expected=waiting, journal=primary.url(), metrics=address)
        ) as engine:
            status = birzha("status", "--data", data_folder)
            assert (status.returncode, "cannot use the shared journal" in status.stdout) == (1, True)
            engine.stop()
            assert waiting in engine.log.read_text()
            engine.start(expected=waiting)
            primary.start()
            engine.wait_for("Listening")
            eventually(lambda: last_report(engine.folder).replication_warning)
            status = birzha("status", "--data", data_folder)
            assert (status.returncode, "no synchronous replica" in status.stdout) == (0, True)
            assert not is_replicated()
            with closing(Postgres(replica_of=primary)):
                require_replica(primary, "*")
                eventually(is_replicated)
                eventually(lambda: not last_report(engine.folder).replication_warning)
            eventually(lambda: not is_replicated())


@pytest.mark.parametrize(
    ("url", "cause"),
    [
        ("birzha@{}/absent?{}", '"absent" does not exist'),
        ("guarded:hunter2@{}/postgres?{}", "password authentication failed"),
        ("birzha@{}/postgres?{}&sslmode=maybe", "sslmode"),
    ],
)
def test_what_waiting_cannot_mend_stops_the_engine(data_folder, postgres, url, cause):
    postgres.require_password_of("guarded")
    DataFolder(data_folder).change_settings(journal=f"postgresql://{url.format(postgres.address, PATIENTLY)}")
    said = refusal(data_folder)
    assert (cause in said, "hunter2" in said) == (True, False)


def test_a_commit_whose_answer_is_lost_is_read_back_and_not_repeated(data_folder, journal_url, postgres):
    with (
        closing(Proxy(postgres.address)) as proxy,
        closing(
            LiveEngine(data_folder, journal=journal_url.replace(postgres.address, proxy.address))
        ) as engine,
    ):
        trader = engine.client(X)
        proxy.cut_after = b"the one order"
        assert trader.buy("COAL", 1, 5000, comment="the one order").number == 1
        assert proxy.cut_after is None
        assert trader.buy("COAL", 1, 5000).number == 2
    query = "SELECT count(*) FROM birzha_journal WHERE position('the one order'::bytea IN entries) > 0"
    assert ask(journal_url, query) == [(1,)]


def test_a_commit_that_was_not_replicated_is_never_acknowledged(data_folder, postgres):
    """PostgreSQL reports success when its wait for a replica is cancelled."""
    waiting = (
        "SELECT pg_cancel_backend(pid) FROM pg_stat_activity WHERE "
        "wait_event = 'SyncRep' AND query LIKE '%kept%'"
    )
    # The engine must override this, which would have no commit wait.
    careless = "?options=-csynchronous_commit%3Doff"
    with (
        closing(Postgres()) as lone,
        closing(LiveEngine(data_folder, journal=lone.url() + careless)) as engine,
    ):
        trader = engine.client(X)
        # It holds the next commit back until a replica is required, whenever the lease is next renewed.
        with psycopg.connect(lone.url()) as holder:
            holder.execute("LOCK birzha_journal")
            answer = trader.link.submit(PlaceOrder("COAL", BUY, 5000, 1))
            eventually(lambda: ask(lone.url(), "SELECT 1 FROM pg_locks WHERE NOT granted"))
            require_replica(lone, "absent")
            holder.rollback()
        eventually(lambda: ask(lone.url(), waiting))
        eventually(lambda: ask(lone.url(), "SELECT 1 FROM pg_stat_activity WHERE wait_event = 'SyncRep'"))
        assert (answer.done(), sql(data_folder, "SELECT * FROM orders")) == (False, [])
        eventually(lambda: "trading waits" in last_report(engine.folder).replication_warning)
        require_replica(lone, "")
        assert answer.result(60).records[0].number == 1


def test_a_standby_has_passwords_scans_and_answers_and_takes_over_from_a_clean_stop(cluster):
    leader, standby = cluster.engines
    trader, order = leader.client(X), PlaceOrder("COAL", BUY, 5000, 1)
    first = trader.request(order, "mine")
    trader.request(ChangePassword(PASSWORD, "a newer password"))
    scan = leader.client(OPERATOR).request(PutScan(b"%PDF-1.4 a paper"))[0]
    cluster.wait_until_alike()
    status = json.loads(birzha("status", "--data", standby.folder.path, "--json").stdout)
    assert (status["role"], status["active_orders"], status["batches_behind"]) == ("standby", 1, 0)
    leader.stop()
    standby.wait_for("Listening")
    assert standby.client(X, "a newer password").request(order, "mine") == first
    assert standby.client(OPERATOR).request(GetScan(scan.digest))[0].content == b"%PDF-1.4 a paper"
    trader.wait_until(lambda: trader.status.state is LinkState.ONLINE)


def test_an_exchange_moves_over_and_a_copy_from_before_the_move_catches_up(engine, journal_url, tmp_path):
    engine.stop()
    early = shutil.copytree(engine.folder.path, tmp_path / "early")
    engine.start()
    trader = engine.client(X)
    trader.buy("COAL", 3, 5000)
    trader.request(ChangePassword(PASSWORD, "a newer password"))
    engine.stop()
    engine.start(options=("--journal", journal_url))
    assert engine.client(Y).sell("COAL", 1, 5000).filled == 1
    assert engine.folder.settings().journal == journal_url
    engine.kill()
    with closing(LiveEngine(early, journal=journal_url)) as other:
        assert other.client(X, "a newer password").book("COAL").bids == [(5000, 2)]


def refusal(data, *options):
    run = birzha("engine", "--data", data, "--child", *options, input="")
    assert (run.returncode > 0, "Traceback" in run.stderr) == (True, False)
    return run.stderr.splitlines()[-1]


def test_a_journal_that_is_not_this_folders_is_refused(engine, journal_url, tmp_path):
    engine.restart(journal=journal_url)
    engine.stop()
    birzha("init", "--data", tmp_path / "other")
    assert "another history" in refusal(tmp_path / "other", "--journal", journal_url)
    assert "postgresql://birzha" not in (tmp_path / "other" / "engine.toml").read_text()

    ask(journal_url, "UPDATE birzha_lease SET format = 99")
    assert "has format 99" in refusal(engine.folder.path)
    ask(journal_url, "UPDATE birzha_lease SET format = 1, batch = batch - 1")
    assert "has lost commits" in refusal(engine.folder.path)


@pytest.mark.parametrize(
    ("url", "cause"),
    [
        ("mysql://u:hunter2@127.0.0.1/x", "must begin with postgresql://"),
        ("postgresql://u:hunter2@[127.0.0.1/x", "not a PostgreSQL URL"),
        ("postgresql://u:hunter2@{closed}/x", "cannot use the shared journal"),
    ],
)
def test_a_bad_address_of_the_journal_is_named_without_its_password(data_folder, url, cause):
    said = refusal(data_folder, "--journal", url.format(closed=free_address()))
    assert cause in said
    assert not any(b"hunter2" in path.read_bytes() for path in data_folder.rglob("*.*"))
    assert "hunter2" not in said
