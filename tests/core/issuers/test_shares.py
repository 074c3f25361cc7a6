"""Dividends and splits. Every figure is worked out by hand from the terms in tests/support/issuers.py."""

from datetime import date

import pytest

from engine.protocol.accounts import Contract
from engine.protocol.instrument import Bond
from engine.protocol.issuers import AnnounceDividend, AnnounceSplit, WithdrawAction
from engine.protocol.refusals import Refused
from tests.support.bourse import ISSUER, MILLION, V, W, money
from tests.support.floor import ADMIN, BUY, TODAY
from tests.support.issuers import WEDNESDAY, Issuers

TUESDAY, THURSDAY, FRIDAY = (date(2026, 12, day) for day in (22, 24, 25))
WHY = "Решение собрания"


@pytest.fixture
def b():
    return Issuers(Bond(1000_00))


def band(b, ticker="ORE"):
    market = b.state.markets[ticker]
    return market.low, market.base, market.high


def test_a_dividend_is_paid_to_the_holders_and_comes_off_the_base_price(b):
    b.deal(W, V, 3, 100_00, "ORE")
    b.send(ADMIN, AnnounceDividend("ORE_S2", TUESDAY, 5_005000, WHY))
    assert b.notices("dividend") == [("", "ORE", {"day": "2026-12-22", "needed": "5.005", "asset": "RUB"})]
    b.restart()
    b.on(TUESDAY)
    # 3 × 5.005 is 15.015, and 94.995 goes up too.
    assert (b.cash(V), b.cash(W)) == (300_00 + 100_100_00, 10 * MILLION - 300_00 + 15_02)
    assert band(b) == band(b, "ORE_S2") == (76_00, 95_00, 114_00)
    assert b.state.valuations["ORE"].mark == 95_00


def test_a_buyer_who_paid_for_the_dividend_gets_it_off_the_price(b):
    b.deal(W, V, 100, 100_00, "ORE_S2")
    b.send(ADMIN, AnnounceDividend("ORE", TUESDAY, 10_000000, WHY))
    b.on(THURSDAY)
    assert (b.cash(W), b.cash(V), b.held("ORE")[W]) == (10 * MILLION - 9_000_00, 209_030_00, 100)


def test_a_split_multiplies_shares_and_pledges_and_divides_prices(b):
    b.deal(V, W, 1, 36_50, "REPO_ORE")
    b.deal(W, V, 3, 100_00, "ORE_S2")
    b.send(ADMIN, AnnounceSplit("ORE", THURSDAY, 20, 2, WHY))
    b.on(TUESDAY)
    with pytest.raises(Refused, match="not in force"):
        b.order(W, BUY, 1, 100_00, "ORE_S2")
    b.restart()
    b.on(THURSDAY)
    assert b.held("ORE") == {V: 75_000, W: 125_030}
    assert band(b) == band(b, "ORE_S2") == (8_00, 10_00, 12_00)
    assert not any([b.notices("pledge_fell"), b.state.shortfalls])
    assert b.deal(W, V, 10, 10_00, "ORE_S2").value == 100_00


def test_a_repo_returns_its_pledge_in_new_shares(b):
    b.pay_in(money(V), "RUB", 3_000_00)
    b.deal(V, W, 1, 36_50, "REPO_ORE")
    b.send(ADMIN, AnnounceSplit("ORE", THURSDAY, 1, 7, WHY))
    b.on(THURSDAY)
    # 12,500 are pledged and leave 5 over; the other 7,503 leave 6. All 11 are V's, at 100 ₽.
    assert (b.held("ORE"), b.cash(V)) == ({V: 1071, W: 1785}, MILLION + 3_000_00 + 1_100_00)
    b.clear("MONEY")
    assert (b.latest(Contract)[-1].state, b.held("ORE"), b.cash(V)) == ("repaid", {V: 2856}, 1_100_00)
    assert (band(b)[1], b.cash(ISSUER)) == (700_00, 10 * MILLION - 1_100_00)


def test_a_split_waits_for_a_trade_that_was_not_settled_in_time(b):
    b.deal(W, V, 3, 100_00, "ORE_S2")
    b.send(ADMIN, AnnounceSplit("ORE", THURSDAY, 2, 1, WHY))
    b.on(THURSDAY, late=True)
    assert (b.held("ORE"), len(b.notices("split_waits"))) == ({V: 20_003}, 1)
    assert b.state.instruments["ORE"].listing == "suspended"
    b.on(FRIDAY)
    assert (b.held("ORE"), b.state.instruments["ORE"].listing) == ({V: 40_000, W: 6}, "in_force")


def test_a_withdrawn_split_changes_nothing_and_lifts_its_suspension(b):
    (action,) = b.send(ADMIN, AnnounceSplit("ORE", THURSDAY, 2, 1, WHY))
    b.on(TUESDAY)
    b.send(ADMIN, WithdrawAction(action.number, "Решение отменено"))
    b.open()
    assert b.order(W, BUY, 1, 100_00, "ORE_S2").state == "active"
    b.on(THURSDAY, late=True)
    assert (b.held("ORE"), band(b)[1]) == ({V: 20_003}, 100_00)


def test_a_split_and_a_dividend_that_were_both_missed_come_in_their_order(b):
    b.send(ADMIN, AnnounceDividend("ORE", FRIDAY, 1_000000, WHY))
    b.send(ADMIN, AnnounceSplit("ORE", THURSDAY, 2, 1, WHY))
    b.on(date(2026, 12, 28), late=True)
    assert (b.cash(V), band(b)[1]) == (40_006_00, 49_00)


@pytest.mark.parametrize(
    ("command", "reason"),
    [
        (AnnounceSplit("ORE", WEDNESDAY, 2, 1, WHY), "split_too_soon"),
        (AnnounceSplit("ORE", TODAY, 2, 1, WHY), "in_the_past"),
        (AnnounceSplit("ORE", date.max, 2, 1, WHY), "bad_value"),
        (AnnounceSplit("ORE", THURSDAY, 3, 3, WHY), "bad_ratio"),
        (AnnounceSplit("ORE", THURSDAY, 1, 0, WHY), "bad_ratio"),
        (AnnounceSplit("ORE", THURSDAY, 10_001, 1, WHY), "bad_ratio"),
        (AnnounceSplit("NOTE", THURSDAY, 2, 1, WHY), "wrong_instrument"),
        (AnnounceSplit("COAL", THURSDAY, 2, 1, WHY), "wrong_instrument"),
        (AnnounceSplit("ORE", FRIDAY, 2, 1, WHY), "already_sent"),
        (AnnounceDividend("ORE", THURSDAY, 100_000000, WHY), "bad_dividend"),
        (AnnounceDividend("ORE", THURSDAY, 0, WHY), "bad_dividend"),
        (AnnounceDividend("ORE", THURSDAY, 1, " "), "required"),
        (WithdrawAction(9, WHY), "unknown_action"),
    ],
)
def test_what_cannot_be_done_is_refused_by_name(b, command, reason):
    b.send(ADMIN, AnnounceDividend("ORE", FRIDAY, 1, WHY))
    outcome = b.exchange.handle(ADMIN, command, b.time)
    assert (outcome.refusal.reason, len(b.state.corporate_actions)) == (reason, 1)
