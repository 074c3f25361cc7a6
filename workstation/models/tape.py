"""The day's public trades, in arrays: a million of them take some 40 MB."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PySide6.QtCore import QModelIndex, QObject

from engine.protocol.quotes import Print
from engine.protocol.terms import Side
from workstation.models.columns import Column
from workstation.models.table import ColumnModel

Rows = NDArray[np.void]
_PART = 50_000
_ROW = np.dtype(
    [
        ("number", "i8"),
        ("time", "i8"),
        ("ticker", "i4"),
        ("price", "i8"),
        ("lots", "i4"),
        ("buy", "?"),
        ("annulled", "?"),
        ("auction", "?"),
    ]
)


class _Growing:
    def __init__(self, dtype: Any) -> None:
        self._array, self.size = np.empty(1024, dtype), 0

    @property
    def filled(self) -> NDArray[Any]:
        return self._array[: self.size]

    def append(self, rows: NDArray[Any]) -> None:
        end = self.size + len(rows)
        while end > len(self._array):
            # Pages that are never written cost nothing, while each copy briefly doubles what is held.
            # Fixed steps keep that peak from depending on how the rows were batched.
            larger = np.empty(4 * len(self._array), self._array.dtype)
            larger[: self.size] = self.filled
            self._array = larger
        self._array[self.size : end] = rows
        self.size = end


class Tape:
    """`revision` goes up whenever rows already given out have changed."""

    def __init__(self) -> None:
        self.revision = 0
        self._rows = _Growing(_ROW)
        self._ids: dict[str, int] = {}
        self._tickers: list[str] = []

    @property
    def rows(self) -> Rows:
        return self._rows.filled

    def ticker_id(self, ticker: str) -> int:
        if ticker not in self._ids:
            self._ids[ticker] = len(self._tickers)
            self._tickers.append(ticker)
        return self._ids[ticker]

    def standing(self, ticker: str, start: int = 0) -> Iterator[Rows]:
        """An instrument's trades from a row on, less the annulled ones; in parts, to spare memory."""
        for first in range(start, len(self.rows), _PART):
            rows = self.rows[first : first + _PART]
            yield rows[(rows["ticker"] == self.ticker_id(ticker)) & ~rows["annulled"]]

    def as_print(self, row: np.void) -> Print:
        number, time, ticker, price, lots, buy, annulled, auction = row.item()
        return Print(
            number,
            time,
            self._tickers[ticker],
            price,
            lots,
            Side.BUY if buy else Side.SELL,
            bool(annulled),
            bool(auction),
        )

    def clear(self) -> None:
        self._rows = _Growing(_ROW)
        self.revision += 1

    def extend(self, prints: Sequence[Print]) -> None:
        """A print that is already here changes nothing, unless it is now annulled."""
        last, fresh, annulled = int(self.rows["number"][-1]) if self._rows.size else 0, [], []
        for p in prints:
            if p.number > last:
                last = p.number
                fresh.append(
                    (
                        last,
                        p.time,
                        self.ticker_id(p.ticker),
                        p.price,
                        p.lots,
                        p.aggressor is Side.BUY,
                        p.annulled,
                        p.auction,
                    )
                )
            elif p.annulled:
                annulled.append(p.number)
        if fresh:
            self._rows.append(np.array(fresh, _ROW))
        if annulled:
            self.rows["annulled"] |= np.isin(self.rows["number"], annulled)
            self.revision += 1


class TapeModel(ColumnModel[Print]):
    """Newest first. It shows new trades only when told to catch up, which is how the tape pauses."""

    def __init__(self, columns: Sequence[Column[Print]], tape: Tape, parent: QObject | None = None) -> None:
        super().__init__(columns, parent)
        self._tape = tape
        self._accepts: Callable[[Rows], NDArray[np.bool_]] = lambda rows: np.ones(len(rows), bool)
        self._shown = _Growing(np.uint32)
        self._seen = 0
        self._cached: tuple[int, int, Print] | None = None

    def size(self) -> int:
        return self._shown.size

    def row_at(self, row: int) -> Print:
        # Qt asks for one row many times running.
        position, tape = self._shown.size - 1 - row, self._tape
        if self._cached is None or self._cached[:2] != (position, tape.revision):
            self._cached = position, tape.revision, tape.as_print(tape.rows[self._shown.filled[position]])
        return self._cached[2]

    def rows(self) -> Iterator[Print]:
        return map(self._tape.as_print, self._tape.rows[self._shown.filled[::-1]])

    def set_filter(self, accepts: Callable[[Rows], NDArray[np.bool_]]) -> None:
        self.beginResetModel()
        self._accepts, self._shown, self._seen, self._cached = accepts, _Growing(np.uint32), 0, None
        self._shown.append(self.waiting())
        self._seen = len(self._tape.rows)
        self.endResetModel()

    def waiting(self) -> NDArray[np.intp]:
        return np.flatnonzero(self._accepts(self._tape.rows[self._seen :])) + self._seen

    def catch_up(self) -> None:
        fresh, self._seen = self.waiting(), len(self._tape.rows)
        if len(fresh):
            self.beginInsertRows(QModelIndex(), 0, len(fresh) - 1)
            self._shown.append(fresh)
            self.endInsertRows()
