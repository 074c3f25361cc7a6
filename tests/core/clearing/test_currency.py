"""Currency limits and the special session. K = 90 for dollars and 100 for euros, m = 10%, a lot is 1,000."""

import pytest

from engine.checks.limits import fx_free
from engine.core.day.special_session import preview
from engine.protocol.accounts import Uncovered
from engine.protocol.clearing import AnnounceSpecial, SetRate, TakeSpecialStep
from engine.protocol.control import ResetBand, SetTimetable
from engine.protocol.queries import PreviewSpecial
from engine.protocol.setup import MoveFunds
from engine.protocol.terms import SpecialStep
from engine.protocol.trading import Trade
from tests.support.bourse import ISSUER, Bourse, V, W, fx_commands, money
from tests.support.floor import ADMIN, BUY, MAKLER, SELL, X, Y, Z


@pytest.fixture
def bourse():
    made = Bourse(*fx_commands(), rich=False)
    for currency, rate in (("USD", 90_0000), ("EUR", 100_0000)):
        made.send(MAKLER, SetRate(currency, rate, "Курс"))
    for user in (X, Y, Z):
        made.pay_in(money(user), "USD", 1_000_000_00)
    return made


def plan(bourse, bank=""):
    return preview(bourse.state, PreviewSpecial("FX", bank))[0]


def step(bourse, name, bank=""):
    """The deals, which must be those that were shown."""
    shown, before = plan(bourse, bank).deals, len(bourse.trades)
    bourse.send(MAKLER, TakeSpecialStep("FX", SpecialStep(name), bank))
    made = [
        (t.buyer.money_account, t.seller.money_account, t.lots, t.price)
        for t in bourse.latest(Trade)[before:]
    ]
    assert made == [(deal.buyer, deal.seller, deal.lots, deal.price) for deal in shown]
    return made


def begin(bourse):
    bourse.go("13:00")
    bourse.send(MAKLER, AnnounceSpecial("FX", "Не исполнены обязательства"))
    assert bourse.refusal(MAKLER, TakeSpecialStep("FX", SpecialStep.NETTING)).figures == {"time": "13:10"}
    bourse.go("13:10")


@pytest.mark.rule("SPVB 8.1(6)", "SPVB 8.1(7)")
def test_the_limit_is_all_collateral_at_reference_rates_over_the_margin_rate(bourse):
    bourse.pay_in(money(V), "RUB", 80_000_00)
    bourse.pay_in(money(V), "EUR", 1_000_00)
    # 180,000 ₽ / 10% is 1,800,000 ₽, or $20,000.
    assert bourse.refused_order(V, SELL, 21, 91_0000, "USD_TOM").figures == {
        "asset": "USD",
        "day": "2026-12-22",
        "needed": "21000.00",
        "free": "20000.00",
    }
    assert bourse.refused_order(V, BUY, 21, 90_0000, "USD_TOD").figures["free"] == "1800000.00"
    bourse.order(V, BUY, 10, 90_0000, "USD_TOD")
    # The order ties up 90,000 ₽ of the 180,000 ₽.
    assert bourse.refusal(ADMIN, MoveFunds(money(V), "EUR", -901_00, "9")).figures["free"] == "900.00"


@pytest.mark.rule("SPVB 8.1(12)", "SPVB 8.1(13)")
def test_a_trade_uses_the_limit_and_its_loss_counts_at_once(bourse):
    bourse.pay_in(money(V), "RUB", 180_000_00)
    bourse.deal(V, X, 10, 91_0000, "USD_TOM")
    # The loss is 10,000 ₽ and the margin 90,000 ₽, which leaves 80,000 ₽.
    assert fx_free(bourse.state, money(V), "RUB", 1000) == 800_000_00
    assert bourse.refused_order(V, BUY, 9, 90_0000, "USD_TOM").figures["free"] == "800000.00"
    # A sale first closes the ten lots; the 170,000 ₽ then carry 18 more.
    assert bourse.refused_order(V, SELL, 29, 90_0000, "USD_TOM").reason == "fx_limit"
    bourse.order(V, SELL, 28, 90_0000, "USD_TOM")
    bourse.pay_in(money(V), "RUB", 730_000_00)
    bourse.morning(2)
    assert (bourse.balance(money(V)).amount, bourse.balance(money(V), "USD").free) == (0, 10_000_00)


@pytest.mark.rule("SPVB-R 5.3")
def test_the_band_follows_the_reference_rate_and_not_the_close(bourse):
    bourse.send(MAKLER, ResetBand("USD_TOM", 90_0000, 300, "Коридор"))
    bourse.send(MAKLER, SetRate("USD", 100_0000, "Курс"))
    bourse.deal(X, Y, 1, 102_0000, "USD_TOM")
    bourse.morning(1)
    assert (bourse.state.markets["USD_TOM"].low, bourse.state.markets["USD_TOM"].high) == (97_0000, 103_0000)


@pytest.mark.rule("SPVB 5.2.2(5)", "SPVB 5.2.2(6)", "SPVB 5.2.2(10)")
def test_the_orders_that_close_uncovered_positions(bourse):
    assert bourse.refusal(MAKLER, AnnounceSpecial("FX", "Рано")).reason == "nobody_uncovered"
    bourse.pay_in(money(V), "RUB", 150_000_00)
    bourse.deal(V, X, 10, 90_0000, "USD_TOD")
    bourse.deal(V, X, 1, 100_0000, "USD_TOD")
    bourse.pay_in(money(W), "USD", 2_500_00)
    bourse.deal(X, W, 9, 90_0000, "USD_TOD")
    assert plan(bourse).uncovered == (
        Uncovered(money(W), "USD", 9_000_00, 2_500_00, "USD_TOD", BUY, 7, 100_0000),
        # K_min is 81.8182, and 850,000 ₽ take $10,389.
        Uncovered(money(V), "RUB", 1_000_000_00, 150_000_00, "USD_TOD", SELL, 11, 81_8200),
    )


@pytest.mark.rule("SPVB 5.2.2(7)")
def test_collateral_in_another_currency_is_sold_if_the_position_is_not_enough(bourse):
    bourse.pay_in(money(V), "EUR", 3_000_00)
    bourse.deal(V, X, 10, 90_0000, "USD_TOD")
    assert [(each.ticker, each.lots) for each in plan(bourse).uncovered] == [("USD_TOD", 10), ("EUR_TOD", 1)]


@pytest.mark.rule("SPVB 5.2.2(2)", "SPVB 5.2.2(8)", "SPVB 5.2.2(14)", "SPVB 5.2.2(15)", "SPVB 5.2.2(17)")
def test_all_four_steps(bourse):
    for user, roubles in ((V, 900_000_00), (W, 500_000_00), (ISSUER, 90_000_00)):
        bourse.pay_in(money(user), "RUB", roubles)
    bourse.deal(X, V, 45, 90_0000, "USD_TOD")
    bourse.deal(Y, V, 15, 90_0000, "USD_TOD")
    bourse.deal(X, W, 12, 90_0000, "USD_TOD")
    bourse.deal(ISSUER, Z, 10, 90_0000, "USD_TOD")
    begin(bourse)
    assert bourse.refusal(MAKLER, SetRate("USD", 95_0000, "Поздно")).reason == "rate_announced"
    assert bourse.refusal(MAKLER, TakeSpecialStep("FX", SpecialStep.FORCED)).reason == "wrong_step"
    assert step(bourse, "netting") == [(money(W), money(ISSUER), 10, 90_0000)]

    assert bourse.refused_order(Z, BUY, 1, 90_0000, "USD_TOD").reason == "wrong_side"
    assert bourse.refused_order(Z, SELL, 1, 100_0025, "USD_TOD").reason == "outside_band"
    bourse.order(Z, SELL, 9, 96_0000, "USD_TOD")
    bourse.order(Z, SELL, 3, 93_0000, "USD_TOD")
    bourse.restart(from_snapshot=True)
    assert step(bourse, "orders") == [
        (money(W), money(Z), 2, 93_0000),
        (money(V), money(Z), 1, 93_0000),
        (money(V), money(Z), 9, 96_0000),
    ]
    assert bourse.state.markets["USD_TOD"].phase == "closed"

    bourse.pay_in(money(ISSUER), "USD", 26_000_00)
    assert step(bourse, "bank", money(ISSUER)) == [(money(V), money(ISSUER), 26, 100_0000)]
    # The last 24 are shared as 57 to 15.
    assert step(bourse, "forced") == [(money(V), money(X), 19, 100_0000), (money(V), money(Y), 5, 100_0000)]
    assert (bourse.state.specials["FX"].step, plan(bourse).uncovered) == ("over", ())
    assert bourse.clear("FX")[0].deferred == 0
    assert bourse.balance(money(V)).amount == 900_000_00 - 3_000_00 - 54_000_00 - 500_000_00


@pytest.mark.rule("SPVB-R 2.3")
@pytest.mark.parametrize("held", [False, True])
def test_the_second_session_starts_later_after_a_special_one(bourse, held):
    for board in ("TOD", "TOM"):
        bourse.send(
            MAKLER,
            SetTimetable(board, bourse.state.boards[board].profile.timetable, "Расписание", today=True),
        )
    bourse.pay_in(money(V), "RUB", 150_000_00)
    bourse.deal(V, X, 10, 90_0000, "USD_TOD")
    if held:
        begin(bourse)
    seen = []
    for clock in ("13:29", "13:30", "14:00"):
        bourse.go(clock)
        seen.append([bourse.state.markets[ticker].phase == "open" for ticker in ("USD_TOD", "USD_TOM")])
    assert seen == [[False, False], [False, not held], [False, True]]
