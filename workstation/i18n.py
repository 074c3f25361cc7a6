"""The interface's language. English is written in the code and the forms; a catalogue gives the Russian."""

from engine.common.keyboard import other_layout
from engine.common.resources import later
from engine.wording.language import in_language

__all__ = ["LANGUAGES", "language", "later", "other_layout", "set_language", "tr"]

LANGUAGES = {"ru": "Русский", "en": "English"}
_language = "ru"


def set_language(code: str) -> None:
    global _language
    _language = code


def language() -> str:
    return _language


def tr(text: str, /, **figures: object) -> str:
    sentence = in_language(text, _language == "ru")
    return sentence.format_map(figures) if figures else sentence
