"""What surveillance remembers of one instrument's trades today."""

from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import Any

from msgspec import Struct

from engine.protocol.terms import Side


class Run(Struct, frozen=True, gc=False):
    """One person's trades on one side since it last traded on the other, and the price before them."""

    side: Side
    start: int
    trades: tuple[int, ...]


class Swaps(Struct, frozen=True, gc=False):
    buyer: str
    times: int
    trades: tuple[int, ...]


@dataclass(slots=True)
class Trail:
    """`extremes` are (price, trade) by (participant, side, for a client): its own best price, and its
    clients' worst.
    """

    counted: int = 0
    last: int | None = None
    lots: int = 0
    worth: int = 0
    runs: dict[str, Run] = field(default_factory=dict)
    swaps: dict[tuple[str, str], Swaps] = field(default_factory=dict)
    extremes: dict[tuple[str, Side, bool], tuple[int, int]] = field(default_factory=dict)
    # (table, key, what was there) for each change of the trades in hand.
    undo: list[tuple[dict[Any, Any], Hashable, object]] = field(default_factory=list)
