"""Records of cover, debts and the guarantee fund, and the commands that act on them. See docs/clearing.md."""

from datetime import date
from enum import StrEnum

from engine.protocol.accounts import Hold
from engine.protocol.amounts import WHOLE
from engine.protocol.base import Code, Integer, Text, Value
from engine.protocol.commands import Command
from engine.protocol.directory import Numbered, Record
from engine.protocol.queries import Query
from engine.protocol.terms import Side

CAPITAL, _CONTRIBUTION = "*CAPITAL", "*FUND:"
MAX_EXTENSION_DAYS = 30


def fund_account(participant: str) -> str:
    """Where a participant's contribution is kept; with none, the exchange's own capital."""
    return _CONTRIBUTION + participant if participant else CAPITAL


def is_fund_account(account: str) -> bool:
    return account == CAPITAL or account.startswith(_CONTRIBUTION)


def contributor(account: str) -> str:
    """The participant whose contribution the account keeps, if it is such an account."""
    return account.removeprefix(_CONTRIBUTION) if account.startswith(_CONTRIBUTION) else ""


class Valuation(Record, frozen=True):
    """What cover is reckoned by. `price` is the instrument's own, and `mark` that of its asset.

    A lot is worth `value` in minor units at the mark, and is taken to `fall` or `rise` by so much. With no
    mark these are 0, and only the margin rates apply.
    """

    ticker: str
    price: int = 0
    mark: int = 0
    value: int = 0
    fall: int = 0
    rise: int = 0
    margin: int = WHOLE
    sell_margin: int = WHOLE

    @property
    def key(self) -> str:
        return self.ticker


class Line(Value, frozen=True):
    """An account's unsettled trades and active orders in one ticker for one value date.

    Its trades bring `quantity` and `cash`; what they take is negative. Its orders are `buying`, for `cost`,
    and `selling`. By their own prices against the mark they would lose `adverse` at once; and `on_fall` or
    `on_rise` besides the move itself, if those traded that the move makes harmful.
    """

    ticker: str
    day: date | None
    quantity: int = 0
    cash: int = 0
    buying: int = 0
    selling: int = 0
    cost: int = 0
    adverse: int = 0
    on_fall: int = 0
    on_rise: int = 0


class Risk(Record, frozen=True):
    """What a money account can lose in one future, currency or security.

    Its trades need `held`, of which `loss` is lost already, and its orders `reserved` more. It stands on the
    account's balance by its `holds`; a currency's is `pooled`, and stands on all of the account's currencies.
    """

    account: str
    asset: str
    currency: str
    lines: tuple[Line, ...] = ()
    loss: int = 0
    held: int = 0
    reserved: int = 0
    holds: tuple[Hold, ...] = ()
    pooled: bool = False

    @property
    def key(self) -> tuple[str, str, str]:
        return self.account, self.asset, self.currency


class Due(Value, frozen=True):
    """On this day so much `arrives` that may cover others, and so much `leaves`, for which `held` is held."""

    day: date
    arrives: int = 0
    leaves: int = 0
    held: int = 0


class Dated(Record, frozen=True):
    """One balance's obligations by value date, earliest first."""

    account: str
    asset: str
    dues: tuple[Due, ...] = ()

    @property
    def key(self) -> tuple[str, str]:
        return self.account, self.asset


class Fund(Record, frozen=True):
    """The balance of a contribution to the guarantee fund, or of the exchange's own capital."""

    account: str
    asset: str
    amount: int = 0

    @property
    def key(self) -> tuple[str, str]:
        return self.account, self.asset


class Bearer(StrEnum):
    """Who bears a part of a loss. The first six are the order in which they do."""

    DEFAULTER = "defaulter"
    PARTICIPANT = "participant"  # the broker of a client
    CONTRIBUTION = "contribution"  # that participant's, to the guarantee fund
    CAPITAL = "capital"
    FUND = "fund"  # the other contributions
    GAINS = "gains"  # withheld, and still owed
    CREDITOR = "creditor"  # the other side, of what the clearing house does not guarantee
    EXCHANGE = "exchange"  # outside the ledger, for a balance that an earlier release let go below zero


class DebtCause(StrEnum):
    VARIATION = "variation"
    FORFEIT = "forfeit"
    LOAN = "loan"
    REPO = "repo"
    REDEMPTION = "redemption"
    ANNULMENT = "annulment"
    BALANCE = "balance"


class Part(Value, frozen=True):
    """`amount` is what this account bears now, after being `repaid` so much."""

    bearer: Bearer
    account: str
    amount: int
    repaid: int = 0


class Debt(Numbered, frozen=True):
    """A sum that an account could not pay when it was due. Its `parts` always add up to it.

    `reference` is the number of the clearing or trade. At the close of the `deadline` the debtor's other
    assets are taken; then it has been `enforced`. A loan's `principal` goes on earning `rate`, which was last
    added on the day `accrued`.
    """

    account: str
    asset: str
    cause: DebtCause
    deadline: date
    parts: tuple[Part, ...] = ()
    reference: int = 0
    ticker: str = ""
    enforced: bool = False
    principal: int = 0
    rate: int = 0
    accrued: date | None = None

    @property
    def amount(self) -> int:
        return sum(part.amount for part in self.parts)

    @property
    def owed(self) -> int:
        return sum(part.amount for part in self.parts if part.bearer is not Bearer.DEFAULTER)


class Termination(Numbered, frozen=True):
    """So many lots of the trade with this number were ended undelivered, since one `side` failed."""

    ticker: str
    lots: int
    side: Side
    payer: str
    payee: str
    forfeit: int


class MoveFund(Command, frozen=True):
    """Pay into a participant's contribution or, with none, the exchange's capital; out of it if negative."""

    asset: Code
    amount: Integer
    document: Code
    participant: Code = ""
    comment: Text = ""


class EndDefault(Command, frozen=True):
    """Do now what the deadline would do, to every default of the account's owner."""

    account: Code
    reason: Text


class ExtendDefault(Command, frozen=True):
    """Give the account's owner until the close of that trading day."""

    account: Code
    until: date
    reason: Text


class ListDebts(Query, frozen=True):
    """The newest debts that the sender may see, repaid ones too."""
