"""Takes the manual's pictures of the demo: python run.py test tests/pictures.py

Every one goes to build/pictures in both languages, and those that the manual shows go to docs/images.
"""

import shutil
from contextlib import closing

import pytest
from msgspec.structs import replace

from engine.protocol.clearing import Clear
from engine.protocol.clock import MINUTE, to_moscow
from engine.protocol.control import Announce, SetPhase, SetPrice
from engine.protocol.directory import Customer
from engine.protocol.oversight import SetThresholds
from engine.protocol.setup import MoveFunds, SaveClient
from engine.protocol.tenders import AnnounceTender, MoveTender, Schedule, Tender, TenderTerms
from engine.protocol.terms import PhaseAction, PriceKind, Stage, TenderKind
from engine.server.folder import DataFolder
from engine.simulation import demo_exchange
from tests.support.desk import Seat, cells
from tests.support.floor import NOW, TODAY
from tests.support.interface import interface  # noqa: F401
from tests.support.live import ROOT, LiveEngine
from tests.support.patience import TOAST_LIFE, restore_limits

PICTURES, IMAGES, NOON = ROOT / "build" / "pictures", ROOT / "docs" / "images", NOW + 60 * MINUTE
REPAINT_MS = 1200
THIN_CLIENTS = (
    ({"ru": "ООО «Риск и сыновья»", "en": "Risk & Sons"}, 2_750_000, 200),
    ({"ru": "АО «Плечо-Инвест»", "en": "Leverage Invest"}, 9_000_000, 300),
    ({"ru": "ООО «Тонкий лёд»", "en": "Thin Ice Ltd"}, 3_100_000, 150),
    ({"ru": "ООО «Запас»", "en": "Rainy Day Ltd"}, 12_000_000, 250),
)


def cause_defaults(admin, makler, broker, robots, language):
    """A broker takes out nearly all that it has, its clients buy futures, and the price falls by 15%."""
    firm, reason = broker.mirror.user.participant, "Учебные торги" if language == "ru" else "Training"
    for account, asset in list(broker.mirror.balances):
        spare = broker.mirror.free(account, asset) - (250_000_00 if asset == "RUB" else 0)
        if broker.mirror.accounts[account].owner == firm and spare > 0:
            admin.request(MoveFunds(account, asset, -spare, "OUT"))
    for robot in robots:
        robot.cancel_all("F-INDEX")
    seller = robots[1]
    future, price = seller.instrument("F-INDEX"), seller.mirror.markets["F-INDEX"].base
    for names, roubles, lots in THIN_CLIENTS:
        code = admin.one(Customer, SaveClient(firm, names[language])).code
        admin.request(MoveFunds(f"{code}-M1", "RUB", roubles * 100, "IN"))
        seller.sell("F-INDEX", lots, price, confirmed=True)
        broker.wait_until(lambda code=code: code in broker.mirror.accounts_of)
        broker.buy("F-INDEX", lots, price, client=code, confirmed=True)
    makler.request(SetPrice("F-INDEX", PriceKind.SETTLEMENT, future.on_tick(price * 85 // 100), reason))
    makler.request(Clear("FUTURES", reason))


class Studio:
    def __init__(self, seat, engine, cast):
        self.seat, self.cast, self.suffix = seat, cast, "" if cast.language == "en" else "-ru"
        self.admin, self.trader, self.makler, *self.robots = (
            engine.client(user, cast.password)
            for user in (cast.users["admin"], cast.users["trader"], cast.users["makler"], *cast.robots)
        )
        self.reason = "Учебные торги" if self.suffix else "Training"

    def open(self, user, ticker="COAL-D"):
        return self.seat.open(self.cast.users.get(user, user), ticker, self.cast.password)

    def take(self, name, widget):
        # Panels repaint on timers, and say nothing when they have.
        self.seat.qtbot.wait(REPAINT_MS)
        path = PICTURES / f"{name}{self.suffix}.png"
        assert widget.grab().save(str(path))
        if any(
            path.name in page.read_text("utf-8") for page in (ROOT / "README.md", *IMAGES.parent.glob("*.md"))
        ):
            shutil.copy(path, IMAGES)

    def trading(self):
        book = self.trader.book("COAL-D")
        self.trader.buy("COAL-D", 5, book.asks[0].price, confirmed=True)
        self.trader.buy("COAL-D", 15, book.bids[1].price, confirmed=True)
        self.trader.sell("COAL-D", 20, book.asks[2].price, confirmed=True)
        window = self.open("trader")
        self.seat.fill(window.ticket, price=str(book.bids[0].price), lots="10")
        self.take("trader", window)
        for name in ("ladder", "cumulative", "positions"):
            self.seat.panel(window, name)
        self.take("ladder", window)

    def desk(self):
        window, caller = self.open("operator"), self.makler.mirror.users[self.cast.caller]
        bid = self.trader.book("COAL-D").bids[0].price
        self.seat.type(f"{caller.participant}\ncoal-d\nb10\n{bid - 10}\n17\n\n")
        self.seat.wait(lambda: cells(window.docks["register"].panel))
        self.seat.press("F3")
        self.seat.type(f"{caller.code}\n+7 900 000-00-01\n{self.cast.code_word}\n")
        self.seat.wait(window.desk.instrument.hasFocus)
        self.seat.type(f"coal-d\nb25\n{bid}\n")
        self.take("operator", window)

    def call_auction(self):
        last = self.trader.book("FABLE").bids[0].price
        self.makler.request(SetPhase(PhaseAction.CALL_DISCRETE, self.reason, ticker="FABLE"))
        for robot in self.robots[1:3]:
            robot.cancel_all("FABLE")
        for step in range(-6, 7):
            for place in (self.robots[1].buy, self.robots[2].sell):
                place("FABLE", 30 + step * 7 % 20, last + step * self.tick("FABLE"), confirmed=True)
        self.makler.request(SetPhase(PhaseAction.UNCROSS, self.reason, ticker="FABLE"))
        window = self.open("trader", "FABLE")
        for name in ("prices", "auction"):
            self.seat.panel(window, name)
        self.take("auction", window)

    def tender(self):
        terms = TenderTerms(TenderKind.PLACEMENT, "MYTH-B1", TODAY, 1000, Schedule(collect=NOON), limit=9850)
        number = self.robots[0].one(Tender, AnnounceTender(terms)).number
        for turn, bidder in enumerate([*self.robots[1:], self.trader] * 3):
            price = bidder.instrument("MYTH-B1").decimal(9855 + turn * 35 % 60)
            bidder.buy("MYTH-B1", 80 + turn * 40 % 130, price, tender=number, confirmed=True)
        self.makler.request(MoveTender(number, self.reason, Stage.FROZEN))
        window = self.open(self.cast.robots[0])
        self.seat.select(self.seat.panel(window, "tenders"), str(number))
        self.seat.type("\n")
        self.take("tender", self.seat.turn_to(window.docks["tender"]))

    def staff(self):
        usual = self.makler.mirror.boards["COAL"].profile.surveillance
        self.makler.request(SetThresholds("COAL", replace(usual, previous="5"), self.reason))
        for ticker in ("ANTHR", "COKE", "COAL-SS"):
            low = self.trader.instrument(ticker).decimal(self.trader.mirror.markets[ticker].low)
            for robot in self.robots[:3]:
                robot.buy(ticker, 2, low, confirmed=True)
        self.makler.request(SetPhase(PhaseAction.HALT, self.reason, ticker="COKE"))
        window = self.open("makler")
        self.take("makler", window)
        for name in ("surveillance", "replay"):
            self.seat.panel(window, name)
            window.docks[name].resize(1120, 420 if name == "surveillance" else 630)
            self.take(name, window.docks[name])
        self.take("administrator", self.open("admin"))

    def hall(self):
        news = "Завтра торги начнутся в 11:00" if self.suffix else "Tomorrow's trading starts at 11:00"
        self.makler.request(Announce(news))
        board = self.seat.workstation.open_board(self.open("trader").session)
        board.showNormal()
        board.resize(1366, 768)
        self.take("hall", board)

    def risk(self):
        cause_defaults(self.admin, self.makler, self.trader, self.robots, self.cast.language)
        window = self.open("makler")
        panel, dock = self.seat.panel(window, "risk"), window.docks["risk"]
        dock.resize(1120, 590)
        self.take("risk", dock)
        panel.tabs.setCurrentWidget(panel.stress)
        self.take("stress", dock)

    def tick(self, ticker):
        instrument = self.trader.instrument(ticker)
        return instrument.decimal(instrument.tick)


@pytest.mark.parametrize("language", ["en", "ru"])
def test_take_pictures(qtbot, tmp_path, language):
    restore_limits(TOAST_LIFE)
    PICTURES.mkdir(parents=True, exist_ok=True)
    cast = demo_exchange.open_demo(DataFolder(tmp_path / "demo"), language, NOON)
    with closing(LiveEngine(tmp_path / "demo", to_moscow(NOON).replace(tzinfo=None))) as engine:
        for scene in (
            Studio.trading,
            Studio.desk,
            Studio.call_auction,
            Studio.tender,
            Studio.staff,
            Studio.hall,
            Studio.risk,
        ):
            seat = Seat(qtbot, engine.connection, tmp_path / f"{scene.__name__}.json", language)
            with closing(seat.workstation):
                scene(Studio(seat, engine, cast))
