"""Expected answers are those of the session-level test cases in FIX 4.4, volume 2."""

import pytest

from engine.fix.wire.gap import MOST_QUEUED
from engine.fix.wire.message import Fault, Rejected
from tests.fix.wire.line import ORDER, frame

OUT_OF_RANGE = "58=Value is incorrect (out of range) for this tag"


def test_silence_brings_a_heartbeat_then_a_test_request_then_the_end(line):
    assert line.wait(29) == []
    assert line.wait(1) == ["35=0|34=2"]
    assert line.wait(6) == ["35=1|34=3|112=TEST"]
    assert line.say("0", 2, "112=TEST") == []
    assert line.wait(36) == ["35=1|34=4|112=TEST"]
    assert (line.wait(35), line.session.closed) == ([], False)
    assert (line.wait(1), line.session.closed, line.session.logged_out) == ([], True, False)


@pytest.mark.parametrize("seconds", [3600, -3600])
def test_a_jump_of_the_clock_only_brings_a_test_request(line, seconds):
    assert line.wait(seconds) == ["35=1|34=2|112=TEST"]
    assert line.say("1", 2, "112=A") == ["35=0|34=3|112=A"]


@pytest.mark.parametrize(("number", "expected"), [(1, 2), (2, 3), (9, 2)])
def test_a_logout_is_answered_whatever_its_number_and_counted_only_in_turn(line, number, expected):
    assert line.say("5", number) == ["35=5|34=2"]
    assert (line.session.closed, line.session.logged_out, line.store.incoming) == (True, True, expected)


def test_after_our_logout_a_request_is_refused_and_the_wait_is_two_seconds(line):
    line.session.logout("Closing")
    assert line.say("D", 2, ORDER) == ["35=5|34=2|58=Closing"]
    assert line.say("2", 3, "7=3|16=0") == ["35=j|34=3|43=Y|45=2|58=The session was ending|372=D|379=A|380=4"]
    assert (line.wait(1.9), line.session.closed, line.taken) == ([], False, [])
    assert (line.wait(0.1), line.session.closed, line.session.reason) == ([], True, "Closing")


def test_a_gap_is_asked_for_once_and_all_is_taken_in_order(line):
    assert line.say("D", 4, ORDER) == ["35=2|34=2|7=2|16=0"]
    assert line.say("D", 5, ORDER) == line.again("D", 2, ORDER) == []
    assert line.taken == [2]
    assert [line.again("D", number, ORDER) for number in (3, 4, 5)] == [[], [], []]
    assert line.taken == [2, 3, 4, 5]
    assert line.say("0", 7) == ["35=2|34=3|7=6|16=0"]


def test_a_garbled_message_leaves_a_gap(line):
    assert line.feed(frame(line.text("D", 2, ORDER), checksum=1)) == []
    assert line.say("0", 3) == ["35=2|34=2|7=2|16=0"]
    assert (line.say("D", 2, ORDER), line.taken, line.store.incoming) == ([], [2], 4)


@pytest.mark.parametrize(
    ("count", "text", "kept"), [(MOST_QUEUED + 5, "A", MOST_QUEUED), (20, "A" * 60_000, 17)], ids="nb"
)
def test_what_overflows_the_queue_is_asked_for_again(line, count, text, kept):
    flood = b"".join(frame(line.text("D", number, f"{ORDER}|58={text}")) for number in range(3, 3 + count))
    assert line.feed(flood) == ["35=2|34=2|7=2|16=0"]
    assert line.again("4", 2, "36=3|123=Y") == [f"35=2|34=3|7={3 + kept}|16=0"]
    assert line.taken == list(range(3, 3 + kept))


def test_a_gap_that_is_never_filled_ends_the_session(line):
    line.say("0", 3)
    assert line.wait(9) == []
    assert line.wait(1) + line.wait(10) == ["35=2|34=3|7=2|16=0", "35=2|34=4|7=2|16=0"]
    assert line.wait(10) == ["35=5|34=5|58=Message 2 was not resent"]


def test_a_resent_message_that_is_rejected_still_fills_its_gap(line):
    line.say("1", 3, "112=A")
    assert line.again("D", 2, f"{ORDER}|126=20261221") == [
        "35=3|34=3|45=2|58=Incorrect data format for value|371=126|372=D|373=6",
        "35=0|34=4|112=A",
    ]


@pytest.mark.parametrize(("kind", "rest"), [("D", ORDER), ("4", "36=20|123=Y")])
def test_a_number_too_low_is_ignored_in_a_duplicate_and_otherwise_ends_the_session(line, kind, rest):
    assert line.again(kind, 1, rest) == []
    assert line.say(kind, 1, rest) == ["35=5|34=2|58=MsgSeqNum too low, expecting 2 but received 1"]
    assert (line.session.closed, line.taken, line.store.incoming) == (True, [], 2)


@pytest.mark.parametrize(("number", "expected"), [(1, 2), (2, 3)])
def test_a_duplicate_needs_its_first_time(line, number, expected):
    reject = f"35=3|34=2|45={number}|58=Required tag missing|371=122|372=D|373=1"
    assert line.say("D", number, f"43=Y|{ORDER}") == [reject]
    assert (line.taken, line.store.incoming, line.session.closed) == ([], expected, False)


@pytest.mark.parametrize(
    ("good", "bad", "reason"),
    [
        ("49=X", "49=Y", 9),
        ("56=BIRZHA", "56=BIRZHA-DC", 9),
        ("52=20261221-09:00:00", "52=20261221-08:57:59", 10),
        ("52=20261221-09:00:00", "52=20261221-09:02:01", 10),
        ("56=BIRZHA", "56=BIRZHA|43=Y|122=20261221-09:00:10", 10),
    ],
)
@pytest.mark.parametrize("number", [1, 2, 5])
def test_a_wrong_name_or_time_is_rejected_and_ends_the_session(line, good, bad, reason, number):
    text = {9: "CompID problem", 10: "SendingTime accuracy problem"}[reason]
    assert line.feed(frame(line.text("D", number, ORDER).replace(good, bad))) == [
        f"35=3|34=2|45={number}|58={text}|372=D|373={reason}",
        "35=5|34=3",
    ]
    assert (line.say("5", 3), line.session.closed, line.taken) == ([], True, [])


def test_another_version_or_no_number_ends_the_session(line):
    assert line.feed(frame(line.text("0", 2), "FIX.4.2")) == ["35=5|34=2|58=Incorrect BeginString"]
    line.logon(3)
    assert line.say("0", "x") == ["35=5|34=4|58=MsgSeqNum is missing or is not a number"]


def test_a_sequence_reset_goes_only_forward_whatever_its_own_number(line):
    assert line.say("4", 0, "36=1") == [f"35=3|34=2|45=0|{OUT_OF_RANGE}|372=4|373=5"]
    assert line.say("4", 0, "36=2") == line.say("4", 99, "36=10|123=N") == []
    assert line.say("4", 10, "36=10|123=Y") == [f"35=3|34=3|45=10|{OUT_OF_RANGE}|372=4|373=5"]
    assert line.store.incoming == 11


def test_a_gap_fill_passes_over_queued_messages(line):
    line.say("D", 3, ORDER)
    line.say("D", 5, ORDER)
    assert (line.again("4", 2, "36=5|123=Y"), line.taken) == ([], [5])


def test_rejects_from_the_broker_are_counted_and_not_answered(line):
    assert line.say("3", 2, "45=1") == line.say("j", 3, "372=8|380=3") == []
    assert line.store.incoming == 4


def test_a_type_that_nobody_takes_gets_a_business_reject(line):
    assert line.say("8", 2, "115=B|37=1") == ["35=j|34=2|128=B|45=2|58=Unsupported Message Type|372=8|380=3"]


@pytest.mark.parametrize(
    ("there", "back"),
    [
        ("115=A|116=B|144=C", {128: "A", 129: "B", 145: "C"}),
        ("128=A|129=B|145=C", {115: "A", 116: "B", 144: "C"}),
        ("115=A|116=", {128: "A"}),
    ],
)
def test_a_reject_is_routed_back(line, there, back):
    line.say("D", 2, f"{there}|{ORDER}|21=9")
    assert {tag: value for tag, value in line.heard[0].items() if 115 <= tag <= 145} == back


def test_whoever_takes_a_message_may_reject_it(line):
    def refuse(message):
        raise Rejected(Fault.WRONG_VALUE, 11, "Too long")

    line.deliver = refuse
    line.logon(2)
    assert line.say("D", 3, ORDER) == ["35=3|34=3|45=3|58=Too long|371=11|372=D|373=5"]
    assert line.store.incoming == 4


def test_a_second_logon_resets_the_numbers_or_ends_the_session(line):
    line.send("8", (17, "old"))
    assert line.say("A", 1, "98=0|108=5|141=Y") == ["35=A|34=1|98=0|108=5|141=Y"]
    assert line.wait(5) == ["35=0|34=2"]
    assert line.say("2", 2, "7=1|16=0") == ["35=4|34=1|43=Y|36=3|123=Y"]
    assert line.say("A", 3, "98=0|108=5") == ["35=5|34=3|58=Already logged on"]
