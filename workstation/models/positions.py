"""Holdings as a trader reads them: in lots and prices, and with the quantities that Clearing shows."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from decimal import Decimal

from msgspec.structs import replace

from engine.checks import holdings
from engine.client import Mirror
from engine.protocol.amounts import divide_half_up, to_decimal
from engine.protocol.holdings import Holding
from engine.protocol.instrument import Instrument
from engine.protocol.terms import PriceKind

Key = tuple[str, str]


@dataclass(frozen=True)
class Position:
    """`instrument` bears no accrued interest, and `mark` is None until it has a price."""

    held: Holding
    client: str
    instrument: Instrument
    mark: int | None

    @property
    def key(self) -> Key:
        return self.held.key

    def lots(self, quantity: int) -> Decimal | int:
        """A deposit need not be of whole lots."""
        size = holdings.in_a_lot(self.instrument)
        return quantity // size if quantity % size == 0 else round(Decimal(quantity) / size, len(str(size)))

    @property
    def average(self) -> Decimal | None:
        """Of the traded part, to two more places than the instrument's."""
        if not self.held.traded:
            return None
        # The worth at a price of many ticks, since a lot's may be a fraction of a kopeck.
        ticks = 10**12 * self.instrument.tick
        worth = self.instrument.value(ticks, abs(self.held.traded))
        scaled = abs(self.held.cost) * 100 * ticks * holdings.in_a_lot(self.instrument)
        return to_decimal(divide_half_up(scaled, worth), self.instrument.precision + 2)

    @property
    def unrealised(self) -> int | None:
        """Of the traded part."""
        if not self.held.traded:
            return None if self.held.brought else 0
        if self.mark is None:
            return None
        whole = self.instrument.value(self.mark, abs(self.held.traded))
        worth = divide_half_up(whole, holdings.in_a_lot(self.instrument))
        return (worth if self.held.traded > 0 else -worth) - self.held.cost

    @property
    def realised(self) -> int | None:
        return self.held.realised if self.held.bought or self.held.sold else None

    @property
    def result(self) -> int | None:
        known = [part for part in (self.realised, self.unrealised) if part is not None]
        return sum(known) if known else None


def positions(mirror: Mirror, folded: Iterable[Holding], moved: Mapping[Key, int]) -> list[Position]:
    """`moved` is what Clearing has beyond trades and transfers: an expiry, or a debt paid in kind."""
    listed = sorted(mirror.instruments.values(), key=lambda each: (bool(each.delivers), each.ticker))
    # Money is a position only once it has been traded.
    first = {each.asset: each for each in reversed(listed) if each.is_held}
    known = {key: Holding(*key) for key in moved} | {held.key: held for held in folded}
    found = []
    for key, held in known.items():
        instrument = mirror.instruments.get(held.ticker) or first.get(held.asset)
        if instrument is None or held.account not in mirror.accounts:
            continue
        cleared = mirror.profile(instrument).collateral == "full"
        agreed = holdings.after_move(held, moved.get(key, 0)) if cleared else held
        if agreed.traded or agreed.brought or agreed.bought or agreed.sold:
            client, clean = mirror.accounts[held.account].client, replace(instrument, accrued=0)
            found.append(Position(agreed, client, clean, _mark(mirror, instrument.ticker)))
    return found


def _mark(mirror: Mirror, ticker: str) -> int | None:
    """Today's last trade, or else the price that the last day ended at."""
    if (quote := mirror.quotes.get(ticker)) and quote.last:
        return quote.last
    kinds = PriceKind.SETTLEMENT, PriceKind.CLOSING
    official = [price for kind in kinds if (price := mirror.prices.get((ticker, kind))) and price.price]
    return max(official, key=lambda price: price.day).price if official else mirror.markets[ticker].base
