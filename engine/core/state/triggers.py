"""One instrument's stops by the price that moves them, so that a trade meets only those that it does move."""

from bisect import bisect_left, bisect_right, insort
from collections.abc import Iterator
from itertools import takewhile
from operator import attrgetter

from engine.checks.stops import turning_price
from engine.protocol.stops import Gap, Peak, Stop, StopState
from engine.protocol.terms import BUY, SELL, Side

_FAR = 2**63
_SINCE = attrgetter("since")


class Ranks(list[tuple[int, int]]):
    """(rank, number) in order. The greatest rank is the first to be reached, and comes last."""

    def change(self, rank: int, number: int, adding: bool) -> None:
        if adding:
            insort(self, (rank, number))
        else:
            del self[bisect_left(self, (rank, number))]

    def down_to(self, rank: int) -> list[int]:
        return [number for _, number in self[bisect_left(self, (rank, 0)) :]]

    def joined(self, other: "Ranks") -> "Ranks":
        small, large = (self, other) if len(self) < len(other) else (other, self)
        for entry in small:
            insort(large, entry)
        return large


class Followers:
    """Armed take-profits with one extreme, by their offsets in money and in per cent."""

    __slots__ = ("count", "extreme", "nearest", "offsets", "reach", "since", "told")

    def __init__(self, since: int, extreme: int) -> None:
        self.since, self.extreme = since, extreme
        self.offsets = Ranks(), Ranks()
        # How many they are, and the least offset of each sort.
        self.count = 0
        self.nearest: list[Gap] = []
        # The nearest turning price of these and all earlier followers, signed.
        self.reach = -_FAR
        # Whether their own records are known to give this extreme.
        self.told = False

    def recount(self) -> None:
        self.count = sum(map(len, self.offsets))
        self.nearest = [Gap(-ranks[-1][0], sort == 1) for sort, ranks in enumerate(self.offsets) if ranks]

    def numbers(self) -> Iterator[int]:
        return (number for ranks in self.offsets for _, number in ranks)


class Stairs:
    """One side's followers. Those armed earlier have seen more, so a new extreme joins only the last few.

    Prices are compared signed, so that on either side the extreme is the greatest.
    """

    def __init__(self, side: Side) -> None:
        self.side, self.sign = side, 1 if side is SELL else -1
        self.steps: list[Followers] = []

    def step_of(self, stop: Stop) -> int:
        return bisect_right(self.steps, stop.armed_by, key=_SINCE) - 1

    def turned(self, price: int) -> list[int]:
        """Those that a trade at this price fires."""
        found, signed = [], price * self.sign
        for step in takewhile(lambda step: signed < step.reach, reversed(self.steps)):
            for percent, ranks in enumerate(step.offsets):
                for rank, number in reversed(ranks):
                    if signed >= turning_price(self.side, Gap(-rank, percent == 1), step.extreme) * self.sign:
                        break
                    found.append(number)
        return found

    def peak_since(self, price: int, trade: int, arming: bool) -> int | None:
        """From which trade on this price is the extreme. None if that is no news."""
        if self.steps and self.steps[-1].extreme == price:
            return None
        since = trade if arming else None
        for step in reversed(self.steps):
            if step.extreme * self.sign > price * self.sign:
                break
            since = step.since
        return since

    def raise_to(self, peak: Peak) -> list[int]:
        """Returns the `since` of each later peak that it has swallowed."""
        steps, gone = self.steps, []
        if not steps or steps[-1].since < peak.since:
            steps.append(Followers(peak.since, peak.price))
        while steps[-1].since > peak.since:
            last = steps.pop()
            gone.append(last.since)
            money, percent = steps[-1].offsets
            steps[-1].offsets = money.joined(last.offsets[0]), percent.joined(last.offsets[1])
            steps[-1].recount()
        steps[-1].extreme, steps[-1].told = peak.price, False
        self._measure(len(steps) - 1)
        return gone

    def change(self, stop: Stop, adding: bool) -> int | None:
        """Returns the `since` of a peak that is left with no followers."""
        place, offset = self.step_of(stop), stop.terms.offset
        step = self.steps[place]
        step.offsets[offset.percent].change(-offset.size, stop.number, adding)
        step.recount()
        if not step.count:
            del self.steps[place]
        self._measure(place)
        return None if step.count else step.since

    def _measure(self, start: int) -> None:
        reach = self.steps[start - 1].reach if start else -_FAR
        for step in self.steps[start:]:
            for offset in step.nearest:
                if (turn := turning_price(self.side, offset, step.extreme) * self.sign) > reach:
                    reach = turn
            step.reach = reach


class Triggers:
    """A trade above `low` and below `high` moves nothing.

    One that passes only `high`, and is below `ceiling`, just raises the last sells' extreme; and likewise
    for `low`, `floor` and buys. In a trend that is every trade, so it has a short way, in `climb`.
    """

    def __init__(self) -> None:
        self.numbers: set[int] = set()
        # What a fall reaches is ranked by its price, and what a rise reaches by the negative.
        self.falling, self.rising = Ranks(), Ranks()
        self.stairs = {side: Stairs(side) for side in Side}
        self.low = self.floor = -_FAR
        self.high = self.ceiling = _FAR

    def change(self, stop: Stop, adding: bool) -> int | None:
        """As `Stairs.change`."""
        terms, emptied = stop.terms, None
        if stop.state in (StopState.WAITING, StopState.ARMED):
            if terms.stop is not None:
                self._level(stop.side is BUY, terms.stop, stop.number, adding)
            if stop.state is StopState.ARMED:
                emptied = self.stairs[stop.side].change(stop, adding)
            elif terms.take is not None:
                self._level(stop.side is SELL, terms.take, stop.number, adding)
            self.measure()
        return emptied

    def measure(self) -> None:
        sells, buys = self.stairs[SELL].steps, self.stairs[BUY].steps
        low = max(self.falling[-1][0] if self.falling else -_FAR, sells[-1].reach - 1 if sells else -_FAR)
        high = min(-self.rising[-1][0] if self.rising else _FAR, 1 - buys[-1].reach if buys else _FAR)
        self.floor = max(low, buys[-2].extreme) if len(buys) > 1 else low
        self.ceiling = min(high, sells[-2].extreme) if len(sells) > 1 else high
        self.low = max(low, buys[-1].extreme - 1) if buys else low
        self.high = min(high, sells[-1].extreme + 1) if sells else high

    def climb(self, ticker: str, price: int) -> tuple[Peak, Followers] | None:
        """Apply such a trade's peak, as `Stairs.raise_to` and `measure` would. None for any other."""
        if self.low < price < self.ceiling:
            step = self.stairs[SELL].steps[-1]
            for offset in step.nearest:
                if (turn := turning_price(SELL, offset, price)) > step.reach:
                    step.reach = turn
                    if turn > self.floor:
                        self.floor = turn - 1
                    if turn > self.low:
                        self.low = turn - 1
            side, self.high = SELL, price + 1
        elif self.floor < price < self.high:
            step = self.stairs[BUY].steps[-1]
            for offset in step.nearest:
                if (turn := turning_price(BUY, offset, price)) < -step.reach:
                    step.reach = -turn
                    if turn < self.ceiling:
                        self.ceiling = turn + 1
                    if turn < self.high:
                        self.high = turn + 1
            side, self.low = BUY, price - 1
        else:
            return None
        step.extreme, step.told = price, False
        return Peak(ticker, side, step.since, price), step

    def _level(self, rising: bool, price: int, number: int, adding: bool) -> None:
        if rising:
            self.rising.change(-price, number, adding)
        else:
            self.falling.change(price, number, adding)
