"""What the solvency tests list, and how they read the outcome. V, W and the initiator start with nothing."""

from datetime import date, timedelta

from engine.protocol.clearing import SetLine, SetRate
from engine.protocol.clock import MINUTE
from engine.protocol.control import SetPrice, SetTimetable
from engine.protocol.desk import Notice
from engine.protocol.instrument import Future
from engine.protocol.setup import MoveFunds
from engine.protocol.solvency import Termination
from engine.protocol.terms import PriceKind
from tests.support.bourse import FIRMS, MILLION, Bourse, fx_commands, listed, money
from tests.support.floor import ADMIN, BUY, MAKLER, SELL, TODAY, X, Y, Z

FAR = date(2027, 3, 15)


def future(ticker="IDX", margin=1000, expiry=FAR, capped=False, **terms):
    """At 1,000 with a tick of 5 worth 2 ₽, a contract is 400 ₽. The band is 950–1,050."""
    contract = Future(expiry, 2_00, capped)
    return listed(
        ticker, "FUTS", "future", 0, 5, base=1000, band=500, margin=margin, future=contract, **terms
    )


def coal(days, **terms):
    """At 5,000 ₽ a tonne, a buyer's cover is 500 ₽, and that of a seller without goods 250 ₽."""
    usual = {"base": 5000, "margin": 1000, "sell_margin": 500, "delivers": "COAL"}
    return listed(f"C{days}", "COALS", "goods", 0, 10, settlement=days, **usual | terms)


def share(days=None, board="SEC", **terms):
    """S at 100 ₽, or its ticker that settles later with a margin of 20%."""
    if days is None:
        return listed("S", board, "share", 0, base=100, **terms)
    usual = {"base": 100, "margin": 2000, "delivers": "S"}
    return listed(f"S{days}", board, "share", 0, settlement=days, **usual | terms)


def day(days):
    return TODAY + timedelta(days=days)


class Scene(Bourse):
    def __init__(self, *commands):
        super().__init__(*commands, rich=False)

    def fund(self, user, roubles):
        self.pay_in(money(user), "RUB", roubles * 100)

    def cash(self, user):
        return self.balance(money(user)).amount

    def withdrawal(self, account, asset, amount):
        """Its refusal."""
        return self.refusal(ADMIN, MoveFunds(account, asset, -amount, "out"))

    def take_all(self, account, amount, asset="RUB"):
        """So much can be taken out, and not a unit more."""
        assert self.withdrawal(account, asset, amount + 1).reason == "no_collateral"
        if amount:
            self.pay_in(account, asset, -amount)

    def agree(self, buyer, seller, lots, price, ticker):
        """An addressed trade, which moves no price."""
        self.order(seller, SELL, lots, price, ticker, counterparty=FIRMS[buyer])
        self.order(buyer, BUY, lots, price, ticker, counterparty=FIRMS[seller])

    def lend(self, lender, borrower, millions, ticker, rate=36_50):
        """At 36.5%, a million earns 1,000 ₽ a day."""
        self.send(lender, SetLine(FIRMS[borrower], 1000 * MILLION))
        return self.deal(borrower, lender, millions, rate, ticker)

    def timetabled(self, *boards):
        for board in boards:
            periods = self.state.boards[board].profile.timetable
            self.send(MAKLER, SetTimetable(board, periods, "Расписание", today=True))

    def decide(self, price, ticker="IDX"):
        kind = self.state.profile(self.state.instruments[ticker]).closing_kind
        self.send(MAKLER, SetPrice(ticker, kind, price, "Решение"))

    def jump(self, price, ticker="IDX"):
        self.advance(self.time + MINUTE)
        self.decide(price, ticker)
        self.clear("DERIV")

    def rate(self, currency, roubles):
        self.send(MAKLER, SetRate(currency, roubles * 10_000, "Курс"))

    def settlement_price(self):
        return self.price(PriceKind.SETTLEMENT, "IDX")[0]

    def told(self, user):
        return {notice.kind for notice in self.latest(Notice) if notice.participant == FIRMS[user]}

    @property
    def nets(self):
        return {account: p.net for (account, _), p in self.state.positions.items() if p.net}

    @property
    def ended(self):
        return [(each.lots, each.payer, each.payee, each.forfeit) for each in self.latest(Termination)]

    @property
    def in_default(self):
        return set(self.state.defaulters)


def currency_scene(*commands):
    """Dollars at 90 and euros at 100, in lots of 1,000 with a margin of 10%."""
    scene = Scene(*fx_commands(), *commands)
    scene.rate("USD", 90)
    scene.rate("EUR", 100)
    for user in (X, Y, Z):
        scene.pay_in(money(user), "USD", 1_000_000_00)
    return scene
