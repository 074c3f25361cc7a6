"""The holdings that follow from the registers, against the core's own books."""

import pytest
from sqlite_utils import Database

from engine.checks.holdings import as_cleared
from engine.protocol.accounts import Contract, Posting
from engine.protocol.terms import Cause, Listing
from engine.reports.holdings import Holdings
from engine.store import registers
from engine.store.journal import Entry
from engine.store.schema import MIGRATIONS
from tests.support.leagues import League


@pytest.mark.parametrize("seed", range(2))
def test_through_nights_annulments_and_defaults_they_agree_with_clearing(seed):
    league, db, kept, written = League(seed, jumps=False), Database(memory=True), Holdings(), 0
    for migrate in MIGRATIONS:
        migrate(db)
    compared = set()
    for batch in range(1, 41):
        league.bourse.time += 1
        league.act_until(league.commands + 25)
        state, events = league.state, league.bourse.events
        registers.write(db, [(batch, [Entry(state.time, events[written:])])])
        written = len(events)
        found = kept.of(db, state.accounts, state.venue.day)
        assert sorted(found, key=str) == sorted(Holdings().of(db, state.accounts, state.venue.day), key=str)

        # What moves with no trade or transfer is left for the workstation to read from the balances.
        in_kind = {e.asset for e in events if isinstance(e, Posting) and e.cause is Cause.DEBT}
        in_kind |= {c.pledge for c in league.bourse.latest(Contract) if c.state == "defaulted"}
        assets = {
            each.asset
            for each in state.instruments.values()
            if each.is_held or (each.future and each.listing is not Listing.ENDED)
        } - in_kind
        cleared = {
            k: n for k, n in as_cleared(state).items() if n and k[0] in state.accounts and k[1] in assets
        }
        assert {h.key: h.quantity for h in found if h.quantity and h.asset in assets} == cleared
        compared |= {held.asset for held in found if held.traded} & assets
    assert len(compared) >= 3
    assert (+league.auditor.seen).keys() >= {"annulled", "ended"}
