"""A document on A4 pages, with repeated headings, page numbers and the Makler's signature line."""

from collections.abc import Sequence
from functools import cache
from pathlib import Path

import font_roboto
from reportlab.lib.pagesizes import A4, landscape
from reportlab.lib.utils import simpleSplit
from reportlab.pdfbase.pdfmetrics import registerFont, stringWidth
from reportlab.pdfbase.ttfonts import TTFont
from reportlab.pdfgen.canvas import Canvas

from engine.protocol.refusals import Reason, Refused
from engine.reports.document import Document, Row

# Pages are kept in memory until the file is written.
MOST_ROWS = 200_000
MARGIN, PADDING, SIZE, LEADING = 34, 2.5, 7.5, 9
MOST_LINES_IN_A_CELL = 30
PLAIN, BOLD = "Roboto-Regular", "Roboto-Bold"
_WIDE = 120


@cache
def _load_fonts() -> None:
    for name in (PLAIN, BOLD):
        registerFont(TTFont(name, Path(font_roboto.__file__).parent / "files" / f"{name}.ttf"))


def write_pdf(path: Path, document: Document) -> None:
    _load_fonts()
    pages = _Pages(path, document)
    for count, row in enumerate(document.rows):
        if count == MOST_ROWS:
            raise Refused(Reason.TOO_MANY_ROWS, most=MOST_ROWS)
        pages.add(row)
    pages.finish()


class _Pages:
    def __init__(self, path: Path, document: Document) -> None:
        self._document, chars = document, [column.width for column in document.columns]
        self._width, self._height = landscape(A4) if sum(chars) > _WIDE else A4
        self._canvas = Canvas(str(path), (self._width, self._height), pageCompression=1)
        self._canvas.setTitle(document.title)
        self._inner = self._width - 2 * MARGIN
        self._widths = [self._inner * each / sum(chars) for each in chars]
        self._y, self._empty = self._height - MARGIN, True
        self._canvas.setFont(PLAIN, 9)
        self._canvas.drawRightString(self._width - MARGIN, self._y - 9, document.form)
        self._paragraph(document.title, BOLD, 13)
        self._y -= 4
        for line in document.lines:
            self._paragraph(line, PLAIN, 9)
        self._y -= 6
        self._start_table()

    def add(self, row: Row) -> None:
        self._empty, texts = False, self._document.texts(row)
        widths, right = self._widths, [column.numeric for column in self._document.columns]
        if row.kind != "row":
            # A caption takes the empty cells after it.
            span = next((place for place, text in enumerate(texts) if place and text), len(widths))
            texts, widths, right = (
                [texts[0], *texts[span:]],
                [sum(widths[:span]), *widths[span:]],
                [False, *right[span:]],
            )
        font = PLAIN if row.kind == "row" else BOLD
        cells = _wrapped(texts, widths, font)
        # A heading is not left alone at the foot of a page.
        if self._y - _height(cells) - (2 * LEADING if row.kind == "heading" else 0) < MARGIN + LEADING:
            self._turn_page()
            self._start_table()
        self._draw(cells, widths, right, font, shaded=row.kind == "heading")

    def finish(self) -> None:
        canvas, document = self._canvas, self._document
        if self._empty:
            self.add(Row(["Записей нет" if document.russian else "No records"], "heading"))
        if self._y < MARGIN + 50:
            self._turn_page()
        self._y -= 22
        self._paragraph(f"{document.signature}   ______________________ / ______________________ /", PLAIN, 9)
        pages = canvas.getPageNumber()
        self._turn_page()
        # Every page has drawn this already, before the count was known.
        canvas.beginForm("pages")
        canvas.setFont(PLAIN, SIZE)
        canvas.drawString(self._width - MARGIN - 18, MARGIN - 10, str(pages))
        canvas.endForm()
        canvas.save()

    def _paragraph(self, text: str, font: str, size: float) -> None:
        self._canvas.setFont(font, size)
        for line in simpleSplit(text, font, size, self._inner - 80):
            self._y -= size * 1.3
            self._canvas.drawString(MARGIN, self._y, line)

    def _start_table(self) -> None:
        headings = self._document.headings(self._document.columns)
        for texts, font in ((headings, BOLD), ([str(n + 1) for n in range(len(headings))], PLAIN)):
            self._draw(
                _wrapped(texts, self._widths, font), self._widths, [None] * len(texts), font, shaded=True
            )

    def _turn_page(self) -> None:
        canvas = self._canvas
        words = "Стр. {} из " if self._document.russian else "Page {} of "
        canvas.setFont(PLAIN, SIZE)
        canvas.drawRightString(self._width - MARGIN - 18, MARGIN - 10, words.format(canvas.getPageNumber()))
        canvas.doForm("pages")
        canvas.showPage()
        self._y = self._height - MARGIN

    def _draw(
        self,
        cells: list[list[str]],
        widths: Sequence[float],
        right: Sequence[bool | None],
        font: str,
        shaded: bool,
    ) -> None:
        """None in `right` centres the text. A word too wide for its cell is set smaller, never cut."""
        canvas, height, x = self._canvas, _height(cells), float(MARGIN)
        canvas.setLineWidth(0.3)
        if shaded:
            canvas.setFillGray(0.92)
            canvas.rect(x, self._y - height, self._inner, height, stroke=0, fill=1)
            canvas.setFillGray(0)
        text = canvas.beginText()
        for lines, width, at_right in zip(cells, widths, right, strict=True):
            canvas.rect(x, self._y - height, width, height)
            for count, line in enumerate(lines, start=1):
                spare = width - 2 * PADDING - (needed := stringWidth(line, font, SIZE))
                text.setFont(font, SIZE if spare >= 0 else SIZE * (needed + spare) / needed)
                indent = max(0, spare) * (0.5 if at_right is None else at_right)
                text.setTextOrigin(x + PADDING + indent, self._y - count * LEADING)
                text.textOut(line)
            x += width
        canvas.drawText(text)
        self._y -= height


def _wrapped(texts: Sequence[str], widths: Sequence[float], font: str) -> list[list[str]]:
    return [
        simpleSplit(text, font, SIZE, width - 2 * PADDING)[:MOST_LINES_IN_A_CELL] if " " in text else [text]
        for text, width in zip(texts, widths, strict=True)
    ]


def _height(cells: list[list[str]]) -> float:
    return max(map(len, cells)) * LEADING + PADDING + 1
