"""A seeded day on disk, with every kind of order, and a firm whose name looks like a formula and markup."""

import csv
import itertools
import random
from decimal import Decimal

import openpyxl
from pypdf import PdfReader

from engine.protocol.clock import SECOND
from engine.protocol.commands import AmendOrder, CancelOrder, PlaceOrder
from engine.protocol.control import AnnulTrade, SetPhase
from engine.protocol.setup import SaveParticipant
from engine.protocol.terms import PhaseAction, Side
from engine.server.folder import DataFolder
from engine.server.sequencer import Sequencer
from engine.store.store import Store
from tests.support.floor import ADMIN, BUY, FIRM_X, FIRM_Y, MAKLER, NOW, SELL, X_CLIENT_1, X, Y, Z
from tests.support.live import birzha

ODD_NAME = '=1+1 <b>"Тест"</b>'


class Office:
    """Commands straight to a store's sequencer, on a clock that the test moves."""

    def __init__(self, path):
        self.folder, self.time, self._requests = DataFolder(path), NOW, itertools.count()
        self.store = Store(self.folder.database)
        self.sequencer = Sequencer(self.store, lambda: self.time, pace=10**6)
        self.sequencer.advance()

    def send(self, user, command):
        answer = self.sequencer.run(user, f"office-{next(self._requests)}", command)
        self.sequencer.commit()
        return answer

    def go(self, time):
        self.time = time
        self.sequencer.advance()
        self.sequencer.commit()

    def trade(self, orders, seed=1):
        chance = random.Random(seed)
        for _ in range(orders):
            self.go(self.time + 3 * SECOND)
            user, client = chance.choice([(X, ""), (X, X_CLIENT_1), (Y, ""), (Z, "")])
            ticker, side = chance.choice(["COAL", "COAL", "WAGON", "FUT"]), chance.choice(list(Side))
            price, lots = chance.randrange(4960, 5050, 10), chance.randint(1, 3)
            resting = list(self.sequencer.state.orders.values())
            if resting and chance.random() < 0.2:
                old = chance.choice(resting)
                self.send(
                    old.user, chance.choice([CancelOrder(old.number), AmendOrder(old.number, price, lots)])
                )
            else:
                self.send(
                    user, PlaceOrder(ticker, side, price + (chance.random() < 0.03), lots, client=client)
                )


def run_a_day(path):
    office = Office(path)
    office.send(ADMIN, SaveParticipant(ODD_NAME, code=FIRM_Y))
    office.send(X, PlaceOrder("COAL", BUY, 5000, 9, counterparty=FIRM_Y))
    office.send(Y, PlaceOrder("COAL", SELL, 5000, 9, counterparty=FIRM_X))
    office.trade(400)
    office.send(MAKLER, AnnulTrade(5, "Ошибка оператора"))
    office.send(MAKLER, SetPhase(PhaseAction.CLOSE, "Закрытие"))
    office.store.close()


def report(data, form, out, *options):
    run = birzha("report", form, "--data", data, "--out", out, *options)
    assert (run.returncode, run.stderr) == (0, "")
    return read(out)


def read(path):
    """A CSV file's rows by heading, a workbook's rows, or a PDF's pages of text."""
    if path.suffix == ".csv":
        with path.open(encoding="utf-8-sig", newline="") as file:
            return list(csv.DictReader(file, delimiter=";"))
    if path.suffix == ".xlsx":
        return list(openpyxl.load_workbook(path).active.iter_rows())
    return [" ".join(page.extract_text().split()) for page in PdfReader(path).pages]


def total(rows, heading):
    return sum(Decimal(row[heading].replace(",", ".") or 0) for row in rows)
