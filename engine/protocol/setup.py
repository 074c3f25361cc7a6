"""The administrator's commands. An empty `code` adds a new record under a generated code."""

from datetime import date
from typing import Annotated

from msgspec import Meta

from engine.protocol.amounts import WHOLE
from engine.protocol.base import MAX_LIST, Code, Codes, Integer, Name, Text
from engine.protocol.commands import Command
from engine.protocol.directory import Profile, Restrictions
from engine.protocol.instrument import (
    MAX_DELIVERY_DAYS,
    MAX_SETTLEMENT_DAYS,
    MAX_TOLERANCE,
    Bond,
    Future,
    Loan,
    Share,
)
from engine.protocol.modes import Mode
from engine.protocol.terms import AccountKind, InstrumentKind, Listing, OrderType, ParticipantKind, Role


class SaveVenue(Command, frozen=True):
    name: Name
    four_eyes_above: Integer | None = None


class SaveSection(Command, frozen=True):
    """Adds a section, or with `existing` changes it."""

    code: Code
    name: Name
    existing: bool = False


class SaveBoard(Command, frozen=True):
    """Adds a board, which if `timetabled` follows its profile's timetable. With `existing` it renames one."""

    code: Code
    name: Name
    section: Code
    profile: Profile
    existing: bool = False
    timetabled: bool = False


class SaveInstrument(Command, frozen=True):
    """Adds a specification, or with `existing` changes it. `base` and `band` are as in `ResetBand`.

    It acts at once, or as the day `effective` begins. The other fields are those of `Instrument`; `issuer`,
    `modes` and `order_types` stay as they are if they are left out.
    """

    ticker: Code
    board: Code
    name: Name
    precision: Integer
    tick: Integer
    lot: Integer = 1
    currency: Code = "RUB"
    unit: Code = ""
    basis: Name = ""
    base: Integer | None = None
    band: Integer | None = None
    in_force: bool = False
    existing: bool = False
    kind: InstrumentKind = InstrumentKind.GOODS
    qualified_only: bool = False
    bond: Bond | None = None
    settlement: Annotated[int, Meta(ge=0, le=MAX_SETTLEMENT_DAYS)] | None = None
    margin: Share = WHOLE
    sell_margin: Share | None = None
    delivers: Code = ""
    loan: Loan | None = None
    future: Future | None = None
    forfeit: Share | None = None
    issuer: Code = ""
    delivery_days: Annotated[int, Meta(ge=1, le=MAX_DELIVERY_DAYS)] | None = None
    tolerance: Annotated[int, Meta(ge=0, le=MAX_TOLERANCE)] = 0
    modes: Annotated[tuple[Mode, ...], Meta(max_length=len(Mode))] | None = None
    order_types: Annotated[tuple[OrderType, ...], Meta(max_length=len(OrderType))] | None = None
    effective: date | None = None


class SaveIndex(Command, frozen=True):
    """The section's shares with their weights, in any unit. With none, the section has no index."""

    section: Code
    name: Name
    weights: Annotated[dict[Code, Integer], Meta(max_length=MAX_LIST)]


class SetListing(Command, frozen=True):
    ticker: Code
    listing: Listing
    effective: date | None = None


class SaveParticipant(Command, frozen=True):
    """A new participant also gets a money and a goods account."""

    name: Name
    kind: ParticipantKind = ParticipantKind.SECTION_MEMBER
    region: Integer = 77
    person: Code = ""
    code: Code = ""
    qualified: bool = False
    market_maker: bool = False
    cancels_older: bool = False
    initiator: bool = False


class SetAdmission(Command, frozen=True):
    """Admit a participant to those sections, or with None to all. Its orders in any other are annulled."""

    participant: Code
    sections: Codes | None


class SaveClient(Command, frozen=True):
    """A new client also gets a money and a goods account."""

    participant: Code
    name: Name
    person: Code = ""
    code: Code = ""
    qualified: bool = False


class AddAccount(Command, frozen=True):
    """`owner` is a participant's or a client's code."""

    owner: Code
    kind: AccountKind
    code: Code = ""


class RestrictAccount(Command, frozen=True):
    """It applies to new orders."""

    account: Code
    restrictions: Restrictions


class MoveFunds(Command, frozen=True):
    """A deposit, or a withdrawal if negative. A document counts once for an account and asset."""

    account: Code
    asset: Code
    amount: Integer
    document: Code
    comment: Text = ""


class SaveUser(Command, frozen=True):
    """The exchange's own staff have no `participant`. A user's role and participant never change."""

    name: Name
    role: Role
    participant: Code = ""
    clients: Codes = ()
    power_number: Code = ""
    power_until: date | None = None
    officer: bool = False
    alias: Code = ""
    revoked: bool = False
    code: Code = ""


class ResetPassword(Command, frozen=True):
    """Set a password that the user must replace on signing in."""

    user: Code
    password: Name


class SetCodeWord(Command, frozen=True):
    user: Code
    code_word: Name


class ChangePassword(Command, frozen=True):
    """Any user, for their own."""

    password: Name
    new_password: Name
