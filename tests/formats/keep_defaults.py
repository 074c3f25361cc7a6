"""Made `defaults-1.db.xz`: what the first release let happen, as of 11:00 on Tuesday 22 December 2026.

Later releases refuse these commands. Run it in a checkout of 6101b4d, with the file to write as its argument.
"""

import lzma
import sys
import tempfile
from contextlib import closing, suppress
from datetime import date
from itertools import count
from pathlib import Path

from engine.protocol.clearing import Clear, SetLine, SetRate
from engine.protocol.commands import PlaceOrder
from engine.protocol.control import AnnulTrade, SetPhase, SetPrice
from engine.protocol.refusals import Refused
from engine.protocol.setup import MoveFunds, SaveParticipant, SaveUser
from engine.protocol.tenders import AnnounceTender, MoveTender, TenderTerms
from engine.protocol.terms import PhaseAction, PriceKind, Role, Stage, TenderKind
from engine.server.sequencer import Sequencer
from engine.store.store import Store
from tests.support import bourse
from tests.support.bourse import ISSUER, MILLION, V, W, listed, loan
from tests.support.floor import ADMIN, BUY, MAKLER, NOW, SELL, X, Y, Z
from tests.support.live import build_exchange, sql
from tests.support.stocks import at

# A trader for each kind of trouble. X, Y, Z, V and W are rich and honest.
TRADERS = [f"U77C{number:05}T01" for number in range(7, 16)]
OVERDRAWN, SHORT, PUMPED, CALLED, UNPAID, BORROWER, UNCOVERED, BY_MONEY, NO_DOLLARS = TRADERS


def firm(trader):
    return f"{trader[1:9]}0000"


def money(trader):
    return f"{firm(trader)}-M1"


def goods(trader):
    return f"{firm(trader)}-G1"


def _setting_up():
    yield from (*bourse.firm_commands(), *bourse.tender_commands(), *bourse.funding_commands())
    yield from (*bourse.fx_commands(), bourse.future_command(date(2027, 3, 15)))
    yield listed("S", "SEC", "share", 0, base=100)
    yield listed("S_0", "SEC", "share", 0, base=100, delivers="S", settlement=0, margin=2000)
    yield listed("S_2", "SEC", "share", 0, base=100, delivers="S", settlement=2, margin=2000)
    yield listed("ORE", "COALS", "goods", 0, base=100, settlement=1, margin=500, sell_margin=1000)
    yield loan("NIGHT", "deposit", 1)
    for trader in TRADERS:
        yield SaveParticipant(f"Фирма {firm(trader)}")
        yield SaveUser("Трейдер", Role.TRADER, firm(trader))


class _History:
    def __init__(self, store):
        self.now, self._numbers = NOW, map(str, count(100))
        self.sequencer = Sequencer(store, lambda: self.now)
        self.sequencer.advance()

    def send(self, user, command):
        answer = self.sequencer.run(user, next(self._numbers), command)
        if answer.refusal:
            raise Refused(answer.refusal)
        return answer.records

    def pay_in(self, account, asset, amount):
        self.send(ADMIN, MoveFunds(account, asset, amount, next(self._numbers)))

    def deal(self, buyer, seller, lots, price, ticker, **selling):
        self.send(seller, PlaceOrder(ticker, SELL, price, lots, counterparty=firm(buyer), **selling))
        self.send(buyer, PlaceOrder(ticker, BUY, price, lots, counterparty=firm(seller)))
        return max(self.sequencer.state.trades)

    def monday(self):
        self.send(MAKLER, SetRate("USD", 90_0000, "Курс"))
        for trader in (X, ISSUER):
            self.pay_in(goods(trader), "S", 10_000)
        self.pay_in(goods(OVERDRAWN), "S", 100)
        sale = self.deal(X, OVERDRAWN, 100, 100, "S")
        self.pay_in(money(OVERDRAWN), "RUB", -10_000_00)
        self.send(MAKLER, AnnulTrade(sale, "Ошибка"))

        self.pay_in(money(SHORT), "RUB", 5_000_00)
        purchase = self.deal(SHORT, X, 50, 100, "S")
        self.pay_in(goods(SHORT), "S", -50)
        self.send(MAKLER, AnnulTrade(purchase, "Ошибка"))

        for trader in (PUMPED, CALLED):
            self.pay_in(money(trader), "RUB", 40_00)
        self.deal(PUMPED, Y, 1, 1000, "IDX")
        for _ in range(5):
            self.deal(Y, PUMPED, 2, 950, "IDX")
            self.deal(PUMPED, Y, 2, 1050, "IDX")
        self.deal(Y, PUMPED, 1, 1000, "IDX")
        self.deal(CALLED, Y, 1, 1050, "IDX")
        self.send(MAKLER, SetPrice("IDX", PriceKind.SETTLEMENT, 1000, "Решение"))

        self.pay_in(money(UNPAID), "RUB", 2_000_00)
        self.deal(UNPAID, X, 100, 100, "S_0")

        self.send(V, SetLine(firm(BORROWER), MILLION))
        self.deal(BORROWER, V, 1, 36_50, "NIGHT")
        self.pay_in(money(BORROWER), "RUB", -MILLION)
        self.send(W, SetLine(firm(Z), MILLION))
        self.deal(Z, W, 1, 16_00, "REPO")

    def tuesday(self):
        self.now = at("11:00", 1)
        self.sequencer.advance()
        with suppress(Refused):
            self.send(MAKLER, SetPhase(PhaseAction.OPEN, "Открытие"))
        self.send(MAKLER, Clear("MONEY", "Клиринг"))

        self.pay_in(money(UNCOVERED), "RUB", 42_00)
        self.send(UNCOVERED, PlaceOrder("IDX", BUY, 1050, 1))
        self.send(X, PlaceOrder("COAL", BUY, 4900, 2))

        self.pay_in(money(BY_MONEY), "RUB", 100_00)
        self.deal(W, BY_MONEY, 10, 100, "ORE", account=money(BY_MONEY))

        self.pay_in(money(X), "USD", 5_000_00)
        self.deal(Z, X, 5, 90_0000, "USD_TOM")
        self.pay_in(money(NO_DOLLARS), "RUB", 20_000_00)
        self.deal(Y, NO_DOLLARS, 1, 90_0000, "USD_TOM")

        terms = TenderTerms(TenderKind.PLACEMENT, "S_2", date(2026, 12, 24), 100)
        number = self.send(ISSUER, AnnounceTender(terms))[0].number
        self.send(MAKLER, MoveTender(number, "По решению", Stage.COLLECTING))
        self.send(Z, PlaceOrder("S_2", BUY, 100, 10, tender=number))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        data = Path(scratch)
        build_exchange(data, _setting_up(), (ISSUER, V, W, *TRADERS))
        with closing(Store(data / "birzha.db")) as kept:
            history = _History(kept)
            history.monday()
            history.tuesday()
            history.sequencer.close()
        sql(data, "VACUUM")
        Path(sys.argv[1]).write_bytes(lzma.compress((data / "birzha.db").read_bytes()))
