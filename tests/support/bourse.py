"""Bonds, loans, currency and futures on top of the small exchange, with an initiator and more firms."""

import itertools
from contextlib import suppress
from datetime import date

from msgspec.structs import replace

from engine.core.exchange import Exchange
from engine.core.state import State
from engine.protocol.clearing import Clear
from engine.protocol.commands import PlaceOrder
from engine.protocol.control import SetPhase
from engine.protocol.desk import Notice
from engine.protocol.instrument import Bond, Future, Loan
from engine.protocol.refusals import Refused
from engine.protocol.setup import MoveFunds, SaveBoard, SaveInstrument, SaveParticipant, SaveSection, SaveUser
from engine.protocol.tenders import AllocateTender, AnnounceTender, MoveTender, Tender, TenderTerms
from engine.protocol.terms import InstrumentKind, LoanKind, PhaseAction, Role, Stage, TenderKind
from engine.protocol.trading import Balance, Trade
from engine.server.profiles import read_profiles
from tests.support.floor import ADMIN, BUY, FIRM_X, FIRM_Y, FIRM_Z, MAKLER, MONEY, SELL, TODAY, Floor, X, Y, Z
from tests.support.stocks import Stocks, at

FIRM_I, FIRM_V, FIRM_W = "77C000040000", "77C000050000", "77C000060000"
ISSUER, V, W = "U77C00004T01", "U77C00005T01", "U77C00006T01"
FIRMS = {X: FIRM_X, Y: FIRM_Y, Z: FIRM_Z, ISSUER: FIRM_I, V: FIRM_V, W: FIRM_W}
RICH, MILLION = 1_000_000_000_00, 1_000_000_00
# Par 1,000 ₽, issued today, with two coupons of 182 days that are not yet set.
BOND = Bond(1000_00, TODAY, ((date(2027, 6, 21), None), (date(2027, 12, 20), None)))


def money(user):
    return f"{FIRMS[user]}-M1"


def goods(user):
    return f"{FIRMS[user]}-G1"


def listed(ticker, board, kind, precision=2, tick=1, **terms):
    return SaveInstrument(
        ticker, board, ticker.title(), precision, tick, in_force=True, kind=InstrumentKind(kind), **terms
    )


def loan(ticker, kind, days=7, **terms):
    """A lot is a million roubles, and rates have two decimals."""
    own = {name: terms.pop(name) for name in ("settlement", "margin") if name in terms}
    return listed(
        ticker, "MM", kind, lot=1_000_000, loan=Loan(days, terms.pop("form", LoanKind.TERM), **terms), **own
    )


def firm_commands():
    for firm, name in ((FIRM_I, "Эмитент"), (FIRM_V, "Вэ"), (FIRM_W, "Дубль")):
        yield SaveParticipant(name, initiator=firm == FIRM_I)
        yield SaveUser(f"{name}ов", Role.TRADER, firm)


def tender_commands(**changes):
    profile = replace(read_profiles()["spvb"], **changes)
    yield from (SaveSection("FUNDS", "Фондовая"), SaveSection("MONEY", "Денежная"))
    yield from (SaveBoard("SEC", "Бумаги", "FUNDS", profile), SaveBoard("MM", "Деньги", "MONEY", profile))
    yield listed("BOND", "SEC", "bond", 4, 100, base=100_0000, bond=BOND)
    yield loan("REPO", "repo", basket=("BOND",), discount=1000)
    yield loan("DEP", "deposit")
    yield loan("CRED", "credit")


def funding_commands():
    for user in FIRMS:
        yield MoveFunds(money(user), "RUB", RICH - (MONEY if user in (X, Y, Z) else 0), "2")
        yield MoveFunds(goods(user), "BOND", 1_000_000, "2")
    yield MoveFunds(goods(ISSUER), "COAL", 1000, "2")


def fx_commands():
    """A margin rate of 10%, and lots of 1,000."""
    yield SaveSection("FX", "Валютная")
    for board, profile in (("TOD", "spvb-morning"), ("TOM", "spvb-fx")):
        yield SaveBoard(board, board, "FX", read_profiles()[profile])
        for currency in ("USD", "EUR"):
            terms = {"lot": 1000, "delivers": currency, "settlement": int(board == "TOM"), "margin": 1000}
            yield listed(f"{currency}_{board}", board, "currency", 4, 25, **terms)


def future_command(expiry=date(2026, 12, 24), capped=False):
    """At 1,000 with a tick of 5 worth 2 ₽, a contract is 400 ₽; its margin of 10% is 40 ₽."""
    return listed(
        "IDX", "FUTS", "future", 0, 5, base=1000, band=500, margin=1000, future=Future(expiry, 2_00, capped)
    )


class Bourse(Stocks):
    """X, Y and Z have their usual money unless everyone is `rich`. All is open by hand."""

    def __init__(self, *more, rich=True, **profile_changes):
        Floor.__init__(self)
        for command in (
            *firm_commands(),
            *tender_commands(**profile_changes),
            *(funding_commands() if rich else ()),
        ):
            self.send(ADMIN, command)
        self._documents = itertools.count(100)
        self.add(*more)

    def add(self, *commands):
        for command in commands:
            self.send(ADMIN, command)
        self.open()

    def open(self):
        with suppress(Refused):
            self.send(MAKLER, SetPhase(PhaseAction.OPEN, "Открытие"))

    def morning(self, days):
        self.go("11:00", days)
        self.open()

    def go(self, clock, days=0, late=False):
        self.time = at(clock, days)
        self.events += self.exchange.advance(self.time, late).events

    def pay_in(self, account, asset, amount):
        self.send(ADMIN, MoveFunds(account, asset, amount, str(next(self._documents))))

    def balance(self, account, asset="RUB"):
        return self.state.balances.get((account, asset)) or Balance(account, asset)

    def deal(self, buyer, seller, lots, price, ticker, **options):
        self.order(seller, SELL, lots, price, ticker)
        self.order(buyer, BUY, lots, price, ticker, **options)
        return self.latest(Trade)[-1]

    def clear(self, section):
        return self.send(MAKLER, Clear(section, "Клиринг"))

    def notices(self, kind):
        return [(n.participant, n.subject, n.figures) for n in self.latest(Notice) if n.kind == kind]

    def announce(self, kind, ticker, lots, collect=True, **terms):
        command = AnnounceTender(
            TenderTerms(TenderKind(kind), ticker, terms.pop("day", self.state.venue.day), lots, **terms)
        )
        self.number = self.send(ISSUER, command)[0].number
        if collect:
            self.move("collecting")

    @property
    def tender(self):
        return self.latest(Tender)[-1]

    def move(self, stage):
        self.send(MAKLER, MoveTender(self.number, "По решению", Stage(stage)))

    def bidding(self, lots, price, **options):
        terms = self.tender.terms
        return PlaceOrder(terms.ticker, terms.kind.bid_side, price, lots, tender=self.number, **options)

    def bid(self, user, lots, price, **options):
        return self.send(user, self.bidding(lots, price, **options))[0]

    def allocate(self, cutoff, lots=None):
        """Returns (bid's number, lots, price) for each trade."""
        if self.tender.stage != "frozen":
            self.move("frozen")
        self.send(ISSUER, AllocateTender(self.number, cutoff, lots or self.tender.terms.lots))
        trades = [trade for trade in self.latest(Trade) if trade.tender == self.number]
        return [(min(t.buyer.order, t.seller.order), t.lots, t.price) for t in trades]

    def restart(self, from_snapshot=False):
        old, state = self.state, State()
        for record in list(old.records()) if from_snapshot else self.events:
            state.apply(record)
        assert list(state.records()) == list(old.records())
        state.time = old.time
        if from_snapshot:
            state.counters.update(old.counters)
        self.exchange, self.state = Exchange(state), state
