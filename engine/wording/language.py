"""English is written in the code, and the catalogue gives the Russian."""

from engine.common.resources import catalogue


def in_language(text: str, russian: bool) -> str:
    """What follows a bar, as in `Open|price`, tells two meanings apart and is not shown."""
    return (russian and catalogue().get(text)) or text.partition("|")[0]
