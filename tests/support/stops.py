"""The bare core with a share to put stops on."""

from msgspec.structs import replace

from engine.protocol.stops import PlaceStop, Stop, StopKind, StopTerms
from engine.protocol.trading import Order
from tests.support.bourse import Bourse
from tests.support.floor import X
from tests.support.stocks import Stocks


def place_stop(side, kind, lots, ticker="S", **terms):
    return PlaceStop(ticker, side, StopTerms(StopKind(kind), lots, **terms))


class Stops(Stocks):
    restart = Bourse.restart

    def __init__(self, rulebook="moex", share=None, **profile_changes):
        super().__init__(rulebook, share, **profile_changes)

    def place(self, side, kind, lots, user=X, how=None, **terms):
        """Returns its number. `how` has the command's other fields."""
        return self.send(user, replace(place_stop(side, kind, lots, **terms), **how or {}))[0].number

    def refused(self, side, kind, lots, user=X, how=None, **terms):
        return self.refusal(user, replace(place_stop(side, kind, lots, **terms), **how or {})).reason

    def prints(self, *prices):
        for price in prices:
            self.trade(1, price)

    def stop(self, number):
        return self.state.stops[number]

    @property
    def states(self):
        return [stop.state for stop in self.latest(Stop)]

    @property
    def sent(self):
        """(stop, price, lots) of each order that names a stop."""
        return [(order.stop, order.price, order.lots) for order in self.latest(Order) if order.stop]
