"""Commands about limits and clearing. The Makler acts for the built-in clearing house."""

from typing import Annotated

from msgspec import Meta

from engine.protocol.accounts import Deal
from engine.protocol.base import MAX_LIST, Code, Integer, Text
from engine.protocol.commands import Command
from engine.protocol.terms import SpecialStep


class SetCap(Command, frozen=True):
    """From the Makler for a participant, or from a trader for a client. No `most` lifts it."""

    owner: Code
    most: Integer | None
    currency: Code = "RUB"
    reason: Text = ""


class SetLine(Command, frozen=True):
    """The most that the sender's participant will lend to another. No `most` ends the agreement."""

    borrower: Code
    most: Integer | None
    currency: Code = "RUB"


class SetRate(Command, frozen=True):
    """In roubles, to four places. It also centres the bands of the currency's instruments."""

    currency: Code
    rate: Integer
    reason: Text


class Clear(Command, frozen=True):
    """Settle what is due in the section now, and mark its futures."""

    section: Code
    reason: Text


class Recall(Command, frozen=True):
    """The lender calls back a deposit that is on demand or combined. It falls due at the next clearing."""

    number: Integer


class CloseOut(Command, frozen=True):
    """Close all the futures of an account that has a margin call, without orders (SPB 11.4)."""

    account: Code
    reason: Text


class AnnounceSpecial(Command, frozen=True):
    """The session starts ten minutes later, at the reference rates that stand now (SPVB 5.2.2(2))."""

    section: Code
    reason: Text


class TakeSpecialStep(Command, frozen=True):
    """`bank` is the closing bank's money account, for the step that needs one.

    With `deals`, it is refused unless the step would still make exactly those.
    """

    section: Code
    step: SpecialStep
    bank: Code = ""
    deals: Annotated[tuple[Deal, ...], Meta(max_length=MAX_LIST)] | None = None
