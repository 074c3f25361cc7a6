"""The closed vocabularies of the trade."""

from enum import StrEnum


class Side(StrEnum):
    BUY = "buy"
    SELL = "sell"

    @property
    def opposite(self) -> "Side":
        return Side.SELL if self is Side.BUY else Side.BUY


class Condition(StrEnum):
    QUEUE = "queue"
    IOC = "ioc"
    FOK = "fok"


class OrderState(StrEnum):
    ACTIVE = "active"
    FILLED = "filled"
    CANCELLED = "cancelled"
    AMENDED = "amended"
    KILLED = "killed"  # an IOC or FOK order that found too little to trade with
    EXPIRED = "expired"
    DECLINED = "declined"
    ANNULLED = "annulled"
    REFUSED = "refused"


class Channel(StrEnum):
    TERMINAL = "terminal"
    PAPER = "paper"
    PHONE = "phone"


class Phase(StrEnum):
    CLOSED = "closed"
    OPEN = "open"
    HALTED = "halted"


class PhaseAction(StrEnum):
    OPEN = "open"
    HALT = "halt"
    RESUME = "resume"
    CLOSE = "close"

    @property
    def applies_to(self) -> set[Phase]:
        only = {
            PhaseAction.OPEN: Phase.CLOSED,
            PhaseAction.HALT: Phase.OPEN,
            PhaseAction.RESUME: Phase.HALTED,
        }
        return {only[self]} if self in only else {Phase.OPEN, Phase.HALTED}


class Role(StrEnum):
    ADMIN = "admin"
    MAKLER = "makler"
    OPERATOR = "operator"
    TRADER = "trader"
    OBSERVER = "observer"

    @property
    def is_staff(self) -> bool:
        return self in _STAFF


_STAFF = frozenset({Role.ADMIN, Role.MAKLER, Role.OPERATOR})


class ParticipantKind(StrEnum):
    EXCHANGE_MEMBER = "exchange_member"
    SECTION_MEMBER = "section_member"
    REGULAR_VISITOR = "regular_visitor"
    ONE_TIME_VISITOR = "one_time_visitor"


class AccountKind(StrEnum):
    MONEY = "money"
    GOODS = "goods"

    @staticmethod
    def paying_for(side: Side) -> "AccountKind":
        """A buy names a money account and a sell a goods account (SPIMEX App. 13, note 6)."""
        return AccountKind.MONEY if side is Side.BUY else AccountKind.GOODS


class Listing(StrEnum):
    """The life cycle of an instrument's specification."""

    DRAFT = "draft"
    IN_FORCE = "in_force"
    SUSPENDED = "suspended"
    ENDED = "ended"

    @property
    def successors(self) -> "set[Listing]":
        if self is Listing.ENDED:
            return set()
        return {Listing.SUSPENDED if self is Listing.IN_FORCE else Listing.IN_FORCE, Listing.ENDED}


class DraftState(StrEnum):
    WAITING = "waiting"
    NEEDS_APPROVAL = "needs_approval"
    RELEASED = "released"
    DISCARDED = "discarded"

    @property
    def is_open(self) -> bool:
        return self in (DraftState.WAITING, DraftState.NEEDS_APPROVAL)


class CancelProcedure(StrEnum):
    """How a request by telephone to cancel orders is checked."""

    PER_ORDER = "per_order"  # SPIMEX 13.7–13.9
    WHOLE = "whole"  # MOEX 1.5.7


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
