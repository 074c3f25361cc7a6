"""Cancel on disconnect, when the engine stops in the middle of it."""

from contextlib import closing
from datetime import timedelta

import pytest

from engine.protocol.stops import Stop
from engine.server import gateways
from engine.server.sequencer import Sequencer
from tests.fix.threaded import ThreadGateway
from tests.server.test_tethers import bid, rig  # noqa: F401
from tests.support.fix import PATIENCE_SECONDS, order
from tests.support.floor import START, X
from tests.support.live import eventually


@pytest.mark.parametrize("comes_back", [True, False])
def test_the_next_engine_finishes_the_cancelling_that_this_one_began(rig, monkeypatch, comes_back):  # noqa: F811
    run = Sequencer.run

    def slowly(*terms, **options):
        rig.now += 0.6 * gateways.CANCELLING_SECONDS
        return run(*terms, **options)

    lost, alive = rig.sign_in("a"), rig.sign_in("b")
    for price in range(4900, 4950, 10):
        rig.send(bid(price), lost)
    rig.send(bid(4800), alive)
    with monkeypatch.context() as patch:
        patch.setattr(Sequencer, "run", slowly)
        lost.put_out = True
        rig.wait(1)
    assert rig.prices == [4800, 4920, 4930, 4940]
    rig.start()
    if not comes_back:
        rig.wait(1)
        assert rig.prices == [4800]
    back = rig.sign_in("a")
    assert rig.prices == [4800]
    # What it places from now on is not lost with the rest.
    rig.send(bid(4900), back)
    rig.start()
    rig.wait(1)
    assert rig.prices == [4800, 4900]


def test_the_gateway_outwaits_the_engine_to_cancel_an_earlier_logons_orders(engine, tmp_path, caplog):
    caplog.set_level("INFO")
    with closing(ThreadGateway(engine, tmp_path / "fix", leave_seconds=0)) as gateway:
        earlier = gateway.broker(X)
        for fields in order("plain"), order("stop", 5100) | {40: 4, 99: 5100}:
            earlier.send("D", fields)
            assert earlier.expect("8")[150] == "0"
        earlier.logout()
        broker = gateway.broker(X, fields={6867: "A"})
        assert broker.expect("h")[340] == "101"
        engine.kill()
        assert broker.expect("h")[340] == "103"
        broker.close()
        eventually(lambda: "the connection was dropped" in caplog.text)
        engine.start(START + timedelta(minutes=10))
        terminal = engine.client(X)
        mirror = terminal.mirror
        terminal.wait_until(lambda: not mirror.active_orders, PATIENCE_SECONDS)
        terminal.wait_until(
            lambda: not any(s.state.is_open for s in mirror.tables[Stop].values()), PATIENCE_SECONDS
        )
