"""Shares and bonds on top of the small exchange, and a clock to move."""

from datetime import time, timedelta

from msgspec.structs import replace

from engine.protocol.clock import MINUTE, start_of
from engine.protocol.control import SetPhase, SetTimetable
from engine.protocol.day import Auction
from engine.protocol.desk import Notice
from engine.protocol.setup import MoveFunds, SaveBoard, SaveInstrument, SaveSection
from engine.protocol.terms import InstrumentKind, PhaseAction
from engine.server.profiles import read_profiles
from tests.support.floor import (
    ADMIN,
    BUY,
    FIRM_X,
    FIRM_Y,
    FIRM_Z,
    MAKLER,
    SELL,
    TODAY,
    X_CLIENT_1,
    Floor,
    Y,
    Z,
)

SHARES = 1_000_000


def at(clock, days=0):
    """`10:15` or `10:15:30`, so many days after Monday 21 December 2026."""
    moment = time.fromisoformat(clock)
    return (
        start_of(TODAY + timedelta(days=days))
        + (moment.hour * 60 + moment.minute) * MINUTE
        + moment.second * 10**6
    )


def board_commands(rulebook, **changes):
    yield SaveSection("STOCKS", "Акции")
    yield SaveBoard(
        "EQ", "Акции", "STOCKS", replace(read_profiles()[rulebook], **{"surveillance": None} | changes)
    )


def share_commands(ticker="S", **terms):
    """Tick 1, lot 1, a previous close of 100 and a band of 50%, unless told otherwise."""
    usual = {"precision": 0, "tick": 1, "base": 100, "band": 5000, "kind": InstrumentKind.SHARE}
    yield SaveInstrument(ticker, "EQ", "Акция", in_force=True, **usual | terms)
    for owner in (FIRM_X, FIRM_Y, FIRM_Z, X_CLIENT_1):
        yield MoveFunds(f"{owner}-G1", ticker, SHARES, "1")


class Stocks(Floor):
    """The share S on the board EQ, open by hand at 11:00."""

    def __init__(self, rulebook, share=None, **profile_changes):
        super().__init__()
        for command in board_commands(rulebook, **profile_changes):
            self.send(ADMIN, command)
        self.list("S", **share or {})

    def list(self, ticker, **terms):
        for command in share_commands(ticker, **terms):
            self.send(ADMIN, command)
        if self.state.markets[ticker].phase == "closed":
            self.act("open", ticker)

    def act(self, action, ticker="S", **options):
        return self.send(MAKLER, SetPhase(PhaseAction(action), "Решение", ticker=ticker, **options))

    def order(self, user, side, lots, price, ticker="S", **options):
        return super().order(user, side, lots, price, ticker, **options)

    def refused_order(self, user, side, lots, price, ticker="S", **options):
        return super().refused_order(user, side, lots, price, ticker, **options)

    def trade(self, lots, price, ticker="S"):
        self.order(Y, SELL, lots, price, ticker)
        self.order(Z, BUY, lots, price, ticker)

    def follow(self, periods=None, today=True):
        """The rulebook's own timetable, unless given another."""
        periods = periods or self.state.boards["EQ"].profile.timetable
        self.send(MAKLER, SetTimetable("EQ", tuple(periods), "Расписание", today=today))

    def go(self, clock, days=0, late=False):
        self.time = at(clock, days)
        self.events += self.exchange.advance(self.time, late).events
        return self.market.phase

    @property
    def market(self):
        return self.state.markets["S"]

    @property
    def auction(self):
        result = self.latest(Auction)[-1]
        return result.price, result.lots, result.step

    @property
    def notice(self):
        return self.latest(Notice)[-1]

    def price(self, kind, ticker="S"):
        fixed = self.state.prices[ticker, kind]
        return fixed.price, fixed.rule
