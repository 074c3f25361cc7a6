"""Each limit is met while a bystander's session goes on. The gateway is on a thread, with lower limits."""

import socket
import sys
import threading
import time
from contextlib import closing, suppress
from types import SimpleNamespace

import pytest

from engine.client.dialer import Dialer
from engine.fix import parts
from engine.fix.limits import Guesses, Limits
from engine.fix.wire import framing
from engine.protocol.commands import PlaceOrder
from tests.fix.threaded import ThreadGateway
from tests.support.fix import framed, order
from tests.support.floor import BUY, X, Y, Z
from tests.support.live import eventually

needs_many_loopbacks = pytest.mark.skipif(sys.platform != "linux", reason="127.0.0.2 may not be there")


@pytest.fixture
def start(shared_engine, tmp_path):
    made = []

    def make(tls=False, **limits):
        made.append(gateway := ThreadGateway(shared_engine, tmp_path, tls, **limits))
        gateway.bystander = gateway.broker(Y, certificate=gateway.certificate)
        return gateway

    yield make
    with closing(made[0]):
        assert made[0].bystander.sync() == []


class Probe:
    """A part that does whatever a test says, on a News message."""

    kinds = frozenset({"B"})

    def __init__(self, seat, action):
        self.seat, self.action = seat, action
        seat.database.execute("CREATE TABLE IF NOT EXISTS probe (text)")

    def take(self, message):
        self.action(self.seat, message.get(148))

    def hear(self, news):
        pass

    def leave(self, logged_out):
        pass


@pytest.fixture
def probe(monkeypatch):
    usual = parts.made_for
    return lambda action: monkeypatch.setattr(parts, "made_for", lambda s: [*usual(s), Probe(s, action)])


def news(text):
    return [(148, text), (33, 1), (58, text)]


def pour(broker, data):
    with suppress(OSError):
        broker.socket.sendall(data)


def prices_bid(engine, user):
    with closing(engine.client(user)) as client:
        return {each.price for each in client.mirror.active_orders.values()}


def test_a_stranger_gets_no_word_for_anything_but_a_logon(start):
    gateway = start()
    for data in [
        b"GET / HTTP/1.1\r\n\r\n",
        bytes(range(256)) * 4,
        b"8=FIX.4.4\x019=99999999999\x0135=A\x01",
        framed([(35, "A"), (58, "x" * framing.MOST_MESSAGE_BYTES)]),
        gateway.connect(X).message("D", order("first")),
    ]:
        pour(stranger := gateway.connect(X), data)
        assert stranger.until_closed() == [], data[:30]


def test_a_session_outlives_some_garbage_but_not_a_stream_of_it_or_a_huge_message(start):
    gateway = start()
    broker = gateway.broker(X)
    pour(broker, b"garbage\x01" * 100)
    assert broker.sync() == []
    pour(broker, b"garbage\x01" * (framing.MOST_SKIPPED_BYTES // 4))
    assert broker.until_closed() == []
    broker = gateway.broker(X, number=broker.number)
    pour(broker, broker.message("B", news("x" * framing.MOST_SKIPPED_BYTES)))
    assert broker.until_closed() == []


@pytest.mark.parametrize("tls", [False, True])
def test_a_connection_that_never_logs_on_is_closed(start, tls):
    gateway = start(tls, logon_seconds=600)
    silent, halting, shaken = (
        gateway.connect(X),
        gateway.connect(X),
        gateway.connect(X, certificate=gateway.certificate),
    )
    pour(halting, b"\x16\x03\x01\x02\x00\x01" if tls else b"8=FIX.4.4\x019=70\x0135=A")
    # Connections are taken in their order, so the time of those three is running.
    gateway.broker(Z, certificate=gateway.certificate)
    gateway.skip(600)
    assert silent.until_closed() == halting.until_closed() == shaken.until_closed() == []


@needs_many_loopbacks
def test_a_crowd_from_one_address_gives_way_to_others(start):
    gateway = start(strangers=5)
    patient, crowd = gateway.connect(X), [gateway.connect(Z, source="127.0.0.2") for _ in range(30)]
    for stranger in crowd[:-4]:
        assert stranger.until_closed() == []
    assert patient.logon()[34] == "1"


@needs_many_loopbacks
def test_an_address_that_guesses_is_barred_but_for_those_who_came_from_it_before(start):
    gateway = start(failures_from_an_address=3)
    gateway.broker(Z, source="127.0.0.2").logout()
    for user in ("A", "B", "C", X):
        (guess := gateway.connect(user, source="127.0.0.2")).send_logon()
        assert guess.until_closed() == []
    assert gateway.broker(X).welcome[56] == X
    assert gateway.broker(Z, source="127.0.0.2").welcome[56] == Z


def test_a_barred_address_is_let_in_again_after_a_minute(monkeypatch):
    guesses, now = Guesses(Limits()), 1000
    monkeypatch.setattr("engine.fix.limits.time", SimpleNamespace(monotonic=lambda: now))
    for count in range(20):
        assert not guesses.bars(X, "a"), count
        guesses.note_failure("a")
    for seconds, barred in (59, True), (2, False):
        now += seconds
        assert guesses.bars(X, "a") is barred


def test_a_flood_is_held_back_whole_and_in_order_while_others_are_served(start, probe):
    waiting, most, count = set(), [], 1500

    def ask(seat, text):
        if seat.user == Y:
            seat.send("B", news(len(most)))
            return
        if not most:
            # From the gateway's own thread, so that it is there while the flood is, however slow the test.
            gateway.bystander.send("B", news("how many"))

        def answered(_):
            waiting.remove(text)
            seat.send("B", news(text))

        waiting.add(text)
        most.append(len(waiting))
        seat.ask(PlaceOrder("NONE", BUY, 10, 1), answered)

    probe(ask)
    gateway = start(unanswered=20)
    flooder = gateway.broker(X)
    data = b"".join(flooder.message("B", news(f"{n:0100}")) for n in range(count))
    threading.Thread(target=pour, args=(flooder, data), daemon=True).start()
    heard = [flooder.expect("B") for _ in range(count)]
    assert int(gateway.bystander.expect("B")[148]) < count
    assert ([int(each[148]) for each in heard], max(most)) == (list(range(count)), 20)


def test_slow_messages_do_not_hold_the_thread(start, probe):
    done = []

    def dawdle(seat, text):
        if seat.user == Y:
            seat.send("B", news(len(done)))
            return
        if not done:
            gateway.bystander.send("B", news("how many"))
        time.sleep(0.01)
        done.append(text)

    probe(dawdle)
    gateway = start()
    hog = gateway.broker(X)
    pour(hog, b"".join(hog.message("B", news(n)) for n in range(100)))
    assert int(gateway.bystander.expect("B")[148]) < 100
    assert (hog.sync(), len(done)) == ([], 100)


def test_a_session_that_falls_behind_the_engine_is_logged_out(start, probe):
    def ask(seat, _):
        for _ in range(60):
            seat.ask(PlaceOrder("NONE", BUY, 10, 1), lambda _: time.sleep(0.01))

    probe(ask)
    broker = start(backlog=10).broker(X)
    broker.send("B", news("go"))
    assert "fallen behind" in broker.expect("5")[58]
    broker.close()


@pytest.mark.parametrize(
    ("tls", "limits", "why"),
    [
        (False, {"stall_seconds": 0.3}, "has read nothing"),
        (True, {"unsent_bytes": 2**20, "overflow_seconds": 0.3}, "bytes unread"),
    ],
)
def test_a_reader_that_never_reads_is_dropped(start, probe, caplog, tls, limits, why):
    caplog.set_level("INFO")
    probe(lambda seat, _: [seat.send("B", news("x" * 20_000), resendable=False) for _ in range(250)])
    gateway = start(tls, **limits)
    deaf = gateway.broker(X, certificate=gateway.certificate)
    deaf.socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
    deaf.send("B", news("more"))
    assert gateway.bystander.sync() == []
    eventually(lambda: why in caplog.text)
    assert gateway.broker(X, number=deaf.number, certificate=gateway.certificate).welcome[34] == "252"


def test_a_slow_reader_gets_everything(start, probe):
    probe(lambda seat, text: seat.send("B", [(148, text), (33, 1), (58, "x" * 50_000)], resendable=False))
    gateway = start(unsent_bytes=2**20)
    slow = gateway.broker(X)
    pour(slow, b"".join(slow.message("B", news(n)) for n in range(150)))
    assert gateway.bystander.sync() == []
    assert [int(slow.expect("B")[148]) for _ in range(150)] == list(range(150))


def test_deferred_work_waits_for_the_reader(start, probe):
    sent = []

    def step(seat, _):
        seat.send("B", [(148, len(sent)), (33, 1), (58, "x" * 50_000)], resendable=False)
        sent.append(1)
        if len(sent) < 400:
            seat.defer(lambda: step(seat, _))

    probe(step)
    gateway = start(unsent_bytes=2**20)
    slow = gateway.broker(X)
    slow.send("B", news("go"))
    # Each of these lets the other session have a turn.
    assert [gateway.bystander.sync() for _ in range(400)] == [[]] * 400
    assert len(sent) < 400
    assert [int(slow.expect("B")[148]) for _ in range(400)] == list(range(400))


def test_a_fault_in_a_part_ends_its_session_and_undoes_its_turn(start, probe, shared_engine):
    def act(seat, text):
        if text == "count":
            seat.send("B", news(seat.database.execute("SELECT count(*) FROM probe").fetchone()[0]))
            return
        seat.database.execute("INSERT INTO probe VALUES (?)", [text])
        seat.send("B", news(text))
        seat.ask(PlaceOrder("COAL", BUY, int(text), 1), lambda _: None)
        if text == "4920":
            raise ZeroDivisionError

    probe(act)
    gateway = start()
    broker = gateway.broker(Z)
    broker.send("B", news(4910))
    assert broker.expect("B").pick(34, 148) == ("2", "4910")
    eventually(lambda: 4910 in prices_bid(shared_engine, Z))
    broker.send("B", news(4920))
    assert [each.pick(35, 34) for each in broker.until_closed()] == [("5", "3")]
    # The message that failed is asked for again.
    broker = gateway.broker(Z, number=broker.number)
    assert broker.expect("2")[7] == "3"
    broker.send("4", {123: "Y", 36: broker.number}, number=3, header={43: "Y", 122: broker.welcome[52]})
    broker.send("B", news("count"))
    assert broker.expect("B")[148] == "1"
    assert prices_bid(shared_engine, Z) & {4910, 4920} == {4910}


@pytest.mark.parametrize(("fields", "signs_out"), [({}, True), ({6867: "A"}, False)])
def test_after_a_fault_cancel_on_disconnect_is_left_to_the_engine(
    start, probe, monkeypatch, fields, signs_out
):
    closings, close = [], Dialer.close
    monkeypatch.setattr(Dialer, "close", lambda dialer, how: (closings.append(how), close(dialer, how)))
    probe(lambda *_: 1 / 0)
    start().broker(X, fields=fields).send("B", news("fail"))
    assert eventually(lambda: closings) == [signs_out]


def test_on_a_full_disk_nothing_unwritten_is_sent_or_asked(start, probe, shared_engine, caplog):
    def fill(seat, _):
        seat.database.execute("PRAGMA max_page_count = 1")
        seat.ask(PlaceOrder("COAL", BUY, 4930, 1), lambda _: None)
        seat.send("B", news("x" * 30_000))

    probe(fill)
    gateway = start()
    broker = gateway.broker(X)
    broker.send("B", news("fill"))
    assert [each[35] for each in broker.until_closed()] in ([], ["5"])
    assert "disk is full" in caplog.text
    assert 4930 not in prices_bid(shared_engine, X)
    assert gateway.broker(X, number=broker.number).expect("2")[7] == "2"


def test_a_damaged_file_keeps_out_only_its_own_session(start, caplog):
    gateway = start()
    gateway.broker(X).logout()
    eventually(lambda: len(list(gateway.folder.sessions.glob(f"*{X}*"))) == 1)
    [file] = gateway.folder.sessions.glob(f"*{X}*")
    file.write_bytes(damaged := b"not a database" * 100)
    (broker := gateway.connect(X)).send_logon({141: "Y"})
    assert broker.until_closed() == []
    eventually(lambda: file.name in caplog.text)
    assert file.read_bytes() == damaged
