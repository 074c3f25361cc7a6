from datetime import date

import pytest

from engine.core.matching import planning
from engine.protocol.commands import AmendOrder
from engine.protocol.control import ResetBand
from engine.protocol.directory import Restrictions
from engine.protocol.instrument import Bond
from engine.protocol.setup import MoveFunds, RestrictAccount, SaveClient, SaveParticipant
from engine.protocol.terms import Condition, InstrumentKind, OrderType, Session
from engine.protocol.trading import Order, Trade
from engine.server import market_data, visibility
from tests.support.floor import ADMIN, BUY, FIRM_X, FIRM_Y, MAKLER, MONEY, SELL, X_CLIENT_1, X, Y, Z
from tests.support.stocks import Stocks


@pytest.mark.rule("SPVB 5.1.2(5)")
@pytest.mark.parametrize(
    ("resting", "side", "limit", "price"),
    [
        ([None], BUY, None, 100),
        ([103], SELL, None, 100),
        ([97], SELL, None, 97),
        ([97], BUY, None, 100),
        ([103], BUY, None, 103),
        ([None, 98], BUY, 101, 98),
        ([None], BUY, 101, 100),
        ([None], BUY, 95, 95),
        ([None, 104], SELL, 99, 104),
        ([None], SELL, 99, 100),
        ([None], SELL, 107, 107),
    ],
)
def test_an_spvb_market_order_rests_ahead_of_all_and_trades_by_the_current_price(resting, side, limit, price):
    stocks = Stocks("spvb")
    for each in reversed(resting):
        stocks.order(Y, side.opposite, 5, each)
    stocks.order(X, side, 5, limit)
    assert stocks.trades == [(price, 5)]
    assert [order.price for order in stocks.state.orders.values()] == resting[1:]


@pytest.mark.rule("SPVB 5.1.2(5)")
def test_the_current_price_moves_each_minute_and_is_rounded_half_up_to_the_tick():
    stocks = Stocks("spvb", {"tick": 10})
    stocks.trade(1, 100)
    stocks.trade(1, 110)
    stocks.go("11:01")
    stocks.order(Y, SELL, 1, None)
    stocks.order(X, BUY, 1, None)
    assert (stocks.price("current")[0], stocks.trades[-1]) == (105, (110, 1))


@pytest.mark.rule("SPVB 8.1")
def test_a_resting_market_buy_is_covered_at_the_top_of_the_band_and_annulled_if_that_rises():
    stocks = Stocks("spvb")
    stocks.order(X, BUY, 10, None)
    assert (stocks.money(FIRM_X), market_data.depth(stocks.state, "S").market_bids) == ((MONEY, 1500_00), 10)
    stocks.order(Y, SELL, 4, 90)
    assert stocks.money(FIRM_X) == (MONEY - 400_00, 900_00)
    stocks.send(MAKLER, ResetBand("S", 120, 5000, "Решение"))
    assert (stocks.money(FIRM_X)[1], stocks.state.orders) == (0, {})
    stocks.send(MAKLER, ResetBand("S", 120, None, "Решение"))
    assert stocks.refused_order(X, BUY, 1, None).reason == "needs_band"


@pytest.mark.rule("SPVB 3.1(6)", "MOEX 1.13.2.5")
@pytest.mark.parametrize(
    ("rulebook", "side", "lots", "price", "options", "reason"),
    [
        ("spvb", BUY, 5, 100, {"visible": 1}, "type_not_allowed"),
        ("spvb", BUY, 5, 100, {"condition": Condition.IOC}, "condition_not_allowed"),
        ("moex", BUY, 5, None, {"visible": 1}, "type_not_allowed"),
        ("moex", BUY, 5, 100, {"visible": 0}, "bad_visible"),
        ("moex", BUY, 5, 100, {"visible": 6}, "bad_visible"),
        ("moex", BUY, 5, 100, {"visible": 2, "condition": Condition.FOK}, "must_queue"),
        ("moex", SELL, 0, None, {"budget": 100}, "type_not_allowed"),
        ("moex", BUY, 0, 100, {"budget": 100}, "type_not_allowed"),
        ("moex", BUY, 3, None, {"budget": 100}, "bad_sum"),
        ("moex", BUY, 5, None, {"counterparty": FIRM_Y}, "type_not_allowed"),
    ],
)
def test_an_order_of_a_type_that_the_board_does_not_take_is_refused(
    rulebook, side, lots, price, options, reason
):
    assert Stocks(rulebook).refused_order(X, side, lots, price, **options).reason == reason


@pytest.mark.rule("SPVB 3.1(6)")
def test_spvb_takes_market_orders_for_securities_only():
    stocks = Stocks("spvb", {"kind": InstrumentKind.GOODS})
    assert stocks.refused_order(X, BUY, 1, None).reason == "type_not_allowed"


@pytest.mark.rule("MOEX 1.13.2.2")
def test_a_moex_market_order_sweeps_and_its_rest_is_removed():
    stocks = Stocks("moex")
    for price in (101, 105):
        stocks.order(Y, SELL, 5, price)
    assert stocks.order(X, BUY, 11, None, condition=Condition.FOK).filled == 0
    swept = stocks.order(X, BUY, 12, None)
    assert (stocks.trades, swept.state, stocks.state.orders) == ([(101, 5), (105, 5)], "killed", {})
    assert stocks.money(FIRM_X) == (MONEY - 1030_00, 0)


@pytest.mark.rule("SPVB 8.1")
def test_a_sweep_needs_what_it_would_cost():
    stocks = Stocks("moex")
    stocks.send(ADMIN, MoveFunds(f"{FIRM_X}-M1", "RUB", 504_99 - MONEY, "2"))
    stocks.order(Y, SELL, 5, 101)
    assert stocks.refused_order(X, BUY, 9, None).figures == {
        "asset": "RUB",
        "day": "2026-12-21",
        "needed": "505.00",
        "free": "504.99",
    }


@pytest.mark.rule("MOEX 1.16.3.5")
def test_a_buy_by_sum_takes_whole_lots_with_their_fees():
    stocks = Stocks("moex", {"lot": 10}, fee_percent="1")
    stocks.order(Y, SELL, 2, 100)
    stocks.order(Y, SELL, 9, 110)
    # 2 lots cost 2 020 with fees. The other 3 330 buy 29 shares at 111.10, which is 2 lots and not 3.
    order = stocks.order(X, BUY, 0, None, budget=5350_00)
    assert (stocks.trades, order.lots, order.state) == ([(100, 2), (110, 2)], 4, "filled")


@pytest.mark.rule("MOEX 1.13.2.5")
def test_an_iceberg_shows_one_part_and_each_next_part_joins_the_back():
    stocks = Stocks("moex")
    stocks.order(Y, SELL, 100, 50, visible=10)
    stocks.order(Z, SELL, 5, 50)
    assert stocks.book(SELL, "S") == [(50, 15)]
    stocks.order(X, BUY, 22, 50)
    assert (stocks.trades, stocks.book(SELL, "S")) == ([(50, 10), (50, 5), (50, 7)], [(50, 3)])
    assert stocks.order(X, BUY, 84, 50, condition=Condition.FOK).filled == 0
    assert stocks.order(X, BUY, 83, 50, condition=Condition.FOK).filled == 83


@pytest.mark.rule("MOEX 1.13.2.5")
def test_an_incoming_iceberg_trades_like_a_plain_order_and_stays_one_when_amended():
    stocks = Stocks("moex")
    stocks.order(Y, SELL, 30, 100)
    iceberg = stocks.order(X, BUY, 50, 100, visible=4)
    assert (stocks.trades, stocks.book(BUY, "S")) == ([(100, 30)], [(100, 4)])
    stocks.send(X, AmendOrder(iceberg.number, 99, 20))
    assert stocks.book(BUY, "S") == [(99, 4)]


def test_an_order_that_would_make_too_many_trades_is_refused_whole(monkeypatch):
    monkeypatch.setattr(planning, "MAX_TRADES", 50)
    stocks = Stocks("moex")
    stocks.order(Y, SELL, 1000, 100, visible=1)
    assert (stocks.refused_order(X, BUY, 51, 100).reason, stocks.trades) == ("too_many_trades", [])


@pytest.mark.rule("MOEX 1.9.10", "SPVB 5.1.2(8)")
@pytest.mark.parametrize(
    ("rulebook", "cancels_older", "trades", "states"),
    [
        ("spvb", False, [], ["active", "refused"]),
        ("moex", False, [(5000, 5)], ["active", "killed"]),
        ("moex", True, [(5000, 5), (5020, 5)], ["killed", "active"]),
    ],
)
def test_meeting_ones_own_order(rulebook, cancels_older, trades, states):
    stocks = Stocks(rulebook, {"base": 5000})
    stocks.send(ADMIN, SaveParticipant("Икс", code=FIRM_X, cancels_older=cancels_older))
    for user, price in ((Y, 5000), (X, 5010), (Z, 5020)):
        stocks.order(user, SELL, 5, price)
    (stocks.order if trades else stocks.refused_order)(X, BUY, 12, 5020)
    own = sorted((order for order in stocks.latest(Order) if order.user == X), key=lambda order: order.number)
    assert (stocks.trades, [order.state for order in own]) == (trades, states)


@pytest.mark.rule("MOEX 1.13.2.5", "SPVB 5.1.2(2)")
@pytest.mark.parametrize(("rulebook", "shown"), [("moex", 10), ("spvb", 12)])
def test_the_depth_shown_is_the_boards_setting(rulebook, shown):
    stocks = Stocks(rulebook)
    for price in range(101, 113):
        stocks.order(Y, SELL, 1, price)
    assert len(market_data.depth(stocks.state, "S").asks) == shown


@pytest.mark.rule("SPVB 3.2(4)")
def test_the_market_makers_flag_is_for_its_open_orders_and_is_never_published():
    stocks = Stocks("spvb")
    assert stocks.refused_order(X, BUY, 1, 100, market_maker=True).reason == "not_a_market_maker"
    stocks.send(ADMIN, SaveParticipant("Икс", code=FIRM_X, market_maker=True))
    assert (
        stocks.refused_order(X, BUY, 1, 100, market_maker=True, counterparty=FIRM_Y).clause == "SPVB 3.2(4)"
    )
    assert stocks.order(X, BUY, 2, 100, market_maker=True).market_maker
    stocks.order(Y, SELL, 1, 100)
    seen = visibility.view(stocks.state, stocks.state.users[Y], stocks.events)
    assert not any(getattr(record, "market_maker", False) for record in seen)


def test_a_qualified_investors_security_goes_by_the_owner_and_not_the_broker():
    stocks = Stocks("moex", {"qualified_only": True})
    stocks.send(ADMIN, SaveClient(FIRM_X, "Котельная", code=X_CLIENT_1, qualified=True))
    assert stocks.refused_order(X, BUY, 1, 100).reason == "qualified_only"
    assert stocks.order(X, BUY, 1, 100, client=X_CLIENT_1).state == "active"


@pytest.mark.rule("MOEX 1.9.21")
@pytest.mark.parametrize(
    ("barred", "options"),
    [
        (Restrictions(boards=("eq",)), {}),
        (Restrictions(sessions=(Session.MAIN,)), {}),
        (Restrictions(order_types=(OrderType.ICEBERG,)), {"visible": 1}),
        (Restrictions(auctions=True), {"for_close": True}),
    ],
)
def test_an_account_can_be_barred_and_freed(barred, options):
    stocks = Stocks("moex")
    stocks.send(ADMIN, RestrictAccount(f"{FIRM_X}-M1", barred))
    assert stocks.refused_order(X, BUY, 2, 99, **options).reason == "account_barred"
    assert stocks.order(X, SELL, 2, 101, **options).state == "active"
    stocks.send(ADMIN, RestrictAccount(f"{FIRM_X}-M1", Restrictions()))
    assert stocks.order(X, BUY, 2, 99, **options).state == "active"


@pytest.mark.rule("SPVB 3.1(12)")
def test_a_bond_is_priced_in_per_cent_of_par_and_its_buyer_pays_the_accrued_interest():
    bond = Bond(1000_00, date(2026, 6, 23), ((date(2026, 12, 22), 59_84), (date(2027, 6, 22), 59_84)))
    stocks = Stocks("spvb", {"kind": InstrumentKind.BOND, "bond": bond, "precision": 2, "base": 98_00})
    # 181 of 182 days: 59.84 × 181 / 182 = 59.51. Ten bonds at 98.75% cost 9 875.00 + 595.10.
    stocks.order(X, BUY, 10, 98_75)
    assert stocks.money(FIRM_X) == (MONEY, 10_470_10)
    stocks.order(Y, SELL, 10, 98_75)
    (trade,) = stocks.latest(Trade)
    assert (trade.value, trade.accrued, stocks.money(FIRM_Y)[0]) == (10_470_10, 595_10, MONEY + 10_470_10)
    for days, accrued in ((1, 0), (2, 33)):
        stocks.go("09:00", days)
        assert stocks.state.instruments["S"].accrued == accrued
