"""`birzha publish`. The engine may be running."""

from contextlib import closing
from pathlib import Path
from typing import Annotated

import typer

from engine.cli.common import DEFAULT_DATA, DataOption, explained, fail, opened, tell
from engine.cli.lifetime import work_in_the_background

MOST_NAMED = 10


def publish(
    out: Annotated[Path, typer.Option(metavar="DIR", help="The site's folder. Other files in it are kept.")],
    data: DataOption = DEFAULT_DATA,
    child: Annotated[bool, typer.Option(hidden=True)] = False,
) -> None:
    """Write the exchange's public website, or bring it up to date."""
    from engine.reports.site import publication
    from engine.reports.site.output import SiteError
    from engine.store.schema import open_checked

    if child:
        work_in_the_background()
    with opened(data) as folder, explained(SiteError):
        if data.resolve().is_relative_to(out.resolve()):
            fail(f"{out} holds the exchange's data, which must not be published; give another folder")
        if out.exists() and not out.is_dir():
            fail(f"{out} is not a folder")
        folder.await_registers()
        with closing(open_checked(folder.database)) as db:
            files, _, withheld = publication.publish(db, out)
    counts = f"{len(files.written)} files written, {len(files.removed)} removed, {files.unchanged} unchanged"
    typer.echo(f"{out}: {counts}")
    if withheld:
        numbers = ", ".join(map(str, withheld[:MOST_NAMED]))
        tell(
            f"birzha: announcements withheld because they name somebody: {len(withheld)} (notices {numbers})"
        )
    if files.in_the_way:
        names = ", ".join(files.in_the_way[:MOST_NAMED])
        fail(f"files that are not the site's own stand in its way, and were left as they are: {names}", 1)
