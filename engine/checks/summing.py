"""What many orders or trades oblige together. Holds and lines add up, so each balance is reckoned once."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import date
from operator import attrgetter

from engine.checks.obligations import Obliged
from engine.protocol.accounts import Hold
from engine.protocol.solvency import Line

_Place = tuple[str, str, date | None]
_OF_A_HOLD = attrgetter("outgoing", "incoming", "reserved", "leaves", "arrives")
_OF_A_LINE = attrgetter("quantity", "cash", "buying", "selling", "cost", "adverse", "on_fall", "on_rise")


def summed(parts: Iterable[Obliged]) -> Obliged:
    """One hold for each balance and day, and one line for each account, ticker and day."""
    holds, lines = defaultdict[_Place, list[Hold]](list), defaultdict[_Place, list[Line]](list)
    for its_holds, its_lines in parts:
        for hold in its_holds:
            holds[hold.account, hold.asset, hold.day].append(hold)
        for account, line in its_lines:
            lines[account, line.ticker, line.day].append(line)
    return (
        [_hold(*place, same) for place, same in holds.items()],
        [(account, _line(ticker, day, same)) for (account, ticker, day), same in lines.items()],
    )


def _hold(account: str, asset: str, day: date | None, parts: list[Hold]) -> Hold:
    outgoing, incoming, reserved, leaves, arrives = map(sum, zip(*map(_OF_A_HOLD, parts), strict=True))
    return Hold(account, asset, outgoing, incoming, reserved, day, leaves, arrives)


def _line(ticker: str, day: date | None, parts: list[Line]) -> Line:
    return Line(ticker, day, *map(sum, zip(*map(_OF_A_LINE, parts), strict=True)))
