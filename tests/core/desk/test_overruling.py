"""Neither a draft nor a correction gets round the end of a participant's trading, or shows it to another."""

import random
from datetime import timedelta

import msgspec
import pytest

from engine.protocol.commands import (
    AmendOrder,
    ApproveDraft,
    CancelAll,
    CancelOrder,
    CorrectOrder,
    DiscardDraft,
    PlaceOrder,
    ReleaseDrafts,
    SaveDraft,
    WithdrawDraft,
)
from engine.protocol.control import RestoreParticipant, SuspendParticipant
from engine.protocol.desk import Action, Correction, Draft
from engine.protocol.setup import SaveUser, SaveVenue
from engine.protocol.terms import DraftState, Role
from engine.protocol.trading import Order
from tests.core.desk.test_corrections import WHY, keyed, rekey, restart, seen_by, told
from tests.core.desk.test_drafts import TOMORROW, hold
from tests.support.floor import (
    ADMIN,
    BUY,
    FIRM_X,
    FIRM_Y,
    MAKLER,
    OPERATOR,
    SELL,
    TODAY,
    X_CLIENT_1,
    X_CLIENT_2,
    X_LIMITED,
    Floor,
    X,
    Y,
    Z,
    paper,
)


def power(**terms):
    return SaveUser("Иксов Пётр", Role.TRADER, FIRM_X, code=X, **terms)


@pytest.mark.parametrize(("sender", "command"), [(X, CancelAll()), (ADMIN, power(revoked=True))])
def test_only_the_floor_staff_read_of_a_withdrawn_draft(floor, sender, command):
    hold(floor, paper("secret"))
    start = len(floor.events)
    floor.send(sender, command)
    readers = [
        user for user in floor.state.users if b"secret" in msgspec.json.encode(seen_by(floor, user, start))
    ]
    assert {floor.state.users[user].role for user in readers} == {Role.OPERATOR, Role.MAKLER}
    assert [line.user for line in floor.latest(Action) if line.draft_state is DraftState.WITHDRAWN] == [
        sender
    ]


@pytest.mark.rule("SPIMEX 4.10")
@pytest.mark.parametrize(
    ("change", "gone"),
    [
        ({"revoked": True}, [1, 2, 3]),
        ({"power_until": TODAY}, [2]),
        ({"power_until": TODAY + timedelta(days=1)}, []),
        ({"clients": (X_CLIENT_1,)}, [1, 2]),
    ],
)
def test_drafts_end_with_the_power_of_attorney_that_they_were_given_under(floor, change, gone):
    hold(floor, paper("1"))
    hold(floor, paper("2", day=TOMORROW))
    hold(floor, paper("3"), client=X_CLIENT_1)
    hold(floor, paper("4", X_LIMITED), client=X_CLIENT_1)
    assert len(floor.send(ADMIN, power(**change))) == 1
    assert [d.number for d in floor.latest(Draft) if d.state is DraftState.WITHDRAWN] == gone


@pytest.mark.parametrize(
    ("sender", "command", "meant"),
    [
        (X, CancelAll(side=SELL), {"side": SELL}),
        (X, CancelAll("WAGON"), {"ticker": "WAGON"}),
        (X, CancelAll(account=f"{X_CLIENT_1}-M1"), {"client": X_CLIENT_1}),
        (X_LIMITED, CancelAll(), {"client": X_CLIENT_1}),
        (Y, CancelAll(), {"participant": FIRM_Y, "instruction": paper("", Y)}),
    ],
)
def test_cancel_all_reaches_the_order_that_should_have_been_keyed(floor, sender, command, meant):
    wrong = keyed(floor)
    floor.send(sender, command)
    restart(floor)
    assert floor.refusal(OPERATOR, rekey(wrong, **meant)).reason == "overtaken"
    floor.send(OPERATOR, CorrectOrder(wrong.number, WHY))
    floor.send(OPERATOR, rekey(keyed(floor, document="311"), **meant))
    assert len(floor.state.orders) == 1


def test_an_order_that_a_suspension_would_have_annulled_does_not_come_back_after_it(floor):
    coal, future = floor.order(X, BUY, 1, 5000), floor.order(X, BUY, 1, 5000, "FUT")
    floor.send(OPERATOR, CancelAll(participant=FIRM_X, instruction=paper("1")))
    floor.send(MAKLER, SuspendParticipant(FIRM_X, "Решение", "ENERGY"))
    floor.send(MAKLER, RestoreParticipant(FIRM_X, "Решение"))
    assert floor.refusal(OPERATOR, CorrectOrder(coal.number, WHY, cancellation=True)).reason == "overtaken"
    floor.send(OPERATOR, CorrectOrder(future.number, WHY, cancellation=True))
    assert (floor.book(BUY), floor.book(BUY, "FUT")) == ([], [(5000, 1)])


def test_a_traders_own_key_is_not_taken_for_a_cancel_all(floor):
    wrong = keyed(floor)
    floor.order(X, BUY, 1, 4900, once=f'swept:{{"participant":"{FIRM_X}","sender":"","trader":""}}')
    floor.send(OPERATOR, rekey(wrong, lots=1))


def test_a_large_order_that_has_only_trades_left_goes_straight_to_the_makler(floor):
    floor.order(Z, SELL, 10, 5000)
    wrong, spare = keyed(floor), floor.order(X, BUY, 1, 4900)
    floor.send(ADMIN, SaveVenue("Биржа", four_eyes_above=1_00))
    (draft,) = floor.send(OPERATOR, CorrectOrder(wrong.number, WHY, CancelOrder(spare.number)))
    assert floor.refusal(OPERATOR, ApproveDraft(draft.number)).reason == "second_person_required"
    floor.send(MAKLER, DiscardDraft(draft.number))
    made, _ = floor.send(OPERATOR, CorrectOrder(wrong.number, WHY))
    assert (type(made), made.is_open) == (Correction, True)


def test_a_trader_for_one_client_learns_nothing_of_another_clients_amendment(floor):
    meant, wrong = floor.order(X, BUY, 1, 4900, client=X_CLIENT_2), keyed(floor, client=X_CLIENT_1)
    floor.send(OPERATOR, CorrectOrder(wrong.number, "Это для Завода", AmendOrder(meant.number, 4910, 2)))
    assert told(floor, X_LIMITED) == [("keyed_in_error", "")]


def test_one_clients_cover_does_not_serve_for_another_firm(floor):
    floor.order(Y, BUY, 1900, 4990)
    wrong = keyed(floor, lots=1900)
    other = rekey(wrong, lots=1900, participant=FIRM_Y, instruction=paper("", Y))
    assert floor.refusal(OPERATOR, other).reason == "no_collateral"


def test_a_paper_that_waits_in_the_tray_does_not_also_cancel(floor):
    order, draft = floor.order(X, BUY, 1, 4900), hold(floor, paper("5", day=TOMORROW))
    word = {"participant": FIRM_X, "instruction": paper("№ 5")}
    cancellations = CancelOrder(order.number, **word), CancelAll(**word), WithdrawDraft(draft.number, **word)
    for command in cancellations:
        assert floor.refusal(OPERATOR, command).reason == "document_in_tray"


@pytest.mark.parametrize("seed", range(6))
def test_after_cancel_all_nothing_comes_back_and_no_cover_stays_held(seed):
    floor, dice = Floor(), random.Random(seed)
    floor.send(ADMIN, SaveVenue("Биржа", four_eyes_above=50_000_00))

    def choices(name):
        firm, trader = dice.choice(((FIRM_X, X), (FIRM_Y, Y)))
        word = {"participant": firm, "instruction": paper(name, trader)}
        price, lots = dice.choice((4990, 5000, 5010)), dice.choice((3, 7, 12))
        new = PlaceOrder(dice.choice(("COAL", "FUT")), dice.choice((BUY, SELL)), price, lots, **word)
        one, other = (dice.randint(1, len(floor.latest(Order)) + 1) for _ in range(2))
        meant = dice.choice((None, new, new, AmendOrder(other, price, lots), CancelOrder(other)))
        draft = dice.choice([0, *floor.state.drafts])
        revivals = [
            (OPERATOR, CorrectOrder(one, WHY, meant)),
            (OPERATOR, CorrectOrder(one, WHY, cancellation=True)),
            (OPERATOR, ReleaseDrafts((draft,))),
            (MAKLER, ApproveDraft(draft)),
        ]
        fresh = new, SaveDraft(new), AmendOrder(one, price, lots, **word), CancelOrder(one, **word)
        return revivals, [(OPERATOR, command) for command in fresh]

    for step in range(150):
        revivals, fresh = choices(str(step))
        floor.exchange.handle(*dice.choice(revivals * 2 + fresh), floor.time)
        floor.events += floor.state.events
    for trader in (X, Y):
        floor.send(trader, CancelAll())
    for step in range(150):
        floor.exchange.handle(*dice.choice(choices(f"late {step}")[0]), floor.time)
        assert floor.state.orders == {}
    assert [balance for balance in floor.state.balances.values() if balance.reserved] == []
