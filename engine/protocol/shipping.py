"""Goods that are shipped: a trade's contract, its waybills, and the commands that enter them.

A quantity here is in thousandths of the instrument's unit: kilograms, if that is a tonne.
See docs/delivery.md.
"""

from datetime import date, timedelta
from decimal import Decimal
from enum import StrEnum

from engine.protocol.amounts import WHOLE, divide_half_up, divide_up, to_decimal
from engine.protocol.base import Code, Integer, Text, Value
from engine.protocol.commands import Command
from engine.protocol.directory import Numbered
from engine.protocol.queries import Query
from engine.protocol.trading import Party

QUANTITY_PRECISION = 3
UNIT = 1000
MAX_WAYBILLS = 1000
# For so many days after a contract has ended, its waybills can still be corrected.
CORRECTION_DAYS = 30
_STAGE_DAYS = 7


def in_units(quantity: int) -> Decimal:
    """62,500 is 62.5, and 600,000 is 600."""
    return Decimal(f"{to_decimal(quantity, QUANTITY_PRECISION).normalize():f}")


class SupplyState(StrEnum):
    RUNNING = "running"
    OVERDUE = "overdue"
    FULFILLED = "fulfilled"
    DEFAULTED = "defaulted"
    ANNULLED = "annulled"

    @property
    def is_open(self) -> bool:
        return self in (SupplyState.RUNNING, SupplyState.OVERDUE)


class Waybill(Value, frozen=True):
    """The delivery controller's confirmation of what left on a `day`. One with no quantity is struck out.

    The `last` one says that no more will come. It was entered, or `corrected`, at that `time`.
    """

    number: str
    day: date
    quantity: int
    time: int
    last: bool = False
    corrected: bool = False


class Supply(Numbered, frozen=True):
    """The contract of a trade in shipped goods, under its number. Each side knows the other's firm.

    Its `lots` come to `quantity` and to `value`, in which is the `vat`. They are shipped from `start` to
    `deadline`, more or less by the `tolerance`, in hundredths of a per cent. A seller with a `guarantor`
    account covers it in money; any other has had so many whole units `written_off` its goods account.

    The sides have been `told` that it missed that day's stage. Some time after it has `ended` it is `filed`,
    and is then in the registers alone.
    """

    ticker: str
    buyer: Party
    seller: Party
    buyer_name: str
    seller_name: str
    price: int
    lots: int
    quantity: int
    value: int
    start: date
    deadline: date
    tolerance: int = 0
    vat: int = 0
    guarantor: str = ""
    prices: tuple[int, int] = (0, 0)
    state: SupplyState = SupplyState.RUNNING
    waybills: tuple[Waybill, ...] = ()
    paid: int = 0
    written_off: int = 0
    told: date | None = None
    ended: date | None = None
    filed: bool = False

    @property
    def shipped(self) -> int:
        return sum(waybill.quantity for waybill in self.waybills)

    @property
    def least(self) -> int:
        return self._least_of(self.quantity)

    @property
    def most(self) -> int:
        return self.quantity * (WHOLE + self.tolerance) // WHOLE

    def worth(self, quantity: int) -> int:
        """Half up. Payments go by the worth of all that is shipped, so their roundings never add up."""
        return divide_half_up(self.value * quantity, self.quantity)

    @property
    def schedule(self) -> list[tuple[date, int]]:
        """How much must have left by the end of each week, and by the deadline: whole lots, spread evenly."""
        days, stages = (self.deadline - self.start).days, dict[int, date]()
        for passed in range(_STAGE_DAYS, days, _STAGE_DAYS):
            stages.setdefault(self.lots * passed // days, self.start + timedelta(days=passed))
        stages[self.lots] = self.deadline
        return [(day, self.quantity // self.lots * lots) for lots, day in stages.items() if lots]

    def late(self, today: date) -> int:
        """How far it is behind the stages that have passed, if that is more than the tolerance."""
        due = max((quantity for day, quantity in self.schedule if day < today), default=0)
        due = self.quantity if self.state is SupplyState.OVERDUE else due
        return due - self.shipped if self.state.is_open and self.shipped < self._least_of(due) else 0

    def _least_of(self, quantity: int) -> int:
        return divide_up(quantity * (WHOLE - self.tolerance), WHOLE)


class ConfirmShipment(Command, frozen=True):
    """Enter a waybill, and pay for it. The `last` one closes a contract that is within its tolerance."""

    trade: Integer
    waybill: Code
    day: date
    quantity: Integer
    last: bool = False


class CorrectShipment(Command, frozen=True):
    """Give a waybill its right figures; only the difference is paid. A quantity of 0 strikes it out."""

    trade: Integer
    waybill: Code
    day: date
    quantity: Integer
    reason: Text
    last: bool = False


class ListSupplies(Query, frozen=True):
    """The newest filed contracts that the sender may see. The others are in its mirror."""
