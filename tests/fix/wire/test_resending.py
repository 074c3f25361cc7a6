import pytest

from tests.fix.wire.line import frame


def test_reports_are_resent_with_their_first_time_and_the_rest_is_gap_filled(line):
    line.send("8", (17, "A"), (58, "Сделка"))
    line.send("X", (262, "M"), resendable=False)
    line.wait(30)
    line.send("8", (17, "B"))
    line.say("1", 2, "112=A")
    line.logon(3)
    assert line.say("2", 4, "7=1|16=0") == [
        "35=4|34=1|43=Y|36=2|123=Y",
        "35=8|34=2|43=Y|17=A|58=Сделка",
        "35=4|34=3|43=Y|36=5|123=Y",
        "35=8|34=5|43=Y|17=B",
        "35=4|34=6|43=Y|36=8|123=Y",
    ]
    assert line.heard[1].pick(122, 52) == ("20261221-09:00:00.000", "20261221-09:00:30.000")
    assert line.say("2", 5, "7=3|16=3") == ["35=4|34=3|43=Y|36=4|123=Y"]
    assert line.say("2", 6, "7=7|16=50") == ["35=4|34=7|43=Y|36=8|123=Y"]
    assert line.say("2", 7, "7=8|16=0") == []
    assert line.send("8", (17, "C")) == ["35=8|34=8|17=C"]


def test_a_request_is_served_while_we_have_a_gap_too(line):
    line.send("8", (17, "A"))
    assert line.say("2", 3, "7=2|16=2") == ["35=8|34=2|43=Y|17=A", "35=2|34=3|7=2|16=0"]
    assert (line.again("0", 2), line.store.incoming) == ([], 4)


@pytest.mark.parametrize(("span", "tag"), [("7=0|16=0", "7"), ("7=2|16=1", "16"), ("7=1|16=2001", "16")])
def test_a_wrong_span_is_rejected(line, span, tag):
    line.say("2", 2, span)
    assert [each.pick(35, 371, 373) for each in line.heard] == [("3", tag, "5")]


def test_at_most_2000_are_resent_at_a_time_and_a_flood_of_requests_waits(line):
    for number in range(2000):
        line.session.send("8", [(17, number)])
    line.flush()
    assert len(line.say("2", 2, "7=2|16=0")) == 2000
    assert line.say("2", 3, "7=1|16=0") == [
        "35=3|34=2002|45=3|58=At most 2000 messages are resent at a time|371=16|372=2|373=5"
    ]
    flood = b"".join(frame(line.text("2", number, "7=2|16=2001")) for number in range(4, 105))
    assert line.feed(flood) == ["35=3|34=2003|45=104|58=100 resend requests are waiting already|372=2|373=99"]
    assert len(line.wait(0.1)) == 2000


def test_unread_market_data_does_not_count_against_a_request_to_the_end(line):
    line.send("8", (17, "A"))
    for _ in range(2500):
        line.session.send("X", [], resendable=False)
    line.flush()
    line.logon(2)
    assert line.say("2", 3, "7=2|16=0") == ["35=8|34=2|43=Y|17=A", "35=4|34=3|43=Y|36=2504|123=Y"]
    for number in range(2000):
        line.session.send("8", [(17, number)])
    line.say("2", 4, "7=2|16=0")
    assert line.heard[-1].pick(35, 373) == ("3", "5")


def test_the_gap_before_a_logon_is_resent_at_any_size_as_the_broker_reads_it(line):
    for number in range(4500):
        line.session.send("8", [(17, number)])
    line.flush()
    line.logon(2)
    for number, span in ((3, "7=2|16=4501"), (4, "7=1|16=0")):
        line.say("2", number, span)
        assert [each.pick(35, 373) for each in line.heard] == [("3", "5")]
    parts = [line.say("2", 5, "7=2|16=0")]
    line.session.tick(has_room=False)
    assert line.send("8", (17, 4500)) == ["35=8|34=4505|17=4500"]
    parts += line.wait(0.2), line.wait(0.2)
    assert (list(map(len, parts)), line.session.is_resending) == ([2000, 2000, 502], False)
    assert [each for part in parts for each in part] == [
        *(f"35=8|34={number + 2}|43=Y|17={number}" for number in range(4500)),
        "35=4|34=4502|43=Y|36=4505|123=Y",
        "35=8|34=4505|43=Y|17=4500",
    ]
    line.say("2", 6, "7=2|16=0")
    assert [each.pick(35, 373) for each in line.heard] == [("3", "5")]


def test_a_broker_that_rejects_the_dialects_value_gets_the_standards_for_good(line):
    assert line.send("8", (17, "A"), (378, 100)) == ["35=8|34=2|17=A|378=100"]
    assert line.say("3", 2, "45=2|371=17|373=5") == line.say("3", 3, "45=2|371=378|373=2") == []
    assert line.say("3", 4, "45=2|371=378|373=5") == ["35=8|34=3|97=Y|17=A|378=7"]
    assert line.say("3", 5, "45=2|371=378|373=5") == line.say("3", 6, "45=3|371=378|373=5") == []
    assert line.say("2", 7, "7=2|16=3") == ["35=4|34=2|43=Y|36=3|123=Y", "35=8|34=3|43=Y|97=Y|17=A|378=7"]
    line.logon(1, "141=Y")
    assert line.send("h", (340, 103)) + line.send("8", (378, "97")) == ["35=h|34=2|340=1", "35=8|34=3|378=8"]


def test_only_the_latest_status_is_repeated(line):
    line.send("h", (340, 103), resendable=False)
    line.send("h", (340, 101), resendable=False)
    assert line.say("3", 2, "45=2|373=5") == []
    assert line.say("3", 3, "45=3|373=5") == ["35=h|34=4|97=Y|340=2"]
    assert line.say("2", 4, "7=2|16=0") == ["35=4|34=2|43=Y|36=5|123=Y"]
