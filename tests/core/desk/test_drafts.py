"""Drafts wait for their day, and end with the participant's orders."""

from datetime import timedelta

import pytest

from engine.protocol.clock import DAY, MINUTE
from engine.protocol.commands import (
    AmendOrder,
    ApproveDraft,
    CancelAll,
    CheckCaller,
    DeclineOffer,
    EditDraft,
    EndCall,
    Phone,
    PlaceOrder,
    ReleaseDrafts,
    SaveDraft,
    WithdrawDraft,
)
from engine.protocol.control import CutOffUser, NamedOrder, SetPhase, SuspendParticipant, Telephonogram
from engine.protocol.desk import Action, Claim, Draft, Notice, paper_key
from engine.protocol.setup import SaveVenue
from engine.protocol.terms import CancelProcedure, DraftState, OrderState, PhaseAction
from engine.protocol.trading import Order
from engine.server import passwords, visibility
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
    X_CLIENT_1,
    X_LIMITED,
    X,
    Y,
    paper,
)

TOMORROW = TODAY + timedelta(days=1)
OFFICER = CancelProcedure.WHOLE, X, "Иксов Пётр", "1", NOW, "Просьба"


def written(word, lots=1, side=BUY, ticker="COAL", participant=FIRM_X, **options):
    return PlaceOrder(ticker, side, 5000, lots, participant=participant, instruction=word, **options)


def hold(floor, *terms, **options):
    return floor.send(OPERATOR, SaveDraft(written(*terms, **options)))[0]


@pytest.mark.parametrize(
    ("sender", "command", "gone"),
    [
        (X, CancelAll(), [1, 2, 3, 4]),
        (X, CancelAll(side=SELL), [2, 4]),
        (X, CancelAll("FUT"), [2]),
        (X, CancelAll(account=f"{FIRM_X}-M1"), [1]),
        (X_LIMITED, CancelAll(), [3]),
        (OPERATOR, CancelAll(board="COALS", participant=FIRM_X, instruction=paper("9")), [1, 3, 4]),
        (MAKLER, CancelAll(participant=FIRM_X, reason="Просьба"), [1, 2, 3, 4]),
        (MAKLER, Telephonogram(*OFFICER, cancel_all=True), [1, 2, 3, 4]),
        (MAKLER, Telephonogram(*OFFICER, cut_off=X_LIMITED), [3]),
        (MAKLER, SuspendParticipant(FIRM_X, "Решение"), [1, 2, 3, 4]),
        (MAKLER, SuspendParticipant(FIRM_X, "Решение", "DERIV"), [2]),
        (MAKLER, CutOffUser(X, "Просьба"), [1, 2, 4]),
    ],
)
def test_whatever_stops_a_participant_reaches_its_drafts(floor, sender, command, gone):
    floor.send(ADMIN, SaveVenue("Биржа", four_eyes_above=50_000_00))
    floor.send(OPERATOR, written(paper("1"), 11))
    hold(floor, paper("2", day=TOMORROW), side=SELL, ticker="FUT")
    hold(floor, paper("3", X_LIMITED), client=X_CLIENT_1)
    resting = floor.order(X, SELL, 1, 5100)
    floor.send(OPERATOR, SaveDraft(AmendOrder(resting.number, 5200, 1, None, FIRM_X, paper("4"))))
    hold(floor, paper("5", Y), participant=FIRM_Y)

    answer = floor.send(sender, command, secret_matched=True)
    assert [d.number for d in floor.latest(Draft) if d.state is DraftState.WITHDRAWN] == gone
    seen = visibility.view(floor.state, floor.state.users[sender], answer)
    assert sum(int(notice.figures["count"]) for notice in seen if isinstance(notice, Notice)) == len(gone)
    log = visibility.view(floor.state, floor.state.users[OPERATOR_2], floor.latest(Action))
    assert [line.draft for line in log if line.draft_state is DraftState.WITHDRAWN] == gone
    if sender not in (X, X_LIMITED):
        assert list(floor.latest(Action)[-1].drafts) == gone
    assert floor.refusal(MAKLER, ApproveDraft(gone[0])).reason == "unknown_draft"


def test_a_paper_withdraws_its_own_participants_draft_once(floor):
    first, second = hold(floor, paper("1")), hold(floor, paper("2"))
    assert floor.refusal(OPERATOR, WithdrawDraft(1, FIRM_Y, paper("3", Y))).reason == "unknown_draft"
    assert (
        floor.send(OPERATOR, WithdrawDraft(first.number, FIRM_X, paper("3")))[0].state is DraftState.WITHDRAWN
    )
    assert (
        floor.refusal(OPERATOR, WithdrawDraft(second.number, FIRM_X, paper("3"))).reason
        == "document_repeated"
    )


@pytest.mark.rule("SPIMEX App. 13")
def test_each_draft_waits_for_its_own_day_and_market_and_ends_when_the_day_has_passed(floor):
    floor.send(MAKLER, SetPhase(PhaseAction.CLOSE, "Закрытие"))
    for name, days in (("1", 0), ("2", 1), ("3", 2)):
        hold(floor, paper(name, day=TODAY + timedelta(days=days)))
    waiting = floor.send(OPERATOR, ReleaseDrafts((1, 2, 3)))
    assert [draft.refusal.reason for draft in waiting] == ["not_trading", "wrong_date", "wrong_date"]
    assert floor.latest(Order) == []
    floor.advance(NOW + DAY)
    floor.send(MAKLER, SetPhase(PhaseAction.OPEN, "Открытие"))
    floor.send(OPERATOR, ReleaseDrafts((2, 3)))
    assert [draft.state.value for draft in floor.latest(Draft)] == ["expired", "released", "waiting"]
    assert [order.origin.document for order in floor.latest(Order)] == ["2"]
    assert [n.participant for n in floor.latest(Notice) if n.kind == "drafts_expired"] == [FIRM_X]


def test_an_edit_keeps_the_time_of_receipt_and_needs_approving_as_it_now_stands(floor):
    floor.send(ADMIN, SaveVenue("Биржа", four_eyes_above=50_000_00))
    (draft,) = floor.send(OPERATOR, written(paper("1", received=NOW - 9 * MINUTE), 11, once="row"))
    hold(floor, paper("2"))
    assert floor.refusal(OPERATOR, EditDraft(1, written(paper("№2")))).reason == "document_in_tray"
    (edited,) = floor.send(OPERATOR_2, EditDraft(draft.number, written(paper("1"), 110)))
    assert (edited.origin.received, edited.state) == (NOW - 9 * MINUTE, DraftState.NEEDS_APPROVAL)
    assert floor.refusal(OPERATOR, SaveDraft(written(paper("7"), once="row"))).reason == "document_in_tray"
    assert floor.refusal(OPERATOR, EditDraft(1, written(paper("1")))).reason == "draft_changed"
    assert floor.refusal(MAKLER, ApproveDraft(1)).reason == "draft_changed"
    for author in (OPERATOR, OPERATOR_2):
        assert floor.refusal(author, ApproveDraft(1, version=1)).reason == "second_person_required"
    floor.send(MAKLER, ApproveDraft(1, version=1))
    assert floor.book(BUY) == [(5000, 110)]


def test_a_phoned_draft_is_edited_under_its_own_call(floor):
    (call,) = floor.send(OPERATOR, CheckCaller(X, "", "+7 000"), secret_matched=True)
    draft = hold(floor, Phone(call.number))
    floor.send(OPERATOR, EndCall(call.number))
    assert floor.send(OPERATOR, EditDraft(1, written(paper("1"), 2)))[0].origin == draft.origin
    other = written(paper("1", Y), participant=FIRM_Y)
    assert floor.refusal(OPERATOR, EditDraft(1, other, 1)).reason == "not_a_trader"


def test_an_operator_declines_an_offer_on_the_addressees_word_alone(floor):
    offer = floor.order(Y, SELL, 1, 5000, counterparty=FIRM_X)
    assert (
        floor.refusal(OPERATOR, DeclineOffer(offer.number, FIRM_Y, paper("1", Y))).reason == "unknown_order"
    )
    assert (
        floor.send(OPERATOR, DeclineOffer(offer.number, FIRM_X, paper("1")))[0].state is OrderState.DECLINED
    )


@pytest.mark.parametrize("stored", ["paper:310", "paper:№310", "paper:N310", "paper:NO.310"])
def test_a_number_sign_makes_no_other_paper_however_the_claim_was_stored(floor, stored):
    floor.state.apply(Claim(FIRM_X, stored, 7, NOW))
    for typed in ("310", "№ 310", "n310", "No. 310", "No 310", "# 310"):
        assert floor.refusal(OPERATOR, written(paper(typed))).reason == "document_repeated"
    assert len({paper_key(name) for name in ("310", "3100", "A310", "N-310", "NORD310", "RD310", "№")}) == 7


def test_a_code_word_passes_in_either_layout():
    stored = passwords.hash_secret("code_word", "Берёза")
    typed = ("берёза", ",th`pf", "<thtpf", "Thtpf", "bereza")
    assert [passwords.matches("code_word", stored, each) for each in typed] == [
        True,
        True,
        True,
        False,
        False,
    ]
    assert not passwords.matches("password", passwords.hash_secret("password", "береза"), ",thtpf")


@pytest.mark.rule("SPIMEX 13.8", "SPIMEX App. 13")
@pytest.mark.parametrize(("price", "cancelled"), [("5000", True), ("345000", True), ("345690", False)])
def test_a_telephonogram_names_the_price_of_a_tonne_or_of_a_wagon(floor, price, cancelled):
    named = NamedOrder(floor.order(X, BUY, 1, 5000, "WAGON").number, price, 1, f"{FIRM_X}-M1")
    (verdict,) = floor.send(MAKLER, Telephonogram(CancelProcedure.PER_ORDER, *OFFICER[1:], (named,)))
    assert verdict.cancelled is cancelled
