"""Fitting text into a width. A figure is shown whole or not at all: part of one is another number."""

import html
import re

from PySide6.QtCore import Qt
from PySide6.QtGui import QFont, QFontMetrics

ELLIPSIS = "…"
_REMEMBERED = 5000
# With its groups, its fraction, and the parts of a date or a time.
_FIGURE = re.compile(r"[-−+]?\d+(?:[\xa0.,:-]\d+)*")
# Figures and signs with no words among them, or a code that has a digit in it.
_ALL_FIGURES = re.compile(r"(?=.*\d)(?:[\W\d]{1,60}|[^ ]{1,24})")


def is_figure(text: str) -> bool:
    return bool(_ALL_FIGURES.fullmatch(text))


def plain_tip(text: str) -> str:
    """Qt takes a tooltip for HTML whenever it looks like it."""
    return "<qt>" + html.escape(text).replace("\n", "<br>") + "</qt>"


class Ruler:
    """Measures in one font, and remembers, since the same texts are painted again and again."""

    def __init__(self, font: QFont) -> None:
        self.font, self._metrics = font, QFontMetrics(font)
        self._widths: dict[str, int] = {}

    def width(self, text: str) -> int:
        width = self._widths.get(text)
        if width is None:
            if len(self._widths) >= _REMEMBERED:
                self._widths.clear()
            width = self._widths[text] = self._metrics.horizontalAdvance(text)
        return width

    def elided(self, text: str, room: int) -> str:
        """A figure that the cut would fall in goes altogether."""
        if self.width(text) <= room:
            return text
        kept = len(self._metrics.elidedText(text, Qt.TextElideMode.ElideRight, room).removesuffix(ELLIPSIS))
        if kept == len(text):
            return text
        for figure in _FIGURE.finditer(text):
            if figure.end() > kept:
                kept = min(kept, figure.start())
                break
        return text[:kept] + ELLIPSIS
