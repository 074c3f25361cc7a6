import os
import runpy
import signal
import subprocess
import sys
import threading
from decimal import Decimal

import pytest
import zmq

from engine.client import Link, LinkClosed, Refused, Snapshot, connect
from engine.client.precheck import precheck
from engine.protocol import messages
from engine.protocol.commands import PlaceOrder
from engine.protocol.connection import Connection
from engine.protocol.messages import Answer, Update, Welcome
from engine.protocol.queries import DayHistory, SignIn
from engine.protocol.terms import Condition, OrderState
from tests.support.floor import BUY, SELL, X_CLIENT_1, Y_CLIENT, X, Y
from tests.support.live import PASSWORD, ROOT
from tests.support.ports import free_address


def test_orders_and_books_are_in_decimals(engine):
    with connect(engine.folder.connection_file, X, PASSWORD, timeout=60) as desk:
        books = desk.books("FUT")
        assert next(books) == ([], [])
        order = desk.buy("FUT", 3, "50.05")
        assert next(books).bids == [(Decimal("50.05"), 3)]
        amended = desk.amend(order, 2, Decimal("50.1"))
        assert (amended.price, desk.mirror.orders[order.number].state) == (5010, OrderState.AMENDED)
        assert desk.cancel(amended).state is OrderState.CANCELLED
        desk.sell("FUT", 1, 51)
        assert len(desk.cancel_all()) == 1
        assert list(desk.books("COAL", seconds=0.01)) == [([], [])]
    with pytest.raises(LinkClosed):
        desk.buy("FUT", 1, 50)


def test_bad_input_is_refused_here_with_its_cause(engine):
    desk = engine.client(X)
    with pytest.raises(ValueError, match="more than 2 decimal places"):
        desk.buy("FUT", 1, "50.001")
    with pytest.raises(ValueError, match="not a number"):
        desk.buy("FUT", 1, "fifty")
    with pytest.raises(Refused, match="cannot be read"):
        desk.buy("FUT", 10**30, 50)
    with pytest.raises(Refused, match="no instrument"):
        desk.book("NOPE")
    assert desk.mirror.orders == {}


def test_my_place_in_the_queue_follows_the_book(engine):
    x, y = engine.client(X), engine.client(Y)
    x.book("COAL")
    ahead = [y.buy("COAL", lots, 5000) for lots in (3, 4)]
    mine = x.buy("COAL", 1, 5000).number
    x.wait_until(lambda: x.mirror.places["COAL"].orders == ((mine, 2, 7),))
    y.cancel(ahead[0])
    x.wait_until(lambda: x.mirror.places["COAL"].orders != ((mine, 2, 7),))
    assert x.mirror.places["COAL"].orders == ((mine, 1, 4),)


def test_the_precheck_says_what_the_engine_says(engine):
    x = engine.client(X)
    for command in (
        PlaceOrder("COAL", BUY, 5005, 1),
        PlaceOrder("FUT", BUY, 9000, 1),
        PlaceOrder("COAL", BUY, 5000, 1, Condition.IOC),
        PlaceOrder("WAGON", SELL, 5000, 145, client=X_CLIENT_1),
        PlaceOrder("COAL", BUY, 5000, 1, client=Y_CLIENT),
        PlaceOrder("COAL", BUY, 5000, 2000),
        PlaceOrder("COAL", BUY, 5000, 1),
    ):
        assert precheck(x.mirror, command, x.mirror.user) == x.link.submit(command).result(60).refusal


def test_a_gap_in_the_updates_brings_a_new_snapshot():
    """Against a mock engine that skips an update in its first session."""
    public, secret = zmq.curve_keypair()
    address, heard, twice = free_address(), [], threading.Event()

    def listen(notification):
        heard.append(notification)
        if sum(isinstance(n, Snapshot) for n in heard) == 2:
            twice.set()

    with zmq.Context() as context, context.socket(zmq.ROUTER) as mock:
        mock.curve_secretkey, mock.curve_server, mock.linger, mock.rcvtimeo = secret, True, 0, 60_000
        mock.bind(f"tcp://{address}")
        link = Link(Connection("", (address,), public.decode()), X, PASSWORD, listen)
        histories = 0
        for _ in range(50):
            peer, message = mock.recv_multipart()
            request, replies = messages.decode_requests(message)[-1], []
            body = request.body
            if isinstance(body, SignIn):
                replies = [Welcome(1, X, 0, ())]
            elif isinstance(body, DayHistory):
                histories += 1
                replies = [Answer(request.id)] + ([Update(1, 0), Update(3, 0)] if histories == 1 else [])
            for reply in replies:
                mock.send_multipart([peer, messages.encode(reply)])
            if histories == 2:
                break
        assert twice.wait(60)
        link.close()
    assert [n.sequence for n in heard if isinstance(n, Update)] == [1]


def test_the_manuals_example_runs_as_written(engine):
    example = (ROOT / "docs" / "client.md").read_text("utf-8").split("```")[1].removeprefix("python")
    printed = subprocess.check_output([sys.executable, "-c", example], cwd=engine.folder.path, text=True)
    assert printed.splitlines()[:2] == ["1 active", "[Level(price=Decimal('4990'), lots=10)] []"]


def test_the_example_robot_follows_the_price_keeps_its_limit_and_leaves_nothing_behind(engine):
    robot = ROOT / "examples" / "quoter.py", engine.folder.connection_file, X, "COAL", "--most-position", "1"
    other, environment = engine.client(Y), os.environ | {"BIRZHA_PASSWORD": PASSWORD}

    def comes_to(bids, asks):
        assert any(book == (bids, asks) for book in other.books("COAL", seconds=60))

    with subprocess.Popen(
        [sys.executable, *robot], env=environment, stdout=subprocess.PIPE, text=True
    ) as run:
        try:
            comes_to([(4980, 1)], [(5020, 1)])
            other.sell("COAL", 1, 4980)
            comes_to([], [(5000, 1)])
            engine.kill()
            engine.start()
            other.buy("COAL", 1, 5000)
            comes_to([(4980, 1)], [(5020, 1)])
        finally:
            run.send_signal(signal.SIGINT)
        assert run.stdout.read().endswith("Stopped with a position of 0\n")
    comes_to([], [])


def test_the_example_robot_withdraws_an_order_that_was_unanswered_when_it_stopped(engine):
    robot, client = runpy.run_path(str(ROOT / "examples" / "quoter.py")), engine.client(X)
    sent = client.link.submit(PlaceOrder("COAL", BUY, 4980, 1, comment=robot["COMMENT"]))
    robot["Quoter"](client, "COAL", 1, 2, 1).withdraw()
    (order,) = sent.result(60).records
    assert client.mirror.orders[order.number].state == "cancelled"
