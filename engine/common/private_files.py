"""Files that only their owner may read, written whole or not at all."""

import os
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO


@contextmanager
def private_file(path: Path) -> Iterator[BinaryIO]:
    """It is its owner's alone, and takes its name only when it is whole and on disk."""
    handle, unfinished = tempfile.mkstemp(prefix=f"{path.name}.", suffix=".part", dir=path.parent)
    try:
        with os.fdopen(handle, "wb") as file:
            yield file
            file.flush()
            os.fsync(handle)
        Path(unfinished).replace(path)
        sync_folder(path.parent)
    finally:
        Path(unfinished).unlink(missing_ok=True)


def write_private(path: Path, content: bytes) -> None:
    with private_file(path) as file:
        file.write(content)
        # After a command run with sudo, the engine's own account must still be able to read it.
        if sys.platform != "win32" and os.geteuid() == 0:
            folder = path.parent.stat()
            os.fchown(file.fileno(), folder.st_uid, folder.st_gid)


def sync_folder(path: Path) -> None:
    if os.name == "posix":
        handle = os.open(path, os.O_RDONLY)
        try:
            os.fsync(handle)
        finally:
            os.close(handle)
