"""A machine's clock that is far ahead of the journal is not believed."""

import threading
from contextlib import closing, contextmanager
from datetime import datetime, timedelta
from queue import Queue

import pytest

from engine.client import connect
from engine.common.child_process import Child
from engine.protocol.clock import DAY, to_moscow
from engine.protocol.connection import Connection
from engine.server.folder import DataFolder
from engine.server.health import last_report
from engine.server.sequencer import ClockAhead, system_clock
from engine.server.service import Service
from tests.support.floor import NOW, X
from tests.support.live import PASSWORD, birzha, eventually, sql
from tests.support.ports import free_address

JOURNAL = "SELECT max(batch), max(time) FROM journal"


@contextmanager
def serving(data, clock, trust="never", **settings):
    folder, said = DataFolder(data), Queue()
    folder.set_address("Биржа", free_address())
    service = Service(folder, folder.settings().changed(**settings), clock, 1, said.put, trust)
    thread = threading.Thread(target=service.run)
    thread.start()
    try:
        yield folder, lambda: said.get(timeout=60)
    finally:
        service.stop()
        thread.join()


def test_a_start_years_ahead_records_nothing_says_both_dates_and_waits_for_the_flag(tmp_path):
    birzha("init", "--data", tmp_path, "--listen", free_address(), "--clock", "2020-03-02T10:00:00")
    before, run = sql(tmp_path, JOURNAL), birzha("engine", "--data", tmp_path)
    assert (run.returncode, sql(tmp_path, JOURNAL)) == (1, before)
    days = (to_moscow(system_clock()).date() - timedelta(days=ago) for ago in (0, 1))
    assert any(str(day) in run.stderr for day in days)
    assert all(part in run.stderr for part in ("2020-03-02", "--accept-time"))
    for options in (("--accept-time",), ()):
        with closing(Child("engine", "--data", tmp_path, "--child", *options)) as engine:
            assert engine.read_line().startswith("Listening")


def test_the_longest_holidays_need_no_flag_and_a_day_more_does(data_folder):
    assert datetime.fromisoformat("2027-01-12") - datetime.fromisoformat("2026-12-30") < timedelta(days=14)
    folder = DataFolder(data_folder)
    with pytest.raises(ClockAhead, match=r"2027-01-05 11:00 MSK.*2026-12-21 11:00"):
        Service(folder, folder.settings(), lambda: NOW + 15 * DAY, 1, print).run()
    with serving(data_folder, lambda: NOW + 14 * DAY) as (_, said):
        assert said().startswith("Listening")


@pytest.mark.parametrize("trust", ["never", "at the start"])
def test_a_jump_while_it_runs_stops_trading_until_the_clock_is_back(data_folder, trust):
    now = [NOW]
    with serving(data_folder, lambda: now[0], trust) as (folder, said):
        said()
        with connect(Connection.read(folder.connection_file), X, PASSWORD, timeout=60) as client:
            order = client.buy("COAL", 1, 4900)
            before, now[0] = sql(data_folder, JOURNAL), NOW + 3650 * DAY
            assert "2036-12-18" in said()
            eventually(lambda: "--accept-time" in last_report(folder).trouble)
            assert sql(data_folder, JOURNAL) == before
            now[0] = NOW + 1
            assert said().startswith("Listening")
            assert client.cancel(order).state == "cancelled"


def test_an_engine_with_such_a_clock_does_not_take_the_lead(data_folder, journal_url):
    now, before = [NOW + 400 * DAY], sql(data_folder, JOURNAL)
    with serving(data_folder, lambda: now[0], journal=journal_url) as (folder, said):
        assert said().startswith("Standing by")
        eventually(lambda: "2028-01-25" in last_report(folder).trouble)
        assert sql(data_folder, JOURNAL) == before
        now[0] = NOW
        assert said().startswith("Listening")


def test_accepting_the_time_accepts_no_later_jump(data_folder):
    now, folder = [NOW + 100 * DAY], DataFolder(data_folder)
    service = Service(folder, folder.settings(), lambda: now[0], 1, print, "at the start")
    now[0] += 400 * DAY
    with pytest.raises(ClockAhead):
        service.run()
