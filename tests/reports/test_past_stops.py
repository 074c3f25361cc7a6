"""Stops as they stood at an instant, and in their register on a later day."""

from contextlib import closing
from datetime import timedelta

from engine.protocol.archive import Form, Report, Scope, SearchRegister
from engine.protocol.commands import PlaceOrder
from engine.protocol.control import SetPhase
from engine.protocol.stops import UNTIL_CANCELLED, Gap, PlaceStop, StopKind, StopTerms
from engine.protocol.terms import PhaseAction
from engine.reports import making
from engine.store import past
from engine.store.schema import open_checked
from tests.support.floor import BUY, MAKLER, SELL, TODAY, X, Y, Z
from tests.support.stocks import at
from tests.support.trading_day import Office, read


def test_each_kind_is_replayed_with_the_lots_and_state_that_it_had(data_folder, tmp_path):
    office = Office(data_folder)

    def run(clock, *steps, days=0):
        office.go(at(clock, days))
        for user, command in steps:
            assert office.send(user, command).refusal is None

    def stop(side, kind, lots, **terms):
        return X, PlaceStop("COAL", side, StopTerms(kind, lots, **terms))

    run(
        "12:00",
        stop(BUY, StopKind.STANDING, 10, price=4990, until=UNTIL_CANCELLED),
        stop(SELL, StopKind.STOP_LIMIT, 0, stop=4600, price=4600, after=1),
        stop(SELL, StopKind.LINKED, 5, stop=4600, price=4600, limit=5100),
        stop(SELL, StopKind.TAKE_PROFIT, 1, take=5100, offset=Gap(5_00, True), spread=Gap(1)),
    )
    run("12:10", (Y, PlaceOrder("COAL", SELL, 4990, 4)))
    run("12:20", (Z, PlaceOrder("COAL", BUY, 5100, 2)))
    run("11:00", (MAKLER, SetPhase(PhaseAction.OPEN, "Открытие")), days=1)
    run("11:10", (Y, PlaceOrder("COAL", SELL, 4990, 1)), days=1)
    office.store.close()

    with closing(open_checked(office.folder.database)) as db:

        def then(*moment):
            return [(s.lots, s.state) for s in past.instant(db, "COAL", at(*moment)).stops]

        assert then("11:59") == []
        assert then("12:05") == [(10, "working"), (0, "dormant"), (5, "waiting"), (1, "waiting")]
        assert then("12:15") == [(6, "working"), (4, "waiting"), (5, "waiting"), (1, "waiting")]
        assert then("12:25") == [(6, "working"), (4, "waiting"), (3, "waiting"), (1, "armed")]
        assert (then("11:05", 1), then("11:15", 1)) == ([(6, "working")], [(5, "working")])
        later = Scope(TODAY + timedelta(days=2), TODAY + timedelta(days=2))
        assert [found.number for found in past.search(db, SearchRegister("stops", later))] == [1]
        for extension in making.EXTENSIONS:
            assert making.write(db, Report(Form.STOPS, Scope(TODAY)), tmp_path / f"stops.{extension}") == 4
    assert "тейк-профит 5100; отступ 5,00%; спред 1" in str(read(tmp_path / "stops.csv"))
