"""The journal's promises, on each of the two stores. With PostgreSQL, what is checked is what a second
folder gets from the database alone.
"""

import shutil
import tempfile
from contextlib import ExitStack, closing
from pathlib import Path

import pytest

from engine.protocol.clock import DAY
from engine.protocol.commands import CancelAll, PlaceOrder
from engine.protocol.control import AnnulTrade
from engine.protocol.desk import Scan
from engine.protocol.setup import ChangePassword
from engine.server.sequencer import Sequencer
from engine.store import store as store_module
from engine.store.connections import Reader, Writer
from engine.store.postgres import SharedJournal
from engine.store.schema import LeaseLost, StoreError
from engine.store.store import Credential, Store
from engine.store.verify import verify
from tests.support.cluster import lengthen_leases
from tests.support.floor import BUY, MAKLER, NOW, SELL, X, Y
from tests.support.live import eventually, sql
from tests.support.postgres import ask


class Kept:
    def __init__(self, data, url, resources):
        self.url, self._resources, self.time = url, resources, NOW
        self.read_from = shutil.copytree(data, data.parent / "second") if url else data
        self.store, self._reader = self._open(data), resources.enter_context(ExitStack())
        if url:
            self.shared = resources.enter_context(closing(SharedJournal(url, self.store)))
            self.shared.set_up()
            assert self.shared.take_lease("test")
            resources.enter_context(self.shared.leading())
        self.sequencer = Sequencer(self.store, lambda: self.time)
        self.sequencer.advance()

    def run(self, user, request, command, **options):
        answer = self.sequencer.run(user, request, command, **options)
        self.sequencer.commit()
        return answer

    def reopened(self):
        if self.url:
            self._reader.close()
            store = self._reader.enter_context(closing(Store(self.read_from / "birzha.db")))
        else:
            # The folder still has its writer, so what that has committed is read from a copy.
            copy = Path(tempfile.mkdtemp(dir=self.read_from.parent))
            with closing(Reader(self.store.path)) as source, closing(Writer(copy / "birzha.db")) as target:
                source.backup(target)
            store = self._open(copy)
        state = store.recover()
        if self.url:
            with closing(SharedJournal(self.url, store)) as shared:
                while shared.follow(state):
                    pass
        return Sequencer(store, lambda: self.time, state=state)

    def _open(self, data):
        return self._resources.enter_context(closing(Store(data / "birzha.db")))


@pytest.fixture(params=["sqlite", "postgresql"])
def kept(request, data_folder):
    with ExitStack() as resources:
        yield Kept(
            data_folder, request.param != "sqlite" and request.getfixturevalue("journal_url"), resources
        )


def test_what_is_committed_comes_back_and_what_is_only_staged_does_not(kept):
    kept.run(X, "1", PlaceOrder("COAL", BUY, 5000, 3, comment="ё\0\"'\\"))
    kept.run(Y, "1", PlaceOrder("COAL", SELL, 5000, 1))
    committed = list(kept.sequencer.state.records())
    kept.sequencer.run(X, "2", PlaceOrder("COAL", BUY, 5000, 1))
    assert list(kept.reopened().state.records()) == committed
    assert verify(kept.read_from / "birzha.db").hash == kept.store.journal.hash


def test_every_answer_is_given_again_whatever_the_order_of_the_ids(kept):
    order = PlaceOrder("COAL", BUY, 5000, 1)
    commands = {"m": order, "z": order, "a": order, "я": PlaceOrder("COAL", BUY, 5001, 1), "b": CancelAll()}
    answers = {request: kept.run(X, request, command) for request, command in commands.items()}
    assert [len(answer.records) for answer in answers.values()] == [1, 1, 1, 1, 3]
    again = kept.reopened()
    for new in ("0", "c", "n", "zz"):
        assert again.earlier_answer(X, new, order) is None
        assert {request: again.run(X, request, command) for request, command in commands.items()} == answers
    assert again.earlier_answer(Y, "m", order) is None


def test_passwords_and_scans_are_kept_with_their_batch_but_out_of_its_text(kept):
    kept.sequencer.keep_scan(Scan("d", "pdf", b"%PDF-scanned"))
    kept.run(
        X, "1", ChangePassword("", ""), secret_matched=True, credential=Credential(X, "password", "$hashed")
    )
    store = kept.reopened().store
    assert (store.secret_hash(X, "password"), store.has_scan("d")) == ("$hashed", True)
    assert not any(b"$hashed" in batch.text for batch in store.journal.batches())


def test_a_changed_batch_is_named(kept):
    kept.run(X, "1", PlaceOrder("COAL", BUY, 5000, 1))
    batch = kept.store.journal.batch
    if kept.url:
        ask(kept.url, f"UPDATE birzha_journal SET entries = entries || ' '::bytea WHERE batch = {batch}")
    else:
        sql(kept.read_from, f"UPDATE journal SET entries = entries || ' ' WHERE batch = {batch}")
    with pytest.raises(StoreError, match=f"damaged at batch {batch}"):
        kept.reopened()


def test_snapshots_through_the_day_give_the_same_state_whichever_is_damaged(kept, monkeypatch):
    monkeypatch.setattr(store_module, "SNAPSHOT_ENTRIES", 3)
    monkeypatch.setattr(store_module, "ENTRIES_PER_RESTING_ORDER", 0)
    for count in range(12):
        kept.run(X, f"b{count}", PlaceOrder("COAL", BUY, 5000, 2))
        kept.run(Y, f"s{count}", PlaceOrder("COAL", SELL, 5000, 1))
        if count == 7:
            assert kept.run(MAKLER, "annul", AnnulTrade(1, "Ошибка")).refusal is None
        for _ in range(5):
            kept.store.tend_snapshot(kept.sequencer.state)
    right = list(kept.sequencer.state.records())
    assert list(kept.reopened().state.records()) == right
    batches = [
        batch
        for (batch,) in sql(kept.read_from, "SELECT batch FROM snapshots WHERE part = 0 ORDER BY batch DESC")
    ]
    assert len(batches) >= 4
    for batch in (0, batches[0], batches[2], batches[-1]):
        sql(
            kept.read_from,
            f"UPDATE snapshots SET state = replace(state, '5000', '4000') WHERE batch = {batch}",
        )
        assert list(kept.reopened().state.records()) == right


def test_only_two_days_snapshots_are_kept(kept):
    for _ in range(4):
        kept.time += DAY
        kept.sequencer.advance()
        kept.sequencer.commit()
    assert kept.reopened().state.venue.day.day == 25
    assert sql(kept.read_from, "SELECT follows FROM snapshots WHERE part = 0") == [(0,), (0,)]


@pytest.mark.parametrize("kept", ["postgresql"], indirect=True)
def test_the_lease_goes_to_one_engine_that_has_the_whole_journal_and_fences_the_last(kept, monkeypatch):
    kept.run(X, "1", PlaceOrder("COAL", BUY, 5000, 1))
    with (
        closing(Store(kept.read_from / "birzha.db")) as store,
        closing(SharedJournal(kept.url, store)) as rival,
    ):
        state = store.recover()
        expiry = "SELECT expires FROM birzha_lease"
        first = ask(kept.url, expiry)
        eventually(lambda: ask(kept.url, expiry) > first)
        # The leader hangs, so its lease is no longer renewed.
        monkeypatch.setattr("engine.store.postgres.HUNG_SECONDS", 0)
        eventually(lambda: ask(kept.url, "SELECT expires < clock_timestamp() FROM birzha_lease")[0][0])
        assert not rival.take_lease("behind")
        rival.follow(state)
        lengthen_leases(kept.url)
        assert rival.take_lease("rival")
        batches = kept.store.journal.batch
        with pytest.raises(LeaseLost):
            kept.run(X, "2", PlaceOrder("COAL", BUY, 5000, 1))
        assert not kept.shared.take_lease("again")
    assert (
        ask(kept.url, "SELECT max(batch) FROM birzha_journal")
        == [(batches,)]
        == [(kept.store.journal.batch,)]
    )
