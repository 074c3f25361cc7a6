"""What the site says, and what it keeps quiet."""

import csv
import re
import shutil
from contextlib import closing
from datetime import date

import pytest
from msgspec.structs import replace

from engine.protocol.billing import APPENDIX_11, SetTariffs
from engine.protocol.commands import PlaceOrder
from engine.protocol.control import Announce, SetCalendarDay
from engine.protocol.issuers import AnnounceSplit
from engine.protocol.setup import MoveFunds, SaveInstrument, SaveParticipant
from engine.protocol.tenders import AllocateTender, AnnounceTender, MoveTender, TenderTerms
from engine.protocol.terms import InstrumentKind, ParticipantKind, Stage, TenderKind
from engine.reports.site.anonymity import Names
from engine.reports.site.public import Public
from engine.reports.site.tables import file_name
from engine.store.schema import open_checked
from tests.support.bourse import ISSUER
from tests.support.disclosure import (
    HOSTILE,
    ODD_TICKERS,
    REASON,
    Disclosing,
    contents,
    publish,
    resumed,
    rows,
)
from tests.support.floor import ADMIN, BUY, FIRM_X, FIRM_Y, FIRM_Z, MAKLER, TODAY, X_CLIENT_1, X, Y


def of(table, ticker):
    return next(row for row in table if row["ticker"] == ticker)


def pairs(table, key="term", value="value"):
    return {row[key]: row[value] for row in table}


@pytest.mark.rule("SPIMEX 15.3", "SPB 15.5")
def test_a_days_results(site):
    coal = of(rows(site, "days/2026-12-21"), "COAL")
    # (2 × 5000 + 6 × 5040) / 8 = 5030.
    expected = {"first": "5000", "low": "5000", "high": "5040", "last": "5040", "average": "5030"}
    expected |= {"lots": 8, "value": "40240.00", "trades": 2}
    assert {key: coal[key] for key in expected} == expected
    assert "40\xa0240,00" in (site / "ru/days/2026-12-21.html").read_text()
    assert "40,240.00" in (site / "en/days/2026-12-21.html").read_text()
    assert [day["day"] for day in rows(site, "days")] == ["2026-12-23", "2026-12-22", "2026-12-21"]


@pytest.mark.rule("SPIMEX 7.3", "SPIMEX App. 8")
def test_an_addressed_trade_counts_in_the_bulletin_alone(site):
    results, bulletin = (of(rows(site, f"days/2026-12-23{part}"), "COAL") for part in ("", ".bulletin"))
    assert (results["lots"], results["high"]) == (3, "5050")
    # 3 × 5050 + 4 × 5200.
    assert (bulletin["volume"], bulletin["value"]) == (7, "35950.00")


def test_a_chart_has_a_point_for_each_day_and_a_higher_price_is_higher(site):
    line = re.search('class="line" d="M([^"]+)"', (site / "en/instruments/COAL.html").read_text())[1]
    heights = [-float(point.split()[1]) for point in line.split("L")]
    prices = [int(day["price"]) for day in reversed(rows(site, "instruments/COAL.history"))]
    assert len(set(prices)) > 1
    assert len(heights) == 3
    assert sorted(range(3), key=heights.__getitem__) == sorted(range(3), key=prices.__getitem__)


@pytest.mark.rule("SPVB 6(6)")
def test_halts_past_present_and_planned(site):
    present, past = rows(site, "halts")
    assert (present["tickers"], present["cause"], present["end"]) == ("WAGON", "corporate", "")
    assert (past["start"], past["end"]) == ("2026-12-21T11:20:00+03:00", "2026-12-21T11:35:00+03:00")
    assert set(past["tickers"].split(", ")) == {"BOND", "COAL", "WAGON", *ODD_TICKERS}
    assert [halt["ticker"] for halt in rows(site, "planned-halts")] == ["FUT"]
    assert "Trading is halted" in (site / "en/index.html").read_text()


@pytest.mark.rule("SPIMEX App. 1", "SPIMEX App. 11", "SPB 17.3")
def test_the_timetable_days_off_and_tariffs(site):
    assert [(p["start"], p["end"]) for p in rows(site, "timetable") if p["start"]] == [
        ("11:00:00", "12:30:00")
    ]
    days = pairs(rows(site, "calendar"), "day", "source")
    assert (days["2026-12-29"], days["2027-01-07"], "2026-12-26" in days) == ("exchange", "state", False)
    assert pairs(rows(site, "tariffs"), "charge", "amount")["workplace_floor"] == "5000.00"
    assert pairs(rows(site, "fees"), "board", "fee_percent")["Уголь"] == "0.06"


@pytest.mark.rule("SPIMEX 5.4", "SPIMEX 18.2", "SPB 17.3", "SPVB 2(5)")
def test_what_is_announced_ahead_is_published_ahead(copy):
    data, site = copy
    office, day = resumed(data), date(2027, 1, 20)
    office.do(
        ADMIN,
        SaveInstrument("WAGON", "COALS", "Уголь, вагон", 0, 50, 69, unit="т", existing=True, effective=day),
        SaveInstrument("COKE", "COALS", "Кокс", 0, 10, in_force=True, effective=day),
        SetTariffs(replace(APPENDIX_11, membership={ParticipantKind.SECTION_MEMBER: 90_000_00})),
    )
    office.do(MAKLER, SetCalendarDay(day, False, REASON, section="ENERGY"))
    office.store.close()
    publish(data, site)
    assert [tuple(change.values()) for change in rows(site, "changes")] == [
        ("WAGON", "2027-01-20", "tick", "10", "50"),
        ("COKE", "2027-01-20", "listing", "announced", "in_force"),
    ]
    assert pairs(rows(site, "instruments/WAGON"))["tick"] == "10"
    assert pairs(rows(site, "tariffs"), "charge", "amount")["membership_section_member"] == "90000.00"
    assert pairs(rows(site, "calendar"), "day", "scope")["2027-01-20"] == "Энергоносители"
    assert "WAGON changes from 2027-01-20" in (site / "en/announcements.html").read_text()


def test_a_split_is_told_and_does_not_look_like_a_fall(copy):
    data, site = copy
    office = resumed(data)
    share = SaveInstrument("ORE", "COALS", "Руда", 0, 1, base=1000, kind=InstrumentKind.SHARE, in_force=True)
    office.do(ADMIN, share, MoveFunds(f"{FIRM_Y}-G1", "ORE", 10, "3"))
    office.do(ADMIN, AnnounceSplit("ORE", date(2026, 12, 25), 10, 1, REASON))
    for days, price in ((3, 1000), (4, 102)):
        office.morning(days)
        office.deal(price, 1, "ORE")
        office.act("close")
    office.store.close()
    publish(data, site)
    assert [(each["kind"], each["size"]) for each in rows(site, "corporate-actions")] == [("split", "10 : 1")]
    # Ten at 102 for one at 1000.
    assert rows(site, "instruments/ORE.history")[0]["change_percent"] == "2.00"
    levels = re.findall(r'dy="4">([^<]+)', (site / "en/instruments/ORE.html").read_text())
    assert 90 < min(map(int, levels)) < max(map(int, levels)) < 110


def test_a_bonds_specification_and_coupons(site):
    terms = pairs(rows(site, "instruments/BOND"))
    assert (terms["par"], terms["matures"], terms["tick"]) == ("1000.00", "2027-12-01", "0.01")
    assert pairs(rows(site, "instruments/BOND.coupons"), "day", "amount")["2027-06-01"] == "50.00"


@pytest.mark.rule("SPB 15.6")
def test_no_file_names_a_participant_a_reason_or_a_draft(site):
    private = re.compile(f"77[CO]0|Икс|Игрек|Зет|Котельная|Маклеров|{REASON}|DRAFTED|DROPPED|Черновик")
    files = [path for path in site.rglob("*") if path.is_file()]
    assert len(files) > 100
    assert [path for path in files if private.search(path.name + path.read_text("utf-8"))] == []


@pytest.mark.rule("SPB 15.6")
def test_a_closed_auction_leaves_only_its_figures_in_the_bulletin(bourse_template, tmp_path):
    office, site = Disclosing(shutil.copytree(bourse_template, tmp_path / "data")), tmp_path / "site"
    terms = TenderTerms(TenderKind.DEPOSIT, "DEP", TODAY, 5, invited=(FIRM_X,), note=REASON)
    office.do(ISSUER, AnnounceTender(terms))
    office.do(MAKLER, MoveTender(1, REASON, Stage.COLLECTING))
    office.do(X, PlaceOrder("DEP", BUY, 16_00, 2, tender=1))
    office.do(MAKLER, MoveTender(1, REASON, Stage.FROZEN))
    office.do(ISSUER, AllocateTender(1, 16_00, 2))
    office.act("close")
    office.store.close()
    publish(tmp_path / "data", site)
    line = of(rows(site, "days/2026-12-21.bulletin"), "DEP")
    assert (line["value"], line["best_bid"]) == ("2000000.00", None)
    assert of(rows(site, "days/2026-12-21"), "DEP")["trades"] is None
    assert not re.search(f"77C0|Эмитент|Икс|{REASON}", b"".join(contents(site).values()).decode())


@pytest.mark.rule("SPB 15.6")
def test_a_name_is_known_in_any_case_and_after_a_renaming(copy):
    office = resumed(copy[0])
    office.do(ADMIN, SaveParticipant("АО «Северный уголь»", code=FIRM_Z))
    office.store.close()
    with closing(open_checked(copy[0] / "birzha.db")) as db:
        names = Names(Public(db))
    naming = (
        *("Заявки ООО «ИКС» сняты", "по просьбе Икса", "Северному углу и Северным уголем", "Зет исключён"),
        *(
            "спросите Иксова",
            "И\u200bкс",
            "ИНН 7700000001",
            f"код {FIRM_X.lower()}",
            X,
            f"{X_CLIENT_1}-M1",
            MAKLER,
        ),
    )
    assert [text for text in naming if not names.are_in(text)] == []
    harmless = (
        "Уголь подорожал",
        "Фиксинг в 12:00",
        "Газета вышла",
        "ООО и АО сдают отчёты",
        "Звоните Маклеру",
    )
    assert [text for text in harmless if names.are_in(text)] == []


def test_an_announcement_that_names_somebody_is_withheld_and_reported(copy):
    data, site = copy
    office = resumed(data)
    office.do(MAKLER, Announce("Завтра торги как обычно"), Announce(f"Отключён {Y}"))
    office.store.close()
    assert len(publish(data, site).withheld) == 2
    assert rows(site, "announcements")[0]["text"] == "Завтра торги как обычно"


def test_the_bulletin_shows_no_order_of_a_session_that_still_runs(copy):
    data, site = copy
    office = resumed(data)
    office.morning(3)
    office.do(X, PlaceOrder("COAL", BUY, 4970, 1))
    publish(data, site)
    assert "COAL" not in [line["ticker"] for line in rows(site, "days/2026-12-24.bulletin")]
    assert "provisional" in (site / "en/days/2026-12-24.html").read_text()
    office.act("close")
    office.store.close()
    publish(data, site)
    assert of(rows(site, "days/2026-12-24.bulletin"), "COAL")["best_bid"] == "4970"
    assert "provisional" not in (site / "en/days/2026-12-24.html").read_text()


def test_every_link_of_every_page_leads_to_a_file_of_the_site(site):
    links = {
        (page.parent / address).resolve()
        for page in site.rglob("*.html")
        for address in re.findall('<(?:a|link) [^>]*href="(?!data:,)([^"#]+)', page.read_text("utf-8"))
    }
    assert len(links) > 100
    assert links - {(site / name).resolve() for name in contents(site)} == set()


def test_text_stays_text_in_csv_and_json(site):
    assert of(rows(site, "instruments"), "EVIL")["name"] == HOSTILE
    assert [
        name for name, content in contents(site).items() if name.endswith("json") and b"<" in content
    ] == []
    for language, delimiter in (("ru", ";"), ("en", ",")):
        cells = {
            cell
            for path in (site / language).rglob("*.csv")
            for line in csv.reader(path.read_text("utf-8-sig").splitlines(keepends=True), delimiter=delimiter)
            for cell in line
        }
        assert f"'{HOSTILE}" in cells
        assert [cell for cell in cells if re.match(r"\s*[=+@]|-\D", cell)] == []


def test_any_ticker_makes_a_safe_file_name_of_its_own():
    tickers = (
        "COAL",
        "coal",
        "../A",
        "A/B",
        "A\\B",
        "..",
        "CON",
        "NUL",
        "A:B",
        "A#B",
        "УГОЛЬ",
        "Я" * 64,
        "A\n",
    )
    names = [file_name(ticker) for ticker in tickers]
    assert len({name.lower() for name in names}) == len(tickers)
    assert names[0] == "COAL"
    assert all(re.fullmatch(r"x\.[0-9a-f]{16}", name) for name in names[1:])
