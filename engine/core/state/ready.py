"""Answers that the way of an order keeps ready. They follow from the tables, and are never recorded."""

from collections.abc import Hashable
from dataclasses import dataclass, field

from msgspec import Struct

from engine.protocol.accounts import Shortfall
from engine.protocol.day import Tally
from engine.protocol.directory import Account, Board, Customer, Participant, Record, User, Venue
from engine.protocol.instrument import Instrument
from engine.protocol.oversight import Criterion, Watch
from engine.protocol.solvency import Debt
from engine.protocol.trading import Market, Pledge

MAX_PERMITS = 50_000
_BEAR_ON_PERMITS = frozenset({Account, Board, Customer, Instrument, Participant, User})
_BEAR_ON_CORRIDORS = frozenset({Board, Instrument, Market, Tally, Venue, Watch})
_BEAR_ON_DEFAULTERS = frozenset({Debt, Shortfall})
BEAR_ON_READY = _BEAR_ON_PERMITS | _BEAR_ON_CORRIDORS | _BEAR_ON_DEFAULTERS


class Permit(Struct, frozen=True, gc=False):
    """That a trader may now send orders of one kind for an owner, and from which accounts.

    It is good while its `market` is the instrument's. One with a `pledge` rests on prices, and is not kept.
    """

    board: Board
    market: Market
    account: Account
    proceeds_account: str
    by_money: bool
    pledge: Pledge | None


class Corridor(Struct, frozen=True, gc=False):
    """A price further than `leeway` from the reference meets the criterion."""

    criterion: Criterion
    reference: int
    leeway: int


@dataclass(slots=True)
class Ready:
    permits: dict[Hashable, Permit] = field(default_factory=dict)
    # By ticker, until its next trade.
    corridors: dict[str, list[Corridor]] = field(default_factory=dict)
    defaulters: dict[str, str] | None = None
    # By asset and currency.
    listings: dict[tuple[str, str], list[Instrument]] = field(default_factory=dict)
    persons: dict[str, str] = field(default_factory=dict)
    # By owner: its person, and those of its brokers.
    ties: dict[str, tuple[str, frozenset[str]]] = field(default_factory=dict)

    def keep_permit(self, key: Hashable, permit: Permit) -> None:
        if len(self.permits) >= MAX_PERMITS:
            self.permits.clear()
        if permit.pledge is None:
            self.permits[key] = permit

    def forget_after(self, kind: type[Record]) -> None:
        if kind in _BEAR_ON_PERMITS:
            self.permits.clear()
            self.listings.clear()
            if kind is Customer or kind is Participant:
                self.persons.clear()
                self.ties.clear()
        if kind in _BEAR_ON_CORRIDORS:
            self.corridors.clear()
        if kind in _BEAR_ON_DEFAULTERS:
            self.defaulters = None
