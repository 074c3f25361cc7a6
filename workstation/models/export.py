"""A table for the clipboard or a file."""

import csv
import io
from decimal import Decimal
from itertools import chain
from pathlib import Path

from engine.common.spreadsheets import Lines, as_text, replacing, write_csv, write_xlsx
from workstation import formats

COLUMN_WIDTH = 19


def for_clipboard(lines: Lines) -> str:
    comma, text = "," in formats.bare(Decimal("0.5")), io.StringIO()
    csv.writer(text, delimiter="\t", lineterminator="\n").writerows(
        [as_text(c, comma) for c in line] for line in lines
    )
    return text.getvalue()


def export(path: Path, lines: Lines) -> None:
    """XLSX or CSV, by the extension. The first line is the headings."""
    rest = iter(lines)
    headings = next(rest)
    with replacing(path) as unfinished:
        if path.suffix.lower() == ".xlsx":
            write_xlsx(
                unfinished,
                chain([(headings, True)], ((line, False) for line in rest)),
                [COLUMN_WIDTH] * len(headings),
            )
        else:
            write_csv(unfinished, chain([headings], rest))
