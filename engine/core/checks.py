"""Checks that commands of many kinds share."""

from engine.core.state import State
from engine.protocol.directory import User
from engine.protocol.refusals import Reason, Refused


def check_access(state: State, user: User) -> None:
    """SPIMEX 4.6, 4.10; MOEX 1.5.7."""
    check_power(state, user)
    if user.cut_off:
        raise Refused(Reason.USER_CUT_OFF, user=user.code)


def check_power(state: State, user: User) -> None:
    if not user.is_empowered(state.venue.day):
        raise Refused(Reason.POWER_ENDED, user=user.code)


def required(text: str, field: str) -> str:
    """The text on one line, trimmed; a refusal if there is none."""
    if not text.strip():
        raise Refused(Reason.REQUIRED, field=field)
    return " ".join(text.split())
