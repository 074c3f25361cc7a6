"""The QuickFIX configuration and the data dictionary, for a broker to take away."""

import errno
from pathlib import Path

from engine.common.resources import RESOURCES


def copy_to(folder: Path) -> list[Path]:
    """Raises FileExistsError, with nothing written, rather than overwrite what a broker has edited."""
    copies = {folder / path.name: path.read_bytes() for path in sorted((RESOURCES / "fix").iterdir())}
    for path, content in copies.items():
        if path.exists() and path.read_bytes() != content:
            raise FileExistsError(errno.EEXIST, "A different file is there already", str(path))
    folder.mkdir(parents=True, exist_ok=True)
    for path, content in copies.items():
        path.write_bytes(content)
    return list(copies)
