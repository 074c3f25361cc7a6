"""Records of what the exchange's staff do."""

from enum import StrEnum

from engine.protocol.base import Value
from engine.protocol.codes import normalize
from engine.protocol.commands import AmendOrder, PlaceOrder
from engine.protocol.directory import Numbered, Record
from engine.protocol.refusals import Refusal
from engine.protocol.terms import Channel, DraftState, Role
from engine.protocol.trading import Origin


class Call(Numbered, frozen=True):
    """A telephone call whose caller passed the check."""

    operator: str
    caller: str
    participant: str
    phone: str
    ended: bool = False


class Draft(Numbered, frozen=True):
    """An instruction in the tray. `refusal` says why its last release failed."""

    operator: str
    command: PlaceOrder | AmendOrder
    origin: Origin
    ticker: str
    state: DraftState = DraftState.WAITING
    order: int = 0
    refusal: Refusal | None = None


class Claim(Record, frozen=True):
    """A document number or `once` key that has been used, and the number of what it made."""

    owner: str
    name: str
    number: int
    time: int

    @property
    def key(self) -> tuple[str, str]:
        return self.owner, self.name


def document_claim(document: str) -> str:
    """The claim's name for a paper. `п-17` and `П-17 ` are one document."""
    return "paper:" + normalize("".join(document.split()))


class Transfer(Numbered, frozen=True):
    """A deposit or a withdrawal."""

    account: str
    asset: str
    amount: int
    document: str
    user: str
    comment: str = ""


class NoticeKind(StrEnum):
    ANNOUNCEMENT = "announcement"
    OPENED = "opened"
    HALTED = "halted"
    RESUMED = "resumed"
    CLOSED = "closed"
    BAND_RESET = "band_reset"
    BAND_LIFTED = "band_lifted"
    SUSPENDED = "suspended"
    RESTORED = "restored"
    CUT_OFF = "cut_off"
    LET_BACK = "let_back"
    ORDERS_CANCELLED = "orders_cancelled"
    ORDER_ANNULLED = "order_annulled"
    TRADE_ANNULLED = "trade_annulled"
    SESSION_ANNULLED = "session_annulled"
    PHASE = "phase"
    RESUMING = "resuming"
    PRICE_LIMIT = "price_limit"
    INDEX_LIMIT = "index_limit"
    HALT_PLANNED = "halt_planned"
    HALT_WITHDRAWN = "halt_withdrawn"
    TIMETABLE = "timetable"
    TRADING_DAY = "trading_day"
    DAY_OFF = "day_off"
    PRICE_SET = "price_set"
    CAUGHT_UP = "caught_up"
    CLOCK_BEHIND = "clock_behind"
    AFTER_CRASH = "after_crash"
    TENDER = "tender"
    TENDER_DELAYED = "tender_delayed"
    ANNULLED_AFTER_SETTLEMENT = "annulled_after_settlement"
    NOT_DELIVERED = "not_delivered"
    DEFERRED = "deferred"
    RECALLED = "recalled"
    MARGIN_CALL = "margin_call"
    CLOSED_OUT = "closed_out"
    EXPIRED = "expired"
    RATE_SET = "rate_set"
    SPECIAL = "special"
    SPECIAL_OVER = "special_over"
    CASE_REQUEST = "case_request"
    CASE_CLOSED = "case_closed"
    FINE = "fine"
    BILL = "bill"
    DEADLINE = "deadline"
    DEFAULT_EXTENDED = "default_extended"
    DEFAULT_OVER = "default_over"
    DELIVERY_EXTENDED = "delivery_extended"
    TRADE_ENDED = "trade_ended"
    FORFEIT_OWED = "forfeit_owed"
    CONTRACT_ENDED = "contract_ended"
    PLEDGE_FELL = "pledge_fell"
    RETURN_DUE = "return_due"
    DEBT = "debt"
    LOSS_BORNE = "loss_borne"
    DEBT_REPAID = "debt_repaid"
    COLLATERAL_TAKEN = "collateral_taken"
    PAID_IN_KIND = "paid_in_kind"
    DEFAULT_ENDED_EARLY = "default_ended_early"
    WENT_BACK = "went_back"
    CALENDAR_UNKNOWN = "calendar_unknown"


class Notice(Numbered, frozen=True):
    """A word from the exchange: to one participant, or to everyone if none is named."""

    kind: NoticeKind
    text: str
    subject: str = ""
    participant: str = ""
    figures: dict[str, str] = {}


class Action(Numbered, frozen=True):
    """A line in the log of the staff's commands, refused ones too. `details` is the command as JSON."""

    user: str
    role: Role
    command: str
    details: str
    participant: str = ""
    channel: Channel = Channel.TERMINAL
    document: str = ""
    person: str = ""
    ticker: str = ""
    orders: tuple[int, ...] = ()
    reason: str = ""
    refusal: Refusal | None = None


class Mismatch(Value, frozen=True):
    field: str
    given: str
    actual: str


class Verdict(Record, frozen=True):
    """What a telephonogram did about one of the orders that it named."""

    order: int
    cancelled: bool
    mismatches: tuple[Mismatch, ...] = ()

    @property
    def key(self) -> int:
        return self.order


class Presence(Record, frozen=True):
    """One signed-in connection."""

    session: int
    user: str
    address: str
    since: int

    @property
    def key(self) -> int:
        return self.session


class Scan(Record, frozen=True):
    """A stored scan, named by its SHA-256."""

    digest: str
    extension: str
    content: bytes = b""

    @property
    def key(self) -> str:
        return self.digest
