import os
import re
import socket
import sqlite3
import subprocess
import sys
import tomllib
from contextlib import closing, contextmanager
from datetime import date, time

import pytest
from PySide6.QtGui import QImage

from engine.protocol.clock import to_moscow
from engine.store.schema import open_for_reading
from tests.support.fix import Broker
from tests.support.floor import START
from tests.support.live import birzha, eventually
from workstation import system

CLOCK = "--clock", f"{START:%Y-%m-%dT%H:%M:%S}"


@contextmanager
def running_demo(*arguments, **options):
    """It is killed at the end."""
    command = [sys.executable, "-m", "engine", "demo", "--seconds", "200", *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, encoding="utf-8", **options) as demo:
        try:
            yield demo
        finally:
            demo.kill()


def is_listening(data):
    host, port = tomllib.loads((data / "connection.toml").read_text("utf-8"))["addresses"][0].split(":")
    return is_open(host, port)


def is_open(host, port):
    with socket.socket() as probe:
        return probe.connect_ex((host, int(port))) == 0


def test_with_no_display_it_says_so_prints_the_trades_saves_a_screenshot_and_leaves_nothing(tmp_path):
    bare = {
        key: value for key, value in os.environ.items() if "DISPLAY" not in key and key != "QT_QPA_PLATFORM"
    }
    if sys.platform != "linux":
        pytest.skip("only Linux can be without a display")
    (tmp_path / "flow.csv").write_text("action,id,side,price,quantity\norder,a,B,7.5,3\norder,b,S,7,2\n")
    run = birzha(
        "demo", "--data", "demo", "--flow", "flow.csv", "--seconds", 3, *CLOCK, cwd=tmp_path, env=bare
    )
    assert (run.returncode, run.stderr) == (0, "")
    assert "no display" in run.stdout
    assert re.search(r"^COAL-D +[1-9]", run.stdout, re.M)
    assert re.search(r"^FLOW +1 +2 +7.5$", run.stdout, re.M)
    for ticker in ("USD_TOM", "DEP-7", "REPO-7", "F-INDEX"):
        assert re.search(rf"^{ticker} +[1-9]", run.stdout, re.M)
    with closing(sqlite3.connect(next((tmp_path / "demo").glob("*.db")))) as db:
        bid_in = db.execute(
            "SELECT DISTINCT kind FROM tenders JOIN orders ON tender = tenders.number"
        ).fetchall()
        stops = db.execute("SELECT ticker, state FROM stops ORDER BY number").fetchall()
    assert stops == [("COAL-D", "waiting"), ("F-INDEX", "waiting")]
    assert sorted(bid_in) == [("deposit",), ("placement",), ("rising",)]
    assert QImage(str(tmp_path / "birzha-demo.png")).size().toTuple() == (1366, 768)
    assert not is_listening(tmp_path / "demo")
    assert 'site = "site"' in (tmp_path / "demo" / "engine.toml").read_text("utf-8")


def test_killing_the_demo_outright_still_stops_its_engine_and_gateway(tmp_path):
    with running_demo("--data", tmp_path, "--role", "makler", "--fix", *CLOCK, cwd=tmp_path) as demo:
        told = next(line for line in demo.stdout if line.startswith("FIX"))
        port, user, target, password = re.search(r":(\d+),.* 49=(.+)  56=(.+)  554=(.+)", told).groups()
        with closing(Broker(("127.0.0.1", int(port)), user, target)) as broker:
            assert broker.logon(password=password)[56] == user
    eventually(lambda: not (is_listening(tmp_path) or is_open("127.0.0.1", port)))


def test_robots_are_never_let_into_a_real_exchange(data_folder, tmp_path):
    run = birzha("demo", "--data", data_folder, cwd=tmp_path)
    assert run.returncode == 2
    assert "is not a demo" in run.stderr


def test_an_absurd_date_is_refused(tmp_path):
    run = birzha("demo", "--clock", "1960-01-01", cwd=tmp_path)
    assert (run.returncode, "a year from 2020 to 2099" in run.stderr) == (2, True)


@pytest.mark.parametrize(
    ("library", "package"),
    [
        ("libxcb-icccm.so.4", "libxcb-icccm4"),
        ("libxkbcommon-x11.so.0", "libxkbcommon-x11-0"),
        ("libEGL.so.1", "libegl1"),
        ("libdbus-1.so.3", "libdbus-1-3"),
        ("libglib-2.0.so.0", "libglib2.0-0"),
        ("libxcb-icccm4", "libxcb-icccm4"),
    ],
)
def test_a_missing_library_is_named_by_its_debian_package(library, package):
    assert system.debian_package(library) == package


@pytest.mark.rule("MOEX 1.16.2")
def test_a_training_day_runs_by_the_timetable_of_the_next_working_day(tmp_path):
    saturday, monday = "2026-12-19T15:00:00", date(2026, 12, 21)
    options = {"cwd": tmp_path, "env": os.environ | {"TMPDIR": str(tmp_path)}}
    with running_demo("--day", 2, "--clock", saturday, "--role", "makler", **options):
        data = eventually(lambda: next(tmp_path.glob("birzha-demo-*/engine.log"), None)).parent
        with closing(open_for_reading(data / "birzha.db")) as db:
            first = "SELECT min(time) FROM trades WHERE ticker = 'SAGA'"
            traded = to_moscow(eventually(lambda: db.execute(first).fetchall()[0][0], 180))
    eventually(lambda: not data.exists())
    assert traded.date() == monday
    assert traded.time() >= time(10)
