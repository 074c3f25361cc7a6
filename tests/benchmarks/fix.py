"""`python -m tests.benchmarks.fix`: orders through a real gateway, beside the Python client's in one run."""

import itertools
import json
import mmap
import statistics
import sys
import threading
from contextlib import closing, contextmanager
from pathlib import Path
from time import perf_counter

from engine.protocol.commands import PlaceOrder
from tests.benchmarks.flows import MIDDLE, ONE_BROKER, Move, seeded_flow
from tests.benchmarks.wire import PATIENCE_SECONDS, bench_engine, signed_in
from tests.support.fix import LiveGateway, timestamp
from tests.support.floor import BUY, X

SINGLES, ROUNDS, ORDERS = 250, 8, 30_000
ORDERS_A_ROUND, MEMORY_ROUNDS = 15_000, 8
# Tag 59.
FOR_THE_DAY, IMMEDIATE = 0, 3


@contextmanager
def bench_gateway(*options):
    with (
        bench_engine([Move(BUY, MIDDLE)]) as engine,
        closing(LiveGateway(engine, engine.folder.path / "fix", *options)) as gateway,
    ):
        yield engine, gateway


def orders():
    """The seeded flow without its cancels: one in five or so trades."""
    return (move for move in seeded_flow() if move.side)


def new_order(broker, move, lasting=FOR_THE_DAY):
    side, price = 1 if move.side is BUY else 2, f"{move.price / 100:.2f}"
    client = [(453, 1), (448, ONE_BROKER[move.side][1]), (447, "D"), (452, 3)]
    terms = [(55, "FLOW"), (54, side), (60, timestamp()), (38, move.lots), (40, 2), (44, price)]
    return broker.message("D", [(11, f"o{broker.number}"), *client, *terms, (59, lasting)])


def await_acknowledgement(broker):
    while b"\x01150=0\x01" not in (report := broker.read_raw()):
        assert b"\x01150=F\x01" in report or b"\x0135=0\x01" in report, report


def latency(*options):
    """Median seconds until an order is acknowledged, over FIX and through the Python client.

    They take turns, and each is alone: a session would hear of the other's orders.
    """
    moves, over_fix, direct = orders(), [], []
    with bench_gateway(*options) as (engine, gateway):
        certificate = gateway.path / "certificate.pem" if options else None
        number = 1
        for _ in range(ROUNDS):
            broker = gateway.broker(X, certificate=certificate, number=number)
            for move in itertools.islice(moves, SINGLES):
                began = perf_counter()
                broker.socket.sendall(new_order(broker, move))
                await_acknowledgement(broker)
                over_fix.append(perf_counter() - began)
            broker.logout()
            number = broker.number
            with signed_in(engine) as link:
                for side, price, lots, condition in itertools.islice(moves, SINGLES):
                    began = perf_counter()
                    order = PlaceOrder("FLOW", side, price, lots, condition, ONE_BROKER[side][1])
                    assert link.submit(order).result(PATIENCE_SECONDS).refusal is None
                    direct.append(perf_counter() - began)
    return statistics.median(over_fix), statistics.median(direct)


def pour(broker, messages, await_one):
    """Seconds until each is answered. They are sent as fast as the gateway takes them."""
    sender = threading.Thread(target=broker.socket.sendall, args=(b"".join(messages),), daemon=True)
    broker.socket.settimeout(PATIENCE_SECONDS)
    began = perf_counter()
    sender.start()
    for _ in messages:
        await_one(broker)
    return perf_counter() - began


def throughput():
    """Acknowledged orders a second on one session."""
    with bench_gateway() as (_, gateway):
        broker = gateway.broker(X)
        messages = [new_order(broker, move) for move in itertools.islice(orders(), ORDERS)]
        return ORDERS / pour(broker, messages, await_acknowledgement)


def memory_by_round():
    """The gateway's resident megabytes after each round of orders. Each is over at once, in two reports."""

    def await_end(broker):
        while b"\x01150=4\x01" not in (report := broker.read_raw()):
            assert b"\x01150=0\x01" in report or b"\x0135=0\x01" in report, report

    sizes, move = [], Move(BUY, MIDDLE, 1)
    with bench_gateway() as (_, gateway):
        broker = gateway.broker(X)
        for _ in range(MEMORY_ROUNDS):
            pour(broker, [new_order(broker, move, IMMEDIATE) for _ in range(ORDERS_A_ROUND)], await_end)
            pages = Path(f"/proc/{gateway.child.process.pid}/statm").read_text().split()[1]
            sizes.append(int(pages) * mmap.PAGESIZE / 1e6)
    return sizes


def figures(say):
    (over_fix, direct), (over_tls, beside_tls), rate = latency(), latency("--tls"), throughput()
    say(f"  µs: one order over FIX {over_fix * 1e6:.0f}; through the Python client {direct * 1e6:.0f}")
    say(f"  µs: over FIX with TLS {over_tls * 1e6:.0f}; through the Python client {beside_tls * 1e6:.0f}")
    say(f"  a second: orders on one session {rate:,.0f}")
    found = {
        "fix_ack_vs_client": over_fix / direct,
        "fix_tls_vs_client": over_tls / beside_tls,
        "fix_orders_a_second": rate,
    }
    if sys.platform == "linux":
        sizes, half = memory_by_round(), MEMORY_ROUNDS // 2
        say(f"  MB after each {ORDERS_A_ROUND:,} orders: {', '.join(f'{size:.1f}' for size in sizes)}")
        found["fix_memory_growth"] = max(sizes[half:]) / max(sizes[:half])
    return found


if __name__ == "__main__":
    print(json.dumps({key: round(value, 3) for key, value in figures(print).items()}))
