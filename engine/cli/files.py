"""What the commands that read a user's file share, and `birzha template`."""

import itertools
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from engine.cli.common import explained, fail, tell
from engine.imports.errors import Unreadable
from engine.imports.telling import Teller, changes

if TYPE_CHECKING:
    from engine.imports.flow import Flow

MOST_CHANGES = 20
SheetOption = Annotated[
    str, typer.Option("--sheet", metavar="NAME", help="A workbook's sheet, in place of the active one.")
]
LanguageOption = Annotated[
    Literal["ru", "en"], typer.Option("--lang", help="The language of what is written.")
]


def told_flow(path: Path, sheet: str, teller: Teller) -> "Flow":
    """Read a flow and say how it was taken, or end the command with the cause."""
    from engine.imports.flow import COLUMNS, read_flow

    try:
        flow = read_flow(path, sheet)
    except Unreadable as error:
        fail(f"{path}: {teller.unreadable(error, columns=COLUMNS)}")
    lines = teller.preface(flow.reading)
    for row, cells in itertools.islice(flow.understood.items(), MOST_CHANGES):
        lines.append(f"{teller.tr('row {number}', number=row)}: {changes(cells)}")
    if len(flow.understood) > MOST_CHANGES:
        lines.append(teller.tr("and {count} more", count=len(flow.understood) - MOST_CHANGES))
    for line in lines:
        tell(f"birzha: {line}")
    return flow


def template(
    kind: Annotated[
        str,
        typer.Argument(metavar="KIND", help="orders, operator-orders, flow, or a kind of list to import."),
    ],
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A new .xlsx or .csv file.")],
    lang: LanguageOption = "en",
) -> None:
    """Write an empty table to fill in."""
    from engine.imports.templates import SUFFIXES, TEMPLATES, write_template

    teller = Teller(lang == "ru")
    if kind not in TEMPLATES:
        fail(teller.tr("“{text}” is none of: {expected}", text=kind, expected=", ".join(TEMPLATES)))
    if file.suffix.lower() not in SUFFIXES:
        fail(teller.tr("A template is an .xlsx or a .csv file"))
    if file.exists():
        fail(teller.tr("{path} exists, and may have been filled in; give another name", path=file))
    with explained(OSError):
        write_template(file, kind, teller)
    typer.echo(teller.tr("Saved: {path}", path=file))
