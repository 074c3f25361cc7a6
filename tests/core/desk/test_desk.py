"""The operator's rules: papers, calls, the tray and four eyes."""

from datetime import timedelta

import pytest

from engine.protocol.clock import DAY, MINUTE
from engine.protocol.commands import (
    AmendOrder,
    ApproveDraft,
    CancelOrder,
    CheckCaller,
    DiscardDraft,
    EndCall,
    Phone,
    PlaceOrder,
    ReleaseDrafts,
    SaveDraft,
)
from engine.protocol.control import SetPhase
from engine.protocol.desk import Action
from engine.protocol.setup import SaveUser, SaveVenue, SetCodeWord
from engine.protocol.terms import Channel, DraftState, OrderState, PhaseAction, Role
from engine.protocol.trading import Order, Trade
from tests.support.floor import (
    ADMIN,
    BUY,
    FIRM_X,
    FIRM_Y,
    MAKLER,
    NOW,
    OPERATOR,
    OPERATOR_2,
    SELL,
    TODAY,
    X_LIMITED,
    X_OBSERVER,
    X,
    Y,
    Z,
    paper,
)

CALLER = CheckCaller(X, "", "+7 000")


def for_x(instruction, lots=1, price=5000):
    return PlaceOrder("COAL", BUY, price, lots, participant=FIRM_X, instruction=instruction)


@pytest.mark.rule("SPIMEX 4.13", "SPIMEX App. 13")
def test_a_written_order_records_participant_operator_and_channel(floor):
    (order,) = floor.send(OPERATOR, for_x(paper("17")))
    assert (order.participant, order.operator, order.channel) == (FIRM_X, OPERATOR, Channel.PAPER)
    assert (order.origin.document, order.origin.person) == ("17", X)
    assert floor.send(X, CancelOrder(order.number))[0].state is OrderState.CANCELLED


@pytest.mark.rule("SPIMEX App. 13")
@pytest.mark.parametrize(
    ("command", "reason"),
    [
        (for_x(None), "instruction_required"),
        (for_x(paper(day=TODAY - timedelta(days=1))), "wrong_date"),
        (for_x(paper(day=TODAY + timedelta(days=1))), "wrong_date"),
        (for_x(paper(received=NOW + 2 * MINUTE)), "received_in_future"),
        (for_x(paper(" ")), "required"),
        (for_x(paper(signatory=Y)), "not_a_trader"),
        (for_x(paper(signatory=X_OBSERVER)), "not_a_trader"),
        (for_x(paper(signatory=X_LIMITED)), "named_clients_only"),
        (for_x(paper(), price=5005), "off_tick"),
        (for_x(paper(), lots=9999), "no_collateral"),
        (for_x(Phone(7)), "call_ended"),
    ],
)
def test_what_is_refused_is_in_the_register_and_the_log(floor, command, reason):
    assert floor.refusal(OPERATOR, command).reason == reason
    action = floor.latest(Action)[-1]
    assert floor.latest(Order)[-1].refusal.reason == action.refusal.reason == reason
    assert (action.user, action.participant, action.orders) == (OPERATOR, FIRM_X, (1,))


@pytest.mark.rule("SPIMEX 9.12")
def test_priority_is_the_time_of_registration_not_of_the_paper(floor):
    earlier = floor.order(Y, BUY, 1, 5000)
    floor.send(OPERATOR, for_x(paper(received=NOW - 60 * MINUTE)))
    floor.order(Z, SELL, 1, 5000)
    assert floor.latest(Trade)[0].buyer.order == earlier.number


def test_a_document_keyed_twice_is_caught_however_it_is_spelt(floor):
    floor.refusal(OPERATOR, for_x(paper("А-17"), price=5005))
    (order,) = floor.send(OPERATOR, for_x(paper("А-17")))
    refusal = floor.refusal(OPERATOR_2, for_x(paper(" a - 17")))
    assert (refusal.reason, refusal.figures["number"]) == ("document_repeated", str(order.number))
    assert (
        floor.order(OPERATOR, BUY, 1, 5000, participant=FIRM_Y, instruction=paper("А-17", Y)).state
        is OrderState.ACTIVE
    )


@pytest.mark.rule("SPIMEX 9.20")
def test_an_operator_amends_and_cancels_for_the_right_participant_only(floor):
    order = floor.order(X, BUY, 1, 5000)
    assert floor.refusal(OPERATOR, CancelOrder(order.number, FIRM_Y, paper("1", Y))).reason == "unknown_order"
    (new,) = floor.send(OPERATOR, AmendOrder(order.number, 4990, 2, None, FIRM_X, paper("1")))
    assert (new.channel, new.price, new.lots) == (Channel.PAPER, 4990, 2)
    assert floor.send(OPERATOR, CancelOrder(new.number, FIRM_X, paper("2")))[0].ended_by == OPERATOR


def test_a_phoned_in_order_needs_this_operators_live_call(floor):
    (call,) = floor.send(OPERATOR, CALLER, secret_matched=True)
    (order,) = floor.send(OPERATOR, for_x(Phone(call.number)))
    assert (order.channel, order.origin.person, order.origin.phone) == (Channel.PHONE, X, "+7 000")
    assert floor.refusal(OPERATOR_2, for_x(Phone(call.number))).reason == "call_ended"
    assert (
        floor.refused_order(OPERATOR, BUY, 1, 5000, participant=FIRM_Y, instruction=Phone(call.number)).reason
        == "not_a_trader"
    )
    floor.send(OPERATOR, EndCall(call.number))
    assert floor.refusal(OPERATOR, for_x(Phone(call.number))).reason == "call_ended"
    (call,) = floor.send(OPERATOR, CALLER, secret_matched=True)
    floor.advance(NOW + 31 * MINUTE)
    assert floor.refusal(OPERATOR, for_x(Phone(call.number))).reason == "call_ended"


def test_three_wrong_code_words_lock_it_until_a_new_one_is_set(floor):
    assert [floor.refusal(OPERATOR, CALLER).figures["tries"] for _ in range(3)] == ["2", "1", "0"]
    assert floor.refusal(OPERATOR, CALLER, secret_matched=True).reason == "code_word_locked"
    floor.send(ADMIN, SetCodeWord(X, ""))
    assert floor.send(OPERATOR, CALLER, secret_matched=True)[0].participant == FIRM_X


@pytest.mark.rule("SPIMEX 4.10")
def test_a_caller_needs_a_power_of_attorney_and_a_code_word(floor):
    assert floor.refusal(OPERATOR, CheckCaller(Y, "", "1"), True).reason == "no_code_word"
    floor.send(ADMIN, SaveUser("Иксов", Role.TRADER, code=X, power_until=TODAY - timedelta(days=1)))
    assert floor.refusal(OPERATOR, CALLER, True).reason == "power_ended"


def test_drafts_are_released_in_order_of_receipt_and_a_refused_one_stays(floor):
    kept = [
        floor.send(OPERATOR, SaveDraft(for_x(paper(name, received=NOW - age * MINUTE), price=price)))[0]
        for name, age, price in (("late", 1, 5000), ("bad", 5, 5005), ("early", 9, 5000))
    ]
    assert floor.refusal(OPERATOR_2, for_x(paper("late"))).reason == "document_in_tray"
    released = floor.send(OPERATOR_2, ReleaseDrafts(tuple(draft.number for draft in kept)))
    assert [(draft.origin.document, draft.order) for draft in released] == [
        ("early", 1),
        ("bad", 0),
        ("late", 3),
    ]
    assert [draft.refusal.reason for draft in floor.state.drafts.values()] == ["off_tick"]
    assert floor.refusal(OPERATOR, ReleaseDrafts((kept[0].number,))).reason == "unknown_draft"
    floor.send(OPERATOR, DiscardDraft(kept[1].number))
    assert floor.state.drafts == {}


@pytest.mark.rule("SPIMEX App. 13")
def test_a_paper_for_tomorrow_waits_in_the_tray_for_its_day(floor):
    (draft,) = floor.send(OPERATOR, SaveDraft(for_x(paper(day=TODAY + timedelta(days=1)))))
    assert floor.send(OPERATOR, ReleaseDrafts((draft.number,)))[0].refusal.reason == "wrong_date"
    floor.advance(NOW + DAY)
    floor.send(MAKLER, SetPhase(PhaseAction.OPEN, "Открытие"))
    assert floor.send(OPERATOR, ReleaseDrafts((draft.number,)))[0].state is DraftState.RELEASED


@pytest.mark.parametrize("approver", [OPERATOR_2, MAKLER])
def test_above_the_set_value_a_second_person_must_approve(floor, approver):
    floor.send(ADMIN, SaveVenue("Биржа", four_eyes_above=50_000_00))
    assert floor.send(OPERATOR, for_x(paper("1"), lots=10))[0].state is OrderState.ACTIVE
    (draft,) = floor.send(OPERATOR, for_x(paper("2"), lots=11))
    assert floor.send(OPERATOR_2, ReleaseDrafts((draft.number,)))[0].state is DraftState.NEEDS_APPROVAL
    assert floor.refusal(OPERATOR, ApproveDraft(draft.number)).reason == "second_person_required"
    assert floor.book(BUY) == [(5000, 10)]
    floor.send(approver, ApproveDraft(draft.number))
    assert (floor.book(BUY), floor.latest(Order)[-1].origin.approver) == ([(5000, 21)], approver)
    assert floor.order(X, BUY, 100, 5000).state is OrderState.ACTIVE


def test_four_eyes_cannot_be_dodged_by_amending_a_small_order(floor):
    floor.send(ADMIN, SaveVenue("Биржа", four_eyes_above=50_000_00))
    (order,) = floor.send(OPERATOR, for_x(paper("1")))
    (draft,) = floor.send(OPERATOR, AmendOrder(order.number, 5000, 500, None, FIRM_X, paper("2")))
    assert (draft.state, floor.book(BUY)) == (DraftState.NEEDS_APPROVAL, [(5000, 1)])


def test_an_order_with_a_once_key_is_registered_once(floor):
    floor.refused_order(X, BUY, 1, 5005, once="row 1")
    floor.order(X, BUY, 1, 5000, once="row 1")
    assert floor.refused_order(X, BUY, 1, 5000, once="row 1").reason == "already_sent"
    assert floor.order(Y, BUY, 1, 5000, once="row 1").state is OrderState.ACTIVE
