"""From a file's bytes to text, or to a workbook's sheets."""

from pathlib import Path

from engine.imports import workbooks
from engine.imports.errors import Unreadable
from engine.imports.reader.cells import Sheet
from engine.imports.text import encodings
from engine.imports.workbooks import building, foreign

MAX_FILE_MEGABYTES = 100
MAX_ROWS = 1_100_000
MAX_COLUMNS = building.MAX_COLUMNS


def read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            content = file.read(MAX_FILE_MEGABYTES * 2**20 + 1)
    except OSError as error:
        raise Unreadable("The file cannot be opened: {cause}", cause=error.strerror) from error
    if len(content) > MAX_FILE_MEGABYTES * 2**20:
        raise Unreadable("The file is larger than {most} MB", most=MAX_FILE_MEGABYTES)
    return content


def decode(content: bytes) -> str:
    if refusal := foreign.plain(content):
        raise refusal
    return encodings.decode(content)


def doubts(content: bytes | str, quoted: bool = True) -> list[Unreadable]:
    """What is to be said of the encoding that `decode` has guessed."""
    if isinstance(content, str) or is_workbook(content):
        return []
    return encodings.doubts(content, quoted=quoted)


def is_workbook(content: bytes) -> bool:
    """Whether it is for `read_sheets`, which also names the archives and documents that look alike."""
    return workbooks.is_workbook(content)


def read_sheets(content: bytes, lookout: building.Lookout | None = None) -> list[Sheet]:
    return workbooks.read(content, MAX_ROWS, lookout)
