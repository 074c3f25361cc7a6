"""What an account holds from day to day, and what it cost."""

from engine.protocol.directory import Record
from engine.protocol.queries import Query


class Holding(Record, frozen=True):
    """Of one asset or future, unsettled trades included. Quantities are negative when short.

    The `traded` part has a `cost` in `currency`, without accrued interest. The `brought` part came some other
    way, as by a deposit, and its cost is unknown. `ticker` is the one last traded, if any was.
    `bought`, `sold` and `realised` are today's.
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

    @property
    def key(self) -> tuple[str, str]:
        return self.account, self.asset

    @property
    def quantity(self) -> int:
        return self.traded + self.brought


class ListHoldings(Query, frozen=True):
    """The holdings of the accounts that the sender acts for, with those closed today."""
