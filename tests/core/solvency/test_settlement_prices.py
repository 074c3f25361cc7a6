"""The price that margin is paid at, and when a clearing happens. X is long 100: a point is 40 ₽."""

import pytest

from engine.protocol.control import ResetBand
from engine.protocol.terms import Listing
from tests.core.solvency.scenes import Scene, currency_scene, day, future
from tests.support.bourse import FIRM_V, V, money
from tests.support.floor import MAKLER, MONEY, SELL, X, Y, Z


def long_100(**terms):
    scene = Scene(future(**terms))
    scene.timetabled("FUTS")
    scene.deal(X, Y, 100, 1000, "IDX")
    return scene


@pytest.mark.rule("SPB App. 1(4)")
@pytest.mark.parametrize(("decided", "published"), [(1003, 1005), (992, 990)])
def test_the_published_price_is_the_one_paid(decided, published):
    scene = long_100()
    scene.decide(decided)
    scene.go("14:01")
    assert (scene.settlement_price(), scene.cash(X)) == (published, MONEY + (published - 1000) * 40_00)


@pytest.mark.rule("SPB App. 1(10)")
@pytest.mark.parametrize(("midday", "last", "final"), [(700, 500, 630), (1200, 1500, 1320)])
def test_only_the_final_settlement_is_capped(midday, last, final):
    scene = long_100(expiry=day(0), capped=True)
    scene.decide(midday)
    scene.go("14:06")
    assert scene.settlement_price() == midday
    scene.decide(last)
    scene.go("00:01", 1)
    assert (scene.settlement_price(), scene.cash(X)) == (final, MONEY + (final - 1000) * 40_00)


@pytest.mark.rule("SPB App. 1(10)")
@pytest.mark.parametrize(
    ("expiry", "price", "gain"), [(4, 700, -4000_00), (5, 700, -4000_00), (6, 1300, 4000_00)]
)
def test_the_cap_applies_when_the_expiry_is_a_day_off(expiry, price, gain):
    scene = long_100(expiry=day(expiry), capped=True)
    scene.go("18:00", 4)
    scene.decide(price)
    scene.go("11:00", 7)
    assert (scene.state.instruments["IDX"].listing, scene.cash(X)) == (Listing.ENDED, MONEY + gain)


@pytest.mark.rule("SPB App. 1(8)")
@pytest.mark.parametrize(
    ("widened", "traded", "settled"), [("14:02", 1090, 1090), ("14:02", 910, 910), ("14:30", 1090, 1050)]
)
def test_only_a_band_widened_during_the_period_holds_the_price(widened, traded, settled):
    scene = long_100()
    scene.go(widened)
    scene.send(MAKLER, ResetBand("IDX", 1000, 1000, "Коридор"))
    scene.go("15:00")
    scene.deal(Z, Y, 1, traded, "IDX")
    scene.go("19:01")
    assert (scene.settlement_price(), scene.cash(X)) == (settled, MONEY + (settled - 1000) * 40_00)


@pytest.mark.rule("SPVB-R 2.3")
def test_the_first_currency_session_is_settled_before_the_next():
    scene = currency_scene()
    scene.timetabled("TOD", "TOM")
    scene.fund(V, 1_000_000)
    scene.deal(X, V, 50, 90_0000, "USD_TOD")
    scene.deal(Y, Z, 10, 90_0000, "USD_TOD")
    scene.go("13:31")
    assert (scene.in_default, scene.balance(money(Y), "USD").amount) == ({FIRM_V}, 1_010_000_00)
    assert scene.refused_order(V, SELL, 1, 90_0000, "USD_TOM").reason == "in_default"
