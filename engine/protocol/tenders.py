"""Auctions with one initiator: their terms, records and commands. A bid is an order that names one."""

from datetime import date
from typing import Annotated

from msgspec import Meta

from engine.protocol.base import MAX_AMOUNT, MAX_LIST, Code, Codes, Integer, Text, Value
from engine.protocol.commands import Command, Time
from engine.protocol.directory import Numbered, Record, User
from engine.protocol.refusals import Refusal
from engine.protocol.terms import OrderState, Pricing, Role, Stage, TenderKind

MAX_BIDS = 100_000
Positive = Annotated[int, Meta(ge=1, le=MAX_AMOUNT)]


class Schedule(Value, frozen=True):
    """When each stage begins, and when the time to decide is over.

    A stage with no time waits for the Makler.
    """

    collect: Time = 0
    improve: Time = 0
    freeze: Time = 0
    decide: Time = 0

    @property
    def times(self) -> tuple[int, int, int, int]:
        return self.collect, self.improve, self.freeze, self.decide


class TenderTerms(Value, frozen=True):
    """Up to `lots` change hands on `day`. `limit` is the worst price or rate taken, or the fixed one.

    An `open` auction shows anonymous depth. Equal bids share pro rata, or else `by_time`. An `automatic` one
    allocates all that it can when the time to decide is over; any other is then void.

    `invited` are participants or clients; none means all. A participant's bids may come to `most_value` in
    money, or to its own figure in `most_values`. A bidder sees only its own entries in those two.
    """

    kind: TenderKind
    ticker: Code
    day: date
    lots: Integer
    schedule: Schedule = Schedule()
    open: bool = False
    pricing: Pricing = Pricing.OWN
    limit: Integer | None = None
    by_time: bool = False
    non_competitive: bool = False
    improvement: bool = False
    automatic: bool = False
    least_lots: Positive | None = None
    most_lots: Positive | None = None
    most_bids: Positive | None = None
    most_value: Positive | None = None
    most_values: Annotated[dict[Code, Positive], Meta(max_length=MAX_LIST)] = {}
    invited: Codes = ()
    note: Text = ""

    def limit_of(self, participant: str) -> int | None:
        return self.most_values.get(participant, self.most_value)

    def admits(self, participant: str, client: str) -> bool:
        return not self.invited or participant in self.invited or client in self.invited


class Result(Value, frozen=True):
    """`average` is of the competitive bids satisfied, to the instrument's precision."""

    cutoff: int
    average: int
    lots: int
    value: int


class Tender(Numbered, frozen=True):
    """`name` is the initiator's. Bidders are not shown its `client`, `account`, `user` or `refusal`.

    A void one has the `reason` that a person gave, or else the `refusal` that the engine met.
    While it is `held`, by a halt or a closed board, its stage does not end by the clock. `missed` is the
    stage that ended while the engine was down.
    """

    terms: TenderTerms
    initiator: str
    name: str
    client: str = ""
    account: str = ""
    user: str = ""
    stage: Stage = Stage.ANNOUNCED
    frozen: int = 0
    ended: int = 0
    result: Result | None = None
    reason: str = ""
    refusal: Refusal | None = None
    held: bool = False
    missed: Stage | None = None

    def is_run_by(self, user: User) -> bool:
        return user.role is Role.MAKLER or user.represents(self.initiator, self.client)

    @property
    def next_stage(self) -> Stage | None:
        """Of those that come by the clock or the Makler's hand."""
        if self.stage is Stage.COLLECTING and self.terms.improvement:
            return Stage.IMPROVING
        collecting = self.stage in (Stage.COLLECTING, Stage.IMPROVING)
        return Stage.FROZEN if collecting else Stage.COLLECTING if self.stage is Stage.ANNOUNCED else None

    @property
    def due(self) -> int:
        """When the stage ends, if it has a time."""
        plan = self.terms.schedule
        times = {Stage.COLLECTING: plan.collect, Stage.IMPROVING: plan.improve, Stage.FROZEN: plan.freeze}
        return 0 if self.stage.is_over else times[self.next_stage] if self.next_stage else plan.decide


class Underwriting(Record, frozen=True):
    """The engine's own note of who first placed a bond.

    Its last `contest` set the `coupons` of these days, and so many `lots` of that contest still stand.
    """

    security: str
    underwriter: str
    contest: int = 0
    lots: int = 0
    coupons: tuple[date, ...] = ()

    @property
    def key(self) -> str:
        return self.security


class Bid(Numbered, frozen=True):
    """A line of the register of bids.

    `paid` is the price or rate of the `filled` lots, and `value` their sum.
    """

    tender: int
    participant: str
    name: str
    price: int | None
    lots: int
    budget: int | None = None
    state: OrderState = OrderState.ACTIVE
    filled: int = 0
    paid: int | None = None
    value: int = 0

    @property
    def stands(self) -> bool:
        """It takes or took part in the allocation."""
        return self.state not in (OrderState.CANCELLED, OrderState.AMENDED, OrderState.ANNULLED)


class TenderDepth(Record, frozen=True):
    """An open auction's bids as (price, lots), best first, and the sum of the non-competitive ones."""

    tender: int
    levels: tuple[tuple[int, int], ...] = ()
    budgets: int = 0

    @property
    def key(self) -> int:
        return self.tender


class AnnounceTender(Command, frozen=True):
    """The initiator's own cover is checked when it allocates."""

    terms: TenderTerms
    client: Code = ""
    account: Code = ""


class MoveTender(Command, frozen=True):
    """The Makler's hand: begin the next `stage` now, or put off those to come by `minutes`."""

    number: Integer
    reason: Text
    stage: Stage | None = None
    minutes: Annotated[int, Meta(ge=0, le=1440)] = 0


class AllocateTender(Command, frozen=True):
    """Satisfy bids down to `cutoff`, for `lots` at most.

    The Makler, acting for the initiator, gives a reason.

    With `bids`, it is refused unless the book still holds exactly that many.
    """

    number: Integer
    cutoff: Integer
    lots: Integer
    bids: Integer | None = None
    reason: Text = ""


class VoidTender(Command, frozen=True):
    number: Integer
    reason: Text
