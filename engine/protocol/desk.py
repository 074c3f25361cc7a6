"""Records of what the exchange's staff do."""

import re
from datetime import date
from enum import StrEnum
from functools import lru_cache

from engine.protocol.base import Value
from engine.protocol.clock import to_moscow
from engine.protocol.codes import normalize
from engine.protocol.commands import AmendOrder, CorrectOrder, Paper, PlaceOrder
from engine.protocol.directory import Numbered, Record
from engine.protocol.gateway import Gateway
from engine.protocol.refusals import Refusal
from engine.protocol.terms import Channel, DraftState, Role
from engine.protocol.trading import Order, Origin, Trade


class Call(Numbered, frozen=True):
    """A telephone call whose caller passed the check."""

    operator: str
    caller: str
    participant: str
    phone: str
    ended: bool = False


class Draft(Numbered, frozen=True):
    """An instruction in the tray. `refusal` says why its last release failed.

    Each edit raises its `version` and adds to its `editors`. It `changes` that order, shown as it then stood.
    One that holds a `correction` only waits for approval; its `command` has the terms that the correction
    would enter, or else those that it `takes_back`.
    """

    operator: str
    command: PlaceOrder | AmendOrder
    origin: Origin
    ticker: str
    state: DraftState = DraftState.WAITING
    order: int = 0
    refusal: Refusal | None = None
    version: int = 0
    editors: tuple[str, ...] = ()
    changes: Order | None = None
    correction: CorrectOrder | None = None
    takes_back: bool = False

    @property
    def day(self) -> date:
        """The only day on which it may go to the market."""
        if isinstance(self.command.instruction, Paper):
            return self.command.instruction.trading_date
        return to_moscow(self.time if self.correction else self.origin.received).date()

    def awaits(self, user: str) -> bool:
        """Whether it needs approval, and this member of staff had no hand in it."""
        return self.state is DraftState.NEEDS_APPROVAL and user not in (self.operator, *self.editors)


class Correction(Numbered, frozen=True):
    """An operator's mistake and what was done about it, for the staff alone.

    `order` is as it stood before; with `cancellation`, the mistake was to cancel it. The `replacement` was
    entered and the order `cancelled` in its place. Its `trades` wait for the Makler until he has `decided`.
    The `earlier` orders were made on the same word, which was to amend the order `amended`, if any.
    """

    operator: str
    reason: str
    order: Order
    cancellation: bool = False
    replacement: Order | None = None
    cancelled: int = 0
    trades: tuple[Trade, ...] = ()
    approver: str = ""
    earlier: tuple[int, ...] = ()
    amended: int = 0
    decided: int = 0
    decided_by: str = ""
    decision: str = ""

    @property
    def is_open(self) -> bool:
        return not self.decided and any(not trade.annulled for trade in self.trades)


class Claim(Record, frozen=True):
    """A document number or `once` key that has been used, and the number of what it made.

    A correction makes it `void` if it was used for the wrong participant or order.
    """

    owner: str
    name: str
    number: int
    time: int
    void: bool = False

    @property
    def key(self) -> tuple[str, str]:
        return self.owner, self.name


def document_claim(document: str) -> str:
    """The claim's name for a paper. `п-17` and `П-17 ` are one document."""
    return "paper:" + normalize("".join(document.split()))


# As `document_claim` leaves them. A bare letter is a number sign only before a digit.
_SIGNS = ("№.", "№", "#", "NO.", "N°", "Nº", "N.", "HOMEP")
_SIGNS_BEFORE_DIGITS = ("NO", "N")
_NUMBER_SIGN = re.compile(
    rf"^paper:(?:(?:{'|'.join(map(re.escape, _SIGNS))})(?=.)|(?:{'|'.join(_SIGNS_BEFORE_DIGITS)})(?=\d))"
)


@lru_cache(maxsize=2**14)
def paper_key(document: str) -> str:
    """The same for `310`, `№ 310`, `N310` and `No. 310`."""
    return spellings(document_claim(document))[0]


def withdrawal_claim(document: str) -> str:
    """The claim's name for a paper whose draft was withdrawn. It only warns: that may have been a mistake."""
    return f"withdrawn:{paper_key(document)}"


def spellings(name: str) -> list[str]:
    """Every name under which the same thing may have been claimed, the plainest first.

    Claims keep the number sign as it was typed, and batches' `once` keys are made from them.
    """
    if not name.startswith("paper:"):
        return [name]
    bare = _NUMBER_SIGN.sub("paper:", name).removeprefix("paper:")
    signs = _SIGNS + _SIGNS_BEFORE_DIGITS if bare[:1].isdigit() else _SIGNS
    return [f"paper:{sign}{bare}" for sign in ("", *signs)]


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
    PARTLY_SUSPENDED = "partly_suspended"
    SUSPENSION_LIFTED = "suspension_lifted"
    ADMITTED = "admitted"
    ADMISSION_ENDED = "admission_ended"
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
    SPECIFICATION_IN_FORCE = "specification_in_force"
    SPECIFICATION_CHANGES = "specification_changes"
    SPECIFICATION_SUSPENDED = "specification_suspended"
    SPECIFICATION_ENDS = "specification_ends"
    EXPIRY_MOVED = "expiry_moved"
    CHANGE_WITHDRAWN = "change_withdrawn"
    CHANGE_FAILED = "change_failed"
    PARTIAL_DAY_OFF = "partial_day_off"
    PARTIAL_DAY_OFF_LIFTED = "partial_day_off_lifted"
    SETTLEMENT_MOVED = "settlement_moved"
    MATURITY_MOVED = "maturity_moved"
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
    DIVIDEND = "dividend"
    SPLIT = "split"
    SPLIT_DONE = "split_done"
    SPLIT_WAITS = "split_waits"
    SUSPENDED_FOR_SPLIT = "suspended_for_split"
    ACTION_WITHDRAWN = "action_withdrawn"
    COUPON_SET = "coupon_set"
    COUPON_UNKNOWN = "coupon_unknown"
    NO_ISSUER = "no_issuer"
    INCOME_UNPAID = "income_unpaid"
    ISSUER_OWES = "issuer_owes"
    ISSUER_PAID = "issuer_paid"
    INCOME_PAID = "income_paid"
    INCOME_DEDUCTED = "income_deducted"
    MATURES = "matures"
    SETTLED_AT_PAR = "settled_at_par"
    PLEDGE_REDEEMED = "pledge_redeemed"
    RETURN_DUE = "return_due"
    SUPPLY_MADE = "supply_made"
    SHIPPED = "shipped"
    SHIPMENT_CORRECTED = "shipment_corrected"
    SHIPMENT_LATE = "shipment_late"
    SUPPLY_OVERDUE = "supply_overdue"
    SUPPLY_FULFILLED = "supply_fulfilled"
    SUPPLY_ANNULLED = "supply_annulled"
    DEBT = "debt"
    LOSS_BORNE = "loss_borne"
    DEBT_REPAID = "debt_repaid"
    COLLATERAL_TAKEN = "collateral_taken"
    PAID_IN_KIND = "paid_in_kind"
    DEFAULT_ENDED_EARLY = "default_ended_early"
    WENT_BACK = "went_back"
    CALENDAR_UNKNOWN = "calendar_unknown"
    DRAFTS_WITHDRAWN = "drafts_withdrawn"
    DRAFTS_EXPIRED = "drafts_expired"
    KEYED_IN_ERROR = "keyed_in_error"
    REKEYED = "rekeyed"
    KEYED_LATE = "keyed_late"
    REINSTATED = "reinstated"
    CANCELLED_LATE = "cancelled_late"
    TRADED_IN_ERROR = "traded_in_error"
    TRADES_STAND = "trades_stand"
    STOP_FIRED = "stop_fired"
    STOP_REFUSED = "stop_refused"
    STOP_ENDED = "stop_ended"


EVERY_CLIENT = "*"


class Notice(Numbered, frozen=True):
    """A word from the exchange: to one participant, or to everyone if none is named.

    It is about those of the participant's `clients`, or `EVERY_CLIENT`. With none, it is the firm's alone.
    """

    kind: NoticeKind
    text: str
    subject: str = ""
    participant: str = ""
    figures: dict[str, str] = {}
    clients: tuple[str, ...] = ()


class Action(Numbered, frozen=True):
    """A line in the log of the staff's commands, refused ones too. `details` is the command as JSON.

    A line about a `draft` says in what state it was left. `drafts` are those that the command withdrew.
    """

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
    scan: str = ""
    draft: int = 0
    draft_state: DraftState | None = None
    drafts: tuple[int, ...] = ()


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
    """One signed-in connection. `address` is the engine's own view, and so a gateway's if there is one."""

    session: int
    user: str
    address: str
    since: int
    gateway: Gateway | None = None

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
