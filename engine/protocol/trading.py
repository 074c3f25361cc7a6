"""Records of trading, and the views of them that outsiders get."""

from engine.protocol.base import Value
from engine.protocol.directory import Numbered, Record, User
from engine.protocol.refusals import Refusal
from engine.protocol.terms import Channel, Condition, OrderState, Phase, Side


class Origin(Value, frozen=True):
    """How an instruction reached the operator. `person` is the signatory's or the caller's user code."""

    channel: Channel
    person: str
    received: int
    document: str = ""
    scan: str = ""
    phone: str = ""
    approver: str = ""


class Order(Numbered, frozen=True):
    """`user` sent it: the trader, or the operator if it has an `origin`."""

    ticker: str
    side: Side
    price: int | None
    lots: int
    participant: str
    user: str
    client: str = ""
    account: str = ""
    proceeds_account: str = ""
    condition: Condition = Condition.QUEUE
    state: OrderState = OrderState.ACTIVE
    filled: int = 0
    counterparty: str = ""
    alias: str = ""
    sender_alias: str = ""
    reference: str = ""
    comment: str = ""
    origin: Origin | None = None
    replaces: int = 0
    ended: int = 0
    ended_by: str = ""
    refusal: Refusal | None = None

    @property
    def remaining(self) -> int:
        return self.lots - self.filled

    @property
    def channel(self) -> Channel:
        return self.origin.channel if self.origin else Channel.TERMINAL

    @property
    def operator(self) -> str:
        return self.user if self.origin else ""

    def is_addressed_to(self, user: User) -> bool:
        """MOEX 1.9.22: a user with an alias gets the orders sent to that alias, and only those."""
        return (self.counterparty, self.alias) == (user.participant, user.alias)


class Party(Value, frozen=True):
    order: int
    participant: str
    money_account: str
    goods_account: str
    client: str = ""


class Trade(Numbered, frozen=True):
    """Both sides of a trade; for the exchange's staff alone."""

    ticker: str
    price: int
    lots: int
    value: int
    aggressor: Side
    buyer: Party
    seller: Party
    addressed: bool = False
    annulled: bool = False


class Balance(Record, frozen=True):
    """Money in minor units, or goods in the instrument's units."""

    account: str
    asset: str
    amount: int = 0
    reserved: int = 0

    @property
    def key(self) -> tuple[str, str]:
        return self.account, self.asset

    @property
    def free(self) -> int:
        return self.amount - self.reserved


class Market(Record, frozen=True):
    """An instrument's phase and price band. `band` is in hundredths of a per cent of `base`."""

    ticker: str
    phase: Phase = Phase.CLOSED
    base: int | None = None
    band: int | None = None
    low: int | None = None
    high: int | None = None

    @property
    def key(self) -> str:
        return self.ticker


class Fill(Record, frozen=True):
    """One's own side of a trade. The counterparty is named only in an addressed one."""

    trade: int
    time: int
    ticker: str
    side: Side
    price: int
    lots: int
    value: int
    order: int
    account: str
    client: str = ""
    counterparty: str = ""
    annulled: bool = False

    @property
    def key(self) -> tuple[int, Side]:
        return self.trade, self.side


class Print(Numbered, frozen=True):
    """A trade as the tape shows it to everyone."""

    ticker: str
    price: int
    lots: int
    aggressor: Side
    annulled: bool = False


class Offer(Numbered, frozen=True):
    """An addressed order as its addressee sees it. `side` is the sender's; `lots` are still on offer."""

    ticker: str
    side: Side
    price: int
    lots: int
    sender: str
    state: OrderState
    reference: str = ""
    sender_alias: str = ""


class Quote(Record, frozen=True):
    """The best prices and the day so far. `turnover` is in minor units of money."""

    ticker: str
    bid: int | None = None
    bid_lots: int = 0
    ask: int | None = None
    ask_lots: int = 0
    last: int | None = None
    open: int | None = None
    high: int | None = None
    low: int | None = None
    lots: int = 0
    turnover: int = 0
    trades: int = 0

    @property
    def key(self) -> str:
        return self.ticker


class Depth(Record, frozen=True):
    """A whole book as (price, lots) levels, best first."""

    ticker: str
    bids: tuple[tuple[int, int], ...] = ()
    asks: tuple[tuple[int, int], ...] = ()

    @property
    def key(self) -> str:
        return self.ticker


class Candles(Record, frozen=True):
    """Bars up to trade `last_trade`: (start, open, high, low, close, lots, sum of price × lots)."""

    ticker: str
    minutes: int
    last_trade: int
    bars: tuple[tuple[int, int, int, int, int, float, float], ...] = ()

    @property
    def key(self) -> tuple[str, int]:
        return self.ticker, self.minutes


class Places(Record, frozen=True):
    """Where the viewer's orders stand at their prices: (order, orders ahead, lots ahead)."""

    ticker: str
    orders: tuple[tuple[int, int, int], ...] = ()

    @property
    def key(self) -> str:
        return self.ticker
