from datetime import date, timedelta

import pytest

from engine.protocol.clock import DAY
from engine.protocol.commands import AmendOrder, CancelOrder
from engine.protocol.control import ResetBand, SetPhase
from engine.protocol.setup import AddAccount, MoveFunds, SaveInstrument, SaveParticipant, SaveUser
from engine.protocol.terms import AccountKind, OrderState, ParticipantKind, PhaseAction, Role
from engine.protocol.trading import Order
from engine.server.profiles import read_profiles
from tests.support.floor import (
    ADMIN,
    BUY,
    FIRM_X,
    FIRM_Y,
    GOODS,
    MAKLER,
    MONEY,
    NOW,
    SELL,
    TODAY,
    X_CLIENT_1,
    X_CLIENT_2,
    X_LIMITED,
    Y_CLIENT,
    X,
    Y,
)


@pytest.mark.rule("SPB 9.1", "SPVB 3.2(2)")
@pytest.mark.parametrize(
    ("lots", "price", "options", "reason"),
    [
        (0, 5000, {}, "bad_quantity"),
        (-1, 5000, {}, "bad_quantity"),
        (10**9 + 1, 5000, {}, "bad_quantity"),
        (1, 0, {}, "bad_price"),
        (1, None, {}, "limit_only"),
        (2, 5000, {"visible": 1}, "limit_only"),
        (1, 5005, {}, "off_tick"),
        (1, 5510, {}, "outside_band"),
        (1, 4490, {}, "outside_band"),
        (10**9, 5000, {"ticker": "WAGON"}, "too_large"),
        (1, 5000, {"ticker": "NOPE"}, "unknown_instrument"),
        (1, 5000, {"client": "77C000019999"}, "unknown_client"),
        (1, 5000, {"client": Y_CLIENT}, "unknown_client"),
        (1, 5000, {"account": f"{FIRM_Y}-M1"}, "wrong_account"),
        (1, 5000, {"account": f"{FIRM_X}-G1"}, "wrong_account"),
        (1, 5000, {"account": f"{X_CLIENT_1}-M1"}, "wrong_account"),
        (1, 5000, {"counterparty": "77C999990000"}, "unknown_participant"),
        (1, 5000, {"participant": FIRM_Y}, "not_permitted"),
        (2001, 5000, {}, "no_collateral"),
    ],
)
def test_a_refused_order_gets_a_number_and_its_reason(floor, lots, price, options, reason):
    assert floor.refused_order(X, BUY, lots, price, **options).reason == reason
    (recorded,) = floor.latest(Order)
    assert (recorded.number, recorded.time, recorded.participant) == (1, NOW, FIRM_X)
    assert (recorded.state, recorded.refusal.reason) == (OrderState.REFUSED, reason)
    assert floor.money(FIRM_X) == (MONEY, 0)
    assert floor.order(X, BUY, 1, 5000).number == 2


@pytest.mark.rule("SPVB-R 5.3", "SPB 9.5")
def test_band_edges_round_inward_to_the_tick(floor):
    # 5010 ± 10% is 4509 to 5511.
    floor.send(MAKLER, ResetBand("COAL", 5010, 1000, "Решение биржи"))
    assert floor.refused_order(X, BUY, 1, 4500).figures == {"price": "4500", "low": "4510", "high": "5510"}
    assert floor.order(X, BUY, 1, 4510).state is floor.order(Y, SELL, 1, 5510).state is OrderState.ACTIVE
    assert floor.refused_order(X, BUY, 1, 5505, "FUT").clause == "SPB 9.5"


@pytest.mark.rule("SPVB 8.1")
def test_orders_reserve_and_a_trade_settles_at_once(floor):
    order = floor.order(X, BUY, 10, 5100)
    assert floor.money(FIRM_X) == (MONEY, 51_000_00)
    floor.order(Y, SELL, 4, 5000)
    assert floor.money(FIRM_X) == (MONEY - 20_000_00, 30_600_00)
    assert floor.money(FIRM_Y) == (MONEY + 20_000_00, 0)
    assert (floor.goods(FIRM_X), floor.goods(FIRM_Y)) == ((GOODS + 4, 0), (GOODS - 4, 0))
    floor.send(X, CancelOrder(order.number))
    assert floor.money(FIRM_X) == (MONEY - 20_000_00, 0)


@pytest.mark.rule("SPVB 8.1", "SPIMEX 9.14")
def test_a_refusal_for_collateral_gives_the_figures(floor):
    floor.order(X, SELL, 144, 5000, "WAGON")
    refusal = floor.refused_order(X, SELL, 1, 5000, "WAGON")
    assert str(refusal) == "Not enough WAGON for 2026-12-21: 69 needed, 64 free (SPIMEX 9.14)"


@pytest.mark.rule("SPVB 8.1")
def test_an_amendment_may_use_the_cover_of_the_order_it_replaces(floor):
    order = floor.order(X, BUY, 2000, 5000)
    assert floor.refusal(X, AmendOrder(order.number, 5010, 2000)).reason == "no_collateral"
    floor.send(X, AmendOrder(order.number, 4990, 2000))
    assert floor.money(FIRM_X) == (MONEY, 9_980_000_00)


@pytest.mark.rule("SPVB 8.1")
def test_trades_in_fractions_of_a_kopeck_never_overdraw(floor):
    floor.send(ADMIN, SaveInstrument("FINE", "FUTS", "Мелочь", 6, 5, in_force=True))
    floor.send(ADMIN, MoveFunds(f"{FIRM_Y}-G1", "FINE", 10, "2"))
    floor.send(ADMIN, MoveFunds(f"{FIRM_X}-M1", "RUB", 3 - MONEY, "2"))
    floor.send(MAKLER, SetPhase(PhaseAction.OPEN, "Открытие"))
    # Half a kopeck a lot: each trade of one lot rounds up to a whole one.
    assert floor.refused_order(X, BUY, 4, 5000, "FINE").reason == "no_collateral"
    floor.order(X, BUY, 3, 5000, "FINE")
    for _ in range(3):
        floor.order(Y, SELL, 1, 5000, "FINE")
    assert floor.money(FIRM_X) == (0, 0)


@pytest.mark.rule("SPIMEX 9.9")
def test_with_two_accounts_the_order_must_name_one(floor):
    floor.send(ADMIN, AddAccount(FIRM_X, AccountKind.MONEY))
    assert floor.refused_order(X, BUY, 1, 5000).reason == "account_required"
    assert floor.refused_order(X, BUY, 1, 5000, account=f"{FIRM_X}-M2").reason == "no_collateral"
    assert floor.order(X, BUY, 1, 5000, account=f"{FIRM_X}-M1").proceeds_account == f"{FIRM_X}-G1"


@pytest.mark.rule("SPIMEX App. 2")
def test_cyrillic_lookalikes_are_taken_for_latin(floor):
    order = floor.order(X, BUY, 1, 5000, "СОАL", client="77с000010001", account="77С000010001-М1")
    assert (order.ticker, order.client, order.account) == ("COAL", X_CLIENT_1, "77C000010001-M1")


@pytest.mark.rule("SPIMEX 4.4")
def test_a_trader_for_named_clients_acts_for_no_one_else(floor):
    assert floor.order(X_LIMITED, BUY, 1, 5000, client=X_CLIENT_1).state is OrderState.ACTIVE
    for client in ("", X_CLIENT_2):
        assert floor.refused_order(X_LIMITED, BUY, 1, 5000, client=client).reason == "named_clients_only"
    assert (
        floor.refusal(X_LIMITED, CancelOrder(floor.order(X, BUY, 1, 5000).number)).reason == "unknown_order"
    )


@pytest.mark.rule("SPIMEX 3.3")
def test_a_one_time_visitor_trades_for_itself_only(floor):
    floor.send(ADMIN, SaveParticipant("ООО «Икс»", ParticipantKind.ONE_TIME_VISITOR, code=FIRM_X))
    assert floor.refused_order(X, BUY, 1, 5000, client=X_CLIENT_1).reason == "own_account_only"
    assert floor.order(X, BUY, 1, 5000).state is OrderState.ACTIVE


@pytest.mark.rule("SPIMEX 4.6", "SPIMEX 4.10")
def test_access_ends_with_the_power_of_attorney(floor):
    floor.send(ADMIN, SaveUser("Иксов", Role.TRADER, code=X, power_until=TODAY))
    floor.send(ADMIN, SaveUser("Игреков", Role.TRADER, code=Y, revoked=True))
    assert floor.order(X, BUY, 1, 5000).state is OrderState.ACTIVE
    assert floor.refused_order(Y, BUY, 1, 5000).reason == "power_ended"
    floor.advance(NOW + DAY)
    assert floor.state.venue.day == TODAY + timedelta(days=1)
    assert floor.refused_order(X, BUY, 1, 5000).reason == "power_ended"


@pytest.mark.rule("SPIMEX 18.3")
def test_the_fee_is_on_the_value_without_the_vat_of_the_day():
    fee = read_profiles()["spimex"].fee
    assert fee(35_070_00, date(2011, 6, 1)) == 17_83
    # At 22%: VAT 6,324.10; 0.06% of 28,745.90 is 17.2475.
    assert fee(35_070_00, TODAY) == 17_25
