"""IDX stands at 1,000. FAR, at 2,000 with a tick of 5, follows it with a leeway of 1%."""

from datetime import date

import pytest
from msgspec.structs import replace

from engine.protocol.control import SetPrice
from engine.protocol.instrument import Future
from engine.protocol.messages import Answer
from engine.protocol.refusals import Refused
from engine.protocol.terms import PriceKind
from engine.server.editions import for_first_edition
from tests.support.bourse import RICH, Bourse, future_command, listed, money
from tests.support.floor import ADMIN, BUY, MAKLER, SELL, X, Y, Z

pytestmark = pytest.mark.rule("SPB App. 1(9)")
IDX = future_command()
MARCH = date(2027, 3, 18)


def far(ticker="FAR", main="IDX", leeway=100, band=1000):
    future = Future(MARCH, 2_00, main=main, leeway=leeway)
    return listed(ticker, "FUTS", "future", 0, 5, base=2000, band=band, margin=1000, future=future)


def exchange(listed_first=False, **terms):
    """Futures are cleared in the order of their listing."""
    early = [far(main="", leeway=0)] if listed_first else []
    return Bourse(*early, future_command(), replace(far(**terms), existing=listed_first))


def price(bourse):
    return bourse.price("settlement", "FAR")


@pytest.mark.parametrize("listed_first", [False, True])
def test_it_moves_as_the_main_contract_does_once_and_margin_is_paid_at_that(listed_first):
    bourse = exchange(listed_first)
    bourse.deal(Z, Y, 1, 2000, "FAR")
    bourse.clear("DERIV")
    bourse.go("12:00")
    bourse.deal(X, Y, 1, 1030, "IDX")
    for clock in ("12:01", "12:02"):
        bourse.go(clock)
        bourse.clear("DERIV")
        assert price(bourse) == (2060, "main_contract")
    # Twelve ticks of 2 ₽.
    assert bourse.balance(money(Z)).amount == RICH + 24_00


@pytest.mark.parametrize(
    ("trade", "bid", "ask", "expected"),
    [
        # The guide is 2,060, and 1% of it is 20.6.
        (2070, None, None, (2070, "last_trade")),
        (2150, None, None, (2080, "main_contract")),
        (1900, None, None, (2040, "main_contract")),
        (None, 2065, None, (2065, "best_bid")),
        (None, 2030, 2100, (2060, "main_contract")),
        (None, None, 2000, (2040, "main_contract")),
    ],
)
def test_its_own_trades_and_orders_count_within_the_leeway(trade, bid, ask, expected):
    bourse = exchange()
    bourse.deal(X, Y, 1, 1030, "IDX")
    if trade:
        bourse.deal(X, Y, 1, trade, "FAR")
    for user, side, at in ((X, BUY, bid), (Y, SELL, ask)):
        if at:
            bourse.order(user, side, 1, at, "FAR")
    bourse.clear("DERIV")
    assert price(bourse) == expected


def test_it_stays_within_its_own_band():
    bourse = exchange(band=200)
    bourse.deal(X, Y, 1, 1050, "IDX")
    bourse.clear("DERIV")
    assert price(bourse) == (2040, "band_edge")


def test_a_move_is_followed_when_the_two_close_apart_and_after_a_restart():
    bourse = exchange()
    bourse.act("close", "FAR")
    bourse.go("12:00")
    bourse.deal(X, Y, 1, 1030, "IDX")
    bourse.morning(1)
    bourse.restart(from_snapshot=True)
    bourse.clear("DERIV")
    assert price(bourse) == (2060, "main_contract")


def test_a_decision_stands_and_is_followed_on_from():
    bourse = exchange()
    bourse.deal(X, Y, 1, 1030, "IDX")
    bourse.send(MAKLER, SetPrice("FAR", PriceKind.SETTLEMENT, 2100, "Оценка"))
    for clock, rule in (("12:00", "decision"), ("12:01", "main_contract")):
        bourse.go(clock)
        bourse.clear("DERIV")
        assert price(bourse) == (2100, rule)


def test_once_the_main_contract_has_expired_the_usual_method_returns():
    bourse = exchange()
    bourse.morning(4)
    bourse.deal(X, Y, 1, 2150, "FAR")
    bourse.clear("DERIV")
    assert price(bourse) == (2150, "last_trade")


@pytest.mark.parametrize(
    ("command", "reason"),
    [
        (far("NEXT", "NONE"), "unknown_instrument"),
        (far("NEXT", "COAL"), "bad_main_contract"),
        (far("NEXT", "FAR"), "bad_main_contract"),
        (replace(far("FAR", "FAR"), existing=True), "bad_main_contract"),
        (far("NEXT", ""), "does_not_fit"),
        (replace(IDX, future=replace(IDX.future, main="OTHER"), existing=True), "bad_main_contract"),
    ],
)
def test_a_main_contract_is_another_future_that_follows_none(command, reason):
    bourse = exchange()
    bourse.add(far("OTHER", "", 0))
    with pytest.raises(Refused) as refused:
        bourse.send(ADMIN, command)
    assert refused.value.refusal.reason == reason


def test_a_client_of_the_first_edition_reads_it_as_a_decision():
    bourse = exchange()
    bourse.clear("DERIV")
    (sent,) = for_first_edition(Answer("1", (bourse.state.prices["FAR", "settlement"],))).records
    assert (sent.price, sent.rule) == (2000, "decision")
