"""Why a request is refused: the code, and the text for tag 58."""

from collections.abc import Mapping

from engine.common.resources import later
from engine.fix.texts import refusal_text, worded
from engine.protocol.refusals import Reason, Refusal

# OrdRejReason (103).
SYMBOL, OVER_LIMIT, UNKNOWN, DUPLICATE, UNSUPPORTED, QUANTITY, ACCOUNT, OTHER = 1, 3, 5, 6, 11, 13, 15, 99
_REASONS = {
    SYMBOL: (Reason.UNKNOWN_INSTRUMENT, Reason.UNKNOWN_BOARD, Reason.NOT_IN_FORCE),
    OVER_LIMIT: (
        Reason.NO_COLLATERAL, Reason.TOO_LARGE, Reason.CLEARING_LIMIT, Reason.CLIENT_LIMIT, Reason.FX_LIMIT,
        Reason.NO_AGREED_LIMIT, Reason.NO_LINE, Reason.TOO_MANY_STOPS,
    ),
    UNKNOWN: (Reason.UNKNOWN_ORDER, Reason.UNKNOWN_STOP, Reason.ORDER_CHANGED, Reason.STOP_CHANGED),
    DUPLICATE: (Reason.REQUEST_ID_REUSED, Reason.ALREADY_SENT),
    UNSUPPORTED: (
        Reason.LIMIT_ONLY, Reason.CONDITION_NOT_ALLOWED, Reason.TYPE_NOT_ALLOWED, Reason.TYPE_NOT_LISTED,
        Reason.MODE_NOT_LISTED, Reason.MUST_QUEUE, Reason.NOT_OF_THIS_STOP,
    ),
    QUANTITY: (Reason.BAD_QUANTITY, Reason.BAD_VISIBLE, Reason.BAD_SUM),
    ACCOUNT: (
        Reason.WRONG_ACCOUNT, Reason.ACCOUNT_REQUIRED, Reason.ACCOUNT_BARRED, Reason.UNKNOWN_ACCOUNT,
        Reason.UNKNOWN_CLIENT, Reason.NAMED_CLIENTS_ONLY, Reason.OWN_ACCOUNT_ONLY,
    ),
}  # fmt: skip
_CODES = {reason.value: code for code, reasons in _REASONS.items() for reason in reasons}


class Declined(Exception):
    """With tag 103, which stands for 102 and 532 too."""

    def __init__(self, code: int, why: Refusal | str, /, **figures: object) -> None:
        self.code, self._why, self._figures = code, why, figures

    @classmethod
    def of(cls, refusal: Refusal) -> "Declined":
        return cls(code_of(refusal), refusal)

    def text(self, russian: bool) -> str:
        if isinstance(self._why, Refusal):
            return explained(self._why, russian)
        return worded(self._why, russian, **self._figures)


def code_of(refusal: Refusal) -> int:
    return _CODES.get(refusal.reason, OTHER)


def explained(refusal: Refusal, russian: bool) -> str:
    """The reason's name, for programs, then its sentence and clause."""
    text = f"{refusal.reason}: {refusal_text(refusal, russian)}"
    if refusal.reason == Reason.NONSTANDARD:
        advice = later("To confirm, send it again with a new 11 and 376=CONFIRMED")
        return f"{text}. {worded(advice, russian)}"
    return text


def missing(tag: int) -> Declined:
    return Declined(OTHER, later("This order needs tag {tag}"), tag=tag)


def too_long(tag: int, most: int) -> Declined:
    return Declined(OTHER, later("Tag {tag} has at most {most} characters"), tag=tag, most=most)


def unsupported(tags: Mapping[int, str], tag: int) -> Declined:
    return Declined(UNSUPPORTED, later("{tag}={value} is not supported"), tag=tag, value=tags[tag])
