"""The seven criteria of non-standard orders and trades (SPIMEX App. 12)."""

from collections import ChainMap
from collections.abc import Callable, MutableMapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from engine.protocol.amounts import ratio
from engine.protocol.directory import Thresholds
from engine.protocol.oversight import Criterion
from engine.protocol.terms import Side
from engine.protocol.trading import Party, Trade

EVIDENCE = 20


class Hit(NamedTuple):
    criterion: Criterion
    participants: tuple[str, ...]
    price: int
    reference: int | None = None
    trades: tuple[int, ...] = ()


class Run(NamedTuple):
    """One person's trades on one side since it last traded on the other, and the price before them."""

    side: Side
    start: int
    trades: tuple[int, ...]


class Swaps(NamedTuple):
    buyer: str
    times: int
    trades: tuple[int, ...]


def is_far(price: int, reference: int | None, percent: str | None) -> bool:
    if not (reference and percent):
        return False
    numerator, denominator = ratio(percent)
    return abs(price - reference) * 100 * denominator >= reference * numerator


@dataclass
class Trail:
    """What the criteria remember of one instrument's trades today. `extremes` are (price, trade) by
    (participant, side, for a client): its own best price, and its clients' worst.
    """

    counted: int = 0
    last: int | None = None
    lots: int = 0
    worth: int = 0
    runs: MutableMapping[str, Run] = field(default_factory=dict)
    swaps: MutableMapping[frozenset[str], Swaps] = field(default_factory=dict)
    extremes: MutableMapping[tuple[str, Side, bool], tuple[int, int]] = field(default_factory=dict)

    def trial(self) -> "Trail":
        """One that can be added to without changing this one."""
        tables: list[Any] = [ChainMap({}, table) for table in (self.runs, self.swaps, self.extremes)]
        return Trail(self.counted, self.last, self.lots, self.worth, *tables)

    def add(self, trade: Trade, person: Callable[[str], str], limits: Thresholds) -> list[Hit]:
        hits: list[Hit | None] = []
        for side, party in ((Side.BUY, trade.buyer), (Side.SELL, trade.seller)):
            hits += (
                self._run(trade, side, party, person(party.owner), limits),
                self._ahead(trade, side, party, limits),
            )
        if trade.buyer.participant != trade.seller.participant:
            hits.append(self._swap(trade, limits))
        elif limits.cross:
            hits.append(Hit(Criterion.CROSS, (trade.buyer.participant,), trade.price, None, (trade.number,)))
        if not trade.addressed:
            self.last = trade.price
            if not trade.flagged:
                self.lots, self.worth = self.lots + trade.lots, self.worth + trade.price * trade.lots
        return [hit for hit in hits if hit]

    def _run(self, trade: Trade, side: Side, party: Party, person: str, limits: Thresholds) -> Hit | None:
        """A price is moved by the order that comes second, and only on the open market."""
        old = self.runs.get(person)
        if trade.addressed or (side is not trade.aggressor and (old is None or old.side is side)):
            return None
        begun = old if old and old.side is side else Run(side, self.last or trade.price, ())
        run = self.runs[person] = begun._replace(trades=(*begun.trades, trade.number)[-EVIDENCE:])
        onward = trade.price > run.start if side is Side.BUY else trade.price < run.start
        if len(run.trades) > 1 and onward and is_far(trade.price, run.start, limits.run):
            return Hit(Criterion.RUN, (party.participant,), trade.price, run.start, run.trades)
        return None

    def _swap(self, trade: Trade, limits: Thresholds) -> Hit | None:
        pair = trade.buyer.participant, trade.seller.participant
        old = self.swaps.get(frozenset(pair))
        if old and old.buyer == pair[0]:
            return None
        new = (
            Swaps(pair[0], old.times + 1, (*old.trades, trade.number)[-EVIDENCE:])
            if old
            else Swaps(pair[0], 0, (trade.number,))
        )
        self.swaps[frozenset(pair)] = new
        return (
            Hit(Criterion.MUTUAL, pair, trade.price, None, new.trades)
            if limits.mutual and new.times >= limits.mutual
            else None
        )

    def _ahead(self, trade: Trade, side: Side, party: Party, limits: Thresholds) -> Hit | None:
        for_client = bool(party.client)
        # The greater is the more telling: a client's high purchase, or the firm's own low one.
        sign = 1 if (side is Side.BUY) == for_client else -1
        old = self.extremes.get((party.participant, side, for_client))
        if old is None or sign * trade.price > sign * old[0]:
            self.extremes[party.participant, side, for_client] = trade.price, trade.number
        other = self.extremes.get((party.participant, side, not for_client))
        if limits.ahead and other and sign * trade.price > sign * other[0]:
            return Hit(Criterion.AHEAD, (party.participant,), trade.price, other[0], (other[1], trade.number))
        return None
