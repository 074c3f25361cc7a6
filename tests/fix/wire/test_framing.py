import tracemalloc

import pytest

from engine.fix.wire.codec import encode
from engine.fix.wire.framing import MOST_MESSAGE_BYTES, MOST_SKIPPED_BYTES, Framer
from tests.fix.wire.line import frame, parsed

GOOD = frame("35=1|112=good")


def read(*chunks):
    framer = Framer()
    return [message.get(112) for chunk in chunks for message in framer.feed(chunk)]


def test_a_frame_has_its_length_and_checksum():
    # 8=FIX.4.4| is 545, 9=5| is 172 and 35=0| is 214: 931 = 3 × 256 + 163.
    assert encode("0", []) == b"8=FIX.4.4\x019=5\x0135=0\x0110=163\x01"


def test_messages_are_found_wherever_the_stream_is_cut():
    stream = frame("35=1|112=a") + frame("35=1|112=8=FIX.4.4")
    for cut in range(len(stream)):
        framer = Framer()
        first = framer.feed(stream[:cut])
        assert framer.skipped == 0
        assert [each.get(112) for each in first + framer.feed(stream[cut:])] == ["a", "8=FIX.4.4"]


@pytest.mark.parametrize(
    "garbled",
    [
        b"GET / HTTP/1.1\r\n\r\n",
        b"8=FI",
        b"8=FIX.4.4\x019=",
        b"8=FIX.4.4\x019=-5\x01",
        b"8=FIX.4.4\x019=0\x0110=200\x01",
        GOOD[:-4] + b"0\x01",
        frame("35=1|112=bad", checksum=1),
        frame("35=1|112=bad", length=-1),
        frame("35=1|112=bad", length=-9),
        frame("34=2|35=1|112=bad"),
        frame("35=1|4x9=A|112=bad"),
        frame("35=1|+112=bad"),
        frame("35=1|1_12=bad"),
        frame("35=1|bad"),
        frame("35=1||112=bad"),
        frame("35=1|95=x|96=bad"),
        frame("35=1|95=50|96=bad"),
        frame("35=1|95=1|96=ab112=bad"),
        frame(f"35=1|{'1' * 5000}=bad"),
    ],
    ids=range(19),
)
def test_garbled_input_is_skipped_and_the_next_message_is_read(garbled):
    assert read(garbled + GOOD) == ["good"]
    assert read(*(bytes([byte]) for byte in garbled + GOOD)) == ["good"]


def test_data_may_hold_what_was_a_field_of_an_earlier_message():
    stream = GOOD + frame("35=1|95=10|96=a|112=good|112=own")
    assert Framer().feed(stream)[1].fields[3:] == [(95, "10"), (96, "a\x01112=good"), (112, "own")]


def test_a_connection_remembers_only_so_much():
    framer = Framer()
    tracemalloc.start()
    try:
        for number in range(500):
            framer.feed(frame(f"35=1|112={number:0400}"))
        assert tracemalloc.get_traced_memory()[0] < 150_000
    finally:
        tracemalloc.stop()


def test_too_great_a_length_takes_only_the_message_that_it_runs_into():
    assert read(frame("35=1|112=bad", length=12), frame("35=1|112=lost"), GOOD) == ["good"]


def test_the_longest_message_is_read_and_a_longer_one_is_refused_by_its_announcement():
    longest = frame(f"35=1|112={'x' * (MOST_MESSAGE_BYTES - 10)}")
    assert b"\x019=65536\x01" in longest
    assert len(read(longest)) == 1
    framer = Framer()
    assert framer.feed(b"8=FIX.4.4\x019=65537\x01" + GOOD) == []
    assert framer.skipped > MOST_SKIPPED_BYTES
    assert framer.feed(GOOD) == []


def test_garbage_is_counted_from_the_last_good_message():
    framer = Framer()
    assert len(framer.feed(b"x" * 60_000 + GOOD + b"x" * 60_000)) == 1
    assert framer.skipped == 60_000
    assert framer.feed(b"x" * 6_000 + GOOD) == []


def test_a_data_field_may_hold_separators_and_a_whole_message():
    inner = GOOD.decode()
    message = parsed(f"35=5|354={len(inner)}|355={inner}|58=after")
    assert message.fields[3:] == [(354, str(len(inner))), (355, inner), (58, "after")]


def test_text_is_windows_1251():
    assert b"58=\xc1\xe8\xf0\xe6\xe0 \xb9 5 RUB, e ?\x01" in encode("5", [(58, "Биржа № 5\u202f₽, é 株")])
    assert parsed("35=5|58=Ёлка").get(58) == "Ёлка"


@pytest.mark.parametrize("text", ["a\x0139=2", "я\x0110=000\x018=FIX.4.4", "\x01", "株\x0139=2"])
def test_text_cannot_add_a_field(text):
    (message,) = Framer().feed(encode("8", [(58, text), (1, ""), (39, 0)]))
    assert [tag for tag, _ in message.fields] == [8, 9, 35, 58, 39]
    assert message.get(39) == "0"
