"""What participants owe the exchange: fees, workplaces, fines and late interest (SPIMEX 18, 19, App. 11)."""

from collections.abc import Iterable
from datetime import date, timedelta
from itertools import pairwise
from typing import Annotated, Literal

from msgspec import Meta
from msgspec.structs import replace

from engine.protocol.accounts import HOME_CURRENCY
from engine.protocol.amounts import WHOLE, divide_half_up
from engine.protocol.base import Code, Integer, Text, Value
from engine.protocol.commands import Command
from engine.protocol.directory import Numbered, Participant, Record
from engine.protocol.instrument import Sum
from engine.protocol.terms import ParticipantKind, Workplace

BANKING_DAYS = 10
FINE_DAYS = 5
MOST_DAYS = 90
# The document of a payment that the exchange has taken itself.
WITHHELD = "SPB 18.1"
_STANDARD_VAT = {date.min: 18_00, date(2019, 1, 1): 20_00, date(2026, 1, 1): 22_00}
MOST_FINE_UNITS = 10
Count = Annotated[int, Meta(ge=0, le=10_000)]


class Prices(Value, frozen=True):
    """In kopecks, VAT included. `late` is in hundredths of a per cent a day.

    A bill is due in so many working `days`. `vat` is in hundredths of a per cent; None is the standard rate.
    """

    workplaces: Annotated[dict[Workplace, Sum], Meta(min_length=len(Workplace))]
    fine_unit: Sum
    late: Annotated[int, Meta(ge=0, le=WHOLE)]
    membership: dict[ParticipantKind, Sum] = {}
    days: Annotated[int, Meta(ge=1, le=MOST_DAYS)] = BANKING_DAYS
    vat: Annotated[int, Meta(ge=0, le=WHOLE)] | None = None

    def vat_in(self, month: date) -> int:
        return (
            _STANDARD_VAT[max(day for day in _STANDARD_VAT if day <= month)] if self.vat is None else self.vat
        )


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
    """A participant's fees since its last bill. A trade that is annulled later is taken off.

    `fees` are net of a `credit` from earlier bills. So much has been `withheld` towards the next.
    """

    participant: str
    currency: str
    trades: int = 0
    fees: int = 0
    credit: int = 0
    withheld: int = 0

    @property
    def key(self) -> tuple[str, str]:
        return self.participant, self.currency

    @property
    def charged(self) -> int:
        """Never negative, though earlier releases kept a credit in `fees` alone."""
        return max(0, self.fees + self.credit)

    def plus(self, trades: int, fees: int) -> "Dues":
        """A credit of an earlier release is set apart first, or it would hide these fees from their act."""
        credit = self.charged - self.fees
        return replace(self, trades=max(0, self.trades) + trades, fees=self.fees + fees, credit=credit)

    def paid_towards(self, bill: "Bill", day: date) -> "Bill":
        amount = min(self.withheld, bill.total)
        return replace(bill, payments=(Payment(day, amount, WITHHELD),)) if amount else bill

    def after(self, bill: "Bill") -> "Dues":
        """What the bill has left in the participant's favour."""
        left = self.charged - self.fees + sum(c.amount for c in bill.charges if c.kind == "credit")
        return Dues(*self.key, 0, -left, left, self.withheld - (bill.total - bill.unpaid))


class Membership(Record, frozen=True):
    """The kind of admission that a participant has been billed for, or had before there was a fee.

    It has paid for the `earlier` kinds too, each until that day.
    """

    participant: str
    kind: ParticipantKind
    renews: date | None = None
    earlier: dict[ParticipantKind, date] = {}

    @property
    def key(self) -> str:
        return self.participant


class Fine(Numbered, frozen=True):
    participant: str
    units: int
    amount: int
    reason: str
    bill: int = 0
    due: date | None = None


class Charge(Value, frozen=True):
    """A line of a bill.

    `detail` is a workplace's or a participant's kind, a fine's number, or the number of a bill paid late.
    """

    kind: Literal["fees", "workplace", "fine", "interest", "membership", "credit"]
    amount: int
    count: int = 1
    detail: str = ""


_WORDS = {
    "fees": ("Биржевой сбор по сделкам", "Exchange fee on trades"),
    "fine": ("Штраф (в штрафных ставках), решение №", "Fine, in units; decision no."),
    "interest": ("Пени за просрочку биржевого сбора по счёту №", "Interest on fees paid late under bill no."),
    Workplace.FLOOR: ("Рабочее место в торговом зале", "Workplace on the floor"),
    Workplace.REMOTE: ("Удалённое рабочее место", "Remote workplace"),
    Workplace.EXTRA: ("Дополнительное удалённое рабочее место", "Additional remote workplace"),
    Workplace.BACK_OFFICE: ("Рабочее место бэк-офиса", "Back-office workplace"),
    Workplace.INFORMATION: ("Информационное рабочее место", "Information workplace"),
    "credit": ("Зачёт по прежним счетам", "Credit from earlier bills"),
    ParticipantKind.EXCHANGE_MEMBER: ("Плата за право участия в торгах члена Биржи", "Exchange member's fee"),
    ParticipantKind.SECTION_MEMBER: ("Плата за право участия в торгах члена Секции", "Section member's fee"),
    ParticipantKind.REGULAR_VISITOR: (
        "Плата за право участия в торгах постоянного посетителя, за год",
        "Regular visitor's fee, for a year",
    ),
    ParticipantKind.ONE_TIME_VISITOR: (
        "Плата за право участия в торгах разового посетителя",
        "One-time visitor's fee",
    ),
}


def charge_words(charge: Charge) -> tuple[str, ...]:
    """In Russian, and in English."""
    if charge.kind in ("workplace", "membership"):
        return _WORDS[charge.detail]
    return tuple(f"{words} {charge.detail}".strip() for words in _WORDS[charge.kind])


class Payment(Value, frozen=True):
    day: date
    amount: int
    document: str


class Bill(Numbered, frozen=True):
    """`interest` is what later bills have charged for paying this one's fees late.

    It is `closed` once it is paid and no more can be charged. So much of its fees has been `annulled`.
    """

    participant: str
    month: date
    currency: str
    due: date
    charges: tuple[Charge, ...]
    payments: tuple[Payment, ...] = ()
    interest: int = 0
    closed: bool = False
    annulled: int = 0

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
        return divide_half_up(self._kopeck_days(until) * rate, WHOLE)

    def interest_under(self, tariffs: Iterable[Tariffs], until: date) -> int:
        """The same, with each day at the rate of its own month."""
        tariffs = list(tariffs)
        edges = [self.due, *sorted(each.month for each in tariffs if self.due < each.month < until), until]
        accrued = (
            (self._kopeck_days(end) - self._kopeck_days(start)) * prices_in(tariffs, start).late
            for start, end in pairwise(edges)
        )
        return divide_half_up(sum(accrued), WHOLE)

    def _kopeck_days(self, until: date) -> int:
        owed = sum(c.amount for c in self.charges if c.kind in ("fees", "credit")) - self.annulled
        since, kopeck_days = self.due + timedelta(days=1), 0
        for day, amount in [*sorted((p.day, p.amount) for p in self.payments if p.day < until), (until, 0)]:
            if day > since:
                kopeck_days, since = kopeck_days + max(0, owed) * (day - since).days, day
            owed -= amount
        return kopeck_days


def month_after(day: date) -> date:
    return (day.replace(day=1) + timedelta(days=31)).replace(day=1)


def prices_in(tariffs: Iterable[Tariffs], day: date) -> Prices:
    newest = max((each for each in tariffs if each.month <= day), key=lambda each: each.month, default=None)
    return newest.prices if newest else APPENDIX_11


def charges_for(
    firm: Participant,
    dues: Dues,
    prices: Prices,
    fines: Iterable[Fine],
    earlier: Iterable[Bill],
    until: date,
    tariffs: Iterable[Tariffs] | None = None,
) -> tuple[Charge, ...]:
    """Workplaces go on the bill in roubles, and so do fines that an earlier release left unbilled.

    A credit is used up to the bill's sum. Without `tariffs`, every late day is at the rate of `prices`.
    """
    rates = [Tariffs(date.min, prices)] if tariffs is None else list(tariffs)
    found = [Charge("fees", dues.charged, dues.trades)]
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
                    max(0, bill.interest_under(rates, until) - bill.interest),
                    1,
                    str(bill.number),
                )
            )
    found.append(Charge("credit", -min(dues.charged - dues.fees, sum(charge.amount for charge in found))))
    return tuple(charge for charge in found if charge.amount)


def as_first_released(bill: Bill) -> Bill:
    """For a client that knows only the first four kinds of charge. Late interest comes out the same."""
    kinds: dict[str, Literal["fees", "workplace"]] = {"credit": "fees", "membership": "workplace"}
    return replace(bill, charges=tuple(replace(c, kind=kinds.get(c.kind, c.kind)) for c in bill.charges))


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
