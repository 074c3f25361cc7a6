"""A watched file against the bare core, behind a stand-in for the server's memory of request ids."""

import os
import random
import re
import time
from collections import Counter
from contextlib import suppress

import pytest

from engine.client import Mirror
from engine.imports import quik
from engine.imports.errors import Unreadable
from engine.imports.watching import files
from engine.imports.watching.watch import Ask, Read, Watch
from engine.protocol.clock import SECOND
from engine.protocol.control import SetPhase
from engine.protocol.desk import Claim
from engine.protocol.messages import Answer
from engine.protocol.queries import FindClaims
from engine.protocol.refusals import Reason, Refusal
from engine.protocol.terms import PhaseAction
from engine.protocol.trading import Order
from engine.server import visibility
from tests.support.floor import MAKLER, Floor, X


class Crash(BaseException):
    pass


def order(number, price=4900):
    terms = f"ACTION=NEW_ORDER;SECCODE=COAL;OPERATION=B;PRICE={price};QUANTITY=1"
    return f"TRANS_ID={number};{terms};COMMENT=№{number} щи\r\n"


def reply(transaction, command, made, problem):
    status = quik.status_of(problem) if problem else quik.Status.REGISTERED
    return quik.Reply(transaction, status, "", str(problem or ""), made[0].number if made else 0)


class Rig:
    def __init__(self, folder):
        self.tri, self.tro = folder / "robot.tri", folder / "robot.tro"
        self.floor, self.mirror, self.known, self.applied = Floor(), Mirror(), {}, 0
        self.mirror.reset(X, [])
        self.watch = None

    @property
    def day(self):
        return self.floor.state.venue.day

    @property
    def comments(self):
        return [each.comment for each in self.floor.latest(Order) if not each.replaces]

    def write(self, content, mode="ab"):
        with self.tri.open(mode) as file:
            file.write(content if isinstance(content, bytes) else content.encode("cp1251"))

    def answers(self):
        found = re.findall(r"^TRANS_ID=(\d+);STATUS=(\d+);.*;$", self.tro.read_text("cp1251"), re.M)
        return [(int(number), int(status)) for number, status in found if status != "0"]

    def start(self, allow=False, user=X):
        self.kill()
        self.watch = Watch(self.tri, user, self.day, reply)
        self.work, self.given = self.watch.work(), None
        if allow:
            self.watch.allow_waiting()

    def kill(self):
        if self.watch:
            self.watch.close()
        self.watch = None

    def night(self):
        self.floor.advance(self.floor.time + 24 * 3600 * SECOND)
        self.floor.send(MAKLER, SetPhase(PhaseAction.OPEN, "Утро"))

    def step(self, online=True):
        self.watch.today = self.day
        need, self.given = self.work.send(self.given), None
        if isinstance(need, Read) and online:
            fresh, self.applied = self.floor.events[self.applied :], len(self.floor.events)
            self.mirror.apply(visibility.view(self.floor.state, self.floor.state.users[X], fresh))
            self.given = quik.plan_line(need.line, self.mirror)
        elif isinstance(need, Ask) and online:
            self.given = self.answer(need)
        return need

    def answer(self, ask):
        if isinstance(ask.body, FindClaims):
            return Answer("", tuple(c for c in self.floor.latest(Claim) if c.name in ask.body.names))
        if ask.request not in self.known:
            if ask.only_if_run:
                return Answer("", refusal=Refusal.of(Reason.EXPIRED))
            outcome = self.floor.exchange.handle(X, ask.body, self.floor.time, False)
            self.floor.events += outcome.events
            self.known[ask.request] = Answer("", tuple(outcome.results), outcome.refusal)
        return self.known[ask.request]

    def run(self, until=lambda need: need is None):
        self.watch.look(self.day)
        assert any(until(self.step()) for _ in range(1000))

    def run_until_sent(self):
        self.run(lambda need: isinstance(need, Ask) and need.request)


@pytest.fixture
def rig(tmp_path, monkeypatch):
    monkeypatch.setattr(os, "fsync", lambda handle: None)
    rig = Rig(tmp_path)
    rig.start()
    yield rig
    rig.kill()


@pytest.mark.parametrize("seed", range(int(os.environ.get("BIRZHA_SEEDS", "12"))))
def test_whatever_befalls_it_each_line_runs_once_and_is_answered_once(rig, monkeypatch, seed):
    chance, append, fuse = random.Random(seed), files.append, [0.08]

    def failing(path, content):
        if chance.random() < fuse[0]:
            append(path, content[: chance.choice([0, len(content), chance.randrange(len(content) + 1)])])
            raise Crash
        if chance.random() < fuse[0]:
            raise OSError(28, "No space left on device")
        append(path, content)

    monkeypatch.setattr(files, "append", failing)
    encoding, count = chance.choice(["cp1251", "utf-8"]), 25
    unwritten = "".join(order(number) for number in range(1, count + 1)).encode(encoding)
    for _ in range(5000):
        if not unwritten:
            break
        event = chance.random()
        try:
            if rig.watch is None or event < 0.04:
                with suppress(OSError):
                    rig.start(allow=True)
            elif event < 0.2:
                size = chance.randrange(1, 120)
                rig.write(unwritten[:size])
                unwritten = unwritten[size:]
            elif event < 0.4:
                rig.watch.look(rig.day)
                if event < 0.24 and rig.tri.exists() and not rig.watch.trouble:
                    # The writer clears away what has been seen, and keeps its unfinished line.
                    *lines, rest = rig.tri.read_bytes().split(b"\n")
                    rig.tri.unlink()
                    rig.write(b"\n".join([*chance.sample(lines, len(lines) // 2), rest]))
            else:
                rig.step(online=event < 0.9)
        except Crash:
            rig.kill()
    fuse[0] = 0
    rig.start(allow=True)
    rig.run()
    assert rig.comments == [f"№{number} щи" for number in range(1, count + 1)]
    assert Counter(rig.answers()) == {(number, 3): 1 for number in range(1, count + 1)}


@pytest.mark.parametrize("encoding", ["cp1251", "utf-8-sig", "utf-16", "utf-16-be"])
def test_a_line_that_comes_a_byte_at_a_time_goes_only_when_it_is_ended(rig, encoding):
    content = order(1).replace("\r", "").encode(encoding)
    for byte in content:
        assert not rig.comments
        rig.write(bytes([byte]))
        rig.run()
    assert rig.comments == ["№1 щи"]


def test_after_a_kill_and_a_night_what_ran_is_answered_and_the_rest_is_not_sent_unasked(rig):
    rig.write(order(1) + order(2))
    rig.run_until_sent()
    rig.kill()
    rig.night()
    rig.start()
    assert len(rig.watch.waiting) == 2
    rig.run()
    assert (rig.comments, rig.answers()) == (["№1 щи"], [(1, 3), (2, 4)])


def test_lines_taken_without_a_link_outlive_their_file_but_not_their_day(rig):
    rig.write(order(1))
    rig.watch.look(rig.day)
    rig.tri.unlink()
    rig.run()
    rig.write(order(2))
    rig.watch.look(rig.day)
    rig.write(order(3))
    rig.night()
    rig.run()
    rig.write(order(4))
    rig.run()
    assert rig.answers() == [(1, 3), (2, 4), (3, 4), (4, 3)]


def test_a_line_is_as_old_as_its_beginning(rig):
    rig.write(order(1).strip())
    rig.run()
    rig.night()
    rig.run()
    rig.write("\n" + order(2).strip())
    rig.start()
    assert len(rig.watch.waiting) == 2
    rig.write("\n" + order(3).strip())
    rig.run()
    rig.night()
    rig.run()
    rig.write("\n" + order(4))
    rig.run()
    assert rig.answers() == [(1, 4), (2, 4), (3, 4), (4, 3)]


def test_an_old_copy_put_in_the_files_place_is_not_sent(rig):
    rig.write(order(1))
    os.utime(rig.tri, (time.time() - 86_400,) * 2)
    rig.run()
    assert (rig.comments, rig.answers()) == ([], [(1, 4)])


def test_a_move_that_was_cut_between_its_orders_is_finished(rig):
    rig.write(order(1) + order(2))
    rig.run()
    moved = (
        "FIRST_ORDER_NUMBER=1;FIRST_ORDER_NEW_PRICE=4910;SECOND_ORDER_NUMBER=2;SECOND_ORDER_NEW_PRICE=4920"
    )
    rig.write(f"TRANS_ID=3;ACTION=MOVE_ORDERS;MODE=0;{moved}\n")
    rig.run_until_sent()
    rig.start(allow=True)
    rig.run()
    assert [(each.number, each.price) for each in rig.floor.state.orders.values()] == [(3, 4910), (4, 4920)]
    assert rig.answers()[-1] == (3, 3)


def test_a_lost_tro_is_written_again_and_with_the_ledger_lost_too_the_engine_remembers(rig):
    rig.tro.write_text('TRANS_ID=9;STATUS=4;TRANS_NAME="";\r\n')
    rig.write(order(9) + order(1))
    rig.run()
    rig.tro.unlink()
    rig.run()
    assert rig.answers() == [(9, 4), (1, 3)]
    rig.kill()
    rig.night()
    for path in rig.tri.parent.iterdir():
        path.unlink()
    rig.write(order(1))
    rig.start(allow=True)
    rig.run()
    assert (rig.comments, rig.answers()) == (["№1 щи"], [(1, 3)])


def test_nothing_goes_while_the_tro_cannot_be_written(rig):
    rig.write(order(1))
    rig.watch.look(rig.day)
    rig.tro.mkdir()
    rig.run()
    assert isinstance(rig.watch.trouble, OSError)
    assert not rig.comments
    rig.tro.rmdir()
    rig.run()
    assert (rig.watch.trouble, rig.answers()) == (None, [(1, 3)])


def test_a_second_watcher_is_refused_and_another_user_repeats_nothing(rig):
    with pytest.raises(Unreadable, match="Another window"):
        Watch(rig.tri, "another", rig.day, reply)
    rig.write(order(1))
    rig.run_until_sent()
    rig.start(allow=True, user="another")
    rig.run()
    assert (rig.comments, rig.answers()) == (["№1 щи"], [(1, 12)])


def test_a_bad_line_costs_only_itself_and_is_told(rig):
    long = order(2).replace("щи", " " * 5000 + "и")
    rig.write(order(1) + "ACTION=NEW_ORDER\n" + order(1, 4800) + long + order(3))
    rig.run()
    assert rig.answers() == [(1, 3), (2, 4), (3, 3)]
    for remark, words in zip(rig.watch.remarks, ("no TRANS_ID", "used before", "longer than"), strict=True):
        assert words in str(remark)
    rig.tro.unlink()
    rig.write(order(1, 4800), "wb")
    rig.run()
    assert rig.answers() == [(1, 4)]
    os.truncate(rig.tri, 2**24 + 1)
    rig.run()
    assert "larger than 16 MB" in str(rig.watch.trouble)


def test_an_idle_watch_opens_no_file(rig, monkeypatch):
    rig.write(order(1))
    rig.run()
    rig.run()
    monkeypatch.setattr(files, "_content", None)
    rig.run()
    assert rig.answers() == [(1, 3)]
