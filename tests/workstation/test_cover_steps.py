"""Whatever a league of traders gets into, each of them can open its figures and read its notices."""

from functools import partial

from engine.client import Mirror
from engine.protocol.terms import Role
from engine.server.visibility import view
from tests.support.leagues import League
from workstation import wording
from workstation.clearing.claims import credits, summary
from workstation.clearing.cover_steps import steps


class WatchedLeague(League):
    def __init__(self, seed):
        self.parts = set()
        super().__init__(seed, jumps=True)

    def send(self, user, command):
        results = super().send(user, command)
        if self.commands % 40 == 0:
            for trader in (each for each in self.state.users.values() if each.role is Role.TRADER):
                self._look(trader)
        return results

    def _look(self, trader):
        mirror = Mirror()
        mirror.reset(trader.code, view(self.state, trader, self.state.records()))
        for account, asset in mirror.balances:
            found = steps(mirror, [account], partial(Mirror.free, account=account, asset=asset))
            assert "Not itemised" not in {step.what for step in found}, (account, asset, found)
            self.parts |= {step.part for step in found}
        assert all(map(wording.notice, mirror.notices.values()))
        assert bool(summary(mirror)) == bool(mirror.defaulters)
        assert all(credit.owed >= 0 and credit.received >= 0 for credit in credits(mirror))


def test_orders_and_trades_account_for_all_that_is_not_free():
    league = WatchedLeague(seed=1)
    league.play(600)
    assert league.parts == {"Balance", "Held", "Reserved"}
