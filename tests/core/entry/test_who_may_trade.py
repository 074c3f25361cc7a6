"""Admission, suspensions and bars, as they meet new orders, resting ones, bids and drafts."""

from datetime import time

import pytest
from msgspec.structs import replace

from engine.protocol.commands import AmendOrder, PlaceOrder, SaveDraft
from engine.protocol.control import RestoreParticipant, SuspendParticipant
from engine.protocol.desk import Draft, Notice
from engine.protocol.directory import Restrictions
from engine.protocol.modes import Mode, Operation, Suspension
from engine.protocol.periods import Period
from engine.protocol.refusals import Refused
from engine.protocol.setup import RestrictAccount, SaveClient, SaveParticipant, SaveSection, SetAdmission
from engine.protocol.terms import ParticipantKind, Phase, Session
from engine.protocol.trading import Order
from tests.support.bourse import FIRM_I, FIRM_V, ISSUER, Bourse, V, future_command, goods, money
from tests.support.floor import (
    ADMIN,
    BUY,
    FIRM_X,
    FIRM_Y,
    FIRM_Z,
    MAKLER,
    MONEY,
    OPERATOR,
    SELL,
    X_CLIENT_1,
    X_CLIENT_2,
    Y_CLIENT,
    X,
    Y,
    Z,
    paper,
)
from tests.support.stocks import Stocks

ORDERS = {
    "buy": PlaceOrder("COAL", BUY, 4900, 1),
    "sell": PlaceOrder("COAL", SELL, 5100, 1),
    "client": PlaceOrder("COAL", BUY, 4900, 1, client=X_CLIENT_2),
    "addressed": PlaceOrder("COAL", SELL, 5000, 1, counterparty=FIRM_Y),
    "future": PlaceOrder("IDX", BUY, 1000, 1),
}


def state_of(floor, order):
    return next(each.state for each in floor.latest(Order) if each.number == order.number)


def refused(floor):
    """Those of ORDERS that X cannot place now."""
    return {name for name, order in ORDERS.items() if floor.exchange.handle(X, order, floor.time).refusal}


def suspend(floor, scope, firm=FIRM_X):
    floor.send(MAKLER, SuspendParticipant(firm, "Решение", scope.section, scope.mode, scope.operation))


@pytest.mark.rule("SPIMEX 8.3", "SPB 20.4")
@pytest.mark.parametrize(
    ("scope", "reached"),
    [
        (Suspension(), "buy sell client addressed future"),
        (Suspension("ENERGY"), "buy sell client addressed"),
        (Suspension(mode=Mode.ADDRESSED), "addressed"),
        (Suspension(mode=Mode.CONTINUOUS), "buy sell client future"),
        (Suspension(mode=Mode.CALL), ""),
        (Suspension(operation=Operation.BUYING), "buy client future"),
        (Suspension(operation=Operation.SELLING), "sell addressed"),
        (Suspension(operation=Operation.FOR_CLIENTS), "client"),
        (Suspension(operation=Operation.OWN_ACCOUNT), "buy sell addressed future"),
        (Suspension(operation=Operation.FUTURES), "future"),
        (Suspension("ENERGY", Mode.CONTINUOUS, Operation.SELLING), "sell"),
    ],
    ids=str,
)
def test_a_suspension_reaches_the_same_orders_whether_resting_drafted_or_new(scope, reached):
    b, reached = Bourse(future_command()), set(reached.split())
    resting = {name: b.send(X, order)[0] for name, order in ORDERS.items()}
    drafts = {
        name: b.send(OPERATOR, SaveDraft(replace(order, participant=FIRM_X, instruction=paper(name))))[
            0
        ].number
        for name, order in ORDERS.items()
    }
    suspend(b, scope)
    withdrawn = {draft.number for draft in b.latest(Draft) if draft.state == "withdrawn"}
    assert {name for name, order in resting.items() if state_of(b, order) == "annulled"} == reached
    assert {name for name, number in drafts.items() if number in withdrawn} == reached
    assert Suspension.read(str(scope)) == scope
    b.restart(from_snapshot=True)
    assert refused(b) == reached
    b.send(MAKLER, RestoreParticipant(FIRM_X, "Устранено", scope))
    assert refused(b) == set()


@pytest.mark.rule("SPIMEX 8.3")
def test_each_suspension_is_lifted_by_itself_or_all_at_once():
    b, addressed = Bourse(future_command()), Suspension(mode=Mode.ADDRESSED)
    for scope in (Suspension(), Suspension("DERIV"), addressed):
        suspend(b, scope)
    firm = b.state.participants[FIRM_X]
    assert (firm.suspended, firm.suspended_sections) == (True, ("DERIV",))
    assert b.refusal(MAKLER, SuspendParticipant(FIRM_X, "Снова", "deriv")).reason == "nothing_to_change"
    assert (
        b.refusal(MAKLER, RestoreParticipant(FIRM_X, "-", Suspension("ENERGY"))).reason == "nothing_to_change"
    )
    assert b.refusal(MAKLER, RestoreParticipant(FIRM_X, "-", Suspension("NONE"))).reason == "unknown_section"

    b.send(MAKLER, RestoreParticipant(FIRM_X, "Долг уплачен", Suspension()))
    assert (refused(b), b.notice.kind) == ({"future", "addressed"}, "suspension_lifted")
    b.send(MAKLER, RestoreParticipant(FIRM_X, "Всё устранено"))
    assert (refused(b), b.notice.kind) == (set(), "restored")


@pytest.mark.rule("SPIMEX 4.1")
def test_a_participant_trades_only_in_the_sections_that_admit_it():
    b = Bourse(future_command())
    coal, future = b.send(X, ORDERS["buy"])[0], b.send(X, ORDERS["future"])[0]
    assert b.refusal(ADMIN, SetAdmission(FIRM_X, ("NONE",))).reason == "unknown_section"
    assert b.refusal(ADMIN, SetAdmission(FIRM_X, None)).reason == "nothing_to_change"
    b.send(ADMIN, SetAdmission(FIRM_X, ("energy",)))
    assert (state_of(b, coal), state_of(b, future), b.money(FIRM_X)[1] > 0) == ("active", "annulled", True)
    assert b.refusal(X, ORDERS["future"]).reason == "not_admitted"

    # Neither an edit of its name, a lifted suspension nor a new section widens it.
    b.send(ADMIN, SaveParticipant("Икс", code=FIRM_X))
    suspend(b, Suspension("DERIV"))
    b.send(MAKLER, RestoreParticipant(FIRM_X, "Решение"))
    b.send(ADMIN, SaveSection("NEW", "Новая"))
    b.restart()
    assert refused(b) == {"future"}
    assert [b.state.participants[firm].is_admitted_to("NEW") for firm in (FIRM_X, FIRM_Y)] == [False, True]

    b.send(ADMIN, SetAdmission(FIRM_X, ("DERIV",)))
    assert [(n.kind, n.subject) for n in b.latest(Notice)[-2:]] == [
        ("admission_ended", "ENERGY"),
        ("admitted", "DERIV"),
    ]
    assert refused(b) == ORDERS.keys() - {"future"}


@pytest.mark.rule("SPB 20.4", "SPIMEX 4.1", "MOEX 1.9.21")
@pytest.mark.parametrize(
    ("bar", "reason"),
    [
        (
            lambda firm, account: (MAKLER, SuspendParticipant(firm, "-", mode=Mode.TENDER)),
            "participant_suspended",
        ),
        (lambda firm, account: (ADMIN, SetAdmission(firm, ("ENERGY",))), "not_admitted"),
        (lambda firm, account: (ADMIN, RestrictAccount(account, Restrictions(("SEC",)))), "account_barred"),
    ],
    ids=["suspended", "not-admitted", "barred"],
)
def test_a_bar_takes_a_bid_and_stops_the_initiator(bar, reason):
    b = Bourse()
    b.announce("placement", "BOND", 10)
    bid, _ = b.bid(X, 5, 100_0000), b.bid(Y, 5, 100_0000)
    b.send(*bar(FIRM_X, money(X)))
    assert (state_of(b, bid), b.refusal(X, b.bidding(5, 100_0000)).reason) == ("annulled", reason)
    b.send(*bar(FIRM_I, goods(ISSUER)))
    with pytest.raises(Refused) as error:
        b.allocate(100_0000, 5)
    assert (error.value.refusal.reason, b.trades) == (reason, [])


@pytest.mark.rule("MOEX 1.9.21")
def test_an_order_does_not_outlive_a_bar_on_its_account(floor):
    barred, other = floor.order(X, BUY, 1, 4900), floor.order(X, BUY, 1, 5000, "FUT")
    floor.send(ADMIN, RestrictAccount(f"{FIRM_X}-M1", Restrictions(boards=("COALS",))))
    assert (state_of(floor, barred), state_of(floor, other)) == ("annulled", "active")
    assert (floor.latest(Order)[0].refusal.reason, floor.latest(Notice)[-1].kind) == (
        "account_barred",
        "order_annulled",
    )
    assert floor.refusal(X, AmendOrder(barred.number, 4910, 1)).reason == "unknown_order"


@pytest.mark.rule("MOEX 1.9.21")
@pytest.mark.parametrize("counterparty", ["", FIRM_Y], ids=["book", "addressed"])
def test_an_order_does_not_cross_into_a_session_that_its_account_is_barred_from(counterparty):
    s = Stocks("moex", orders_last="day")
    s.follow([Period(time(10), time(18)), Period(time(19), time(23), Phase.OPEN, Session.ADDITIONAL)])
    s.send(ADMIN, RestrictAccount(f"{FIRM_X}-M1", Restrictions(sessions=(Session.ADDITIONAL,))))
    barred, free = s.order(X, BUY, 5, 99, counterparty=counterparty), s.order(Z, BUY, 1, 98)
    s.go("18:30")
    assert state_of(s, barred) == "active"
    s.go("19:30")
    assert (state_of(s, barred), state_of(s, free), s.money(FIRM_X)) == ("annulled", "active", (MONEY, 0))


@pytest.mark.rule("MOEX 1.9.21", "SPB 20.4")
@pytest.mark.parametrize(
    "bar",
    [
        (ADMIN, RestrictAccount(f"{FIRM_X}-M1", Restrictions(auctions=True))),
        (MAKLER, SuspendParticipant(FIRM_X, "Решение", mode=Mode.CALL)),
    ],
    ids=["account", "participant"],
)
def test_an_order_does_not_cross_into_a_call_that_it_is_barred_from(bar):
    s = Stocks("moex")
    s.send(*bar)
    order = s.order(X, BUY, 5, 100)
    assert s.refused_order(X, BUY, 5, 100, for_close=True).reason in (
        "account_barred",
        "participant_suspended",
    )
    s.act("call_closing")
    s.order(Y, SELL, 5, 100)
    s.act("uncross")
    assert (state_of(s, order), s.trades) == ("annulled", [])


@pytest.mark.rule("SPVB 3.1(10)")
def test_nor_into_a_call_that_the_specification_does_not_allow():
    s = Stocks("moex", {"modes": (Mode.CONTINUOUS,)})
    order = s.order(X, BUY, 5, 100)
    s.act("call_closing")
    assert state_of(s, order) == "annulled"


@pytest.mark.rule("SPB 20.4")
def test_what_a_call_leaves_does_not_go_on_into_suspended_continuous_trading():
    s = Stocks("moex")
    suspend(s, Suspension(mode=Mode.CONTINUOUS))
    s.act("close")
    s.act("call_opening")
    order = s.order(X, BUY, 5, 100)
    s.order(Y, SELL, 2, 100)
    s.act("uncross")
    assert (state_of(s, order), s.trades) == ("annulled", [(100, 2)])


@pytest.mark.rule("SPIMEX 3.3")
def test_a_one_time_visitor_deals_only_in_goods_and_loses_its_other_orders():
    b = Bourse(future_command())
    coal, future = b.order(V, BUY, 1, 4900, "COAL"), b.order(V, BUY, 1, 1000, "IDX")
    b.send(ADMIN, SaveParticipant("Вэ", ParticipantKind.ONE_TIME_VISITOR, code=FIRM_V))
    assert (state_of(b, coal), state_of(b, future)) == ("active", "annulled")
    for ticker, price in (("IDX", 1000), ("BOND", 100_0000), ("DEP", 16_00)):
        assert b.refused_order(V, BUY, 1, price, ticker).reason == "goods_only"


@pytest.mark.rule("SPIMEX 7.8")
@pytest.mark.parametrize("addressed", [False, True])
def test_a_participant_does_not_meet_its_client_who_comes_through_another_broker(floor, addressed):
    to = (FIRM_Y, FIRM_X) if addressed else ("", "")
    floor.order(X, SELL, 1, 5000, counterparty=to[0])
    assert (
        floor.refused_order(Y, BUY, 1, 5000, client=Y_CLIENT, counterparty=to[1]).reason == "own_client_trade"
    )
    # Once X's client turns out to be someone else, they may.
    floor.send(ADMIN, SaveClient(FIRM_X, "Котельная", code=X_CLIENT_1))
    floor.order(Y, BUY, 1, 5000, client=Y_CLIENT, counterparty=to[1])
    assert floor.trades == [(5000, 1)]


@pytest.mark.rule("SPIMEX 7.8")
def test_nor_its_client_who_is_a_participant_itself(floor):
    floor.send(ADMIN, SaveParticipant("Зет", person="7700000001", code=FIRM_Z))
    floor.order(Z, SELL, 1, 5000)
    assert floor.refused_order(X, BUY, 1, 5000).reason == "own_client_trade"
    floor.order(X, BUY, 1, 5000, client=X_CLIENT_2)
    assert floor.trades == [(5000, 1)]


@pytest.mark.rule("SPIMEX 7.8")
def test_nor_in_a_call():
    s = Stocks("moex", self_trade="refuse_with_own_client")
    s.act("call_closing")
    s.order(X, SELL, 1, 100)
    assert s.refused_order(Y, BUY, 1, 100, client=Y_CLIENT).reason == "own_client_trade"
    assert s.order(Y, BUY, 1, 99, client=Y_CLIENT).state == "active"
