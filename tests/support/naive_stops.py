"""Stops written as plainly as possible, apart from the engine's code: one list, walked at every trade.

It trades as a broker's robot would, by ordinary orders on an exchange that has no stops of its own.
"""

import math
from dataclasses import dataclass
from datetime import date
from fractions import Fraction

from engine.protocol.commands import AmendOrder, CancelOrder, PlaceOrder
from engine.protocol.trading import Order, Trade

OPEN = "dormant", "waiting", "armed", "held", "working"
WITH_ITS_ORDER = {"filled": "filled", "cancelled": "cancelled", "expired": "expired"}


@dataclass
class NaiveStop:
    number: int
    user: str
    side: str
    terms: object
    until: date
    lots: int
    state: str = "waiting"
    tied: int = 0
    counted: int = 0
    extreme: int | None = None
    trade: int = 0
    turn: int = 0
    price: int | None = None
    order: int = 0


class NaiveStops:
    def __init__(self, market):
        self.market, self.stops, self.orders, self.barred = market, [], {}, set()
        self._read, self._last_trade = len(market.events), 0

    @property
    def open(self):
        return [stop for stop in self.stops if stop.state in OPEN]

    def place(self, user, side, terms, extreme=None, order=0):
        stop = NaiveStop(len(self.stops) + 1, user, side, terms, terms.until or self._today, terms.lots)
        self.stops.append(stop)
        if terms.kind == "standing":
            stop.price, stop.tied, stop.state = terms.price, order, "working" if order else "waiting"
        if extreme:
            stop.state, stop.extreme = "armed", extreme
        if terms.after:
            stop.tied, stop.lots, stop.state = terms.after, 0, stop.state if extreme else "dormant"
        if terms.kind == "linked":
            stop.tied = order or self._order(stop, terms.limit)[0]

    def amend(self, number, terms):
        old = self.stops[number - 1]
        keeps = old.state == "armed" and old.terms.take == terms.take
        old.state, price = "amended", terms.limit or terms.price
        if not old.tied or (terms.kind == "standing" and self.market.market.phase != "open"):
            self._withdraw(old)
            self.place(old.user, old.side, terms, old.extreme if keeps else None)
            return
        order = self.orders[old.tied]
        if (order.price, order.lots - order.filled) != (price, terms.lots):
            order = self._handle(old.user, AmendOrder(order.number, price, terms.lots)).results[0]
        self.place(old.user, old.side, terms, order=order.number)

    def cancel(self, number):
        stop = self.stops[number - 1]
        stop.state = "cancelled"
        self._withdraw(stop)

    def end_all(self, user, state):
        for stop in self.open:
            if stop.user == user:
                stop.state = state

    def react(self, may_send=True):
        """To all that has happened on the market, and then to each order of its own."""
        self._watch()
        while may_send and self.market.market.phase == "open":
            due = [
                stop
                for stop in self.open
                if stop.state == "held" or (stop.terms.kind, stop.state) == ("standing", "waiting")
                if stop.user not in self.barred
            ]
            if not due:
                return
            self._send(min(due, key=lambda stop: (stop.turn, stop.number)))
            self._watch()

    @property
    def _today(self):
        return self.market.state.venue.day

    def _watch(self):
        events, self._read = self.market.events[self._read :], len(self.market.events)
        self.orders |= {order.number: order for order in events if isinstance(order, Order)}
        trades = [each for each in events if isinstance(each, Trade) and each.number > self._last_trade]
        self._last_trade = max([self._last_trade, *(trade.number for trade in trades)])
        for trade in trades:
            for stop in self.open:
                if stop.state in ("waiting", "armed") and not trade.addressed:
                    self._see(stop, trade)
        for stop in self.open:
            if stop.tied:
                self._follow(stop)
            if stop.state in OPEN and stop.until < self._today:
                stop.state = "expired"

    def _see(self, stop, trade):
        terms, last = stop.terms, trade.price
        # Higher is better for a seller.
        sign = 1 if stop.side == "sell" else -1
        if terms.stop is not None and sign * last <= sign * terms.stop:
            self._fire(stop, trade, terms.price)
        elif stop.state == "armed":
            stop.extreme = sign * max(sign * stop.extreme, sign * last)
            if sign * (stop.extreme - last) > _size(terms.offset, stop.extreme):
                self._fire(stop, trade, terms.spread and self._less_the_spread(last, terms.spread, sign))
        elif terms.take is not None and sign * last >= sign * terms.take:
            stop.state, stop.extreme = "armed", last

    def _less_the_spread(self, last, spread, sign):
        tick = self.market.state.instruments["S"].tick
        ticks = Fraction(last - sign * _size(spread, last), tick)
        return tick * (math.floor(ticks) if sign > 0 else math.ceil(ticks))

    def _fire(self, stop, trade, price):
        stop.state, stop.trade, stop.price, stop.turn = "held", trade.number, price, self._last_trade

    def _follow(self, stop):
        order = self.orders[stop.tied]
        while order.state == "amended":
            stop.counted += order.filled
            order = next(
                o for o in self.orders.values() if o.replaces == order.number and o.state != "refused"
            )
            stop.tied = order.number
        ending = WITH_ITS_ORDER.get(order.state, "annulled")
        if stop.terms.after:
            filled = stop.counted + order.filled
            stop.lots = min(filled, stop.terms.lots or filled)
            if stop.state == "dormant":
                stop.state = "waiting" if filled else "dormant" if order.state == "active" else ending
            return
        stop.lots = order.lots - order.filled
        if stop.terms.kind == "standing":
            stop.price = order.price
        if (stop.terms.kind, order.state) == ("standing", "expired"):
            stop.state, stop.tied = "waiting", 0
        elif order.state != "active":
            stop.state = ending

    def _send(self, stop):
        standing = stop.terms.kind == "standing"
        self._withdraw(stop)
        stop.order, refused = self._order(stop, stop.price)
        stop.state = "refused" if refused else "working" if standing else "fired"
        stop.tied = stop.order if standing else 0

    def _withdraw(self, stop):
        if stop.tied and not stop.terms.after:
            self._handle(stop.user, CancelOrder(stop.tied))

    def _order(self, stop, price):
        outcome = self._handle(stop.user, PlaceOrder("S", stop.side, price, stop.lots, confirmed=True))
        return outcome.results[0].number, outcome.refusal

    def _handle(self, user, command):
        outcome = self.market.exchange.handle(user, command, self.market.time, False)
        self.market.events += outcome.events
        return outcome


def _size(gap, price):
    return Fraction(price * gap.size, 10_000) if gap.percent else gap.size
