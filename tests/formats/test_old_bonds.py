"""A bond of the first release's store has no issuer. Its terms: 59.84 ₽ each half-year to 17 October 2029."""

import lzma
from contextlib import closing
from datetime import date

from engine.checks import issuers
from engine.protocol.accounts import Posting
from engine.server.sequencer import Sequencer
from engine.store.store import Store
from tests.formats.keep import HERE
from tests.support.floor import TODAY
from tests.support.stocks import at


def test_it_opens_after_a_coupons_day_with_nothing_paid_and_its_holders_recorded(tmp_path):
    path = tmp_path / "old.db"
    path.write_bytes(lzma.decompress((HERE / "store-1.db.xz").read_bytes()))
    with closing(Store(path)) as store:
        sequencer = Sequencer(store, lambda: at("11:00", (date(2027, 4, 22) - TODAY).days))
        sequencer.open(halt_after_crash=False)
        events, state = sequencer.commit(), sequencer.state
        sequencer.close()
    (action,) = state.corporate_actions.values()
    assert (action.day, action.state) == (date(2027, 4, 21), "overdue")
    assert [bond.listing for bond in issuers.without_issuer(state)] == ["in_force"]
    assert [e for e in events if isinstance(e, Posting) and e.cause == "coupon"] == []
    held = sum(balance.amount for balance in state.balances.values() if balance.asset == "MYTH-B1")
    assert sum(each.amount for each in state.entitlements.values()) == held * 59_84 > 0
