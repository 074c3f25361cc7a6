"""The blocking client's calls for stop and standing orders: from decimals to the terms on the wire."""

from abc import ABC, abstractmethod
from datetime import date
from decimal import Decimal
from typing import Any, TypedDict, TypeVar, Unpack

from msgspec.structs import replace

from engine.protocol.amounts import to_units
from engine.protocol.directory import Record
from engine.protocol.instrument import Instrument
from engine.protocol.messages import Body
from engine.protocol.stops import UNTIL_CANCELLED, AmendStop, Gap, PlaceStop, Stop, StopKind, StopTerms
from engine.protocol.terms import Side
from engine.protocol.trading import Order

R = TypeVar("R", bound=Record)
Price = Decimal | int | str


class StopOptions(TypedDict, total=False):
    until: date
    after: Order
    client: str
    account: str
    comment: str
    once: str
    confirmed: bool


class StopChanges(TypedDict, total=False):
    stop: Price
    take: Price
    offset: Price
    spread: Price | None
    limit: Price
    until: date


class StopCalls(ABC):
    """A `price` or a `spread` of None sends a market order. An `offset` or a `spread` may be like "0.5%".

    With `after`, a stop is "if done": it is for what that order fills, up to `lots` unless they are 0.
    """

    @abstractmethod
    def instrument(self, ticker: str) -> Instrument: ...

    @abstractmethod
    def one(self, kind: type[R], body: Body) -> R: ...

    def stop_order(
        self,
        ticker: str,
        side: Side,
        lots: int,
        stop: Price,
        price: Price | None,
        **options: Unpack[StopOptions],
    ) -> Stop:
        """Sends an order at `price` after a trade at `stop`, or above it for a buy and below for a sell."""
        return self._place_stop(ticker, side, StopKind.STOP_LIMIT, lots, options, stop=stop, price=price)

    def take_profit(
        self,
        ticker: str,
        side: Side,
        lots: int,
        stop: Price,
        offset: Price = 0,
        spread: Price | None = 0,
        **options: Unpack[StopOptions],
    ) -> Stop:
        """Arms at `stop` and follows the best trade. On a turn of more than `offset` it sends an order at the
        last price, worsened by `spread`.
        """
        prices = {"take": stop, "offset": offset, "spread": spread}
        return self._place_stop(ticker, side, StopKind.TAKE_PROFIT, lots, options, **prices)

    def take_and_stop(
        self,
        ticker: str,
        side: Side,
        lots: int,
        *,
        stop: Price,
        price: Price | None,
        take: Price,
        offset: Price = 0,
        spread: Price | None = 0,
        **options: Unpack[StopOptions],
    ) -> Stop:
        """A stop-limit, and a take-profit that arms at `take`. Whichever fires first ends the other."""
        prices = {"stop": stop, "price": price, "take": take, "offset": offset, "spread": spread}
        return self._place_stop(ticker, side, StopKind.TAKE_AND_STOP, lots, options, **prices)

    def linked_order(
        self,
        ticker: str,
        side: Side,
        lots: int,
        *,
        stop: Price,
        price: Price | None,
        limit: Price,
        **options: Unpack[StopOptions],
    ) -> Stop:
        """A stop-limit, and an order at `limit` that is placed now. Either ends the other."""
        prices = {"stop": stop, "price": price, "limit": limit}
        return self._place_stop(ticker, side, StopKind.LINKED, lots, options, **prices)

    def standing_order(
        self, ticker: str, side: Side, lots: int, price: Price, **options: Unpack[StopOptions]
    ) -> Stop:
        """A limit order that is entered anew at each opening: until it is cancelled, unless given `until`."""
        options.setdefault("until", UNTIL_CANCELLED)
        return self._place_stop(ticker, side, StopKind.STANDING, lots, options, price=price)

    def _place_stop(
        self, ticker: str, side: Side, kind: StopKind, lots: int, options: StopOptions, **prices: Price | None
    ) -> Stop:
        rest: dict[str, Any] = dict(options)
        after, until = rest.pop("after", None), rest.pop("until", None)
        if after is not None and not isinstance(after, Order):
            raise TypeError(f"after= takes an Order, not {type(after).__name__}")
        units = _on_the_wire(self.instrument(ticker), prices)
        terms = StopTerms(kind, lots, after=after.number if after else 0, until=until, **units)
        return self.one(Stop, PlaceStop(ticker, side, terms, **rest))

    def _amend_stop(self, old: Stop, lots: int | None, confirmed: bool, changes: dict[str, Any]) -> Stop:
        if unknown := changes.keys() - {"price", *StopChanges.__annotations__}:
            raise TypeError(f"a stop has no {', '.join(sorted(unknown))} to amend")
        if old.kind is StopKind.TAKE_PROFIT and "stop" in changes:
            changes["take"] = changes.pop("stop")
        until = changes.pop("until", old.terms.until)
        if lots is None:
            lots = old.terms.lots if old.terms.after else old.lots
        units = _on_the_wire(self.instrument(old.ticker), changes)
        terms = replace(old.terms, lots=lots, until=until, **units)
        return self.one(Stop, AmendStop(old.number, terms, old.lots, confirmed=confirmed))


def _on_the_wire(instrument: Instrument, prices: dict[str, Price | None]) -> dict[str, Any]:
    units: dict[str, Any] = {}
    for name, given in prices.items():
        if given is None and name in ("price", "spread"):
            units[name] = None
        elif name in ("offset", "spread"):
            units[name] = _gap(instrument, str(given).strip())
        else:
            units[name] = instrument.units(str(given))
    return units


def _gap(instrument: Instrument, given: str) -> Gap:
    if not given.endswith("%"):
        return Gap(instrument.units(given))
    try:
        return Gap(to_units(Decimal(given[:-1]), 2), percent=True)
    except ArithmeticError:
        raise ValueError(f"{given!r} is not a number") from None
