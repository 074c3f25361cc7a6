"""Stops on a real store, across a kill and an orderly stop of the engine."""

from engine.protocol.stops import Gap
from tests.support.floor import SELL, X, Y, Z
from tests.support.live import sql
from tests.support.stops import place_stop


def test_a_take_profit_keeps_its_extreme_fires_with_its_owner_away_and_only_once(engine):
    def prints(*prices):
        seller, buyer = engine.client(Y), engine.client(Z)
        for price in prices:
            seller.sell("COAL", 1, price, confirmed=True)
            buyer.buy("COAL", 1, price, confirmed=True)
        seller.close(), buyer.close()

    with engine.client(X) as x:
        x.request(place_stop(SELL, "take_profit", 2, "COAL", take=5000, offset=Gap(50), spread=Gap(10)))
    prints(5000, 5100)
    engine.kill()
    engine.start()
    prints(5050)
    engine.restart()
    prints(5040)
    engine.kill()
    engine.start()
    prints(5000)
    mirror = engine.client(X).mirror
    stop = mirror.stops[1]
    assert (stop.state, stop.extreme, stop.trade) == ("fired", 5100, 4)
    assert [(o.number, o.price, o.lots) for o in mirror.active_orders.values()] == [(stop.order, 5030, 2)]
    assert engine.client(Y).mirror.stops == {}
    engine.stop()
    rows = sql(engine.folder.path, 'SELECT kind, state, trader, trade, "order" FROM stops')
    assert rows == [("take_profit", "fired", X, 4, stop.order)]
