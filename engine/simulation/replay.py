"""What a flow of orders trades under a rulebook, through the same core as the live engine."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import NamedTuple

from engine.core.exchange import Exchange, Outcome
from engine.imports.flow import FlowAction, Step
from engine.imports.telling import Teller
from engine.protocol import amounts
from engine.protocol.commands import CancelOrder, Command
from engine.protocol.control import SetPhase
from engine.protocol.directory import Profile, Record
from engine.protocol.refusals import Reason, Refusal, Refused
from engine.protocol.setup import SaveUser
from engine.protocol.terms import PhaseAction, Role
from engine.protocol.trading import Order, Trade
from engine.simulation.flow_market import FlowMarket, StepRefused


class FlowTrade(NamedTuple):
    buy_id: str
    sell_id: str
    price: Decimal
    quantity: int


class FlowRefusal(NamedTuple):
    """With `lots`, only so many of the order's were refused."""

    step: Step
    cause: Refusal | str
    lots: int = 0

    def told(self, teller: Teller) -> str:
        cause = teller.tr(self.cause) if isinstance(self.cause, str) else teller.refusal(self.cause)
        return teller.tr("{lots} of its lots: {cause}", lots=self.lots, cause=cause) if self.lots else cause


class Replay:
    def __init__(
        self, steps: Sequence[Step], profile: Profile, tick: Decimal, reference: Decimal | None = None
    ) -> None:
        self.exchange = Exchange()
        self._steps = steps
        admin = str(self.exchange.found("Replay", 77, "Administrator", time=0).results[0].key)

        def administer(command: Command) -> Record:
            return self._run(admin, command).results[0]

        self._market = FlowMarket(
            administer, steps, profile, tick, code="FLOW", name="Flow", reference=reference
        )
        self._makler, self._tick = str(administer(SaveUser("Makler", Role.MAKLER)).key), tick
        self._run(self._makler, SetPhase(PhaseAction.OPEN, "Replay"))
        self._orders: dict[str, Order] = {}
        self._ids: dict[int, str] = {}

    def __iter__(self) -> Iterator[FlowTrade | FlowRefusal]:
        for step in self._steps:
            try:
                if step.action is FlowAction.CANCEL:
                    self._cancel(step)
                elif step.action is FlowAction.ORDER:
                    yield from self._place(step)
                else:
                    yield from self._trades(self._run(self._makler, self._market.call(step)))
            except (Refused, StepRefused) as error:
                yield FlowRefusal(step, error.refusal if isinstance(error, Refused) else str(error))

    def _place(self, step: Step) -> Iterator[FlowTrade | FlowRefusal]:
        outcome = self._run(*self._market.order(step))
        (order,) = (record for record in outcome.results if isinstance(record, Order))
        self._orders[step.id], self._ids[order.number] = order, step.id
        yield from self._trades(outcome)
        if order.refusal:
            yield FlowRefusal(step, order.refusal, order.remaining)

    def _trades(self, outcome: Outcome) -> Iterator[FlowTrade]:
        instrument, ids, places = self._market.instrument, self._ids, amounts.places(self._tick)
        for trade in outcome.events:
            if isinstance(trade, Trade):
                # A reference finer than the tick gives the instrument places that no trade uses.
                price = amounts.to_decimal(trade.price // 10 ** (instrument.precision - places), places)
                yield FlowTrade(ids[trade.buyer.order], ids[trade.seller.order], price, trade.lots)

    def _cancel(self, step: Step) -> None:
        order = self._orders.get(step.id)
        if order is None or self.exchange.handle(order.user, CancelOrder(order.number), 0).refusal:
            raise Refused(Reason.UNKNOWN_ORDER, number=step.id)

    def _run(self, user: str, command: Command) -> Outcome:
        outcome = self.exchange.handle(user, command, time=0)
        if outcome.refusal:
            raise Refused(outcome.refusal)
        return outcome
