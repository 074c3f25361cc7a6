"""A store in which the first release left negative balances and open defaults. `keep_defaults.py` made it."""

import lzma
import zipfile
from contextlib import closing
from datetime import date

import psycopg
import pytest
import zmq

from engine.protocol.desk import Notice, NoticeKind
from engine.server import backup
from engine.server.folder import DataFolder
from engine.server.sequencer import Sequencer
from engine.store.postgres import SharedJournal
from engine.store.store import Attachments, Store
from engine.store.verify import verify
from tests.formats.keep import HERE
from tests.formats.keep_defaults import (
    BORROWER,
    BY_MONEY,
    CALLED,
    NO_DOLLARS,
    OVERDRAWN,
    PUMPED,
    SHORT,
    UNPAID,
    firm,
    goods,
    money,
)
from tests.support.bourse import MILLION, W
from tests.support.floor import X, Z
from tests.support.live import birzha, sql
from tests.support.stocks import at

WEDNESDAY = date(2026, 12, 23)
NEGATIVE = {(money(OVERDRAWN), "RUB"): 10_000_00, (goods(SHORT), "S"): 50, (money(PUMPED), "RUB"): 360_00}


@pytest.fixture
def old(tmp_path):
    folder = DataFolder(tmp_path / "old")
    folder.path.mkdir()
    folder.database.write_bytes(lzma.decompress((HERE / "defaults-1.db.xz").read_bytes()))
    folder.key_file.write_bytes(zmq.curve_keypair()[1])
    return folder


def run_until(folder, days):
    """Start an engine at 11:00, so many days after Monday, and stop it. Returns its state and its records."""
    with closing(Store(folder.database)) as store:
        sequencer = Sequencer(store, lambda: at("11:00", days))
        sequencer.open(halt_after_crash=False)
        events = sequencer.commit()
        sequencer.close()
    return sequencer.state, events


def amounts(state):
    return {key: balance.amount for key, balance in state.balances.items()}


def owed(state):
    return {(debt.account, debt.asset): debt.owed for debt in state.debts.values()}


def test_negative_balances_become_debts_by_recorded_steps_and_no_other_balance_moves(old):
    with closing(Store(old.database)) as store:
        before = amounts(store.recover())
    assert {key: -amount for key, amount in before.items() if amount < 0} == NEGATIVE
    state, events = run_until(old, 1)
    assert amounts(state) == before | dict.fromkeys(NEGATIVE, 0)
    assert owed(state) == NEGATIVE
    for query in (
        "SELECT target, asset, amount FROM postings WHERE cause = 'loss'",
        "SELECT account, asset, owed FROM debts",
    ):
        assert {(account, asset): amount for account, asset, amount in sql(old.path, query)} == NEGATIVE
    told = [each.kind for each in events if isinstance(each, Notice) and each.participant == firm(PUMPED)]
    assert told == [NoticeKind.DEBT]


def test_open_defaults_get_a_deadline_and_only_the_uncovered_order_goes(old):
    state, _ = run_until(old, 1)
    # Bought at 1,050 and marked at 1,000, a contract has lost 20 of its 40 roubles of margin.
    assert {each.account: (each.amount, each.deadline) for each in state.shortfalls.values()} == {
        money(CALLED): (20_00, WEDNESDAY),
        money(UNPAID): (8_000_00, WEDNESDAY),
        money(BORROWER): (MILLION + 1_000_00, WEDNESDAY),
    }
    assert {d.ticker: d.deadline for d in state.deliveries.values() if d.overdue} == dict.fromkeys(
        ("S_0", "NIGHT"), WEDNESDAY
    )
    # The bid is for Thursday, and settles two trading days later.
    assert [(order.ticker, order.settles) for order in state.orders.values()] == [
        ("COAL", None),
        ("S_2", date(2026, 12, 28)),
    ]
    held = {key: (b.reserved, b.outgoing) for key, b in state.balances.items()}
    assert held[money(X), "RUB"] == (2 * 4900_00, 0)
    assert held[money(Z), "RUB"] == (10 * 100_00 // 5, 0)
    assert held[money(BY_MONEY), "RUB"] == (0, 10 * 100_00 // 10)
    assert held[goods(W), "BOND"] == (0, 1112)
    assert [each.pledge_price for each in state.contracts.values() if each.pledge] == [100_0000]


@pytest.mark.parametrize("snapshots", [True, False])
def test_the_defaults_end_by_the_new_rules_across_restarts(old, snapshots):
    for days in (1, 1, 2, 3, 4):
        state, _ = run_until(old, days)
        with closing(Store(old.database)) as store:
            if snapshots:
                store.snapshot(store.recover())
            else:
                sql(old.path, "DELETE FROM snapshots")
            assert list(store.recover().records()) == list(state.records())
    verify(old.database)
    left = amounts(state)
    assert min(left.values()) == 0
    assert not state.shortfalls
    assert not any(position.net for position in state.positions.values())
    # Shares at 100 and money were taken for each other. The deposit earns 1,000 roubles a day from Monday.
    assert left[goods(OVERDRAWN), "S"] == left[money(SHORT), "RUB"] == 0
    assert owed(state) == {(money(PUMPED), "RUB"): 360_00, (money(BORROWER), "RUB"): MILLION + 3_000_00}
    assert sql(old.path, "SELECT ticker, lots, payer, forfeit FROM terminations") == [
        ("S_0", 100, money(UNPAID), 2_000_00),
        ("ORE", 10, money(BY_MONEY), 100_00),
    ]
    # Its 1,000 dollars, sold at 90, were bought in at the limit rate of 90 / 0.9.
    assert left[money(NO_DOLLARS), "RUB"] == 20_000_00 - 1000 * (100_00 - 90_00)
    assert left[money(Z), "USD"] == 5_000_00
    assert sql(old.path, "SELECT ticker, state FROM contracts") == [
        ("NIGHT", "defaulted"),
        ("REPO", "running"),
    ]


def test_it_is_verified_reported_on_and_backed_up_without_being_changed(old, tmp_path):
    was, out = old.database.read_bytes(), tmp_path / "trades.csv"
    found = verify(old.database)
    made = birzha("report", "trades", "--data", old.path, "--date", "2026-12-22", "--out", out)
    assert made.returncode == 0, made.stderr
    assert "ORE" in out.read_text("utf-8-sig")
    assert backup.back_up(old, tmp_path / "old.zip").hash == found.hash
    assert old.database.read_bytes() == was

    with zipfile.ZipFile(tmp_path / "old.zip") as archive:
        archive.extract("birzha.db", tmp_path)
    assert sql(tmp_path, "PRAGMA user_version") == [(1,)]
    restored = DataFolder(tmp_path / "restored")
    assert backup.restore(tmp_path / "old.zip", restored) == found
    assert backup.rebuild(old)[0].hash == found.hash
    assert owed(run_until(restored, 1)[0]) == owed(run_until(old, 1)[0]) == NEGATIVE


def test_a_standby_copies_the_old_shared_journal_and_upgrades_it_only_as_leader(old, tmp_path, journal_url):
    with closing(Store(old.database)) as store, closing(SharedJournal(journal_url, store)) as shared:
        shared.set_up()
        first = next(store.journal.batches())
    with (
        psycopg.connect(journal_url, autocommit=True) as db,
        closing(Store(tmp_path / "birzha.db")) as store,
        closing(SharedJournal(journal_url, store)) as shared,
    ):
        db.execute("UPDATE birzha_lease SET format = 1")
        state = store.recover()
        store.copy(first, Attachments([], []), state)
        assert shared.follow(state)
        assert (shared.follow(state), owed(state)) == (False, {})
        assert shared.take_lease("new")
        with shared.leading():
            Sequencer(store, lambda: at("11:00", 1), state=state).open(halt_after_crash=False)
        assert owed(state) == NEGATIVE
        assert db.execute("SELECT format, hash FROM birzha_lease").fetchall() == [(4, store.journal.hash)]
