"""What issuers pay and do: coupons, redemptions, dividends and splits. See docs/securities.md."""

from datetime import date
from enum import StrEnum

from engine.protocol.amounts import MONEY_PRECISION, divide_half_up
from engine.protocol.base import Code, Integer, Text
from engine.protocol.commands import Command
from engine.protocol.directory import Numbered, Record

# A dividend on one share may be a small part of a kopeck.
INCOME_PRECISION = 6
IN_A_MINOR_UNIT = int(10 ** (INCOME_PRECISION - MONEY_PRECISION))
MAX_SPLIT = 10_000
# No record can carry more, and no issuer could pay it.
MAX_FIGURE = 2**62


class ActionKind(StrEnum):
    COUPON = "coupon"
    REDEMPTION = "redemption"  # with the last coupon
    DIVIDEND = "dividend"
    SPLIT = "split"


class ActionState(StrEnum):
    ANNOUNCED = "announced"
    RECORDED = "recorded"  # its holders are known, and it is paid on the first trading day
    OVERDUE = "overdue"
    DONE = "done"
    WITHDRAWN = "withdrawn"

    @property
    def is_over(self) -> bool:
        return self in (ActionState.DONE, ActionState.WITHDRAWN)


class CorporateAction(Numbered, frozen=True):
    """Of the security whose first ticker is `ticker`, for those who hold it as `day` begins.

    `income` is for one security, at `INCOME_PRECISION`; a coupon that is not yet known has none. A redemption
    also repays `par`, in minor units. A split gives `new` shares for each `old`, and its `income` is the
    price of an old share that is left over. Till then it has `suspended` the tickers that would settle
    across it. The securities were split or taken back at the time `applied`.
    """

    kind: ActionKind
    ticker: str
    day: date
    state: ActionState = ActionState.ANNOUNCED
    income: int | None = None
    par: int = 0
    new: int = 1
    old: int = 1
    reason: str = ""
    suspended: tuple[str, ...] = ()
    applied: int = 0

    def income_on(self, quantity: int) -> int:
        """In minor units, half up. A split's `quantity` is in `new`-ths of an old share."""
        return divide_half_up((self.income or 0) * quantity, IN_A_MINOR_UNIT * self.new)

    def due_on(self, quantity: int) -> int:
        return min(self.income_on(quantity) + self.par * quantity, MAX_FIGURE)


class Entitlement(Record, frozen=True):
    """A money account's share of an action: the `amount` due on so many securities, until it is `closed`."""

    action: int
    account: str
    quantity: int
    amount: int
    closed: bool = False

    @property
    def key(self) -> tuple[int, str]:
        return self.action, self.account


class Issue(Record, frozen=True):
    """A security as its issuer, the `participant`, sees it: how many others hold.

    Its `arrears` are the sums that it has yet to pay to holders of record, by action. It was last split or
    redeemed, or had its holders recorded for an income, at the time `recast`.
    """

    ticker: str
    participant: str = ""
    outstanding: int = 0
    arrears: dict[int, int] = {}
    recast: int = 0

    @property
    def key(self) -> str:
        return self.ticker


class AnnounceDividend(Command, frozen=True):
    """`income` is for one share, at `INCOME_PRECISION`. `reason` names the issuer's decision."""

    ticker: Code
    day: date
    income: Integer
    reason: Text


class AnnounceSplit(Command, frozen=True):
    """From `day`, `new` shares stand for each `old`."""

    ticker: Code
    day: date
    new: Integer
    old: Integer
    reason: Text


class WithdrawAction(Command, frozen=True):
    """A split or dividend before its day; or an overdue payment that was made outside the exchange."""

    number: Integer
    reason: Text


class SetCoupon(Command, frozen=True):
    """The coupon of that day, which was unknown: for one bond, in minor units."""

    ticker: Code
    day: date
    amount: Integer
    reason: Text
