"""Records of the trading day: timetables, the calendar, auctions, official prices and indices."""

from collections.abc import Container, Iterable
from datetime import date, timedelta

from engine.protocol.base import Value
from engine.protocol.directory import Numbered, Record
from engine.protocol.periods import Period, is_working_day
from engine.protocol.terms import AuctionStep, Phase, PriceKind, PriceRule


class Timetable(Record, frozen=True):
    """With no periods, the Makler runs the board by hand. `now` is the period that it is in."""

    board: str
    usual: tuple[Period, ...] = ()
    today: tuple[Period, ...] = ()
    now: Period | None = None

    @property
    def key(self) -> str:
        return self.board


class CalendarDay(Record, frozen=True):
    """The exchange's own word on a day, which comes before the state calendar's."""

    day: date
    trading: bool
    reason: str

    @property
    def key(self) -> date:
        return self.day


Calendar = dict[date, CalendarDay]


class PartialDayOff(Record, frozen=True):
    """For one section, or for all that is paid in or delivers one currency: neither trades nor settles."""

    day: date
    section: str
    currency: str
    reason: str
    lifted: bool = False

    @property
    def key(self) -> tuple[date, str, str]:
        return self.day, self.section, self.currency


def narrowed(
    calendar: Calendar, days_off: Iterable[PartialDayOff], section: str, currencies: Container[str]
) -> Calendar:
    """The exchange's calendar with the days off of that section and those currencies."""
    own = {
        off.day: CalendarDay(off.day, False, off.reason)
        for off in days_off
        if not off.lifted and (off.section == section if off.section else off.currency in currencies)
    }
    return calendar | own if own else calendar


def is_trading_day(day: date, calendar: dict[date, CalendarDay]) -> bool:
    return calendar[day].trading if day in calendar else is_working_day(day)


def trading_day_from(day: date, calendar: dict[date, CalendarDay], ahead: int = 0) -> date:
    """So many trading days after `day`; with none, that day itself or the first trading day after it."""
    for _ in range(ahead or not is_trading_day(day, calendar)):
        day += timedelta(days=1)
        while not is_trading_day(day, calendar):
            day += timedelta(days=1)
    return day


class PlannedHalt(Numbered, frozen=True):
    """For a corporate event. With no `end` it lasts until the Makler resumes. `over`: begun or withdrawn."""

    ticker: str
    start: int
    end: int
    reason: str
    over: bool = False


class Auction(Numbered, frozen=True):
    """A call's result. `step` chose the price; `curve` is (price, demand, supply) round about it."""

    ticker: str
    kind: Phase
    step: AuctionStep
    price: int | None = None
    lots: int = 0
    reference: int | None = None
    curve: tuple[tuple[int, int, int], ...] = ()


class Price(Record, frozen=True):
    """An official price, with the rule and the figures that gave it. The rule may give none."""

    ticker: str
    kind: PriceKind
    day: date
    time: int
    rule: PriceRule
    price: int | None = None
    inputs: dict[str, int] = {}

    @property
    def key(self) -> tuple[str, PriceKind]:
        return self.ticker, self.kind


class Index(Record, frozen=True):
    """A section's share index, in hundredths of a point. `bases` are the prices behind `previous`."""

    section: str
    name: str
    weights: dict[str, int]
    bases: dict[str, int]
    previous: int
    value: int

    @property
    def key(self) -> str:
        return self.section


class Breaker(Record, frozen=True):
    """Today's watch on a share, or on a section's index. `since`: it has been past the limit from then."""

    subject: str
    index: bool = False
    reference: int | None = None
    since: int = 0
    halts: int = 0

    @property
    def key(self) -> tuple[str, bool]:
        return self.subject, self.index


class Total(Value, frozen=True, array_like=True):
    """Of one trade or many. `worth` is the sum of price × lots, and `day` counts trading days.

    `rate` is that day's, for a foreign currency. An annulment finds one trade by its `number`, and a day by
    its being `dated` and by the `tenders` that it counts. Earlier releases stored none of these.
    """

    trades: int = 0
    lots: int = 0
    worth: int = 0
    value: int = 0
    day: int = 0
    rate: int = 0
    number: int = 0
    dated: date | None = None
    tenders: tuple[int, ...] = ()


class Basis(Value, frozen=True):
    """The trades, from number `first` to `last`, that gave a closing price, and what it is `otherwise`."""

    first: int
    last: int
    lots: int
    worth: int
    otherwise: int | None


class Tally(Record, frozen=True):
    """What official prices need of the days before today. `idle` days running gave no market price.

    `last` is the price of the last trade, on `last_day`. `basis` is that of the `previous` price.
    """

    ticker: str
    day: int = 0
    days: tuple[Total, ...] = ()
    latest: tuple[Total, ...] = ()
    previous: int | None = None
    idle: int = 0
    last: int | None = None
    last_day: date | None = None
    last_trade: int = 0
    basis: Basis | None = None

    @property
    def key(self) -> str:
        return self.ticker
