"""The arithmetic of official prices. Averages are rounded half up to the instrument's precision."""

from collections.abc import Iterable, Sequence
from itertools import takewhile
from typing import NamedTuple

from engine.protocol.amounts import divide_half_up
from engine.protocol.clock import MINUTE
from engine.protocol.day import Tally, Total
from engine.protocol.terms import PriceRule
from engine.protocol.trading import Trade

WINDOW = 10 * MINUTE
LEAST_TRADES = 10
LEAST_VALUE = 500_000_00
LOOK_BACK_DAYS = 90
RECOGNITION_DAYS = 1, 2, 3, 5, 10
IDLE_DAYS = 5


class Fixing(NamedTuple):
    rule: PriceRule
    price: int | None = None
    inputs: dict[str, int] = {}


def known(**inputs: int | None) -> dict[str, int]:
    return {name: min(value, 2**62) for name, value in inputs.items() if value is not None}


def totals_of(trades: Iterable[Trade], day: int = 0) -> list[Total]:
    return [Total(1, trade.lots, trade.price * trade.lots, trade.value, day) for trade in trades]


def added(totals: Sequence[Total]) -> Total:
    return Total(
        *(sum(getattr(total, name) for total in totals) for name in ("trades", "lots", "worth", "value"))
    )


def average(rule: PriceRule, totals: Sequence[Total], **more: int) -> Fixing:
    total = added(totals)
    if not total.lots:
        return Fixing(PriceRule.TOO_LITTLE, None, known(trades=0))
    inputs = known(trades=total.trades, lots=total.lots, value=total.value, **more)
    return Fixing(rule, divide_half_up(total.worth, total.lots), inputs)


def current(newest_first: Iterable[Trade], now: int) -> Fixing | None:
    """SPVB App. 1: the ten minutes up to the latest whole minute that had a trade within them."""
    end, window = now // MINUTE * MINUTE, list[Trade]()
    for trade in newest_first:
        if trade.time > end:
            continue
        if not window:
            end = min(end, (trade.time + WINDOW - 1) // MINUTE * MINUTE)
        if trade.time <= end - WINDOW:
            break
        window.append(trade)
    return average(PriceRule.TEN_MINUTES, totals_of(window), until=end) if window else None


def within_reach(latest: Sequence[Total], day: int) -> list[Total]:
    """Of trades, oldest first, those that the market price of this day or a later one could need."""
    kept: list[Total] = []
    value = 0
    for trade in takewhile(lambda total: day - total.day < LOOK_BACK_DAYS, reversed(latest)):
        if len(kept) >= LEAST_TRADES and value >= LEAST_VALUE:
            break
        kept.append(trade)
        value += trade.value
    return kept[::-1]


def market_by_trades(today: Sequence[Trade], tally: Tally) -> Fixing:
    """SPVB App. 1: the day's trades, else the last ten, else as many of the latest as reach 500,000 ₽."""
    totals = totals_of(today, tally.day)
    if len(totals) >= LEAST_TRADES and added(totals).value >= LEAST_VALUE:
        return average(PriceRule.DAY_AVERAGE, totals)
    latest = within_reach([*tally.latest, *totals], tally.day)
    if len(latest) >= LEAST_TRADES and added(latest[-LEAST_TRADES:]).value >= LEAST_VALUE:
        return average(
            PriceRule.LAST_TEN, latest[-LEAST_TRADES:], days=tally.day - latest[-LEAST_TRADES].day + 1
        )
    value = 0
    for count, trade in enumerate(reversed(latest), start=1):
        if (value := value + trade.value) >= LEAST_VALUE:
            return average(PriceRule.LATEST_TRADES, latest[-count:], days=tally.day - trade.day + 1)
    return Fixing(PriceRule.TOO_LITTLE, None, known(trades=len(latest), value=value, days=LOOK_BACK_DAYS))


def recognised(today: Sequence[Trade], tally: Tally) -> Fixing:
    """SPVB App. 1: the first window with ten trades, if they come to 500,000 ₽."""
    history = [*tally.days, added(totals_of(today))]
    days = next(
        (n for n in RECOGNITION_DAYS if added(history[-n:]).trades >= LEAST_TRADES), RECOGNITION_DAYS[-1]
    )
    total = added(history[-days:])
    if total.trades >= LEAST_TRADES and total.value >= LEAST_VALUE:
        return average(PriceRule.DAYS_AVERAGE, [total], days=days)
    return Fixing(PriceRule.TOO_LITTLE, None, known(trades=total.trades, value=total.value, days=days))


def market_by_book(
    today: Sequence[Trade], tally: Tally, starting: int | None, bid: int | None, ask: int | None
) -> Fixing:
    """SPIMEX 10.2, 10.4, 10.5."""
    previous = tally.previous or starting
    inputs = known(bid=bid, ask=ask, previous=previous)
    if today:
        fixing = average(PriceRule.DAY_AVERAGE, totals_of(today))
        return fixing._replace(inputs=fixing.inputs | known(bid=bid, ask=ask))
    if bid and ask:
        return Fixing(PriceRule.MID, divide_half_up(bid + ask, 2), inputs)
    if bid:
        return Fixing(PriceRule.BEST_BID, max(bid, previous or bid), inputs)
    if ask:
        return Fixing(PriceRule.BEST_ASK, min(ask, previous or ask), inputs)
    inputs["idle"] = tally.idle + 1
    if starting and (tally.idle >= IDLE_DAYS or tally.previous is None):
        return Fixing(PriceRule.STARTING, starting, inputs)
    return Fixing(PriceRule.PREVIOUS, previous, inputs)


def settlement(last: Trade | None, given: dict[str, int]) -> Fixing:
    """SPB App. 1(7), (8). `given` has the previous price, its time, the best orders and the first band."""
    bid, ask = given.get("bid"), given.get("ask")
    rule, price = (PriceRule.LAST_TRADE, last.price) if last else (PriceRule.PREVIOUS, given.get("previous"))
    if bid and price and bid > price:
        rule, price = PriceRule.BEST_BID, bid
    elif ask and price and ask < price:
        rule, price = PriceRule.BEST_ASK, ask
    traded_in_period = last and last.time >= given.get("since", 0)
    if price and traded_in_period and "low" in given and not given["low"] <= price <= given["high"]:
        rule, price = PriceRule.BAND_EDGE, min(max(price, given["low"]), given["high"])
    inputs = {name: value for name, value in given.items() if name != "last"}
    return Fixing(rule, price, inputs | known(last=last.price if last else None))
