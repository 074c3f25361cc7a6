"""Requests that are late, withdrawn, too large, crossed by a fill, or made under the client's lock."""

from concurrent.futures import ThreadPoolExecutor, wait
from datetime import timedelta
from types import SimpleNamespace

import pytest

from engine.client import LinkState, OutcomeUnknown, Refused
from engine.client.conversation import Conversation
from engine.protocol import messages
from engine.protocol.clock import MINUTE, SECOND
from engine.protocol.commands import CancelOrder, PlaceOrder
from engine.protocol.control import SetPhase
from engine.protocol.queries import ListPrices, PutScan
from engine.protocol.terms import PhaseAction
from tests.support.floor import BUY, MAKLER, NOW, OPERATOR, START, X, Y
from tests.support.live import register

ORDER = PlaceOrder("COAL", BUY, 4900, 1)


def offline(engine, user=X):
    client = engine.client(user)
    engine.kill()
    client.wait_until(lambda: client.status.state is LinkState.OFFLINE)
    return client


@pytest.mark.parametrize(
    ("later", "seconds", "reason"),
    [
        (timedelta(minutes=30), None, "expired"),
        (timedelta(days=1), 10**6, "session_over"),
        (timedelta(minutes=30), 3600, None),
    ],
)
def test_an_order_is_not_run_after_its_deadline_or_its_day(engine, later, seconds, reason):
    future = offline(engine).link.submit(ORDER, seconds=seconds)
    engine.start(START + later)
    refusal = future.result(60).refusal
    assert (refusal and refusal.reason) == reason
    assert len(register(engine.folder.path, "SELECT number FROM orders")) == (reason is None)


def test_a_session_that_has_closed_and_opened_again_is_another_and_a_repeat_still_gets_its_answer(
    engine, raw
):
    makler, desk = engine.client(MAKLER), raw(X)

    def ask(request_id, **times):
        desk.socket.send(messages.encode_checked(request_id, ORDER, **times))
        return desk.reply()

    first = ask("1", made=NOW, deadline=NOW + 60 * MINUTE)
    for action in (PhaseAction.CLOSE, PhaseAction.OPEN):
        makler.request(SetPhase(action, "Решение"))
    assert ask("2", made=NOW, deadline=NOW + 60 * MINUTE)["refusal"]["reason"] == "session_over"
    assert ask("1", made=NOW, deadline=1) == first
    assert ask("3", made=makler.time)["records"][0]["number"] == 2


def test_one_that_was_never_sent_is_withdrawn_or_expires_with_no_engine_and_a_cancel_waits(engine):
    resting = engine.client(X).buy("COAL", 1, 4800)
    client = offline(engine)
    client.timeout = 0
    with pytest.raises(OutcomeUnknown) as unknown:
        client.request(ORDER)
    assert unknown.value.withdraw()
    assert wait([unknown.value.future], 0).done
    assert client.link.submit(ORDER, seconds=0).result(60).refusal.reason == "expired"
    cancel = client.link.submit(CancelOrder(resting.number))
    engine.start(START + timedelta(minutes=30))
    assert (cancel.result(60).refusal, cancel.cancel()) == (None, False)
    assert register(engine.folder.path, "SELECT number, state FROM orders") == [(1, "cancelled")]


def test_an_amendment_that_a_fill_has_crossed_is_refused(engine):
    x = engine.client(X)
    order = x.buy("COAL", 10, 4900)
    engine.client(Y).sell("COAL", 6, 4900)
    with pytest.raises(Refused, match="lots left: 4"):
        x.amend(order, order.remaining, 4910)
    assert x.amend(x.mirror.orders[order.number], 4, 4910).lots == 4


def test_requests_round_the_size_limit_are_answered_at_once_and_block_nothing(engine, raw):
    client, envelope = (
        engine.client(OPERATOR),
        len(messages.encode_checked("00", PutScan(bytes(10**5)))) - 10**5,
    )
    largest = messages.MAX_FRAME_BYTES - envelope
    futures = [client.link.submit(PutScan(bytes(largest - less)), f"{less:02}") for less in (0, 10, 63, 64)]
    assert [future.result(60).refusal.reason for future in futures] == ["malformed"] * 3 + ["bad_scan"]
    assert client.request(ListPrices("COAL")) == ()
    # The first release's client sends up to the limit itself.
    assert raw(OPERATOR).ask("00", "put_scan", content=bytes(largest))["refusal"]["reason"] == "bad_scan"


def test_requests_under_the_lock_work_and_the_mirror_holds_still_until_it_is_released(engine):
    client = engine.client(X)
    for price in (4900, 4910, 4920):
        client.buy("COAL", 1, price)
    with client.lock:
        states = [client.cancel(order).state for order in client.mirror.active_orders.values()]
        assert (states, len(client.mirror.active_orders)) == (["cancelled"] * 3, 3)
    for _ in range(5):
        with client.lock:
            if not client.mirror.active_orders:
                client.buy("COAL", 1, 4900)
        assert len(client.mirror.active_orders) == 1
    with client.lock, ThreadPoolExecutor(1) as pool:
        assert pool.submit(client.cancel_all).result(60)
        assert client.link.submit(ORDER).result(60).refusal is None
    with client.lock:
        client.buy("COAL", 1, 4900)
        client.close()
    client.wait_until(lambda: client.status.state is LinkState.CLOSED)


def test_a_request_from_a_callback_is_refused_at_once(engine):
    client, errors = offline(engine), []

    def ask(_):
        with pytest.raises(RuntimeError, match=r"use link\.submit") as error:
            client.request(ListPrices("COAL"))
        errors.append(error)

    client.link.submit(ORDER).add_done_callback(ask)
    engine.start()
    client.wait_until(lambda: errors)


def test_a_repeat_under_ones_own_id_is_never_told_that_it_has_not_run(engine):
    first = engine.client(X).request(ORDER, "kept")
    client = offline(engine)
    repeat = client.link.submit(ORDER, "kept", seconds=0)
    assert client.link.submit(ORDER, seconds=0).result(60).refusal.reason == "expired"
    engine.start()
    assert repeat.result(60).records == first


@pytest.fixture
def machine(monkeypatch):
    """The client's two clocks, in seconds. The steady one stands still while the machine sleeps."""
    made = SimpleNamespace(steady=0, wall=0, monotonic=lambda: made.steady, time=lambda: made.wall)
    for module in ("conversation", "bearings"):
        monkeypatch.setattr(f"engine.client.{module}.time", made)
    return made


@pytest.mark.parametrize(("led", "slept", "age"), [(10, 0, 0), (0, 0, 60), (50, 30, 30)])
def test_an_unsent_command_is_dated_anew_only_if_made_while_this_engine_led(machine, led, slept, age):
    """The exchange's clock has leapt an hour. The figures are minutes."""
    conversation, later = Conversation(X, "", "", lambda _: None), NOW + 60 * MINUTE

    def sign_in(moment, since):
        conversation.begin(b"")
        conversation.hear(messages.Welcome(1, X, moment, (), since=since))
        conversation.frames()
        conversation.hear(messages.Answer("history"))

    sign_in(NOW, NOW)
    conversation.submit(ORDER, seconds=600)
    machine.wall += 60 * slept + 1
    sign_in(later, later - led * MINUTE)
    (request,) = messages.decode_requests(conversation.frames()[-1])
    minutes = [round((later - each) / MINUTE) for each in (request.made, request.deadline)]
    assert minutes == [age, age - 10]


def test_a_command_made_before_the_first_sign_in_has_a_deadline_too(machine):
    conversation = Conversation(X, "", "", lambda _: None)
    conversation.submit(ORDER, seconds=600)
    machine.steady += 1
    conversation.hear(messages.Welcome(1, X, NOW, (), since=NOW))
    conversation.frames()
    conversation.hear(messages.Answer("history"))
    (request,) = messages.decode_requests(conversation.frames()[-1])
    assert (request.made, request.deadline) == (NOW, NOW + 599 * SECOND)


def test_a_clients_own_deadline_holds_for_a_cancel_too(engine):
    order = engine.client(X).buy("COAL", 1, 4900)
    client = offline(engine)
    client.deadline = 0.01
    with pytest.raises(Refused, match="not run"):
        client.cancel(order)
    engine.start()
    assert list(engine.client(X).mirror.active_orders) == [order.number]
