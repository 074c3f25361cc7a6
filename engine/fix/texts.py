"""What goes in tag 58, in the language that the Logon asked for."""

from engine.common.resources import cited, later
from engine.protocol.refusals import Refusal
from engine.wording.language import in_language

AWAY = later("The exchange is out of reach, and requests are refused")


def worded(text: str, russian: bool, /, **figures: object) -> str:
    """Mark the text with `later` where it is written."""
    return in_language(text, russian).format_map(figures)


def refusal_text(refusal: Refusal, russian: bool) -> str:
    """The reason, and its clause in brackets."""
    sentence = worded(refusal.wording, russian, **refusal.figures)
    return f"{sentence} ({cited(refusal.clause, russian)})" if refusal.clause else sentence
