"""Whether a user may act at all."""

from engine.core.state.fold import State
from engine.protocol.directory import User
from engine.protocol.refusals import Reason, Refused


def check_access(state: State, user: User) -> None:
    """SPIMEX 4.6, 4.10; MOEX 1.5.7."""
    if user.cut_off or not user.is_empowered(state.venue.day):
        check_power(state, user)
        raise Refused(Reason.USER_CUT_OFF, user=user.code)


def check_power(state: State, user: User) -> None:
    if not user.is_empowered(state.venue.day):
        raise Refused(Reason.POWER_ENDED, user=user.code)
