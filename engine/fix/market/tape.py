"""The public trades, each told once however often the engine repeats it."""

from collections import defaultdict, deque
from collections.abc import Iterable

from engine.protocol.quotes import Print

# So that the trade before an annulled one can take its place as the last.
KEPT_TRADES = 20


class Tape:
    def __init__(self) -> None:
        self._latest: defaultdict[str, deque[Print]] = defaultdict(lambda: deque(maxlen=KEPT_TRADES))
        self._highest = 0
        self._annulled: set[int] = set()

    def last(self, ticker: str) -> Print | None:
        latest = self._latest.get(ticker)
        return latest[-1] if latest else None

    def add(self, prints: Iterable[Print]) -> list[Print]:
        """Those that are news. A snapshot's tape may run ahead of the updates that follow it."""
        news = []
        for trade in prints:
            known, latest = trade.number <= self._highest, self._latest[trade.ticker]
            self._highest = max(self._highest, trade.number)
            if trade.annulled and trade.number not in self._annulled:
                self._annulled.add(trade.number)
                standing = (each for each in latest if each.number != trade.number)
                self._latest[trade.ticker] = deque(standing, KEPT_TRADES)
                if known:
                    news.append(trade)
            elif not (known or trade.annulled):
                latest.append(trade)
                news.append(trade)
        return news

    def replace(self, prints: list[Print], went_back: bool) -> list[Print]:
        """With the whole of today's tape. Returns what was missed."""
        news = self.add(prints)
        if went_back:
            # A copy of an older folder gives out the lost numbers again.
            self._highest = max((trade.number for trade in prints), default=0)
        self._annulled = {trade.number for trade in prints if trade.annulled}
        self._latest.clear()
        for trade in prints:
            if not trade.annulled:
                self._latest[trade.ticker].append(trade)
        return news
