"""What an account holds from day to day, what it cost and what it has brought in. See docs/positions.md."""

from datetime import date

from engine.protocol.base import Code, Integer
from engine.protocol.commands import Command
from engine.protocol.directory import Numbered, Record
from engine.protocol.queries import Query


class Holding(Record, frozen=True):
    """Of one asset or future as a period ends, unsettled trades included. Quantities are negative when short.

    The `traded` part has a `cost` in `currency`, without accrued interest, and is `worth` so much at the last
    price, if there has been one. The `brought` part came some other way, as by a deposit, and its cost is
    unknown. `ticker` is the one last traded, if any was. The account has had `deposits` of it, or none.

    The rest is the period's. `income` is coupons and dividends, and `interest` the accrued interest received
    less that paid. `variation` is the part of a future's result that was paid in money. `unpriced` is money
    that gives no result, for want of a cost or of a sale. `revalued` is the change in what is unrealised.
    `days` has the result of each day that had one, if a period was asked for.

    Interest paid for bonds that are still held is no loss: it is `accrued` until a sale or a coupon.
    """

    account: str
    asset: str
    ticker: str = ""
    currency: str = ""
    traded: int = 0
    cost: int = 0
    brought: int = 0
    bought: int = 0
    sold: int = 0
    realised: int = 0
    fees: int = 0
    income: int = 0
    interest: int = 0
    variation: int = 0
    unpriced: int = 0
    revalued: int = 0
    worth: int | None = None
    deposits: bool = False
    days: tuple[tuple[date, int], ...] = ()
    accrued: int = 0

    @property
    def key(self) -> tuple[str, str]:
        return self.account, self.asset

    @property
    def quantity(self) -> int:
        return self.traded + self.brought

    @property
    def result(self) -> int:
        return self.realised + self.revalued + self.income + self.interest - self.fees


class GivenCost(Numbered, frozen=True):
    """The `price` in `ticker` of an account's deposits up to that `transfer`, as a `user` gave it.

    It is for those that no earlier one covers. If there are none, it takes the place of the last one.
    """

    account: str
    asset: str
    ticker: str
    price: int | None
    transfer: int
    user: str


class GiveCost(Command, frozen=True):
    """What one unit of the account's deposits cost, as `ticker` is priced today. None makes it unknown."""

    account: Code
    ticker: Code
    price: Integer | None


class ListHoldings(Query, frozen=True):
    """The holdings of the accounts that the sender acts for, with those closed in the period, or today."""

    since: date | None = None
    until: date | None = None
