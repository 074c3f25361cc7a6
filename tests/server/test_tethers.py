"""Cancelling for a gateway's lost link, on a real store and core with the machine's time in hand."""

from contextlib import closing
from types import SimpleNamespace

import pytest
from msgspec.structs import replace

from engine.protocol.archive import SearchRegister
from engine.protocol.commands import AmendOrder, PlaceOrder
from engine.protocol.gateway import Gateway
from engine.protocol.queries import SignIn
from engine.protocol.stops import AmendStop
from engine.server import gateways
from engine.server.folder import DataFolder
from engine.server.sequencer import Sequencer
from engine.store import past
from engine.store.schema import open_checked
from engine.store.store import Store
from tests.support.floor import BUY, NOW, SELL, X, Y
from tests.support.stops import place_stop


class Rig:
    def __init__(self, store):
        self.store, self.now, self.sent = store, 0.0, 0
        self.sequencer = Sequencer(store, lambda: NOW)

    def start(self):
        self.sequencer.commit()
        self.sequencer = Sequencer(self.store, lambda: NOW)
        self.tethers = gateways.Tethers(self.sequencer, SimpleNamespace(is_open=lambda session: False))

    def sign_in(self, ticket, cancels=True):
        request = SignIn(1, X, "", ticket=ticket, gateway=Gateway(cancels_on_loss=cancels))
        number = self.tethers.tie(self.sequencer.state.users[X], request, b"peer")
        self.tethers.follow(session := SimpleNamespace(tether=number, heard=self.now, put_out=False))
        return session

    def send(self, command, session=None, user=X):
        self.sent += 1
        answer = self.sequencer.run(user, str(self.sent), command, tether=session.tether if session else 0)
        assert answer.refusal is None
        return answer.records[0]

    def wait(self, seconds, *heard):
        for _ in range(seconds):
            self.now += 1
            for session in heard:
                session.heard = self.now
            self.tethers.cancel_for_lost()

    @property
    def prices(self):
        return sorted(order.price for order in self.sequencer.state.orders.values())


@pytest.fixture
def rig(data_folder, monkeypatch):
    with closing(Store(DataFolder(data_folder).database)) as store:
        made = Rig(store)
        monkeypatch.setattr(gateways, "time", SimpleNamespace(monotonic=lambda: made.now))
        made.start()
        yield made


def bid(price):
    return PlaceOrder("COAL", BUY, price, 1)


def test_a_silent_link_loses_what_it_placed_and_what_came_of_that_and_nothing_else(rig):
    lost, alive, carefree = rig.sign_in("a"), rig.sign_in("b"), rig.sign_in("c", cancels=False)
    rig.send(bid(4900))
    rig.send(bid(4910), alive)
    rig.send(bid(4920), carefree)
    amended = rig.send(AmendOrder(rig.send(bid(4930), lost).number, 4940, 1, comment="anew"))
    assert amended.comment == "anew"
    rig.send(place_stop(BUY, "stop_limit", 1, "COAL", stop=5000, price=4950), lost)
    waiting = rig.send(place_stop(BUY, "stop_limit", 1, "COAL", stop=5100, price=5100), lost)
    waiting = rig.send(AmendStop(waiting.number, replace(waiting.terms, lots=2)))
    rig.send(place_stop(BUY, "standing", 1, "COAL", price=4960), lost)
    spared = rig.send(place_stop(BUY, "stop_limit", 1, "COAL", stop=5000, price=4970))
    rig.send(PlaceOrder("COAL", SELL, 5000, 1), user=Y)
    # Its trade fires a stop of the lost link, and one of nobody's.
    rig.send(bid(5000), alive)
    assert rig.sequencer.state.stops[spared.number].state == "fired"
    rig.wait(15, alive)
    assert rig.prices == [4900, 4910, 4920, 4940, 4950, 4960, 4970]
    rig.wait(1, alive)
    assert rig.prices == [4900, 4910, 4920, 4970]
    stop = rig.sequencer.state.stops[waiting.number]
    assert (stop.state, stop.refusal.reason) == ("cancelled", "disconnected")
    rig.sequencer.commit()
    with closing(open_checked(rig.store.path)) as db:
        later = past.search(db, SearchRegister("orders", after=amended.number - 1))
    assert later[0].number == amended.number
    assert [(o.price, o.refusal.reason) for o in later if o.state == "cancelled"] == [
        (price, "disconnected") for price in (4940, 4960, 4950)
    ]


def test_the_next_engine_waits_for_each_link_but_not_for_one_that_signed_out(rig):
    lost, back, gone = map(rig.sign_in, "abc")
    for price, session in ((4910, lost), (4920, back), (4930, gone)):
        rig.send(bid(price), session)
    rig.tethers.release(gone.tether)
    rig.now += 100
    rig.start()
    rig.wait(14)
    back = rig.sign_in("b")
    assert rig.prices == [4910, 4920, 4930]
    rig.wait(20, back)
    assert rig.prices == [4920, 4930]
    # The engine's own stall is not the link's silence.
    rig.now += 60
    rig.wait(15)
    assert rig.prices == [4920, 4930]
    rig.wait(2)
    assert rig.prices == [4930]


def test_many_orders_are_cancelled_over_several_looks_and_all_before_their_link_is_back(rig, monkeypatch):
    run = Sequencer.run

    def slowly(*terms, **options):
        rig.now += 0.6 * gateways.CANCELLING_SECONDS
        return run(*terms, **options)

    lost = rig.sign_in("a")
    last = [rig.send(bid(price), lost) for price in range(4900, 4970, 10)][-1]
    monkeypatch.setattr(Sequencer, "run", slowly)
    lost.put_out = True
    rig.wait(1)
    assert rig.prices == [4920, 4930, 4940, 4950, 4960]
    rig.send(AmendOrder(last.number, 4970, 1))
    rig.wait(1)
    assert rig.prices == [4940, 4950, 4970]
    back = rig.sign_in("a")
    assert rig.prices == []
    rig.send(bid(4900), back)
    rig.wait(3, back)
    assert rig.prices == [4900]
