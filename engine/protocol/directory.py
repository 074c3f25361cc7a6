"""Records of who and what the exchange has: its boards, participants, accounts and users."""

from collections.abc import Hashable
from datetime import date
from datetime import time as time_of_day
from functools import lru_cache
from typing import Annotated, Literal

from msgspec import Meta
from msgspec.structs import replace

from engine.protocol import amounts
from engine.protocol.base import MAX_LIST, MAX_LOTS, Code, Codes, Name, Tagged, Value
from engine.protocol.modes import Suspension
from engine.protocol.periods import Periods
from engine.protocol.terms import (
    AccountKind,
    Condition,
    InstrumentKind,
    OrderType,
    ParticipantKind,
    PriceKind,
    Role,
    Session,
    Workplace,
)

Percent = Annotated[str, Meta(pattern=r"^[0-9]{1,2}(\.[0-9]{1,8})?$")]
Minutes = Annotated[int, Meta(ge=0, le=1440)]


class Record(Tagged, frozen=True):
    """The newest version of one thing. It replaces the earlier record of its type with the same key."""

    @property
    def key(self) -> Hashable:
        raise NotImplementedError


class Coded(Record, frozen=True):
    code: str

    @property
    def key(self) -> str:
        return self.code


class Numbered(Record, frozen=True):
    number: int
    time: int

    @property
    def key(self) -> int:
        return self.number


class Venue(Coded, frozen=True):
    """The exchange itself. `four_eyes_above` is in minor units of money.

    Its holds and debts have been brought up to the rules of that `edition`. Each restore begins a new
    `history` from the time `restored_to`; orders and trades then get `numbers_above` all earlier ones.
    The calendar lacks the moved days off of `unknown_year`.
    """

    name: str
    day: date
    four_eyes_above: int | None = None
    edition: int = 0
    history: int = 0
    restored_to: int = 0
    numbers_above: int = 0
    unknown_year: int = 0
    second_factor_roles: tuple[Role, ...] = ()


class Breakers(Value, frozen=True, forbid_unknown_fields=True):
    """SPVB App. 2. With `auction`, a discrete auction takes the place of a halt."""

    auction: bool = False
    share_percent: Percent = "20"
    index_percent: Percent = "15"
    lasting_minutes: Minutes = 10
    halt_minutes: Minutes = 30
    spared_minutes: Minutes = 120


class Thresholds(Value, frozen=True, forbid_unknown_fields=True):
    """SPIMEX App. 12, in per cent but for `mutual`, which is in times. What is left out is not watched."""

    current: Percent | None = None
    last: Percent | None = None
    last_days: Annotated[int, Meta(ge=0, le=365)] = 5
    previous: Percent | None = None
    run: Percent | None = None
    cross: bool = False
    mutual: Annotated[int, Meta(ge=1, le=1000)] | None = None
    ahead: bool = False


class Deadline(Value, frozen=True, forbid_unknown_fields=True):
    """What the Makler must mind in a halt: so many minutes after it began, or before the close."""

    kind: Literal["own_halt_ends", "resume_by", "may_end_early", "last_resumption", "may_extend"]
    minutes: Minutes
    clause: Code


class Profile(Record, frozen=True):
    """A rulebook's choices. A board keeps its own copy, so editing a file never changes history."""

    name: Code
    title: Name
    conditions: Annotated[tuple[Condition, ...], Meta(min_length=1, max_length=len(Condition))]
    trade_price: Literal["seller", "resting"]
    self_trade: Literal["refuse", "refuse_with_own_client", "stop", "allow"]
    order_types: Annotated[tuple[OrderType, ...], Meta(max_length=len(OrderType))] = (OrderType.LIMIT,)
    market_orders: Literal["sweep", "rest"] = "sweep"
    auction: Literal["none", "nearest", "imbalance"] = "none"
    call_minutes: Annotated[int, Meta(ge=1, le=1440)] = 10
    orders_last: Literal["session", "day"] = "session"
    prices: Literal["spvb", "spimex", "spb"] = "spvb"
    timetable: Periods = ()
    latest_close: time_of_day | None = None
    cancel_window_minutes: Minutes = 0
    first_day_minutes: Minutes = 0
    breakers: Breakers | None = None
    deadlines: Annotated[tuple[Deadline, ...], Meta(max_length=20)] = ()
    bands: Annotated[dict[InstrumentKind, Percent], Meta(max_length=len(InstrumentKind))] = {}
    collateral: Literal["full", "none"] = "full"
    depth_levels: Annotated[int, Meta(ge=0, le=MAX_LIST)] = 0
    addressed_lots: Literal["equal", "any"] = "equal"
    addressed_max_lots: Annotated[int, Meta(ge=0, le=MAX_LOTS)] = 0
    fee_percent: Percent = "0"
    vat_percent: Annotated[tuple[tuple[date, Percent], ...], Meta(max_length=MAX_LIST)] = ()
    tender_notice_days: Annotated[int, Meta(ge=0, le=365)] = 0
    tenders_open_to_all: bool = False
    unknown_coupon: Literal["nothing", "last_known"] = "nothing"
    repo_within_coupon: bool = False
    surveillance: Thresholds | None = None
    documents: Codes = ("trades", "bulletin", "trade-report", "refused", "annulled")
    after_special: time_of_day | None = None
    clauses: Annotated[dict[Code, Code], Meta(max_length=MAX_LIST)] = {}
    fee_withheld: bool = False
    addressed_reference: Literal["equal", "any"] = "equal"
    money_auctions_end: time_of_day | None = None

    @property
    def key(self) -> str:
        return self.name

    @property
    def closing_kind(self) -> PriceKind:
        """The official price that a day ends on, and that the next day's band is centred on."""
        return {"spimex": PriceKind.MARKET, "spb": PriceKind.SETTLEMENT}.get(self.prices, PriceKind.CLOSING)

    def charges(self, value: int, day: date) -> tuple[int, int]:
        """The VAT that a value includes, and one side's fee on the rest (SPIMEX 18.3), each half up."""
        vat_rate, vat_parts, fee_rate, fee_parts = _rates(self.vat_percent, self.fee_percent, day)
        vat = amounts.divide_half_up(value * vat_rate, 100 * vat_parts + vat_rate)
        return vat, amounts.divide_half_up((value - vat) * fee_rate, 100 * fee_parts)

    def vat(self, value: int, day: date) -> int:
        return self.charges(value, day)[0]

    def fee(self, value: int, day: date) -> int:
        return self.charges(value, day)[1]


@lru_cache(maxsize=256)
def _rates(vat: tuple[tuple[date, str], ...], fee: str, day: date) -> tuple[int, int, int, int]:
    in_force = max((rate for rate in vat if rate[0] <= day), default=(day, "0"))[1]
    return *amounts.ratio(in_force), *amounts.ratio(fee)


class Section(Coded, frozen=True):
    name: str


class Board(Coded, frozen=True):
    name: str
    section: str
    profile: Profile


class Participant(Coded, frozen=True):
    """`person` is a tax number or the like: equal ones are one person for the self-trade rule.

    With `cancels_older`, its order cancels its owner's older one rather than stop at it (MOEX 1.9.10).
    An `initiator` may announce auctions of its own. It is admitted to `sections`, or with None to all.
    """

    name: str
    kind: ParticipantKind
    person: str = ""
    suspended: bool = False
    suspended_sections: tuple[str, ...] = ()
    qualified: bool = False
    market_maker: bool = False
    cancels_older: bool = False
    initiator: bool = False
    workplaces: dict[Workplace, int] = {}
    sections: tuple[str, ...] | None = None
    partly_suspended: tuple[Suspension, ...] = ()

    def is_admitted_to(self, section: str) -> bool:
        return self.sections is None or section in self.sections

    @property
    def suspensions(self) -> tuple[Suspension, ...]:
        """All of them. Those of everything and of whole sections have fields that older clients read."""
        whole = (Suspension(),) if self.suspended else ()
        return *whole, *map(Suspension, self.suspended_sections), *self.partly_suspended

    def with_suspensions(self, suspensions: "list[Suspension]") -> "Participant":
        broad = [each.section for each in suspensions if not (each.mode or each.operation)]
        return replace(
            self,
            suspended="" in broad,
            suspended_sections=tuple(filter(None, broad)),
            partly_suspended=tuple(each for each in suspensions if each.mode or each.operation),
        )


class Customer(Coded, frozen=True, tag="client"):
    """A participant's client."""

    name: str
    participant: str
    person: str = ""
    qualified: bool = False


class Restrictions(Value, frozen=True):
    """What an account may not be used for (MOEX 1.9.21)."""

    boards: Codes = ()
    sessions: Annotated[tuple[Session, ...], Meta(max_length=len(Session))] = ()
    order_types: Annotated[tuple[OrderType, ...], Meta(max_length=len(OrderType))] = ()
    auctions: bool = False


class Account(Coded, frozen=True):
    """A position register of the participant, or of its client if one is named."""

    kind: AccountKind
    participant: str
    client: str = ""
    restrictions: Restrictions | None = None

    @property
    def owner(self) -> str:
        return self.client or self.participant

    def put_among(self, accounts: "list[Account]") -> None:
        """In place of its older self, or else last."""
        place = next((n for n, other in enumerate(accounts) if other.code == self.code), len(accounts))
        accounts[place : place + 1] = [self]


class User(Coded, frozen=True):
    """A person who signs in. With `clients`, a trader acts for those alone (SPIMEX 4.4)."""

    name: str
    role: Role
    participant: str
    clients: tuple[str, ...] = ()
    power_number: str = ""
    power_until: date | None = None
    revoked: bool = False
    cut_off: bool = False
    officer: bool = False
    alias: str = ""
    has_password: bool = False
    own_password: bool = False
    has_code_word: bool = False
    wrong_code_words: int = 0
    has_second_factor: bool = False
    has_fix_credential: bool = False

    def represents(self, participant: str, client: str = "") -> bool:
        """Whether the client's affairs, or with no client the firm's, are this user's to see and act on.

        Every such question comes here (SPIMEX 4.4, 4.5).
        """
        return self.participant == participant and self.acts_for(client)

    def acts_for(self, client: str) -> bool:
        """As `represents`, where the participant is known to be the user's."""
        return not self.clients or client in self.clients

    def is_empowered(self, day: date) -> bool:
        return not self.revoked and (self.power_until is None or day <= self.power_until)
