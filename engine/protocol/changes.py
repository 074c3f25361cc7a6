"""Changes to specifications that take effect on a date, after their notice (SPIMEX 5.4, 5.6; SPB 3.4)."""

from datetime import date
from enum import StrEnum

from engine.protocol.base import Integer, Text
from engine.protocol.commands import Command
from engine.protocol.directory import Numbered
from engine.protocol.refusals import Refusal
from engine.protocol.setup import SaveInstrument
from engine.protocol.terms import Listing

NOTICE_DAYS = 5
MOST_DAYS_AHEAD = 3660


class ChangeState(StrEnum):
    PENDING = "pending"
    MADE = "made"
    WITHDRAWN = "withdrawn"
    FAILED = "failed"  # it stays in sight until the administrator withdraws it

    @property
    def is_over(self) -> bool:
        return self in (ChangeState.MADE, ChangeState.WITHDRAWN)


class PendingChange(Numbered, frozen=True):
    """As `day` begins, the instrument gets that `listing`, or else the `changed` fields of `terms`.

    Its other fields stay as they then are, so one change never undoes another. `refusal` is why it failed.
    """

    ticker: str
    day: date
    listing: Listing | None = None
    terms: SaveInstrument | None = None
    changed: tuple[str, ...] = ()
    state: ChangeState = ChangeState.PENDING
    refusal: Refusal | None = None


class WithdrawChange(Command, frozen=True):
    number: Integer
    reason: Text
