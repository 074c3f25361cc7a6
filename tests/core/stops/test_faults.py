"""A stop whose order meets a fault in a rule is spent, and holds up nobody else."""

from contextlib import closing

import pytest

from engine.core.entry import orders
from engine.protocol.clock import MINUTE, SECOND
from engine.protocol.commands import PlaceOrder
from engine.protocol.desk import Notice
from engine.server.sequencer import Sequencer
from engine.store.store import Store
from tests.support.floor import BUY, NOW, SELL, X, Y, Z
from tests.support.stops import place_stop


@pytest.mark.parametrize("pause", [SECOND, MINUTE])
def test_neither_the_command_nor_the_clock_is_undone(data_folder, monkeypatch, caplog, pause):
    record, clock = orders.record, [NOW]

    def fail_half_way(state, examined):
        order = record(state, examined)
        if order.stop in (2, 3):
            raise ZeroDivisionError
        return order

    monkeypatch.setattr(orders, "record", fail_half_way)
    with closing(Store(data_folder / "birzha.db")) as store:
        sequencer = Sequencer(store, lambda: clock[0])
        sequencer.advance()
        for request in "1234":
            sequencer.run(X, request, place_stop(BUY, "stop_limit", 1, "COAL", stop=5000, price=4900))
        sequencer.run(Y, "5", PlaceOrder("COAL", SELL, 5000, 1))
        assert sequencer.run(Z, "6", PlaceOrder("COAL", BUY, 5000, 1)).records[0].filled == 1
        for expected in ("held held", "refused held", "refused fired"):
            states = [sequencer.state.stops[number].state for number in (1, 2, 3, 4)]
            assert states == ["fired", "refused", *expected.split()]
            clock[0] += pause
            sequencer.advance()
        told = [
            each for each in sequencer.commit() if isinstance(each, Notice) and each.kind == "stop_refused"
        ]
        recorded = store.recover()
    assert [notice.figures["number"] for notice in told] == ["2", "3"]
    assert (recorded.stops[2].refusal.reason, recorded.stops[2].order) == ("internal_error", 0)
    assert ([order.stop for order in recorded.orders.values()], len(recorded.trades)) == ([1, 4], 1)
    assert caplog.text.count("ZeroDivisionError\n") >= 2
