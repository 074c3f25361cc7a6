"""A robot that keeps a bid and an ask around the last price, within a limit on its position.

    python examples/quoter.py connection.toml U77C00001T01 COAL-D --seconds 60

It keeps no state of its own. Its orders are known by their comment, so after a crash it finds them again.
"""

import argparse
import getpass
import os
import signal
import sys
import threading
import time
from contextlib import suppress
from typing import NamedTuple

from engine.client import Client, LinkClosed, OutcomeUnknown, Refused, connect
from engine.protocol.connection import BadConnectionFile
from engine.protocol.queries import ListPrices
from engine.protocol.terms import OrderState, Phase, Side
from engine.protocol.trading import Order

COMMENT, LOOK_AGAIN_SECONDS = "quoter", 1.0


class Quoter(NamedTuple):
    client: Client
    ticker: str
    lots: int
    ticks: int
    most_position: int

    def orders(self) -> list[Order]:
        """Today's, finished ones too."""
        with self.client.lock:
            mine = self.client.mirror.user_code, self.ticker, COMMENT
            return [o for o in self.client.mirror.orders.values() if (o.user, o.ticker, o.comment) == mine]

    def resting(self) -> list[Order]:
        return [order for order in self.orders() if order.state is OrderState.ACTIVE]

    def position(self) -> int:
        return sum(order.filled if order.side is Side.BUY else -order.filled for order in self.orders())

    def wanted(self) -> set[tuple[Side, int]]:
        """Prices are integers here, as in records."""
        mirror, tick = self.client.mirror, self.client.instrument(self.ticker).tick
        market, quote = mirror.markets[self.ticker], mirror.quotes.get(self.ticker)
        centre = (quote and quote.last) or market.base
        if market.phase is not Phase.OPEN or not centre:
            return set()
        return {
            (side, (centre // tick - sign * self.ticks) * tick)
            for side, sign in ((Side.BUY, 1), (Side.SELL, -1))
            if sign * self.position() + self.lots <= self.most_position
        }

    def is_stale(self) -> bool:
        return self.wanted() != {(order.side, order.price) for order in self.resting()}

    def requote(self) -> None:
        # Cancels go first, or a new bid might meet the old ask.
        for order in self.resting():
            if (order.side, order.price) not in self.wanted():
                self.client.cancel(order)
        for side, units in sorted(self.wanted()):
            if all(order.side is not side for order in self.resting()):
                price = self.client.instrument(self.ticker).decimal(units)
                order = self.client.place(self.ticker, side, self.lots, price, comment=COMMENT)
                print(
                    f"{order.number}: {side} {self.lots} at {price}; position {self.position()}", flush=True
                )

    def run(self, seconds: float, stop: threading.Event) -> None:
        until = time.monotonic() + seconds
        while time.monotonic() < until and not stop.is_set():
            try:
                self.requote()
            except OutcomeUnknown as unknown:
                # The client goes on resending it. To send it anew would be a second order.
                unknown.future.result()
            except Refused as refused:
                print(f"Refused: {refused}", flush=True)
                time.sleep(LOOK_AGAIN_SECONDS)
            with suppress(TimeoutError):
                self.client.wait_until(self.is_stale, LOOK_AGAIN_SECONDS)

    def withdraw(self) -> None:
        # Ctrl+C may have left an order on its way. Requests run in turn, so after any answer it is known.
        self.client.request(ListPrices(self.ticker))
        for order in self.resting():
            # It may have traded just now.
            with suppress(Refused):
                self.client.cancel(order)


def stop_at_ctrl_c() -> threading.Event:
    """The first only asks, since an exception at just any line may leave a lock held. The next interrupts."""
    stop = threading.Event()

    def ask(*_: object) -> None:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        stop.set()

    signal.signal(signal.SIGINT, ask)
    return stop


def main() -> None:
    parser = argparse.ArgumentParser(
        description="Quotes both sides. The password is BIRZHA_PASSWORD, or asked."
    )
    for name in ("connection", "user", "ticker"):
        parser.add_argument(name)
    parser.add_argument("--lots", type=int, default=1, help="in each order")
    parser.add_argument("--ticks", type=int, default=2, help="from the last price")
    parser.add_argument("--most-position", type=int, default=10, help="in lots, long or short")
    parser.add_argument("--code", default="", help="of the second factor, if the user has one")
    parser.add_argument("--seconds", type=float, default=60)
    given = parser.parse_args()
    try:
        password = os.environ.get("BIRZHA_PASSWORD") or getpass.getpass()
        with connect(given.connection, given.user, password, code=given.code) as client:
            ticker = client.instrument(given.ticker).ticker
            quoter = Quoter(client, ticker, given.lots, given.ticks, given.most_position)
            with suppress(KeyboardInterrupt):
                quoter.run(given.seconds, stop_at_ctrl_c())
            quoter.withdraw()
            print(f"Stopped with a position of {quoter.position()}")
    except (BadConnectionFile, ConnectionError, LinkClosed, OutcomeUnknown, Refused) as error:
        sys.exit(f"quoter: {error}")


if __name__ == "__main__":
    main()
