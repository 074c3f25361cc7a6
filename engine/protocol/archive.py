"""Questions about the past: documents, searches of the registers, and the market at an instant."""

from datetime import date
from enum import StrEnum
from typing import Annotated, Literal

from msgspec import Meta

from engine.protocol.base import Code, Codes, Integer, Value
from engine.protocol.commands import Time
from engine.protocol.directory import Record, User
from engine.protocol.queries import Query
from engine.protocol.stops import Stop
from engine.protocol.terms import Role
from engine.protocol.trading import Market, Order, Trade

MAX_SHEET_ROWS = 5_000
CHUNK_BYTES = 512 * 1024


class Form(StrEnum):
    TRADES = "trades"  # СЭТ-РС
    ORDERS = "orders"  # СЭТ-ВПТ
    BULLETIN = "bulletin"  # СЭТ-БТ
    EXTRACT = "extract"
    TRADE_REPORT = "trade-report"
    REFUSED = "refused"
    ANNULLED = "annulled"
    CONTRACTS = "contracts"
    BILL = "bill"
    SURVEILLANCE = "surveillance"
    MARKET_MAKERS = "market-makers"
    FLOW = "flow"
    STATEMENT = "statement"
    STOPS = "stops"

    def is_open_to(self, user: User) -> bool:
        """The administrator sees no trading, but keeps the accounts.

        A trader for named clients gets nothing firm-wide (SPIMEX 4.5).
        """
        if self in (Form.SURVEILLANCE, Form.FLOW):
            return user.role is Role.MAKLER
        if user.role.is_staff:
            return user.role is not Role.ADMIN or self in (Form.BILL, Form.BULLETIN, Form.STATEMENT)
        return self is not Form.TRADES and (user.acts_for("") or self not in (Form.BILL, Form.MARKET_MAKERS))


class Scope(Value, frozen=True):
    """Which records are wanted.

    With no days, the latest day that had an order; a bill is for that day's month. Only a statement
    is of an `account`.
    """

    since: date | None = None
    until: date | None = None
    section: Code = ""
    ticker: Code = ""
    participant: Code = ""
    clients: Codes = ()
    account: Code = ""


class Report(Value, frozen=True):
    """A bulletin leaves out the orders and trades whose numbers are after the `last` (order, trade)."""

    form: Form
    scope: Scope = Scope()
    language: Literal["ru", "en"] = "ru"
    last: tuple[Integer, Integer] | None = None


class Sheet(Record, frozen=True):
    """The start of a document, as text. A row is a heading across the page, a total, or plain."""

    title: str
    lines: tuple[str, ...]
    headings: tuple[str, ...]
    numeric: tuple[bool, ...]
    rows: tuple[tuple[Literal["row", "heading", "total"], tuple[str, ...]], ...]
    whole: bool
    signature: str

    @property
    def key(self) -> str:
        return self.title


class Job(Record, frozen=True):
    """A file that is being made: `rows` so far. Once `size` is known, `content` is a part of it."""

    number: int
    rows: int = 0
    size: int | None = None
    content: bytes = b""

    @property
    def key(self) -> int:
        return self.number


class Instant(Record, frozen=True):
    """An instrument as it stood. Its `orders` are in queue order, each as filled by then.

    `first` and `last` are the times of that day's first order and last event. `stops` were open then.
    """

    ticker: str
    time: int
    first: int
    last: int
    market: Market
    orders: tuple[Order, ...]
    trades: tuple[Trade, ...]
    stops: tuple[Stop, ...] = ()

    @property
    def key(self) -> str:
        return self.ticker


class PreviewReport(Query, frozen=True):
    report: Report
    rows: Annotated[int, Meta(ge=1, le=MAX_SHEET_ROWS)] = 300


class MakeReport(Query, frozen=True):
    """Answered with a `Job`."""

    report: Report
    extension: Literal["pdf", "xlsx", "csv"]


class ReadReport(Query, frozen=True):
    job: Integer
    offset: Annotated[int, Meta(ge=0, le=2**62)] = 0


class DropReport(Query, frozen=True):
    """Stop making it, or forget it once it has been read."""

    job: Integer


class SearchRegister(Query, frozen=True):
    """The newest rows that fit, as the sender may see them. A `number` is looked for on every day.

    With `after`, they are the oldest that are numbered above it.
    """

    register: Literal["orders", "trades", "alerts", "cases", "bills", "papers", "stops"]
    scope: Scope = Scope()
    number: Integer = 0
    after: Integer | None = None


class GetInstant(Query, frozen=True):
    ticker: Code
    time: Time


class GetStory(Query, frozen=True):
    """An order, then its amendments, its trades, the orders that it met, calls, alerts and corrections.

    If a stop sent it, that stop too.
    """

    number: Integer
