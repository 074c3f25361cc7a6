"""What a league has the staff enter: an issuer's word, waybills, the calendar, changes and suspensions."""

from datetime import timedelta

from msgspec.structs import replace

from engine.checks import notice
from engine.protocol.control import RestoreParticipant, SetCalendarDay, SuspendParticipant
from engine.protocol.instrument import Bond
from engine.protocol.issuers import AnnounceDividend, AnnounceSplit, SetCoupon, WithdrawAction
from engine.protocol.modes import Mode, Operation
from engine.protocol.setup import SetListing
from engine.protocol.shipping import ConfirmShipment, CorrectShipment
from engine.protocol.terms import Listing
from tests.support.bourse import FIRM_V, FIRM_W, listed, loan
from tests.support.floor import ADMIN, MAKLER, OPERATOR, TODAY

# W, who is in the league, issues these. While prices stand still nobody else touches them.
ISSUED = "B", "D", "D2", "REPO_B", "REPO_D"
COUPONS = tuple((TODAY + timedelta(days), due) for days, due in ((2, 3_00), (5, None), (9, 2_00), (22, 1_00)))


def instruments():
    terms = {"precision": 0, "base": 100, "band": 1000}
    yield listed("B", "SEC", "bond", **terms, issuer=FIRM_W, bond=Bond(100_00, TODAY, COUPONS))
    yield listed("D", "SEC", "share", **terms, issuer=FIRM_W)
    yield listed("D2", "SEC", "share", **terms, delivers="D", settlement=2, margin=2000)
    yield listed(
        "RAIL", "COALS", "goods", **terms, settlement=0, sell_margin=1500, delivery_days=2, tolerance=500
    )
    for asset in "BD":
        yield replace(loan(f"REPO_{asset}", "repo", 3, basket=(asset,), discount=1000), lot=10_000)


class Affairs:
    def __init__(self, league, members):
        self._league, self._chance, self._members = league, league.chance, set(members)
        self.moves = {
            self.act_for_the_issuer: 2, self.ship: 4, self.correct: 1.5,
            self.change_the_calendar: 0.7, self.change_a_specification: 0.5, self.suspend: 0.4,
        }  # fmt: skip

    @property
    def _state(self):
        return self._league.state

    def act_for_the_issuer(self):
        chance, price = self._chance, self._state.markets["D"].base
        few, many = sorted(chance.sample(range(1, 6), 2))
        # So that the price stays of a size with the stakes.
        new, old = (many, few) if price > 100 else (few, many)
        commands = [
            AnnounceDividend("D", self._soon(), chance.randint(1, price * 400_000), "-"),
            AnnounceSplit("D", self._soon(4), new, old, "-"),
            SetCoupon("B", COUPONS[1][0], chance.randint(0, 5_00), "-"),
            WithdrawAction(chance.choice([0, *self._state.corporate_actions]), "-"),
        ]
        self._league.send(ADMIN, chance.choices(commands, [4, 4, 2, 1])[0])

    def ship(self):
        """A part, the rest, or all that the tolerance allows, after a try for one kilogram more."""
        if supplies := [s for s in self._state.supplies.values() if s.seller.owner in self._members]:
            supply = self._chance.choice(supplies[-6:])
            room, rest = supply.most - supply.shipped, supply.quantity - supply.shipped
            assert not self._confirm(supply, room + 1), "overshipped: more than the tolerance was paid for"
            part = self._chance.choice([room, rest, self._chance.randint(0, room)])
            self._confirm(supply, part, last=self._chance.random() < 0.3)

    def ship_for_the_honest(self):
        for supply in list(self._state.supplies.values()):
            if supply.state.is_open and supply.seller.owner not in self._members:
                self._confirm(supply, supply.quantity - supply.shipped)

    def correct(self):
        """A wrong waybill is the staff's mistake, so while prices stand still only the league has one."""
        supplies = [
            each
            for each in self._state.supplies.values()
            if each.waybills
            and (self._league.jumps or {each.buyer.owner, each.seller.owner} <= self._members)
        ]
        if supplies:
            supply = self._chance.choice(supplies)
            wrong = self._chance.choice(supply.waybills)
            right = self._chance.choice(
                [0, wrong.quantity // 2, wrong.quantity + supply.most - supply.shipped]
            )
            self._league.send(MAKLER, CorrectShipment(supply.number, wrong.number, wrong.day, right, "-"))

    def change_the_calendar(self):
        chance = self._chance
        scope = chance.choice(
            [{}, {"section": chance.choice(list(self._state.sections))}, {"currency": "USD"}]
        )
        day = self._state.venue.day + timedelta(chance.randint(0, 3))
        self._league.send(MAKLER, SetCalendarDay(day, chance.random() < 0.4, "-", **scope))

    def change_a_specification(self):
        ticker, day = self._chance.choice(["S2", "T2", "D2", "ORE", "USD_TOM"]), self._soon()
        if self._chance.random() < 0.3:
            self._league.send(ADMIN, SetListing(ticker, Listing.SUSPENDED, day))
            self._league.send(ADMIN, SetListing(ticker, Listing.IN_FORCE, day + timedelta(1)))
        else:
            terms = notice.as_command(self._state.instruments[ticker], self._state.markets[ticker])
            margin = self._chance.choice([1000, 2000, 3000])
            self._league.send(ADMIN, replace(terms, margin=margin, effective=day))

    def suspend(self):
        chance = self._chance
        scope = chance.choice([
            {"section": chance.choice(list(self._state.sections))},
            {"mode": chance.choice(list(Mode))},
            {"operation": chance.choice(list(Operation))},
        ])  # fmt: skip
        one, other = chance.sample([FIRM_V, FIRM_W], 2)
        self._league.send(MAKLER, SuspendParticipant(one, "-", **scope))
        self._league.send(MAKLER, RestoreParticipant(other, "-"))

    def _confirm(self, supply, quantity, last=False):
        waybill, today = f"W{self._league.commands}", self._state.venue.day
        return self._league.send(OPERATOR, ConfirmShipment(supply.number, waybill, today, quantity, last))

    def _soon(self, most=3):
        return self._state.venue.day + timedelta(self._chance.randint(1, most))
