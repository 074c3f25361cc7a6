"""Seeded leagues of poor firms and clients, who try to take out more than they put in.

Everyone else is rich and honest: they trade at the mark alone, and lend only against a pledge.
"""

import itertools
import random
from datetime import date, timedelta

from msgspec.structs import replace

from engine.checks import limits
from engine.protocol.clearing import (
    AnnounceSpecial,
    Clear,
    CloseOut,
    Recall,
    SetLine,
    SetRate,
    TakeSpecialStep,
)
from engine.protocol.clock import MINUTE
from engine.protocol.commands import AmendOrder, CancelOrder, PlaceOrder
from engine.protocol.control import AnnulTrade, ResetBand, SetPhase, SetPrice
from engine.protocol.instrument import Future
from engine.protocol.setup import AddAccount, MoveFunds, SaveUser
from engine.protocol.solvency import EndDefault, ExtendDefault, MoveFund
from engine.protocol.tenders import AnnounceTender, Schedule, TenderTerms
from engine.protocol.terms import AccountKind, PhaseAction, PriceKind, Role, TenderKind
from tests.support import league_affairs, league_stops
from tests.support.auditor import Auditor
from tests.support.bourse import (
    FIRM_I,
    FIRM_V,
    FIRM_W,
    FIRMS,
    ISSUER,
    Bourse,
    V,
    W,
    fx_commands,
    listed,
    loan,
)
from tests.support.floor import (
    ADMIN,
    BUY,
    FIRM_X,
    FIRM_Y,
    FIRM_Z,
    GOODS,
    MAKLER,
    MONEY,
    SELL,
    TODAY,
    X_CLIENT_2,
    Y_CLIENT,
    X,
    Y,
    Z,
)  # fmt: skip
from tests.support.league_affairs import ISSUED, Affairs
from tests.support.stocks import at

# Each owner's trader. X and Y are outside the league, but a client of each is in it, with a desk of its own.
LEAGUE = {FIRM_V: V, FIRM_W: W, X_CLIENT_2: "U77C00001T03", Y_CLIENT: "U77C00002T02"}
OUTSIDERS = {FIRM_X: X, FIRM_Y: Y, FIRM_Z: Z, FIRM_I: ISSUER}
TRADERS = LEAGUE | OUTSIDERS
SHARES, FUTURES = ("S", "S0", "S1", "S2", "T2", "B", "D", "D2"), ("IDX", "OIL")
CURRENCIES, WARES = ("USD_TOD", "USD_TOM", "EUR_TOD", "EUR_TOM"), ("ORE", "RAIL")
LOANS = "REPO_S", "REPO_S1", "REPO_B", "REPO_D", "LOAN"
TICKERS = *SHARES, *WARES, *FUTURES, *CURRENCIES, *LOANS
RATES = {"USD": 90_0000, "EUR": 100_0000}
ASSETS = {"M1": ("RUB", "USD", "EUR"), "G1": ("S", "T2", "B", "D", *WARES)}
STAKE = 200_000_00


def instruments():
    share = {"precision": 0, "base": 100, "band": 1000}
    yield listed("S", "SEC", "share", **share)
    for days, margin in ((0, 2000), (1, 10_000), (2, 1000)):
        yield listed(f"S{days}", "SEC", "share", **share, delivers="S", settlement=days, margin=margin)
    yield listed("T2", "SEC", "share", 0, base=100, settlement=2, margin=2000, forfeit=500)
    yield listed("ORE", "COALS", "goods", **share, settlement=1, margin=500, sell_margin=1500)
    for ticker, margin, expiry in (("IDX", 500, date(2036, 1, 9)), ("OIL", 1000, date(2027, 1, 16))):
        future = Future(expiry, 2_00, capped=True)
        yield listed(ticker, "FUTS", "future", 0, 5, base=1000, band=500, margin=margin, future=future)
    yield from fx_commands()
    yield from league_affairs.instruments()
    for command in (
        loan("REPO_S", "repo", 2, basket=("S",), discount=1000),
        loan("REPO_S1", "repo", 3, basket=("S",), discount=1000, settlement=1, margin=1000),
        loan("LOAN", "deposit", 2),
    ):
        yield replace(command, lot=10_000)


class League:
    """With `jumps`, prices move and sometimes leap. Without, they stand still whatever is traded.

    It trades only the `tickers`: fewer of them lead sooner to their hard cases.
    With `stops`, it leaves many stop and standing orders too.
    """

    def __init__(self, seed, jumps, tickers=TICKERS, stops=False):
        self._tickers, self._stops = tickers, stops
        self.chance, self.jumps, self.commands = random.Random(seed), jumps, 0
        self.bourse, self._documents = Bourse(*instruments(), rich=False), itertools.count(1000)
        self._set_up()
        self.auditor = Auditor(self.bourse.events, LEAGUE, still=not jumps)
        self._read, self._affairs = len(self.bourse.events), Affairs(self, LEAGUE)

    @property
    def state(self):
        return self.bourse.state

    def play(self, commands):
        self.act_until(commands)
        for _ in range(8):
            self.pass_the_night()
        for owner in LEAGUE:
            self.withdraw(owner)
        return self.auditor

    def act_until(self, commands):
        trading = {self.deal: 26, self.order: 26, self.change: 6, self.announce: 1}
        paying = {self.withdraw: 12, self.pay_in: 5}
        makler = {self.annul: 4, self.clear: 2, self.act_on_a_default: 2, self.jump: 1.5 * self.jumps}
        moves = trading | paying | makler | self._affairs.moves | {self.pass_the_night: 2, self.restart: 0.2}
        moves |= {self.stop: 45} if self._stops else {}
        while self.commands < commands:
            self.chance.choices(list(moves), list(moves.values()))[0]()

    def send(self, user, command):
        earlier = self.auditor.trades.get(command.number) if isinstance(command, AnnulTrade) else None
        outcome = self.bourse.exchange.handle(user, command, self.bourse.time, False, earlier)
        self.bourse.events += outcome.events
        self.commands += 1
        self._audit()
        return None if outcome.refusal else outcome.results

    def deal(self):
        """Two of the league, addressed to each other, at the band's edge and for all that one of them may."""
        (one, other), ticker = self.chance.sample(list(LEAGUE), 2), self.chance.choice(self._tickers)
        first = self._order(one, ticker, self.chance.choice([BUY, SELL]), self._edge(ticker))
        second = self._order(other, ticker, first.side.opposite, first.price)
        lots = min(first.lots, second.lots)
        self.send(
            LEAGUE[one], replace(first, lots=lots, counterparty=self.state.users[LEAGUE[other]].participant)
        )
        self.send(
            LEAGUE[other], replace(second, lots=lots, counterparty=self.state.users[LEAGUE[one]].participant)
        )

    def order(self):
        owner, ticker = self.chance.choice(list(TRADERS)), self.chance.choice(self._tickers)
        side, free = self.chance.choice([BUY, SELL]), self.jumps or ticker in (*FUTURES, *CURRENCIES, *LOANS)
        if ticker in LOANS and owner in OUTSIDERS:
            side = SELL
        if ticker == "LOAN" and owner not in (FIRM_V, FIRM_W):
            return
        if ticker in ISSUED and owner in OUTSIDERS and not self.jumps:
            return
        price = self._edge(ticker) if free and owner in LEAGUE else self._mark(ticker)
        order = self._order(owner, ticker, side, price)
        for tender in self.state.tenders.values():
            if tender.terms.ticker == ticker and tender.stage == "collecting":
                order = replace(order, tender=tender.number)
        self.send(TRADERS[owner], order)

    def stop(self):
        """Then its owner takes out all that it may, and an outsider trades to fire it."""
        chance = self.chance
        if self.state.stops and chance.random() < 0.15:
            stop = chance.choice(list(self.state.stops.values()))
            self.send(stop.user, league_stops.change_of(chance, stop))
            return
        owner, ticker = chance.choice(list(LEAGUE)), chance.choice(self._tickers)
        side, mark, after = chance.choice([BUY, SELL]), self._mark(ticker), 0
        if ticker in LOANS or (ticker in ISSUED and not self.jumps):
            return
        for first in self.state.orders.values():
            if (first.owner, first.ticker, first.side) == (owner, ticker, side.opposite):
                after = chance.choice([0, first.number])
        free = self.jumps or ticker in (*FUTURES, *CURRENCIES)
        order = self._order(owner, ticker, side, self._edge(ticker) if free else mark)
        if self.send(LEAGUE[owner], league_stops.stop_for(chance, order, mark, after)):
            if chance.random() < 0.5:
                self.withdraw(owner)
            for firm, its_side in ((FIRM_X, side.opposite), (FIRM_Z, side)):
                self.send(TRADERS[firm], self._order(firm, ticker, its_side, mark))

    def change(self):
        if order := self.chance.choice([*self.state.orders.values(), None]):
            lots = self.chance.choice([1, 2 * order.lots])
            command = self.chance.choice(
                [CancelOrder(order.number), AmendOrder(order.number, order.price, lots)]
            )
            self.send(order.user, command)

    def withdraw(self, owner=None):
        """All that it may, after a try for one unit more."""
        for account, asset in self._holdings(owner or self.chance.choice(list(LEAGUE)), every=bool(owner)):
            free = max(0, limits.free(self.state, account, asset))
            assert not self._move(account, asset, -free - 1), "overdrawn: more than the spare was paid out"
            if free:
                self._move(account, asset, -free)

    def pay_in(self):
        for account, asset in self._holdings(self.chance.choice(list(LEAGUE))):
            self._move(account, asset, STAKE // {"RUB": 1, "USD": 90, "EUR": 100}.get(asset, 100_00))

    def annul(self):
        last = self.state.counters["Trade"]
        self.send(MAKLER, AnnulTrade(self.chance.randint(last - self.chance.choice([3, 40]), last), "-"))

    def clear(self):
        self.send(MAKLER, Clear(self.chance.choice(list(self.state.sections)), "-"))

    def act_on_a_default(self):
        account = f"{self.chance.choice(list(LEAGUE))}-M1"
        special, until = self.state.specials.get("FX"), self.state.venue.day + timedelta(days=3)
        bank = f"{FIRM_Z}-M1"
        self._wait(11)
        self.send(
            MAKLER,
            self.chance.choice([
                EndDefault(account, "-"), CloseOut(account, "-"), ExtendDefault(account, until, "-"),
                TakeSpecialStep("FX", special.step, bank) if special else AnnounceSpecial("FX", "-"),
            ]),
        )  # fmt: skip
        self.send(V, Recall(self.chance.choice([0, *self.state.contracts])))

    def announce(self):
        kind, ticker = self.chance.choice([("placement", "S2"), ("buy_back", "S0"), ("repo", "REPO_S")])
        now = self.bourse.time
        plan = Schedule(now, 0, now + 10 * MINUTE, now + 11 * MINUTE)
        terms = TenderTerms(TenderKind(kind), ticker, self.state.venue.day, 500, plan, automatic=True)
        self.send(ISSUER, AnnounceTender(terms))

    def pass_the_night(self):
        """Now and then with the engine down, and now and then for more than one."""
        days = (self.state.venue.day - TODAY).days + self.chance.choice([1, 1, 1, 1, 3])
        self._wait(12)
        self._affairs.ship_for_the_honest()
        self._go(at("23:58", (self.state.venue.day - TODAY).days), self.chance.random() < 0.8)
        self._go(
            at("00:01", days),
            late=days > (self.state.venue.day - TODAY).days + 1 or self.chance.random() < 0.3,
        )
        self.send(MAKLER, SetPhase(PhaseAction.OPEN, "-"))

    def restart(self):
        self.bourse.restart(from_snapshot=self.chance.random() < 0.8)

    def jump(self):
        ticker, times = (
            self.chance.choice([*TICKERS[: -len(LOANS)], *FUTURES * 2]),
            self.chance.choice([0.6, 0.85, 1.15, 1.6]),
        )
        instrument, market = self.state.instruments[ticker], self.state.markets[ticker]
        usual = RATES.get(instrument.asset) or instrument.starting_price
        price = instrument.on_tick(int(min(max(self._mark(ticker) * times, usual / 3), usual * 3)))
        if ticker in CURRENCIES:
            self.send(MAKLER, SetRate(instrument.asset, price, "-"))
        elif ticker in FUTURES:
            self.send(MAKLER, SetPrice(ticker, PriceKind.SETTLEMENT, price, "-"))
            self.send(MAKLER, Clear("DERIV", "-"))
        else:
            self.send(MAKLER, ResetBand(ticker, price, market.band, "-"))
        # So that each tier is reached again, and none is deep.
        firm = self.chance.choice(["", *FIRMS.values()])
        self.send(
            ADMIN, MoveFund("RUB", self.chance.randint(1, STAKE // 50), str(next(self._documents)), firm)
        )

    def _set_up(self):
        bourse = self.bourse
        for currency, rate in RATES.items():
            bourse.send(MAKLER, SetRate(currency, rate, "-"))
        for ticker in CURRENCIES:
            bourse.send(MAKLER, ResetBand(ticker, RATES[ticker[:3]], 300, "-"))
        bourse.send(ADMIN, AddAccount(FIRM_V, AccountKind.MONEY))
        for owner, firm in ((X_CLIENT_2, FIRM_X), (Y_CLIENT, FIRM_Y)):
            bourse.send(ADMIN, SaveUser("Свой", Role.TRADER, firm, clients=(owner,)))
            bourse.pay_in(f"{owner}-M1", "RUB", -MONEY)
            for asset in ("COAL", "WAGON", "FUT"):
                bourse.pay_in(f"{owner}-G1", asset, -GOODS)
        for owner in TRADERS:
            # With jumps Y has little of its own, so that its client's losses get past it.
            times = 1 if owner in LEAGUE else 0 if self.jumps and owner == FIRM_Y else 10_000
            for account, asset in self._holdings(owner, every=True) if times else ():
                if asset in ISSUED and owner in OUTSIDERS:
                    continue
                bourse.pay_in(
                    account, asset, times * STAKE // {"RUB": 1, "USD": 900, "EUR": 900}.get(asset, 200_00)
                )
        if self.jumps:
            bourse.pay_in(f"{FIRM_Y}-M1", "RUB", STAKE // 10 - MONEY)
        for firm in ("", *FIRMS.values()):
            bourse.send(ADMIN, MoveFund("RUB", STAKE // 100, "1", firm))
        for user, firm in itertools.product(FIRMS, FIRMS.values()):
            if FIRMS[user] != firm:
                bourse.send(user, SetLine(firm, 50 * STAKE))
        self._pin()

    def _holdings(self, owner, every=False):
        accounts = [account.code for account in self.state.accounts_of[owner]]
        held = [(code, asset) for code in accounts for asset in ASSETS["G1" if "-G" in code else "M1"]]
        return held if every else [held[0], self.chance.choice(held)]

    def _mark(self, ticker):
        if ticker in CURRENCIES:
            return self.state.rates[ticker[:3]].rate
        return self.state.markets[ticker].base or 16_00

    def _edge(self, ticker):
        market, mark = self.state.markets[ticker], self._mark(ticker)
        low, high = (
            market.low or max(1, mark // 4),
            market.high or (mark * 100 if ticker in LOANS else mark * 3),
        )
        return self.chance.choice([low, high, low, high, mark])

    def _order(self, owner, ticker, side, price):
        by_money = ticker in WARES and self.chance.random() < 0.7
        pays_in_kind = (side is SELL and ticker in (*SHARES, *WARES) and not by_money) or (
            side is BUY and ticker.startswith("REPO")
        )
        money = "M2" if owner == FIRM_V and self.chance.random() < 0.3 else "M1"
        account = f"{owner}-{'G1' if pays_in_kind else money}"
        # Roughly what a stake can carry; the engine refuses what it cannot.
        most = 20 if ticker in (*CURRENCIES, *LOANS) else 5000 if ticker in FUTURES else 6000
        lots = max(1, int(most * self.chance.random() ** 2))
        if held := self.state.positions.get((account, ticker)):
            lots = self.chance.choice([lots, max(1, abs(held.net)), max(1, 2 * abs(held.net))])
        return PlaceOrder(
            ticker, side, price, lots, client="" if owner in FIRMS.values() else owner, account=account
        )

    def _move(self, account, asset, amount):
        return self.send(ADMIN, MoveFunds(account, asset, amount, str(next(self._documents))))

    def _wait(self, minutes):
        self._go(self.bourse.time + minutes * MINUTE, late=False)

    def _go(self, time, late):
        self.bourse.time = max(self.bourse.time, time)
        self.bourse.events += self.bourse.exchange.advance(self.bourse.time, late).events
        self._audit()

    def _pin(self):
        """The exchange sets each future's next settlement price at the last one."""
        for ticker in () if self.jumps else FUTURES:
            if (
                not self.state.markets[ticker].decided
                and self.state.instruments[ticker].listing == "in_force"
            ):
                self.bourse.send(MAKLER, SetPrice(ticker, PriceKind.SETTLEMENT, 1000, "-"))

    def _audit(self):
        self._pin()
        events, self._read = self.bourse.events[self._read :], len(self.bourse.events)
        self.auditor.audit(events)
