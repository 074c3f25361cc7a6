"""The interface's language. English is written in the code and the forms; a catalogue gives the Russian."""

from engine.common.resources import catalogue

LANGUAGES = {"ru": "Русский", "en": "English"}
_language = "ru"


def set_language(code: str) -> None:
    global _language
    _language = code


def language() -> str:
    return _language


def tr(text: str, /, **figures: object) -> str:
    """What follows a bar, as in `Open|price`, tells two meanings apart and is not shown."""
    translated = catalogue().get(text) if _language == "ru" else None
    sentence = translated or text.partition("|")[0]
    return sentence.format_map(figures) if figures else sentence


def later(text: str) -> str:
    """Marks a text for the catalogue where it is written; `tr` translates it where it is shown."""
    return text


_RUSSIAN_KEYS, _LATIN_KEYS = "йцукенгшщзхъфывапролджэячсмитьбю", "qwertyuiop[]asdfghjkl;'zxcvbnm,."
_OTHER_LAYOUT = str.maketrans(_RUSSIAN_KEYS + _LATIN_KEYS, _LATIN_KEYS + _RUSSIAN_KEYS)


def other_layout(text: str) -> str:
    """What the same keys would have typed, in lower case, under the other keyboard layout."""
    return text.lower().translate(_OTHER_LAYOUT)
