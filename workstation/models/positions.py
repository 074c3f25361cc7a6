"""The day's positions and their profit and loss, at average cost."""

from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction

from engine.protocol.amounts import divide_half_up, to_decimal
from engine.protocol.instrument import Instrument
from engine.protocol.terms import Side
from engine.protocol.trading import Fill


def _rounded(value: Fraction) -> int:
    return divide_half_up(value.numerator, value.denominator)


@dataclass
class Position:
    """`cost` is what the open lots cost, negative when short; `cash` is all received less all paid."""

    client: str
    ticker: str
    bought: int = 0
    sold: int = 0
    cost: int = 0
    cash: int = 0
    last_price: int = 0
    mean_price: Fraction = Fraction(0)

    @property
    def key(self) -> tuple[str, str]:
        return self.client, self.ticker

    @property
    def net(self) -> int:
        return self.bought - self.sold

    @property
    def realised(self) -> int:
        return self.cash + self.cost

    def add(self, fill: Fill) -> None:
        sign = 1 if fill.side is Side.BUY else -1
        closing = min(fill.lots, abs(self.net)) if self.net * sign < 0 else 0
        if fill.lots > closing:
            held, opened = abs(self.net) - closing, fill.lots - closing
            # Bounded, or it would grow with every trade of a busy day.
            self.mean_price = (
                (self.mean_price * held + fill.price * opened) / (held + opened)
            ).limit_denominator(10**9)
        if closing:
            self.cost -= _rounded(Fraction(self.cost * closing, abs(self.net)))
        self.cost += sign * _rounded(Fraction(fill.value * (fill.lots - closing), fill.lots))
        self.cash -= sign * fill.value
        self.last_price = fill.price
        if fill.side is Side.BUY:
            self.bought += fill.lots
        else:
            self.sold += fill.lots

    def average(self, instrument: Instrument) -> Decimal | None:
        """The open lots' price, to two more places than the instrument's."""
        if not self.net:
            return None
        return to_decimal(_rounded(self.mean_price * 100), instrument.precision + 2)

    def unrealised(self, instrument: Instrument, mark: int | None) -> int:
        worth = instrument.value(mark or self.last_price, abs(self.net))
        return (worth if self.net > 0 else -worth) - self.cost
