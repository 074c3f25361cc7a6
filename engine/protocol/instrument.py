"""An instrument's specification (SPVB 3.1(10)), and what a price and lots of it come to."""

from calendar import isleap
from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction
from typing import Annotated

from msgspec import Meta
from msgspec.structs import replace

from engine.protocol.amounts import WHOLE, divide_half_up, to_decimal, to_units
from engine.protocol.base import MAX_LIST, MAX_PRECISION, MAX_PRICE, Codes, Value
from engine.protocol.day import CalendarDay, trading_day_from
from engine.protocol.directory import Profile, Record
from engine.protocol.modes import Mode
from engine.protocol.terms import AccountKind, InstrumentKind, Listing, LoanKind, OrderType, Side

MAX_SETTLEMENT_DAYS = 30
MAX_TERM_DAYS = 3660
MAX_DELIVERY_DAYS = 366
MAX_TOLERANCE = WHOLE // 2
Sum = Annotated[int, Meta(ge=0, le=10**12)]
# In hundredths of a per cent.
Share = Annotated[int, Meta(ge=1, le=WHOLE)]


def interest(principal: int, rate: Fraction, start: date, end: date) -> int:
    """At `rate` per cent a year, half up.

    Each day after `start` is 1/365 of its year, or 1/366 of a leap one.
    """
    years = Fraction(0)
    for year in range(start.year, end.year + 1):
        days = min(end, date(year, 12, 31)) - max(start, date(year - 1, 12, 31))
        years += Fraction(max(0, days.days), 365 + isleap(year))
    return divide_half_up(*(principal * rate * years / 100).as_integer_ratio())


class Bond(Value, frozen=True):
    """`par`, and each of the `coupons` with the day that it is paid, are for one bond in minor units.

    A coupon that is not yet known has no amount.
    """

    par: Annotated[int, Meta(ge=1, le=10**12)]
    issued: date | None = None
    coupons: Annotated[tuple[tuple[date, Sum | None], ...], Meta(max_length=MAX_LIST)] = ()

    def accrued(self, day: date, last_known: bool = False) -> int:
        """The running coupon's share by calendar days, half up. It starts anew on a coupon's own day.

        With `last_known`, an unknown coupon is taken as the last known one (MOEX 1.10.5).
        """
        start, known = self.issued, 0
        for end, coupon in self.coupons:
            known = coupon if coupon is not None else known if last_known else 0
            if start and start <= day < end:
                return divide_half_up(known * (day - start).days, (end - start).days)
            start = end
        return 0

    def at_rate(self, rate: Fraction) -> "Bond":
        """With its unknown coupons set at so many per cent a year."""
        starts = [self.issued or date.min, *(day for day, _ in self.coupons)]
        coupons = (
            (day, interest(self.par, rate, start, day) if coupon is None else coupon)
            for start, (day, coupon) in zip(starts, self.coupons, strict=False)
        )
        return replace(self, coupons=tuple(coupons))

    def next_coupon(self, day: date) -> date | None:
        return next((end for end, _ in self.coupons if end > day), None)


class Loan(Value, frozen=True):
    """The terms of a repo, deposit or credit. `days` are calendar days, and `early_rate` is in price units.

    A repo is secured by any one security of its `basket`, less a `discount` in hundredths of a per cent.
    """

    days: Annotated[int, Meta(ge=0, le=MAX_TERM_DAYS)] = 0
    kind: LoanKind = LoanKind.TERM
    early_rate: Annotated[int, Meta(ge=0, le=MAX_PRICE)] = 0
    basket: Codes = ()
    discount: Annotated[int, Meta(ge=0, lt=WHOLE)] = 0


class Future(Value, frozen=True):
    """A cash-settled contract. `tick_value` is in minor units of money.

    A `capped` one's final settlement moves its price by the initial margin at most (SPB App. 1(10)).
    A less liquid one names its `main` contract. Its settlement price follows that one's, give or take the
    `leeway`, in hundredths of a per cent (SPB App. 1(9)).
    """

    expiry: date
    tick_value: Annotated[int, Meta(ge=1, le=10**12)]
    capped: bool = False
    main: Annotated[str, Meta(max_length=64)] = ""
    leeway: Annotated[int, Meta(ge=0, lt=WHOLE)] = 0


class Instrument(Record, frozen=True):
    """A price is for one unit, as an integer at `precision`.

    A bond's price is in per cent of par, and its buyer also pays the interest `accrued` on each. A loan's
    price is a rate in per cent a year, and its lot, like a currency's, is in whole units of money.

    With no `settlement` it is T0: fully covered and settled at once. With n it is Sn: a trade of `day` is
    cleared on `settles`, and till then holds `margin` of its value. A future's initial margin is that share
    too. A seller of goods may bring `sell_margin` in money. It `delivers` itself unless it names an asset.
    Whoever fails to settle pays that share of the value as a `forfeit`; with none, its cover.
    Goods with `delivery_days` are shipped within so many calendar days of `settles`, more or less by the
    `tolerance`, in hundredths of a per cent.

    A security's `issuer` is a participant. It trades in those `modes` and `order_types`; with none, in all.
    """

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
    kind: InstrumentKind = InstrumentKind.GOODS
    qualified_only: bool = False
    starting_price: int | None = None
    bond: Bond | None = None
    accrued: int = 0
    settlement: int | None = None
    margin: int = WHOLE
    sell_margin: int | None = None
    delivers: str = ""
    loan: Loan | None = None
    future: Future | None = None
    day: date = date.min
    settles: date = date.min
    forfeit: int | None = None
    issuer: str = ""
    delivery_days: int | None = None
    tolerance: int = 0
    modes: tuple[Mode, ...] = ()
    order_types: tuple[OrderType, ...] = ()

    @property
    def key(self) -> str:
        return self.ticker

    @property
    def asset(self) -> str:
        return self.delivers or self.ticker

    @property
    def currencies(self) -> tuple[str, ...]:
        return (self.currency, self.asset) if self.kind is _CURRENCY else (self.currency,)

    @property
    def is_margined_fx(self) -> bool:
        return self.settlement is not None and self.kind is _CURRENCY

    @property
    def is_all_money(self) -> bool:
        """Its trades touch money accounts alone."""
        return self.kind in _ALL_MONEY

    @property
    def is_held(self) -> bool:
        """What it delivers is kept on a goods account."""
        return self.kind is InstrumentKind.GOODS or self.kind.is_security

    @property
    def in_percent(self) -> bool:
        return bool(self.bond or self.loan)

    @property
    def lot_multiple(self) -> int:
        """A lot's price over a unit's. A percentage is the same for both."""
        return 1 if self.in_percent else self.lot

    def on(self, day: date, calendar: dict[date, CalendarDay], profile: Profile) -> "Instrument":
        """As it trades on that day (SPVB 4.1(9))."""
        settles = trading_day_from(day, calendar, self.settlement) if self.settlement else day
        accrued = self.bond.accrued(settles, profile.unknown_coupon == "last_known") if self.bond else 0
        return replace(self, day=day, settles=settles, accrued=accrued)

    def matures(self, calendar: dict[date, CalendarDay]) -> date | None:
        """When a loan that is traded today is repaid: on a working day, or on demand."""
        if not self.loan or self.loan.kind is LoanKind.DEMAND:
            return None
        return trading_day_from(self.settles + timedelta(days=self.loan.days), calendar)

    def account_kinds(self, side: Side) -> tuple[AccountKind, ...]:
        """What an order may name, the usual first: money for a buy and goods for a sell (SPIMEX App. 13)."""
        if self.is_all_money or (side is Side.BUY) != (self.kind is InstrumentKind.REPO):
            return (AccountKind.MONEY,)
        return (AccountKind.GOODS, AccountKind.MONEY) if self.sell_margin else (AccountKind.GOODS,)

    def decimal(self, price: int) -> Decimal:
        return to_decimal(price, self.precision)

    def units(self, price: Decimal | int | str) -> int:
        """A price as the wire carries it. Raises ValueError if it is finer than the precision."""
        try:
            return to_units(Decimal(str(price)), self.precision)
        except ArithmeticError:
            raise ValueError(f"{price!r} is not a number") from None

    def on_tick(self, price: int) -> int:
        """Half up, and never zero."""
        return max(1, divide_half_up(price, self.tick)) * self.tick

    def quantity(self, lots: int) -> int:
        """As a balance counts it: a currency in minor units."""
        return lots * self.lot * (100 if self.kind is _CURRENCY else 1)

    def value(self, price: int, lots: int) -> int:
        """In minor units of money, half up."""
        return divide_half_up(self._scaled_lot_cost(price) * lots, _SCALES[self.precision])

    def lot_cost(self, price: int) -> int:
        """Rounded up, so that what is held lot by lot pays for an order's trades however they are split."""
        return -(-self._scaled_lot_cost(price) // _SCALES[self.precision])

    def unit_cost(self, price: int) -> Fraction:
        """In minor units of money, exactly."""
        return Fraction(self._scaled_lot_cost(price), _SCALES[self.precision] * self.lot)

    def interest(self, principal: int, rate: int, start: date, end: date) -> int:
        return interest(principal, Fraction(self.decimal(rate)), start, end)

    def _scaled_lot_cost(self, price: int) -> int:
        if self.bond:
            return (price * self.bond.par + self.accrued * _SCALES[self.precision]) * self.lot
        if self.loan:
            return self.lot * 100 * _SCALES[self.precision]
        if self.future:
            return price * self.future.tick_value * _SCALES[self.precision] // self.tick
        return price * self.lot * 10_000


# How many parts of a minor unit a lot's cost is counted in, at each precision.
_SCALES: tuple[int, ...] = tuple(100 * 10**precision for precision in range(MAX_PRECISION + 1))
_CURRENCY = InstrumentKind.CURRENCY
_ALL_MONEY = frozenset(map(InstrumentKind, ("currency", "future", "deposit", "credit", "interbank")))
