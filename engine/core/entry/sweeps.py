"""What a Cancel all or a suspension takes: orders, drafts, and what a correction might enter later."""

from collections.abc import Iterator
from contextlib import suppress

import msgspec
from msgspec import Struct

from engine.checks import eligibility
from engine.core.state import State
from engine.protocol.desk import Claim
from engine.protocol.modes import Mode, Operation, Suspension
from engine.protocol.terms import Side
from engine.protocol.trading import Order

_CLAIM = "swept:"


class Sweep(Struct, frozen=True, gc=False):
    """The `sender` ends the participant's orders, within the `trader`'s authority and the filters given."""

    participant: str
    sender: str
    trader: str
    document: str
    section: str = ""
    board: str = ""
    ticker: str = ""
    client: str = ""
    account: str = ""
    side: Side | None = None
    mode: Mode | None = None
    operation: Operation | None = None

    def takes(self, state: State, order: Order) -> bool:
        return (
            order.participant == self.participant
            and state.users[self.trader].acts_for(order.client)
            and self.board in ("", state.instruments[order.ticker].board)
            and self.ticker in ("", order.ticker)
            and self.client in ("", order.client)
            and self.account in ("", order.account)
            and self.side in (None, order.side)
            and self._suspends(state, order)
        )

    def _suspends(self, state: State, order: Order) -> bool:
        if not (self.section or self.mode or self.operation):
            return True
        # One with no number is not on the market yet.
        mode = eligibility.mode_of(state.markets[order.ticker] if order.number else None, order)
        scope, section = Suspension(self.section, self.mode, self.operation), state.section_of(order.ticker)
        return eligibility.stops(scope, section, state.instruments[order.ticker], mode, order)


def remember(state: State, sweep: Sweep) -> None:
    """As a claim, which lasts for the day as the right to correct does. Its number is the next order's."""
    if state.keyed or any(order.origin for order in state.orders.values()):
        name = _CLAIM + msgspec.json.encode(sweep).decode()
        state.emit(Claim(sweep.participant, name, state.next_number(Order), state.time))


def would_have_taken(state: State, mistaken: Order, right: Order) -> bool:
    """Whether the `right` order would be gone by now, had it stood in place of the `mistaken` one."""
    return any(
        mistaken.number < claim.number and sweep.takes(state, right) and not _ended(mistaken, sweep, claim)
        for sweep, claim in _remembered(state, right.participant)
    )


def _ended(order: Order, sweep: Sweep, claim: Claim) -> bool:
    """Such a Cancel all is itself the mistake that is being undone."""
    word = order.withdrawal
    return word is not None and (order.ended, order.ended_by, word.document) == (
        claim.time,
        sweep.sender,
        sweep.document,
    )


def _remembered(state: State, participant: str) -> Iterator[tuple[Sweep, Claim]]:
    for claim in state.claims.values():
        if claim.owner == participant and claim.name.startswith(_CLAIM):
            # A trader's `once` key may begin alike, but is too short to hold a sweep that names its firm.
            with suppress(msgspec.DecodeError):
                yield msgspec.json.decode(claim.name.removeprefix(_CLAIM), type=Sweep), claim
