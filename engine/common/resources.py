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


def later(text: str) -> str:
    """Marks a text for the catalogue where it is written; it is translated where it is shown."""
    return text


_CITED = later("SPIMEX"), later("SPB"), later("SPVB"), later("MOEX"), later("App.")


def cited(clause: str, russian: bool) -> str:
    """`SPIMEX App. 13` as a document or a window in that language cites it."""
    return " ".join(catalogue()[word] if russian and word in _CITED else word for word in clause.split())
