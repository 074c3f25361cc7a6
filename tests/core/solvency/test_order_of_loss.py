"""Who bears a loss. Long 100 from 1,000 with 4,000 ₽, the defaulter loses 40 ₽ for each point of a fall."""

from contextlib import suppress

import pytest

from engine.protocol.control import ResetBand
from engine.protocol.refusals import Refused
from engine.protocol.setup import AddAccount, SaveClient
from engine.protocol.solvency import CAPITAL, Debt, MoveFund, fund_account
from engine.protocol.terms import AccountKind
from tests.core.solvency.scenes import Scene, currency_scene, future, share
from tests.support.bourse import FIRM_V, V, goods, money
from tests.support.floor import ADMIN, FIRM_X, FIRM_Y, FIRM_Z, MAKLER, MONEY, X, Y

CLIENT, NEIGHBOUR = "77C000050001", "77C000050002"
FUNDS = {FIRM_V: 2000_00, "": 3000_00, FIRM_Y: 1000_00, FIRM_Z: 3000_00}


def long_100(scene=None, client="", funds=FUNDS):
    """X is short 75 and Y 25. The broker V has another client with 50,000 ₽."""
    scene = scene or Scene(future())
    scene.add(SaveClient(FIRM_V, "Первый"), SaveClient(FIRM_V, "Второй"))
    scene.add(*(MoveFund("RUB", amount, "1", firm) for firm, amount in funds.items()))
    scene.pay_in(f"{NEIGHBOUR}-M1", "RUB", 50_000_00)
    scene.pay_in(f"{client or FIRM_V}-M1", "RUB", 4000_00)
    scene.deal(V, X, 75, 1000, "IDX", client=client)
    scene.deal(V, Y, 25, 1000, "IDX", client=client)
    scene.morning(1)
    return scene


def borne(scene):
    (debt,) = scene.latest(Debt)
    return {part.account: part.amount for part in debt.parts if part.amount}


def in_fund(scene, firm, asset="RUB"):
    return scene.state.funds[fund_account(firm), asset].amount


@pytest.mark.parametrize(
    ("price", "roubles"),
    [
        (885, [4000, 600]),
        (850, [4000, 1000, 1000]),
        (800, [4000, 1000, 2000, 1000]),
        (700, [4000, 1000, 2000, 3000, 500, 1500]),
        (600, [4000, 1000, 2000, 3000, 1000, 3000, 1500, 500]),
    ],
)
def test_each_tier_bears_all_it_can_before_the_next(price, roubles):
    scene = long_100(client=CLIENT)
    scene.fund(V, 1000)
    scene.jump(price)
    order = f"{CLIENT}-M1", money(V), *map(fund_account, FUNDS), money(X), money(Y)
    shares = {account: amount * 100 for account, amount in zip(order, roubles, strict=False)}
    assert borne(scene) == shares
    for firm, amount in FUNDS.items():
        assert in_fund(scene, firm) == amount - shares.get(fund_account(firm), 0)
    assert scene.cash(X) == MONEY + (1000 - price) * 30_00 - shares.get(money(X), 0)
    scene.morning(3)
    assert scene.balance(f"{NEIGHBOUR}-M1").amount == 50_000_00


def test_pro_rata_shares_add_up_to_the_kopeck():
    scene = long_100(funds=dict.fromkeys((FIRM_X, FIRM_Y, FIRM_Z), 1000_00))
    scene.jump(895)
    assert sorted(borne(scene).values()) == [66_66, 66_67, 66_67, 4000_00]
    assert scene.cash(X) + scene.cash(Y) == 2 * MONEY + 4200_00


def test_a_clients_money_never_pays_for_its_broker():
    scene = long_100(funds={})
    scene.jump(800)
    scene.morning(3)
    assert borne(scene) == {money(V): 4000_00, money(X): 3000_00, money(Y): 1000_00}
    scene.take_all(f"{NEIGHBOUR}-M1", 50_000_00)


def test_the_defaulters_other_account_pays_before_anyone_else():
    scene = long_100()
    second = scene.send(ADMIN, AddAccount(FIRM_V, AccountKind.MONEY))[0].code
    scene.pay_in(second, "RUB", 3000_00)
    scene.jump(800)
    assert (scene.cash(V), scene.balance(second).amount, in_fund(scene, FIRM_V)) == (0, 0, 1000_00)


def test_those_who_bore_it_last_are_repaid_first():
    scene = long_100()
    scene.jump(600)
    scene.morning(3)
    assert scene.withdrawal(money(V), "RUB", 1).reason == "in_default"
    scene.fund(V, 3000 + 2000)
    assert (scene.cash(X), scene.cash(Y)) == (MONEY + 12_000_00, MONEY + 4000_00)
    assert [in_fund(scene, firm) for firm in FUNDS] == [0, 0, 500_00, 1500_00]
    assert {"loss_borne", "debt_repaid"} <= scene.told(Y)
    scene.fund(V, 7000 + 1)
    assert [in_fund(scene, firm) for firm in FUNDS] == list(FUNDS.values())
    scene.take_all(money(V), 1_00)


@pytest.mark.parametrize(
    ("account", "asset", "units", "taken"), [(goods(V), "S", 100, 36), (money(V), "USD", 100_00, 40_00)]
)
def test_collateral_in_any_asset_bears_the_loss_first(account, asset, units, taken):
    scene = long_100(currency_scene(future(), share()), funds={"": 10_000_00})
    scene.pay_in(account, asset, units)
    scene.jump(810)
    scene.morning(3)
    assert (scene.balance(account, asset).amount, in_fund(scene, "", asset)) == (units - taken, taken)
    assert borne(scene).get(CAPITAL) is None
    assert scene.in_default == set()


def test_the_fund_is_moved_by_the_administrator_and_not_ahead_of_a_loss():
    scene = long_100()
    assert scene.refusal(MAKLER, MoveFund("RUB", 1, "2")).reason == "not_permitted"
    assert scene.refusal(ADMIN, MoveFund("RUB", 1, "1", FIRM_Y)).reason == "already_sent"
    assert scene.refusal(ADMIN, MoveFund("RUB", -1000_01, "2", FIRM_Y)).reason == "no_collateral"
    scene.send(ADMIN, MoveFund("RUB", -400_00, "2", FIRM_Y))
    assert in_fund(scene, FIRM_Y) == 600_00
    scene.jump(950)
    assert scene.refusal(ADMIN, MoveFund("RUB", -1, "3", FIRM_Y)).reason == "fund_in_use"


def test_a_broker_cannot_take_its_money_out_ahead_of_its_clients_loss():
    scene = long_100(client=CLIENT)
    scene.fund(V, 100_000)
    scene.send(MAKLER, ResetBand("IDX", 700, 500, "Коридор"))
    with suppress(Refused):
        scene.pay_in(money(V), "RUB", -100_000_00)
    scene.jump(700)
    assert borne(scene) == {f"{CLIENT}-M1": 4000_00, money(V): 8000_00}
