"""The documents of a simulated day."""

import re
import shutil
import sqlite3
from contextlib import closing
from datetime import date
from decimal import Decimal

import pytest
import xlrd
from msgspec.structs import replace

from engine.protocol.archive import Form, Report, Scope
from engine.protocol.commands import PlaceOrder
from engine.protocol.control import SetPhase
from engine.protocol.setup import MoveFunds, SaveBoard, SaveInstrument
from engine.protocol.terms import PhaseAction
from engine.reports import making
from engine.reports.document import Totals
from engine.server.profiles import read_profiles
from engine.store.schema import open_checked
from tests.support.floor import (
    ADMIN,
    BUY,
    FIRM_X,
    FIRM_Y,
    FIRM_Z,
    MAKLER,
    OPERATOR,
    SELL,
    TODAY,
    X_CLIENT_2,
    X,
    Y,
    paper,
)
from tests.support.live import ROOT, birzha, shared_file
from tests.support.stocks import at
from tests.support.trading_day import ODD_NAME, Office, read, report, run_a_day, total


@pytest.fixture(scope="module")
def day(exchange_template, tmp_path_factory):
    path = shutil.copytree(exchange_template, tmp_path_factory.mktemp("day") / "data")
    run_a_day(path)
    return path


@pytest.fixture
def make(day, tmp_path):
    def made(form, extension="csv", data=day, language="ru", **scope):
        with closing(open_checked(data / "birzha.db")) as db:
            making.write(db, Report(Form(form), Scope(**scope), language), tmp_path / f"out.{extension}")
        return read(tmp_path / f"out.{extension}")

    return made


@pytest.mark.rule("SPIMEX 18.3", "SPIMEX App. 7", "SPIMEX App. 11")
def test_the_fee_example_in_the_register_of_trades(data_folder, tmp_path):
    office = Office(data_folder)
    profile = replace(read_profiles()["spimex"], vat_percent=((date(2004, 1, 1), "18"),))
    for command in (
        SaveBoard("OLD", "2011", "ENERGY", profile),
        SaveInstrument("D", "OLD", "Д", 0, 10, in_force=True),
        MoveFunds(f"{FIRM_Y}-G1", "D", 7, "1"),
    ):
        office.send(ADMIN, command)
    office.send(MAKLER, SetPhase(PhaseAction.OPEN, "Открытие"))
    office.send(Y, PlaceOrder("D", SELL, 5010, 7))
    office.send(
        OPERATOR, PlaceOrder("D", BUY, 5010, 7, client=X_CLIENT_2, participant=FIRM_X, instruction=paper())
    )
    # The store is still open for writing, as it is while the engine runs.
    (row,) = report(data_folder, "trades", tmp_path / "trades.csv")
    assert list(row.items()) == [
        ("Номер сделки", "1"),
        ("Время сделки", "11:00:00"),
        ("Заявка Прод.", "1"),
        ("Заявка Покуп.", "2"),
        ("Код Продавца", FIRM_Y),
        ("Код Покупателя", X_CLIENT_2),
        ("Код биржевого товара", "D"),
        ("Цена сделки", "5010"),
        ("Кол-во лотов", "7"),
        ("Объем сделки", "35070,00"),
        ("НДС", "5349,66"),
        ("КТПР", f"{FIRM_Y}-G1"),
        ("КДПР", f"{X_CLIENT_2}-M1"),
        ("Биржевой сбор", "35,66"),
        ("Трейдер Продавца", Y),
        ("Трейдер Покупат.", X),
    ]
    assert [row["Биржевой сбор"] for row in report(data_folder, "extract", tmp_path / "extract.csv")] == [
        "17,83"
    ] * 2
    office.store.close()


@pytest.mark.rule("SPIMEX App. 8", "SPIMEX App. 9", "SPIMEX App. 10", "SPVB 7(1)", "SPB 12.5")
def test_totals_agree_across_all_documents_and_formats(make, day):
    with closing(sqlite3.connect(day / "birzha.db")) as db:
        sums = db.execute(
            "SELECT count(*), sum(lots), sum(value), sum(fee) FROM trades WHERE NOT annulled"
        ).fetchone()
        (orders,) = db.execute("SELECT count(*) FROM orders").fetchone()
    count, lots, value, fee = sums[0], sums[1], Decimal(sums[2]) / 100, Decimal(sums[3]) / 50
    assert count > 80
    assert fee > 0
    register, bulletin, extract = make("trades"), make("bulletin"), make("extract")
    assert (len(register), total(register, "Объем сделки"), total(register, "Биржевой сбор")) == (
        count,
        value,
        fee,
    )
    assert (total(bulletin, "Количество сделок, шт."), total(bulletin, "Объём сделок, руб.")) == (
        count,
        value,
    )
    assert (len(extract), total(extract, "Объем сделки"), total(extract, "Биржевой сбор")) == (
        2 * count,
        2 * value,
        fee,
    )
    assert (
        total(make("trade-report"), "Сумма сделки")
        == total(make("contracts"), "Сумма Договоров")
        == 2 * value
    )
    assert total(make("bill"), "Сумма") == fee
    assert (
        sum(total(make("extract", participant=firm), "Объем сделки") for firm in (FIRM_X, FIRM_Y, FIRM_Z))
        == 2 * value
    )
    assert (
        sum(total(make("trades", section=section), "Объем сделки") for section in ("ENERGY", "DERIV"))
        == value
    )
    annulled, protocol = make("annulled"), make("orders")
    assert {row["Причина"] for row in annulled} == {"Ошибка оператора"}
    assert (len(protocol), total(protocol, "Исполнено лотов")) == (
        orders,
        2 * lots + total(annulled, "Лотов"),
    )
    assert {(row["Тип"], row["Сост."]) for row in protocol} == {
        ("V", "M"),
        ("L", "M"),
        ("L", "W"),
        ("L", "X"),
    }
    assert any("не кратна шагу" in row["Причина"] for row in make("refused"))

    (last,) = (row for row in make("trades", "xlsx") if row[0].value == "Итого")
    assert (last[8].value, last[9].value, last[9].data_type) == (lots, float(value), "n")
    shown = f"{value:,.2f}".replace(",", " ").replace(".", ",")
    assert all(shown in make(form, "pdf")[-1] for form in ("trades", "bulletin"))


def test_a_pdf_repeats_its_headings_numbers_its_pages_and_ends_with_the_maklers_line(make):
    pages = make("orders", "pdf")
    assert len(pages) > 3
    for number, page in enumerate(pages, start=1):
        assert "Исполнено лотов" in page
        assert re.search(rf"Стр\. {number} из {len(pages)}\b", page)
    assert (
        "Форма СЭТ-ВПТ" in pages[0],
        "Дата торгов: 21.12.2026" in pages[0],
        "Маклер, Биржа ___" in pages[-1],
    ) == (True,) * 3
    assert "No records" in make("market-makers", "pdf", language="en")[0]


def test_a_name_stays_plain_text_in_every_format(make):
    assert f"'{ODD_NAME}" in {row["Наименование контрагента"] for row in make("extract", participant=FIRM_X)}
    cells = [cell for row in make("extract", "xlsx") for cell in row if cell.value == ODD_NAME]
    assert {cell.data_type for cell in cells} == {"s"}
    assert all(
        ODD_NAME in " ".join(make(form, "pdf")) for form in ("extract", "orders", "trade-report", "bill")
    )


@pytest.mark.rule("SPIMEX App. 8")
def test_the_bulletins_prices(data_folder, make):
    office = Office(data_folder)
    for days, deals in ((0, [(1, 5000)]), (1, [(1, 5100), (3, 5200)])):
        office.go(at("11:30", days))
        office.send(MAKLER, SetPhase(PhaseAction.OPEN, "Открытие"))
        for lots, price in deals:
            office.send(Y, PlaceOrder("WAGON", SELL, price, lots))
            office.send(X, PlaceOrder("WAGON", BUY, price + 50, lots))
    office.store.close()
    idle, wagon = (list(row.values()) for row in make("bulletin", data=data_folder, section="ENERGY"))
    assert idle[2:] == [""] * 10
    # 69 t × (5,100 + 3 × 5,200); the average is 175 ₽, or 3.5%, above yesterday's.
    assert wagon[1:] == [
        "WAGON",
        "276",
        "1428300,00",
        "175",
        "3,50",
        "5100",
        "5200",
        "5175",
        "5100",
        "5250",
        "2",
    ]
    assert len(make("trades", data=data_folder, since=TODAY)) == 1
    assert (
        make("trades", data=data_folder, since=TODAY, until=date.max)[-1]["Время сделки"]
        == "22.12.2026 11:30:00"
    )


def test_the_bulletin_is_laid_out_as_the_real_one(make):
    real = xlrd.open_workbook(shared_file("spimex-bulletin-2025-12-04.xls")).sheet_by_index(0)
    theirs, ours = (
        " ".join(str(cell.value) for row in real for cell in row),
        " ".join(make("bulletin", "pdf")),
    )
    for words in (
        "Форма СЭТ-БТ",
        "Бюллетень",
        "Дата торгов:",
        "Секция Биржи:",
        "Единица измерения:",
        "Итого",
        "Маклер",
    ):
        assert (words in theirs, words in ours) == (True, True)


@pytest.mark.parametrize(("ticker", "rulebook", "tick"), [("COAL", "spimex", "10"), ("FUT", "spb", "0.05")])
def test_an_exported_flow_trades_as_the_day_did(day, tmp_path, ticker, rulebook, tick):
    assert report(day, "flow", tmp_path / "flow.csv", "--instrument", ticker)
    replayed = birzha(
        "replay", tmp_path / "flow.csv", "--rulebook", rulebook, "--tick", tick
    ).stdout.splitlines()[1:]
    with closing(sqlite3.connect(day / "birzha.db")) as db:
        made = db.execute(
            "SELECT buy_order, sell_order, price, lots FROM trades WHERE ticker = ? AND public", [ticker]
        ).fetchall()
    assert len(made) > 20
    assert [tuple(int(cell.replace(".", "")) for cell in line.split(",")) for line in replayed] == made


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("trades", "--out", "a.doc"), "must end in .pdf"),
        (("trades", "--out", "nowhere/a.pdf"), "no folder"),
        (("trades", "--out", "a.csv", "--participant", "' OR 1"), "no participant"),
        (
            ("trades", "--out", "a.csv", "--date", "2026-12-21", "--until", "2026-12-01"),
            "cannot be 2026-12-01",
        ),
        (("flow", "--out", "a.csv"), "ticker"),
    ],
)
def test_a_bad_request_names_its_cause_and_writes_nothing(day, tmp_path, arguments, cause):
    run = birzha("report", *arguments, "--data", day, cwd=tmp_path)
    assert (run.returncode, cause in run.stderr, list(tmp_path.iterdir())) == (2, True, [])


def test_verify_passes_a_sound_store(day):
    run = birzha("verify", "--data", day)
    assert (run.returncode, run.stdout.split(":")[0]) == (0, "Sound")


@pytest.mark.parametrize(
    ("change", "named"),
    [
        (
            "UPDATE journal SET entries = replace(entries, 'COAL', 'COAM') WHERE batch = 2",
            "journal is damaged at batch 2",
        ),
        (
            "UPDATE journal SET entries = CAST(x'ff' || substr(entries, 2) AS TEXT) WHERE batch = 77",
            "damaged at batch 77",
        ),
        ("UPDATE journal SET time = time + 1 WHERE batch = 9", "damaged at batch 9"),
        ("DELETE FROM journal WHERE batch = 30", "damaged at batch 30"),
        ("DELETE FROM journal WHERE batch > 400", "the journal ends at batch 400"),
        (
            "UPDATE trades SET price = price + 10 WHERE number IN (1, 7)",
            "trades 1: price is 5010, but the journal gives 5000",
        ),
        ("UPDATE orders SET record = replace(record, 'buy', 'sell') WHERE number = 1", "orders 1: record is"),
        ("DELETE FROM orders WHERE number = 12", "orders 12 is in the journal, but missing"),
        ("INSERT INTO fines VALUES (1, 0, 'X', 5, '{}')", "fines 1 is not in the journal"),
    ],
)
def test_verify_names_the_first_bad_record(day, tmp_path, change, named):
    data = shutil.copytree(day, tmp_path / "copy")
    with closing(sqlite3.connect(data / "birzha.db")) as db, db:
        assert db.execute(change).rowcount
    run = birzha("verify", "--data", data)
    assert (run.returncode, named in run.stderr) == (1, True), run.stderr


def test_every_table_and_column_is_documented(day):
    manual = (ROOT / "docs" / "registers.md").read_text("utf-8")
    with closing(sqlite3.connect(day / "birzha.db")) as db:
        query = (
            "SELECT m.name, c.name FROM sqlite_master AS m, "
            "pragma_table_info(m.name) AS c WHERE m.type = 'table'"
        )
        columns = db.execute(query).fetchall()
    assert {name for pair in columns for name in pair} - set(re.findall(r"`(\w+)`", manual)) == set()


def test_a_total_of_zeros_keeps_its_kopecks():
    totals = Totals(2, 1)
    totals.add("RUB", ["", Decimal("0.00")])
    assert [str(cell) for cell in next(totals.take("Total")).cells] == ["Total", "0.00"]
