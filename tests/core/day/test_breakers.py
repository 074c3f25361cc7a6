import pytest

from engine.protocol.control import ResetBand, SetPhase
from engine.protocol.setup import SaveIndex
from engine.protocol.terms import InstrumentKind, PhaseAction
from tests.support.floor import ADMIN, BUY, FIRM_Y, MAKLER, X
from tests.support.stocks import Stocks


def wide(rulebook="spvb", **share):
    return Stocks(rulebook, {"band": 9900} | share, first_day_minutes=0)


@pytest.mark.rule("SPVB App. 2(1)", "SPVB App. 2(7)")
def test_twenty_per_cent_for_ten_minutes_halts_unaddressed_trading_for_thirty():
    stocks = wide()
    stocks.go("11:00:30")
    stocks.trade(1, 120)
    assert [stocks.go("11:10"), stocks.go("11:11")] == ["open", "halted"]
    assert stocks.refused_order(X, BUY, 1, 120).reason == "halted"
    assert stocks.order(X, BUY, 1, 120, counterparty=FIRM_Y).state == "active"
    assert stocks.refusal(MAKLER, SetPhase(PhaseAction.RESUME, "-", ticker="S")).figures["time"] == "11:41"
    assert [stocks.go("11:40"), stocks.go("11:41")] == ["halted", "open"]


@pytest.mark.rule("SPVB App. 2(1)")
@pytest.mark.parametrize(("share", "price"), [({}, 119), ({}, 81), ({"kind": InstrumentKind.FUND}, 150)])
def test_less_than_twenty_per_cent_or_anything_but_a_share_goes_on(share, price):
    stocks = wide(**share)
    stocks.trade(1, price)
    assert stocks.go("11:20") == "open"


@pytest.mark.rule("SPVB App. 2(1)")
def test_the_ten_minutes_must_run_without_a_break():
    stocks = wide()
    stocks.trade(1, 80)
    stocks.go("11:08")
    stocks.trade(1, 90)
    stocks.go("11:09")
    stocks.trade(100, 70)
    assert [stocks.go("11:19"), stocks.go("11:20")] == ["open", "halted"]


@pytest.mark.rule("SPVB App. 2(3)")
def test_the_second_halt_is_measured_from_the_first_and_there_is_no_third():
    stocks, phases = wide(), []
    for hour, price in ((11, 120), (12, 143), (13, 144), (14, 199)):
        stocks.go(f"{hour}:00")
        stocks.trade(1, price)
        phases.append(stocks.go(f"{hour}:20"))
    assert phases == ["halted", "open", "halted", "open"]


@pytest.mark.rule("SPVB App. 2(4)")
@pytest.mark.parametrize(("moved", "phase"), [("14:19", "halted"), ("14:20", "open")])
def test_there_is_no_halt_in_the_last_two_hours(moved, phase):
    stocks = wide()
    stocks.follow()
    stocks.go(moved)
    stocks.trade(1, 130)
    assert stocks.go("14:45") == phase


@pytest.mark.rule("SPVB App. 2(1)")
def test_with_an_index_only_its_members_halt_alone_and_all_shares_halt_with_it():
    stocks = wide()
    for ticker in ("T", "U"):
        stocks.list(ticker, band=9900)
    stocks.send(ADMIN, SaveIndex("STOCKS", "Индекс", {"S": 3, "T": 1}))
    stocks.trade(1, 150, "U")
    stocks.trade(1, 84)
    stocks.go("11:20")
    # (3 × 0.84 + 1) / 4 is 12% down; with T at 88 too it is 15%.
    assert (stocks.state.indices["STOCKS"].value, stocks.state.markets["U"].phase) == (880_00, "open")
    stocks.trade(1, 88, "T")
    stocks.go("11:31")
    assert [stocks.state.markets[ticker].cause for ticker in "STU"] == ["index"] * 3
    stocks.go("10:00", days=1)
    assert (stocks.state.indices["STOCKS"].previous, stocks.market.cause) == (850_00, None)
    assert stocks.refusal(ADMIN, SaveIndex("STOCKS", "Индекс", {"COAL": 1})).reason == "bad_member"


@pytest.mark.rule("MOEX 1.13.2.7")
def test_moex_holds_a_discrete_auction_in_place_of_a_halt():
    stocks = wide("moex")
    stocks.trade(1, 125)
    assert stocks.go("11:11") == "discrete"
    stocks.trade(2, 122)
    assert (stocks.go("11:21"), stocks.auction, stocks.market.base) == ("open", (122, 2, "volume"), 122)


@pytest.mark.rule("SPVB 5.1.5(9)")
@pytest.mark.parametrize(("bid", "days", "phase"), [(110, 0, "discrete"), (109, 0, "open"), (110, 1, "open")])
def test_a_first_days_first_hour_ends_in_an_auction_if_the_price_presses_on_the_band(bid, days, phase):
    stocks = Stocks("spvb")
    if days:
        stocks.go("11:00", days)
        stocks.act("open")
    stocks.send(MAKLER, ResetBand("S", 100, 1000, "Первый день"))
    stocks.order(X, BUY, 5, bid)
    assert [stocks.go("11:59", days), stocks.go("12:00", days)] == ["open", phase]
