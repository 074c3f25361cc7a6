"""What a trade costs the core, in CPU time, with 100,000 stops waiting that it does not fire."""

import statistics
from time import process_time

from engine.common.process import calm_collector
from engine.protocol.commands import PlaceOrder
from engine.protocol.stops import UNTIL_CANCELLED, Gap, Stop, StopKind, StopTerms
from tests.support.floor import BUY, FIRM_X, NOW, SELL, X, Y, Z
from tests.support.stops import Stops

WAITING, ROUNDS, TRADES, MOST = 100_000, 100, 100, 1.1
BASE = 30_000


def market(waiting):
    """A third are stop-limits, a third take-profits yet to arm, and a third trail the price."""
    floor = Stops(share={"precision": 2, "base": BASE})
    for number in range(1, waiting + 1):
        side, far = (BUY, SELL)[number % 2], 11_000 + number % 3_000
        away = far if side is BUY else -far
        terms = (
            {"kind": StopKind.STOP_LIMIT, "stop": BASE + away, "price": BASE + away},
            {"kind": StopKind.TAKE_PROFIT, "take": BASE - away},
            {"kind": StopKind.TAKE_PROFIT, "take": BASE, "offset": Gap(far)},
        )[number % 3]
        # Straight into the state, since one trader may not have so many.
        terms = StopTerms(lots=1, until=UNTIL_CANCELLED, **terms)
        floor.state.emit(Stop(number, NOW, "S", side, terms, 1, FIRM_X, X))
    if waiting:
        # And one that follows an order.
        floor.place(SELL, "linked", 1, user=Y, stop=BASE // 2, price=BASE // 2, limit=BASE * 3 // 2)
    floor.prints(BASE)
    return floor.exchange


def seconds(exchange, prices):
    """Of the orders that trade. Those that they meet are entered apart, untimed."""
    for price in prices:
        exchange.handle(Y, PlaceOrder("S", SELL, price, 1), NOW)
    orders, before = [PlaceOrder("S", BUY, price, 1) for price in prices], len(exchange.state.trades)
    began = process_time()
    for order in orders:
        exchange.handle(Z, order, NOW)
    spent = process_time() - began
    assert len(exchange.state.trades) - before == len(prices)
    return spent


def ratios():
    """With stops to without, in rounds that take turns: within the day's range, and each at a new high."""
    empty, full = market(0), market(WAITING)
    found = {}
    for name, step in (("within the range", 0), ("each a new high", 1)):
        pairs = []
        for turn in range(ROUNDS):
            prices = [BASE + step * (turn * TRADES + n + 1) for n in range(TRADES)]
            spent = {each: seconds(each, prices) for each in ((empty, full) if turn % 2 else (full, empty))}
            pairs.append(spent[full] / spent[empty])
        found[name] = statistics.median(pairs)
    assert sum(stop.state.is_open for stop in full.state.stops.values()) > WAITING
    assert max(peak.price for peak in full.state.peaks.values()) == BASE + ROUNDS * TRADES
    return found


def test_a_trade_costs_no_more_for_the_stops_that_it_does_not_fire():
    with calm_collector():
        found = ratios()
    print(*(f"\n{WAITING:,} stops, trades {name}: {ratio:.3f} times" for name, ratio in found.items()))
    assert max(found.values()) <= MOST
