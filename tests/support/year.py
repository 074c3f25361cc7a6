"""A small exchange from 21 December 2026 to New Year 2028, on a real store.

Beside each step stands what it must move, in roubles and units, worked out from the terms alone.
"""

import os
from collections import Counter
from datetime import date, timedelta
from decimal import Decimal

from msgspec.structs import replace

from engine.protocol.billing import APPENDIX_11, ImposeFine, RecordPayment, SetTariffs, SetWorkplaces
from engine.protocol.clock import DAY, start_of
from engine.protocol.commands import PlaceOrder
from engine.protocol.control import Announce, SetPhase
from engine.protocol.instrument import Bond
from engine.protocol.issuers import AnnounceDividend, AnnounceSplit
from engine.protocol.papers import SaveRequisites
from engine.protocol.setup import MoveFunds, SaveBoard, SaveParticipant, SaveSection, SaveUser
from engine.protocol.shipping import ConfirmShipment
from engine.protocol.tenders import AllocateTender, AnnounceTender, MoveTender, TenderTerms
from engine.protocol.terms import ParticipantKind, PhaseAction, Role, Stage, TenderKind, Workplace
from engine.server.profiles import read_profiles
from engine.server.sequencer import Sequencer
from engine.store.store import Store
from tests.support.bourse import FIRM_I, ISSUER, listed
from tests.support.firms import EXCHANGE_DETAILS, X_DETAILS
from tests.support.floor import (
    ADMIN,
    BUY,
    FIRM_X,
    FIRM_Y,
    FIRM_Z,
    MAKLER,
    OPERATOR,
    SELL,
    TODAY,
    X_CLIENT_1,
    X_CLIENT_2,
    Y_CLIENT,
    X,
    Y,
    Z,
)
from tests.support.shipping import by_rail
from tests.support.trading_day import Office

END = date(2028, 1, 1)
# Idle minutes are most of the cost, so the engine is stopped over long gaps unless the search is a wide one.
LONGEST_IDLE = timedelta(days=30 if os.environ.get("BIRZHA_SEEDS") else 8)
# The first coupon falls on Victory Day, a Sunday, and the maturity on Unity Day.
COUPONS = (date(2027, 5, 9), 29_50), (date(2027, 8, 10), 23_25), (date(2027, 11, 4), 21_50)
NOTE = Bond(1000_00, date(2027, 1, 11), COUPONS)
BONDS = {FIRM_X: 600, FIRM_Z: 400, X_CLIENT_1: 500}
_TRADERS = {FIRM_X: X, FIRM_Y: Y, FIRM_Z: Z, X_CLIENT_1: X, X_CLIENT_2: X}


class Year(Office):
    """`expected` is the net movement by day, account and asset."""

    def __init__(self, path):
        super().__init__(path)
        self.day, self.expected, self.restarts, self.months = TODAY, Counter(), 0, 0
        for owner in (FIRM_X, FIRM_Y, FIRM_Z, X_CLIENT_1, X_CLIENT_2, Y_CLIENT):
            self.moves("RUB", 10_000_000, None, owner)
            for ticker in ("COAL", "WAGON", "FUT"):
                self.moves(ticker, 10_000, None, owner)

    @property
    def state(self):
        return self.sequencer.state

    def do(self, user, command):
        answer = self.send(user, command)
        assert answer.refusal is None, (self.day, command, answer.refusal)
        return answer.records[0] if answer.records else None

    def moves(self, asset, amount, source, target):
        for owner, sign in ((source, -1), (target, 1)):
            if owner:
                account = f"{owner}-{'M' if asset == 'RUB' else 'G'}1"
                self.expected[self.day, account, asset] += sign * Decimal(amount)

    def on(self, month, day, year=2027):
        """At noon. After a long gap the engine starts from its store on the eve, or as the old month ends."""
        day = date(year, month, day)
        eve = (day if month == self.day.month else day.replace(day=1)) - timedelta(days=1)
        if eve - self.day > LONGEST_IDLE:
            self.restart(start_of(eve) + DAY // 2)
        elif month != self.day.month and month % 3 == 0:
            # And once a quarter it restarts at once.
            self.restart(self.time)
        self.day = day
        self.go(start_of(day) + DAY // 2)

    def restart(self, time):
        before = list(self.state.records())
        self.sequencer.close()
        self.store.close()
        self.store, self.time = Store(self.folder.database), time
        self.sequencer = Sequencer(self.store, lambda: self.time, pace=10**6)
        assert list(self.state.records()) == before
        self.sequencer.open(halt_after_crash=True)
        self.restarts += 1

    def open(self):
        self.do(MAKLER, SetPhase(PhaseAction.OPEN, "Открытие"))

    def order(self, owner, side, ticker, lots, price, **options):
        client = owner if owner in (X_CLIENT_1, X_CLIENT_2) else ""
        self.do(_TRADERS[owner], PlaceOrder(ticker, side, price, lots, client=client, **options))

    def deal(self, buyer, seller, ticker, lots, price):
        self.order(seller, SELL, ticker, lots, price)
        self.order(buyer, BUY, ticker, lots, price)
        return max(self.state.trades)

    def pay_bills(self, but=""):
        for bill in [bill for bill in self.state.bills.values() if bill.unpaid and bill.participant != but]:
            self.do(ADMIN, RecordPayment(bill.number, self.day, bill.unpaid, f"ПП-{bill.number}"))

    def new_month(self, but=""):
        """In the n-th month Y sells 10n t at 4,880 ₽, to X and its second client in turn."""
        self.pay_bills(but)
        self.open()
        self.months += 1
        buyer, tonnes = (X_CLIENT_2, FIRM_X)[self.months % 2], 10 * self.months
        self.deal(buyer, FIRM_Y, "COAL", tonnes, 4880)
        self.moves("COAL", tonnes, FIRM_Y, buyer)
        self.moves("RUB", tonnes * 4880, buyer, FIRM_Y)

    def place(self, *bids):
        """Each bid is its owner, its price, and what a bond then costs with its accrued interest."""
        lots = sum(BONDS[owner] for owner, _, _ in bids)
        number = self.do(
            ISSUER, AnnounceTender(TenderTerms(TenderKind.PLACEMENT, "NOTE", self.day, lots))
        ).number
        self.do(MAKLER, MoveTender(number, "По решению", Stage.COLLECTING))
        for owner, price, cost in bids:
            self.order(owner, BUY, "NOTE", BONDS[owner], price, tender=number)
            self.moves("NOTE", BONDS[owner], FIRM_I, owner)
            self.moves("RUB", BONDS[owner] * Decimal(cost), owner, FIRM_I)
        self.do(MAKLER, MoveTender(number, "По решению", Stage.FROZEN))
        self.do(ISSUER, AllocateTender(number, min(price for _, price, _ in bids), lots))

    def bonds_pay(self, each):
        for owner, bonds in BONDS.items():
            self.moves("RUB", bonds * Decimal(each), FIRM_I, owner)

    def ship(self, trade, tonnes, written_off):
        self.do(OPERATOR, ConfirmShipment(trade, f"ЭА{self.day:%m%d}", self.day, int(Decimal(tonnes) * 1000)))
        self.moves("RUB", Decimal(tonnes) * 4880, FIRM_Z, FIRM_Y)
        self.moves("COAL", written_off, FIRM_Y, None)


def live_a_year(path):
    year = Year(path)
    for season in (_december, _winter, _spring, _summer, _autumn):
        season(year)
    year.sequencer.close()
    year.store.close()
    return year


def _december(y):
    member = ParticipantKind.SECTION_MEMBER
    share = {"base": 100_00, "band": 2000, "issuer": FIRM_I}
    for command in (
        SaveRequisites("", EXCHANGE_DETAILS),
        SaveRequisites(FIRM_X, X_DETAILS),
        SetTariffs(replace(APPENDIX_11, membership={member: 1_000_000_00})),
        SetWorkplaces(FIRM_X, {Workplace.REMOTE: 1}),
        SaveParticipant("АО «Рудник»", kind=member, initiator=True),
        SaveUser("Рудаков Илья", Role.TRADER, FIRM_I),
        SaveSection("FUNDS", "Фондовая"),
        SaveBoard("SEC", "Бумаги", "FUNDS", read_profiles()["spvb"]),
        by_rail(),
        listed("NOTE", "SEC", "bond", base=100_00, bond=NOTE, issuer=FIRM_I),
        listed("ORE", "SEC", "share", **share),
        listed("ORE_S2", "SEC", "share", delivers="ORE", settlement=2, margin=2000, **share),
        MoveFunds(f"{FIRM_I}-M1", "RUB", 300_000_00, "2"),
        MoveFunds(f"{FIRM_I}-G1", "NOTE", 1500, "3"),
        MoveFunds(f"{FIRM_Z}-G1", "ORE", 20_003, "4"),
    ):
        y.do(ADMIN, command)
    y.moves("RUB", 300_000, None, FIRM_I)
    y.moves("NOTE", 1500, None, FIRM_I)
    y.moves("ORE", 20_003, None, FIRM_Z)
    y.do(MAKLER, SetPhase(PhaseAction.CLOSE, "Закрытие"))
    y.new_month()
    y.do(MAKLER, Announce("К торгам допущено АО «Рудник»"))
    y.do(MAKLER, Announce("С 31 декабря по 10 января торгов нет"))


def _winter(y):
    y.on(1, 11)
    y.new_month()
    y.place((FIRM_X, 99_80, "998"), (FIRM_Z, 99_50, "995"))
    y.on(2, 1)
    y.new_month()
    contract = y.deal(FIRM_Z, FIRM_Y, "C0", 10, 4880)
    y.on(2, 8)
    y.ship(contract, "300", 300)
    # The 21 days end on a holiday, so this is still in time. The broken tonne is written off whole.
    y.on(2, 24)
    y.ship(contract, "310.5", 311)


def _spring(y):
    y.on(3, 1)
    y.new_month()
    # 49 of the coupon's 118 days have accrued.
    y.place((X_CLIENT_1, 100_00, "1012.25"))
    contract = y.deal(FIRM_Z, FIRM_Y, "C0", 10, 4880)
    y.on(3, 19)
    y.ship(contract, "500", 500)
    # The deadline is the 22nd. The default ends a day later, with a tenth of the 100 t that did not leave.
    y.on(3, 23)
    assert set(y.state.defaulters) == {FIRM_Y}
    y.moves("RUB", 48_800, FIRM_Y, FIRM_Z)
    # Y's bill for March is due on the 15th, and is paid after ten days' interest.
    y.on(4, 1)
    y.new_month(but=FIRM_Y)
    y.on(4, 26)
    y.pay_bills()
    y.on(5, 4)
    y.new_month()
    y.on(5, 11)
    y.bonds_pay("29.50")


def _summer(y):
    y.on(6, 1)
    y.new_month()
    y.do(MAKLER, ImposeFine(FIRM_Z, 2, "Нарушение"))
    y.pay_bills()
    # From Thursday, two trading days lead over Russia Day to Tuesday.
    y.on(6, 10)
    y.open()
    y.deal(FIRM_Y, FIRM_Z, "ORE_S2", 1000, 100_00)
    y.on(6, 15)
    y.moves("ORE", 1000, FIRM_Z, FIRM_Y)
    y.moves("RUB", 100_000, FIRM_Y, FIRM_Z)
    y.on(7, 1)
    y.new_month()
    y.do(ADMIN, AnnounceDividend("ORE", date(2027, 7, 12), 5_250000, "Собрание акционеров АО «Рудник»"))
    y.on(7, 12)
    y.moves("RUB", "5250", FIRM_I, FIRM_Y)
    y.moves("RUB", "99765.75", FIRM_I, FIRM_Z)
    y.on(8, 2)
    y.new_month()
    y.on(8, 10)
    y.bonds_pay("23.25")


def _autumn(y):
    y.on(9, 1)
    y.new_month()
    y.do(ADMIN, AnnounceSplit("ORE", date(2027, 9, 15), 3, 2, "Собрание акционеров АО «Рудник»"))
    # Z's 19,003 become 28,504 and a half. The half is a third of an old share at 94.75 ₽.
    y.on(9, 15)
    y.moves("ORE", 500, None, FIRM_Y)
    y.moves("ORE", 9501, None, FIRM_Z)
    y.moves("RUB", "31.58", FIRM_I, FIRM_Z)
    y.on(10, 1)
    y.new_month()
    y.on(11, 1)
    y.new_month()
    y.on(11, 8)
    y.bonds_pay("1021.50")
    for owner, bonds in BONDS.items():
        y.moves("NOTE", bonds, owner, None)
    y.on(12, 1)
    y.pay_bills()
    y.do(ADMIN, SetWorkplaces(FIRM_X, {}))
    y.on(END.month, END.day, END.year)
