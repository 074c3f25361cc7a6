"""Text typed with the keyboard in the wrong layout."""

RUSSIAN_KEYS, LATIN_KEYS = "ёйцукенгшщзхъфывапролджэячсмитьбю", "`qwertyuiop[]asdfghjkl;'zxcvbnm,."
# With Shift, the keys of these letters give signs that have no lower case.
_SHIFTED = str.maketrans('~{}:"<>', "ёхъжэбю")
_OTHER_LAYOUT = str.maketrans(RUSSIAN_KEYS + LATIN_KEYS, LATIN_KEYS + RUSSIAN_KEYS) | _SHIFTED


def other_layout(text: str) -> str:
    """What the same keys would have typed, in lower case, under the other keyboard layout."""
    return text.lower().translate(_OTHER_LAYOUT)
