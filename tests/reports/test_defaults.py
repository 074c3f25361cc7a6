"""The documents of days on which the exchange itself ended defaults."""

import lzma
from contextlib import closing

import pytest

from engine.protocol.archive import Form, Report, Scope
from engine.reports import making
from engine.store.schema import open_checked
from tests.formats.keep import HERE
from tests.formats.keep_defaults import CALLED, firm
from tests.support.floor import TODAY
from tests.support.stocks import at
from tests.support.trading_day import Office, read


@pytest.fixture(scope="module")
def make(tmp_path_factory):
    data = tmp_path_factory.mktemp("defaults")
    (data / "birzha.db").write_bytes(lzma.decompress((HERE / "defaults-1.db.xz").read_bytes()))
    office = Office(data)
    office.go(at("11:00", 4))
    office.store.close()

    def made(form, extension="csv", **scope):
        out, days = data / f"out.{extension}", Scope(TODAY, TODAY.replace(day=25), **scope)
        with closing(open_checked(data / "birzha.db")) as db:
            making.write(db, Report(form, days, "en"), out)
        return out

    return made


@pytest.mark.rule("SPVB 7(1)")
def test_the_trade_report_tells_both_sides_what_a_default_ended(make):
    ended = [(row["Instrument"], row["Default"]) for row in read(make(Form.TRADE_REPORT)) if row["Default"]]
    expected = [
        ("NIGHT", "contract ended"),
        ("ORE", "lots undelivered: 10"),
        ("S_0", "lots undelivered: 100"),
    ]
    assert sorted(ended) == sorted(2 * expected)


@pytest.mark.rule("SPB 11.4", "SPB 12.2")
def test_a_position_that_the_exchange_closed_is_shown_under_its_own_code(make):
    contracts = read(make(Form.CONTRACTS, participant=firm(CALLED)))
    assert [(row["Side"], row["Trader"]) for row in contracts] == [("buy", CALLED), ("sell", "77O000000000")]
    orders = read(make(Form.ORDERS, participant=firm(CALLED)))
    assert [(row["State"], row["Trader"]) for row in orders] == [("M", CALLED), ("M", "77O000000000")]
