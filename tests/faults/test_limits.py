"""Each limit of docs/protocol.md, met by a client of the test's own while another goes on trading."""

import socket
from concurrent.futures import wait
from contextlib import ExitStack, suppress
from datetime import timedelta
from typing import get_args

import pytest
import zmq
from hypothesis import given
from hypothesis import strategies as st
from msgspec import msgpack

from engine.client import Refused
from engine.protocol import messages
from engine.protocol.commands import PlaceOrder
from engine.protocol.connection import split_address
from engine.protocol.queries import ListSessions, PutScan
from engine.protocol.setup import SaveUser
from engine.protocol.terms import Role
from engine.server.guess_limit import GuessLimit
from tests.support.floor import ADMIN, BUY, MAKLER, OPERATOR, START, TODAY, X, Y, Z
from tests.support.live import eventually, register

ORDER = {"type": "place_order", "ticker": "COAL", "side": "buy", "price": 5000, "lots": 1}


def bundle(count, first=0):
    return msgpack.encode([{"id": str(first + n), "body": ORDER} for n in range(count)])


def outcomes(client, count):
    return [client.reply().get("refusal", {}).get("reason") for _ in range(count)]


def test_a_bundle_is_answered_request_by_request_and_has_a_limit(raw):
    client = raw(X)
    client.socket.send(
        msgpack.encode([{"id": "1", "body": ORDER}, {"id": "2", "body": {}}, {"id": "1", "body": ORDER}])
    )
    answers = [client.reply() for _ in range(3)]
    assert (answers[0], answers[1]["id"], answers[1]["refusal"]["reason"]) == (answers[2], "2", "malformed")
    client.socket.send(bundle(251, 10))
    assert outcomes(client, 1) == ["malformed"]
    assert (
        client.ask("3", "place_order", **{k: v for k, v in ORDER.items() if k != "type"})["records"][0][
            "number"
        ]
        == 2
    )


def test_past_the_rate_a_request_is_refused_but_a_repeat_still_gets_its_answer(engine, raw):
    engine.restart(requests_per_second=20)
    client = raw(X)
    client.socket.send(bundle(50))
    assert outcomes(client, 50) == [None] * 20 + ["too_fast"] * 30
    client.socket.send(bundle(20))
    assert outcomes(client, 20) == [None] * 20
    assert register(engine.folder.path, "SELECT count(*) FROM orders") == [(20,)]
    assert engine.client(Y).buy("COAL", 1, 5000).number == 21


def test_the_client_keeps_to_the_rate_by_itself(engine):
    engine.restart(requests_per_second=100)
    link = engine.client(X).link
    futures = [link.submit(PlaceOrder("COAL", BUY, 5000, 1)) for _ in range(200)]
    assert not wait(futures, 60).not_done
    assert [future.result().records[0].number for future in futures] == list(range(1, 201))


def test_past_the_limit_on_sessions_only_the_staff_get_in(engine):
    engine.restart(sessions=2)
    first, _ = engine.client(X), engine.client(Y)
    with pytest.raises(Refused, match="all the 2 sessions"):
        engine.client(Z)
    with engine.client(MAKLER) as makler:
        assert len(makler.request(ListSessions())) == 3
        first.close()
        eventually(lambda: len(makler.request(ListSessions())) == 2)


def test_idle_connections_give_way_to_those_who_sign_in(engine):
    trader = engine.client(X)
    session = engine.client(MAKLER).request(ListSessions())[0]
    with ExitStack() as stack:
        address = split_address(engine.connection.addresses[0])
        idle = [stack.enter_context(socket.create_connection(address, 60)) for _ in range(350)]
        # The oldest are closed: after ZeroMQ's greeting comes the end of the stream.
        for connection in idle[:50]:
            assert len(b"".join(iter(lambda: connection.recv(100), b""))) <= 10
        assert engine.client(Y).sell("COAL", 1, 5000).number == 1
    assert trader.buy("COAL", 1, 5000).filled == 1
    assert session in engine.client(MAKLER).request(ListSessions())


def test_bytes_that_are_no_protocol_and_a_frame_past_the_limit_end_only_their_own_connection(engine, raw):
    trader = engine.client(X)
    for noise in (
        b"GET / HTTP/1.1\r\n\r\n",
        bytes(range(256)) * 100,
        b"\xff" + b"\0" * 8 + b"\x7f\x03" + b"x" * 99,
    ):
        with (
            socket.create_connection(split_address(engine.connection.addresses[0]), 60) as line,
            suppress(OSError),
        ):
            line.sendall(noise)
    client = raw(OPERATOR)
    ended = client.socket.get_monitor_socket(zmq.EVENT_DISCONNECTED)
    client.socket.send(b"\0" * (messages.MAX_FRAME_BYTES + 1000))
    assert ended.poll(60_000)
    assert trader.buy("COAL", 1, 5000).number == 1


def test_a_client_that_never_reads_is_cut_off_and_holds_nobody_up(engine, raw):
    digest = engine.client(OPERATOR).request(PutScan(b"%PDF-" + bytes(5_000_000)))[0].digest
    trader, deaf = engine.client(X), raw(OPERATOR, rcvhwm=1)
    for count in range(40):
        deaf.send(str(count), "get_scan", digest=digest)
        assert trader.buy("COAL", 1, 5000).number == count + 1
    eventually(lambda: "does not read what it is sent" in engine.log.read_text())
    assert trader.buy("COAL", 1, 5000).number == 41


def test_a_flood_of_sign_ins_stops_no_one_from_trading_or_signing_in(engine, raw):
    trader, flooders = engine.client(X), [raw() for _ in range(4)]
    for count in range(2000):
        flooders[count % 4].send(str(count), "sign_in", version=1, user=f"U{count}", password="a guess")
    assert trader.buy("COAL", 1, 5000).number == engine.client(X).buy("COAL", 1, 5000).number - 1
    reasons = [reason for flooder in flooders for reason in outcomes(flooder, 500)]
    assert set(reasons) <= {"wrong_password", "busy", "too_many_tries"}
    assert reasons.count("wrong_password") <= 50


def test_guesses_at_many_users_lock_their_address_but_not_those_who_work_there(monkeypatch):
    tries, now = GuessLimit(), 0
    monkeypatch.setattr("time.monotonic", lambda: now)
    tries.note(X, "office", matched=True)
    for count in range(50):
        tries.note(f"U{count}", "office", matched=False)
    with pytest.raises(Refused, match="try again in 30 s"):
        tries.check(Y, "office")
    tries.check(X, "office")
    tries.check(Y, "elsewhere")
    now = 31
    tries.check(Y, "office")


@pytest.mark.rule("SPIMEX 4.10")
def test_a_user_whose_power_runs_out_at_midnight_is_out_at_midnight(engine):
    engine.client(ADMIN).request(SaveUser("Иксов", Role.TRADER, code=X, power_until=TODAY))
    engine.stop()
    engine.start(START.replace(hour=23, minute=59) + timedelta(seconds=57))
    with pytest.raises(Refused, match="power of attorney"):
        engine.client(X).wait_until(lambda: False)


values = st.recursive(
    st.none() | st.booleans() | st.integers(-(2**63), 2**64 - 1) | st.floats() | st.text() | st.binary(),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=5), inner, max_size=3),
    max_leaves=6,
)
bodies = st.sampled_from(get_args(messages.Body)).flatmap(
    lambda kind: st.dictionaries(st.sampled_from(("other", *kind.__struct_fields__)), values).map(
        lambda fields: fields | {"type": kind.__struct_config__.tag}
    )
)


@given(st.lists(bodies, min_size=1, max_size=3))
def test_whatever_a_body_holds_it_is_read_or_refused_under_its_own_id(sent):
    found = messages.decode_requests(
        msgpack.encode([{"id": str(n), "body": body} for n, body in enumerate(sent)])
    )
    assert [each.id for each in found] == [str(n) for n in range(len(sent))]
    assert all(isinstance(each, messages.Request) or each.refusal.reason == "malformed" for each in found)


@given(st.data())
def test_a_mangled_frame_is_read_or_refused_and_its_refusal_can_be_sent(data):
    frame = bytearray(bundle(2))
    for _ in range(data.draw(st.integers(1, 4))):
        place = data.draw(st.integers(0, len(frame)))
        frame[place : place + data.draw(st.integers(0, 3))] = data.draw(st.binary(max_size=5))
    for each in messages.decode_requests(bytes(frame)):
        assert messages.encode(each)
        assert isinstance(each, messages.Request) or each.refusal.reason == "malformed"


@pytest.mark.parametrize(
    "frame", [b"\xdd\xff\xff\xff\xff", b"\xdf\xff\xff\xff\xff", b"\xdb\xff\xff\xff\xff", b"\x91" * 100_000]
)
def test_a_frame_that_only_claims_to_be_huge_or_is_nested_too_deep_is_refused(frame):
    inside = b"\x82\xa2id\xa11\xa4body\x82\xa4type\xa6follow\xa7tickers" + frame
    assert [each.refusal.reason for f in (frame, inside) for each in messages.decode_requests(f)] == [
        "malformed"
    ] * 2
