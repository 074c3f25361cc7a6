"""What outlives a connection: numbers, messages, and the day."""

import shutil
import sqlite3
import tracemalloc
from contextlib import closing
from datetime import timedelta

import pytest

from engine.fix.wire.logon import Logon
from engine.fix.wire.store import Store, Unusable, file_name, is_too_low
from tests.fix.wire.line import ORDER, SECRET, frame

HOUR = 3600


def test_a_turn_is_kept_whole_or_not_at_all(line):
    line.store.database.execute("CREATE TABLE notes (text)")
    line.store.database.execute("INSERT INTO notes VALUES ('kept')")
    line.say("D", 2, ORDER)
    line.store.database.execute("INSERT INTO notes VALUES ('lost')")
    line.session.receive(*line.framer.feed(frame(line.text("D", 3, ORDER))))
    line.session.send("8", [(17, "lost")])
    assert line.logon(4) == ["35=A|34=2|98=0|108=30", "35=2|34=3|7=3|16=0"]
    assert line.store.database.execute("SELECT * FROM notes").fetchall() == [("kept",)]


def test_an_aborted_turn_leaves_only_its_logout(line):
    line.session.receive(*line.framer.feed(frame(line.text("D", 2, ORDER))))
    line.session.send("8", [(17, "lost")])
    line.session.abort("Failed")
    assert line.flush() == ["35=5|34=2|58=Failed"]
    assert line.logon(3) == ["35=A|34=3|98=0|108=30", "35=2|34=4|7=2|16=0"]
    assert line.say("2", 4, "7=2|16=2") == ["35=4|34=2|43=Y|36=3|123=Y"]


@pytest.mark.parametrize("turns", [1, 400])
def test_the_files_as_a_kill_leaves_them_hold_every_turn(line, tmp_path_factory, turns):
    line.store.database.execute("PRAGMA synchronous = OFF")
    for number in range(turns):
        line.send("8", (17, number))
    copy = shutil.copytree(line.folder, tmp_path_factory.mktemp("killed"), dirs_exist_ok=True)
    with closing(Store(copy, "X", "")) as store:
        assert (store.outgoing, len(store.resend(1, 999))) == (turns + 2, turns)


def test_nothing_leaves_when_it_cannot_be_written(line):
    line.store.database.execute("PRAGMA max_page_count = 1")
    with pytest.raises(sqlite3.Error, match="full"):
        line.send("8", (58, "x" * 50_000))
    assert line.logon(2) == ["35=A|34=2|98=0|108=30"]


@pytest.mark.parametrize(
    ("number", "rest", "text"),
    [(2, "", "MsgSeqNum too low, expecting 3 but received 2"), (3, "141=Y", "MsgSeqNum must be 1 when")],
)
def test_a_logon_with_a_wrong_number_is_told_so_and_loses_nothing(line, number, rest, text):
    line.say("0", 2)
    line.send("8", (17, "A"))
    line.close()
    assert is_too_low(line.folder, "X", "", Logon("X", "BIRZHA", number, 30, bool(rest)), line.clock())
    assert not is_too_low(line.folder, "X", "", Logon("X", "BIRZHA", 3, 30), line.clock())
    assert not is_too_low(line.folder, "Y", "", Logon("Y", "BIRZHA", 1, 30), line.clock())
    assert [path.name for path in line.folder.iterdir()] == ["session.X.db"]
    (logout,) = line.logon(number, rest)
    assert logout.startswith(f"35=5|34=3|58={text}")
    assert line.session.closed
    assert line.logon(3) == ["35=A|34=4|98=0|108=30"]
    assert line.say("2", 4, "7=2|16=2") == ["35=8|34=2|43=Y|17=A"]


def test_what_is_sent_after_the_broker_has_gone_is_resent_and_then_not_again(line):
    line.session.drop()
    assert line.send("8", (17, "A")) == line.send("X", (262, "M"), resendable=False) == []
    assert line.logon(2) == ["35=A|34=3|98=0|108=30"]
    assert line.say("2", 3, "7=2|16=2") == ["35=8|34=2|43=Y|17=A"]
    assert line.logon(1, "141=Y") == ["35=A|34=1|98=0|108=30|141=Y"]


@pytest.mark.parametrize(("hours", "rest"), [(0, "141=Y"), (24, "")])
def test_what_the_broker_never_got_outlives_a_reset_and_a_night(line, hours, rest):
    line.send("8", (17, "written"))
    line.session.drop()
    line.send("8", (17, "held"))
    line.wait(hours * HOUR)
    assert line.logon(1, rest)[1:] == ["35=8|34=2|17=held"]
    assert line.logon(1, "141=Y")[1:] == []


def test_the_day_ends_at_midnight_in_moscow_for_a_session_that_is_connected(line):
    line.wait(12 * HOUR - 1)
    assert line.say("0", 2) == line.wait(0.9) == []
    assert line.wait(0.1) == ["35=5|34=3|58=New day: log on again with MsgSeqNum 1"]
    assert (line.stamp(), line.say("5", 3), line.session.closed) == ("20261221-21:00:00", [], True)
    assert line.logon(1) == ["35=A|34=1|98=0|108=30"]
    assert line.session.day.isoformat() == "2026-12-22"
    # A clock set back does not begin a day either.
    assert line.wait(-1) == []
    assert line.logon(2) == ["35=A|34=2|98=0|108=30"]


def test_the_day_may_end_at_another_hour(line):
    line.new_day = 6 * HOUR * 10**6
    line.logon(2)
    line.moment += timedelta(hours=18, seconds=-1)
    assert (line.stamp(), line.say("0", 3), line.wait(0.9)) == ("20261222-02:59:59", [], ["35=0|34=3"])
    assert line.wait(0.1) == ["35=5|34=4|58=New day: log on again with MsgSeqNum 1"]
    assert line.logon(1) == ["35=A|34=1|98=0|108=30"]


def test_yesterdays_orders_are_not_taken_from_a_broker_that_missed_the_new_day(line):
    yesterday = line.stamp()
    line.session.drop()
    line.wait(24 * HOUR)
    assert line.logon(3) == ["35=A|34=1|98=0|108=30", "35=2|34=2|7=1|16=0"]
    assert line.say("D", 1, f"43=Y|122={yesterday}|{ORDER}") == [
        "35=3|34=3|45=1|58=It was first sent on an earlier day|371=122|372=D|373=10"
    ]
    assert (line.again("D", 2, ORDER), line.taken) == ([], [2])


def test_neither_memory_nor_the_file_grows_from_day_to_day(line):
    def day():
        line.logon(1, "141=Y")
        before = tracemalloc.get_traced_memory()[0]
        for number in range(300):
            line.session.send("8", [(17, number), (58, "x" * 1800)])
        line.session.flush()
        assert tracemalloc.get_traced_memory()[0] - before < 100_000
        line.session.drop()
        line.wait(24 * HOUR)
        line.close()
        return line.store.path.stat().st_size

    tracemalloc.start()
    try:
        assert day() == day() > 500_000
    finally:
        tracemalloc.stop()


def test_no_password_is_stored(line):
    line.say("BE", 2, f"923=A|924=3|553=X|554={SECRET}")
    line.say("A", 1, f"98=0|108=30|141=Y|554={SECRET}|925={SECRET}")
    assert not any(SECRET.encode() in path.read_bytes() for path in line.folder.iterdir())


def test_a_file_has_one_connection(line):
    line.logon(2)
    with pytest.raises(Unusable, match="locked"):
        Store(line.folder, "X", "")
    with closing(sqlite3.connect(line.store.path, timeout=0)) as reader, pytest.raises(sqlite3.Error):
        reader.execute("SELECT * FROM wire_state")


@pytest.mark.parametrize(
    ("change", "why"),
    [
        ("PRAGMA user_version = 2", "format 2"),
        ("PRAGMA application_id = 0", "not a FIX"),
        ("", "not a database"),
    ],
)
def test_a_newer_or_strange_file_is_refused_untouched(line, change, why):
    line.close()
    path = line.store.path
    with closing(sqlite3.connect(path)) as database:
        database.execute(change)
    if not change:
        path.write_bytes(b"torn" * 2000)
    before = path.read_bytes()
    with pytest.raises(Unusable, match=why):
        Store(line.folder, "X", "")
    assert path.read_bytes() == before


def test_each_user_and_service_has_a_plain_name_of_its_own():
    pairs = [("X", ""), ("x", ""), ("X", "-DC"), ("X-DC", ""), ("../X", ""), ("Х", ""), ("%78", "")]
    names = {file_name(*pair).lower() for pair in pairs}
    assert len(names) == len(pairs)
    assert all(name.isascii() and "/" not in name for name in names)
