"""Official prices at their edges: hours, currencies, and what is annulled later."""

from fractions import Fraction

import pytest
from msgspec.structs import replace

from engine.core.prices import official, rebasing
from engine.protocol.clearing import SetRate
from engine.protocol.control import AnnulSession, AnnulTrade, SetPrice
from engine.protocol.day import Total
from engine.protocol.setup import MoveFunds
from engine.protocol.terms import PriceKind
from engine.protocol.trading import Trade
from tests.core.prices.test_prices import quiet, run_days
from tests.support.bourse import Bourse, money
from tests.support.floor import ADMIN, BUY, MAKLER, SELL, X, Y, Z

TEN = [(600, 100)] * 10


def morning(stocks, days):
    stocks.go("11:00", days, late=True)
    stocks.act("open")


def annul(stocks, *numbers):
    """As the sequencer does, which finds an earlier day's trade in the register."""
    trades = {trade.number: trade for trade in stocks.events if isinstance(trade, Trade)}
    for number in numbers:
        outcome = stocks.exchange.handle(
            MAKLER, AnnulTrade(number, "Суд"), stocks.time, False, trades[number]
        )
        assert outcome.refusal is None


def both(stocks):
    return stocks.price("market")[0], stocks.price("recognised")[0]


@pytest.mark.rule("SPVB App. 1")
@pytest.mark.parametrize(
    ("clock", "expected"), [("08:59:59", 100), ("09:00", 110), ("17:59:59", 110), ("18:00", 100)]
)
def test_market_trades_are_those_from_nine_to_six(clock, expected):
    stocks = quiet("spvb")
    stocks.go("08:00", 1, late=True)
    stocks.act("open")
    for when, trades in sorted([(clock, [(6000, 120)]), ("12:00", TEN)]):
        stocks.go(when, 1, late=True)
        for lots, price in trades:
            stocks.trade(lots, price)
    stocks.act("close")
    assert (*both(stocks), stocks.price("average")[0]) == (expected, expected, 110)


def in_dollars(rate):
    stocks = quiet("spvb", currency="USD")
    stocks.send(ADMIN, MoveFunds(money(Z), "USD", 1_000_000_00, "9"))
    if rate:
        stocks.send(MAKLER, SetRate("USD", rate, "Курс"))
    return stocks


@pytest.mark.rule("SPVB App. 1")
@pytest.mark.parametrize(("rate", "expected"), [(100_0000, 100), (99_9999, None), (0, None)])
def test_the_threshold_is_in_roubles(rate, expected):
    """Ten trades of $500."""
    assert both(run_days(in_dollars(rate), [(5, 100)] * 10)) == (expected, expected)


@pytest.mark.rule("SPVB App. 1")
def test_an_earlier_trade_keeps_the_rate_of_its_day():
    stocks = run_days(in_dollars(100_0000), [(5, 100)] * 10)
    morning(stocks, 1)
    stocks.send(MAKLER, SetRate("USD", 50_0000, "Курс"))
    stocks.act("close")
    assert both(stocks) == (100, 100)


@pytest.mark.rule("SPVB App. 1")
@pytest.mark.parametrize(
    ("days", "expected"),
    [([[(5000, 120)]], (None, "too_little")), ([[(5000, 120)], []], (120, "latest_trades"))],
)
def test_the_latest_trades_serve_only_after_a_day_of_under_the_threshold(days, expected):
    assert run_days(quiet("spvb"), *days).price("market") == expected


@pytest.mark.rule("SPVB 4.4(1)", "SPVB App. 1")
@pytest.mark.parametrize("stored_by_an_earlier_release", [False, True])
def test_a_trade_annulled_on_a_later_day_leaves_the_look_back(stored_by_an_earlier_release):
    stocks = run_days(quiet("spvb"), [(600, 90), *TEN[1:], (10_000, 140)], [])
    morning(stocks, 2)
    if stored_by_an_earlier_release:
        tally = stocks.state.tallies["S"]
        days, latest = (
            tuple(Total(t.trades, t.lots, t.worth, t.value, t.day) for t in kept)
            for kept in (tally.days, tally.latest)
        )
        stocks.state.apply(replace(tally, days=days, latest=latest))
    annul(stocks, 11)
    stocks.act("close")
    # The first trade, at 90, is one of the last ten again.
    assert (stocks.price("market"), stocks.price("recognised")[0]) == ((99, "last_ten"), 99)


@pytest.mark.rule("SPVB 4.4(1)", "SPVB App. 1")
def test_any_thirty_trades_can_go_and_no_more_than_that_needs_is_kept():
    stocks = run_days(quiet("spvb"), [(1, 80)] * 20 + [(100, 100)] * 50 + [(600, 140)] * 30)
    morning(stocks, 1)
    assert len(stocks.state.tallies["S"].latest) == 80
    stocks.act("close")
    annul(stocks, *range(71, 101))
    assert stocks.price("market") == (100, "latest_trades")


@pytest.mark.rule("SPVB 4.4(1)", "SPVB App. 1")
def test_annulling_a_trade_that_never_counted_takes_nothing_out():
    stocks = quiet("spvb")
    for lots, price in TEN:
        stocks.trade(lots, price)
    stocks.go("18:30", late=True)
    stocks.trade(600, 100)
    morning(stocks, 1)
    annul(stocks, 11)
    stocks.act("close")
    assert both(stocks) == (100, 100)


@pytest.mark.rule("SPVB 4.4(1)", "SPVB App. 1")
def test_a_placement_annulled_on_a_later_day_leaves_it_too():
    bourse = Bourse()
    bourse.announce("placement", "BOND", 1000, open=True)
    for _ in range(10):
        bourse.bid(X, 100, 100_0000)
    bourse.allocate(100_0000)
    bourse.morning(1)
    bourse.act("close", "BOND")
    assert bourse.price("recognised", "BOND")[0] == 100_0000
    annul(bourse, 1)
    assert bourse.price("recognised", "BOND")[0] is None


@pytest.mark.rule("SPVB 4.4(1)", "SPIMEX 10.4", "SPB App. 1(7)")
@pytest.mark.parametrize(
    ("rulebook", "kind", "annulled", "expected"),
    [
        # Both trades, at 104 and 120, are in the last ten minutes. The base price is 100.
        ("spvb", "closing", [2], 104),
        ("spvb", "closing", [1, 2], 100),
        ("spimex", "market", [1], 120),
        ("spimex", "market", [2, 1], 100),
        ("spb", "settlement", [2], 104),
        ("spb", "settlement", [1], 120),
    ],
)
@pytest.mark.parametrize("after_the_close", [False, True])
def test_a_previous_price_is_carried_on_without_it(rulebook, kind, annulled, expected, after_the_close):
    stocks = run_days(quiet(rulebook), [(1, 104), (1, 120)], [])
    morning(stocks, 2)
    if after_the_close:
        stocks.act("close")
    annul(stocks, *annulled)
    if not after_the_close:
        stocks.act("close")
    stocks.go("11:00", 3, late=True)
    assert (stocks.price(kind), stocks.market.base) == ((expected, "previous"), expected)


@pytest.mark.rule("SPVB App. 1")
def test_a_closing_price_by_decision_does_not_keep_an_annulled_trade_in_the_market_price():
    stocks = run_days(quiet("spvb"), [*TEN, (6000, 120)])
    stocks.send(MAKLER, SetPrice("S", PriceKind.CLOSING, 105, "Решение"))
    annul(stocks, 11)
    assert (*both(stocks), stocks.price("closing")[0]) == (100, 100, 105)


@pytest.mark.rule("SPVB App. 1")
def test_an_annulment_just_after_the_close_keeps_the_last_minute_in_the_current_price():
    stocks = quiet("spvb")
    stocks.go("11:00:30")
    run_days(stocks, [(1, 104), (1, 120)])
    annul(stocks, 2)
    assert stocks.price("current")[0] == 104


@pytest.mark.rule("SPIMEX 13.4", "SPIMEX 10.4", "SPVB 4.4(4)")
@pytest.mark.parametrize(("rulebook", "kind"), [("spimex", "market"), ("spb", "settlement")])
@pytest.mark.parametrize("traded", [False, True])
def test_the_orders_of_a_void_session_set_no_price(rulebook, kind, traded):
    stocks = quiet(rulebook)
    if traded:
        stocks.trade(1, 104)
    stocks.order(X, BUY, 1, 106)
    stocks.order(Y, SELL, 1, 110)
    stocks.act("close")
    stocks.send(MAKLER, AnnulSession("Сбой", ticker="S"))
    stocks.go("11:00", 1)
    assert (stocks.price(kind)[0], stocks.market.base) == (100, 100)


@pytest.mark.rule("SPVB App. 1")
@pytest.mark.parametrize(
    ("split", "times", "close", "market"), [(True, "1/2", 50, 55), (False, "9/10", 90, 80)]
)
def test_what_is_remembered_follows_a_split_or_a_dividend(split, times, close, market):
    """Five trades of 700 at 100 before it; five at 60 after it, of as many lots as those have become."""
    stocks = run_days(quiet("spvb"), [(700, 100)] * 5)
    stocks.go("10:00", 1)
    rebasing.rebase(stocks.state, "S", Fraction(times), split)
    assert (official.last_close(stocks.state, "S"), stocks.market.base) == (close, close)
    morning(stocks, 1)
    for _ in range(5):
        stocks.trade(1400 if split else 700, 60)
    stocks.act("close")
    assert stocks.price("market")[0] == market
