"""The Moscow Exchange's lists of securities, in each form that ISS writes."""

import json
import re
from datetime import date
from decimal import Decimal
from xml.sax.saxutils import quoteattr

import pytest

from engine.imports.errors import Unreadable
from engine.imports.instruments import lacking, read_instruments
from engine.protocol.instrument import Bond, Future
from engine.protocol.terms import InstrumentKind, Listing
from tests.support import office
from tests.support.lists import Registry
from tests.support.live import shared_file

QUOTES = {"SECID": "PINE", "BOARDID": "TQBR", **{f"FIGURE{number}": 1 for number in range(30)}}


def names(rows):
    return list(dict.fromkeys(name for row in rows for name in row))


def grid(rows):
    return [names(rows), *([row.get(name) for name in names(rows)] for row in rows)]


def titled(**blocks):
    return [line for title, rows in blocks.items() for line in ([title], [], *grid(rows), [])]


def delimited(lines):
    text = "\r\n".join(";".join("" if cell is None else str(cell) for cell in line) for line in lines)
    return text.encode("cp1251")


def xml(rows):
    def block(title, rows):
        tags = (" ".join(f"{name}={quoteattr(str(value))}" for name, value in row.items()) for row in rows)
        return f'<data id="{title}"><rows>{"".join(f"<row {tag}/>" for tag in tags)}</rows></data>'

    blocks = block("securities", rows) + block("marketdata", [QUOTES])
    return f'<?xml version="1.0" encoding="UTF-8"?>\n<document>{blocks}</document>'.encode()


CHARSET = {"charsetinfo": {"name": "utf-8"}}
FORMS = {
    "xml": xml,
    "bare csv": lambda rows: delimited(grid(rows)),
    "one block": lambda rows: delimited(titled(securities=rows)),
    "blocks": lambda rows: delimited(titled(securities=rows, marketdata=[QUOTES])),
    "quotes first": lambda rows: delimited(titled(marketdata=[QUOTES] * 60, securities=rows)),
    "workbook": lambda rows: office.xlsx(office.Page(titled(securities=rows, marketdata=[QUOTES]))),
    "compact": lambda rows: json.dumps({"securities": {"columns": names(rows), "data": grid(rows)[1:]}}),
    "extended": lambda rows: json.dumps([CHARSET, {"securities": rows, "marketdata": [QUOTES]}]).encode(),
    "with metadata": lambda rows: json.dumps([CHARSET, {"securities": [{"metadata": {}}, rows]}]),
}
in_every_form = pytest.mark.parametrize("write", FORMS.values(), ids=FORMS)


def security(ticker="PINE", board="TQBR", **fields):
    usual = {"SECNAME": "Сосна ао", "PREVPRICE": 120.5, "LOTSIZE": 100, "DECIMALS": 2, "MINSTEP": 0.01}
    return {"SECID": ticker, "BOARDID": board} | usual | {"CURRENCYID": "SUR"} | fields


ODD_LOT = security(board="SMAL", LOTSIZE=1, PREVPRICE=131)
COUPON = {"COUPONVALUE": 45.5, "NEXTCOUPON": "2027-03-01", "COUPONPERIOD": 182, "MATDATE": "2029-02-26"}


@pytest.fixture
def registry():
    registry = Registry()
    registry.add_boards("TQBR")
    return registry


@in_every_form
def test_a_security_takes_the_row_of_the_board_asked_for(registry, write):
    content = write([ODD_LOT, security(), security("ODD", "SMAL")])
    plan = registry.plan("instruments", content, board="TQBR")
    (share,) = (entry.command for entry in plan.entries)
    assert (share.board, share.kind, share.lot, share.base, share.tick) == ("TQBR", "share", 100, 120_50, 1)
    assert "Rows of the board SMAL are left out: 2" in map(str, plan.reading.remarks)


def test_a_board_is_never_guessed(registry):
    content = xml([ODD_LOT, security()])
    assert registry.outcomes("instruments", content)[0].lot == 100
    assert lacking(read_instruments(content), {"TQBR"}) == []
    assert lacking(read_instruments(content), {"FUTS"}) == ["board"]
    (refusal,) = Registry().outcomes("instruments", content, board="FUTS")
    assert "PINE is listed on the boards SMAL, TQBR" in refusal
    registry.add_boards("SMAL")
    assert registry.outcomes("instruments", content, board="FUTS") == [refusal]
    assert registry.load("instruments", content, board="smal")[0].lot == 1
    assert "PINE is already there with “1”" in registry.outcomes("instruments", content, board="TQBR")[0]


@in_every_form
def test_each_kind_comes_with_its_terms(registry, write):
    future = {"LASTTRADEDATE": "2027-03-18", "STEPPRICE": 2.5, "PREVSETTLEPRICE": 4000, "INITIALMARGIN": 250}
    rows = [
        security(SECTYPE="2", FACEVALUE=0.5, FACEUNIT="USD", MINSTEP="0.000005", DECIMALS=6, STATUS="N"),
        security("FUND", "TQTF", SECTYPE="J", CURRENCYID="USD"),
        security("BOND", "TQCB", SECTYPE="6", FACEVALUE=1000, FACEUNIT="SUR", LOTSIZE=1, **COUPON),
        security("ZERO", "TQOB", FACEVALUE=500, COUPONVALUE=0, NEXTCOUPON="0000-00-00", COUPONPERIOD=0),
        security("CNYRUB_TOM", "CETS", FACEUNIT="CNY", FACEVALUE=1, LOTSIZE=1000),
        {"SECID": "PnH7", "BOARDID": "RFUD", "SHORTNAME": "PINE-3.27", "SECTYPE": "A", "MINSTEP": 5} | future,
    ]
    share, fund, bond, zero, yuan, contract = registry.load("instruments", write(rows), board="FUTS")
    assert (share.kind, share.precision, share.tick, share.listing) == ("share", 6, 5, Listing.DRAFT)
    assert (fund.kind, fund.currency, share.currency) == ("fund", "USD", "RUB")
    assert bond.bond == Bond(1000_00, date(2026, 8, 31), ((date(2027, 3, 1), 45_50),))
    # 112 of the coupon's 182 days have passed.
    assert (bond.accrued, zero.bond) == (28_00, Bond(500_00))
    assert (yuan.kind, yuan.delivers, yuan.lot, yuan.settlement) == ("currency", "CNY", 1000, 1)
    # 4000 points are 800 ticks of 2.50, so 250 is 12.5% of the contract.
    assert (contract.future, contract.margin, contract.lot) == (Future(date(2027, 3, 18), 2_50), 1250, 1)
    assert registry.outcomes("instruments", write(rows), board="FUTS") == ["repeat"] * 6


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"SECTYPE": "6"}, "needs the fields FACEVALUE"),
        ({"FACEVALUE": 1000, "COUPONVALUE": 5}, "needs the fields NEXTCOUPON, COUPONPERIOD"),
        ({"FACEVALUE": 1000, "FACEUNIT": "USD", **COUPON}, "par is in USD, but it is paid for in RUB"),
        ({"SECTYPE": "U"}, "“U” is not a share, a bond or a fund"),
        ({"BOARDID": "SNDX"}, "indices are not traded"),
        ({"BOARDID": "RFUD"}, "needs the fields LASTTRADEDATE, STEPPRICE"),
        ({"BOARDID": "CETS", "SECID": "JPYRUB_TOM", "FACEUNIT": "JPY", "FACEVALUE": 100}, "for 100 units"),
        ({"BOARDID": "CETS", "SECID": "USD_TODTOM", "FACEUNIT": "USD"}, "only currencies for TOD"),
    ],
)
def test_what_cannot_be_listed_is_refused_with_what_it_lacks(registry, fields, cause):
    assert cause in registry.outcomes("instruments", xml([security() | fields]), board="FUTS")[0]


def test_what_is_not_used_is_named(registry):
    plan = registry.plan("instruments", xml([security(FACEVALUE=1, LISTLEVEL=2, ISIN="RU0000000001")]))
    assert list(plan.reading.ignored) == ["LISTLEVEL", "FACEVALUE"]
    assert "Only the block “securities” is read, and not: marketdata" in map(str, plan.reading.remarks)
    assert "not a valid ISIN" in str(plan.entries[0].warnings[0])


BAD_FILES = {
    "nested more than 16": ["[" * 50_000, "<a>" * 50_000, '{"a":' * 100 + "1" + "}" * 100],
    "too long": ["[" + "[]," * 300_000, "<a>" + "<b/>" * 300_000],
    "JSON cannot be read": ['{"securities": {"columns": ["SECID"'],
    "JSON has no list": ['{"history": {"columns": ["SECID"], "data": [["A"]]}}', "[[1]]"],
    "do not match its columns": ['{"securities": {"columns": ["SECID"], "data": [["A", 1]]}}'],
    "no block “securities”, only: marketdata": [delimited(titled(marketdata=[QUOTES]))],
}


@pytest.mark.parametrize("cause", BAD_FILES)
def test_a_bad_file_is_refused_with_its_cause(cause):
    for content in BAD_FILES[cause]:
        with pytest.raises(Unreadable, match=cause):
            read_instruments(content)


def test_every_real_share_has_the_terms_of_its_main_board(registry):
    text = shared_file("moex-iss-securities-2021-03.xml").read_text("utf-8")
    tags = re.findall(r"<row [^>]*LOTSIZE[^>]*>", text)
    rows = [dict(re.findall(r'(\w+)="([^"]*)"', tag)) for tag in tags]
    for tag in tags:
        odd_lot = re.sub(r'LOTSIZE="\d+"', 'LOTSIZE="7"', tag.replace('"TQBR"', '"SMAL"'))
        text = text.replace(tag, odd_lot + tag)
    shares = registry.load("instruments", text, board="TQBR")
    assert {(share.kind, share.currency) for share in shares} == {(InstrumentKind.SHARE, "RUB")}
    assert [
        (s.ticker, s.lot, s.precision, s.decimal(s.tick), s.decimal(s.starting_price or 0)) for s in shares
    ] == [
        (
            r["SECID"],
            int(r["LOTSIZE"]),
            int(r["DECIMALS"]),
            Decimal(r["MINSTEP"]),
            Decimal(r["PREVPRICE"] or 0),
        )
        for r in rows
    ]
    assert (len(shares), sum(share.listing is Listing.IN_FORCE for share in shares)) == (268, 261)


def test_the_real_bulletin_lists_its_totals_as_left_out(registry):
    content = shared_file("spimex-bulletin-2025-12-04.xls").read_bytes()
    plan = registry.plan("instruments", content, board="COALS", tick=Decimal(1), lot=60)
    assert (len(plan.entries), any(entry.problem for entry in plan.entries)) == (545, False)
    assert [remark.row for remark in plan.reading.remarks if "Итого" in str(remark)] == [10, 17, 23, 569, 570]


def test_a_plain_list_headed_secid_is_still_goods(registry):
    (ore,) = registry.load("instruments", "secid;name;tick;lot;unit\nORE;Руда;1;60;т\n", board="COALS")
    assert ore.kind is InstrumentKind.GOODS
