"""Ten wagons of 60 t at 5,000 ₽, to be shipped in 21 days within 5%: 570 to 630 t, for 3,000,000 ₽.

Today is Monday, 21 December, so the deadline is 11 January. X sells and V buys, unless a test says otherwise.
"""

import random
from contextlib import suppress
from datetime import date

import pytest
from msgspec.structs import replace

from engine.protocol.accounts import Posting
from engine.protocol.control import AnnulTrade
from engine.protocol.refusals import Refused
from engine.protocol.shipping import ConfirmShipment
from engine.protocol.solvency import EndDefault, ExtendDefault, MoveFund
from tests.core.solvency.scenes import Scene, coal, day, future
from tests.support.auditor import Auditor
from tests.support.bourse import FIRM_V, FIRM_W, FIRM_X, V, W, goods, money
from tests.support.floor import ADMIN, BUY, GOODS, MAKLER, MONEY, OPERATOR, TODAY, X
from tests.support.shipping import HELD, Shipping, by_rail

pytestmark = pytest.mark.rule("SPIMEX 9.22")


def test_a_trade_makes_a_contract_and_holds_all_that_the_buyer_may_have_to_pay():
    scene = Shipping()
    supply = scene.supply
    assert (supply.quantity, supply.least, supply.most) == (600_000, 570_000, 630_000)
    assert supply.schedule == [(day(7), 180_000), (day(14), 360_000), (date(2027, 1, 11), 600_000)]
    scene.morning(2)
    assert (scene.cash(V), scene.cash(X), scene.in_default) == (HELD, MONEY, set())
    scene.take_all(money(V), 0)
    scene.take_all(goods(X), GOODS - 600, "COAL")
    assert "supply_made" in scene.told(V) & scene.told(X)


def test_an_order_needs_the_tolerance_too():
    scene = Scene(by_rail())
    scene.pay_in(money(V), "RUB", HELD - 1)
    with pytest.raises(Refused, match=r"3150000\.00 needed"):
        scene.order(V, BUY, 10, 5000, "C0")


def test_each_waybill_pays_for_what_it_shipped_and_the_goods_leave_the_books():
    scene = Shipping()
    scene.ship("ЭА 1", 62.457)
    assert (scene.cash(X) - MONEY, scene.cash(V)) == (312_285_00, HELD - 312_285_00)
    assert scene.balance(goods(X), "COAL").amount == GOODS - 62
    scene.take_all(money(V), 0)
    scene.restart(from_snapshot=True)
    scene.ship("ЭА 2", 550.1)
    assert (scene.supply.state, scene.cash(X) - MONEY) == ("fulfilled", 3_062_785_00)
    assert (scene.balance(goods(X), "COAL").amount, scene.balance(goods(V), "COAL").amount) == (
        GOODS - 613,
        0,
    )
    assert scene.is_clear()


def test_roundings_do_not_add_up():
    """A kilogram at 5,005 ₽ a tonne is 5.005 ₽, and three are 15.015 ₽."""
    scene = Scene(replace(by_rail(), tick=5))
    scene.fund(V, 400_000)
    scene.deal(V, X, 1, 5005, "C0")
    for waybill in "123":
        scene.send(OPERATOR, ConfirmShipment(1, waybill, TODAY, 1))
    assert scene.cash(X) - MONEY == 15_02


def test_a_waybill_counts_once_however_it_is_written_and_in_whichever_contract():
    scene = Shipping()
    scene.fund(W, 315_000)
    scene.deal(W, X, 1, 5000, "C0")
    scene.ship("ЭА 17", 60)
    scene.morning(1)
    scene.restart(from_snapshot=True)
    for trade, spelt in ((1, "эа17"), (1, "№ ЭА 17"), (2, "ЭА 17")):
        assert scene.refused(spelt, 60, trade=trade).reason == "waybill_used"
    scene.correct("эа 17", 0)
    assert (scene.cash(V), scene.balance(goods(X), "COAL").amount) == (HELD, GOODS)
    scene.ship("ЭА 17", 60, trade=2)
    assert scene.cash(W) == 15_000_00


@pytest.mark.parametrize(
    ("waybill", "tonnes", "more", "reason"),
    [
        (" ", 60, {}, "required"),
        ("1\x1b", 60, {}, "bad_value"),
        ("1", 0, {}, "bad_value"),
        ("1", -60, {}, "bad_value"),
        ("1", 630.001, {}, "over_tolerance"),
        ("1", 60, {"day": day(1)}, "waybill_date"),
        ("1", 60, {"day": day(-1)}, "waybill_date"),
        ("1", 60, {"trade": 2}, "unknown_supply"),
    ],
)
def test_a_bad_waybill_changes_nothing(waybill, tonnes, more, reason):
    scene = Shipping()
    assert scene.refused(waybill, tonnes, **more).reason == reason
    scene.ship("1", 630)
    assert scene.cash(V) == 0


def test_neither_side_confirms_its_own_shipment():
    scene = Shipping()
    assert {scene.refusal(user, scene.confirming("1", 60)).reason for user in (X, V)} == {"not_permitted"}


def test_a_fulfilled_contract_takes_the_rest_of_its_tolerance_if_the_buyer_still_has_the_money():
    scene = Shipping()
    scene.ship("1", 600)
    scene.pay_in(money(V), "RUB", -100_000_00)
    assert scene.refused("2", 10.001).reason == "no_collateral"
    scene.ship("2", 10)
    assert (scene.cash(V), scene.supply.paid, scene.in_default) == (0, 3_050_000_00, set())


@pytest.mark.parametrize("last", [True, False])
def test_the_least_of_the_tolerance_fulfils_it_with_the_last_waybill_or_at_the_deadline(last):
    scene = Shipping()
    scene.ship("1", 570, last=last)
    assert scene.supply.state == ("fulfilled" if last else "running")
    scene.go("11:00", 20, late=True)
    scene.morning(22)
    assert (scene.supply.state, scene.ended, scene.is_clear()) == ("fulfilled", [], True)
    scene.take_all(money(V), 300_000_00)
    scene.go("11:00", 51, late=True)
    scene.morning(53)
    assert not scene.state.supplies
    assert scene.refused("1", 1).reason == "waybill_used"


def test_both_sides_are_told_once_of_each_stage_that_is_missed():
    scene = Shipping()
    scene.ship("1", 170.5)
    scene.go("11:00", 7, late=True)
    assert scene.supply.late(day(7)) == 0
    scene.morning(9)
    told = [(firm, figures["quantity"]) for firm, _, figures in scene.notices("shipment_late")]
    assert (told, scene.in_default) == ([(FIRM_V, "9.5"), (FIRM_X, "9.5")], set())
    scene.ship("2", 0.5)
    assert scene.supply.late(day(9)) == 0


def overdue(tonnes=500.5, **terms):
    scene = Shipping(**terms)
    scene.ship("1", tonnes)
    scene.go("11:00", 21, late=True)
    scene.morning(22)
    return scene


@pytest.mark.rule("SPIMEX 19.8")
@pytest.mark.parametrize("early", [True, False])
def test_a_shortfall_is_a_default_that_ends_with_the_forfeit_on_what_was_not_shipped(early):
    """99.5 t are worth 497,500 ₽, and the forfeit is a tenth of that."""
    scene = overdue()
    assert (scene.supply.state, scene.in_default) == ("overdue", {FIRM_X})
    assert scene.withdrawal(money(X), "RUB", 1).reason == "in_default"
    scene.restart()
    scene.send(MAKLER, EndDefault(money(X), "Отказ")) if early else scene.morning(23)
    assert (scene.supply.state, scene.ended) == ("defaulted", [(2, money(X), money(V), 49_750_00)])
    assert (scene.cash(V), scene.is_clear()) == (HELD - 2_502_500_00 + 49_750_00, True)
    assert scene.refused("2", 60).reason == "supply_ended"


@pytest.mark.rule("SPIMEX 19.8")
def test_a_seller_without_goods_forfeits_its_cover_of_the_broken_lot_and_no_more():
    """5% of 497,500 ₽."""
    scene = overdue(seller=W, forfeit=None)
    assert scene.balance(money(W)).outgoing == 24_875_00
    scene.morning(23)
    assert (scene.ended, scene.is_clear()) == ([(2, money(W), money(V), 24_875_00)], True)


def test_an_extension_gives_time_to_ship_the_rest():
    scene = overdue()
    scene.send(MAKLER, ExtendDefault(money(X), day(24), "Вагоны в пути"))
    scene.morning(23)
    scene.ship("2", 30)
    scene.morning(24)
    assert (scene.in_default, "delivery_extended" in scene.told(V)) == ({FIRM_X}, True)
    scene.ship("3", 39.5)
    assert (scene.supply.state, scene.ended, scene.is_clear()) == ("fulfilled", [], True)


def test_a_deadline_that_the_engine_was_down_over_still_leaves_a_day_to_make_good():
    scene = Shipping()
    scene.go("11:00", 28, late=True)
    scene.morning(29)
    assert scene.supply.state == "overdue"
    scene.morning(30)
    assert scene.ended == [(10, money(X), money(V), 300_000_00)]


def test_a_correction_moves_the_difference_and_reopens_what_the_slip_had_fulfilled():
    scene = Shipping()
    scene.ship("1", 625)
    scene.correct("1", 62.5)
    assert (scene.supply.state, scene.supply.ended, scene.cash(X) - MONEY) == ("running", None, 312_500_00)
    scene.take_all(money(V), 0)
    scene.take_all(goods(X), GOODS - 600, "COAL")


def test_what_a_seller_took_out_of_a_slip_is_its_debt_and_never_falls_on_the_buyer_or_the_fund():
    scene = Shipping(seller=W, forfeit=None)
    scene.send(ADMIN, MoveFund("RUB", 9_000_000_00, "1"))
    scene.ship("1", 625)
    scene.take_all(money(W), 3_275_000_00)
    scene.take_all(money(V), 25_000_00)
    scene.correct("1", 62.5)
    assert scene.in_default == {FIRM_W}
    scene.morning(2)
    (debt,) = scene.state.debts.values()
    assert (debt.account, debt.owed, scene.supply.state) == (money(W), 2_812_500_00, "defaulted")
    assert scene.state.funds["*CAPITAL", "RUB"].amount == 9_000_000_00
    scene.fund(W, 2_812_500)
    assert (scene.cash(V), scene.is_clear()) == (2_812_500_00, True)


def test_an_overpayment_that_is_gone_is_set_off_against_the_next_waybills():
    scene = Shipping(seller=W)
    scene.ship("1", 120)
    scene.take_all(money(W), 630_000_00)
    scene.correct("1", 60)
    scene.ship("2", 100)
    assert (scene.supply.paid, scene.cash(V), scene.in_default) == (800_000_00, HELD - 800_000_00, set())


@pytest.mark.rule("SPVB 4.4")
@pytest.mark.parametrize("tonnes", [100.5, 600])
def test_annulment_drops_the_rest_and_leaves_what_was_shipped_paid(tonnes):
    scene = Shipping()
    scene.ship("1", tonnes)
    scene.send(MAKLER, AnnulTrade(1, "Ошибка"))
    assert (scene.supply.state, scene.cash(X) - MONEY, scene.is_clear()) == (
        "annulled",
        tonnes * 5000_00,
        True,
    )
    assert scene.refused("2", 1).reason == "supply_ended"


def test_a_buyer_that_is_ruined_elsewhere_still_pays_for_what_is_shipped():
    scene = Shipping(future())
    scene.fund(V, 400)
    scene.deal(V, X, 10, 1000, "IDX")
    scene.jump(500)
    assert scene.in_default == {FIRM_V}
    scene.ship("1", 60)
    assert scene.supply.paid == 300_000_00


@pytest.mark.rule("SPIMEX 19.8")
def test_a_margin_call_that_the_buyer_does_not_meet_ends_the_contract_at_its_cost():
    """Its other purchase loses 1,000 ₽. Ending the newest trade frees the rest, less a tenth of 540 t."""
    scene = Scene(by_rail(), coal(5))
    scene.fund(V, 3_150_500)
    scene.deal(V, X, 1, 5000, "C5")
    scene.deal(V, X, 10, 5000, "C0")
    scene.send(OPERATOR, ConfirmShipment(2, "1", TODAY, 60_000))
    scene.decide(4000, "C5")
    scene.send(MAKLER, EndDefault(money(V), "Не внёс"))
    assert (scene.state.supplies[2].state, scene.in_default) == ("defaulted", set())
    assert scene.ended == [(9, money(V), money(X), 270_000_00)]


@pytest.mark.parametrize("seed", range(8))
def test_whatever_is_keyed_the_auditor_finds_nothing_and_only_the_two_sides_pay(seed):
    rng = random.Random(seed)
    seller = rng.choice([X, W])
    scene = Shipping(seller=seller, delivery_days=3, forfeit=rng.choice([None, 1000]))
    scene.send(ADMIN, MoveFund("RUB", 9_000_000_00, "1"))
    auditor, seen, days = Auditor(scene.events, (), False), len(scene.events), 0
    for _ in range(40):
        waybill, tonnes, account = str(rng.randrange(6)), rng.uniform(0, 400), money(rng.choice([V, seller]))
        with suppress(Refused):
            match rng.randrange(20):
                case 0:
                    scene.morning(days := days + 1)
                case 1 if seed % 4 == 0:
                    scene.send(MAKLER, AnnulTrade(1, "-"))
                case 1 | 2 | 3 | 4 | 5:
                    scene.pay_in(account, "RUB", -scene.balance(account).free)
                case 6 | 7 | 8 | 9 | 10 | 11:
                    scene.correct(waybill, rng.choice([0, tonnes]))
                case _:
                    scene.ship(waybill, tonnes, last=rng.random() < 0.1)
        auditor.audit(scene.events[seen:])
        seen = len(scene.events)
        assert FIRM_V not in scene.in_default
    scene.go("11:00", days + 28, late=True)
    scene.morning(days + 32)
    assert (scene.state.deliveries, scene.state.shortfalls, scene.supply.state.is_open) == ({}, {}, False)
    assert scene.supply.paid == scene.supply.shipped * 5_00
    assert not any(posting.source == "*CAPITAL" for posting in scene.latest(Posting))
