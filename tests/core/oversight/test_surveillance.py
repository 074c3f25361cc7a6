"""The seven criteria, cases and market makers. WAGON has no band, and its price starts at 5,000."""

from datetime import date, timedelta

import pytest
from msgspec.structs import replace

from engine.protocol.billing import Fine
from engine.protocol.clock import MINUTE
from engine.protocol.commands import PlaceOrder, ReleaseDrafts, SaveDraft
from engine.protocol.control import SetPhase
from engine.protocol.directory import Thresholds
from engine.protocol.oversight import (
    ActOnCase,
    Alert,
    Case,
    CaseStep,
    Finding,
    OpenCase,
    Sanction,
    SetQuoting,
    SetThresholds,
)
from engine.protocol.refusals import Refused
from engine.protocol.setup import SaveParticipant
from engine.protocol.terms import PhaseAction
from engine.protocol.trading import Order
from engine.server.profiles import read_profiles
from tests.support.bourse import Bourse
from tests.support.floor import (
    ADMIN,
    BUY,
    FIRM_X,
    FIRM_Y,
    MAKLER,
    NOW,
    OPERATOR,
    SELL,
    X_CLIENT_1,
    X_CLIENT_2,
    Floor,
    X,
    Y,
    Z,
    paper,
)
from tests.support.stocks import Stocks, at

USUAL = read_profiles()["spimex"].surveillance


class Watched(Stocks):
    def __init__(self, **thresholds):
        Floor.__init__(self, surveillance=Thresholds(**thresholds) if thresholds else USUAL)

    def warning(self, user, side, price, **options):
        """The criteria met, after which the order is confirmed."""
        command = PlaceOrder("WAGON", side, price, 1, **options)
        try:
            self.send(user, command)
        except Refused as error:
            self.send(user, replace(command, confirmed=True))
            return error.refusal.figures["criteria"]
        return None

    def deal(self, buyer, seller, price, **options):
        self.warning(seller, SELL, price)
        return self.warning(buyer, BUY, price, **options)

    def morning(self, days):
        self.advance(at("11:00", days))
        self.send(MAKLER, SetPhase(PhaseAction.OPEN, "Открытие"))

    @property
    def alerts(self):
        return [(a.criterion, a.participants, a.price, a.reference, a.trades) for a in self.latest(Alert)]


@pytest.mark.rule("SPIMEX 12.3", "SPIMEX App. 12")
@pytest.mark.parametrize(
    ("price", "met"),
    [(5490, None), (5500, "current"), (4500, "current"), (5990, "current"), (6000, "current,previous")],
)
def test_an_order_far_from_the_market_is_warned_of_and_stands_once_confirmed(price, met):
    floor = Watched()
    assert floor.warning(X, BUY, price) == met
    assert [(order.state, order.flagged) for order in floor.latest(Order)] == (
        [("refused", False), ("active", True)] if met else [("active", False)]
    )
    assert [alert[0] for alert in floor.alerts] == (met.split(",") if met else [])


@pytest.mark.rule("SPIMEX App. 12")
def test_the_current_price_is_the_days_average_and_the_last_trade_counts_for_five_days():
    floor = Watched(current="10", last="10")
    floor.deal(X, Y, 5000)
    floor.deal(X, Y, 5400)
    assert [floor.warning(Z, SELL, price) for price in (5710, 5720, 5940)] == [
        None,
        "current",
        "current,last",
    ]
    for days, met in ((5, "last"), (6, None)):
        floor.morning(days)
        assert floor.warning(Z, BUY, 4860) == met


@pytest.mark.rule("SPIMEX App. 12")
def test_one_persons_trades_move_the_price_one_way():
    floor = Watched(run="15")
    floor.deal(Z, Y, 5000)
    assert [floor.deal(X, Y, price) for price in (5300, 5740, 5750)] == [None, None, "run"]
    assert floor.alerts == [("run", (FIRM_X,), 5750, 5000, (2, 3, 4))]
    floor.deal(Z, X, 5750)
    assert floor.deal(X, Y, 5800) is None


@pytest.mark.rule("SPIMEX App. 12")
def test_a_cross_trade():
    floor = Watched()
    floor.warning(X, SELL, 5000, client=X_CLIENT_1)
    assert floor.warning(X, BUY, 5000, client=X_CLIENT_2) == "cross"
    assert floor.alerts == [("cross", (FIRM_X,), 5000, None, (1,))]


@pytest.mark.rule("SPIMEX App. 12")
def test_the_third_swap_of_sides_even_across_a_restart():
    floor = Watched()
    assert [floor.deal(*pair, 5000) for pair in ((X, Y), (X, Y), (Y, X), (Z, X), (X, Y))] == [None] * 5
    Bourse.restart(floor, from_snapshot=True)
    assert floor.deal(Y, X, 5000) == "mutual"
    assert floor.alerts == [("mutual", (FIRM_Y, FIRM_X), 5000, None, (1, 3, 5, 6))]


@pytest.mark.rule("SPIMEX App. 12")
def test_a_firm_buys_cheaper_for_itself_than_for_its_client_and_only_the_makler_hears_if_it_was_passive():
    floor = Watched()
    floor.deal(X, Y, 5050, client=X_CLIENT_2)
    assert [floor.deal(X, Y, price) for price in (5060, 5050, 5040)] == [None, None, "ahead"]
    floor.warning(X, BUY, 5000)
    assert floor.warning(Z, SELL, 5000) is None
    assert floor.alerts == [
        ("ahead", (FIRM_X,), 5040, 5050, (1, 4)),
        ("ahead", (FIRM_X,), 5000, 5050, (1, 5)),
    ]


@pytest.mark.rule("SPIMEX 10.3")
def test_non_standard_orders_do_not_make_the_market_price():
    floor = Watched(current="10")
    floor.deal(X, Y, 7000)
    for price in (5100, 6500):
        floor.warning(X, BUY, price)
    floor.act("close", "WAGON")
    assert floor.price("market", "WAGON") == (5100, "best_bid")


def test_the_makler_changes_thresholds_and_a_draft_is_confirmed_as_it_is_released():
    floor = Watched()
    floor.send(MAKLER, SetThresholds("COALS", Thresholds(previous="1"), "Решение"))
    floor.send(OPERATOR, SaveDraft(PlaceOrder("COAL", BUY, 5050, 1, participant=FIRM_X, instruction=paper())))
    assert floor.send(OPERATOR, ReleaseDrafts((1,)))[0].refusal.figures == {"criteria": "previous"}
    assert floor.send(OPERATOR, ReleaseDrafts((1,), confirmed=True))[0].state == "released"


@pytest.mark.rule("SPIMEX 12.6", "SPIMEX 12.7")
@pytest.mark.parametrize(
    ("answer_after", "finish_by"),
    [(None, date(2026, 11, 3)), (7, date(2026, 10, 20)), (30, date(2026, 11, 3))],
)
def test_a_cases_deadlines_are_in_working_days(answer_after, finish_by):
    floor = Watched()
    # Back to Tuesday 1 September: no holiday until 4 November, which is the 46th working day.
    floor.state.emit(replace(floor.state.venue, day=date(2026, 9, 1)))
    floor.send(MAKLER, OpenCase(FIRM_X, (), "Проверка"))
    assert floor.refusal(MAKLER, ActOnCase(1, CaseStep.ANSWER, "Рано")).reason == "nothing_to_change"
    (case,) = floor.send(MAKLER, ActOnCase(1, CaseStep.REQUEST, "Объясните"))
    if answer_after:
        floor.state.emit(replace(floor.state.venue, day=date(2026, 9, 1) + timedelta(days=answer_after)))
        (case,) = floor.send(MAKLER, ActOnCase(1, CaseStep.ANSWER, "Получен"))
    assert (case.answer_by, case.finish_by) == (date(2026, 9, 22), finish_by)


@pytest.mark.rule("SPIMEX 12.4", "SPIMEX 19.2")
@pytest.mark.parametrize(
    ("sanction", "units"), [(Sanction.WARNING, 0), (Sanction.FINE, 20), (Sanction.SUSPENSION, 0)]
)
def test_sanctions(sanction, units):
    floor = Watched()
    floor.warning(X, BUY, 7000)
    assert floor.refusal(MAKLER, OpenCase(FIRM_X, (3,), "Нет такого")).reason == "bad_value"
    floor.send(MAKLER, OpenCase(FIRM_X, (1, 2), "Проверка"))
    closing = ActOnCase(1, CaseStep.CLOSE, "Решение", Finding.MANIPULATION, sanction, units)
    assert floor.refusal(MAKLER, replace(closing, finding=Finding.NOTHING)).reason == "does_not_fit"
    floor.send(MAKLER, closing)
    assert floor.refusal(MAKLER, closing).reason == "unknown_case"
    assert [fine.amount for fine in floor.latest(Fine)] == ([100_000_00] if units else [])
    assert floor.state.participants[FIRM_X].suspended == (sanction is Sanction.SUSPENSION)
    assert floor.latest(Case)[0].sanction is sanction


@pytest.mark.rule("SPB 6.3")
def test_a_market_makers_minutes():
    floor = Floor()
    terms = SetQuoting(FIRM_X, "FUT", spread=200, lots=10, share=5000)
    assert floor.refusal(MAKLER, terms).reason == "not_a_market_maker"
    floor.send(ADMIN, SaveParticipant("Икс", code=FIRM_X, market_maker=True))
    floor.send(MAKLER, terms)
    for minutes, side, lots, price, flag in (
        (0, BUY, 10, 5000, True),
        (1, SELL, 6, 5050, True),
        (2, SELL, 9, 5060, False),
        (3, SELL, 4, 5105, True),
        (4, SELL, 4, 5100, True),
    ):
        floor.advance(NOW + minutes * MINUTE)
        floor.order(X, side, lots, price, "FUT", market_maker=flag)
    results = []
    for minutes in (7, 8):
        floor.advance(NOW + minutes * MINUTE)
        duty = floor.state.quotings[FIRM_X, "FUT"]
        results.append((duty.minutes, duty.met, duty.is_kept))
    assert results == [(7, 3, False), (8, 4, True)]
