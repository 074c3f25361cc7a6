"""Holdings as a trader reads them: in lots and prices, and with the quantities that Clearing shows."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import date, timedelta
from decimal import Decimal

from msgspec.structs import replace

from engine.checks import holdings
from engine.client import Mirror
from engine.protocol.amounts import divide_half_up, to_decimal
from engine.protocol.holdings import Holding
from engine.protocol.instrument import Instrument
from engine.protocol.terms import Phase, PriceKind

Key = tuple[str, str]


@dataclass(frozen=True)
class Position:
    """`mark` is None until it has a price."""

    held: Holding
    client: str
    instrument: Instrument
    mark: int | None

    @property
    def key(self) -> tuple[str, str, str]:
        return *self.held.key, self.instrument.currency

    def lots(self, quantity: int) -> Decimal | int:
        """A deposit need not be of whole lots."""
        size = holdings.in_a_lot(self.instrument)
        return quantity // size if quantity % size == 0 else round(Decimal(quantity) / size, len(str(size)))

    @property
    def whole_lots(self) -> int:
        """As many as can be traded, negative when short."""
        lots = abs(self.held.quantity) // holdings.in_a_lot(self.instrument)
        return lots if self.held.quantity > 0 else -lots

    @property
    def average(self) -> Decimal | None:
        """Of the part with a cost, to two more places than the instrument's."""
        if not self.held.traded:
            return None
        price = _price(self.instrument, self.held.cost * 100, self.held.traded)
        return to_decimal(price, self.instrument.precision + 2)

    @property
    def unrealised(self) -> int | None:
        """Of the part with a cost, since it was got."""
        if not self.held.traded:
            return None if self.held.brought else 0
        return None if self.held.worth is None else self.held.worth - self.held.cost

    @property
    def realised(self) -> int | None:
        """Blank rather than 0 where all that was sold had no cost."""
        held = self.held
        return held.realised if held.realised or ((held.bought or held.sold) and not held.unpriced) else None

    @property
    def result(self) -> int | None:
        known = self.held.result or self.realised is not None or self.unrealised is not None
        return self.held.result if known else None

    @property
    def is_partial(self) -> bool:
        """Its result leaves out something, for want of a cost or a price."""
        return bool(self.held.brought or self.held.unpriced) or self.unrealised is None


def positions(mirror: Mirror, folded: Iterable[Holding], moved: Mapping[Key, int] | None) -> list[Position]:
    """`moved` is what Clearing has beyond trades and transfers, such as a debt paid in kind.

    It is None for a period that is over, which today's books and prices say nothing of.
    """
    listed = sorted(mirror.instruments.values(), key=lambda each: (bool(each.delivers), each.ticker))
    # Money is a position only once it has been traded.
    first = {each.asset: each for each in reversed(listed) if each.is_held}
    folded = list(folded)
    current = {held.key: held for held in folded}
    found = []
    for held in (*folded, *(Holding(*key) for key, n in (moved or {}).items() if n and key not in current)):
        instrument = mirror.instruments.get(held.ticker) or first.get(held.asset)
        if instrument is None or held.account not in mirror.accounts:
            continue
        agreed, mark = held, None if held.worth is None else _price(instrument, held.worth, held.traded)
        if moved is not None and current.get(held.key, held) is held and not instrument.loan:
            if live := _live_price(mirror, instrument.ticker):
                agreed = _revalued(held, instrument, live, mirror.venue.day)
            mark = live or mark or _last_price(mirror, instrument.ticker)
            if mirror.profile(instrument).collateral == "full":
                agreed = holdings.after_move(agreed, moved.get(held.key, 0))
        flows = agreed.bought, agreed.sold, agreed.result, agreed.fees, agreed.variation, agreed.days
        if agreed.traded or agreed.brought or any(flows):
            found.append(Position(agreed, mirror.accounts[held.account].client, instrument, mark))
    return found


def running_result(rows: Iterable[Position], since: date | None, until: date) -> list[tuple[date, int]]:
    """From 0 on the eve of the period, or with no `since` of its first result, to its last day."""
    by_day = Counter[date]()
    for row in rows:
        for day, result in row.held.days:
            by_day[day] += result
    points = [((since or min(by_day, default=until)) - timedelta(1), 0)]
    for day in sorted({*by_day, until}):
        points.append((day, points[-1][1] + by_day[day]))
    return points


def _revalued(held: Holding, instrument: Instrument, price: int, today: date) -> Holding:
    if not held.traded:
        return held
    worth = holdings.worth(instrument, price, held.traded)
    gain = worth - (held.cost if held.worth is None else held.worth)
    days = (*held.days, (today, gain)) if gain else held.days
    return replace(held, worth=worth, revalued=held.revalued + gain, days=days)


def _price(instrument: Instrument, money: int, quantity: int) -> int:
    # By the worth at a price of many ticks, since a lot's may be a fraction of a kopeck.
    ticks = 10**12 * instrument.tick
    return divide_half_up(abs(money) * ticks, holdings.worth(instrument, ticks, abs(quantity)))


def _live_price(mirror: Mirror, ticker: str) -> int | None:
    """Once the market has closed, the engine's figure stands: a future's is its settlement price."""
    quote = mirror.quotes.get(ticker)
    return quote.last if quote and mirror.markets[ticker].phase is not Phase.CLOSED else None


def _last_price(mirror: Mirror, ticker: str) -> int | None:
    """Today's last trade, or else the price that the last day ended at."""
    if (quote := mirror.quotes.get(ticker)) and quote.last:
        return quote.last
    kinds = PriceKind.SETTLEMENT, PriceKind.CLOSING
    official = [price for kind in kinds if (price := mirror.prices.get((ticker, kind))) and price.price]
    return max(official, key=lambda price: price.day).price if official else mirror.markets[ticker].base
