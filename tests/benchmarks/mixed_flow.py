"""The seeded commands of the mixed market. They are drawn beside a running core, as traders would watch it.

Of 100 commands 40 are limit orders meant to rest, 8 limit orders that trade, 2 market orders, 2 icebergs,
33 cancels, 11 amendments, 2 place or cancel a stop, and 2 are mistakes that are refused. Five instruments get
70% of them. About 5,000 orders rest and 1,000 stops wait. The clock moves a minute in 3,000 commands.
"""

import itertools
import random
from time import process_time
from typing import NamedTuple

from msgspec.structs import replace

from engine.protocol.clock import MINUTE
from engine.protocol.commands import AmendOrder, CancelOrder, Command, PlaceOrder
from engine.protocol.control import SetPhase
from engine.protocol.stops import CancelStop, Gap, PlaceStop, Stop, StopKind, StopTerms
from engine.protocol.terms import Condition, OrderState, PhaseAction
from engine.protocol.trading import Order
from tests.benchmarks.mixed_market import BUSY, Listing
from tests.support.floor import ADMIN, BUY, MAKLER, NOW, SELL, Floor

RESTING, STOPS, A_MINUTE, BUSY_SHARE = 5_000, 1_000, 3_000, 0.7
# The engine lets time pass before each batch of commands.
BATCH = 10


class Step(NamedTuple):
    """Time passes first if it `advances`. `number` is that of the order or stop that it made."""

    user: str
    command: Command
    time: int
    advances: bool
    number: int


def open_market(listing):
    floor = Floor()
    for command in listing.administration():
        floor.send(ADMIN, command)
    floor.send(MAKLER, SetPhase(PhaseAction.OPEN, "-"))
    for user, command in listing.limits():
        floor.send(user, command)
    return floor.exchange


class _Bag:
    """Records by number, to draw from at random."""

    def __init__(self):
        self.records, self._places = [], {}

    def update(self, record, belongs):
        place = self._places.get(record.number)
        if belongs and place is None:
            self._places[record.number] = len(self.records)
            self.records.append(record)
        elif belongs:
            self.records[place] = record
        elif place is not None:
            self.records[place] = last = self.records[-1]
            self._places[last.number] = place
            del self.records[-1], self._places[record.number]


class Flow:
    """`times` multiplies the instruments, the resting orders, the stops, and the commands of a minute."""

    def __init__(self, times=1):
        self.listing, self._times, self._chance = Listing(times), times, random.Random(1)
        self.exchange, self.seconds = open_market(self.listing), 0.0
        self._orders, self._stops, self._count = _Bag(), _Bag(), itertools.count()
        listed, quiet = self.listing.instruments, len(self.listing.instruments) - BUSY
        shares = [BUSY_SHARE / BUSY] * BUSY + [(1 - BUSY_SHARE) / quiet] * quiet
        self._all = self._lottery(zip(listed, shares, strict=True))
        self._securities, self._shares = (
            self._lottery(pair for pair in zip(listed, shares, strict=True) if pair[0].kind in kinds)
            for kinds in (("share", "bond"), ("share",))
        )
        self._firms = {
            ticker: self._lottery((firm, firm.weight) for firm in firms)
            for ticker, firms in self.listing.members.items()
        }
        self._middles = {each.ticker: each.base for each in listed}

    def opening(self):
        """(step, the records that it changed), which fill the books and set the stops."""
        for draw, count in ((self._resting, RESTING), (self._stop, STOPS)):
            for _ in range(count * self._times):
                yield self._run(*draw())

    def trading(self, count):
        """As `opening`."""
        for _ in range(count):
            # The shares lean a little, whichever way keeps the books at their size.
            lean = 3 if len(self._orders.records) < RESTING * self._times else -3
            shares = {
                self._resting: 40 + lean,
                self._taking: 8,
                self._market: 2,
                self._iceberg: 2,
                self._cancel: 33 - lean,
                self._amendment: 11,
                self._stop if len(self._stops.records) < STOPS * self._times else self._stop_cancel: 2,
                self._mistake: 2,
            }
            yield self._run(*self._chance.choices(list(shares), list(shares.values()))[0]())

    def _run(self, user, command):
        count = next(self._count)
        time, advances = NOW + count * MINUTE // (A_MINUTE * self._times), count % BATCH == 0
        began = process_time()
        earlier = self.exchange.advance(time).events if advances else []
        outcome = self.exchange.handle(user, command, time)
        self.seconds += process_time() - began
        events = earlier + outcome.events
        for record in events:
            if isinstance(record, Order):
                self._orders.update(record, record.state is OrderState.ACTIVE)
            elif isinstance(record, Stop):
                self._stops.update(record, record.state.is_open)
        number = 0 if outcome.refusal else outcome.results[0].number
        return Step(user, command, time, advances, number), events

    def _lottery(self, pairs):
        things, weights = zip(*pairs, strict=True)
        totals = list(itertools.accumulate(weights))
        return lambda: self._chance.choices(things, cum_weights=totals)[0]

    def _resting(self, among=None):
        """Around a middle that wanders, so that now and then one trades."""
        listed, side = (among or self._all)(), self._chance.choice((BUY, SELL))
        if self._chance.random() < 0.05:
            self._middles[listed.ticker] += self._chance.choice((-1, 1)) * listed.tick
        firm = self._firms[listed.ticker]()
        price, client = self._away(listed.ticker, side), self._chance.choice(("", *firm.clients))
        lots = self._chance.randint(1, 50)
        return firm.trader, PlaceOrder(listed.ticker, side, price, lots, client=client, confirmed=True)

    def _away(self, ticker, side, mean_ticks=25):
        ticks = 1 + int(self._chance.expovariate(1 / mean_ticks))
        step = self.exchange.state.instruments[ticker].tick
        return self._middles[ticker] + (-ticks if side is BUY else ticks) * step

    def _taking(self):
        """At the best opposite price. Half are immediate, where the rulebook has that."""
        (user, order), state = self._resting(), self.exchange.state
        price = state.books[order.ticker][order.side.opposite].best() or order.price
        allowed = Condition.IOC in state.profile(state.instruments[order.ticker]).conditions
        condition = Condition.IOC if self._chance.random() < 0.5 and allowed else Condition.QUEUE
        return user, replace(order, price=price, lots=self._chance.randint(1, 20), condition=condition)

    def _market(self):
        user, order = self._resting(self._securities)
        return user, replace(order, price=None, lots=self._chance.randint(1, 20))

    def _iceberg(self):
        user, order = self._resting(self._shares)
        return user, replace(order, lots=5 * order.lots, visible=order.lots)

    def _cancel(self):
        order = self._chance.choice(self._orders.records)
        return order.user, CancelOrder(order.number)

    def _amendment(self):
        order = self._chance.choice(self._orders.records)
        price = self._away(order.ticker, order.side)
        return order.user, AmendOrder(order.number, price, order.remaining, confirmed=True)

    def _stop(self):
        """Two in three are stop-limits, and the rest take-profits that trail once they arm."""
        user, order = self._resting()
        ticker, side, lots = order.ticker, order.side, self._chance.randint(1, 20)
        tick = self.exchange.state.instruments[ticker].tick
        if self._chance.random() < 2 / 3:
            stop = self._away(ticker, side.opposite, 100)
            terms = StopTerms(StopKind.STOP_LIMIT, lots, stop, stop + (5 if side is BUY else -5) * tick)
        else:
            take, gap = self._away(ticker, side, 100), Gap(5 * tick)
            terms = StopTerms(StopKind.TAKE_PROFIT, lots, take=take, offset=gap, spread=gap)
        return user, PlaceStop(ticker, side, terms, order.client, confirmed=True)

    def _stop_cancel(self):
        stop = self._chance.choice(self._stops.records)
        return stop.user, CancelStop(stop.number)

    def _mistake(self):
        """A price outside the band, a size that nothing covers, or the cancel of an unknown order."""
        user, order = self._resting()
        mistakes = replace(order, price=2 * order.price), replace(order, lots=10**8), CancelOrder(10**12)
        return user, self._chance.choice(mistakes)
