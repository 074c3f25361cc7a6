"""`birzha report` and `birzha verify`. Both only read the store, so the engine may be running."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from datetime import datetime
from pathlib import Path
from typing import Annotated, Any, Literal

import msgspec
import typer

from engine.cli.common import DEFAULT_DATA, DataOption, explained, fail, opened
from engine.cli.lifetime import work_in_the_background
from engine.protocol.archive import Form, Report, Scope
from engine.protocol.refusals import Refused


def report(
    form: Annotated[Form, typer.Argument(help="Which document.")],
    out: Annotated[
        Path, typer.Option(metavar="FILE", help="Its extension gives the format: .pdf, .xlsx or .csv.")
    ],
    data: DataOption = DEFAULT_DATA,
    day: Annotated[
        datetime | None,
        typer.Option(
            "--date", formats=["%Y-%m-%d", "%d.%m.%Y"], metavar="DAY", help="The latest day unless told."
        ),
    ] = None,
    until: Annotated[
        datetime | None,
        typer.Option(formats=["%Y-%m-%d", "%d.%m.%Y"], metavar="DAY", help="The last of several days."),
    ] = None,
    section: Annotated[str, typer.Option(metavar="CODE")] = "",
    instrument: Annotated[str, typer.Option(metavar="TICKER")] = "",
    participant: Annotated[str, typer.Option(metavar="CODE")] = "",
    client: Annotated[
        list[str] | None, typer.Option(metavar="CODE", help="May be given several times.")
    ] = None,
    lang: Annotated[Literal["ru", "en"], typer.Option()] = "ru",
    account: Annotated[str, typer.Option(metavar="CODE", help="For a statement.")] = "",
) -> None:
    """Make one of the exchange's documents from its registers."""
    from engine.reports import making

    if out.suffix.lower().lstrip(".") not in making.EXTENSIONS:
        fail(f"{out} must end in .pdf, .xlsx or .csv")
    if not out.parent.is_dir():
        fail(f"there is no folder {out.parent}")
    scope = Scope(
        day.date() if day else None,
        until.date() if until else None,
        section,
        instrument,
        participant,
        tuple(client or ()),
        account,
    )
    with _registers(data) as db:
        rows = making.write(db, Report(form, scope, lang), out)
    typer.echo(f"{out}: {rows} rows")


def verify(data: DataOption = DEFAULT_DATA) -> None:
    """Check the journal's hash chain, and that the registers are what the journal gives."""
    from engine.store import verify

    with opened(data) as folder:
        found = verify.verify(folder.database)
    typer.echo(f"Sound: {found.batches} batches of the journal, {found.rows} rows of the registers")
    typer.echo(f"Last hash: {found.hash}")


def make_document(
    data: DataOption, out: Annotated[Path | None, typer.Option()] = None, request: str = ""
) -> None:
    """The engine's helper: one document, with its progress on standard output; or all that are due."""
    from engine.reports import making, scheduled
    from engine.server.folder import DataFolder

    work_in_the_background()
    with _registers(data) as db:
        if out is None:
            scheduled.make_what_is_due(db, DataFolder(data).reports)
            return
        try:
            making.write(db, msgspec.json.decode(request, type=Report), out, typer.echo)
        except Refused as error:
            typer.echo(msgspec.json.encode(error.refusal))


@contextmanager
def _registers(data: Path) -> Iterator[Any]:
    from engine.store.schema import open_checked

    with opened(data) as folder, explained(Refused):
        folder.await_registers()
        with closing(open_checked(folder.database)) as db:
            yield db
