"""The closed vocabularies of the trade."""

from enum import StrEnum


class Side(StrEnum):
    BUY = "buy"
    SELL = "sell"

    @property
    def opposite(self) -> "Side":
        return SELL if self is BUY else BUY


class Condition(StrEnum):
    QUEUE = "queue"
    IOC = "ioc"
    FOK = "fok"


class OrderState(StrEnum):
    ACTIVE = "active"
    FILLED = "filled"
    CANCELLED = "cancelled"
    AMENDED = "amended"
    KILLED = "killed"  # its rest could not stay: by its condition or type, or as a self-trade
    EXPIRED = "expired"
    DECLINED = "declined"
    ANNULLED = "annulled"
    REFUSED = "refused"


class Channel(StrEnum):
    TERMINAL = "terminal"
    PAPER = "paper"
    PHONE = "phone"


class OrderType(StrEnum):
    """An order's type follows from its fields; a profile lists those that its boards take."""

    LIMIT = "limit"
    MARKET = "market"
    BY_SUM = "by_sum"  # a market buy for a sum of money
    ICEBERG = "iceberg"
    LIMIT_ON_CLOSE = "limit_on_close"
    MARKET_ON_CLOSE = "market_on_close"

    @property
    def is_market(self) -> bool:
        return self in (OrderType.MARKET, OrderType.BY_SUM, OrderType.MARKET_ON_CLOSE)

    @property
    def is_for_close(self) -> bool:
        return self in (OrderType.LIMIT_ON_CLOSE, OrderType.MARKET_ON_CLOSE)

    @property
    def is_immediate(self) -> bool:
        """It may be IOC or FOK."""
        return self in (OrderType.LIMIT, OrderType.MARKET)


class Phase(StrEnum):
    CLOSED = "closed"
    PRE_TRADING = "pre_trading"
    OPENING = "opening"
    OPEN = "open"
    DISCRETE = "discrete"
    CLOSING = "closing"
    PAUSED = "paused"  # for clearing
    SPECIAL = "special"  # closing uncovered currency positions (SPVB 5.2.2)
    HALTED = "halted"

    @property
    def is_call(self) -> bool:
        return self in _CALLS


_CALLS = frozenset({Phase.OPENING, Phase.DISCRETE, Phase.CLOSING})


class Session(StrEnum):
    MAIN = "main"
    ADDITIONAL = "additional"
    EVENING = "evening"


class PhaseAction(StrEnum):
    OPEN = "open"
    HALT = "halt"
    RESUME = "resume"
    CLOSE = "close"
    CALL_OPENING = "call_opening"
    CALL_DISCRETE = "call_discrete"
    CALL_CLOSING = "call_closing"
    UNCROSS = "uncross"


class HaltCause(StrEnum):
    DECISION = "decision"  # of the exchange or the regulator (SPIMEX 13.6)
    EMERGENCY = "emergency"  # the Makler's own (SPVB 1(16))
    TECHNICAL = "technical"  # it resumes after a window for cancels (SPVB 6(7))
    CORPORATE = "corporate"
    PRICE = "price"
    INDEX = "index"

    @property
    def is_breaker(self) -> bool:
        return self in (HaltCause.PRICE, HaltCause.INDEX)


class AuctionStep(StrEnum):
    """What settled a call's price, or why it has none."""

    VOLUME = "volume"
    IMBALANCE = "imbalance"
    SURPLUS_SUPPLY = "surplus_supply"
    SURPLUS_DEMAND = "surplus_demand"
    NEAREST = "nearest"
    HIGHER = "higher"
    MEAN = "mean"
    MARKET_ONLY = "market_only"
    NOT_CROSSED = "not_crossed"
    TOO_FEW = "too_few"


class PriceKind(StrEnum):
    CURRENT = "current"
    OPENING = "opening"
    CLOSING = "closing"
    AVERAGE = "average"
    MARKET = "market"
    RECOGNISED = "recognised"
    SETTLEMENT = "settlement"


# Among a price's inputs, with a ticker after it: the price of the main contract that it follows.
MAIN_PRICE = "main:"


class PriceRule(StrEnum):
    TEN_MINUTES = "ten_minutes"
    FIRST_MINUTES = "first_minutes"
    AUCTION = "auction"
    LAST_CURRENT = "last_current"
    DAY_AVERAGE = "day_average"
    LAST_TEN = "last_ten"
    LATEST_TRADES = "latest_trades"
    DAYS_AVERAGE = "days_average"
    LAST_TRADE = "last_trade"
    MID = "mid"
    BEST_BID = "best_bid"
    BEST_ASK = "best_ask"
    BAND_EDGE = "band_edge"
    MARGIN_CAP = "margin_cap"
    PREVIOUS = "previous"
    STARTING = "starting"
    DECISION = "decision"
    TOO_LITTLE = "too_little"
    MAIN_CONTRACT = "main_contract"


class InstrumentKind(StrEnum):
    GOODS = "goods"
    SHARE = "share"
    BOND = "bond"
    FUND = "fund"
    CURRENCY = "currency"
    FUTURE = "future"
    REPO = "repo"
    DEPOSIT = "deposit"
    CREDIT = "credit"
    INTERBANK = "interbank"

    @property
    def is_loan(self) -> bool:
        """Money for a time, priced as a rate. To buy is to raise it (SPVB 3.1(11))."""
        return self in _LOANS

    @property
    def is_security(self) -> bool:
        return self in _SECURITIES


_SECURITIES = frozenset(map(InstrumentKind, ("share", "bond", "fund")))
_LOANS = frozenset(map(InstrumentKind, ("repo", "deposit", "credit", "interbank")))


class LoanKind(StrEnum):
    TERM = "term"
    DEMAND = "demand"
    COMBINED = "combined"  # for a term, but it can be withdrawn early at another rate (SPVB 5.3.1(8))


class ContractState(StrEnum):
    PENDING = "pending"
    RUNNING = "running"
    OVERDUE = "overdue"
    REPAID = "repaid"
    ANNULLED = "annulled"
    DEFAULTED = "defaulted"

    @property
    def is_over(self) -> bool:
        return self in (ContractState.REPAID, ContractState.ANNULLED, ContractState.DEFAULTED)


class TenderKind(StrEnum):
    """A tender is an auction with one initiator."""

    PLACEMENT = "placement"
    COUPON = "coupon"
    BUY_BACK = "buy_back"
    REPO = "repo"
    DEPOSIT = "deposit"
    CREDIT = "credit"
    RISING = "rising"
    FALLING = "falling"

    @property
    def bid_side(self) -> Side:
        selling = self in (TenderKind.BUY_BACK, TenderKind.CREDIT, TenderKind.FALLING)
        return Side.SELL if selling else Side.BUY

    @property
    def sign(self) -> int:
        """1 if a higher bid is the better, and -1 if a lower one is."""
        return 1 if self.bid_side is Side.BUY and self is not TenderKind.COUPON else -1

    @property
    def in_money(self) -> bool:
        return self in (TenderKind.REPO, TenderKind.DEPOSIT, TenderKind.CREDIT)

    @property
    def by_rate(self) -> bool:
        return self.in_money or self is TenderKind.COUPON


class Pricing(StrEnum):
    OWN = "own"
    SINGLE = "single"  # every winner gets the cut-off
    FIXED = "fixed"


class Stage(StrEnum):
    ANNOUNCED = "announced"
    COLLECTING = "collecting"
    IMPROVING = "improving"
    FROZEN = "frozen"
    ALLOCATED = "allocated"
    VOID = "void"

    @property
    def is_over(self) -> bool:
        return self in (Stage.ALLOCATED, Stage.VOID)


class Cause(StrEnum):
    """Why money or an asset moved."""

    TRANSFER = "transfer"
    TRADE = "trade"
    ANNULMENT = "annulment"
    CLEARING = "clearing"
    VARIATION = "variation"
    COUPON = "coupon"
    REDEMPTION = "redemption"  # par with the last coupon, and the bonds themselves
    DIVIDEND = "dividend"
    SPLIT = "split"  # the shares, and the money for those left over
    FORFEIT = "forfeit"
    COVER = "cover"  # from one of an owner's accounts to another, to meet a margin call
    LOSS = "loss"  # borne for a defaulter
    DEBT = "debt"  # repaid, in money or in kind
    FEE = "fee"  # withheld by the exchange


class SpecialStep(StrEnum):
    """The step of a special session that comes next (SPVB 5.2.2)."""

    NETTING = "netting"
    ORDERS = "orders"
    BANK = "bank"
    FORCED = "forced"
    OVER = "over"


class Role(StrEnum):
    ADMIN = "admin"
    MAKLER = "makler"
    OPERATOR = "operator"
    TRADER = "trader"
    OBSERVER = "observer"

    @property
    def is_staff(self) -> bool:
        return self in STAFF


STAFF = frozenset({Role.ADMIN, Role.MAKLER, Role.OPERATOR})


class ParticipantKind(StrEnum):
    EXCHANGE_MEMBER = "exchange_member"
    SECTION_MEMBER = "section_member"
    REGULAR_VISITOR = "regular_visitor"
    ONE_TIME_VISITOR = "one_time_visitor"


class Workplace(StrEnum):
    """SPIMEX App. 11, lines 5–9."""

    FLOOR = "floor"
    REMOTE = "remote"
    EXTRA = "extra"
    BACK_OFFICE = "back_office"
    INFORMATION = "information"


class AccountKind(StrEnum):
    MONEY = "money"
    GOODS = "goods"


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
    WITHDRAWN = "withdrawn"  # by a cancellation, a suspension or a cut-off
    EXPIRED = "expired"

    @property
    def is_open(self) -> bool:
        return self in (DraftState.WAITING, DraftState.NEEDS_APPROVAL)


class CancelProcedure(StrEnum):
    """How a request by telephone to cancel orders is checked."""

    PER_ORDER = "per_order"  # SPIMEX 13.7–13.9
    WHOLE = "whole"  # MOEX 1.5.7


# For the paths that every order takes: in Python 3.11 a member is slow to get from its class.
BUY, SELL, QUEUE = Side.BUY, Side.SELL, Condition.QUEUE
ACTIVE, FILLED, CANCELLED = OrderState.ACTIVE, OrderState.FILLED, OrderState.CANCELLED
AMENDED, KILLED = OrderState.AMENDED, OrderState.KILLED
IN_FORCE, OPEN, LIMIT = Listing.IN_FORCE, Phase.OPEN, OrderType.LIMIT
