"""The second factor: time-based codes (RFC 6238, SHA-1, six digits, 30 s) and recovery codes."""

from typing import Annotated

from msgspec import Meta

from engine.protocol.base import Code, Name, Value
from engine.protocol.commands import Command
from engine.protocol.terms import Role

RECOVERY_CODES, RECOVERY_CODE_LENGTH = 10, 16


class NewFactor(Value, frozen=True):
    """The client makes it. `code` proves that the user's app has it."""

    secret: Code = ""
    recovery_codes: Annotated[tuple[Code, ...], Meta(max_length=RECOVERY_CODES)] = ()
    code: Code = ""

    def __repr__(self) -> str:
        return "NewFactor(…)"


class SetSecondFactor(Command, frozen=True):
    """Any user, for their own. To replace one takes a `code` of the present one."""

    password: Name
    factor: NewFactor
    code: Code = ""


class DropSecondFactor(Command, frozen=True):
    """Any user, for their own, unless their role requires one."""

    password: Name
    code: Code


class ResetSecondFactor(Command, frozen=True):
    """The administrator removes another user's."""

    user: Code


class RequireSecondFactor(Command, frozen=True):
    """Of exactly these roles, from each user's next sign-in."""

    roles: Annotated[tuple[Role, ...], Meta(max_length=len(Role))]
