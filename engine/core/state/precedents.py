"""What has been decided of recent plain orders, and holds until something other than trading happens."""

from dataclasses import dataclass, field

from engine.core.state.book import BookSide
from engine.protocol.commands import PlaceOrder
from engine.protocol.directory import Profile
from engine.protocol.instrument import Instrument
from engine.protocol.terms import Side
from engine.protocol.trading import Order


@dataclass(slots=True)
class Precedent:
    """An accepted order. `holds` is the account and asset that covered it, if it needed cover.

    `prices` has, for each price that is on the tick and in the band, the cover for one lot and the most lots.
    """

    order: Order
    instrument: Instrument
    profile: Profile
    opposite: BookSide
    holds: tuple[str, str] | None
    prices: dict[int, tuple[int, int]]


@dataclass(slots=True)
class Precedents:
    # By user and command, less its price, lots and comment; and by user, ticker, side and account.
    of_commands: dict[tuple[str, PlaceOrder], Precedent] = field(default_factory=dict)
    of_orders: dict[tuple[str, str, Side, str], Precedent] = field(default_factory=dict)
    # The tables of `Precedent.prices`, by ticker, side and whether money covers a sale.
    prices: dict[tuple[str, Side, bool], dict[int, tuple[int, int]]] = field(default_factory=dict)
    # By ticker: the prices that surveillance passes, until the next trade.
    calm: dict[str, range] = field(default_factory=dict)

    def forget(self) -> None:
        if self.of_commands or self.calm:
            for table in (self.of_commands, self.of_orders, self.prices, self.calm):
                table.clear()
