"""Turns an order flow into commands, the same way for a bare core and for a live engine."""

from collections.abc import Callable, Sequence
from decimal import Decimal
from typing import Any, NamedTuple

from msgspec.structs import replace

from engine.common.resources import later
from engine.imports.flow import FlowAction, Step
from engine.protocol import amounts
from engine.protocol.commands import PlaceOrder
from engine.protocol.control import SetPhase
from engine.protocol.directory import Profile
from engine.protocol.instrument import Instrument
from engine.protocol.messages import AnyCommand
from engine.protocol.refusals import Reason, Refused
from engine.protocol.setup import (
    SaveBoard,
    SaveClient,
    SaveInstrument,
    SaveParticipant,
    SaveSection,
    SaveUser,
)
from engine.protocol.terms import InstrumentKind, PhaseAction, Role, Side

# Runs an administrator's command and returns its first record.
Administer = Callable[[AnyCommand], Any]
# Few enough that registering them, which compares each with the rest, stays quick.
OWNERS_PER_BROKER = 500
_WIRE_LIMIT = 2**62


class StepRefused(Exception):
    """Refused by the format's own rules, before the exchange sees it."""


class Seat(NamedTuple):
    trader: str
    client: str


class FlowMarket:
    """One instrument of lot 1 with no band and no collateral, and a client for each owner in the flow.

    Orders without an owner are for two more clients, one that buys and one that sells. So they may
    all trade with each other, as if each were a person of its own.
    """

    def __init__(
        self,
        administer: Administer,
        steps: Sequence[Step],
        profile: Profile,
        tick: Decimal,
        *,
        code: str,
        name: str,
        reference: Decimal | None = None,
        owners_per_broker: int = OWNERS_PER_BROKER,
    ) -> None:
        precision = max(amounts.places(tick), amounts.places(reference or tick))
        base = None if reference is None else amounts.to_units(reference, precision)
        kind = InstrumentKind.GOODS if profile.auction == "none" else InstrumentKind.SHARE
        administer(SaveSection(code, name))
        administer(
            SaveBoard(
                code, name, code, replace(profile, collateral="none", breakers=None, first_day_minutes=0)
            )
        )
        self.instrument: Instrument = administer(
            SaveInstrument(
                code,
                code,
                name,
                precision,
                amounts.to_units(tick, precision),
                base=base,
                in_force=True,
                kind=kind,
            )
        )
        self.seats: dict[str | Side, Seat] = {}
        owners: list[str | Side] = [*Side, *dict.fromkeys(self._owner(step) for step in steps if step.owner)]
        for start in range(0, len(owners), owners_per_broker):
            broker = administer(SaveParticipant(f"{name} {code}-{start}")).code
            trader = administer(SaveUser(name, Role.TRADER, broker)).code
            for serial, owner in enumerate(owners[start : start + owners_per_broker]):
                self.seats[owner] = Seat(trader, administer(SaveClient(broker, f"{serial + 1}")).code)
        self._used: set[str] = set()

    def order(self, step: Step) -> tuple[str, PlaceOrder]:
        """The sender and the command for an order. Raises StepRefused or Refused."""
        if step.id in self._used:
            raise StepRefused(later("This id was already used"))
        self._used.add(step.id)
        price = None
        if step.price is not None:
            try:
                price = _clamped(self.instrument.units(step.price))
            except ValueError:
                tick = self.instrument.decimal(self.instrument.tick)
                raise Refused(Reason.OFF_TICK, price=f"{step.price:f}", tick=f"{tick:f}") from None
        seat = self.seats[self._owner(step)]
        visible = None if step.visible is None else _clamped(step.visible)
        terms = self.instrument.ticker, step.side, price, _clamped(step.quantity), step.condition
        return seat.trader, PlaceOrder(*terms, client=seat.client, visible=visible, confirmed=True)

    def call(self, step: Step) -> SetPhase:
        """The Makler's command for a call or an uncross."""
        action = PhaseAction.CALL_OPENING if step.action is FlowAction.CALL else PhaseAction.UNCROSS
        return SetPhase(action, self.instrument.name, ticker=self.instrument.ticker)

    @staticmethod
    def _owner(step: Step) -> str | Side:
        # The prefix keeps an owner called "buy" apart from the side.
        return f":{step.owner}" if step.owner else step.side


def _clamped(number: int) -> int:
    return max(-_WIRE_LIMIT, min(number, _WIRE_LIMIT))
