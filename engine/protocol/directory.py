"""Records of who and what the exchange has: its boards, instruments, participants and users."""

from collections.abc import Hashable
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import Annotated, Literal

from msgspec import Meta

from engine.protocol import amounts
from engine.protocol.base import MAX_LIST, MAX_LOTS, Code, Name, Tagged
from engine.protocol.terms import AccountKind, Condition, Listing, ParticipantKind, Role, Side

Percent = Annotated[str, Meta(pattern=r"^[0-9]{1,2}(\.[0-9]{1,8})?$")]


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
    """The exchange itself. `four_eyes_above` is in minor units of money."""

    name: str
    day: date
    four_eyes_above: int | None = None


class Profile(Record, frozen=True):
    """A rulebook's choices. A board keeps its own copy, so editing a file never changes history."""

    name: Code
    title: Name
    conditions: Annotated[tuple[Condition, ...], Meta(min_length=1, max_length=len(Condition))]
    trade_price: Literal["seller", "resting"]
    self_trade: Literal["refuse", "refuse_with_own_client", "allow"]
    collateral: Literal["full", "none"] = "full"
    depth_levels: Annotated[int, Meta(ge=0, le=MAX_LIST)] = 0
    addressed_lots: Literal["equal", "any"] = "equal"
    addressed_max_lots: Annotated[int, Meta(ge=0, le=MAX_LOTS)] = 0
    fee_percent: Percent = "0"
    vat_percent: Annotated[tuple[tuple[date, Percent], ...], Meta(max_length=MAX_LIST)] = ()
    clauses: Annotated[dict[Code, Code], Meta(max_length=MAX_LIST)] = {}

    @property
    def key(self) -> str:
        return self.name

    def fee(self, value: int, day: date) -> int:
        """One side's fee on a value that includes VAT (SPIMEX 18.3), each step half up to the kopeck."""
        vat = Fraction(max((rate for rate in self.vat_percent if rate[0] <= day), default=(day, "0"))[1])
        net = value - amounts.divide_half_up(*(value * vat / (100 + vat)).as_integer_ratio())
        return amounts.divide_half_up(*(net * Fraction(self.fee_percent) / 100).as_integer_ratio())


class Section(Coded, frozen=True):
    name: str


class Board(Coded, frozen=True):
    name: str
    section: str
    profile: Profile


class Instrument(Record, frozen=True):
    """A specification (SPVB 3.1(10)). A price is for one unit, as an integer at `precision`."""

    ticker: str
    board: str
    name: str
    precision: int
    tick: int
    lot: int = 1
    currency: str = "RUB"
    unit: str = ""
    basis: str = ""
    listing: Listing = Listing.DRAFT

    @property
    def key(self) -> str:
        return self.ticker

    def decimal(self, price: int) -> Decimal:
        return amounts.to_decimal(price, self.precision)

    def units(self, price: Decimal | int | str) -> int:
        """A price as the wire carries it. Raises ValueError if it is finer than the precision."""
        try:
            return amounts.to_units(Decimal(str(price)), self.precision)
        except ArithmeticError:
            raise ValueError(f"{price!r} is not a number") from None

    def value(self, price: int, lots: int) -> int:
        """In minor units of money, half up."""
        return amounts.divide_half_up(price * lots * self.lot * 100, 10**self.precision)

    def cover(self, side: Side, price: int, lots: int) -> tuple[str, int]:
        """The asset and amount that an order holds.

        Money is rounded up lot by lot, so that a buy's reserve pays for its trades however they are split.
        """
        if side is Side.SELL:
            return self.ticker, self.lot * lots
        return self.currency, -(-price * self.lot * 100 // int(10**self.precision)) * lots


class Participant(Coded, frozen=True):
    """`person` is a tax number or the like: equal ones are one person for the self-trade rule."""

    name: str
    kind: ParticipantKind
    person: str = ""
    suspended: bool = False
    suspended_sections: tuple[str, ...] = ()


class Customer(Coded, frozen=True, tag="client"):
    """A participant's client."""

    name: str
    participant: str
    person: str = ""


class Account(Coded, frozen=True):
    """A position register of the participant, or of its client if one is named."""

    kind: AccountKind
    participant: str
    client: str = ""

    @property
    def owner(self) -> str:
        return self.client or self.participant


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

    def acts_for(self, client: str) -> bool:
        return not self.clients or client in self.clients

    def is_empowered(self, day: date) -> bool:
        return not self.revoked and (self.power_until is None or day <= self.power_until)
