"""Where the forms and resources are: inside the package once installed, beside it in a checkout."""

import tomllib
from functools import cache
from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent.parent
_ROOT = _PACKAGE / "_data" if (_PACKAGE / "_data").is_dir() else _PACKAGE.parent

FORMS = _ROOT / "forms"
RESOURCES = _ROOT / "resources"


@cache
def catalogue() -> dict[str, str]:
    """The Russian for each English text of the interface."""
    parts = (
        tomllib.loads(path.read_text("utf-8"))
        for path in sorted((RESOURCES / "translations" / "ru").glob("*.toml"))
    )
    return {english: russian for part in parts for english, russian in part.items()}
