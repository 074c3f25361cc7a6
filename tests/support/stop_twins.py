"""One seeded flow on two exchanges: the core keeps the stops on one, and the naive model on the other."""

import random
from collections import Counter
from datetime import timedelta

from engine.protocol.clock import MINUTE
from engine.protocol.commands import AmendOrder, CancelAll, CancelOrder, PlaceOrder
from engine.protocol.control import CutOffUser, RestoreParticipant, SetPhase, SuspendParticipant
from engine.protocol.setup import MoveFunds
from engine.protocol.stops import (
    UNTIL_CANCELLED,
    AmendStop,
    CancelStop,
    Gap,
    PlaceStop,
    Stop,
    StopKind,
    StopTerms,
)
from engine.protocol.terms import PhaseAction
from engine.protocol.trading import Order, Trade
from tests.support.bourse import Bourse
from tests.support.floor import ADMIN, BUY, FIRM_X, FIRM_Y, FIRM_Z, MAKLER, SELL, TODAY, X, Y, Z
from tests.support.naive_stops import NaiveStops
from tests.support.stocks import Stocks, at

FIRMS = {X: FIRM_X, Y: FIRM_Y, Z: FIRM_Z}
TICK, BASE = 5, 1000


def random_terms(chance, kind, side, near, today):
    """Around the prices that `near` gives, on either side of the market."""
    terms = {"lots": chance.randint(1, 12)}

    def gap():
        return chance.choice([Gap(TICK * chance.randint(0, 3)), Gap(chance.randint(1, 150), percent=True)])

    if kind.has_stop or kind is StopKind.STANDING:
        terms["price"] = near() if kind is StopKind.STANDING or chance.random() < 0.85 else None
    if kind.has_stop:
        terms["stop"] = near()
    if kind.has_take:
        terms |= {"take": near(), "offset": gap(), "spread": gap() if chance.random() < 0.85 else None}
    if kind in (StopKind.TAKE_AND_STOP, StopKind.LINKED):
        better = terms["stop"] + TICK * chance.randint(1, 6) * (1 if side is SELL else -1)
        terms["limit" if kind is StopKind.LINKED else "take"] = better
    if kind is not StopKind.LINKED:
        terms["until"] = chance.choice([None, today + timedelta(chance.randint(0, 2)), UNTIL_CANCELLED])
    return terms


class Twins:
    """The share S follows the rulebook's timetable. `seen` counts what the flow has reached."""

    def __init__(self, seed, rulebook):
        self.chance, self.seen, self.log = random.Random(seed), Counter(), []
        share = {"tick": TICK, "base": BASE, "band": 600}
        self.real, self.plain = Stocks(rulebook, share), Stocks(rulebook, share)
        for each in (self.real, self.plain):
            each.follow()
        self.model, self.stops = NaiveStops(self.plain), {}
        self._read = [len(self.real.events), len(self.plain.events)]
        self._drained, self._orders = 0, ({}, {})

    def play(self, steps):
        moves = {
            self.order: 42, self.change_an_order: 5, self.deal_aside: 1, self.cancel_all: 0.3,
            self.place: 22, self.amend: 3, self.cancel: 2,
            self.move_the_phase: 4, self.cut_off: 2, self.suspend: 0.2, self.drain: 1,
            self.wait: 1.2, self.sleep: 0.3, self.restart: 1,
        }  # fmt: skip
        for _ in range(steps):
            # Nobody lingers at a closed market.
            closed = self.real.market.phase == "closed" and self.chance.random() < 0.6
            (self.wait if closed else self.chance.choices(list(moves), list(moves.values()))[0])()
        return self.seen

    def order(self):
        side = self.chance.choice([BUY, SELL])
        self._both(self._trader(), PlaceOrder("S", side, self._near(), self.chance.randint(1, 10)))

    def change_an_order(self):
        if order := self.chance.choice([*list(self.plain.state.orders.values())[-8:], None]):
            amendment = AmendOrder(order.number, self._near(), self.chance.randint(1, 10))
            self._both(order.user, self.chance.choice([CancelOrder(order.number), amendment]))

    def deal_aside(self):
        """Off the tape, at a price that would fire half of the stops."""
        price = BASE + self.chance.choice([-10, 10]) * TICK
        self._both(X, PlaceOrder("S", BUY, price, 1, counterparty=FIRM_Y))
        self._both(Y, PlaceOrder("S", SELL, price, 1, counterparty=FIRM_X))

    def cancel_all(self):
        user = self._trader()
        if user not in self.model.barred:
            self.model.end_all(user, "cancelled")
            self._both(user, CancelAll("S"))

    def place(self):
        chance = self.chance
        user, side, kind = self._trader(), chance.choice([BUY, SELL]), chance.choice(list(StopKind))
        orders, after = [o for o in self.plain.state.orders.values() if not o.counterparty][-6:], {}
        if orders and kind not in (StopKind.LINKED, StopKind.STANDING) and chance.random() < 0.35:
            order = chance.choice(orders)
            user, side = order.user, order.side.opposite
            after = {"after": order.number, "lots": chance.choice([0, 0, min(3, order.lots)])}
        terms = StopTerms(kind, **self._terms(kind, side) | after)
        self._stop_command(user, PlaceStop("S", side, terms), lambda: self.model.place(user, side, terms))

    def amend(self):
        if old := self.chance.choice([*(stop for stop in self.model.open if not stop.terms.after), None]):
            terms = self._terms(old.terms.kind, old.side)
            if old.terms.kind is StopKind.TAKE_PROFIT and self.chance.random() < 0.6:
                terms["take"] = old.terms.take
            new = StopTerms(old.terms.kind, **terms)
            self._stop_command(
                old.user, AmendStop(old.number, new), lambda: self.model.amend(old.number, new)
            )

    def cancel(self):
        if stop := self.chance.choice([*self.model.open, None]):
            self._stop_command(stop.user, CancelStop(stop.number), lambda: self.model.cancel(stop.number))

    def move_the_phase(self):
        usual = [PhaseAction.HALT, PhaseAction.CALL_DISCRETE]
        back = [PhaseAction.RESUME] if self.real.market.cause else [PhaseAction.UNCROSS]
        action = self.chance.choice(usual if self.real.market.phase == "open" else back)
        self._both(MAKLER, SetPhase(action, "-", ticker="S"))

    def cut_off(self):
        """One trader at a time loses access, or gets it back."""
        user = next(iter(self.model.barred), None) or self._trader()
        self.model.barred ^= {user}
        self._both(MAKLER, CutOffUser(user, "-", user in self.model.barred))

    def suspend(self):
        """A suspension annuls a firm's stops with its orders."""
        user = self._trader()
        self.model.end_all(user, "annulled")
        self._both(MAKLER, SuspendParticipant(FIRMS[user], "-"))
        self.place()
        self._both(MAKLER, RestoreParticipant(FIRMS[user], "-"))

    def drain(self):
        """Z takes out the shares that its stops would sell, or brings them back."""
        self._drained = (
            -self._drained if self._drained < 0 else -self.plain.state.balances[f"{FIRM_Z}-G1", "S"].free
        )
        self._both(ADMIN, MoveFunds(f"{FIRM_Z}-G1", "S", self._drained, f"d{len(self.log)}"))

    def wait(self):
        """Until the next thing that the clock brings."""
        now, days = self.real.time, (self.real.state.venue.day - TODAY).days
        periods = self.real.state.boards["EQ"].profile.timetable
        moments = [at(edge.isoformat(), days) for period in periods for edge in (period.start, period.end)]
        moments += [at("00:00", days + 1), -(-self.real.market.until // MINUTE) * MINUTE]
        self._advance(min(moment for moment in moments if moment > now), late=False)

    def sleep(self):
        """The engine is down until noon of the next day."""
        self.restart()
        self._advance(at("12:00", (self.real.state.venue.day - TODAY).days + 1), late=True)
        self._advance(self.real.time + MINUTE, late=False)

    def restart(self):
        self.log.append("restart")
        Bourse.restart(self.real, from_snapshot=self.chance.random() < 0.8)
        self.seen.update(("restart", stop.state) for stop in self.model.open)

    def _trader(self):
        return self.chance.choice(list(FIRMS))

    def _near(self):
        return BASE + TICK * self.chance.randint(-6, 6)

    def _terms(self, kind, side):
        return random_terms(self.chance, kind, side, self._near, self.real.state.venue.day)

    def _advance(self, time, late):
        self.log.append(("advance", time, late))
        for each in (self.real, self.plain):
            each.time = time
            each.events += each.exchange.advance(time, late).events
        self._compare(may_send=not late)

    def _handle(self, exchange, user, command):
        outcome = exchange.exchange.handle(user, command, exchange.time, False)
        exchange.events += outcome.events
        return outcome.refusal

    def _both(self, user, command):
        self.log.append((user, command))
        real, plain = (self._handle(each, user, command) for each in (self.real, self.plain))
        assert real == plain, f"differs: {real}\n{plain}\n{self._last()}"
        self._compare()

    def _stop_command(self, user, command, in_the_model):
        """The model has no checks at entry, so it takes what the core takes."""
        self.log.append((user, command))
        if refusal := self._handle(self.real, user, command):
            self.seen["refused at entry", refusal.reason] += 1
            for order in (each for each in self.real.events[self._read[0] :] if isinstance(each, Order)):
                # A linked or a standing order that is refused with its stop has still taken a number.
                self._handle(self.plain, user, PlaceOrder("S", order.side, order.price, order.lots))
        else:
            in_the_model()
        self._compare()

    def _compare(self, may_send=True):
        self.model.react(may_send)
        real, plain = self.real.events[self._read[0] :], self.plain.events[self._read[1] :]
        self._read = [len(self.real.events), len(self.plain.events)]
        self.stops |= {stop.number: stop for stop in real if isinstance(stop, Stop)}
        for stop, naive in zip(self.stops.values(), self.model.stops, strict=True):
            assert _outline(stop) == _outline(naive), f"differs: {stop}\n{naive}\n{self._last()}"
        news = [_news(events, known) for events, known in zip((real, plain), self._orders, strict=True)]
        assert news[0] == news[1], f"differs: {news[0]}\n{news[1]}\n{self._last()}"
        for stop in (each for each in real if isinstance(each, Stop)):
            self.seen["if_done" if stop.terms.after else stop.kind, stop.state] += 1
        self.seen.update((self.real.market.phase, stop.state) for stop in self.model.open)

    def _last(self):
        return f"at step {len(self.log)}, in {self.real.market.phase}, after {self.log[-1]}"


def _outline(stop):
    return (
        stop.state,
        stop.trade,
        stop.lots if stop.state != "filled" else 0,
        stop.state == "fired" and stop.order,
    )


def _news(events, known):
    """An order that only passes to an amended stop is no news."""
    orders = {
        o.number: (o.user, o.side, o.price, o.lots, o.filled, o.state) for o in events if isinstance(o, Order)
    }
    trades = [
        (t.number, t.price, t.lots, t.buyer.order, t.seller.order) for t in events if isinstance(t, Trade)
    ]
    changed = orders.items() - known.items()
    known |= orders
    return changed, trades
