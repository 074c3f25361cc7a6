"""An operator's mistakes, and how the exchange puts them right."""

import random
from collections import Counter

import msgspec
import pytest

from engine.core.exchange import Exchange
from engine.core.state import State
from engine.protocol.clearing import SetCap
from engine.protocol.clock import DAY, MINUTE
from engine.protocol.commands import (
    AmendOrder,
    ApproveDraft,
    CancelAll,
    CancelOrder,
    CheckCaller,
    CorrectOrder,
    DecideCorrection,
    EndCall,
    Phone,
    PlaceOrder,
    ReleaseDrafts,
)
from engine.protocol.control import AnnulTrade, SetPhase
from engine.protocol.desk import Action, Notice
from engine.protocol.refusals import Refused
from engine.protocol.setup import SaveVenue
from engine.protocol.terms import Channel, Condition, DraftState, OrderState, PhaseAction
from engine.protocol.trading import Order, Trade
from engine.server import visibility
from tests.support.floor import (
    ADMIN,
    BUY,
    FIRM_X,
    FIRM_Y,
    GOODS,
    MAKLER,
    MONEY,
    NOW,
    OPERATOR,
    OPERATOR_2,
    SELL,
    X_CLIENT_1,
    X_CLIENT_2,
    X_LIMITED,
    Floor,
    X,
    Y,
    Z,
    paper,
)

WHY = "Опечатка"


def keyed(floor, side=BUY, lots=10, price=5000, document="310", **options):
    return floor.order(
        OPERATOR, side, lots, price, participant=FIRM_X, instruction=paper(document), **options
    )


def rekey(order, side=BUY, lots=10, price=5000, ticker="COAL", why=WHY, **options):
    return CorrectOrder(order.number, why, PlaceOrder(ticker, side, price, lots, **options))


def seen_by(floor, user, since=0):
    return visibility.view(floor.state, floor.state.users[user], floor.events[since:])


def told(floor, user):
    return [(n.kind.value, n.text) for n in seen_by(floor, user) if isinstance(n, Notice) and n.participant]


def restart(floor):
    """From a snapshot."""
    state = State()
    for record in list(floor.state.records()):
        state.apply(record)
    state.counters, state.time = floor.state.counters, floor.state.time
    floor.exchange, floor.state = Exchange(state), state


@pytest.mark.rule("SPIMEX 9.12")
def test_a_rekeyed_order_keeps_its_paper_and_goes_to_the_back_of_the_queue(floor):
    wrong, rival = keyed(floor, lots=100), floor.order(Y, BUY, 1, 5000)
    made, old, new = floor.send(OPERATOR_2, rekey(wrong, instruction=paper("999", received=NOW - MINUTE)))
    assert (old.state, old.corrected.order, old.corrected.reason) == (OrderState.ANNULLED, new.number, WHY)
    assert (new.origin.document, new.origin.received, new.origin.correction.order) == (
        "310",
        NOW,
        wrong.number,
    )
    assert (made.is_open, floor.book(BUY), told(floor, X)) == (False, [(5000, 11)], [("rekeyed", WHY)])
    line = floor.latest(Action)[-1]
    assert (line.command, line.document, line.reason, line.orders) == ("correct_order", "310", WHY, (1, 3))
    floor.order(Z, SELL, 1, 5000)
    assert floor.latest(Trade)[0].buyer.order == rival.number
    assert floor.refusal(OPERATOR, rekey(wrong, lots=9)).reason == "already_corrected"
    again = floor.refused_order(OPERATOR, BUY, 1, 5000, participant=FIRM_X, instruction=paper("№ 310"))
    assert (again.reason, again.figures["number"]) == ("document_repeated", str(new.number))


def test_the_wrong_side_does_not_meet_itself_and_the_wrong_instrument_frees_its_cover(floor):
    *_, sell = floor.send(OPERATOR, rekey(keyed(floor), SELL))
    assert (floor.trades, floor.money(FIRM_X), floor.goods(FIRM_X)) == ([], (MONEY, 0), (GOODS, 10))
    # 9.5 of the 10 million roubles are held by the mistake, and 8.6 are needed.
    *_, large = floor.send(OPERATOR, rekey(sell, BUY, 1900))
    floor.send(OPERATOR, rekey(large, BUY, 25, ticker="WAGON"))
    assert (floor.book(BUY), floor.book(BUY, "WAGON")) == ([], [(5000, 25)])


def test_a_mistake_for_one_client_makes_no_room_under_the_limit_of_another(floor):
    floor.send(X, SetCap(X_CLIENT_2, 10_000_00))
    wrong = keyed(floor, client=X_CLIENT_1)
    assert floor.refusal(OPERATOR, rekey(wrong, client=X_CLIENT_2)).reason == "client_limit"


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"price": 5005}, "off_tick"),
        ({"lots": 9999}, "no_collateral"),
        ({"lots": 0}, "bad_quantity"),
        ({"ticker": "PEAT"}, "unknown_instrument"),
        ({"participant": FIRM_Y}, "not_a_trader"),
        ({"why": " ", "lots": 1}, "required"),
        ({}, "same_terms"),
    ],
)
def test_a_refused_correction_leaves_the_order_in_its_place(floor, change, reason):
    wrong, _ = keyed(floor), floor.order(Y, BUY, 1, 5000)
    assert floor.refusal(OPERATOR, rekey(wrong, **change)).reason == reason
    assert (floor.state.orders[wrong.number], floor.state.corrections, told(floor, X)) == (wrong, {}, [])
    floor.order(Z, SELL, 1, 5000)
    assert floor.latest(Trade)[0].buyer.order == wrong.number


def test_only_what_an_operator_keyed_can_be_corrected_and_never_over_the_participants_word(floor):
    assert (
        floor.refusal(OPERATOR, CorrectOrder(floor.order(X, BUY, 1, 5000).number, WHY)).reason == "not_keyed"
    )
    order = keyed(floor)
    floor.send(X, CancelOrder(order.number))
    assert floor.refusal(OPERATOR, rekey(order, lots=1)).reason == "overtaken"
    assert floor.refusal(OPERATOR, CorrectOrder(order.number, WHY, cancellation=True)).reason == "not_keyed"
    killed = keyed(floor, document="2", condition=Condition.FOK)
    assert floor.refusal(OPERATOR, rekey(killed, condition=Condition.FOK)).reason == "same_terms"
    assert floor.send(OPERATOR, rekey(killed))[-1].state is OrderState.ACTIVE


def test_nothing_comes_back_that_a_later_cancel_all_would_have_taken(floor):
    buy, sell, taken_back = floor.order(X, BUY, 1, 4900), floor.order(X, SELL, 1, 5100), keyed(floor)
    floor.send(OPERATOR, CorrectOrder(taken_back.number, WHY))
    floor.send(OPERATOR, CancelAll(participant=FIRM_X, instruction=paper("2")))
    floor.send(X, CancelAll(side=BUY))
    assert floor.refusal(OPERATOR, CorrectOrder(buy.number, WHY, cancellation=True)).reason == "overtaken"
    assert floor.refusal(OPERATOR, rekey(taken_back)).reason == "overtaken"
    floor.send(OPERATOR, CorrectOrder(sell.number, WHY, cancellation=True))
    assert (floor.book(BUY), floor.book(SELL)) == ([], [(5100, 1)])


def test_neither_participant_learns_of_the_other_and_each_ones_papers_stay_right(floor):
    wrong = keyed(floor)
    start = len(floor.events)
    command = rekey(wrong, why="Это заявка Игрека, не Икса", participant=FIRM_Y, instruction=paper("", Y))
    made, *_ = floor.send(OPERATOR, command)
    for user, secrets in (
        (X, (FIRM_Y, Y, "Игрека", '"order":2', '"order":"2"')),
        (Y, (FIRM_X, X, "Икса", '"order":1')),
    ):
        text = msgspec.json.encode(seen_by(floor, user, start)).decode()
        assert [secret for secret in secrets if secret in text] == []
    assert (told(floor, X), told(floor, Y)) == ([("keyed_in_error", "")], [("keyed_late", "")])
    assert seen_by(floor, Z, start) == ()
    assert (made.replacement.participant, made.replacement.origin.document) == (FIRM_Y, "310")
    own = keyed(floor)
    again = rekey(own, participant=FIRM_Y, instruction=paper("", Y))
    assert floor.refusal(OPERATOR, again).reason == "document_repeated"


def test_a_trader_for_one_client_learns_nothing_of_the_other(floor):
    floor.send(OPERATOR, rekey(keyed(floor, client=X_CLIENT_1), why="Для Завода", client=X_CLIENT_2))
    assert told(floor, X_LIMITED) == [("keyed_in_error", "")]
    assert [kind for kind, _ in told(floor, X)] == ["keyed_in_error", "keyed_late"]


def test_a_phoned_order_is_corrected_after_the_call_and_a_restart(floor):
    (call,) = floor.send(OPERATOR, CheckCaller(X, "", "+7 000"), secret_matched=True)
    wrong = floor.order(OPERATOR, BUY, 1, 5000, participant=FIRM_X, instruction=Phone(call.number))
    floor.send(OPERATOR, EndCall(call.number))
    floor.send(OPERATOR, CorrectOrder(wrong.number, WHY))
    assert floor.book(BUY) == []
    floor.advance(NOW + 40 * MINUTE)
    restart(floor)
    other = rekey(wrong, participant=FIRM_Y, instruction=paper("1", Y))
    assert floor.refusal(OPERATOR, other).reason == "not_a_trader"
    new = floor.send(OPERATOR, rekey(wrong))[-1]
    assert (new.channel, new.origin.phone, new.origin.person) == (Channel.PHONE, "+7 000", X)


@pytest.mark.rule("SPIMEX 13.3")
def test_what_has_traded_counts_against_the_paper_until_the_makler_annuls_it(floor):
    floor.order(Z, SELL, 3, 5100)
    wrong = keyed(floor, price=5200)
    assert floor.refusal(OPERATOR, CorrectOrder(wrong.number, WHY, filled=0)).reason == "order_changed"
    made, _, new = floor.send(OPERATOR, rekey(wrong))
    assert (new.lots, [(t.price, t.lots) for t in made.trades], made.is_open) == (7, [(5100, 3)], True)
    assert floor.refusal(OPERATOR, rekey(new)).reason == "same_terms"
    new = floor.send(OPERATOR, rekey(new, price=4990))[-1]
    assert new.lots == 7
    (decided,) = floor.send(MAKLER, DecideCorrection(made.number, "Ошибка Биржи", annul=True))
    assert (decided.is_open, floor.money(FIRM_X)[0], floor.goods(FIRM_X)[0]) == (False, MONEY, GOODS)
    assert floor.send(OPERATOR, rekey(new, price=4990))[-1].lots == 10
    assert floor.refusal(MAKLER, DecideCorrection(made.number, "Ещё раз")).reason == "unknown_correction"


def test_a_filled_order_awaits_the_makler_through_the_close_a_night_and_a_restart(floor):
    floor.order(Z, SELL, 30, 5000)
    orders = [keyed(floor, document=name) for name in "123"]
    assert floor.send(OPERATOR, rekey(orders[0], price=4900))[0].replacement is None
    floor.send(MAKLER, SetPhase(PhaseAction.CLOSE, "Закрытие"))
    assert floor.refusal(OPERATOR, rekey(orders[1], SELL)).reason == "overtaken"
    for order in orders[1:]:
        floor.send(OPERATOR, CorrectOrder(order.number, WHY))
    floor.send(MAKLER, AnnulTrade(3, "Ошибка"))
    floor.advance(NOW + DAY)
    restart(floor)
    assert list(floor.state.corrections) == [1, 2]
    floor.send(MAKLER, DecideCorrection(1, "Участник согласен"))
    floor.send(MAKLER, DecideCorrection(2, "Ошибка", annul=True))
    assert floor.goods(FIRM_X)[0] == GOODS + 10
    assert ("trades_stand", "Участник согласен") in told(floor, X)


def test_four_eyes_hold_the_whole_correction_whichever_order_is_large(floor):
    floor.send(ADMIN, SaveVenue("Биржа", four_eyes_above=50_000_00))
    small = keyed(floor)
    (draft,) = floor.send(OPERATOR, rekey(small, lots=11))
    floor.send(OPERATOR_2, ReleaseDrafts((draft.number,)))
    assert (draft.state, floor.book(BUY), told(floor, X)) == (DraftState.NEEDS_APPROVAL, [(5000, 10)], [])
    assert floor.refusal(OPERATOR_2, CorrectOrder(small.number, WHY)).reason == "correction_in_tray"
    assert floor.refusal(OPERATOR, ApproveDraft(draft.number)).reason == "second_person_required"
    floor.order(Z, SELL, 4, 5000)
    (released,) = floor.send(MAKLER, ApproveDraft(draft.number))
    assert (floor.book(BUY), floor.state.orders[released.order].origin.approver) == ([(5000, 7)], MAKLER)

    floor.send(ADMIN, SaveVenue("Биржа", four_eyes_above=1_00))
    (draft,) = floor.send(OPERATOR, rekey(floor.state.orders[released.order], SELL))
    floor.send(X, CancelAll(side=SELL))
    assert floor.refusal(MAKLER, ApproveDraft(draft.number)).reason == "unknown_draft"
    (draft,) = floor.send(OPERATOR, CorrectOrder(released.order, WHY))
    assert floor.book(BUY) == [(5000, 7)]
    floor.send(OPERATOR_2, ApproveDraft(draft.number))
    assert floor.book(BUY) == []


def test_a_mistaken_amendment_is_rekeyed_or_undone(floor):
    own = floor.order(X, BUY, 5, 4900)
    (wrong,) = floor.send(OPERATOR, AmendOrder(own.number, 4800, 50, None, FIRM_X, paper("7")))
    assert floor.refusal(OPERATOR, rekey(wrong)).reason == "undo_first"
    new = floor.send(OPERATOR, CorrectOrder(wrong.number, WHY, AmendOrder(own.number, 4950, 6)))[-1]
    assert floor.book(BUY) == [(4950, 6)]
    floor.order(Z, SELL, 2, 4950)
    back = floor.send(OPERATOR, CorrectOrder(new.number, "Не та заявка"))[-1]
    assert (floor.book(BUY), back.trader, back.channel) == ([(4900, 3)], X, Channel.TERMINAL)
    assert floor.refusal(OPERATOR, rekey(back, lots=99)).reason == "not_keyed"
    assert (
        floor.refusal(OPERATOR, CorrectOrder(new.number, WHY, AmendOrder(1, 4950, 9))).reason
        == "already_corrected"
    )
    floor.send(OPERATOR, AmendOrder(back.number, 4910, 1, None, FIRM_X, paper("7")))


def test_cancelling_the_wrong_order_is_undone_once_and_the_right_one_cancelled(floor):
    kept, meant = floor.order(X, BUY, 5, 4900), floor.order(X, BUY, 1, 4800)
    floor.order(Z, SELL, 2, 4900)
    floor.send(OPERATOR, CancelOrder(kept.number, FIRM_X, paper("8")))
    foreign = CancelOrder(floor.order(Y, BUY, 1, 4700).number)
    assert floor.refusal(OPERATOR, CorrectOrder(kept.number, WHY, foreign, True)).reason == "unknown_order"
    command = CorrectOrder(kept.number, WHY, CancelOrder(meant.number), cancellation=True)
    made, old, back, cancelled = floor.send(OPERATOR, command)
    assert (floor.book(BUY), old.reinstated.order, made.trades) == ([(4900, 3), (4700, 1)], back.number, ())
    assert (cancelled.state, cancelled.withdrawal.document) == (OrderState.CANCELLED, "8")
    assert floor.refusal(OPERATOR, command).reason == "already_corrected"
    assert floor.refusal(OPERATOR, CancelOrder(back.number, FIRM_X, paper("8"))).reason == "document_repeated"
    assert [kind for kind, _ in told(floor, X)] == ["reinstated", "cancelled_late"]


@pytest.mark.parametrize("seed", range(8))
def test_however_it_is_corrected_a_paper_never_gets_more_than_it_asks_for(seed):
    floor, dice = Floor(), random.Random(seed)
    for step in range(120):
        own = [
            order for order in floor.latest(Order) if order.origin and order.state is not OrderState.REFUSED
        ]
        side, price = dice.choice((BUY, SELL)), dice.choice((4990, 5000, 5010))
        choices = [
            (OPERATOR, PlaceOrder("COAL", side, price, 10, participant=FIRM_X, instruction=paper(str(step))))
        ]
        choices.append((Z, PlaceOrder("COAL", side, price, dice.randint(1, 6), Condition.IOC)))
        for order in dice.sample(own, min(len(own), 1)):
            choices += [(OPERATOR, rekey(order, side, 10, price))] * 3
            choices.append((OPERATOR, CorrectOrder(order.number, WHY, cancellation=dice.random() < 0.6)))
            choices.append((OPERATOR, CancelOrder(order.number, FIRM_X, paper(str(step)))))
        before = dict(floor.state.orders)
        try:
            floor.send(*dice.choice(choices))
        except Refused:
            assert floor.state.orders == before
        lots, live = Counter(), Counter()
        for order in (order for order in floor.latest(Order) if order.origin):
            active = order.state is OrderState.ACTIVE
            lots[order.origin.document, order.side] += order.lots if active else order.filled
            live[order.origin.document] += active
        assert max(lots.values(), default=0) <= 10
        assert max(live.values(), default=0) <= 1
        selling = sum(order.remaining for order in floor.state.orders.values() if order.side is SELL)
        assert floor.goods(FIRM_X)[1] == selling
