"""Who gets what in an auction with one initiator. The engine and the initiator's preview both call this."""

from collections import deque
from collections.abc import Iterable, Sequence
from itertools import accumulate, groupby
from typing import NamedTuple

from engine.protocol.amounts import divide_half_up
from engine.protocol.instrument import Instrument
from engine.protocol.tenders import Bid, Result, TenderTerms
from engine.protocol.terms import Pricing, TenderKind
from engine.protocol.trading import Order


class Award(NamedTuple):
    """`rate` is what the bid is satisfied at, and `price` what it pays: par in a coupon-rate contest."""

    number: int
    lots: int
    rate: int
    price: int
    value: int


class Allocation(NamedTuple):
    awards: list[Award]
    result: Result


def pro_rata(lots: int, weights: Sequence[int], ceilings: Sequence[int] | None = None) -> list[int]:
    """Rounded down, then the lots left over by largest remainder, earliest first; none past its ceiling."""
    ceilings = weights if ceilings is None else ceilings
    if sum(ceilings) <= lots:
        return list(ceilings)
    total = sum(weights)
    given = [min(lots * weight // total, most) for weight, most in zip(weights, ceilings, strict=True)]
    queue = deque(sorted(range(len(weights)), key=lambda place: -(lots * weights[place] % total)))
    left = lots - sum(given)
    while left:
        place = queue.popleft()
        if given[place] < ceilings[place]:
            given[place], left = given[place] + 1, left - 1
            queue.append(place)
    return given


def price_paid(terms: TenderTerms, instrument: Instrument, rate: int) -> int:
    """SPVB 5.1.1(13)."""
    return instrument.units(100) if terms.kind is TenderKind.COUPON else rate


def ranked(terms: TenderTerms, bids: Iterable[Bid | Order]) -> list[Bid | Order]:
    """The competitive bids: best first, then earliest."""
    sign = terms.kind.sign
    return sorted((bid for bid in bids if bid.price), key=lambda bid: (-sign * (bid.price or 0), bid.number))


def levels(terms: TenderTerms, bids: Iterable[Bid | Order]) -> list[tuple[int, int]]:
    """(price, lots), best first."""
    grouped = groupby(ranked(terms, bids), lambda bid: bid.price or 0)
    return [(price, sum(bid.lots for bid in level)) for price, level in grouped]


def marginal(terms: TenderTerms, bids: Iterable[Bid | Order], lots: int) -> int | None:
    """The best cut-off at which `lots` are bid for; or the worst bid, if there are not so many."""
    price = None
    for price, bid in levels(terms, bids):  # noqa: B007
        if (lots := lots - bid) <= 0:
            break
    return price


def allocate(
    terms: TenderTerms, instrument: Instrument, bids: Sequence[Bid | Order], cutoff: int, lots: int
) -> Allocation:
    """SPVB 5.1.1(12)–(19), 5.1.4(11)–(13), 5.3.1(15). `instrument` is as of the auction's day."""
    awards: list[Award] = []
    left = lots

    def give(winners: Sequence[Bid | Order], counts: Iterable[int], rate: int) -> int:
        price = price_paid(terms, instrument, rate)
        new = [
            Award(bid.number, count, rate, price, instrument.value(price, count))
            for bid, count in zip(winners, counts, strict=True)
            if count
        ]
        awards.extend(new)
        return sum(award.lots for award in new)

    for price, equal in groupby(ranked(terms, bids), lambda bid: bid.price or 0):
        if not left or terms.kind.sign * (price - cutoff) < 0:
            break
        level = list(equal)
        sizes = [bid.lots for bid in level]
        counts = _in_turn(left, sizes) if terms.by_time else pro_rata(left, sizes)
        left -= give(level, counts, cutoff if terms.pricing is Pricing.SINGLE else price)
    average = divide_half_up(sum(s.rate * s.lots for s in awards), lots - left) if awards else 0
    by_sum = sorted((bid for bid in bids if bid.budget), key=lambda bid: bid.number)
    if average and by_sum:
        sums, cost = [bid.budget or 0 for bid in by_sum], instrument.unit_cost(average) * instrument.lot
        left -= give(by_sum, pro_rata(left, sums, [budget // cost for budget in sums]), average)
    return Allocation(awards, Result(cutoff, average, lots - left, sum(award.value for award in awards)))


def _in_turn(lots: int, sizes: Sequence[int]) -> list[int]:
    return [
        max(0, min(size, lots - before)) for size, before in zip(sizes, accumulate([0, *sizes]), strict=False)
    ]
