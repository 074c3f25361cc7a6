"""Every default ends by the next trading day's close. Day 0 is Monday 21 December 2026."""

import pytest

from engine.protocol.accounts import Contract
from engine.protocol.clearing import SetLine
from engine.protocol.control import AnnulTrade, SetCalendarDay
from engine.protocol.setup import AddAccount, SetListing
from engine.protocol.solvency import EndDefault, ExtendDefault
from engine.protocol.terms import AccountKind, Listing
from tests.core.solvency.scenes import Scene, coal, currency_scene, day, future, share
from tests.support.bourse import FIRM_V, FIRM_W, MILLION, V, W, goods, loan, money
from tests.support.floor import ADMIN, BUY, GOODS, MAKLER, MONEY, SELL, X, Y, Z


def unpaid_purchase(roubles=50_000, **terms):
    """V buys 100 t for 500,000 ₽, due today."""
    scene = Scene(coal(0, **terms), coal(5), future(), loan("D", "deposit"))
    scene.fund(V, roubles)
    scene.deal(V, X, 100, 5000, "C0")
    return scene


def repo(days=1):
    """V raises a million from W against 11,112 shares at 100, and takes it out."""
    scene = Scene(share(), loan("R", "repo", days=days, basket=("S",), discount=1000))
    scene.pay_in(goods(V), "S", 11_112)
    scene.fund(W, 1_000_000)
    scene.lend(W, V, 1, "R")
    scene.pay_in(money(V), "RUB", -MILLION)
    return scene


def margin_call():
    """On day 1 V, long 100 with 4,000 ₽, pays 2,000 ₽ at 950, and needs 3,800 ₽. X is short 75 and Y 25."""
    scene = Scene(future())
    scene.fund(V, 4000)
    scene.deal(V, X, 75, 1000, "IDX")
    scene.deal(V, Y, 25, 1000, "IDX")
    scene.morning(1)
    scene.jump(950)
    return scene


def owed(scene):
    return sum(debt.owed for debt in scene.state.debts.values())


def contracts(scene):
    return [contract.state for contract in scene.latest(Contract)]


@pytest.mark.rule("SPIMEX 19.8")
@pytest.mark.parametrize("late", [False, True])
@pytest.mark.parametrize(
    ("timetabled", "before", "after"),
    [(True, ("12:29", 1), ("12:30", 1)), (False, ("23:59", 1), ("00:00", 2))],
)
def test_an_unpaid_purchase_ends_at_the_next_close_and_its_cover_is_the_forfeit(
    timetabled, before, after, late
):
    scene = unpaid_purchase()
    if timetabled:
        scene.timetabled("COALS")
    scene.morning(1)
    scene.restart(from_snapshot=late)
    scene.go(*before, late=late)
    assert (scene.in_default, scene.ended) == ({FIRM_V}, [])
    assert {"not_delivered", "deadline"} <= scene.told(V)
    assert scene.told(X) == {"deferred"}
    scene.go(*after, late=late)
    assert scene.ended == [(100, money(V), money(X), 50_000_00)]
    assert (scene.cash(V), scene.cash(X), scene.in_default) == (0, MONEY + 50_000_00, set())
    assert {"forfeit_owed", "default_over"} <= scene.told(V)
    assert "trade_ended" in scene.told(X)
    scene.take_all(goods(X), GOODS, "COAL")


@pytest.mark.parametrize(("holiday", "last"), [(False, 7), (True, 8)])
def test_days_off_do_not_count_even_if_declared_afterwards(holiday, last):
    scene = Scene(coal(4))
    scene.fund(V, 50_000)
    scene.deal(V, X, 100, 5000, "C4")
    scene.go("11:00", 5)
    if holiday:
        scene.send(MAKLER, SetCalendarDay(day(7), False, "Праздник"))
    scene.go("23:59", last)
    assert (scene.in_default, scene.ended) == ({FIRM_V}, [])
    scene.go("00:00", last + 1)
    assert (scene.in_default, len(scene.ended)) == (set(), 1)


def test_a_deadline_that_the_engine_missed_whole_is_kept_at_its_first_close():
    scene = unpaid_purchase()
    scene.timetabled("COALS")
    scene.go("13:00")
    scene.go("11:00", 3, late=True)
    scene.go("12:30", 3)
    assert (scene.in_default, len(scene.ended)) == (set(), 1)


def test_paying_in_time_ends_it_with_no_forfeit():
    scene = unpaid_purchase()
    scene.morning(1)
    scene.fund(V, 450_000)
    scene.morning(2)
    assert (scene.ended, scene.in_default, scene.balance(goods(V), "COAL").amount) == ([], set(), 100)


def test_a_buyer_takes_the_lots_that_it_can_pay_for_beside_the_forfeit_of_the_rest():
    # 40 × 5,000 + 60 × 500.
    scene = unpaid_purchase(230_000)
    scene.morning(2)
    assert scene.ended == [(60, money(V), money(X), 30_000_00)]
    assert (scene.cash(V), scene.balance(goods(V), "COAL").amount) == (0, 40)


def test_a_seller_delivers_what_it_has_and_forfeits_the_cover_of_the_rest():
    scene = Scene(coal(0))
    scene.fund(V, 25_000)
    scene.order(V, SELL, 100, 5000, "C0", account=money(V))
    scene.order(X, BUY, 100, 5000, "C0")
    scene.pay_in(goods(V), "COAL", 70)
    scene.morning(2)
    assert scene.ended == [(30, money(V), money(X), 7_500_00)]
    assert (scene.cash(V), scene.balance(goods(X), "COAL").amount) == (367_500_00, GOODS + 70)


@pytest.mark.parametrize(("forfeit", "due", "debt"), [(1000, 50_000_00, 0), (1500, 75_000_00, 25_000_00)])
def test_the_specification_may_set_the_forfeit_and_what_is_unpaid_is_owed(forfeit, due, debt):
    scene = unpaid_purchase(forfeit=forfeit)
    scene.morning(2)
    assert scene.ended == [(100, money(V), money(X), due)]
    assert (scene.cash(X), owed(scene)) == (MONEY + 50_000_00, debt)


def test_in_a_chain_only_the_one_who_failed_is_named_and_loses():
    scene = Scene(share(), share(0))
    scene.pay_in(goods(X), "S", 1000)
    scene.fund(V, 20_000)
    scene.fund(W, 20_000)
    scene.deal(W, X, 1000, 100, "S0")
    scene.deal(V, W, 1000, 100, "S0")
    scene.take_all(money(W), 20_000_00)
    scene.morning(1)
    assert scene.in_default == {FIRM_V}
    scene.morning(2)
    assert (scene.cash(V), scene.cash(W), scene.cash(X)) == (0, 0, MONEY + 20_000_00)
    assert (scene.in_default, scene.state.deliveries) == (set(), {})


@pytest.mark.parametrize("listing", [Listing.SUSPENDED, Listing.ENDED])
def test_it_ends_in_an_instrument_that_no_longer_trades(listing):
    scene = unpaid_purchase()
    scene.send(ADMIN, SetListing("C0", listing))
    scene.morning(2)
    assert (scene.ended, scene.in_default) == ([(100, money(V), money(X), 50_000_00)], set())


def test_the_makler_may_end_it_sooner():
    scene = unpaid_purchase()
    assert scene.refusal(MAKLER, EndDefault(money(V), "Рано")).reason == "no_default"
    scene.clear("ENERGY")
    assert scene.refusal(X, EndDefault(money(V), "Сам")).reason == "not_permitted"
    scene.send(MAKLER, EndDefault(money(V), "Отказ платить"))
    assert (scene.ended, scene.in_default) == ([(100, money(V), money(X), 50_000_00)], set())


def test_the_makler_may_extend_it_with_a_reason_and_both_sides_are_told():
    scene = unpaid_purchase()
    scene.morning(1)
    for until, reason, why in (
        (3, " ", "required"),
        (1, "Сбой", "bad_extension"),
        (60, "Сбой", "bad_extension"),
        (5, "Сбой", "day_off"),
    ):
        assert scene.refusal(MAKLER, ExtendDefault(money(V), day(until), reason)).reason == why
    scene.send(MAKLER, ExtendDefault(money(V), day(3), "Сбой в банке"))
    assert "default_extended" in scene.told(V)
    assert "delivery_extended" in scene.told(X)
    scene.go("23:59", 3)
    assert scene.ended == []
    scene.go("00:00", 4)
    assert (scene.in_default, len(scene.ended)) == (set(), 1)


@pytest.mark.rule("SPVB 8.2(3)")
def test_a_defaulter_only_reduces_risk_on_all_its_accounts():
    scene = unpaid_purchase()
    scene.send(X, SetLine(FIRM_V, MILLION))
    second = scene.send(ADMIN, AddAccount(FIRM_V, AccountKind.MONEY))[0].code
    scene.pay_in(second, "RUB", 3 * MILLION)
    scene.deal(V, X, 2, 1000, "IDX", account=second)
    resting = scene.order(V, BUY, 1, 5000, "C5", account=second)
    scene.clear("ENERGY")
    assert resting.number not in scene.state.orders
    for side, lots, price, ticker in (
        (BUY, 1, 5000, "C5"),
        (BUY, 1, 1000, "IDX"),
        (SELL, 3, 1000, "IDX"),
        (BUY, 1, 16_00, "D"),
        (SELL, 1, 16_00, "D"),
    ):
        assert scene.refused_order(V, side, lots, price, ticker, account=second).reason == "in_default"
    assert scene.withdrawal(second, "RUB", 1).reason == "in_default"
    scene.order(V, SELL, 2, 1000, "IDX", account=second)


@pytest.mark.rule("SPVB App. 1")
@pytest.mark.parametrize(
    ("made_good", "outcome", "left"), [(False, "defaulted", 10_000_00), (True, "repaid", 8_000_00)]
)
def test_interest_runs_only_while_the_money_is_really_lent(made_good, outcome, left):
    scene = Scene(loan("D", "deposit", days=3, settlement=0, margin=1000))
    scene.fund(W, 100_000)
    scene.fund(V, 10_000)
    scene.lend(W, V, 1, "D")
    scene.morning(1)
    assert scene.in_default == {FIRM_W}
    if made_good:
        scene.fund(W, 900_000)
    scene.morning(4)
    assert (contracts(scene), scene.cash(V), scene.in_default) == ([outcome], left, set())
    assert made_good or "contract_ended" in scene.told(V) & scene.told(W)


@pytest.mark.parametrize(("paid_on", "interest"), [(2, 2000), (4, 4000)])
def test_interest_runs_on_until_a_second_leg_is_paid(paid_on, interest):
    scene = Scene(loan("D", "deposit", days=1))
    scene.fund(W, 1_000_000)
    scene.lend(W, V, 1, "D")
    scene.pay_in(money(V), "RUB", -MILLION)
    scene.morning(paid_on)
    assert scene.in_default == {FIRM_V}
    scene.fund(V, 2_000_000)
    scene.morning(paid_on + 1)
    assert (scene.cash(W), scene.in_default) == (MILLION + interest * 100, set())


@pytest.mark.parametrize(("price", "kept", "debt"), [(100, 10_020, 0), (80, 11_112, 113_040_00)])
def test_a_repo_lender_keeps_the_pledge_at_its_current_value(price, kept, debt):
    # Two days' interest makes 1,002,000 ₽.
    scene = repo()
    scene.morning(2)
    scene.decide(price, "S")
    scene.go("00:00", 3)
    assert (contracts(scene), owed(scene)) == (["defaulted"], debt)
    assert scene.balance(goods(V), "S").amount == 11_112 - kept
    scene.take_all(goods(W), kept, "S")


@pytest.mark.parametrize(("met", "outcome"), [(True, "running"), (False, "defaulted")])
def test_a_pledge_that_falls_brings_a_margin_call(met, outcome):
    scene = repo(days=20)
    scene.decide(80, "S")
    scene.morning(1)
    assert scene.in_default == {FIRM_V}
    assert "pledge_fell" in scene.told(V) & scene.told(W)
    if met:
        scene.fund(V, 200_000)
    scene.morning(3)
    assert contracts(scene) == [outcome]


@pytest.mark.rule("SPB 11.4")
def test_a_margin_call_is_closed_in_the_book_and_then_pro_rata():
    scene = margin_call()
    scene.timetabled("FUTS")
    scene.go("18:00", 2)
    scene.order(Z, BUY, 60, 950, "IDX")
    scene.go("18:59", 2)
    assert scene.nets[money(V)] == 100
    scene.go("19:00", 2)
    assert scene.nets == {money(X): -45, money(Y): -15, money(Z): 60}
    assert all("closed_out" in scene.told(user) for user in (V, X, Y))
    assert scene.in_default == set()


@pytest.mark.rule("SPB 11.4")
@pytest.mark.parametrize("by_hand", [True, False])
@pytest.mark.parametrize(("price", "left"), [(905, 200_00), (925, 1000_00)])
def test_a_close_out_is_at_the_current_price_and_costs_a_bystander_nothing(by_hand, price, left):
    scene = margin_call()
    scene.morning(2)
    scene.fund(W, 10_000)
    scene.deal(X, W, 75, price, "IDX")
    if by_hand:
        scene.send(MAKLER, EndDefault(money(V), "Дефолт"))
    scene.morning(3)
    assert (scene.cash(W), scene.cash(V), scene.nets) == (10_000_00, left, {})


def test_a_margin_call_that_is_met_closes_nothing():
    scene = margin_call()
    scene.pay_in(money(V), "RUB", 1799_99)
    assert scene.in_default == {FIRM_V}
    scene.pay_in(money(V), "RUB", 1)
    assert scene.in_default == set()


def test_with_the_engine_down_nothing_is_closed_against_the_book():
    scene = margin_call()
    scene.morning(2)
    scene.order(Z, BUY, 60, 950, "IDX")
    scene.go("11:00", 3, late=True)
    assert (scene.nets, scene.in_default) == ({}, set())


@pytest.mark.rule("SPVB 5.2.2")
def test_the_special_session_runs_by_itself():
    # (900,000 − 150,000) / 81.82 is 9.2 lots, so all 10 go back to the seller, at 81.82.
    scene = currency_scene()
    scene.fund(V, 150_000)
    scene.deal(V, X, 10, 90_0000, "USD_TOD")
    scene.morning(2)
    assert scene.trades[1:] == [(81_8200, 10)]
    assert (scene.cash(V), scene.cash(X), scene.in_default) == (68_200_00, MONEY + 81_800_00, set())


@pytest.mark.rule("SPVB 5.2.2(7)")
@pytest.mark.parametrize("by_hand", [True, False])
def test_the_special_session_sells_other_collateral(by_hand):
    # Buying $50,000 back at 100 leaves 500,000 ₽ to find: 6 lots of euros at 90.91, and Z bids 100.
    scene = currency_scene()
    scene.timetabled("TOD", "TOM")
    scene.pay_in(money(V), "EUR", 10_000_00)
    scene.deal(X, V, 50, 90_0000, "USD_TOD")
    scene.go("11:00", 1)
    scene.order(Y, SELL, 50, 100_0000, "USD_TOD")
    scene.order(Z, BUY, 10, 100_0000, "EUR_TOD")
    if by_hand:
        scene.send(MAKLER, EndDefault(money(V), "Дефолт"))
    scene.go("17:00", 1)
    assert (scene.cash(V), scene.balance(money(V), "EUR").amount) == (100_000_00, 4000_00)
    assert scene.balance(money(X), "USD").amount == 1_050_000_00
    assert (scene.in_default, scene.ended) == (set(), [])


@pytest.mark.rule("SPVB 4.4(5)")
@pytest.mark.parametrize("gone", ["money", "shares"])
@pytest.mark.parametrize("returned", [True, False])
def test_annulling_a_trade_whose_proceeds_are_gone_makes_delivery_against_payment(gone, returned):
    scene = Scene(share())
    scene.fund(W, 100_000)
    scene.pay_in(goods(V), "S", 1000)
    trade = scene.deal(W, V, 1000, 100, "S")
    account, asset, amount = (money(V), "RUB", 100_000_00) if gone == "money" else (goods(W), "S", 1000)
    scene.pay_in(account, asset, -amount)
    scene.send(MAKLER, AnnulTrade(trade.number, "Ошибка"))
    assert scene.in_default == {FIRM_V if gone == "money" else FIRM_W}
    assert "return_due" in scene.told(V) & scene.told(W)
    if returned:
        scene.pay_in(account, asset, amount)
    scene.morning(2)
    back = (100_000_00, 1000) if returned else (0, 0)
    assert (scene.cash(W), scene.balance(goods(V), "S").amount) == back
    assert (scene.in_default, scene.state.deliveries) == (set(), {})
