"""Day after day on a simulated clock, through the real sequencer and store."""

import random
from contextlib import closing
from datetime import timedelta

import pytest

from engine.protocol.clock import MINUTE, to_moscow
from engine.protocol.control import SetTimetable
from engine.protocol.day import Price
from engine.protocol.desk import Notice
from engine.protocol.periods import is_working_day
from engine.protocol.setup import MoveFunds
from engine.protocol.trading import Order, Trade
from engine.server.folder import DataFolder
from engine.server.sequencer import Sequencer
from engine.store.history import History
from engine.store.store import Store
from tests.support import random_days
from tests.support.floor import ADMIN, MAKLER, NOW, TODAY, Y_CLIENT
from tests.support.stocks import at, board_commands, share_commands


class Simulated:
    def __init__(self, folder, rulebook):
        self.database, self.time, self.events, self.sent = DataFolder(folder).database, NOW, [], 0
        self.start()
        for command in (
            *board_commands(rulebook),
            *share_commands(),
            MoveFunds(f"{Y_CLIENT}-G1", "S", 10**6, "1"),
        ):
            self.send(ADMIN, command)
        self.send(MAKLER, SetTimetable("EQ", self.state.boards["EQ"].profile.timetable, "-", today=True))

    @property
    def state(self):
        return self.sequencer.state

    def start(self):
        self.sequencer = Sequencer(Store(self.database), lambda: self.time)
        self.sequencer.advance()

    def send(self, user, command):
        self.sent += 1
        self.sequencer.run(user, str(self.sent), command)

    def run_until(self, time):
        while self.time < time:
            self.time = min(time, self.time + 2 * MINUTE)
            self.sequencer.advance()

    def close(self):
        self.events += self.sequencer.commit()
        self.sequencer.store.close()

    def latest(self, kind):
        return list({record.key: record for record in self.events if isinstance(record, kind)}.values())


@pytest.mark.rule("SPVB 2", "SPVB-R 5.3", "SPVB App. 1")
@pytest.mark.parametrize("rulebook", ["spimex", "spb", "spvb", "moex"])
def test_a_hundred_days_with_restarts(data_folder, rulebook):
    run, chance = Simulated(data_folder, rulebook), random.Random(5)
    totals, days = random_days.totals_of(run.state), [TODAY + timedelta(days=n) for n in range(1, 101)]
    for number in range(1, 101):
        for clock in ("09:55", "11:10", "12:20", "18:45", "20:00"):
            run.run_until(at(clock, number))
            # SPIMEX 7.8 refuses more of these orders than any other rule does.
            for _ in range(18 if rulebook == "spimex" else 12):
                run.send(*random_days.random_command(chance, run.state, makler=0))
            random_days.check_market(run.state, totals)
            if chance.random() < 0.05:
                # With no snapshot, as after a kill; and perhaps down across a boundary.
                before = list(run.state.records())
                run.close()
                with closing(Store(run.database)) as store:
                    assert list(store.recover().records()) == before
                run.time += chance.choice([0, 9, 25]) * MINUTE
                run.start()
        run.run_until(at("23:59", number))
        assert not run.state.orders
    run.close()

    random_days.check_trades(run.latest(Order), run.latest(Trade))
    working = [day for day in days if is_working_day(day)]
    traded = {to_moscow(trade.time).date() for trade in run.latest(Trade)}
    assert (traded - set(working), len(traded) > 50) == (set(), True)
    kind = run.state.boards["EQ"].profile.closing_kind
    closes = [price for price in History(run.database).prices("S") if price.kind is kind]
    assert [price.day for price in closes] == [TODAY, *working]
    assert run.state.markets["S"].base == closes[-2 if working[-1] == days[-1] else -1].price
    assert "caught_up" in {notice.kind for notice in run.latest(Notice)}


def test_a_clock_that_steps_back_is_reported_once_and_the_day_is_not_lived_twice(data_folder):
    run = Simulated(data_folder, "spimex")
    run.run_until(at("12:31"))
    run.time = at("11:30")
    run.sequencer.advance()
    run.run_until(at("12:35"))
    run.close()
    said = [(notice.kind, notice.time) for notice in run.latest(Notice)]
    assert said[-2:] == [("phase", at("12:30")), ("clock_behind", at("12:31"))]
    assert (run.state.markets["S"].phase, len(run.latest(Price))) == ("closed", 2)


def test_a_clock_that_jumps_ahead_counts_as_time_down(data_folder):
    run = Simulated(data_folder, "spimex")
    run.time = at("11:30", days=400)
    run.sequencer.advance()
    run.close()
    assert (run.latest(Notice)[-1].kind, run.state.markets["S"].phase) == ("caught_up", "open")
