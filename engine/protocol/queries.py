"""Requests that leave the exchange as it is, and so are safe to repeat."""

from datetime import date
from typing import Annotated

from msgspec import Meta

from engine.protocol.base import MAX_LIST, Code, Codes, Integer, Name, Tagged
from engine.protocol.gateway import Gateway
from engine.protocol.second_factor import NewFactor

MAX_HISTORY_ROWS = 100_000
MAX_LOG_ROWS = 5_000
MAX_BARS = 1_000


class Query(Tagged, frozen=True):
    pass


class SignIn(Query, frozen=True):
    """`new_password` replaces a password that an administrator set (SPIMEX 4.9).

    The session with the routing id that this one `replaces` is ended, so that nothing still on its way over
    the old connection can run after the new one has been told otherwise. With `bundles`, a frame from the
    engine may be an array of replies. The engine sends nothing that a client of its `edition` cannot read.
    It has `seen` the journal up to that place; if that was `shared`, an engine outside it refuses.

    `code` is the second factor's, and `new_factor` sets one up. `ticket` is a random text that a client keeps
    while it runs: once it has come with a right code, it stands for one.

    With `gateway`, the password may be the user's credential for FIX.
    """

    version: int
    user: Code
    password: Name
    new_password: Name = ""
    replaces: Annotated[bytes, Meta(max_length=255)] = b""
    bundles: bool = False
    edition: Annotated[int, Meta(ge=0, le=10**6)] = 0
    seen: tuple[Integer, Integer] = (0, 0)
    shared: bool = False
    code: Code = ""
    ticket: Code = ""
    new_factor: NewFactor | None = None
    gateway: Gateway | None = None


class SignOut(Query, frozen=True):
    pass


class Ping(Query, frozen=True):
    """Keeps the session alive. It is not answered."""


class Follow(Query, frozen=True):
    """Get depth for exactly these instruments from now on."""

    tickers: Codes


class DayHistory(Query, frozen=True):
    """Today's finished orders, trades and tape as the sender may see them, and the latest notices."""


class ListCandles(Query, frozen=True):
    """The latest bars of an instrument, earlier days included. A bar of 1440 minutes is a Moscow day.

    With `before`, the start of a bar, they are the latest before it. Fewer than `MAX_BARS` are all there are.
    """

    ticker: Code
    minutes: Annotated[int, Meta(ge=1, le=1440)]
    before: Integer = 0


class ListPrices(Query, frozen=True):
    """An instrument's newest official prices: the last of each kind on each day."""

    ticker: Code


class ListTenders(Query, frozen=True):
    """The newest auctions that are over, of earlier days too."""


class GetTender(Query, frozen=True):
    """An auction with one's own bids; with all for floor staff, and for the initiator once frozen."""

    number: Integer


class ListPostings(Query, frozen=True):
    """The newest movements of one asset on an account. The staff may name the clearing house's."""

    account: Code
    asset: Code


class PreviewSpecial(Query, frozen=True):
    """Who is uncovered in a currency section, and what the next step of its special session would do."""

    section: Code
    bank: Code = ""


class SearchLog(Query, frozen=True):
    """The newest actions of the staff that have every word of `text`."""

    text: Name = ""
    participant: Code = ""
    since: date | None = None
    until: date | None = None
    refused_only: bool = False
    limit: Annotated[int, Meta(ge=1, le=MAX_LOG_ROWS)] = 1000


class FindClaims(Query, frozen=True):
    """Which of these `once` keys and documents the participant has used, on any day."""

    names: Annotated[tuple[Name, ...], Meta(max_length=MAX_LIST)]
    participant: Code = ""


class ListTransfers(Query, frozen=True):
    """The newest deposits and withdrawals."""


class ListProfiles(Query, frozen=True):
    pass


class ListSessions(Query, frozen=True):
    pass


class PutScan(Query, frozen=True):
    content: bytes


class GetScan(Query, frozen=True):
    digest: Code
