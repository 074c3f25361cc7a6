"""A trade in coal that goes by rail: ten wagons of 60 t at 5,000 ₽, within 21 days and 5%."""

from engine.protocol.shipping import ConfirmShipment, CorrectShipment, Supply
from tests.core.solvency.scenes import Scene, coal
from tests.support.bourse import V, money
from tests.support.floor import BUY, MAKLER, OPERATOR, SELL, TODAY, X

HELD = 3_150_000_00


def by_rail(**terms):
    usual = {"lot": 60, "unit": "т", "margin": 10_000, "delivery_days": 21, "tolerance": 500, "forfeit": 1000}
    return coal(0, **usual | terms)


class Shipping(Scene):
    def __init__(self, *more, seller=X, **terms):
        super().__init__(by_rail(**terms), *more)
        self.fund(V, 3_150_000)
        if seller != X:
            self.fund(seller, 150_000)
        self.order(seller, SELL, 10, 5000, "C0", **({} if seller == X else {"account": money(seller)}))
        self.order(V, BUY, 10, 5000, "C0")

    @property
    def supply(self):
        return next(each for each in self.latest(Supply) if each.number == 1)

    def confirming(self, waybill, tonnes, **more):
        terms = {"trade": 1, "day": self.state.venue.day} | more
        return ConfirmShipment(waybill=waybill, quantity=round(tonnes * 1000), **terms)

    def ship(self, waybill, tonnes, **more):
        self.send(OPERATOR, self.confirming(waybill, tonnes, **more))

    def refused(self, waybill, tonnes, **more):
        return self.refusal(OPERATOR, self.confirming(waybill, tonnes, **more))

    def correct(self, waybill, tonnes):
        self.send(MAKLER, CorrectShipment(1, waybill, TODAY, round(tonnes * 1000), "Опечатка"))

    def is_clear(self):
        held = any(balance.outgoing or balance.incoming for balance in self.state.balances.values())
        return not (held or self.state.deliveries or self.state.shortfalls or self.state.debts)
