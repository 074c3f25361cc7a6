"""The day's trades, kept ready for whoever signs in: that must not cost a pass over them all."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import date

from engine.core.state import State
from engine.protocol.messages import AnyRecord, encoded_once
from engine.protocol.queries import MAX_HISTORY_ROWS
from engine.protocol.quotes import Print
from engine.protocol.trading import Trade


def prints(trades: Iterable[Trade]) -> list[Print]:
    """SPIMEX 7.2–7.3: the tape is anonymous, and addressed trades are the parties' own affair."""
    return [
        Print(
            trade.number,
            trade.time,
            trade.ticker,
            trade.price,
            trade.lots,
            trade.aggressor,
            trade.annulled,
            trade.phase.is_call,
        )
        for trade in trades
        if trade.is_public
    ]


class Tape:
    def __init__(self) -> None:
        self._day: date | None = None
        # Both by the trade's number, so that an annulled one keeps its place.
        self._prints: dict[int, AnyRecord] = {}
        self._of_firms: defaultdict[str, dict[int, Trade]] = defaultdict(dict)

    def add(self, state: State, trades: list[Trade]) -> list[AnyRecord]:
        """Today's trades, new or annulled. Returns their prints."""
        self._keep_to_the_day(state)
        return self._add(trades)

    def today(self, state: State, participant: str | None) -> tuple[list[Trade], list[AnyRecord]]:
        """The latest trades of a participant, or of every one, and the latest prints."""
        self._keep_to_the_day(state)
        own = state.trades if participant is None else self._of_firms[participant]
        return list(own.values())[-MAX_HISTORY_ROWS:], list(self._prints.values())[-MAX_HISTORY_ROWS:]

    def _keep_to_the_day(self, state: State) -> None:
        if self._day != state.venue.day:
            self._day, self._prints, self._of_firms = state.venue.day, {}, defaultdict(dict)
            self._add(list(state.trades.values()))

    def _add(self, trades: list[Trade]) -> list[AnyRecord]:
        for trade in trades:
            self._of_firms[trade.buyer.participant][trade.number] = trade
            self._of_firms[trade.seller.participant][trade.number] = trade
        told = []
        for each in prints(trades):
            told.append(encoded_once(each))
            self._prints[each.number] = told[-1]
        return told
