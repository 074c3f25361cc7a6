"""What participants owe the exchange: fees, workplaces, fines and late interest (SPIMEX 18, 19, App. 11)."""

from collections.abc import Iterable
from datetime import date, timedelta
from typing import Annotated, Literal

from msgspec import Meta

from engine.protocol.accounts import HOME_CURRENCY
from engine.protocol.amounts import WHOLE, divide_half_up
from engine.protocol.base import Code, Integer, Text, Value
from engine.protocol.commands import Command
from engine.protocol.directory import Numbered, Participant, Record
from engine.protocol.instrument import Sum
from engine.protocol.terms import Workplace

BANKING_DAYS = 10
MOST_FINE_UNITS = 10
Count = Annotated[int, Meta(ge=0, le=10_000)]


class Prices(Value, frozen=True):
    """In kopecks, VAT included. `late` is in hundredths of a per cent a day."""

    workplaces: Annotated[dict[Workplace, Sum], Meta(min_length=len(Workplace))]
    fine_unit: Sum
    late: Annotated[int, Meta(ge=0, le=WHOLE)]


APPENDIX_11 = Prices(
    dict(zip(Workplace, (5000_00, 3300_00, 2000_00, 1000_00, 1200_00), strict=True)), 5000_00, 5
)


class Tariffs(Record, frozen=True):
    """In force from the first day of a `month`."""

    month: date
    prices: Prices

    @property
    def key(self) -> date:
        return self.month


class Dues(Record, frozen=True):
    """A participant's fees since its last bill. A trade that is annulled later is taken off."""

    participant: str
    currency: str
    trades: int = 0
    fees: int = 0

    @property
    def key(self) -> tuple[str, str]:
        return self.participant, self.currency


class Fine(Numbered, frozen=True):
    participant: str
    units: int
    amount: int
    reason: str
    bill: int = 0


class Charge(Value, frozen=True):
    """A line of a bill.

    `detail` is a workplace's kind, a fine's number, or the number of a bill paid late.
    """

    kind: Literal["fees", "workplace", "fine", "interest"]
    amount: int
    count: int = 1
    detail: str = ""


class Payment(Value, frozen=True):
    day: date
    amount: int
    document: str


class Bill(Numbered, frozen=True):
    """`interest` is what later bills have charged for paying this one's fees late.

    It is `closed` once it is paid and no more can be charged.
    """

    participant: str
    month: date
    currency: str
    due: date
    charges: tuple[Charge, ...]
    payments: tuple[Payment, ...] = ()
    interest: int = 0
    closed: bool = False

    @property
    def total(self) -> int:
        return sum(charge.amount for charge in self.charges)

    @property
    def unpaid(self) -> int:
        return self.total - sum(payment.amount for payment in self.payments)

    def late_interest(self, until: date, rate: int) -> int:
        """SPIMEX 18.9: on unpaid fees, for each day after `due` and before `until`.

        Payments go to fees first.
        """
        owed, since, kopeck_days = (
            sum(c.amount for c in self.charges if c.kind == "fees"),
            self.due + timedelta(days=1),
            0,
        )
        for day, amount in [*sorted((p.day, p.amount) for p in self.payments if p.day < until), (until, 0)]:
            if day > since:
                kopeck_days, since = kopeck_days + max(0, owed) * (day - since).days, day
            owed -= amount
        return divide_half_up(kopeck_days * rate, WHOLE)


def month_after(day: date) -> date:
    return (day.replace(day=1) + timedelta(days=31)).replace(day=1)


def prices_in(tariffs: Iterable[Tariffs], day: date) -> Prices:
    newest = max((each for each in tariffs if each.month <= day), key=lambda each: each.month, default=None)
    return newest.prices if newest else APPENDIX_11


def charges_for(
    firm: Participant, dues: Dues, prices: Prices, fines: Iterable[Fine], earlier: Iterable[Bill], until: date
) -> tuple[Charge, ...]:
    """Workplaces and fines go on the bill in roubles."""
    found = [Charge("fees", dues.fees, dues.trades)]
    if dues.currency == HOME_CURRENCY:
        found += [
            Charge("workplace", count * prices.workplaces[kind], count, kind)
            for kind, count in firm.workplaces.items()
        ]
        found += [
            Charge("fine", f.amount, f.units, str(f.number))
            for f in fines
            if f.participant == firm.code and not f.bill
        ]
    for bill in earlier:
        if (bill.participant, bill.currency) == dues.key:
            found.append(
                Charge(
                    "interest",
                    max(0, bill.late_interest(until, prices.late) - bill.interest),
                    1,
                    str(bill.number),
                )
            )
    return tuple(charge for charge in found if charge.amount)


class SetTariffs(Command, frozen=True):
    """SPIMEX 18.11: from next month. An exchange that has not yet billed anyone may set this month's."""

    prices: Prices


class SetWorkplaces(Command, frozen=True):
    """A month is billed at the numbers that stand at its end."""

    participant: Code
    workplaces: dict[Workplace, Count]


class RecordPayment(Command, frozen=True):
    number: Integer
    day: date
    amount: Integer
    document: Code


class ImposeFine(Command, frozen=True):
    """SPIMEX 14.3. A fine in a surveillance case is imposed by closing the case."""

    participant: Code
    units: Annotated[int, Meta(ge=1, le=MOST_FINE_UNITS)]
    reason: Text
