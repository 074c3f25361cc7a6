"""Orders, trades, balances and markets, and what a party is shown of the other side."""

from datetime import date

from engine.protocol.base import Value
from engine.protocol.directory import Numbered, Record, User
from engine.protocol.refusals import Refusal
from engine.protocol.terms import (
    LIMIT,
    Channel,
    Condition,
    HaltCause,
    OrderState,
    OrderType,
    Phase,
    PhaseAction,
    Session,
    Side,
)


class Mark(Value, frozen=True):
    """What a participant may know of correction `number`. `order` is its own order on the other side of it.

    The reason is left out where two participants are concerned, since it may name the other.
    """

    number: int
    time: int
    operator: str
    reason: str = ""
    order: int = 0


class Origin(Value, frozen=True):
    """How an instruction reached the operator. `person` is the signatory's or the caller's user code.

    With a `correction`, the exchange acted on it anew to put its own mistake right.
    """

    channel: Channel
    person: str
    received: int
    document: str = ""
    scan: str = ""
    phone: str = ""
    approver: str = ""
    correction: Mark | None = None


class Pledge(Value, frozen=True):
    """The security that a repo order offers, and what one of it is worth after the discount."""

    asset: str
    worth: int


class Order(Numbered, frozen=True):
    """`user` sent it: the trader, or the operator if it has an `origin`.

    A market order has no price; a buy that waits is covered at `cap`. One with a `budget` has no lots until
    it trades. An iceberg now shows `shown` lots, which joined the queue at (order, trade) `requeued`.

    One that names a `tender` is a bid in it, and is in no book. `lot_cost` is what a lot is reckoned at,
    where today's price does not say. A sell `by_money` is covered by money in place of the goods (SPIMEX
    6.1). A `flagged` one met a criterion of surveillance, and its sender confirmed it. A bid that
    `settles` later names the day, since its auction may be days away. A `forced` one was entered by the
    exchange, to close a position.

    An operator cancelled or amended it on the word in `withdrawal`. A `corrected` one was keyed in error;
    a `reinstated` one was withdrawn in error. It was sent by, or is linked to, the `stop` of that number.
    One with a `tether` is cancelled if the gateway's link of that number is lost.
    """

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
    visible: int | None = None
    shown: int = 0
    requeued: tuple[int, int] | None = None
    budget: int | None = None
    cap: int | None = None
    for_close: bool = False
    market_maker: bool = False
    tender: int = 0
    lot_cost: int = 0
    by_money: bool = False
    pledge: Pledge | None = None
    flagged: bool = False
    settles: date | None = None
    forced: bool = False
    withdrawal: Origin | None = None
    corrected: Mark | None = None
    reinstated: Mark | None = None
    stop: int = 0
    tether: int = 0

    @property
    def kind(self) -> OrderType:
        if self.price is not None:
            plain = LIMIT if self.visible is None else OrderType.ICEBERG
            return OrderType.LIMIT_ON_CLOSE if self.for_close else plain
        plain = OrderType.MARKET if self.budget is None else OrderType.BY_SUM
        return OrderType.MARKET_ON_CLOSE if self.for_close else plain

    @property
    def owner(self) -> str:
        return self.client or self.participant

    @property
    def remaining(self) -> int:
        return self.lots - self.filled

    @property
    def channel(self) -> Channel:
        return self.origin.channel if self.origin else Channel.TERMINAL

    @property
    def trader(self) -> str:
        """On whose word it was entered."""
        return self.origin.person if self.origin else self.user

    @property
    def operator(self) -> str:
        return self.user if self.origin else ""

    def is_addressed_to(self, user: User) -> bool:
        """MOEX 1.9.22: a user with an alias gets the orders sent to that alias, and only those.

        One that names no alias is the firm's, and not for a trader for named clients (SPIMEX 4.5).
        """
        if self.alias != user.alias:
            return False
        return self.counterparty == user.participant if self.alias else user.represents(self.counterparty)


class Party(Value, frozen=True):
    order: int
    participant: str
    money_account: str
    goods_account: str
    client: str = ""
    trader: str = ""
    market_maker: bool = False

    @property
    def owner(self) -> str:
        return self.client or self.participant


class Trade(Numbered, frozen=True):
    """Both sides of a trade; for the exchange's staff alone. `value` includes a bond's `accrued`.

    It `settles` on that day, or else at once. A `forced` one closed a defaulter's position. Each side owes
    the `fee`. It is `flagged` if either order is.
    """

    ticker: str
    price: int
    lots: int
    value: int
    aggressor: Side
    buyer: Party
    seller: Party
    addressed: bool = False
    annulled: bool = False
    phase: Phase = Phase.OPEN
    session: Session = Session.MAIN
    accrued: int = 0
    tender: int = 0
    settles: date | None = None
    forced: bool = False
    vat: int = 0
    fee: int = 0
    flagged: bool = False

    @property
    def is_public(self) -> bool:
        """It goes on the tape and into the day's figures."""
        return not (self.addressed or self.tender or self.forced)


class Balance(Record, frozen=True):
    """Money in minor units, or goods in the instrument's units.

    `reserved` is held for orders, and `outgoing` for unsettled trades and for positions. `incoming` is what
    unsettled trades will bring, as far as it may cover orders that settle later too (SPVB 8.1(12), (13)).
    """

    account: str
    asset: str
    amount: int = 0
    reserved: int = 0
    outgoing: int = 0
    incoming: int = 0

    @property
    def key(self) -> tuple[str, str]:
        return self.account, self.asset

    @property
    def free(self) -> int:
        return self.amount - self.reserved - self.outgoing


class Halt(Value, frozen=True):
    """With no `until` it waits for the Makler. One of a whole `security` names the ticker that is its own."""

    cause: HaltCause
    since: int
    until: int = 0
    security: str = ""

    def is_like(self, other: "Halt") -> bool:
        return (self.cause, self.security) == (other.cause, other.security)


class Market(Record, frozen=True):
    """An instrument's phase and price band. `band` is in hundredths of a per cent of `base`.

    A halt has a `cause` and began at `since`; it outlasts the night. `until` is when a halt or a call of
    the instrument's own ends. `call` is the auction whose orders are in the book and not yet uncrossed.
    `opened` is when today's main session began to trade. `shut`: the Makler has closed this session.
    `first_band` is the band as the settlement period began, if it has been reset since.
    A special session takes orders on `only_side`. A future has been `cleared` up to that trade and `marked`
    to that price; with `decided`, its next clearing is at the price that the exchange has set.
    Its last session ended at `closed`. A price set by decision has `overruled` the trades up to that number.
    Of `halts` that overlap, `cause` and `since` are the gravest one's, and `until` is the last one's.
    """

    ticker: str
    phase: Phase = Phase.CLOSED
    base: int | None = None
    band: int | None = None
    low: int | None = None
    high: int | None = None
    session: Session = Session.MAIN
    cause: HaltCause | None = None
    since: int = 0
    until: int = 0
    call: Phase | None = None
    opened: int = 0
    shut: bool = False
    first_band: tuple[int, int] | None = None
    only_side: Side | None = None
    cleared: int = 0
    marked: int | None = None
    decided: bool = False
    closed: int = 0
    overruled: int = 0
    halts: tuple[Halt, ...] = ()

    @property
    def key(self) -> str:
        return self.ticker

    def allows(self, action: PhaseAction) -> bool:
        phase, resuming = self.phase, self.cause is HaltCause.TECHNICAL and self.until > 0
        not_begun = phase in (Phase.CLOSED, Phase.PRE_TRADING)
        return {
            PhaseAction.OPEN: not_begun,
            PhaseAction.HALT: phase is not Phase.CLOSED and (not self.cause or self.until > 0),
            PhaseAction.RESUME: self.cause is not None and not resuming,
            PhaseAction.CLOSE: phase is not Phase.CLOSED,
            PhaseAction.CALL_OPENING: not_begun or phase is Phase.OPEN,
            PhaseAction.UNCROSS: phase.is_call,
        }.get(action, phase is Phase.OPEN)


class Fill(Record, frozen=True):
    """One's own side of a trade. The counterparty is named unless it is on the tape.

    The `aggressor` is the side that took liquidity. A call has none.
    """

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
    accrued: int = 0
    tender: int = 0
    settles: date | None = None
    forced: bool = False
    fee: int = 0
    aggressor: Side | None = None

    @property
    def key(self) -> tuple[int, Side]:
        return self.trade, self.side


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
