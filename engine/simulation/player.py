"""Plays an order flow through a live engine, as a trader over the wire."""

import math
import secrets
import threading
import time
from collections.abc import Sequence
from concurrent.futures import Future
from contextlib import suppress
from decimal import Decimal

from engine.client import Client, connect
from engine.imports.flow import FlowAction, Step
from engine.protocol import amounts
from engine.protocol.base import MAX_PRECISION
from engine.protocol.codes import MAX_CLIENTS
from engine.protocol.commands import CancelOrder
from engine.protocol.connection import Connection
from engine.protocol.control import SetPhase
from engine.protocol.directory import Profile
from engine.protocol.messages import Answer
from engine.protocol.refusals import Refused
from engine.protocol.setup import ResetPassword
from engine.protocol.terms import PhaseAction, Side
from engine.protocol.trading import Order
from engine.simulation.flow_market import FlowMarket, StepRefused

ANSWER_SECONDS = 60


def _usable_prices(steps: Sequence[Step]) -> list[Decimal]:
    return [s.price for s in steps if s.price and s.price > 0 and amounts.places(s.price) <= MAX_PRECISION]


def tick_of(steps: Sequence[Step]) -> Decimal:
    """The greatest step that all the flow's prices lie on."""
    prices = set(_usable_prices(steps))
    common = math.gcd(*(amounts.to_units(price, MAX_PRECISION) for price in prices))
    return amounts.to_decimal(common, MAX_PRECISION).normalize() if common else Decimal(1)


class Player:
    """Lists an instrument for the flow. One connection sends its orders, which keeps them in turn."""

    def __init__(
        self,
        connection: Connection,
        admin: Client,
        makler: Client,
        steps: Sequence[Step],
        profile: Profile,
        name: str,
    ) -> None:
        if len({step.owner for step in steps}) > MAX_CLIENTS - len(Side):
            raise StepRefused(f"a flow played live may have at most {MAX_CLIENTS - len(Side)} owners")
        earlier = sum(ticker.startswith("FLOW") for ticker in list(admin.mirror.instruments))
        self.ticker = f"FLOW{earlier + 1}" if earlier else "FLOW"
        self._steps, self._makler = steps, makler
        self._market = FlowMarket(
            lambda command: admin.request(command)[0],
            steps,
            profile,
            tick_of(steps),
            code=self.ticker,
            name=name,
            reference=next(iter(_usable_prices(steps)), None),
            owners_per_broker=MAX_CLIENTS,
        )
        trader, first_password = self._market.seats[Side.BUY].trader, secrets.token_hex(8)
        admin.request(ResetPassword(trader, first_password))
        makler.request(SetPhase(PhaseAction.OPEN, name, ticker=self.ticker))
        self._trader = connect(connection, trader, first_password, new_password=secrets.token_hex(8))

    def play(self, rows_per_second: float, stop: threading.Event) -> None:
        """At that pace, or as fast as the engine takes them if it is 0. Returns when all are answered."""
        link, started = self._trader.link, time.monotonic()
        answers: dict[str, Future[Answer]] = {}
        last: Future[Answer] | None = None
        with self._trader:
            for index, step in enumerate(self._steps):
                if stop.wait(started + index / rows_per_second - time.monotonic() if rows_per_second else 0):
                    return
                if step.action in (FlowAction.CALL, FlowAction.UNCROSS):
                    # It goes by the Makler's connection, so the orders before it must be in first.
                    if last:
                        last.result(ANSWER_SECONDS)
                    self._makler.link.submit(self._market.call(step)).result(ANSWER_SECONDS)
                elif step.action is FlowAction.ORDER:
                    with suppress(Refused, StepRefused):
                        last = answers[step.id] = link.submit(self._market.order(step)[1])
                elif step.id in answers:
                    for order in answers.pop(step.id).result(ANSWER_SECONDS).records:
                        if isinstance(order, Order):
                            last = link.submit(CancelOrder(order.number))
            if last:
                last.result(ANSWER_SECONDS)
