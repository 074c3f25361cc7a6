"""Real processes, real signals and real files."""

import random
import resource
import subprocess
import sys
from contextlib import closing
from datetime import timedelta

import pytest
from msgspec.structs import replace

from engine.client import LinkState, Refused, connect
from engine.protocol.clock import to_moscow
from engine.protocol.commands import PlaceOrder
from engine.protocol.terms import OrderState, Phase
from tests.support.floor import BUY, START, X, Y
from tests.support.live import PASSWORD, ROOT, birzha, eventually, sql
from tests.support.load import Load
from tests.support.proxy import Proxy


def test_killed_under_load_again_and_again(engine):
    chance = random.Random(1)
    with Load(engine.connection) as load:
        for _ in range(5):
            load.go_on(chance.randint(1, 300))
            engine.kill()
            engine.start()
        load.check(engine.folder.path)


@pytest.mark.skipif(not hasattr(resource, "prlimit"), reason="it limits another process, as only Linux can")
def test_a_full_disk_stops_the_engine_and_loses_nothing(engine):
    with Load(engine.connection) as load:
        load.go_on()
        # To the engine, a limit on a file's size is a disk with no more room.
        room = max(path.stat().st_size for path in engine.folder.path.glob("birzha.db*")) + 100_000
        resource.prlimit(engine.child.process.pid, resource.RLIMIT_FSIZE, (room, room))
        assert engine.child.process.wait(120) == 1
        assert (
            engine.log.read_text()
            .splitlines()[-1]
            .startswith(f"birzha: cannot write {engine.folder.database}")
        )
        engine.kill()
        engine.start()
        load.go_on()
        load.check(engine.folder.path)


def overwrite_root_page(data, table):
    [(page, size)] = sql(
        data, f"SELECT rootpage, page_size FROM sqlite_master, pragma_page_size WHERE name = '{table}'"
    )
    with (data / "birzha.db").open("r+b") as file:
        file.seek((page - 1) * size)
        file.write(b"\xff" * size)


def test_a_damaged_register_stops_the_engine_and_is_rebuilt_from_the_journal(engine):
    trader, data = engine.client(X), engine.folder.path
    trader.buy("COAL", 2, 5000)
    engine.stop()
    overwrite_root_page(data, "trades")
    assert birzha("verify", "--data", data).returncode == 1
    rebuilt = birzha("rebuild", "--data", data)
    assert (rebuilt.returncode, birzha("verify", "--data", data).returncode) == (0, 0)
    assert len(list(data.glob("replaced-*/birzha.db"))) == 1
    engine.start()
    assert "already running" in birzha("rebuild", "--data", data).stderr
    assert engine.client(Y).sell("COAL", 1, 5000).filled == 1


@pytest.mark.parametrize("damage", ["journal", "header", "end"])
def test_a_damaged_database_is_a_clear_stop(data_folder, damage):
    path = data_folder / "birzha.db"
    if damage == "journal":
        overwrite_root_page(data_folder, "journal")
    else:
        path.write_bytes(
            b"\0" * 100 + path.read_bytes()[100:] if damage == "header" else path.read_bytes()[:50_000]
        )
    before = path.read_bytes()
    for command in (
        ["engine", "--child"],
        ["verify"],
        ["rebuild"],
        ["backup", "--out", data_folder / "b.zip"],
    ):
        run = birzha(*command, "--data", data_folder, input="")
        assert (run.returncode, run.stderr.startswith("birzha: cannot"), run.stderr.count("\n")) == (
            1,
            True,
            1,
        )
    assert path.read_bytes() == before
    assert not list(data_folder.glob("b.zip*"))


@pytest.fixture
def proxy(engine):
    with closing(Proxy(engine.connection.addresses[0])) as made:
        made.connection = replace(engine.connection, addresses=(made.address,))
        yield made


def test_a_link_is_cut_and_restored_under_load(engine, proxy):
    with Load(proxy.connection) as load, connect(proxy.connection, X, PASSWORD, timeout=60) as watcher:
        for fault in ("down", "mute", "down"):
            load.go_on()
            watcher.wait_until(lambda: watcher.status.state is LinkState.ONLINE)
            setattr(proxy, fault, True)
            watcher.wait_until(lambda: watcher.status.state is LinkState.OFFLINE)
            setattr(proxy, fault, False)
        load.go_on()
        load.check(engine.folder.path)


def test_a_workstation_is_killed_between_sending_and_hearing_back(engine, proxy, tmp_path):
    proxy.connection.write(tmp_path / "desk.toml")
    command = [sys.executable, "-m", "tests.support.doomed_desk", tmp_path]
    with subprocess.Popen(command, cwd=ROOT, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as desk:
        try:
            assert desk.stdout.readline() == b"signed in\n"
            proxy.mute = True
            desk.stdin.close()
            eventually(lambda: sql(engine.folder.path, "SELECT * FROM orders"))
        finally:
            desk.kill()
    orders = engine.client(X).mirror.orders.values()
    assert [(order.number, order.price, order.lots, order.state) for order in orders] == [
        (1, 5000, 7, "active")
    ]


@pytest.mark.rule("SPVB 6(7)", "SPB 14.9")
def test_after_a_crash_trading_is_halted_for_orders_to_be_cancelled(engine):
    engine.restart(after_crash="halt")
    trader = engine.client(X)
    order = trader.buy("COAL", 1, 5000)
    engine.kill()
    engine.start(START + timedelta(minutes=2))
    trader.wait_until(lambda: trader.mirror.markets["COAL"].phase is Phase.HALTED)
    # Fifteen minutes from just past 11:02, to the next whole minute.
    assert f"{to_moscow(trader.mirror.markets['FUT'].until):%H:%M}" == "11:18"
    assert "after_crash" in [notice.kind for notice in trader.mirror.notices.values()]
    with pytest.raises(Refused, match="halted"):
        trader.request(PlaceOrder("COAL", BUY, 5000, 1))
    assert trader.cancel(order).state is OrderState.CANCELLED
    engine.stop()
    engine.start(START + timedelta(minutes=18))
    trader.wait_until(lambda: trader.mirror.markets["COAL"].phase is not Phase.HALTED)
    assert trader.buy("COAL", 1, 5000).state is OrderState.ACTIVE
