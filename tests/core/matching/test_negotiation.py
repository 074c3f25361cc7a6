import pytest

from engine.protocol.commands import DeclineOffer
from engine.protocol.setup import SaveUser
from engine.protocol.terms import Condition, OrderState, Role
from engine.protocol.trading import Order
from engine.server.profiles import read_profiles
from tests.support.floor import ADMIN, BUY, FIRM_X, FIRM_Y, FIRM_Z, GOODS, SELL, Floor, X, Y, Z


@pytest.mark.rule("SPIMEX 9.18", "SPB 11.2")
@pytest.mark.parametrize("ticker", ["COAL", "FUT"])
def test_two_orders_that_name_each_other_trade_outside_the_queue(floor, ticker):
    floor.order(Z, BUY, 5, 5100, ticker)
    floor.order(X, SELL, 5, 5000, ticker, counterparty=FIRM_Y)
    assert (floor.trades, floor.book(SELL, ticker), floor.goods(FIRM_X, ticker)) == ([], [], (GOODS, 5))
    floor.order(Y, BUY, 5, 5000, ticker, counterparty=FIRM_X)
    assert floor.trades == [(5000, 5)]
    assert floor.state.totals(ticker).trades == 0


@pytest.mark.rule("SPIMEX 9.18", "MOEX 1.13.3")
@pytest.mark.parametrize(
    ("user", "lots", "price", "options"),
    [
        (Y, 4, 5000, {}),
        (Y, 6, 5000, {}),
        (Y, 5, 5010, {}),
        (Z, 5, 5000, {}),
        (Y, 5, 5000, {"counterparty": FIRM_Z}),
        (Y, 5, 5000, {"counterparty": ""}),
        (Y, 5, 5000, {"ticker": "WAGON"}),
    ],
)
def test_any_difference_keeps_them_apart(floor, user, lots, price, options):
    floor.order(X, SELL, 5, 5000, counterparty=FIRM_Y, reference="Deal 7")
    floor.order(user, BUY, lots, price, **{"counterparty": FIRM_X, "reference": "Deal 7", **options})
    assert floor.trades == []


@pytest.mark.rule("SPIMEX 9.18", "SPB 11.2", "MOEX 1.13.3")
@pytest.mark.parametrize(("reference", "same"), [("Deal 7", True), ("deal 7", False), ("", False)])
def test_only_moex_asks_for_the_same_reference(reference, same):
    moex = read_profiles()["moex"].addressed_reference
    for floor, ticker, trades in (
        (Floor(), "COAL", True),
        (Floor(), "FUT", True),
        (Floor(addressed_reference=moex), "COAL", same),
    ):
        floor.order(X, SELL, 5, 5000, ticker, counterparty=FIRM_Y, reference="Deal 7")
        floor.order(Y, BUY, 5, 5000, ticker, counterparty=FIRM_X, reference=reference)
        assert floor.trades == [(5000, 5)] * trades


@pytest.mark.rule("MOEX 1.13.3")
def test_the_receiver_may_decline_or_counter(floor):
    first = floor.order(X, SELL, 5, 5000, counterparty=FIRM_Y)
    assert floor.refusal(Z, DeclineOffer(first.number)).reason == "unknown_order"
    counter = floor.order(Y, BUY, 5, 4990, counterparty=FIRM_X, answers=first.number)
    floor.send(X, DeclineOffer(counter.number))
    assert [order.state for order in floor.latest(Order)] == [OrderState.DECLINED] * 2
    assert floor.goods(FIRM_X) == (GOODS, 0)


@pytest.mark.rule("MOEX 1.13.3")
def test_accepting_takes_that_very_offer_or_nothing(floor):
    earlier, chosen = (floor.order(X, SELL, 5, 5000, counterparty=FIRM_Y) for _ in range(2))
    floor.order(Y, BUY, 5, 5000, counterparty=FIRM_X, answers=chosen.number)
    assert list(floor.state.orders) == [earlier.number]
    assert (
        floor.refused_order(Y, BUY, 5, 5000, counterparty=FIRM_X, answers=chosen.number).reason
        == "unknown_order"
    )


@pytest.mark.rule("MOEX 1.13.3")
def test_a_board_may_allow_unequal_quantities_and_cap_the_size():
    floor = Floor(addressed_lots="any", addressed_max_lots=10)
    assert floor.refused_order(X, SELL, 11, 5000, counterparty=FIRM_Y).reason == "addressed_too_large"
    floor.order(X, SELL, 10, 5000, counterparty=FIRM_Y)
    floor.order(Y, BUY, 4, 5000, counterparty=FIRM_X)
    assert floor.order(Y, BUY, 7, 5000, counterparty=FIRM_X).remaining == 1
    assert floor.trades == [(5000, 4), (5000, 6)]


@pytest.mark.rule("MOEX 1.9.22")
def test_an_alias_addresses_one_user(floor):
    sponsored = floor.send(ADMIN, SaveUser("Спонсируемый", Role.TRADER, FIRM_Y, alias="desk7"))[0].code
    assert floor.refused_order(X, SELL, 5, 5000, counterparty=FIRM_Y, alias="DESK8").reason == "unknown_alias"
    offer = floor.order(X, SELL, 5, 5000, counterparty=FIRM_Y, alias="DESK7")
    assert floor.refusal(Y, DeclineOffer(offer.number)).reason == "unknown_order"
    assert floor.order(Y, BUY, 5, 5000, counterparty=FIRM_X).state is OrderState.ACTIVE
    assert floor.order(sponsored, BUY, 5, 5000, counterparty=FIRM_X).state is OrderState.FILLED


@pytest.mark.rule("SPIMEX 7.7", "SPIMEX 9.18")
def test_addressed_orders_obey_the_other_rules(floor):
    assert (
        floor.refused_order(X, BUY, 1, 5000, counterparty=FIRM_Y, condition=Condition.FOK).reason
        == "addressed_must_queue"
    )
    floor.order(X, SELL, 1, 5000, counterparty=FIRM_X)
    assert floor.refused_order(X, BUY, 1, 5000, counterparty=FIRM_X).reason == "self_trade"
