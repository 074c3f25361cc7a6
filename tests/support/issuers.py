"""A bond and a share with an issuer, each under a ticker that settles at once and one that settles later."""

from datetime import date

from engine.protocol.clearing import SetLine
from engine.protocol.instrument import Bond
from tests.support.bourse import FIRM_I, FIRM_V, FIRMS, MILLION, Bourse, V, W, goods, listed, loan, money
from tests.support.floor import TODAY

# Today is Monday. The coupons fall on Wednesday and on Saturday, and the bond matures next Tuesday.
WEDNESDAY, SATURDAY, MATURITY = date(2026, 12, 23), date(2026, 12, 26), date(2026, 12, 29)
NOTE = Bond(1000_00, date(2026, 12, 3), ((WEDNESDAY, 20_00), (SATURDAY, 3_00), (MATURITY, 4_00)))


class Issuers(Bourse):
    """The issuer has 500 of its bonds unplaced, and V holds 2,000 of them and 20,003 shares at 100 ₽."""

    def __init__(self, bond=NOTE, issuer=FIRM_I, cash=10 * MILLION):
        note = {"precision": 2, "base": 100_00, "bond": bond, "issuer": issuer}
        share = {"base": 100_00, "band": 2000, "issuer": issuer}
        super().__init__(
            listed("NOTE", "SEC", "bond", **note),
            listed("NOTE_S1", "SEC", "bond", delivers="NOTE", settlement=1, margin=2000, **note),
            listed("ORE", "SEC", "share", **share),
            listed("ORE_S2", "SEC", "share", delivers="ORE", settlement=2, margin=2000, **share),
            loan("REPO_NOTE", "repo", 14, basket=("NOTE",), discount=2000),
            loan("REPO_ORE", "repo", 3, basket=("ORE",), discount=2000),
            rich=False,
        )
        self.issuer = f"{FIRM_I}-M1"
        if cash:
            self.pay_in(self.issuer, "RUB", cash)
        self.pay_in(f"{FIRM_I}-G1", "NOTE", 500)
        self.pay_in(goods(V), "NOTE", 2000)
        self.pay_in(goods(V), "ORE", 20_003)
        self.pay_in(money(W), "RUB", 10 * MILLION)
        self.send(W, SetLine(FIRM_V, 10 * MILLION))

    def cash(self, user):
        return self.balance(money(user)).amount

    def held(self, asset):
        return {user: amount for user in FIRMS if (amount := self.balance(goods(user), asset).amount)}

    def on(self, day, late=False):
        self.go("11:00", (day - TODAY).days, late)
        self.open()
