"""A stand-in engine that pours market events down the real wire, faster than matching could make them."""

import random
import sys
import time

import zmq
from msgspec.structs import replace

from engine.protocol import VERSION, messages, queries
from engine.protocol.quotes import Candles, Depth, Print, Quote
from engine.protocol.trading import Market
from engine.server import visibility
from tests.support.floor import BUY, NOW, SELL, Floor, X

TRADES_PER_SECOND, QUOTES_PER_SECOND, BOOKS_PER_SECOND = 9000, 1000, 20
INSTRUMENTS, UPDATES_PER_SECOND, MOST_SECONDS = 5000, 200, 120


def snapshot():
    floor = Floor()
    newest = {(type(record), record.key): record for record in floor.events}
    coal = floor.state.instruments["COAL"]
    extra = [
        r
        for n in range(INSTRUMENTS)
        for r in (replace(coal, ticker=f"T{n:04}"), Market(f"T{n:04}", base=5000))
    ]
    return (*visibility.view(floor.state, floor.state.users[X], newest.values()), *extra)


def events(chance, tick):
    now, count = NOW + tick * 10**6 // UPDATES_PER_SECOND, TRADES_PER_SECOND // UPDATES_PER_SECOND
    for number in range(tick * count, (tick + 1) * count):
        yield Print(
            number,
            now,
            "COAL",
            chance.randrange(4900, 5100, 10),
            chance.randint(1, 9),
            chance.choice((BUY, SELL)),
        )
    for n in range(QUOTES_PER_SECOND // UPDATES_PER_SECOND):
        price = chance.randrange(4900, 5100, 10)
        ticker = f"T{chance.randrange(INSTRUMENTS):04}" if n else "COAL"
        yield Quote(ticker, price - 10, 5, price + 10, 5, price, price, price, price, tick, tick, tick)
    if tick % (UPDATES_PER_SECOND // BOOKS_PER_SECOND) == 0:
        yield Depth(
            "COAL",
            *(tuple((5000 + s * n, chance.randint(1, 99)) for n in range(10, 510, 10)) for s in (-1, 1)),
        )


def serve():
    """Prints its port and key, and then serves one workstation."""
    socket, (public, secret), chance = zmq.Context().socket(zmq.ROUTER), zmq.curve_keypair(), random.Random(1)
    socket.curve_server, socket.curve_secretkey, socket.sndhwm, socket.linger = True, secret, 0, 0
    welcome = messages.Welcome(VERSION, X, NOW, snapshot())
    print(socket.bind_to_random_port("tcp://127.0.0.1"), public.decode(), flush=True)
    peer, started, tick, end = None, None, 0, time.monotonic() + MOST_SECONDS
    while time.monotonic() < end:
        requests = ()
        if socket.poll(1):
            peer, frame = socket.recv_multipart()
            requests = messages.decode_requests(frame)
        for request in requests:
            body, reply = request.body, messages.Answer(request.id)
            if isinstance(body, queries.SignOut):
                return
            if isinstance(body, queries.SignIn):
                reply, started = welcome, time.monotonic()
            elif isinstance(body, queries.ListCandles):
                bars = tuple(
                    (NOW - n * 60 * 10**6, 5000, 5050, 4950, 5010, 9.0, 45000.0) for n in range(999, 0, -1)
                )
                reply = messages.Answer(request.id, (Candles(body.ticker, body.minutes, 0, bars),))
            socket.send_multipart([peer, messages.encode(reply)])
        while started and tick < (time.monotonic() - started) * UPDATES_PER_SECOND:
            tick += 1
            socket.send_multipart(
                [peer, messages.encode(messages.Update(tick, NOW, tuple(events(chance, tick))))]
            )


if __name__ == "__main__":
    sys.exit(serve())
