"""Shares a painted book's width among its columns, so that each has room for its widest figure."""

from bisect import bisect_right
from collections.abc import Sequence
from itertools import accumulate
from typing import NamedTuple

from PySide6.QtGui import QFont, QFontInfo

from workstation.widgets.fitting import Ruler

MARGINS = 6
# The type shrinks by this much before anything is left out.
_SLIGHTLY = 0.8
# The smallest type that can still be read, in pixels, on an ordinary screen and on a dense one.
_LEAST_PIXELS, _LEAST_DENSE_PIXELS = 9, 7


class Layout(NamedTuple):
    """`smaller` is by how many sizes the type has shrunk. A `compact` one shows only the short texts."""

    edges: tuple[int, ...]
    smaller: int
    compact: bool

    def column_at(self, x: float) -> int:
        return bisect_right(self.edges, x) - 1 if 0 <= x < self.edges[-1] else -1


class BookColumns:
    """It remembers the widest texts until told to forget, so columns do not breathe with the market."""

    def __init__(self, shares: Sequence[int], foremost: int, font: QFont, density: float) -> None:
        self._shares, self._foremost = shares, foremost
        pixels, least = QFontInfo(font).pixelSize(), _LEAST_DENSE_PIXELS if density >= 2 else _LEAST_PIXELS
        self._rulers = [Ruler(font)]
        for size in range(pixels - 1, least - 1, -1):
            smaller = QFont(font)
            smaller.setPixelSize(size)
            self._rulers.append(Ruler(smaller))
        self.smallest = self._rulers[-1]
        self._slight = pixels - round(pixels * _SLIGHTLY)
        self.forget()

    def forget(self) -> None:
        self._whole, self._short = [""] * len(self._shares), [""] * len(self._shares)
        self._layout: Layout | None = None

    def note(self, column: int, whole: str, short: str) -> None:
        width = self._rulers[0].width
        for widest, text in ((self._whole, whole), (self._short, short)):
            if width(text) > width(widest[column]):
                widest[column], self._layout = text, None

    def font_for(self, text: str, room: int, layout: Layout) -> QFont | None:
        """The layout's own, or a smaller one for a text that has outgrown its column."""
        for ruler in self._rulers[layout.smaller :]:
            if ruler.width(text) <= room:
                return ruler.font
        return None

    def lay_out(self, width: int) -> Layout:
        if self._layout is None or self._layout.edges[-1] != width:
            self._layout = self._best(width)
        return self._layout

    def _best(self, width: int) -> Layout:
        for compact, rulers in ((False, self._rulers[: self._slight + 1]), (True, self._rulers)):
            for smaller, ruler in enumerate(rulers):
                texts = self._short if compact else self._whole
                needs = [ruler.width(text) + MARGINS if text else 0 for text in texts]
                if sum(needs) <= width:
                    return Layout(self._spread(needs, width), smaller, compact)
        # There is truly no room. The foremost column is served first, and the rest go short alike.
        first = min(width, needs[self._foremost])
        rest = max(1, sum(needs) - needs[self._foremost])
        needs = [need * (width - first) // rest for need in needs]
        needs[self._foremost] = first
        return Layout(self._spread(needs, width), len(self._rulers) - 1, True)

    def _spread(self, needs: list[int], width: int) -> tuple[int, ...]:
        """Each pixel to spare goes to the column that is furthest below its usual share."""
        widths, used = list(needs), [column for column, need in enumerate(needs) if need or not any(needs)]
        for _ in range(width - sum(needs)):
            widths[min(used, key=lambda column: widths[column] / self._shares[column])] += 1
        return tuple(accumulate(widths, initial=0))
