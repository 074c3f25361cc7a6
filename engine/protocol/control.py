"""The Makler's commands. Each takes a reason, which is recorded."""

from datetime import date
from typing import Annotated

from msgspec import Meta

from engine.protocol.base import MAX_LIST, Code, Integer, Name, Text, Value
from engine.protocol.commands import Command, Time
from engine.protocol.modes import Mode, Operation, Suspension
from engine.protocol.periods import Periods
from engine.protocol.terms import CancelProcedure, HaltCause, PhaseAction, PriceKind


class SetPhase(Command, frozen=True):
    """Applies to the instrument, else the section, else everything. `cause` is for a halt."""

    action: PhaseAction
    reason: Text
    section: Code = ""
    ticker: Code = ""
    cause: HaltCause = HaltCause.DECISION


class SetTimetable(Command, frozen=True):
    """Sets the board's periods for the days to come, for today, or for both."""

    board: Code
    periods: Periods
    reason: Text
    usual: bool = True
    today: bool = False


class ShiftDay(Command, frozen=True):
    """Delay today's opening, or move its close, by minutes: for the board, else for all that trade today."""

    reason: Text
    board: Code = ""
    opening: Annotated[int, Meta(ge=0, le=1440)] = 0
    closing: Annotated[int, Meta(ge=-1440, le=1440)] = 0


class SetCalendarDay(Command, frozen=True):
    """For the whole exchange; or a day off for one section or one currency, which `trading` lifts."""

    day: date
    trading: bool
    reason: Text
    section: Code = ""
    currency: Code = ""


class PlanHalt(Command, frozen=True):
    """With no `end`, the halt lasts until it is resumed."""

    ticker: Code
    start: Time
    reason: Text
    end: Time = 0


class WithdrawHalt(Command, frozen=True):
    number: Integer
    reason: Text


class SetPrice(Command, frozen=True):
    """An official price by the exchange's decision (SPB App. 1(5), (6), (11), (12))."""

    ticker: Code
    kind: PriceKind
    price: Integer
    reason: Text


class ResetBand(Command, frozen=True):
    """`band` is in hundredths of a per cent either side of `base`; none lifts it."""

    ticker: Code
    base: Integer
    band: Integer | None
    reason: Text


class Announce(Command, frozen=True):
    text: Text


class SuspendParticipant(Command, frozen=True):
    """Suspend access wholly, or to what fits all that is named, and annul the orders concerned."""

    participant: Code
    reason: Text
    section: Code = ""
    mode: Mode | None = None
    operation: Operation | None = None


class RestoreParticipant(Command, frozen=True):
    """Lift every suspension, or `only` that one."""

    participant: Code
    reason: Text
    only: Suspension | None = None


class CutOffUser(Command, frozen=True):
    """End a trading ID's technical access, or with `cut_off` false give it back."""

    user: Code
    reason: Text
    cut_off: bool = True


class AnnulOrder(Command, frozen=True):
    number: Integer
    reason: Text


class AnnulTrade(Command, frozen=True):
    number: Integer
    reason: Text


class AnnulSession(Command, frozen=True):
    """Close the instrument, section or everything, and annul its orders and today's trades."""

    reason: Text
    section: Code = ""
    ticker: Code = ""


class NamedOrder(Value, frozen=True):
    """An order as a caller describes it. The price is decimal text: the instrument is not named."""

    number: Integer
    price: Annotated[str, Meta(pattern=r"^[0-9]{1,18}(\.[0-9]{1,18})?$")]
    lots: Integer
    account: Code


class Telephonogram(Command, frozen=True):
    """A request by telephone to cancel listed orders or, from an officer, all orders or a trading ID."""

    procedure: CancelProcedure
    user: Code
    name: Name
    phone: Code
    received: Time
    reason: Text
    orders: Annotated[tuple[NamedOrder, ...], Meta(max_length=MAX_LIST)] = ()
    cancel_all: bool = False
    cut_off: Code = ""
    code_word: Name = ""
