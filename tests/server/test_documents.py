"""Documents and the past, from a running engine."""

from contextlib import closing

import pytest

from engine.client.client import NonStandard
from engine.protocol.archive import (
    DropReport,
    Form,
    Job,
    MakeReport,
    PreviewReport,
    ReadReport,
    Report,
    Scope,
    SearchRegister,
    Sheet,
)
from engine.protocol.control import AnnulTrade, SetPhase
from engine.protocol.directory import Thresholds
from engine.protocol.oversight import SetThresholds
from engine.protocol.refusals import Refused
from engine.protocol.terms import PhaseAction, Side
from engine.store import past
from engine.store.schema import open_checked
from tests.support.floor import ADMIN, FIRM_X, FIRM_Y, MAKLER, X_CLIENT_1, X_CLIENT_2, X_LIMITED, X, Y, Z
from tests.support.live import eventually
from tests.support.stocks import at
from tests.support.trading_day import Office, read


def deal(engine, ticker="COAL", seller=Y, **options):
    engine.client(seller).sell(ticker, 2, 5000 if ticker == "COAL" else 50)
    engine.client(X).buy(ticker, 2, 5000 if ticker == "COAL" else 50, **options)


def column(client, form, place, **scope):
    return [
        cells[place]
        for kind, cells in client.one(Sheet, PreviewReport(Report(form, Scope(**scope)))).rows
        if kind == "row"
    ]


@pytest.mark.rule("SPIMEX 11.1", "SPIMEX 11.3", "SPVB 7(3)")
def test_they_are_made_at_the_close_and_again_if_a_trade_is_then_annulled(engine):
    deal(engine)
    deal(engine, "FUT")
    makler, day = engine.client(MAKLER), engine.folder.reports / "2026-12-21"
    makler.request(SetPhase(PhaseAction.CLOSE, "Закрытие", section="ENERGY"))
    stamp = day / "ENERGY" / "made-from.txt"
    before = eventually(lambda: stamp.exists() and stamp.read_text())
    names = {path.relative_to(day).with_suffix("").as_posix() for path in day.rglob("*.pdf")}
    own = {f"ENERGY/{firm}/{form}" for firm in (FIRM_X, FIRM_Y) for form in ("extract", "orders")}
    assert names == {"ENERGY/trades", "ENERGY/bulletin", *own}
    assert len(read(day / "ENERGY" / "trades.csv")) == 1
    makler.request(AnnulTrade(1, "Решение"))
    engine.kill()
    engine.start()
    eventually(lambda: stamp.read_text() not in ("", before))
    assert read(day / "ENERGY" / "trades.csv") == []


@pytest.mark.rule("SPIMEX 4.5", "SPIMEX 7.2", "SPIMEX App. 9")
def test_a_participant_gets_its_own_only(engine, tmp_path):
    deal(engine)
    deal(engine, seller=Z, client=X_CLIENT_1)
    x, limited, z = (engine.client(user) for user in (X, X_LIMITED, Z))
    assert (
        column(x, Form.ORDERS, 1),
        column(limited, Form.ORDERS, 1),
        column(z, Form.ORDERS, 1, participant=FIRM_X),
    ) == (["2", "4"], ["4"], ["3"])
    assert [fill.trade for fill in limited.request(SearchRegister("trades"))] == [2]
    assert z.request(SearchRegister("orders", Scope(participant=FIRM_X), number=2)) == ()
    for client, report, reason in (
        (x, Report(Form.TRADES), "not_permitted"),
        (x, Report(Form.SURVEILLANCE), "not_permitted"),
        (x, Report(Form.BULLETIN), "after_the_close"),
        (limited, Report(Form.BILL), "not_permitted"),
        (limited, Report(Form.ORDERS, Scope(clients=(X_CLIENT_2,))), "unknown_client"),
        (z, Report(Form.EXTRACT, Scope(clients=(X_CLIENT_1,))), "unknown_client"),
        (engine.client(ADMIN), Report(Form.ORDERS), "not_permitted"),
    ):
        for query in (PreviewReport(report), MakeReport(report, "csv")):
            assert client.link.submit(query).result(60).refusal.reason == reason
    job = x.one(Job, MakeReport(Report(Form.EXTRACT), "pdf"))
    assert z.link.submit(ReadReport(job.number)).result(60).refusal.reason == "unknown_job"
    x.request(DropReport(job.number))

    assert column(x, Form.EXTRACT, 10) == ["", ""]
    engine.client(MAKLER).request(SetPhase(PhaseAction.CLOSE, "Закрытие"))
    x.save_report(Report(Form.EXTRACT), tmp_path / "mine.csv")
    assert [
        (row["Код Трейдера"], row["Наименование контрагента"]) for row in read(tmp_path / "mine.csv")
    ] == [(X, "ООО «Игрек»"), (X, "ООО «Зет»")]
    with pytest.raises(Refused, match="no section"):
        x.save_report(Report(Form.EXTRACT, Scope(section="NONE")), tmp_path / "none.csv")
    assert list((engine.folder.path / "unsent").iterdir()) == []


@pytest.mark.rule("SPIMEX 12.3")
def test_the_client_is_warned_and_confirms(engine):
    makler, x = engine.client(MAKLER), engine.client(X)
    makler.request(SetThresholds("COALS", Thresholds(previous="5"), "Решение"))
    with pytest.raises(NonStandard) as warned:
        x.buy("COAL", 1, 5300)
    assert warned.value.criteria == ["previous"]
    order = x.buy("COAL", 1, 5300, confirmed=True)
    makler.wait_until(lambda: [alert.order for alert in makler.mirror.alerts.values()] == [order.number])
    assert (x.mirror.alerts, x.request(SearchRegister("alerts"))) == ({}, ())


def test_every_instant_is_the_book_that_the_engine_had(data_folder):
    office, seen = Office(data_folder), {}
    for seed in range(25):
        office.trade(8, seed)
        if seed == 20:
            office.send(MAKLER, SetPhase(PhaseAction.HALT, "Сбой"))
        state = office.sequencer.state
        queue = [state.orders[number] for side in Side for number in state.books["COAL"][side].numbers()]
        seen[office.time] = (
            queue,
            state.markets["COAL"],
            [t for t in state.trades.values() if t.ticker == "COAL"],
        )
    office.go(at("11:00", 3))
    office.store.close()
    assert any(order.filled for queue, *_ in seen.values() for order in queue)
    with closing(open_checked(office.folder.database)) as db:
        for time, expected in seen.items():
            found = past.instant(db, "COAL", time)
            assert (list(found.orders), found.market, list(found.trades)) == expected
