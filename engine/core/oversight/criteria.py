"""The seven criteria of non-standard orders and trades (SPIMEX App. 12)."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from msgspec import Struct

from engine.protocol.amounts import ratio
from engine.protocol.directory import Thresholds
from engine.protocol.oversight import Criterion
from engine.protocol.terms import BUY, SELL, Side
from engine.protocol.trading import Party, Trade

EVIDENCE = 20


class Hit(NamedTuple):
    criterion: Criterion
    participants: tuple[str, ...]
    price: int
    reference: int | None = None
    trades: tuple[int, ...] = ()


class Run(Struct, frozen=True, gc=False):
    """One person's trades on one side since it last traded on the other, and the price before them."""

    side: Side
    start: int
    trades: tuple[int, ...]


class Swaps(Struct, frozen=True, gc=False):
    buyer: str
    times: int
    trades: tuple[int, ...]


def leeway(reference: int, percent: str) -> int:
    """The most that a price may differ from the reference by, and not be so many per cent from it."""
    numerator, denominator = ratio(percent)
    return (reference * numerator - 1) // (100 * denominator)


def is_far(price: int, reference: int | None, percent: str | None) -> bool:
    return abs(price - reference) > leeway(reference, percent) if reference and percent else False


@dataclass(slots=True)
class Trail:
    """What the criteria remember of one instrument's trades today. `extremes` are (price, trade) by
    (participant, side, for a client): its own best price, and its clients' worst.
    """

    counted: int = 0
    last: int | None = None
    lots: int = 0
    worth: int = 0
    runs: dict[str, Run] = field(default_factory=dict)
    swaps: dict[tuple[str, str], Swaps] = field(default_factory=dict)
    extremes: dict[tuple[str, Side, bool], tuple[int, int]] = field(default_factory=dict)
    # (table, key, what was there) for each change of the trades in hand.
    _undo: list[tuple[dict[Any, Any], Hashable, object]] = field(default_factory=list)

    def trial(self, trades: list[Trade], person: Callable[[str], str], limits: Thresholds) -> list[Hit]:
        """What adding these would find. Nothing is changed."""
        before, hits = (self.last, self.lots, self.worth), list[Hit]()
        for trade in trades:
            self._add(trade, person, limits, hits)
        self.last, self.lots, self.worth = before
        while self._undo:
            table, key, old = self._undo.pop()
            if old is None:
                del table[key]
            else:
                table[key] = old
        return hits

    def add(self, trade: Trade, person: Callable[[str], str], limits: Thresholds) -> list[Hit]:
        hits: list[Hit] = []
        self._add(trade, person, limits, hits)
        self._undo.clear()
        return hits

    def _add(self, trade: Trade, person: Callable[[str], str], limits: Thresholds, hits: list[Hit]) -> None:
        for side, party in ((BUY, trade.buyer), (SELL, trade.seller)):
            if not trade.addressed:
                self._run(trade, side, party, person(party.client or party.participant), limits, hits)
            self._ahead(trade, side, party, limits, hits)
        if trade.buyer.participant != trade.seller.participant:
            self._swap(trade, limits, hits)
        elif limits.cross:
            hits.append(Hit(Criterion.CROSS, (trade.buyer.participant,), trade.price, None, (trade.number,)))
        if not trade.addressed:
            self.last = trade.price
            if not trade.flagged:
                self.lots, self.worth = self.lots + trade.lots, self.worth + trade.price * trade.lots

    def _run(
        self, trade: Trade, side: Side, party: Party, person: str, limits: Thresholds, hits: list[Hit]
    ) -> None:
        """A price is moved by the order that comes second, and only on the open market."""
        old, price = self.runs.get(person), trade.price
        if side is not trade.aggressor and (old is None or old.side is side):
            return
        self._undo.append((self.runs, person, old))
        if old is None or old.side is not side:
            self.runs[person] = Run(side, self.last or price, (trade.number,))
            return
        run = self.runs[person] = Run(side, old.start, old.trades[1 - EVIDENCE :] + (trade.number,))  # noqa: RUF005
        if (price > run.start if side is BUY else price < run.start) and is_far(price, run.start, limits.run):
            hits.append(Hit(Criterion.RUN, (party.participant,), price, run.start, run.trades))

    def _swap(self, trade: Trade, limits: Thresholds, hits: list[Hit]) -> None:
        buyer, seller = trade.buyer.participant, trade.seller.participant
        pair = (buyer, seller) if buyer < seller else (seller, buyer)
        old = self.swaps.get(pair)
        if old and old.buyer == buyer:
            return
        self._undo.append((self.swaps, pair, old))
        evidence = (*old.trades, trade.number)[-EVIDENCE:] if old else (trade.number,)
        new = self.swaps[pair] = Swaps(buyer, old.times + 1 if old else 0, evidence)
        if limits.mutual and new.times >= limits.mutual:
            hits.append(Hit(Criterion.MUTUAL, (buyer, seller), trade.price, None, evidence))

    def _ahead(self, trade: Trade, side: Side, party: Party, limits: Thresholds, hits: list[Hit]) -> None:
        for_client, price = party.client != "", trade.price
        # The greater is the more telling: a client's high purchase, or the firm's own low one.
        sign = 1 if (side is BUY) == for_client else -1
        key = party.participant, side, for_client
        old = self.extremes.get(key)
        if old is None or sign * price > sign * old[0]:
            self._undo.append((self.extremes, key, old))
            self.extremes[key] = price, trade.number
        other = self.extremes.get((party.participant, side, not for_client))
        if other and limits.ahead and sign * price > sign * other[0]:
            hits.append(Hit(Criterion.AHEAD, (party.participant,), price, other[0], (other[1], trade.number)))
