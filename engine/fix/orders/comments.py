"""An order's comment, which takes its 11 and 526 to the firm's terminals and to every drop copy."""

_COMMENT, _AND = "FIX ", " // "


def comment_for(name: str, secondary: str) -> str:
    return f"{_COMMENT}{name}{_AND}{secondary}" if secondary else _COMMENT + name


def is_kept_whole(name: str) -> bool:
    """Whether this 11 can be read back from a comment."""
    return _AND not in f"{name} "


def names_in(comment: str) -> tuple[str, str]:
    name, _, secondary = comment.removeprefix(_COMMENT).partition(_AND)
    return (name, secondary) if comment.startswith(_COMMENT) else ("", "")
