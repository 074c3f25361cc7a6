"""A small exchange, built by commands, for tests of the core and of a live engine alike."""

from datetime import date, datetime

from msgspec.structs import replace

from engine.client import Mirror
from engine.core.exchange import Exchange
from engine.protocol.clock import from_moscow
from engine.protocol.commands import Paper, PlaceOrder
from engine.protocol.control import SetPhase
from engine.protocol.refusals import Refused
from engine.protocol.setup import (
    MoveFunds,
    ResetPassword,
    SaveBoard,
    SaveClient,
    SaveInstrument,
    SaveParticipant,
    SaveSection,
    SaveUser,
    SetCodeWord,
)
from engine.protocol.terms import PhaseAction, Role, Side
from engine.protocol.trading import Trade
from engine.server import visibility
from engine.server.profiles import read_profiles

START = datetime.fromisoformat("2026-12-21T11:00:00")
NOW, TODAY = from_moscow(START), date(2026, 12, 21)
BUY, SELL = Side.BUY, Side.SELL

# Written out by the rule of SPIMEX App. 2, not taken from the engine.
ADMIN, MAKLER, OPERATOR, OPERATOR_2 = "U77O00000A01", "U77O00000M01", "U77O00000P01", "U77O00000P02"
FIRM_X, FIRM_Y, FIRM_Z = "77C000010000", "77C000020000", "77C000030000"
X, Y, Z = "U77C00001T01", "U77C00002T01", "U77C00003T01"
X_CLIENT_1, X_CLIENT_2, Y_CLIENT = "77C000010001", "77C000010002", "77C000020001"
X_OBSERVER, X_LIMITED = "U77C00001O01", "U77C00001T02"
USERS = ADMIN, MAKLER, OPERATOR, OPERATOR_2, X, Y, Z, X_OBSERVER, X_LIMITED
MONEY, GOODS = 10_000_000_00, 10_000


def setup_commands(**changes):
    """COAL and WAGON (69 t a lot) trade under `spimex`, FUT (two decimals) under `spb`.

    Surveillance is off unless asked for: three firms cannot help swapping sides.
    """
    profiles = {
        name: replace(profile, **{"surveillance": None} | changes)
        for name, profile in read_profiles().items()
    }
    yield SaveSection("ENERGY", "Энергоносители")
    yield SaveSection("DERIV", "Контракты")
    yield SaveBoard("COALS", "Уголь", "ENERGY", profiles["spimex"])
    yield SaveBoard("FUTS", "Контракты", "DERIV", profiles["spb"])
    yield SaveInstrument("COAL", "COALS", "Уголь", 0, 10, unit="т", base=5000, band=1000, in_force=True)
    yield SaveInstrument("WAGON", "COALS", "Уголь, вагон", 0, 10, 69, unit="т", base=5000, in_force=True)
    yield SaveInstrument("FUT", "FUTS", "Контракт", 2, 5, base=5000, band=1000, in_force=True)
    yield SaveUser("Маклеров", Role.MAKLER)
    yield SaveUser("Операторова", Role.OPERATOR)
    yield SaveUser("Второва", Role.OPERATOR)
    for firm, name, trader in (
        (FIRM_X, "Икс", "Иксов"),
        (FIRM_Y, "Игрек", "Игреков"),
        (FIRM_Z, "Зет", "Зетов"),
    ):
        yield SaveParticipant(f"ООО «{name}»")
        yield SaveUser(f"{trader} Пётр", Role.TRADER, firm, officer=firm == FIRM_X)
    # X's first client and Y's client are one person.
    yield SaveClient(FIRM_X, "Котельная", person="7700000001")
    yield SaveClient(FIRM_X, "Завод")
    yield SaveClient(FIRM_Y, "Котельная", person="7700000001")
    yield SaveUser("Глядев", Role.OBSERVER, FIRM_X)
    yield SaveUser("Клиентский", Role.TRADER, FIRM_X, clients=(X_CLIENT_1,))
    for owner in (FIRM_X, FIRM_Y, FIRM_Z, X_CLIENT_1, X_CLIENT_2, Y_CLIENT):
        yield MoveFunds(f"{owner}-M1", "RUB", MONEY, "1")
        for ticker in ("COAL", "WAGON", "FUT"):
            yield MoveFunds(f"{owner}-G1", ticker, GOODS, "1")


def paper(document="1", signatory=X, day=TODAY, received=NOW):
    return Paper(document, signatory, day, received)


class Floor:
    """The bare core. `send` raises Refused; `trades` are (price, lots) so far."""

    def __init__(self, **profile_changes):
        self.exchange, self.time = Exchange(), NOW
        self.state = self.exchange.state
        self.events = list(self.exchange.found("Биржа", 77, "Админов", NOW).events)
        for command in setup_commands(**profile_changes):
            self.send(ADMIN, command)
        self.send(ADMIN, ResetPassword(X, ""))
        self.send(ADMIN, SetCodeWord(X, ""))
        self.send(MAKLER, SetPhase(PhaseAction.OPEN, "Открытие"))

    def send(self, user, command, secret_matched=False):
        outcome = self.exchange.handle(user, command, self.time, secret_matched)
        self.events += outcome.events
        if outcome.refusal:
            raise Refused(outcome.refusal)
        return list(outcome.results)

    def refusal(self, user, command, secret_matched=False):
        outcome = self.exchange.handle(user, command, self.time, secret_matched)
        self.events += outcome.events
        assert outcome.refusal, f"{command} was accepted"
        return outcome.refusal

    def order(self, user, side, lots, price, ticker="COAL", **options):
        return self.send(user, PlaceOrder(ticker, side, price, lots, **options))[0]

    def refused_order(self, user, side, lots, price, ticker="COAL", **options):
        return self.refusal(user, PlaceOrder(ticker, side, price, lots, **options))

    def advance(self, time):
        self.time = time
        self.events += self.exchange.advance(time).events

    def latest(self, kind):
        return list({record.key: record for record in self.events if isinstance(record, kind)}.values())

    @property
    def trades(self):
        return [(trade.price, trade.lots) for trade in self.latest(Trade)]

    def book(self, side, ticker="COAL"):
        return list(self.state.books[ticker][side].levels())

    def money(self, owner):
        balance = self.state.balances[f"{owner}-M1", "RUB"]
        return balance.amount, balance.reserved

    def goods(self, owner, ticker="COAL"):
        balance = self.state.balances[f"{owner}-G1", ticker]
        return balance.amount, balance.reserved


def mirror_of(user):
    floor, mirror = Floor(), Mirror()
    newest = {(type(record), record.key): record for record in floor.events}
    mirror.reset(user, visibility.view(floor.state, floor.state.users[user], newest.values()))
    return mirror
