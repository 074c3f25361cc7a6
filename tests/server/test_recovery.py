from concurrent.futures import wait
from contextlib import closing
from datetime import timedelta

import pytest

from engine.client import LinkState, OutcomeUnknown, Refused
from engine.core.money import settlement
from engine.protocol.commands import PlaceOrder, SaveDraft
from engine.protocol.control import Announce, SetPhase
from engine.protocol.queries import ListCandles
from engine.protocol.terms import OrderState, Phase, PhaseAction
from engine.server.sequencer import Sequencer
from engine.store.store import Store
from tests.support.floor import BUY, FIRM_X, MAKLER, MONEY, NOW, OPERATOR, SELL, START, X, Y, Z, paper
from tests.support.live import birzha, register, sql


@pytest.mark.rule("SPIMEX 13.7")
@pytest.mark.parametrize("ending", ["kill", "stop"])
def test_a_restart_keeps_books_places_balances_and_numbering(engine, ending):
    x, y, z = engine.client(X), engine.client(Y), engine.client(Z)
    first, second = y.sell("COAL", 5, 5000), z.sell("COAL", 5, 5000)
    x.buy("COAL", 2, 5000)
    x.buy("COAL", 3, 4900)
    x.link.submit(PlaceOrder("COAL", BUY, 5005, 1)).result(60)
    engine.client(OPERATOR).request(
        SaveDraft(PlaceOrder("COAL", BUY, 4900, 1, participant=FIRM_X, instruction=paper()))
    )
    before = engine.client(MAKLER).mirror
    tables = {kind: dict(table) for kind, table in before.tables.items()}

    getattr(engine, ending)()
    x.wait_until(lambda: x.status.state is LinkState.OFFLINE)
    engine.start()

    assert engine.client(MAKLER).mirror.tables == tables
    assert x.book("COAL") == ([(4900, 3)], [(5000, 8)])
    assert x.buy("COAL", 4, 5000).number == 6
    y.wait_until(lambda: y.mirror.orders.get(first.number, first).state is OrderState.FILLED)
    z.wait_until(lambda: z.mirror.orders.get(second.number, second).filled == 1)
    x.wait_until(lambda: [(p.number, p.lots) for p in x.tape.values()] == [(1, 2), (2, 3), (3, 1)])
    assert x.mirror.balances[f"{FIRM_X}-M1", "RUB"].amount == MONEY - 30_000_00


def test_killed_under_load_no_order_is_lost_or_doubled(engine):
    x = engine.client(X)
    futures = [
        x.link.submit(PlaceOrder("FUT", BUY, 4500 + n % 50 * 5, 1, comment=str(n))) for n in range(9000)
    ]
    for reached in (500, 3500, 6500):
        futures[reached].result(120)
        engine.kill()
        engine.start()
    assert not wait(futures, 120).not_done
    answered = [(future.result().records[0].number, future.result().records[0].comment) for future in futures]
    assert answered == [(n + 1, str(n)) for n in range(9000)]
    assert register(engine.folder.path, "SELECT count(*) FROM orders") == [(9000,)]


def test_a_repeat_gets_the_first_answer_even_after_a_restart(engine):
    x, order = engine.client(X), PlaceOrder("COAL", BUY, 5000, 1)
    first = x.request(order, "mine-1")
    engine.client(Y).sell("COAL", 1, 5000)
    engine.kill()
    engine.start()
    assert engine.client(X).request(order, "mine-1") == first
    with pytest.raises(Refused, match="already used"):
        x.request(PlaceOrder("COAL", BUY, 5000, 2), "mine-1")
    assert engine.client(Y).request(order, "mine-1")[0].number == 3


def test_an_unanswered_order_is_unknown_and_then_resolves_itself(engine):
    x = engine.client(X)
    engine.kill()
    x.timeout = 0.05
    with pytest.raises(OutcomeUnknown) as unknown:
        x.buy("COAL", 1, 5000)
    engine.start()
    assert unknown.value.future.result(60).records[0].number == 1


@pytest.mark.rule("SPB 8.6.3")
def test_an_engine_started_on_a_later_day_expires_orders_and_keeps_history(engine):
    x, makler = engine.client(X), engine.client(MAKLER)
    x.buy("COAL", 3, 5100)
    engine.client(Y).sell("COAL", 1, 5100)
    engine.client(Y).sell("COAL", 1, 5050)
    makler.request(Announce("Завтра как обычно"))
    engine.kill()
    engine.start(START + timedelta(days=1))
    for desk in (x, makler):
        desk.wait_until(lambda: desk.mirror.venue.day.day == 22)
    assert (x.mirror.orders, x.tape, x.mirror.markets["COAL"].phase) == ({}, {}, Phase.CLOSED)
    assert "Завтра как обычно" in [notice.text for notice in x.mirror.notices.values()]
    assert register(engine.folder.path, "SELECT state FROM orders WHERE number = 1") == [("expired",)]
    makler.request(SetPhase(PhaseAction.OPEN, "Открытие"))
    assert x.buy("COAL", 1, 5000).number == 4
    midnight = NOW - 11 * 3600 * 10**6
    assert x.request(ListCandles("COAL", 1440))[0].bars == ((midnight, 5100, 5100, 5050, 5050, 2, 10150),)


def test_the_day_changes_under_a_running_engine(engine):
    engine.stop()
    engine.start(START.replace(hour=23, minute=59, second=57))
    x = engine.client(X)
    x.wait_until(lambda: x.mirror.venue.day.day == 22 and x.status.state is LinkState.ONLINE)
    assert x.mirror.markets["COAL"].phase is Phase.CLOSED


def test_nothing_is_answered_when_the_write_fails(engine, raw):
    client = raw(X)
    sql(
        engine.folder.path,
        "CREATE TRIGGER broken BEFORE INSERT ON journal BEGIN SELECT RAISE(ABORT, 'the disk is gone'); END",
    )
    client.send("1", "place_order", ticker="COAL", side="buy", price=5000, lots=1)
    assert engine.child.process.wait(60) == 1
    assert "the disk is gone" in (engine.folder.logs / "engine.log").read_text()
    sql(engine.folder.path, "DROP TRIGGER broken")
    engine.kill()
    engine.start()
    # Were there an answer to the order, it would come before this.
    assert client.ask("2", "day_history") == {"type": "signed_out"}
    assert engine.client(X).mirror.orders == {}


def test_a_fault_in_a_rule_changes_nothing_and_stops_nobody(data_folder, monkeypatch):
    with closing(Store(data_folder / "birzha.db")) as store:
        sequencer = Sequencer(store, lambda: NOW)
        sequencer.run(X, "1", PlaceOrder("COAL", BUY, 5000, 1))
        before = list(sequencer.state.records())
        with monkeypatch.context() as patch:
            patch.setattr(settlement, "settle", lambda *_: 1 / 0)
            assert sequencer.run(Y, "2", PlaceOrder("COAL", SELL, 5000, 1)).refusal.reason == "internal_error"
        assert list(sequencer.state.records()) == before
        assert sequencer.run(Y, "3", PlaceOrder("COAL", SELL, 5000, 1)).records[0].filled == 1


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        ("UPDATE journal SET entries = replace(entries, '1000000000', '9000000000')", "damaged at batch 2"),
        ("DELETE FROM journal WHERE batch = 1", "damaged at batch 1"),
        ("PRAGMA user_version = 99", "has format 99"),
    ],
)
def test_a_store_that_cannot_be_trusted_is_refused_untouched(data_folder, damage, message):
    sql(data_folder, damage)
    before = (data_folder / "birzha.db").read_bytes()
    run = birzha("engine", "--data", data_folder, "--listen", "127.0.0.1:1")
    assert (run.returncode, message in run.stderr, "Traceback" in run.stderr) == (1, True, False)
    assert (data_folder / "birzha.db").read_bytes() == before


def test_a_damaged_snapshot_is_passed_over(engine):
    engine.client(X).buy("COAL", 1, 5000)
    engine.stop()
    sql(engine.folder.path, "UPDATE snapshots SET state = replace(state, '5000', '4000')")
    engine.start()
    assert engine.client(Y).book("COAL").bids == [(5000, 1)]
