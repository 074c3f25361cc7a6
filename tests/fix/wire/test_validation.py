import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest

from engine.fix.wire import standard
from engine.fix.wire.logon import BadLogon, read_logon
from engine.fix.wire.message import Rejected
from engine.fix.wire.validation import validate
from tests.fix.wire.line import ORDER, SECRET, Line, parsed

HEAD = "34=2|49=X|52=20261221-09:00:00|56=BIRZHA"
D = f"35=D|{HEAD}|{ORDER}"
SAMPLES = {
    "BOOLEAN": "Y",
    "UTCTIMESTAMP": "20261221-09:00:00.123",
    "LOCALMKTDATE": "20261221",
    "MONTHYEAR": "202612",
    "CHAR": "A",
    "STRING": "any text",
    **dict.fromkeys(["PRICE", "QTY", "AMT", "FLOAT", "PERCENTAGE", "PRICEOFFSET"], "1.5"),
}


def fault_of(text):
    try:
        validate(parsed(text))
    except Rejected as rejected:
        return rejected.fault, rejected.tag
    return None


@pytest.mark.parametrize(
    ("text", "reason", "tag"),
    [
        (f"35=0|{HEAD}|957=A", 0, 957),
        (f"35=0|{HEAD}|20=0", 0, 20),
        (f"35=0|{HEAD}|-7=A", 0, -7),
        ("35=0|34=2|49=X|52=20261221-09:00:00", 1, 56),
        (D.replace("|55=COAL", ""), 1, 55),
        (f"35=1|{HEAD}", 1, 112),
        (f"{D}|355=text", 1, 354),
        (f"35=0|{HEAD}|55=COAL", 2, 55),
        (f"{D}|262=A", 2, 262),
        (f"{D}|1=", 4, 1),
        (f"35=|{HEAD}", 4, 35),
        (f"{D}|21=4", 5, 21),
        (f"{D}|167=CAT", 5, 167),
        (f"{D}|529=5 Z", 5, 529),
        (D.replace("40=2", "40=w"), 5, 40),
        *[
            (D.replace("38=1", f"38={bad}"), 6, 38)
            for bad in ("+1", "1e3", "1,5", " 1", ".", "NaN", "9" * 99)
        ],
        (f"{D}|126=20261221", 6, 126),
        (f"{D}|126=20261221-24:00:00", 6, 126),
        (f"{D}|432=20260230", 6, 432),
        (f"{D}|386=-1", 6, 386),
        (f"{D}|59=00", 6, 59),
        (f"35=0|{HEAD}|43=y", 6, 43),
        (f"35=ZZ|{HEAD}", 11, 0),
        (f"{D}|40=1", 13, 40),
        (f"{D}|34=3", 13, 34),
        (f"{D}|453=1|448=A|447=D|447=D", 13, 447),
        (f"35=D|{ORDER}|{HEAD}", 14, 34),
        (f"{D}|97=Y", 14, 97),
        (f"{D}|10=000|1=A", 14, 10),
        (f"{D}|93=1|89=s|1=A", 14, 1),
        (f"35=8|37=1|{HEAD}", 14, 34),
        (f"{D}|453=1|447=D|448=A", 15, 447),
        (f"{D}|448=A", 15, 448),
        (f"{D}|386=3|336=A|336=B", 16, 386),
        (f"{D}|386=0|336=A", 16, 386),
        (f"{D}|453=1|448=A|802=2|523=B", 16, 802),
    ],
)
def test_a_fault_is_named_with_its_tag(text, reason, tag):
    assert fault_of(text) == (reason, tag)


@pytest.mark.parametrize(
    "text",
    [
        f"35=D|56=BIRZHA|52=20261221-09:00:00.123456789|49=X|34=2|{'|'.join(reversed(ORDER.split('|')))}",
        D.replace("38=1", "38=002000.00"),
        f"{D}|454=0|336=COALS",
        f"{D}|453=2|448=A|452=3|447=D|448=B|386=1|336=COALS|5202=C|528=P|529=5|167=FXSPOT",
        f"35=F|{HEAD}|11=B|37=1",
        f"35=H|{HEAD}|37=1",
        f"35=q|{HEAD}|11=B|530=7|1=M1|453=1|448=A|447=D|452=3",
        f"35=d|{HEAD}|320=A|454=2|455=B|455=C",
    ],
)
def test_what_the_standard_or_the_dialect_allows_passes(text):
    assert fault_of(text) is None


@pytest.fixture(scope="module")
def stock():
    return ElementTree.parse(Path(sys.prefix) / "share/quickfix/FIX44.xml").getroot()


def test_the_tables_agree_with_the_dictionary_that_quickfix_ships(stock):
    fields = {int(field.get("number")): field for field in stock.find("fields")}
    assert {tag for tag in standard.DEFINED if tag < 1000} == set(fields)
    assert {message.get("msgtype") for message in stock.find("messages")} == standard.KINDS
    assert {tag for tag, field in fields.items() if field.get("type") == "DATA"} == set(standard.DATA_AFTER)
    for tag, choices in (standard.CHOICES | standard.MANY_CHOICES).items():
        assert {value.get("enum") for value in fields[tag]} <= choices
    for values in standard.NEAREST.values():
        for (tag, _), nearest in values.items():
            assert nearest in {value.get("enum") for value in fields[tag]}


@pytest.mark.parametrize("kind", standard.BODIES)
def test_a_message_with_every_tag_that_the_stock_dictionary_allows_passes(stock, kind):
    named = {each.get("name"): each for each in (*stock.find("fields"), *stock.find("components"))}

    def filled(parent):
        for child in parent:
            known = named[child.get("name")]
            if child.tag == "component":
                yield from filled(known)
            elif child.tag == "group":
                yield from (f"{known.get('number')}=2", *filled(child), *filled(child))
            elif known.get("number") not in ("8", "9", "10", "35"):
                value = known[-1].get("enum") if len(known) else SAMPLES.get(known.get("type"), "1")
                yield f"{known.get('number')}={value}"

    body = stock.find(f"messages/message[@msgtype='{kind}']")
    parts = (field for part in (stock.find("header"), body, stock.find("trailer")) for field in filled(part))
    assert fault_of("|".join([f"35={kind}", *parts])) is None


LOGON = f"35=A|{HEAD}|98=0|108=30|554={SECRET}"


def test_a_logon_is_read_and_does_not_show_its_passwords():
    logon = read_logon(parsed(f"{LOGON}|925=new-one|141=Y|6936=R|6867=A"), Line(None).clock())
    assert (logon.user, logon.target, logon.number, logon.heartbeat) == ("X", "BIRZHA", 2, 30)
    assert (logon.password, logon.new_password) == (SECRET, "new-one")
    assert all((logon.reset, logon.dialect, logon.russian, logon.cancels_on_disconnect))
    assert SECRET not in repr(logon)
    assert "new-one" not in repr(logon)
    assert not read_logon(parsed(LOGON), Line(None).clock()).dialect


@pytest.mark.parametrize(
    ("good", "bad", "why"),
    [
        ("35=A", "35=0", "not a Logon"),
        ("108=30", "108=0", "108"),
        ("108=30", "108=61", "108"),
        ("108=30", f"108={SECRET}", "108"),
        ("98=0", "98=1", "98"),
        ("09:00:00", "12:00:00", "52"),
        ("49=X", "49=X\nY", "49"),
        ("49=X", f"49={'X' * 65}", "49"),
    ],
)
def test_a_bad_logon_is_refused_with_a_reason_that_quotes_nothing(good, bad, why):
    with pytest.raises(BadLogon, match=why) as refusal:
        read_logon(parsed(LOGON.replace(good, bad)), Line(None).clock())
    assert SECRET not in str(refusal.value)
