"""The countdown is held to what the core then really does."""

import random
from contextlib import suppress
from datetime import date, time

import pytest

from engine.client import Mirror
from engine.protocol.clock import DAY, MINUTE, start_of
from engine.protocol.control import PlanHalt, SetCalendarDay, SetPhase, SetTimetable, ShiftDay
from engine.protocol.periods import Period, instant
from engine.protocol.refusals import Refused
from engine.protocol.terms import HaltCause, Phase, PhaseAction, Session
from tests.support.floor import ADMIN, MAKLER, NOW, TODAY, Floor
from tests.support.stocks import board_commands, share_commands
from workstation.models.countdown import countdown, next_change

NOON_TO_TWO = (Period(time(12), time(14)),)
FULL_DAY = (
    Period(time(11, 10), time(11, 15), Phase.PRE_TRADING),
    Period(time(11, 15), time(11, 20), Phase.OPENING),
    Period(time(11, 20), time(11, 30)),
    Period(time(11, 30), time(11, 50)),
    Period(time(11, 50), time(11, 55), Phase.CLOSING),
    Period(time(11, 55), time(12, 5), session=Session.EVENING),
    Period(time(12, 10), time(12, 20), session=Session.EVENING),
)


def timetabled(periods):
    floor = Floor()
    for command in (*board_commands("moex"), *share_commands()):
        floor.send(ADMIN, command)
    floor.send(MAKLER, SetTimetable("EQ", periods, "Расписание", today=True))
    return floor


def act(action, **options):
    return SetPhase(PhaseAction(action), "Решение", ticker="S", **options)


def seen(floor):
    mirror = Mirror()
    mirror.reset(MAKLER, floor.events)
    return mirror, mirror.markets["S"], floor.time


@pytest.mark.parametrize(
    ("steps", "said"),
    [
        ([], "starts in 1:00:00"),
        ([act("open")], "3:00:00 left"),
        ([ShiftDay("Задержка", "EQ", 20)], "starts in 1:20:00"),
        ([time(13), ShiftDay("Продление", "EQ", 0, 15)], "1:15:00 left"),
        ([time(13), act("halt")], "the session ends in 1:00:00"),
        ([time(13), act("close")], "starts in 23:00:00"),
        ([act("open"), act("close")], "starts in 1:00:00"),
        ([time(15), act("open")], "9:00:00 left"),
        ([time(12), PlanHalt("S", instant(TODAY, time(12, 30)), "Собрание")], "halt in 30:00"),
        ([SetCalendarDay(TODAY, False, "Траур")], "starts on 2026-12-22 at 12:00"),
        ([time(15), SetCalendarDay(date(2026, 12, 22), False, "Траур")], "starts on 2026-12-23 at 12:00"),
    ],
)
def test_the_countdown_says_what_comes_next(steps, said):
    floor = timetabled(NOON_TO_TWO)
    for step in steps:
        if isinstance(step, time):
            floor.advance(instant(TODAY, step))
        else:
            floor.send(MAKLER, step)
    assert countdown(*seen(floor)) == said


@pytest.mark.parametrize("seed", range(25))
def test_the_phase_changes_when_the_countdown_ends_and_not_before(seed):
    dice, floor = random.Random(seed), timetabled(FULL_DAY)
    while floor.time < start_of(TODAY) + DAY:
        soon = floor.time + dice.randint(1, 20) * MINUTE
        for command in dice.choices(
            [
                *map(act, PhaseAction),
                act("halt", cause=HaltCause.TECHNICAL),
                PlanHalt("S", soon, "Собрание", dice.choice([0, soon + 7 * MINUTE])),
                ShiftDay("Сдвиг", "EQ", dice.choice([0, 3]), dice.choice([-3, 0])),
            ],
            k=dice.randint(0, 3),
        ):
            with suppress(Refused):
                floor.send(MAKLER, command)
        change, before = next_change(*seen(floor)), floor.state.markets["S"]
        if dice.random() < 0.3 and floor.time + 2 * MINUTE < change.time:
            floor.advance(floor.time + 2 * MINUTE)
            continue
        while floor.time < change.time:
            market = floor.state.markets["S"]
            assert market.phase is before.phase, (floor.time - NOW) // MINUTE
            floor.advance(floor.time + MINUTE)
        after = floor.state.markets["S"]
        assert after.phase is change.phase
        assert (after.phase, after.session) != (before.phase, before.session)
