"""The arithmetic of official prices. Averages are rounded half up to the instrument's precision."""

from collections.abc import Iterable, Iterator, Sequence
from heapq import heappop, heappush
from itertools import accumulate, takewhile
from typing import NamedTuple

from engine.checks.reckoning import RATE_SCALE
from engine.protocol.amounts import divide_half_up
from engine.protocol.clock import DAY, MINUTE, MOSCOW_OFFSET
from engine.protocol.day import Tally, Total
from engine.protocol.terms import PriceRule, Session
from engine.protocol.trading import Trade

WINDOW = 10 * MINUTE
LEAST_TRADES = 10
LEAST_VALUE = 500_000_00
LOOK_BACK_DAYS = 90
RECOGNITION_DAYS = 1, 2, 3, 5, 10
IDLE_DAYS = 5
MARKET_HOURS = 9 * 60 * MINUTE, 18 * 60 * MINUTE
SPARE_TRADES = 30
SUMS = "trades", "lots", "worth", "value"


class Fixing(NamedTuple):
    rule: PriceRule
    price: int | None = None
    inputs: dict[str, int] = {}


def known(**inputs: int | None) -> dict[str, int]:
    return {name: min(value, 2**62) for name, value in inputs.items() if value is not None}


def totals_of(trades: Iterable[Trade], day: int = 0, rate: int = 0) -> list[Total]:
    return [Total(1, t.lots, t.price * t.lots, t.value, day, rate, t.number) for t in trades]


def total_of(trades: Sequence[Trade]) -> Total:
    lots = worth = value = 0
    for trade in trades:
        lots, worth, value = lots + trade.lots, worth + trade.price * trade.lots, value + trade.value
    return Total(len(trades), lots, worth, value)


def added(totals: Sequence[Total]) -> Total:
    trades, lots, worth, value = (sum(getattr(total, name) for total in totals) for name in SUMS)
    return Total(trades, lots, worth, value)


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
    return average(PriceRule.TEN_MINUTES, [total_of(window)], until=end) if window else None


def in_main_session(trade: Trade) -> bool:
    return trade.session is Session.MAIN


def is_market_trade(trade: Trade) -> bool:
    """SPVB App. 1: from 09:00 to 18:00, with a call that ends on the stroke. A placement has no hours."""
    clock, (start, end) = (trade.time + MOSCOW_OFFSET) % DAY, MARKET_HOURS
    in_hours = start <= clock < end or (clock == end and trade.phase.is_call)
    return in_main_session(trade) and (in_hours or bool(trade.tender))


def roubles(totals: Iterable[Total], rate: int) -> int:
    """Each at the rate of its own day, or at today's `rate` if that day had none."""
    return sum(total.value * (total.rate or rate) for total in totals) // RATE_SCALE


def _within_reach(latest: Sequence[Total], day: int) -> Iterator[Total]:
    """Newest first."""
    return takewhile(lambda total: day - total.day < LOOK_BACK_DAYS, reversed(latest))


def worth_keeping(latest: Sequence[Total], day: int, rate: int) -> tuple[Total, ...]:
    """Of trades, oldest first, those that the market price of this day or a later one could need,
    even once any `SPARE_TRADES` of them have been annulled.
    """
    kept: list[Total] = []
    largest: list[int] = []
    rest = 0
    for trade in _within_reach(latest, day):
        if len(kept) >= LEAST_TRADES + SPARE_TRADES and rest >= LEAST_VALUE:
            break
        kept.append(trade)
        heappush(largest, roubles([trade], rate or RATE_SCALE))
        if len(largest) > SPARE_TRADES:
            rest += heappop(largest)
    return tuple(reversed(kept))


def market_by_trades(today: Sequence[Trade], tally: Tally, rate: int) -> Fixing:
    """SPVB App. 1: the day's trades, else the last ten; else, after a day of under 500,000 ₽, as many of
    the latest as reach that sum. `rate` is today's for the instrument's currency, or 0 if it has none.
    """
    totals = totals_of(today, tally.day, rate)
    large_day = roubles(totals, rate) >= LEAST_VALUE
    if len(totals) >= LEAST_TRADES and large_day:
        return _with_rate(average(PriceRule.DAY_AVERAGE, totals), rate)
    latest = list(_within_reach([*tally.latest, *totals], tally.day))

    def of_the_last(count: int, rule: PriceRule) -> Fixing:
        return _with_rate(average(rule, latest[:count], days=tally.day - latest[count - 1].day + 1), rate)

    if len(latest) >= LEAST_TRADES and roubles(latest[:LEAST_TRADES], rate) >= LEAST_VALUE:
        return of_the_last(LEAST_TRADES, PriceRule.LAST_TEN)
    sums = () if large_day else accumulate(total.value * (total.rate or rate) for total in latest)
    for count, scaled in enumerate(sums, start=1):
        if scaled >= LEAST_VALUE * RATE_SCALE:
            return of_the_last(count, PriceRule.LATEST_TRADES)
    return _too_little(latest, LOOK_BACK_DAYS, rate)


def recognised(today: Sequence[Trade], tally: Tally, rate: int) -> Fixing:
    """SPVB App. 1: the first window with ten trades, if they come to 500,000 ₽."""
    history = [*tally.days, added(totals_of(today))]
    days = next(
        (n for n in RECOGNITION_DAYS if added(history[-n:]).trades >= LEAST_TRADES), RECOGNITION_DAYS[-1]
    )
    window = history[-days:]
    if added(window).trades >= LEAST_TRADES and roubles(window, rate) >= LEAST_VALUE:
        return _with_rate(average(PriceRule.DAYS_AVERAGE, window, days=days), rate)
    return _too_little(window, days, rate)


def _too_little(totals: Sequence[Total], days: int, rate: int) -> Fixing:
    total = added(totals)
    inputs = known(trades=total.trades, value=total.value, days=days)
    return _with_rate(Fixing(PriceRule.TOO_LITTLE, None, inputs), rate)


def _with_rate(fixing: Fixing, rate: int) -> Fixing:
    return fixing if rate == RATE_SCALE else fixing._replace(inputs=fixing.inputs | known(rate=rate))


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
