"""`BIRZHA_SEEDS=1000 python run.py test -k storm` runs more seeds. A failure's name holds its seed."""

import itertools
import os
import shutil

import pytest

from engine.client.bearings import Bearings
from engine.protocol.commands import PlaceOrder
from engine.protocol.directory import User
from engine.server import chores
from engine.server.sequencer import ClockDoubt, Sequencer
from engine.store.store import Store
from tests.support.floor import BUY, SELL, X
from tests.support.world import World


def run(template, path, seed):
    with World(shutil.copytree(template, path / str(seed)), seed) as world:
        world.storm()
        world.settle()
        return world.check(), world.counts


@pytest.mark.parametrize("seed", range(int(os.environ.get("BIRZHA_SEEDS", "12"))))
def test_a_storm_loses_doubles_and_shows_nothing(exchange_template, tmp_path, seed):
    register, _ = run(exchange_template, tmp_path, seed)
    assert len(register) > (200 if seed % 3 != 2 else 10)


def test_one_seed_gives_one_run_with_every_kind_of_fault(exchange_template, tmp_path):
    first, other = run(exchange_template, tmp_path / "a", 2), run(exchange_template, tmp_path / "c", 4)
    assert run(exchange_template, tmp_path / "b", 2) == first != other
    met = first[1].keys() | other[1].keys()
    assert {"drops", "repeats", "delays", "crashes", "store faults", "restores", "clock jumps"} <= met


def test_a_crash_at_each_line_between_receiving_and_answering(data_folder):
    with World(data_folder, 0) as world:
        # They come after the answers, and the storms crash in them.
        world.patches.setattr(chores, "STEP_SECONDS", 10**6)
        buyer, _, seller, _ = world.desks
        seller.send(PlaceOrder("COAL", SELL, 5000, 5000, comment="resting"))
        for line in itertools.count():
            world.settle()
            buyer.send(PlaceOrder("COAL", BUY, 5000, 1, comment=str(line)))
            if not world.step(crash_line=line):
                break
            assert line < 1999
        world.settle()
        # The resting order has traded one lot with each of the others.
        assert world.check()[0] == (1, "resting", "active", line + 1)
        assert line > 100


def test_an_order_stuck_in_an_old_connection_does_not_run_after_its_repeat_was_refused(data_folder):
    with World(data_folder, 1) as world:
        desk = world.desks[0]
        world.settle()
        desk.send(PlaceOrder("COAL", BUY, 5000, 1, comment="late"))
        desk.talk()
        old, stuck = desk.up, desk.up.take()
        desk.connect()
        while not desk.conversation._welcome:
            world.step()
        world.step()
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(world.server.switchboard._rate_limits[X], "take", lambda _: 0)
            world.settle()
        assert desk.sent[0][1].result().refusal.reason == "too_fast"
        old.put(stuck)
        world.settle()
        assert world.check() == []


def answer_before_the_commit(patch):
    def commit(self, with_chores):
        return [record for entry in self.store._entries for record in entry.events]

    def advance(self, advance=Sequencer.advance):
        self.store.commit()
        advance(self)

    patch.setattr(Sequencer, "commit", commit)
    patch.setattr(Sequencer, "advance", advance)


def forget_requests(patch):
    patch.setattr(Store, "entry_for", lambda *_: None)


def show_everything(patch):
    patch.setattr(User, "represents", lambda *_: True)


def overlook_restores(patch):
    patch.setattr(Bearings, "went_back", lambda *_: False)


def believe_the_clock(patch):
    patch.setattr(ClockDoubt, "check", lambda *_: None)


@pytest.mark.parametrize(
    ("plant", "finding"),
    [
        (answer_before_the_commit, "lost"),
        (forget_requests, "doubled"),
        (show_everything, "shown"),
        (overlook_restores, "resent"),
        (believe_the_clock, "ahead"),
    ],
)
def test_a_planted_fault_is_caught(exchange_template, tmp_path, monkeypatch, plant, finding):
    plant(monkeypatch)
    with pytest.raises(AssertionError, match=f"^{finding}:"):  # noqa: PT012
        for seed in range(5, 60, 2):
            run(exchange_template, tmp_path, seed)
