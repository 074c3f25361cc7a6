"""The six kinds of stop, on a share at 100 with a tick of 1. Y and Z make the trades."""

from datetime import timedelta

import pytest

from engine.checks import stops as rules
from engine.protocol.commands import AmendOrder, CancelOrder
from engine.protocol.stops import UNTIL_CANCELLED, AmendStop, CancelStop, Gap, StopKind, StopTerms
from engine.protocol.trading import Trade
from tests.support.floor import BUY, FIRM_X, SELL, TODAY, X, Y, Z
from tests.support.stops import Stops


@pytest.fixture
def s():
    return Stops()


def test_the_worked_example_sends_a_sell_at_11_31():
    s = Stops(share={"precision": 2, "base": 11_00})
    stop = s.place(SELL, "take_profit", 1, take=11_00, offset=Gap(5), spread=Gap(2))
    s.prints(11_30, 11_26)
    assert (s.stop(stop).state, s.stop(stop).extreme) == ("armed", 11_30)
    s.restart(from_snapshot=True)
    s.prints(11_40, 11_33)
    fired = s.stop(stop)
    assert (fired.state, fired.extreme, fired.trade, fired.trade_price) == ("fired", 11_40, 4, 11_33)
    order = s.state.orders[fired.order]
    assert (order.side, order.price, order.lots, order.user, order.stop) == (SELL, 11_31, 1, X, stop)


@pytest.mark.parametrize(("side", "stop", "short", "price"), [(BUY, 105, 104, 60), (SELL, 95, 96, 140)])
def test_a_stop_limit_fires_once_at_its_price_and_holds_no_cover_before(s, side, stop, short, price):
    s.prints(stop)
    number = s.place(side, "stop_limit", 3, stop=stop, price=price)
    s.prints(short)
    assert (s.sent, s.money(FIRM_X)[1], s.goods(FIRM_X, "S")[1]) == ([], 0, 0)
    s.prints(stop, stop)
    assert s.sent == [(number, price, 3)]


def test_with_no_price_it_sends_a_market_order_where_the_board_takes_them(s):
    s.order(Z, BUY, 2, 90)
    s.place(SELL, "stop_limit", 2, stop=95)
    s.order(Y, BUY, 1, 95)
    s.order(Z, SELL, 1, 95)
    assert s.trades == [(95, 1), (90, 2)]
    assert s.refused(SELL, "stop_limit", 1, ticker="COAL", stop=4900) == "type_not_allowed"


def test_a_take_profit_needs_more_than_its_offset_and_a_buy_mirrors_it_in_per_cent(s):
    number = s.place(BUY, "take_profit", 1, take=90, offset=Gap(500, True), spread=Gap(200, True))
    # 5% of 80 is 4. Then 2% of 85 is 1.7, which is two ticks.
    s.prints(91, 99, 90, 80, 84)
    assert s.sent == []
    s.prints(85)
    assert s.sent == [(number, 87, 1)]


def test_each_take_profit_follows_only_the_trades_since_it_was_armed(s):
    early = s.place(SELL, "take_profit", 1, take=110, offset=Gap(20), spread=Gap())
    s.prints(120, 110)
    late = s.place(SELL, "take_profit", 1, take=105, offset=Gap(3), spread=Gap())
    s.prints(108, 112, 109)
    s.restart(from_snapshot=True)
    assert (s.stop(early).extreme, s.stop(late).extreme, s.sent) == (120, 112, [])
    s.prints(121)
    assert len(s.state.peaks) == 1
    s.restart()
    s.prints(117)
    assert s.sent == [(late, 117, 1)]
    s.prints(100)
    assert (s.sent[1:], s.state.peaks) == ([(early, 100, 1)], {})


@pytest.mark.parametrize(("prices", "price"), [((95,), 94), ((110, 107), 106), ((110, 90), 94)])
def test_of_a_take_profit_and_a_stop_limit_the_first_ends_the_other(s, prices, price):
    terms = {"stop": 95, "price": 94, "take": 110, "offset": Gap(2), "spread": Gap(1)}
    number = s.place(SELL, "take_and_stop", 1, **terms)
    s.prints(*prices)
    s.prints(80, 90)
    assert s.sent == [(number, price, 1)]


def test_an_amended_take_profit_keeps_its_extreme_and_a_refused_amendment_keeps_the_stop(s):
    old = s.place(SELL, "take_profit", 1, take=105, offset=Gap(9), spread=Gap())
    s.prints(120, 115)
    terms = StopTerms(StopKind.TAKE_PROFIT, 2, take=105, offset=Gap(6), spread=Gap())
    assert s.refusal(X, AmendStop(old, terms, remaining=5)).reason == "stop_changed"
    assert s.refusal(Y, AmendStop(old, terms)).reason == "unknown_stop"
    new = s.send(X, AmendStop(old, terms, remaining=1))[0]
    assert (s.stop(old).state, new.replaces, new.extreme) == ("amended", old, 120)
    s.restart(from_snapshot=True)
    s.prints(113)
    assert s.sent == [(new.number, 113, 2)]


def linked(s, lots=5):
    return s.stop(s.place(SELL, "linked", lots, stop=95, price=94, limit=110))


def test_a_linked_pair_is_covered_once_shrinks_with_fills_and_the_stop_ends_the_order(s):
    everything = s.goods(FIRM_X, "S")[0]
    stop = linked(s, everything)
    s.order(Z, BUY, 2, 110)
    assert s.stop(stop.number).lots == s.goods(FIRM_X, "S")[1] == everything - 2
    s.prints(95)
    assert (s.book(SELL, "S"), s.stop(stop.number).state) == ([(94, everything - 2)], "fired")


def test_a_linked_stop_follows_an_amendment_of_its_order_and_ends_with_it(s):
    stop = linked(s)
    s.send(X, AmendOrder(stop.tied, 111, 3))
    assert (s.stop(stop.number).lots, s.stop(stop.number).terms.limit) == (3, 111)
    s.order(Z, BUY, 3, 111)
    second, third = linked(s), linked(s)
    s.send(X, CancelOrder(second.tied))
    s.send(X, CancelStop(third.number))
    assert s.states == ["filled", "cancelled", "cancelled"]
    assert s.state.orders == s.state.triggers.of == s.state.triggers.by_order == {}


def test_amending_a_linked_stop_keeps_its_orders_place_unless_the_order_changes(s):
    old = linked(s)
    same = s.send(X, AmendStop(old.number, StopTerms(StopKind.LINKED, 5, 97, 96, limit=110)))[0]
    assert (same.tied, s.state.orders[old.tied].stop) == (old.tied, same.number)
    moved = s.send(X, AmendStop(same.number, StopTerms(StopKind.LINKED, 4, 97, 96, limit=112)))[0]
    assert (s.book(SELL, "S"), s.state.orders[moved.tied].replaces) == ([(112, 4)], old.tied)
    assert s.states == ["amended", "amended", "waiting"]


def test_an_if_done_stop_is_armed_by_fills_grows_with_them_and_outlives_their_order(s):
    base = s.order(X, BUY, 5, 90).number
    number = s.place(SELL, "stop_limit", 4, stop=92, price=140, after=base)
    s.prints(91)
    assert s.states == ["dormant"]
    s.order(Y, SELL, 2, 90)
    assert (s.stop(number).state, s.stop(number).lots) == ("waiting", 2)
    s.send(X, AmendOrder(base, 89, 3))
    s.restart(from_snapshot=True)
    s.send(X, AmendStop(number, StopTerms(StopKind.STOP_LIMIT, 4, 85, 140, after=base)))
    s.order(Y, SELL, 3, 89)
    s.prints(85)
    assert s.sent == [(number + 1, 140, 4)]


def test_an_if_done_stop_needs_its_owners_opposite_order_and_ends_if_that_never_fills(s):
    base, terms = s.order(X, BUY, 5, 90).number, {"stop": 80, "price": 80}
    assert s.refused(BUY, "stop_limit", 0, after=base, **terms) == "not_opposite"
    assert s.refused(SELL, "stop_limit", 0, user=Y, after=base, **terms) == "unknown_order"
    s.place(SELL, "stop_limit", 0, after=base, **terms)
    s.send(X, CancelOrder(base))
    assert s.states == ["cancelled"]


def test_an_if_done_stop_follows_the_order_of_a_standing_one_that_is_amended(s):
    standing = s.stop(s.place(BUY, "standing", 2, price=90))
    number = s.place(SELL, "stop_limit", 0, stop=80, price=80, after=standing.order)
    s.send(X, AmendStop(standing.number, StopTerms(StopKind.STANDING, 2, price=91)))
    s.order(Y, SELL, 1, 91)
    assert (s.stop(number).state, s.stop(number).lots) == ("waiting", 1)


def test_a_standing_order_comes_back_for_its_rest_at_each_opening_until_its_date(s):
    number = s.place(BUY, "standing", 5, price=90, until=TODAY + timedelta(days=1))
    s.order(Y, SELL, 2, 90)
    s.go("09:00", days=1)
    s.restart(from_snapshot=True)
    assert (s.states, s.book(BUY, "S")) == (["waiting"], [])
    s.act("open")
    assert (s.states, s.sent) == (["working"], [(number, 90, 5), (number, 90, 3)])
    s.go("09:00", days=2, late=True)
    s.act("open")
    assert (s.states, s.book(BUY, "S")) == (["expired"], [])


def test_a_standing_order_ends_when_it_is_filled_or_its_order_is_cancelled(s):
    s.order(Y, SELL, 1, 90)
    s.place(BUY, "standing", 1, price=90, until=UNTIL_CANCELLED)
    second = s.place(BUY, "standing", 1, price=90, until=UNTIL_CANCELLED)
    s.send(X, CancelOrder(s.stop(second).order))
    assert (s.states, len(s.latest(Trade))) == (["filled", "cancelled"], 1)


@pytest.mark.parametrize(
    ("kind", "lots", "terms", "reason"),
    [
        ("stop_limit", 1, {"price": 90}, "required"),
        ("stop_limit", 0, {"stop": 90}, "bad_quantity"),
        ("stop_limit", 1, {"stop": 0}, "bad_price"),
        ("stop_limit", 1, {"stop": 90, "take": 110}, "not_of_this_stop"),
        ("stop_limit", 1, {"stop": 90, "until": TODAY - timedelta(days=1)}, "in_the_past"),
        ("stop_limit", 10**9, {"stop": 90, "price": 90}, "no_collateral"),
        ("stop_limit", 10**9, {"stop": 90, "price": 10**15}, "too_large"),
        ("stop_limit", 1, {"ticker": "COAL", "stop": 4901, "price": 4900}, "off_tick"),
        ("stop_limit", 1, {"ticker": "NONE", "stop": 90}, "unknown_instrument"),
        ("take_profit", 1, {"take": 110, "offset": Gap(-1)}, "bad_gap"),
        ("take_profit", 1, {"take": 110, "spread": Gap(100_00, True)}, "bad_gap"),
        ("linked", 1, {"stop": 90, "limit": 110, "until": UNTIL_CANCELLED}, "linked_for_today"),
        ("linked", 1, {"stop": 90, "limit": 151}, "outside_band"),
        ("standing", 1, {"price": 110, "after": 1}, "not_of_this_stop"),
    ],
)
def test_bad_terms_are_refused_by_name_and_leave_no_stop(s, kind, lots, terms, reason):
    assert (s.refused(SELL, kind, lots, **terms), s.state.stops) == (reason, {})


def test_a_spread_is_rounded_away_to_the_tick_and_leaves_a_price():
    assert [rules.take_price(side, Gap(3), 1000, 5) for side in (BUY, SELL)] == [1005, 995]
    assert rules.take_price(SELL, Gap(5000), 1000, 5) == 5
