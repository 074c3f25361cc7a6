"""Stop and standing orders. They wait in the engine, outside the book, and send ordinary orders."""

from datetime import date
from enum import StrEnum

from engine.protocol.base import Code, Integer, Name, Text, Value
from engine.protocol.commands import Command, Instruction
from engine.protocol.directory import Numbered, Record
from engine.protocol.refusals import Refusal
from engine.protocol.terms import Channel, Side
from engine.protocol.trading import Origin

# Open at once on one trader's word.
MAX_STOPS = 500
# As `until`: it lasts until it is cancelled.
UNTIL_CANCELLED = date.max


class StopKind(StrEnum):
    """The sixth kind, "if done", is any of the first three with an order in `after`."""

    STOP_LIMIT = "stop_limit"
    TAKE_PROFIT = "take_profit"
    TAKE_AND_STOP = "take_and_stop"
    LINKED = "linked"
    STANDING = "standing"

    @property
    def has_stop(self) -> bool:
        return self in (StopKind.STOP_LIMIT, StopKind.TAKE_AND_STOP, StopKind.LINKED)

    @property
    def has_take(self) -> bool:
        return self in (StopKind.TAKE_PROFIT, StopKind.TAKE_AND_STOP)

    @property
    def has_price(self) -> bool:
        return self.has_stop or self is StopKind.STANDING

    @property
    def has_limit(self) -> bool:
        return self is StopKind.LINKED

    @property
    def can_follow(self) -> bool:
        """Whether it may wait for an order's fills."""
        return self not in (StopKind.LINKED, StopKind.STANDING)

    @property
    def can_outlast_the_day(self) -> bool:
        return self is not StopKind.LINKED


class StopState(StrEnum):
    DORMANT = "dormant"  # if done: its order has no fill yet
    WAITING = "waiting"  # for a trade; a standing one, for the opening
    ARMED = "armed"  # its take-profit follows the extreme
    HELD = "held"  # a trade has fired it, and its order waits for trading, for access or for its turn
    WORKING = "working"  # standing: its order is on the market
    FIRED = "fired"  # its order was taken
    FILLED = "filled"  # the linked or the standing order was filled
    REFUSED = "refused"  # its order was refused, which spends it
    CANCELLED = "cancelled"
    AMENDED = "amended"
    EXPIRED = "expired"
    ANNULLED = "annulled"

    @property
    def is_open(self) -> bool:
        return self in _OPEN


_OPEN = frozenset({StopState.DORMANT, StopState.WAITING, StopState.ARMED, StopState.HELD, StopState.WORKING})


class Gap(Value, frozen=True):
    """A distance in the units of a price or, if `percent`, in hundredths of a per cent."""

    size: Integer = 0
    percent: bool = False


class StopTerms(Value, frozen=True):
    """Prices are whole numbers, as in `PlaceOrder`. A field that the kind does not use must be left out.

    | Kind          | Uses                                                                  |
    | STOP_LIMIT    | `stop`, and the `price` of its order: None for a market one           |
    | TAKE_PROFIT   | `take`, where it arms; `offset`; `spread`: None for a market order    |
    | TAKE_AND_STOP | all of those                                                          |
    | LINKED        | `stop` and `price`, and the `limit` of the order that is placed with it |
    | STANDING      | `price`                                                               |

    It lasts through the day `until`: None is today, and UNTIL_CANCELLED has no end. A linked one lasts today.
    With `after`, it is for as many lots as that order has filled, up to `lots`; there, 0 sets no bound.
    """

    kind: StopKind
    lots: Integer
    stop: Integer | None = None
    price: Integer | None = None
    take: Integer | None = None
    offset: Gap = Gap()
    spread: Gap | None = None
    limit: Integer | None = None
    after: Integer = 0
    until: date | None = None


class PlaceStop(Command, frozen=True):
    """`once`, `participant` and `instruction` are as in `PlaceOrder`. A refused one is not registered.

    `confirmed` is for a linked or a standing order that goes to the market at once.
    """

    ticker: Code
    side: Side
    terms: StopTerms
    client: Code = ""
    account: Code = ""
    comment: Name = ""
    once: Code = ""
    participant: Code = ""
    instruction: Instruction | None = None
    confirmed: bool = False


class AmendStop(Command, frozen=True):
    """End a stop and place one with these terms, under a new number; if that is refused the old one stays.

    An armed take-profit keeps its extreme if `take` is the same. With `remaining`, it is refused unless the
    old stop is still for exactly that many `Stop.lots`. Without a `comment`, the old one is kept.
    """

    number: Integer
    terms: StopTerms
    remaining: Integer | None = None
    once: Code = ""
    participant: Code = ""
    instruction: Instruction | None = None
    confirmed: bool = False
    comment: Name | None = None


class CancelStop(Command, frozen=True):
    """It takes a linked or a standing order off the market too. The Makler gives a `reason`."""

    number: Integer
    participant: Code = ""
    instruction: Instruction | None = None
    reason: Text = ""


class Stop(Numbered, frozen=True):
    """Numbered apart from orders. `user` sent it: the trader, or the operator if it has an `origin`.

    `lots` is what it would send now, and `terms.until` is always a date. It follows the order `tied`: its
    linked or standing order, or the one that it comes after, of which it has counted `tied_filled` lots.

    A take-profit was `armed_by` that trade, and has seen the price `extreme` since.
    The `trade` at `trade_price` fired it, through its take-profit if `took_profit`, at the time `fired`; it
    then has its `turn` in the queue, and the `order_price`. It sent the `order`, which may have a `refusal`.
    `tether` is as in `Order`, and passes to that order.
    """

    ticker: str
    side: Side
    terms: StopTerms
    lots: int
    participant: str
    user: str
    client: str = ""
    account: str = ""
    state: StopState = StopState.WAITING
    comment: str = ""
    origin: Origin | None = None
    replaces: int = 0
    tied: int = 0
    tied_filled: int = 0
    armed_by: int = 0
    extreme: int | None = None
    trade: int = 0
    trade_price: int | None = None
    took_profit: bool = False
    fired: int = 0
    turn: int = 0
    order_price: int | None = None
    order: int = 0
    refusal: Refusal | None = None
    ended: int = 0
    ended_by: str = ""
    withdrawal: Origin | None = None
    tether: int = 0

    @property
    def kind(self) -> StopKind:
        return self.terms.kind

    @property
    def owner(self) -> str:
        return self.client or self.participant

    @property
    def trader(self) -> str:
        """On whose word it was entered."""
        return self.origin.person if self.origin else self.user

    @property
    def channel(self) -> Channel:
        return self.origin.channel if self.origin else Channel.TERMINAL


class Peak(Record, frozen=True):
    """The extreme of all the take-profits of one side that were armed by the trade `since` or a later one.

    A later peak takes over from its own `since`. It never leaves the engine.
    """

    ticker: str
    side: Side
    since: int
    price: int

    @property
    def key(self) -> tuple[str, Side, int]:
        return self.ticker, self.side, self.since
