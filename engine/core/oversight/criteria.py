"""The seven criteria of non-standard orders and trades (SPIMEX App. 12)."""

from collections.abc import Callable
from typing import NamedTuple

from engine.core.state.trail import Run, Swaps, Trail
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


def leeway(reference: int, percent: str) -> int:
    """The most that a price may differ from the reference by, and not be so many per cent from it."""
    numerator, denominator = ratio(percent)
    return (reference * numerator - 1) // (100 * denominator)


def is_far(price: int, reference: int | None, percent: str | None) -> bool:
    return abs(price - reference) > leeway(reference, percent) if reference and percent else False


def trial(trail: Trail, trades: list[Trade], person: Callable[[str], str], limits: Thresholds) -> list[Hit]:
    """What adding these would find. Nothing is changed."""
    before = trail.last, trail.lots, trail.worth
    hits: list[Hit] = []
    for trade in trades:
        _add(trail, trade, person, limits, hits)
    trail.last, trail.lots, trail.worth = before
    while trail.undo:
        table, key, old = trail.undo.pop()
        if old is None:
            del table[key]
        else:
            table[key] = old
    return hits


def add(trail: Trail, trade: Trade, person: Callable[[str], str], limits: Thresholds) -> list[Hit]:
    hits: list[Hit] = []
    _add(trail, trade, person, limits, hits)
    trail.undo.clear()
    return hits


def _add(
    trail: Trail, trade: Trade, person: Callable[[str], str], limits: Thresholds, hits: list[Hit]
) -> None:
    for side, party in ((BUY, trade.buyer), (SELL, trade.seller)):
        if not trade.addressed:
            _run(trail, trade, side, party, person(party.client or party.participant), limits, hits)
        _ahead(trail, trade, side, party, limits, hits)
    if trade.buyer.participant != trade.seller.participant:
        _swap(trail, trade, limits, hits)
    elif limits.cross:
        hits.append(Hit(Criterion.CROSS, (trade.buyer.participant,), trade.price, None, (trade.number,)))
    if not trade.addressed:
        trail.last = trade.price
        if not trade.flagged:
            trail.lots, trail.worth = trail.lots + trade.lots, trail.worth + trade.price * trade.lots


def _run(
    trail: Trail, trade: Trade, side: Side, party: Party, person: str, limits: Thresholds, hits: list[Hit]
) -> None:
    """A price is moved by the order that comes second, and only on the open market."""
    old, price = trail.runs.get(person), trade.price
    if side is not trade.aggressor and (old is None or old.side is side):
        return
    trail.undo.append((trail.runs, person, old))
    if old is None or old.side is not side:
        trail.runs[person] = Run(side, trail.last or price, (trade.number,))
        return
    run = trail.runs[person] = Run(side, old.start, old.trades[1 - EVIDENCE :] + (trade.number,))  # noqa: RUF005
    if (price > run.start if side is BUY else price < run.start) and is_far(price, run.start, limits.run):
        hits.append(Hit(Criterion.RUN, (party.participant,), price, run.start, run.trades))


def _swap(trail: Trail, trade: Trade, limits: Thresholds, hits: list[Hit]) -> None:
    buyer, seller = trade.buyer.participant, trade.seller.participant
    pair = (buyer, seller) if buyer < seller else (seller, buyer)
    old = trail.swaps.get(pair)
    if old and old.buyer == buyer:
        return
    trail.undo.append((trail.swaps, pair, old))
    evidence = (*old.trades, trade.number)[-EVIDENCE:] if old else (trade.number,)
    new = trail.swaps[pair] = Swaps(buyer, old.times + 1 if old else 0, evidence)
    if limits.mutual and new.times >= limits.mutual:
        hits.append(Hit(Criterion.MUTUAL, (buyer, seller), trade.price, None, evidence))


def _ahead(trail: Trail, trade: Trade, side: Side, party: Party, limits: Thresholds, hits: list[Hit]) -> None:
    for_client, price = party.client != "", trade.price
    # The greater is the more telling: a client's high purchase, or the firm's own low one.
    sign = 1 if (side is BUY) == for_client else -1
    key = party.participant, side, for_client
    old = trail.extremes.get(key)
    if old is None or sign * price > sign * old[0]:
        trail.undo.append((trail.extremes, key, old))
        trail.extremes[key] = price, trade.number
    other = trail.extremes.get((party.participant, side, not for_client))
    if other and limits.ahead and sign * price > sign * other[0]:
        hits.append(Hit(Criterion.AHEAD, (party.participant,), price, other[0], (other[1], trade.number)))
