"""What an account's lines in one asset have lost, and could lose if its price moved against them."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from datetime import date
from itertools import groupby
from typing import NamedTuple

from engine.protocol.accounts import Hold
from engine.protocol.amounts import WHOLE, divide_up
from engine.protocol.instrument import Instrument
from engine.protocol.solvency import Line, Risk, Valuation


class _Day(NamedTuple):
    """The lines of one value date, added up. `worth` is their quantity at the mark."""

    day: date | None
    total: Line
    worth: int

    @property
    def loss(self) -> int:
        return max(0, -self.worth - self.total.cash)


class _Moves:
    """The widest moves among the tickers of the lines."""

    def __init__(self, listed: Iterable[tuple[Valuation, int]]) -> None:
        self._listed = list(listed)

    def on_fall(self, line: Line) -> int:
        bought = line.quantity + line.buying
        return max(divide_up(bought * v.fall, units) for v, units in self._listed) + line.on_fall

    def on_rise(self, line: Line) -> int:
        sold = line.selling - line.quantity
        return max(divide_up(sold * v.rise, units) for v, units in self._listed) + line.on_rise


def plus(line: Line, other: Line, sign: int = 1) -> Line:
    return Line(
        line.ticker, line.day, line.quantity + sign * other.quantity, line.cash + sign * other.cash,
        line.buying + sign * other.buying, line.selling + sign * other.selling, line.cost + sign * other.cost,
        line.adverse + sign * other.adverse, line.on_fall + sign * other.on_fall,
        line.on_rise + sign * other.on_rise,
    )  # fmt: skip


def reckon(
    key: tuple[str, str, str],
    lines: Iterable[Line],
    instruments: Mapping[str, Instrument],
    valuation_of: Callable[[str], Valuation],
) -> Risk:
    kept = sorted(
        (line for line in lines if line.quantity or line.cash or line.buying or line.selling),
        key=lambda line: (line.day or date.min, line.ticker),
    )
    if not kept:
        return Risk(*key)
    listed = {line.ticker: (valuation_of(line.ticker), instruments[line.ticker].quantity(1)) for line in kept}
    moves, days, instrument = (
        _Moves(listed.values()),
        list(_by_day(kept, listed)),
        instruments[kept[0].ticker],
    )
    if instrument.is_all_money:
        loss, pooled = sum(day.loss for day in days), instrument.is_margined_fx
        held = loss + _worst([_without_orders(day.total) for day in days], moves)
        reserved = loss + _worst([day.total for day in days], moves) - held
        holds: tuple[Hold, ...] = () if pooled else (Hold(key[0], key[2], held, 0, reserved),)
        return Risk(*key, tuple(kept), loss, held, reserved, holds, pooled)
    margin = max(valuation.margin for valuation, _ in listed.values())
    holds = tuple(_of_securities(key, day, moves, margin) for day in days)
    loss = sum(min(day.loss, hold.outgoing) for day, hold in zip(days, holds, strict=True))
    return Risk(
        *key, tuple(kept), loss, sum(h.outgoing for h in holds), sum(h.reserved for h in holds), holds
    )


def _by_day(lines: list[Line], listed: Mapping[str, tuple[Valuation, int]]) -> Iterator[_Day]:
    for day, same in groupby(lines, lambda line: line.day):
        total, *others = same
        for line in others:
            total = plus(total, line)
        valuation, units = listed[total.ticker]
        yield _Day(day, total, total.quantity * valuation.value // units)


def _without_orders(line: Line) -> Line:
    return Line(line.ticker, line.day, line.quantity, line.cash)


def _worst(totals: list[Line], moves: _Moves) -> int:
    """Of each date alone, and with all before it: a later trade never covers an earlier one."""
    adverse, worst, so_far = sum(total.adverse for total in totals), 0, None
    for total in totals:
        so_far = plus(so_far, total) if so_far else total
        for line in (total,) if so_far is total else (total, so_far):
            worst = max(worst, max(moves.on_fall(line), moves.on_rise(line)) + adverse - line.adverse)
    return worst


def _of_securities(key: tuple[str, str, str], day: _Day, moves: _Moves, margin: int) -> Hold:
    """What is sold is covered in kind, so only a payment needs money, and never more than the whole of it."""
    # A sale brings no more cover than what it delivers is worth.
    cash = min(day.total.cash, max(0, -day.worth))

    def needed(line: Line) -> int:
        at_worst = day.loss + max(moves.on_fall(line), line.on_fall)
        return max(0, min(at_worst, line.cost - cash))

    held, net = needed(_without_orders(day.total)), cash - day.total.cost
    arrives, leaves = max(0, net), max(0, -net)
    return Hold(
        key[0], key[2], held, arrives * margin // WHOLE, needed(day.total) - held, day.day, leaves, arrives
    )
