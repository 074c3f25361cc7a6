"""The stress test, against figures worked by hand and against what the core does after the same jump."""

from collections import Counter

import pytest

from engine.checks.stress import BooksCopy, Jump, Stress
from engine.protocol.clearing import SetLine, SetRate
from engine.protocol.control import ResetBand, SetPrice
from engine.protocol.setup import MoveFunds
from engine.protocol.solvency import Debt, EndDefault, MoveFund
from engine.protocol.terms import PriceKind
from tests.support.bourse import (
    FIRM_V,
    FIRM_W,
    MILLION,
    Bourse,
    V,
    W,
    future_command,
    fx_commands,
    goods,
    listed,
    money,
)
from tests.support.floor import (
    ADMIN,
    BUY,
    FIRM_X,
    FIRM_Y,
    GOODS,
    MAKLER,
    MONEY,
    SELL,
    X_CLIENT_1,
    X_CLIENT_2,
    X,
    Y,
    Z,
)


def outcome(bourse, per_cent, asset=""):
    return Stress(BooksCopy(bourse.state)).outcome(Jump(per_cent * 100, asset))


def fates(found):
    return {fate.owner: (fate.loss, fate.lacking, fate.unpaid) for fate in found.fates}


def fund(bourse, **roubles):
    for name, amount in roubles.items():
        firm = {"capital": "", "v": FIRM_V, "x": FIRM_X, "y": FIRM_Y}[name]
        bourse.send(ADMIN, MoveFund("RUB", amount * 100, f"fund-{name}", firm))


def leave_only(bourse, owner, roubles):
    bourse.pay_in(f"{owner}-M1", "RUB", roubles * 100 - MONEY)
    for ticker in ("COAL", "WAGON", "FUT"):
        bourse.pay_in(f"{owner}-G1", ticker, -GOODS)


def settle_at(bourse, price):
    bourse.send(MAKLER, SetPrice("IDX", PriceKind.SETTLEMENT, price, "Скачок"))
    bourse.clear("DERIV")


def rebase(bourse, ticker, price):
    bourse.send(MAKLER, ResetBand(ticker, price, bourse.state.markets[ticker].band, "Скачок"))


def called(bourse):
    return {bourse.state.accounts[s.account].owner: s.amount for s in bourse.state.shortfalls.values()}


def really_borne(bourse, *ended):
    for account in ended:
        bourse.send(MAKLER, EndDefault(account, "Досрочно"))
    borne = Counter()
    for debt in bourse.latest(Debt):
        for part in debt.parts:
            borne[part.bearer] += part.amount
    return +borne


@pytest.fixture
def futures():
    """V has 500 ₽, and is long 10 contracts of 400 ₽. Each per cent costs it 40 ₽."""
    bourse = Bourse(future_command(), MoveFunds(money(V), "RUB", 500_00, "1"), rich=False)
    bourse.deal(V, Z, 10, 1000, "IDX")
    fund(bourse, v=100, capital=200, x=300, y=100)
    return bourse


def test_a_loss_that_the_owner_can_pay_is_at_most_a_margin_call(futures):
    futures.order(V, BUY, 2, 1000, "IDX")
    assert fates(outcome(futures, -2)) == {FIRM_V: (80_00, 0, 0)}
    # 300 ₽ are left, and ten contracts of 380 ₽ need 380 ₽. The order is annulled.
    found = outcome(futures, -5)
    assert (fates(found), found.borne) == ({FIRM_V: (200_00, 80_00, 0)}, {})
    settle_at(futures, 950)
    assert called(futures) == {FIRM_V: 80_00}


@pytest.mark.parametrize(
    ("per_cent", "beyond"),
    [
        (-14, {"contribution": 60_00}),
        (-18, {"contribution": 100_00, "capital": 120_00}),
        (-25, {"contribution": 100_00, "capital": 200_00, "fund": 200_00}),
        (-40, {"contribution": 100_00, "capital": 200_00, "fund": 400_00, "gains": 400_00}),
    ],
)
def test_a_loss_goes_down_the_order_as_it_does_in_the_core(futures, per_cent, beyond):
    before = list(futures.state.records())
    found = outcome(futures, per_cent, "IDX")
    assert list(futures.state.records()) == before
    assert found.borne == {"defaulter": 500_00, **beyond}
    assert found.fates[0].reach == list(beyond)[-1]
    assert Stress(BooksCopy(futures.state)).borne(Jump(per_cent * 100)) == found.borne
    settle_at(futures, 1000 + 10 * per_cent)
    assert really_borne(futures) == found.borne


def test_another_price_leaves_the_position_alone_and_a_rise_hurts_the_other_side(futures):
    assert fates(outcome(futures, -40, "COAL")) == {}
    assert [fate.loss for fate in outcome(futures, 10).fates if fate.owner != FIRM_V] == [400_00]


def test_a_broker_and_the_fund_are_used_up_once_and_its_own_margin_is_not_touched(futures):
    for owner, roubles in ((FIRM_X, 436), (X_CLIENT_1, 400), (X_CLIENT_2, 400)):
        leave_only(futures, owner, roubles)
    for client in (X_CLIENT_1, X_CLIENT_2):
        futures.deal(X, Z, 10, 1000, "IDX", client=client)
    futures.deal(X, Z, 1, 1000, "IDX")
    futures.pay_in(money(V), "RUB", 1000_00)
    # Each client is 400 ₽ short. X loses 80 ₽ itself and holds 32 ₽, which leaves 324 ₽.
    found = outcome(futures, -20)
    assert {f.owner: [(p.bearer, p.amount) for p in f.parts] for f in found.fates if f.parts} == {
        X_CLIENT_1: [("defaulter", 400_00), ("participant", 324_00), ("contribution", 76_00)],
        X_CLIENT_2: [("defaulter", 400_00), ("contribution", 224_00), ("capital", 176_00)],
    }
    settle_at(futures, 800)
    assert really_borne(futures) == found.borne


def test_goods_are_collateral_at_their_price_after_the_jump(futures):
    futures.pay_in(goods(V), "FUT", 5)
    # Five at 50 ₽; or at 37.50 ₽, if they fall too.
    assert outcome(futures, -25).borne["defaulter"] == 687_50
    found = outcome(futures, -25, "IDX")
    assert found.borne == {"defaulter": 750_00, "contribution": 100_00, "capital": 150_00}
    settle_at(futures, 750)
    assert really_borne(futures, money(V)) == found.borne


def test_a_debt_is_not_counted_twice_and_the_fund_is_what_is_left_of_it(futures):
    settle_at(futures, 800)
    # V has nothing, and its contribution and the capital are spent. A further 10% is 320 ₽.
    assert outcome(futures, -10).borne == {"fund": 320_00}


def test_tickers_of_one_currency_move_together():
    bourse = Bourse(*fx_commands(), MoveFunds(money(V), "RUB", 100_000_00, "1"), rich=False)
    bourse.send(MAKLER, SetRate("USD", 90_0000, "Курс"))
    bourse.deal(V, X, 6, 90_0000, "USD_TOM")
    bourse.deal(V, Y, 4, 90_0000, "USD_TOD")
    fund(bourse, capital=50_000)
    # 10,000 dollars lose 18 ₽ each, and need 10% of 720,000 ₽ besides.
    found = outcome(bourse, -20, "USD")
    assert fates(found) == {FIRM_V: (180_000_00, 152_000_00, 80_000_00)}
    assert found.borne == {"defaulter": 100_000_00, "capital": 50_000_00, "creditor": 30_000_00}
    assert found.fates[0].reach == "creditor"
    bourse.send(MAKLER, SetRate("USD", 72_0000, "Скачок"))
    assert called(bourse) == {FIRM_V: 152_000_00}
    # The trade whose loss it pays in full leaves no debt to trace.
    assert really_borne(bourse, money(V)) + Counter(defaulter=72_000_00) == found.borne


@pytest.mark.parametrize("kind", ["share", "goods"])
def test_a_purchase_that_settles_later(kind):
    later = listed("LATER", "SEC", kind, base=100_00, band=500, settlement=2, margin=2000)
    bourse = Bourse(later, MoveFunds(money(V), "RUB", 2000_00, "1"), rich=False)
    bourse.pay_in(goods(X), "LATER", 100)
    bourse.deal(V, X, 100, 100_00, "LATER")
    fund(bourse, v=400, capital=5000)
    # The seller has the goods, so no rise hurts it. The buyer's margin grows, and its gain is not yet paid.
    assert fates(outcome(bourse, 50)) == {FIRM_V: (0, 1000_00, 0)}
    found = outcome(bourse, -30, "LATER")
    assert fates(found) == {FIRM_V: (3000_00, 2400_00, 1000_00)}
    assert found.borne == {"defaulter": 2000_00, "contribution": 400_00, "capital": 600_00}
    rebase(bourse, "LATER", 70_00)
    assert called(bourse) == {FIRM_V: 2400_00}
    assert really_borne(bourse, money(V)) == found.borne


def test_a_seller_who_brought_money_for_its_goods_loses_by_a_rise():
    later = listed(
        "LATER", "SEC", "goods", base=100_00, band=500, settlement=2, margin=2000, sell_margin=2000
    )
    bourse = Bourse(later, MoveFunds(money(W), "RUB", 2000_00, "1"), rich=False)
    bourse.order(W, SELL, 100, 100_00, "LATER", account=money(W))
    bourse.order(X, BUY, 100, 100_00, "LATER")
    fund(bourse, capital=5000)
    found = outcome(bourse, 30)
    assert fates(found) == {FIRM_W: (3000_00, 3600_00, 1000_00)}
    rebase(bourse, "LATER", 130_00)
    assert called(bourse) == {FIRM_W: 3600_00}
    assert really_borne(bourse, money(W)) == found.borne == {"defaulter": 2000_00, "capital": 1000_00}


def test_a_repo_s_pledge_falls_and_only_the_principal_is_guaranteed():
    bourse = Bourse(MoveFunds(goods(V), "BOND", 1112, "1"), rich=False)
    bourse.send(X, SetLine(FIRM_V, MILLION))
    bourse.order(X, SELL, 1, 36_50, "REPO")
    bourse.order(V, BUY, 1, 36_50, "REPO", pledge="BOND")
    bourse.pay_in(money(V), "RUB", -MILLION)
    fund(bourse, capital=500_000)
    # 1,112 bonds at 800 ₽ are 889,600 ₽, of which 95% secures the loan. A week's interest is 7,000 ₽.
    found = outcome(bourse, -20, "BOND")
    assert fates(found) == {FIRM_V: (117_400_00, 154_880_00, 117_400_00)}
    assert found.borne == {"capital": 110_400_00, "creditor": 7000_00}
    assert found.fates[0].reach == "capital"
    rebase(bourse, "BOND", 80_0000)
    assert called(bourse) == {FIRM_V: 154_880_00}
    # Ended on its first day, it has earned no interest.
    assert really_borne(bourse, money(V)) == {"capital": 110_400_00}


def test_a_currency_without_a_rate_is_named_and_not_added_to_roubles():
    later = listed("LATER", "SEC", "share", base=100_00, settlement=2, margin=2000, currency="CNY")
    bourse = Bourse(later, MoveFunds(money(V), "CNY", 2000_00, "1"), rich=False)
    bourse.pay_in(goods(X), "LATER", 100)
    bourse.deal(V, X, 100, 100_00, "LATER")
    assert outcome(bourse, -30) == ([], ["CNY"])
