"""What the subcommands share. They import their own work when run, so that each starts quickly."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NoReturn

import platformdirs
import typer

if TYPE_CHECKING:
    from engine.server.folder import DataFolder

DEFAULT_DATA = Path(platformdirs.user_data_dir("birzha", appauthor=False)) / "exchange"
DataOption = Annotated[Path, typer.Option("--data", metavar="DIR", help="The exchange's data folder.")]


def tell(line: str) -> None:
    """On standard error, which leaves the output to the result."""
    typer.echo(" ".join(line.splitlines()), err=True)


def fail(message: object, code: int = 2) -> NoReturn:
    typer.echo(f"birzha: {message}", err=True)
    raise typer.Exit(code)


@contextmanager
def explained(*kinds: type[Exception], code: int = 2) -> Iterator[None]:
    """Errors of these kinds end the command with their message and no traceback."""
    try:
        yield
    except kinds as error:
        fail(error, code)


@contextmanager
def opened(data: Path) -> Iterator["DataFolder"]:
    """An existing exchange's folder. A fault of its store ends the command with 1, and any other with 2."""
    from engine.protocol.connection import BadConnectionFile
    from engine.server.folder import DataFolder, FolderError
    from engine.store.schema import StoreError

    with explained(FolderError, BadConnectionFile, OSError), explained(StoreError, sqlite3.Error, code=1):
        folder = DataFolder(data)
        folder.require_exchange()
        yield folder
