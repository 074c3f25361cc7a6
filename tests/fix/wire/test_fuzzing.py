"""`BIRZHA_SEEDS=1000` runs more seeds. A failure's name holds its seed."""

import os
from contextlib import suppress
from itertools import pairwise
from random import Random

import pytest

from engine.fix.wire.codec import Reader, encode
from engine.fix.wire.framing import Framer
from engine.fix.wire.logon import BadLogon, read_logon
from engine.fix.wire.standard import DEFINED
from tests.fix.wire.line import ORDER, frame

pytestmark = pytest.mark.parametrize("seed", range(int(os.environ.get("BIRZHA_SEEDS", "3"))))

TAGS = [
    *sorted(DEFINED),
    *[7, 8, 9, 10, 16, 34, 35, 36, 43, 45, 52, 95, 96, 122, 123, 141, 373, 453, 448] * 40,
]
VALUES = ["", "0", "1", "2", "5", "-1", "Y", "N", "9" * 18, "9" * 5000, "1.5", "я", "=", "00000000-00:00:00"]
BODIES = {
    "0": "112=A",
    "1": "112=A",
    "2": "7=1|16=0",
    "3": "45=2|371=378|373=5",
    "4": "36=7|123=Y",
    "5": "58=bye",
    "A": "98=0|108=30|141=Y",
    "D": f"{ORDER}|453=1|448=A|447=D|452=3|354=3|355=abc",
    "V": "262=A|263=1|264=0|267=2|269=0|269=1|146=1|55=COAL",
    "8": "37=1",
}


def in_pieces(random, data):
    cuts = sorted(random.randrange(len(data) + 1) for _ in range(random.randrange(12)))
    return [data[start:end] for start, end in pairwise([0, *cuts, len(data)])]


def test_damage_never_makes_a_message_and_the_stream_recovers_however_it_is_cut(seed):
    random = Random(seed)
    frames = [frame(f"35={kind}|{body}") for kind, body in BODIES.items()]
    sound = [message.fields for message in Framer().feed(b"".join(frames))]
    for _ in range(150):
        data = bytearray(b"".join(random.sample(frames, 3)))
        at = random.randrange(len(data))
        junk = random.choice([b"", random.randbytes(1), b"\x01", b"8=FIX.4.4\x019=", b"\x0110=", b"8=FI"])
        data[at : at + random.randrange(2)] = junk
        data += frame("35=0|112=" + "x" * 999) + frame("35=0|112=last")
        framer = Framer()
        found = [message.fields for piece in in_pieces(random, data) for message in framer.feed(piece)]
        assert found == [message.fields for message in Framer().feed(data)]
        assert found[-1][-1] == (112, "last")
        # A zero byte leaves the checksum as it was, and before tag 9 the length too.
        assert all(fields in sound or len(fields[-1][1]) == 999 or junk == b"\0" for fields in found[:-1])


def test_what_is_remembered_of_earlier_messages_never_changes_how_one_is_read(seed):
    random, reader = Random(seed), Reader()
    pieces = ["58=a", "58=я", "58=", "95=4", "95=9", "95=0", "96=58=a", "96=", "+5=a", "a", ""]
    for _ in range(1000):
        body = "\x01".join(["35=0", *random.choices(pieces, k=random.randrange(5)), ""]).encode("cp1251")
        assert reader.fields(body) == Reader()._parse(body)


def test_any_text_comes_back_as_one_field(seed):
    random = Random(seed)
    for _ in range(200):
        text = "a" + "".join(random.choices("\x01\x00=|8910FIX.яЁ№₽株\x98\n\ud800", k=random.randrange(20)))
        (message,) = Framer().feed(encode("8", [(58, text), (17, "last")]))
        assert [tag for tag, _ in message.fields] == [8, 9, 35, 58, 17]


def test_no_message_breaks_the_session_or_its_numbering(seed, line):
    random = Random(seed)
    line.send("8", (378, 97))
    last = 2
    for _ in range(400):
        kind = random.choice(list(BODIES))
        number = line.store.incoming + random.choice([0] * 9 + [-1, 1, 3])
        fields = line.text(kind, number, BODIES[kind]).split("|")
        for _ in range(random.randrange(3)):
            at = random.randrange(len(fields))
            tag = random.choice([random.choice(TAGS), fields[at].partition("=")[0]])
            fields[at : at + random.randrange(2)] = [f"{tag}={random.choice(VALUES)}"] * random.randrange(3)
        data = frame("|".join(fields))
        for message in Framer().feed(data):
            with suppress(BadLogon):
                read_logon(message, line.clock())
        line.feed(data)
        heard = line.heard
        line.wait(random.choice([0, 0, 0, 3]))
        for each in heard + line.heard:
            assert all(value for _, value in each.fields)
            if 43 not in each:
                assert int(each[34]) == (1 if 141 in each else last + 1)
                last = int(each[34])
        if line.session.closed or line.store.incoming > 10**9:
            line.logon(1, "141=Y")
            last = len(line.heard)


def test_over_a_lossy_link_and_crashes_each_order_is_taken_once_and_in_order(seed, line):
    random = Random(seed)
    orders, number, asked = [], 1, None

    def hear():
        nonlocal asked
        asked = next((int(each[7]) for each in line.heard if each[35] == "2"), asked)
        assert not [each for each in line.heard if each[35] in "35"]

    def resend(loss):
        nonlocal asked
        first, asked = asked, None
        for each in range(first, number + 1):
            if each == first or random.random() >= loss:
                line.again(*(("D", each, ORDER) if each in orders else ("4", each, f"36={each + 1}|123=Y")))
                hear()

    for _ in range(150):
        number += 1
        if random.random() < 0.05:
            asked = None
            line.logon(number)
        else:
            orders.append(number)
            line.feed(frame(line.text("D", number, ORDER), checksum=random.random() < 0.2))
        hear()
        if asked and random.random() < 0.3:
            resend(loss=0.2)
    number += 1
    line.logon(number)
    hear()
    if asked:
        resend(loss=0)
    assert line.taken == orders
