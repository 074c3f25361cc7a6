import pytest

from engine.protocol.control import AnnulTrade, ResetBand, SetPrice
from engine.protocol.terms import PriceKind
from tests.support.floor import BUY, FIRM_X, FIRM_Y, MAKLER, SELL, X, Y
from tests.support.stocks import Stocks


def quiet(rulebook, **share):
    return Stocks(rulebook, share, breakers=None, first_day_minutes=0)


def run_days(stocks, *days):
    """Each day is a list of (lots, price), traded and closed by hand, every calendar day."""
    for number, trades in enumerate(days):
        if number:
            stocks.go("11:00", number, late=True)
            stocks.act("open")
        for lots, price in trades:
            stocks.trade(lots, price)
        stocks.act("close")
    return stocks


@pytest.mark.rule("SPVB App. 1")
def test_the_current_opening_and_closing_prices():
    stocks, seen = quiet("spvb"), []
    for clock, trades in (
        ("11:01:30", [(10, 110)]),
        ("11:05:10", [(30, 102)]),
        ("11:11:50", []),
        ("11:12", []),
        ("12:00", []),
    ):
        stocks.go(clock)
        seen.append(stocks.price("current")[0])
        for lots, price in trades:
            stocks.trade(lots, price)
    # The previous close; the first trade; (1 100 + 3 060) / 40; the second alone; and that is kept.
    assert seen == [100, 110, 104, 102, 102]
    stocks.act("close")
    assert [stocks.price(kind) for kind in ("opening", "closing")] == [
        (104, "first_minutes"),
        (102, "last_current"),
    ]
    assert (
        stocks.state.prices["S", "opening"].inputs.items()
        >= {"trades": 2, "lots": 40, "value": 4160_00}.items()
    )


@pytest.mark.rule("SPVB App. 1")
def test_with_no_early_trade_the_day_opens_at_the_last_close():
    stocks = run_days(quiet("spvb"), [(1, 107)])
    stocks.go("11:00", 1)
    stocks.act("open")
    stocks.go("11:10", 1)
    stocks.trade(1, 120)
    stocks.go("11:30", 1)
    assert stocks.price("opening") == (107, "previous")


@pytest.mark.rule("SPVB App. 1")
def test_a_board_with_auctions_takes_their_prices():
    stocks = quiet("moex")
    stocks.follow()
    for clock, price in (("09:55", 103), ("10:01", 110), ("18:39", 111), ("18:45", 108)):
        stocks.go(clock, 1)
        stocks.trade(1, price)
    stocks.go("18:50", 1)
    assert [stocks.price(kind) for kind in ("opening", "closing")] == [(103, "auction"), (108, "auction")]


@pytest.mark.rule("SPVB App. 1")
def test_addressed_and_annulled_trades_do_not_count():
    stocks = quiet("spvb")
    stocks.order(X, BUY, 50, 140, counterparty=FIRM_Y)
    stocks.order(Y, SELL, 50, 140, counterparty=FIRM_X)
    run_days(stocks, [(1, 104), (1, 120)])
    assert stocks.price("closing")[0] == 112
    stocks.send(MAKLER, AnnulTrade(3, "Ошибка"))
    assert {stocks.price(kind)[0] for kind in ("current", "opening", "closing", "average")} == {104}


@pytest.mark.rule("SPVB App. 1")
@pytest.mark.parametrize(
    ("days", "expected"),
    [
        ([[(500, 100)] * 10], (100, "day_average")),
        ([[(500, 100)] * 9 + [(499, 100)]], (None, "too_little")),
        # 7 × 600 at 100 and 3 × 600 at 110.
        ([[(600, 90)] + [(600, 100)] * 7, [(600, 110)] * 3], (103, "last_ten")),
        # Twelve trades of 100 at 110 are 132 000; with 4 000 at 100 the sum is 532 000 for 5 200.
        ([[(9000, 80), (4000, 100)], [(100, 110)] * 12], (102, "latest_trades")),
        ([[(500, 100)] * 10] + [[]] * 89, (100, "last_ten")),
        ([[(500, 100)] * 10] + [[]] * 90, (None, "too_little")),
    ],
)
def test_the_spvb_market_price_looks_back_ninety_trading_days(days, expected):
    assert run_days(quiet("spvb"), *days).price("market") == expected


@pytest.mark.rule("SPVB App. 1")
@pytest.mark.parametrize(
    ("days", "price", "window"),
    [
        ([[(600, 100)] * 10], 100, 1),
        ([[(600, 90)] * 5, [(600, 100)] * 5, [(600, 110)] * 5], 105, 2),
        ([[(600, 90)] * 5, [(600, 100)] * 5, [], [], [(600, 110)] * 5], 100, 5),
        ([[(600, 100)] * 10] + [[]] * 9, 100, 10),
        ([[(600, 100)] * 10] + [[]] * 10, None, 10),
        # The first window with ten trades decides, even if it is too small.
        ([[(6000, 100)], [(1, 100)] * 10], None, 1),
    ],
)
def test_the_recognised_quote_takes_the_first_window_with_ten_trades(days, price, window):
    fixed = run_days(quiet("spvb"), *days).state.prices["S", "recognised"]
    assert (fixed.price, fixed.inputs["days"]) == (price, window)


@pytest.mark.rule("SPIMEX 10.2", "SPIMEX 10.4")
@pytest.mark.parametrize(
    ("bid", "ask", "expected"),
    [
        (101, 110, (106, "mid")),
        (107, None, (107, "best_bid")),
        (101, None, (104, "best_bid")),
        (None, 102, (102, "best_ask")),
        (None, 110, (104, "best_ask")),
        (None, None, (104, "previous")),
    ],
)
def test_the_spimex_market_price_falls_back_on_the_closing_book(bid, ask, expected):
    stocks = run_days(quiet("spimex"), [(10, 110), (30, 102)])
    assert stocks.price("market") == (104, "day_average")
    stocks.go("11:00", 1)
    stocks.act("open")
    for user, side, price in ((X, BUY, bid), (Y, SELL, ask)):
        if price:
            stocks.order(user, side, 1, price)
    stocks.act("close")
    assert stocks.price("market") == expected


@pytest.mark.rule("SPIMEX 10.5")
@pytest.mark.parametrize(("idle", "expected"), [(5, (120, "previous")), (6, (100, "starting"))])
def test_after_more_than_five_idle_days_spimex_returns_to_the_starting_price(idle, expected):
    assert run_days(quiet("spimex"), [(1, 120)], *[[]] * idle).price("market") == expected


@pytest.mark.rule("SPB App. 1(7)", "SPB App. 1(8)")
def test_the_settlement_price_is_fixed_at_each_clearing():
    stocks, seen = quiet("spb"), []
    stocks.follow()
    stocks.trade(1, 108)
    for clock, days, side, price in (
        ("14:00", 0, BUY, 107),
        ("19:00", 0, BUY, 109),
        ("14:00", 1, SELL, 110),
        ("19:00", 1, SELL, 105),
    ):
        stocks.go("13:00" if clock == "14:00" else "18:00", days)
        stocks.order(X, side, 1, price)
        stocks.go(clock, days)
        seen.append(stocks.price("settlement"))
    assert seen == [(108, "last_trade"), (109, "best_bid"), (109, "previous"), (105, "best_ask")]


@pytest.mark.rule("SPB App. 1(8)", "SPB App. 1(4)", "SPB App. 1(12)")
def test_it_is_held_within_a_band_that_was_widened_and_can_be_set_by_decision():
    stocks = quiet("spb", band=1000, tick=2)
    stocks.send(MAKLER, ResetBand("S", 100, 3000, "Расширение"))
    stocks.trade(1, 124)
    stocks.act("close")
    assert stocks.price("settlement") == (110, "band_edge")
    stocks.send(MAKLER, SetPrice("S", PriceKind.SETTLEMENT, 117, "Экспертная оценка"))
    stocks.go("11:00", 1)
    assert stocks.market.base == 117
    stocks.act("open")
    stocks.act("close")
    assert stocks.price("settlement") == (118, "previous")
