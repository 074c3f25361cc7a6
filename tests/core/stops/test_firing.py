"""What fires, holds and ends a stop, the order of a cascade, and who may see one."""

from datetime import timedelta

import pytest

from engine.core.state import stop_index
from engine.core.stops import firing, hearing, placing
from engine.protocol import control, setup
from engine.protocol.commands import CancelAll
from engine.protocol.desk import Notice
from engine.protocol.directory import Thresholds
from engine.protocol.issuers import AnnounceSplit
from engine.protocol.messages import Update
from engine.protocol.oversight import Alert
from engine.protocol.stops import UNTIL_CANCELLED, CancelStop, Gap, Peak, Stop
from engine.protocol.terms import Listing
from engine.protocol.trading import Order
from engine.server import editions, visibility
from tests.support.bourse import V
from tests.support.floor import (
    ADMIN,
    BUY,
    FIRM_X,
    FIRM_Y,
    FIRM_Z,
    MAKLER,
    OPERATOR,
    SELL,
    TODAY,
    X_CLIENT_1,
    X_LIMITED,
    X,
    Y,
    Z,
    paper,
)
from tests.support.issuers import Issuers
from tests.support.stocks import SHARES
from tests.support.stops import Stops, place_stop


@pytest.fixture
def s():
    return Stops()


def protect(s, stop=95, price=140, **terms):
    return s.place(SELL, "stop_limit", 1, stop=stop, price=price, **terms)


def told(s):
    return [(n.kind, int(n.figures["number"])) for n in s.latest(Notice) if n.kind.startswith("stop_")]


def test_an_addressed_trade_fires_nothing_and_nor_does_an_annulment(s):
    s.prints(90)
    protect(s)
    s.order(Y, SELL, 1, 90, counterparty=FIRM_Z)
    s.order(Z, BUY, 1, 90, counterparty=FIRM_Y)
    s.send(MAKLER, control.AnnulTrade(1, "Ошибка"))
    assert (len(s.trades), s.states) == (2, ["waiting"])


def test_stops_of_one_order_go_by_entry_and_those_that_they_fire_come_after(s):
    for price in (99, 98, 97, 96):
        s.order(Z, BUY, 1, price)
    later_round = protect(s, 97)
    far, near = protect(s, 98, 97), protect(s, 99, 96)
    s.order(Y, SELL, 2, 98)
    assert [stop for stop, _, _ in s.sent] == [far, near, later_round]
    assert [s.stop(each).trade for each in (near, far, later_round)] == [1, 2, 3]


def test_a_cascade_is_bounded_and_the_rest_keep_their_turns_over_a_restart(s, monkeypatch):
    monkeypatch.setattr(firing, "MAX_CASCADE", 2)
    numbers = [protect(s) for _ in range(5)]
    s.prints(95)
    assert s.states == ["fired"] * 2 + ["held"] * 3
    s.restart(from_snapshot=True)
    s.go("11:01")
    assert len(s.sent) == 4
    s.order(Z, BUY, 1, 60)
    assert [stop for stop, _, _ in s.sent] == numbers


def test_a_calls_trade_fires_it_and_it_waits_through_the_night_and_a_halt(s):
    number, todays = protect(s, until=UNTIL_CANCELLED), protect(s)
    s.act("call_closing")
    s.prints(95)
    assert s.states == ["waiting"] * 2
    s.act("uncross")
    assert s.states == ["held"] * 2
    s.go("10:00", days=1, late=True)
    s.act("call_opening")
    s.act("halt")
    assert (s.states, s.stop(todays).trade) == (["held", "expired"], 1)
    s.act("resume")
    assert s.sent == []
    s.act("uncross")
    assert s.sent == [(number, 140, 1)]


def test_a_user_without_access_holds_only_his_own(s):
    his, other = protect(s), protect(s, user=Y)
    s.send(MAKLER, control.CutOffUser(X, "Просьба"))
    s.prints(95, 100)
    assert s.states == ["held", "fired"]
    s.send(MAKLER, control.CutOffUser(X, "Просьба", cut_off=False))
    assert [stop for stop, _, _ in s.sent] == [other, his]


def test_cover_is_asked_again_and_a_refusal_spends_the_stop_with_a_notice(s):
    number = protect(s)
    s.order(X, SELL, SHARES, 150)
    s.prints(95, 95)
    spent, order = s.stop(number), next(order for order in s.latest(Order) if order.stop)
    assert (spent.state, spent.refusal.reason) == ("refused", "no_collateral")
    assert (order.number, order.state, told(s)) == (spent.order, "refused", [("stop_refused", number)])


def test_an_order_that_surveillance_would_warn_of_goes_flagged_and_raises_the_alert():
    s = Stops(surveillance=Thresholds(last="5"))
    number = protect(s, 100, 60)
    s.order(Y, SELL, 1, 100, confirmed=True)
    s.order(Z, BUY, 1, 100, confirmed=True)
    order = s.state.orders[s.stop(number).order]
    assert order.flagged
    assert order.number in [alert.order for alert in s.latest(Alert)]


def test_an_operators_stop_uses_its_paper_once_and_fires_on_a_later_day(s):
    word = {"participant": FIRM_X, "instruction": paper("7")}
    number = protect(s, user=OPERATOR, how=word, until=UNTIL_CANCELLED)
    assert s.refused(SELL, "stop_limit", 1, OPERATOR, word, stop=95) == "document_repeated"
    s.go("10:00", days=1, late=True)
    s.act("open")
    s.prints(95)
    order = s.state.orders[s.stop(number).order]
    assert (order.trader, order.operator, order.origin.document) == (X, OPERATOR, "7")


def test_a_once_key_and_the_limit_per_trader(s, monkeypatch):
    monkeypatch.setattr(placing, "MAX_STOPS", 2)
    first = protect(s, how={"once": "k"})
    assert s.refused(SELL, "stop_limit", 1, how={"once": "k"}, stop=95) == "already_sent"
    protect(s)
    assert s.refused(SELL, "stop_limit", 1, stop=95) == "too_many_stops"
    s.send(X, CancelStop(first))
    assert protect(s) == 3


def test_cancel_all_takes_the_stops_that_its_filters_and_its_sender_reach(s):
    protect(s), protect(s, how={"client": X_CLIENT_1}), protect(s, user=Y)
    s.send(X, CancelAll(side=BUY))
    s.send(X, CancelAll(stops=False))
    assert [each.number for each in s.send(X_LIMITED, CancelAll())] == [2]
    order = s.order(X, BUY, 1, 60)
    s.send(X, CancelAll(orders=False))
    assert (s.states, list(s.state.orders)) == (["cancelled", "cancelled", "waiting"], [order.number])


@pytest.mark.parametrize(
    ("user", "command", "state"),
    [
        (MAKLER, control.SuspendParticipant(FIRM_X, "Решение"), "annulled"),
        (MAKLER, CancelAll(participant=FIRM_X, reason="Просьба"), "cancelled"),
        (MAKLER, CancelStop(1, reason="Просьба"), "cancelled"),
        (MAKLER, control.AnnulSession("Сбой", ticker="S"), "annulled"),
        (ADMIN, setup.SetListing("S", Listing.SUSPENDED), "annulled"),
    ],
)
def test_what_takes_orders_takes_stops_and_tells_the_owner(s, user, command, state):
    s.place(SELL, "take_profit", 1, take=100, until=UNTIL_CANCELLED)
    s.prints(100)
    s.send(user, command)
    assert (s.states, told(s), s.state.peaks) == ([state], [("stop_ended", 1)], {})


def test_a_split_annuls_stops_whose_prices_it_would_outdate():
    b = Issuers()
    b.send(V, place_stop(SELL, "stop_limit", 1, "ORE", stop=90_00, price=90_00, until=UNTIL_CANCELLED))
    day = TODAY + timedelta(days=3)
    b.send(ADMIN, AnnounceSplit("ORE", day, 2, 1, "Решение"))
    b.on(day, late=True)
    assert (b.state.stops[1].state, b.state.stops[1].refusal.reason) == ("annulled", "stop_outdated")


def test_a_new_high_costs_one_record_for_a_crowd_which_learns_it_within_the_minute(s):
    for _ in range(hearing.TOLD_AT_ONCE + 1):
        s.place(SELL, "take_profit", 1, take=100, offset=Gap(10), spread=Gap())
    s.prints(100)
    before = len(s.events)
    s.prints(120)
    assert [type(each) for each in s.events[before:] if isinstance(each, Stop | Peak)] == [Peak]
    s.restart(from_snapshot=True)
    assert s.state.triggers.extreme(s.stop(1)) == 120
    s.go("11:01")
    assert {stop.extreme for stop in s.state.stops.values()} == {120}


def test_ended_stops_leave_the_state_by_their_count_and_their_age(s, monkeypatch):
    monkeypatch.setattr(stop_index, "ENDED_KEPT", 2)
    numbers = [protect(s) for _ in range(4)]
    for number in numbers[:0:-1]:
        s.send(X, CancelStop(number))
    s.restart(from_snapshot=True)
    s.send(X, CancelStop(1))
    assert list(s.state.stops) == [2, 1]
    s.go("10:00", days=8, late=True)
    assert s.state.stops == {}


def test_only_its_firm_and_the_floor_see_a_stop_and_an_old_client_sees_just_the_order(s):
    s.place(SELL, "take_profit", 1, take=100, spread=Gap())
    s.prints(101, 100)
    views = {user: visibility.view(s.state, s.state.users[user], s.events) for user in s.state.users}
    seeing = {user for user, seen in views.items() if any(isinstance(each, Stop | Peak) for each in seen)}
    assert seeing >= {X, MAKLER, OPERATOR}
    assert seeing.isdisjoint({Y, Z, ADMIN, X_LIMITED})
    old = editions.for_first_edition(Update(1, 0, views[X])).records
    assert [type(each) for each in old if isinstance(each, Stop | Order)] == [Order]
