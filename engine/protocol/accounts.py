"""Records of the clearing house: the ledger, obligations, positions and limits."""

from datetime import date

from engine.protocol.base import Value
from engine.protocol.directory import Numbered, Record
from engine.protocol.terms import Cause, ContractState, LoanKind, Side, SpecialStep
from engine.protocol.trading import Party

# The two sides of the ledger that are nobody's account. No account's code can hold an asterisk.
CLEARING_HOUSE, OUTSIDE = "*CCP", "*OUTSIDE"
HOME_CURRENCY = "RUB"
MAX_RATE = 10**10


class Posting(Numbered, frozen=True):
    """One movement. `reference` is the number of the transfer, trade or clearing that made it."""

    source: str
    target: str
    asset: str
    amount: int
    cause: Cause
    reference: int
    ticker: str = ""


class Move(Value, frozen=True):
    source: str
    target: str
    asset: str
    amount: int


class Hold(Value, frozen=True):
    """What an obligation adds to a balance's `outgoing`, `incoming` and `reserved` until it is done.

    With a `day`, so much `leaves` or `arrives` then, and a receipt of that day or earlier can replace it.
    """

    account: str
    asset: str
    outgoing: int = 0
    incoming: int = 0
    reserved: int = 0
    day: date | None = None
    leaves: int = 0
    arrives: int = 0


class Delivery(Record, frozen=True):
    """What a trade obliges its sides to do on a day. A loan has a `second` one, with no day while on demand.

    It is `overdue` once a clearing has had to leave it out, and is ended at the close of its `deadline`. Each
    side sees its own accounts only.

    A sale is of so many `lots`. `prices` are the lower and the higher of the mark and the last trade, as they
    stood when it was made. A `netted` one is covered in its sides' risks, and a seller with a `guarantor`
    account covers it in money. A `forced` one closes a position, and one that `returns` follows an annulment.

    One with so many thousandths of a unit `unshipped` is what is left of a `Supply`. No clearing settles it.
    """

    trade: int
    ticker: str
    day: date | None
    moves: tuple[Move, ...]
    holds: tuple[Hold, ...] = ()
    second: bool = False
    overdue: bool = False
    done: bool = False
    clearing: int = 0
    lots: int = 0
    prices: tuple[int, int] = (0, 0)
    netted: bool = False
    guarantor: str = ""
    forced: bool = False
    returns: bool = False
    deadline: date | None = None
    unshipped: int = 0

    @property
    def key(self) -> tuple[int, bool]:
        return self.trade, self.second


class Contract(Numbered, frozen=True):
    """A repo, deposit or credit, under its trade's number. A repo has `pledged` units of a security.

    Its borrower holds `margin` in money once the pledge has lost too much of its value. The pledge stood at
    `pledge_price` when the contract was made.
    """

    ticker: str
    kind: LoanKind
    lender: Party
    borrower: Party
    principal: int
    rate: int
    start: date
    maturity: date | None
    interest: int
    state: ContractState
    early_rate: int = 0
    pledge: str = ""
    pledged: int = 0
    discount: int = 0
    tender: int = 0
    recalled: bool = False
    margin: int = 0
    pledge_price: int = 0

    @property
    def repayment(self) -> int:
        """For a repo, the repurchase amount."""
        return self.principal + self.interest

    def can_be_recalled(self, day: date) -> bool:
        running = self.state is ContractState.RUNNING and not self.recalled
        return running and self.kind is not LoanKind.TERM and (self.maturity is None or day < self.maturity)


class Position(Record, frozen=True):
    """Futures held against the central counterparty, and the contracts that orders are `buying` and
    `selling`.

    `cost` is the sum of price × signed contracts since they were last marked. `margin` is for one contract.
    The position has `held` money, and its orders have `reserved` more. `variation` was paid at the last
    clearing.
    """

    account: str
    ticker: str
    net: int = 0
    cost: int = 0
    buying: int = 0
    selling: int = 0
    margin: int = 0
    held: int = 0
    reserved: int = 0
    variation: int = 0

    @property
    def key(self) -> tuple[str, str]:
        return self.account, self.ticker

    @property
    def at_worst(self) -> int:
        """The contracts that it would come to if all the orders on one side traded."""
        return max(abs(self.net + self.buying), abs(self.net - self.selling))


class Exposure(Record, frozen=True):
    """Currency trading in one currency: the `net` of unsettled trades, and what orders would pay.

    `margin` is the highest rate among the instruments that made it.
    """

    account: str
    asset: str
    net: int = 0
    reserved: int = 0
    margin: int = 0

    @property
    def key(self) -> tuple[str, str]:
        return self.account, self.asset


class Rate(Record, frozen=True):
    """A currency's reference rate in roubles, to four places."""

    currency: str
    rate: int
    time: int

    @property
    def key(self) -> str:
        return self.currency


class CreditLine(Record, frozen=True):
    """The `most` that one participant has agreed to lend another, and what is lent (SPVB 8.1(6))."""

    lender: str
    borrower: str
    currency: str
    most: int | None = None
    used: int = 0

    @property
    def key(self) -> tuple[str, str, str]:
        return self.lender, self.borrower, self.currency


class Cap(Record, frozen=True):
    """The clearing house's maximum for a participant (SPVB 8.1(3)), or a participant's for a client (SPB
    13.9).

    On each side, the value of active orders and of the day's net trades may reach `most`.
    """

    owner: str
    currency: str
    most: int | None
    buying: int = 0
    selling: int = 0
    bought: int = 0

    @property
    def key(self) -> tuple[str, str]:
        return self.owner, self.currency

    def used(self, side: Side) -> int:
        return self.buying + self.bought if side is Side.BUY else self.selling - self.bought


class Shortfall(Record, frozen=True):
    """What an account lacked in a section's pool; with no section, its margin call. 0 ends it.

    The exchange ends it itself at the close of the `deadline`.
    """

    account: str
    asset: str
    section: str
    amount: int
    since: int
    deadline: date | None = None

    @property
    def key(self) -> tuple[str, str, str]:
        return self.account, self.asset, self.section


class Clearing(Numbered, frozen=True):
    """A section's pool, or one future's variation margin at a price."""

    section: str
    settled: int = 0
    deferred: int = 0
    ticker: str = ""
    price: int | None = None
    open_interest: int = 0


class Deal(Value, frozen=True):
    """A trade that the exchange makes for two accounts. `order` is the one that it meets, if it meets any."""

    ticker: str
    buyer: str
    seller: str
    price: int
    lots: int
    order: int = 0
    step: SpecialStep = SpecialStep.NETTING


class Special(Record, frozen=True):
    """Today's special session of a currency section, with the deals of the steps taken."""

    section: str
    starts: int
    step: SpecialStep = SpecialStep.NETTING
    deals: tuple[Deal, ...] = ()

    @property
    def key(self) -> str:
        return self.section


class Uncovered(Value, frozen=True):
    """An account `owes` more today than its `collateral`; the order would close the gap."""

    account: str
    asset: str
    owes: int
    collateral: int
    ticker: str
    side: Side
    lots: int
    limit: int


class SpecialPlan(Record, frozen=True):
    section: str
    step: SpecialStep
    uncovered: tuple[Uncovered, ...]
    deals: tuple[Deal, ...]

    @property
    def key(self) -> str:
        return self.section
