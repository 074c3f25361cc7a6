"""Legal details, and the papers that are issued with a bill (SPIMEX 18.6, 19.3)."""

from datetime import date
from enum import StrEnum

from engine.protocol.base import Code, Integer, Name, Text, Value
from engine.protocol.commands import Command
from engine.protocol.directory import Numbered, Record


class LegalDetails(Value, frozen=True):
    """`head` and `accountant` are the names under the signatures."""

    name: Name
    inn: Code = ""
    kpp: Code = ""
    ogrn: Code = ""
    address: Name = ""
    bank: Name = ""
    bik: Code = ""
    bank_account: Code = ""
    correspondent: Code = ""
    head: Name = ""
    accountant: Name = ""


class Requisites(Record, frozen=True):
    """Of a participant or its client; with neither, of the exchange."""

    details: LegalDetails
    participant: str = ""
    client: str = ""

    @property
    def key(self) -> str:
        return self.client or self.participant


class PaperKind(StrEnum):
    INVOICE = "invoice"
    ACT = "act"
    VAT_INVOICE = "vat_invoice"
    DEMAND = "demand"


class PaperLine(Value, frozen=True):
    """The `amount` includes the `vat`. A fine and late interest are no `service`, and bear none."""

    name: str
    count: int
    amount: int
    vat: int = 0
    service: bool = True


class Adjusted(Value, frozen=True):
    """The papers of an earlier `day`, and their line as it `was`."""

    serials: dict[PaperKind, int]
    day: date
    was: PaperLine


class Contents(Value, frozen=True):
    """What the papers of one bill say, or those that lower a fee which one of them has charged.

    `vat_rate` is in hundredths of a per cent. `credit` and `withheld` come off what there is to pay.
    """

    bill: int
    day: date
    due: date
    month: date
    currency: str
    vat_rate: int
    lines: tuple[PaperLine, ...]
    credit: int = 0
    withheld: int = 0
    grounds: str = ""
    adjusts: Adjusted | None = None
    # The act's serial, which the VAT invoice refers to, and the date of both.
    act: int = 0
    served: date | None = None

    @property
    def to_pay(self) -> int:
        return sum(line.amount for line in self.lines) - self.credit - self.withheld


class IssuedPaper(Numbered, frozen=True):
    """Recorded once, with all that is printed on it. Each kind has its own run of serials.

    A correction is another paper, with the same `serial` and the next `revision`.
    """

    participant: str
    dossier: int
    kind: PaperKind
    serial: int
    contents: Contents
    seller: LegalDetails
    buyer: LegalDetails
    revision: int = 0
    reason: str = ""

    @property
    def is_for_payment(self) -> bool:
        return self.kind in (PaperKind.INVOICE, PaperKind.DEMAND)

    @property
    def day(self) -> date:
        return self.contents.day if self.is_for_payment else self.contents.served or self.contents.day

    @property
    def lines(self) -> tuple[PaperLine, ...]:
        return tuple(line for line in self.contents.lines if self.is_for_payment or line.service)


class Dossier(Numbered, frozen=True):
    """What the engine remembers of papers that were issued together, so that it can correct them.

    `parties` is a digest of the details on them, and `fees` what is left of their fee after annulments.
    """

    participant: str
    contents: Contents
    serials: dict[PaperKind, int]
    fees: PaperLine | None = None
    parties: str = ""
    revision: int = 0
    expired: bool = False


class Series(Record, frozen=True):
    kind: PaperKind
    last: int

    @property
    def key(self) -> PaperKind:
        return self.kind


class SaveRequisites(Command, frozen=True):
    """`owner` is a participant's or a client's code, or empty for the exchange."""

    owner: Code
    details: LegalDetails


class CorrectPapers(Command, frozen=True):
    """Issues a dossier's papers anew, with both sides' details as they are now. No sum changes."""

    dossier: Integer
    reason: Text
