"""Results against the statements of account and the bills, after twelve days of seeded trading."""

import os
import random
import shutil
from collections import Counter, defaultdict
from contextlib import closing
from datetime import date, timedelta

import pytest
from msgspec.structs import replace

from engine.protocol.billing import Bill
from engine.protocol.clearing import SetRate
from engine.protocol.clock import DAY, start_of
from engine.protocol.commands import PlaceOrder
from engine.protocol.control import AnnulTrade, SetPhase
from engine.protocol.holdings import GiveCost, ListHoldings
from engine.protocol.issuers import AnnounceDividend, AnnounceSplit
from engine.protocol.setup import MoveFunds, SaveBoard, SaveSection
from engine.protocol.shipping import ConfirmShipment
from engine.protocol.terms import PhaseAction
from engine.reports.holdings import Holdings
from engine.server.profiles import read_profiles
from engine.server.sequencer import Sequencer
from engine.store import past
from engine.store.schema import open_checked
from tests.reports.test_account_statement import figure, statement
from tests.support.bourse import FIRM_I, firm_commands, future_command, fx_commands, goods, listed, money
from tests.support.floor import ADMIN, BUY, FIRM_X, FIRM_Y, FIRM_Z, MAKLER, SELL, TODAY, X_CLIENT_2, X, Y, Z
from tests.support.issuers import NOTE
from tests.support.shipping import by_rail
from tests.support.trading_day import Office

OWNERS = {FIRM_X: (X, ""), X_CLIENT_2: (X, X_CLIENT_2), FIRM_Y: (Y, ""), FIRM_Z: (Z, "")}
SEEDS = int(os.environ.get("BIRZHA_SEEDS", "1"))
SPLIT, END = date(2026, 12, 29), date(2027, 1, 1)
# The price that each starts at, and its tick.
PRICES = {
    "COAL": (5000, 10),
    "ORE": (100_00, 7),
    "ORE_S2": (100_00, 7),
    "NOTE": (100_00, 3),
    "USD_TOM": (80_0000, 25),
    "IDX": (1000, 5),
}


class Fortnight(Office):
    def __init__(self, path, seed=0):
        super().__init__(path)
        self.chance, self.kept = random.Random(seed), Holdings()
        charging = replace(read_profiles()["spvb"], fee_percent="0.07")
        share = {"base": 100_00, "band": 5000, "issuer": FIRM_I}
        for command in (
            *firm_commands(),
            SaveSection("FUNDS", "Фондовая"),
            SaveBoard("SEC", "Бумаги", "FUNDS", charging),
            listed("NOTE", "SEC", "bond", base=100_00, bond=NOTE, issuer=FIRM_I),
            listed("ORE", "SEC", "share", **share),
            listed("ORE_S2", "SEC", "share", delivers="ORE", settlement=2, margin=2000, **share),
            *fx_commands(),
            future_command(),
            by_rail(lot=2),
            MoveFunds(f"{FIRM_I}-M1", "RUB", 10_000_000_00, "2"),
            AnnounceDividend("ORE", date(2026, 12, 23), 1_234_567, "Решение"),
            AnnounceSplit("ORE", SPLIT, 3, 2, "Решение"),
        ):
            self.do(ADMIN, command)
        self.do(MAKLER, SetRate("USD", 80_0000, "Курс"))
        for owner in OWNERS:
            for kind, asset, amount in ("G", "NOTE", 301), ("G", "ORE", 501), ("M", "USD", 90_000_00):
                self.do(ADMIN, MoveFunds(f"{owner}-{kind}1", asset, amount, "3"))

    def do(self, user, command):
        answer = self.send(user, command)
        assert answer.refusal is None, (command, answer.refusal)
        return answer.records

    def morning(self, day):
        """The engine is off overnight."""
        self.sequencer.close()
        self.time = start_of(day) + DAY // 2
        self.sequencer = Sequencer(self.store, lambda: self.time, pace=10**6)
        self.sequencer.open(halt_after_crash=True)
        self.send(MAKLER, SetPhase(PhaseAction.OPEN, "Открытие"))

    def deal(self, buyer, seller, ticker, lots, price):
        self.go(self.time + 1)
        for owner, side in (seller, SELL), (buyer, BUY):
            user, client = OWNERS[owner]
            self.do(user, PlaceOrder(ticker, side, price, lots, client=client, confirmed=True))
        return max(self.sequencer.state.trades)

    def trade_at_random(self, tickers):
        for ticker in tickers * 3:
            buyer, seller = self.chance.sample([self.chance.choice([FIRM_X, X_CLIENT_2]), FIRM_Y, FIRM_Z], 2)
            price, tick = PRICES[ticker]
            price = price * 2 // 3 if ticker == "ORE" and self.sequencer.state.venue.day >= SPLIT else price
            self.deal(
                buyer, seller, ticker, self.chance.randint(1, 7), price + tick * self.chance.randint(-3, 3)
            )

    def held(self, since=None, until=None):
        """A fold that has been kept up all along must say what a new one does."""
        self.store.fill_registers()
        state, period = self.sequencer.state, ListHoldings(since, until)
        with closing(open_checked(self.folder.database)) as db:
            found = self.kept.of(db, state.accounts, state.venue.day, period)
            assert found == Holdings().of(db, state.accounts, state.venue.day, period)
        return found

    def one(self, account, asset, *period):
        return next(held for held in self.held(*period) if held.key == (account, asset))


@pytest.fixture
def folder(exchange_template, tmp_path):
    return shutil.copytree(exchange_template, tmp_path / "data")


def live(f):
    f.do(X, GiveCost(goods(X), "NOTE", 98_00))
    for day in (21, 22, 23, 24, 25, 28, 29, 30):
        f.morning(date(2026, 12, day))
        last_days = {"ORE_S2": 24, "NOTE": 28, "USD_TOM": 29, "IDX": 24}
        f.trade_at_random([ticker for ticker in PRICES if day <= last_days.get(ticker, 31)])
        if day == 21:
            mistake, by_wagon = (
                f.deal(FIRM_Y, FIRM_X, "COAL", 9, 5040),
                f.deal(FIRM_Z, FIRM_X, "C0", 10, 5000),
            )
        f.held()
        if day == 22:
            f.do(MAKLER, AnnulTrade(mistake, "Ошибка"))
        if day == 24:
            f.do(MAKLER, ConfirmShipment(by_wagon, "1", date(2026, 12, day), 19_500, last=True))
        f.do(MAKLER, SetPhase(PhaseAction.CLOSE, "Закрытие"))
    f.do(Y, GiveCost(goods(Y), "ORE", 60_00))
    f.morning(END)


@pytest.mark.rule("SPIMEX 18.10", "SPB 11.3", "SPVB 1(12)")
@pytest.mark.parametrize("seed", range(SEEDS))
def test_results_agree_with_the_statements_and_the_bills_to_the_kopeck(folder, tmp_path, seed):
    f = Fortnight(folder, seed)
    live(f)
    assert not f.sequencer.state.deliveries
    whole = f.held(TODAY)
    cash, closing_balances = defaultdict(Counter), {}
    for row in statement(f.folder.database, tmp_path / "statement.csv", since=TODAY, until=END):
        closing_balances[row["Account"], row["Asset"]] = figure(row["Balance"])
        if row["Asset"] == "RUB":
            day = date(*map(int, reversed(row["Date"].split("."))))
            cash[row["Account"][:-3]][day, row["Operation"]] += 100 * (
                figure(row["Credit"]) - figure(row["Debit"])
            )

    def stated(owner, *words, since=TODAY, until=END):
        lines = ((what.lower(), n) for (day, what), n in cash[owner].items() if since <= day <= until)
        return sum(n for what, n in lines if not words or any(word in what for word in words))

    # 301 bonds of 1,000 ₽ at 98%; 501 shares that became 751.5, at 60 ₽.
    given = {FIRM_X: 301 * 980_00, FIRM_Y: 7515 * 6_00}
    for owner in OWNERS:
        own = [held for held in whole if held.account[:-3] == owner]
        explained = sum(h.realised - h.cost + h.unpriced + h.interest + h.income for h in own)
        assert explained + given.get(owner, 0) == stated(owner) - stated(owner, "deposit", "fee"), owner
        for held in own:
            assert sum(result for _, result in held.days) == held.result
            if held.asset == "IDX":
                assert (held.traded, held.result + held.fees) == (0, stated(owner, "variation"))
                assert held.realised == held.variation
            elif held.asset != "RUB":
                assert held.quantity == closing_balances[held.key] * (100 if held.asset == "USD" else 1)

    # Any days: they add up to the whole, and have the payments that the statement has for them.
    cut = TODAY + timedelta(f.chance.randint(1, 3))
    parts = [(TODAY, cut), (cut + timedelta(1), date(2026, 12, 28)), (SPLIT, END)]
    results = Counter()
    for since, until in parts:
        part = f.held(since, until)
        results.update({held.key: held.result for held in part})
        for owner in OWNERS:
            own = [held for held in part if held.account[:-3] == owner]
            assert sum(h.variation for h in own) == stated(owner, "variation", since=since, until=until)
            coupons = sum(h.income for h in own if h.asset == "NOTE")
            # The last coupon, of 4 ₽ on 1,000 ₽ of par, comes with the redemption.
            last = stated(owner, "redemption", since=since, until=until) * 4 // 1004
            assert coupons == stated(owner, "coupon", since=since, until=until) + last
    assert results == Counter({held.key: held.result for held in whole})

    with closing(open_checked(f.folder.database)) as db:
        bills = list(past.records(db, Bill, "bills", {}))
    billed = {b.participant: c.amount for b in bills for c in b.charges if c.kind == "fees"}
    fees = Counter()
    for held in whole:
        fees[f.sequencer.state.accounts[held.account].participant] += held.fees
    assert +fees == billed
    assert len(billed) == 3
    for flow in ("realised", "fees", "income", "interest", "variation", "unpriced", "revalued"):
        assert any(getattr(held, flow) for held in whole), flow
    f.store.close()


def test_a_deposit_gives_no_result_until_its_cost_is_given_and_a_split_or_withdrawal_makes_none(folder):
    f, account = Fortnight(folder), goods(Z)
    f.morning(TODAY)
    f.deal(FIRM_Y, FIRM_Z, "ORE", 1, 110_00)
    held = f.one(account, "ORE", TODAY)
    assert (held.brought, held.unpriced, held.days) == (500, 110_00, ((TODAY, -held.fees),))

    # The second corrects the first: one is sold 20 ₽ higher, and 500 stand so.
    for price in (9_00, 90_00):
        f.do(Z, GiveCost(account, "ORE", price))
    held = f.one(account, "ORE")
    assert (held.brought, held.cost, held.realised, held.revalued) == (0, 45_000_00, 20_00, 10_000_00)
    f.go(f.time + 1)
    f.do(ADMIN, MoveFunds(account, "ORE", 100, "4"))
    assert f.one(account, "ORE").brought == 100
    f.do(Z, GiveCost(account, "ORE", 110_00))
    assert f.one(account, "ORE").cost == 56_000_00
    f.do(Z, GiveCost(account, "ORE", None))
    assert f.one(account, "ORE").cost == 45_000_00

    f.morning(SPLIT - timedelta(1))
    f.morning(SPLIT)
    f.do(ADMIN, MoveFunds(account, "ORE", -450, "5"))
    held = f.one(account, "ORE", SPLIT)
    assert (held.quantity, held.cost, held.worth, held.result, held.days) == (
        450,
        27_000_00,
        33_000_00,
        0,
        (),
    )

    for user, command, reason in (
        (X, GiveCost(account, "ORE", 1), "unknown_account"),
        (Z, GiveCost(money(Z), "ORE", 1), "does_not_fit"),
        (Z, GiveCost(money(Z), "IDX", 1), "unknown_asset"),
        (Z, GiveCost(account, "ORE", -1), "bad_value"),
    ):
        assert f.send(user, command).refusal.reason == reason
    f.store.close()


def test_accrued_interest_that_was_paid_is_no_loss_and_the_coupon_gives_it_back(folder):
    f = Fortnight(folder)
    f.morning(TODAY)
    f.deal(FIRM_Y, FIRM_Z, "NOTE", 10, 100_00)
    # 18 days of a coupon of 20 ₽ for 20 days, on each of ten.
    held = f.one(goods(Y), "NOTE")
    assert (held.accrued, held.result) == (180_00, -held.fees)
    f.morning(TODAY + timedelta(2))
    held = f.one(goods(Y), "NOTE")
    assert (held.accrued, held.interest, held.income) == (0, -180_00, 311 * 20_00)
    f.store.close()
