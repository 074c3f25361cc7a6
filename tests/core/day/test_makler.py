import pytest
from msgspec.structs import replace

from engine.protocol import control
from engine.protocol.clock import DAY
from engine.protocol.commands import CancelAll, CancelOrder
from engine.protocol.control import NamedOrder, SetPhase, Telephonogram
from engine.protocol.desk import Action, Mismatch, Notice, NoticeKind, Verdict
from engine.protocol.setup import MoveFunds
from engine.protocol.terms import CancelProcedure, OrderState, Phase, PhaseAction
from engine.protocol.trading import Order, Trade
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
    X_LIMITED,
    X,
    Y,
    Z,
)

WHY = "Решение биржи"
ACCOUNT = f"{FIRM_X}-M1"


def phases(floor):
    return [market.phase for market in floor.state.markets.values()]


def telephonogram(procedure, *orders, **options):
    return replace(Telephonogram(procedure, X, "петр иксов", "+7 000", NOW, "Нет связи", orders), **options)


@pytest.mark.rule("SPIMEX 13.6", "SPB 14.9")
def test_a_halt_keeps_orders_and_lets_them_be_cancelled(floor):
    kept, cancelled = floor.order(X, BUY, 1, 5000), floor.order(X, BUY, 1, 4990)
    floor.send(MAKLER, SetPhase(PhaseAction.HALT, WHY, section="ENERGY"))
    assert phases(floor) == [Phase.HALTED, Phase.HALTED, Phase.OPEN]
    assert floor.refused_order(Y, SELL, 1, 5000).reason == "halted"
    floor.send(X, CancelOrder(cancelled.number))
    assert floor.refusal(MAKLER, SetPhase(PhaseAction.OPEN, WHY)).reason == "nothing_to_change"
    floor.send(MAKLER, SetPhase(PhaseAction.RESUME, WHY, ticker="COAL"))
    assert (phases(floor), list(floor.state.orders)) == (
        [Phase.OPEN, Phase.HALTED, Phase.OPEN],
        [kept.number],
    )


@pytest.mark.rule("SPIMEX 9.19")
def test_orders_end_with_the_session(floor):
    floor.order(X, BUY, 1, 5000)
    floor.order(X, BUY, 1, 5000, counterparty=FIRM_Y)
    floor.send(MAKLER, SetPhase(PhaseAction.CLOSE, WHY))
    assert [order.state for order in floor.latest(Order)] == [OrderState.EXPIRED] * 2
    assert (floor.money(FIRM_X), floor.refused_order(X, BUY, 1, 5000).reason) == ((MONEY, 0), "not_trading")


@pytest.mark.rule("SPB 8.6.3", "SPVB-R 5.3")
def test_a_new_day_closes_what_was_left_open_and_moves_the_band(floor):
    floor.order(X, BUY, 2, 5200)
    floor.order(Y, SELL, 1, 5200)
    floor.advance(NOW + DAY)
    market = floor.state.markets["COAL"]
    assert (market.phase, market.low, market.high) == (Phase.CLOSED, 4680, 5720)
    assert (floor.state.orders, floor.state.trades, floor.state.totals("COAL").lots) == ({}, {}, 0)


def test_time_never_runs_backwards(floor):
    floor.advance(NOW - DAY)
    assert floor.order(X, BUY, 1, 5000).time == NOW


@pytest.mark.rule("SPVB-R 5.6")
def test_a_new_band_is_announced_and_no_trade_can_fall_outside_it(floor):
    floor.order(X, BUY, 1, 5200)
    floor.order(X, BUY, 1, 4500)
    floor.send(MAKLER, control.ResetBand("COAL", 5000, 200, WHY))
    assert floor.book(BUY) == [(4500, 1)]
    assert floor.latest(Notice)[-1].figures == {"low": "4900", "high": "5100"}


@pytest.mark.rule("SPIMEX 8.3", "SPB 20.4")
def test_a_participant_is_suspended_in_part_or_wholly_and_restored(floor):
    floor.order(X, BUY, 1, 5000)
    future = floor.order(X, BUY, 1, 5000, "FUT")
    floor.send(MAKLER, control.SuspendParticipant(FIRM_X, WHY, section="ENERGY"))
    assert list(floor.state.orders) == [future.number]
    assert floor.refused_order(X, BUY, 1, 5000).reason == "participant_suspended"
    floor.send(MAKLER, control.SuspendParticipant(FIRM_X, WHY))
    assert floor.refused_order(X, BUY, 1, 5000, "FUT").clause == "SPB 20.4"
    floor.send(MAKLER, control.RestoreParticipant(FIRM_X, WHY))
    assert floor.order(X, BUY, 1, 5000).state is OrderState.ACTIVE


@pytest.mark.rule("SPVB 4.4")
def test_an_annulled_trade_is_reversed_kept_and_told_to_both_sides(floor):
    for price in (5000, 5100):
        floor.order(X, BUY, 4, price)
        floor.order(Y, SELL, 4, price)
    floor.send(MAKLER, control.AnnulTrade(2, WHY))
    assert (floor.money(FIRM_X), floor.goods(FIRM_Y)) == ((MONEY - 20_000_00, 0), (GOODS - 4, 0))
    assert [trade.annulled for trade in floor.latest(Trade)] == [False, True]
    assert [n.participant for n in floor.latest(Notice) if n.kind is NoticeKind.TRADE_ANNULLED] == [
        FIRM_X,
        FIRM_Y,
    ]
    totals = floor.state.totals("COAL")
    assert (totals.last, totals.high, totals.lots) == (5000, 5000, 4)
    assert floor.refusal(MAKLER, control.AnnulTrade(2, WHY)).reason == "unknown_trade"


@pytest.mark.rule("SPVB 4.4", "SPVB 8.1")
def test_orders_that_an_annulment_leaves_uncovered_go_newest_first(floor):
    floor.send(ADMIN, MoveFunds(f"{FIRM_X}-G1", "COAL", 3 - GOODS, "2"))
    floor.order(Y, SELL, 4, 5000)
    floor.order(X, BUY, 4, 5000)
    older, _newer = floor.order(X, SELL, 3, 5100), floor.order(X, SELL, 4, 5100)
    floor.send(MAKLER, control.AnnulTrade(1, WHY))
    assert (list(floor.state.orders), floor.goods(FIRM_X)) == ([older.number], (3, 3))


@pytest.mark.rule("SPIMEX 13.4", "SPVB 4.4")
def test_an_annulled_session_leaves_every_balance_as_it_began(floor):
    before = dict(floor.state.balances)
    floor.order(X, BUY, 10, 5000)
    floor.order(Y, SELL, 4, 5000)
    floor.order(Z, SELL, 9, 4990)
    floor.send(MAKLER, control.AnnulSession(WHY, section="ENERGY"))
    assert (floor.state.balances, floor.state.orders) == (before, {})
    assert phases(floor) == [Phase.CLOSED, Phase.CLOSED, Phase.OPEN]


@pytest.mark.rule("SPB 9.12")
def test_an_annulled_order_stays_in_the_register(floor):
    floor.send(MAKLER, control.AnnulOrder(floor.order(X, BUY, 1, 5000).number, WHY))
    assert [(order.state, order.ended_by) for order in floor.latest(Order)] == [(OrderState.ANNULLED, MAKLER)]
    assert (floor.latest(Action)[-1].reason, floor.latest(Action)[-1].participant) == (WHY, FIRM_X)


@pytest.mark.parametrize(
    "command",
    [
        SetPhase(PhaseAction.HALT, " "),
        control.ResetBand("COAL", 5000, 100, ""),
        control.SuspendParticipant(FIRM_X, ""),
        control.RestoreParticipant(FIRM_X, ""),
        control.CutOffUser(X, ""),
        control.AnnulOrder(1, ""),
        control.AnnulTrade(1, ""),
        control.AnnulSession(""),
        CancelAll(participant=FIRM_X),
        telephonogram(CancelProcedure.WHOLE, reason=""),
    ],
)
def test_every_action_takes_a_reason(floor, command):
    assert floor.refusal(MAKLER, command).figures == {"field": "reason"}


@pytest.mark.rule("SPIMEX 13.7", "SPIMEX 13.9")
def test_by_telephonogram_only_the_orders_that_match_are_cancelled(floor):
    right, wrong, others = (
        floor.order(X, BUY, 5, 5000),
        floor.order(X, BUY, 5, 4990),
        floor.order(Y, BUY, 5, 4980),
    )
    named = (
        NamedOrder(right.number, "5000.00", 5, ACCOUNT),
        NamedOrder(wrong.number, "4980", 6, ACCOUNT),
        NamedOrder(others.number, "4980", 5, f"{FIRM_Y}-M1"),
    )
    assert floor.send(MAKLER, telephonogram(CancelProcedure.PER_ORDER, *named)) == [
        Verdict(1, True),
        Verdict(2, False, (Mismatch("price", "4980", "4990"), Mismatch("lots", "6", "5"))),
        Verdict(3, False, (Mismatch("number", "3", ""),)),
    ]
    assert list(floor.state.orders) == [2, 3]
    assert floor.latest(Action)[-1].refusal.figures == {"numbers": "2, 3"}


@pytest.mark.rule("SPIMEX 13.8")
def test_a_telephonogram_comes_from_a_trader_under_their_own_name(floor):
    named = NamedOrder(floor.order(X, BUY, 5, 5000).number, "5000", 5, ACCOUNT)
    ask = telephonogram(CancelProcedure.PER_ORDER, named)
    assert floor.refusal(MAKLER, replace(ask, name="Игреков Пётр")).reason == "wrong_name"
    assert floor.refusal(MAKLER, replace(ask, user="U77C00001O01", name="Глядев")).reason == "not_a_trader"
    assert floor.refusal(MAKLER, replace(ask, orders=(), cancel_all=True)).figures == {"field": "orders"}


@pytest.mark.rule("MOEX 1.5.7")
def test_any_mismatch_rejects_an_officers_whole_request(floor):
    floor.order(X, BUY, 5, 5000)
    floor.order(X, BUY, 5, 4990)
    ask = telephonogram(
        CancelProcedure.WHOLE, NamedOrder(1, "5000", 5, ACCOUNT), NamedOrder(2, "4990", 5, "OTHER")
    )
    assert floor.refusal(MAKLER, ask).reason == "wrong_code_word"
    assert floor.refusal(MAKLER, replace(ask, user=Y, name="Игреков Пётр"), True).reason == "not_an_officer"
    assert [verdict.cancelled for verdict in floor.send(MAKLER, ask, True)] == [False, False]
    assert len(floor.send(MAKLER, telephonogram(CancelProcedure.WHOLE, cancel_all=True), True)) == 2


@pytest.mark.rule("MOEX 1.5.7")
def test_an_officer_has_one_of_the_firms_own_trading_ids_cut_off(floor):
    assert (
        floor.refusal(MAKLER, telephonogram(CancelProcedure.WHOLE, cut_off=Y), True).reason == "not_a_trader"
    )
    floor.send(MAKLER, telephonogram(CancelProcedure.WHOLE, cut_off=X_LIMITED), True)
    assert floor.refusal(X_LIMITED, CancelAll()).reason == "user_cut_off"
    floor.send(MAKLER, control.CutOffUser(X_LIMITED, WHY, cut_off=False))
    assert floor.send(X_LIMITED, CancelAll()) == []
