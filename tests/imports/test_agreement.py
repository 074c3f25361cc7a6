"""Rows of the administrator's lists that contradict themselves, their headings, or the exchange."""

import pytest

from engine.protocol.setup import SaveParticipant
from tests.support import office
from tests.support.floor import ADMIN, FIRM_X, FIRM_Y, X_CLIENT_1, Y_CLIENT
from tests.support.lists import Registry
from tests.support.office import Formatted, Page


def csv(page):
    shown = ([getattr(cell, "shown", cell) for cell in row] for row in page.rows)
    return "\n".join(";".join(map(str, row)) for row in shown).encode()


WRITERS = {"csv": csv} | {name: office.FORMS[name] for name in ("xlsx", "xls", "ods", "html")}
PERCENT = Formatted(0.05, "0%", "5%")


@pytest.fixture(params=WRITERS.values(), ids=WRITERS)
def write(request):
    return lambda *rows: request.param(
        Page([row.split(";") if isinstance(row, str) else row for row in rows])
    )


@pytest.fixture
def registry():
    return Registry()


def assert_refused(registry, kind, write, heading, causes, **defaults):
    outcomes = registry.outcomes(kind, write(heading, *causes), **defaults)
    for (row, cause), outcome in zip(causes.items(), outcomes, strict=True):
        assert cause in str(outcome), row


def test_an_account_must_be_its_owners_and_hold_the_asset(registry, write):
    causes = {
        f";ООО Икс;{FIRM_Y}-M1;RUB;5": "belongs to ООО «Игрек»",
        f";ООО Икс;{X_CLIENT_1}-M1;RUB;5": "belongs to Котельная",
        f"ООО Икс;;{Y_CLIENT}-M1;RUB;5": "belongs to ООО «Игрек»",
        "ООО Игрек;Завод;;RUB;5": f"“Завод” is not a client of {FIRM_Y}",
        f";;{FIRM_X}-M1;COAL;5": "is a money account",
        f";;{FIRM_X}-G1;руб.;5": "is a goods account",
        ";7.7E+09;;RUB;5": "rounded",
    }
    assert_refused(registry, "balances", write, "Участник;Владелец;Счёт;Актив;Сумма", causes)
    content = write("Владелец;Счёт;Актив;Сумма", f"ИНН 7 700 000 001;{Y_CLIENT}-M1;RUB;5")
    assert registry.outcomes("balances", content)[0].account == f"{Y_CLIENT}-M1"


def test_every_name_of_the_rouble_is_one_payment(registry, write):
    registry.load("balances", "owner;asset;amount\nООО Икс;RUB;1000\n")
    for name in ("руб.", "₽", "643", "RUR", "Рубли", "810"):
        content = write("Владелец;Валюта;Сумма, тыс. руб.", f"ООО Икс;{name};1")
        assert registry.outcomes("balances", content) == ["repeat"], name


def test_an_amount_is_in_its_assets_unit(registry, write):
    def outcome(heading, asset, amount):
        return registry.outcomes("balances", write(f"Владелец;Актив;{heading}", ["ООО Икс", asset, amount]))[
            0
        ]

    assert "is in USD, but must be in RUB" in outcome("Сумма, USD", "RUB", 5)
    assert "is in т, but must be in RUB" in outcome("Количество, т", "RUB", 5)
    assert "is in RUB, but must be in т" in outcome("Сумма, руб.", "WAGON", 5)
    assert "0.5 т, which is not a whole number" in outcome("Количество, кг", "WAGON", 500)
    for unit, amount in (("т", 138), ("лотов", 2), ("кг", 138_000)):
        assert outcome(f"Количество, {unit}", "WAGON", amount).amount == 138


def test_an_instrument_has_only_the_terms_of_its_kind(registry, write):
    causes = {
        "A;А;акция;0,01;;1000;15.03.2027 5;": "kind “акция” has no such term",
        "B;Б;;0,01;;1000;;": "give the kind",
        "D;Г;акция;0,005;2;;;": "A tick of 0.005 needs more than 2 decimal places",
        "E;Д;акция;1;;;;деньги": "“деньги” is not a currency",
    }
    heading = "Тикер;Название;Вид;Шаг;Точность;Номинал;Купоны;Валюта"
    assert_refused(registry, "instruments", write, heading, causes, board="FUTS", lot=1)
    (share,) = registry.load("instruments", write(heading, "F;Е;акция;1;;-;0;руб."), board="FUTS", lot=1)
    assert (share.bond, share.currency) == (None, "RUB")
    (entry,) = registry.plan("instruments", write(heading, "G;Ж;акция;1;;10;;"), board="FUTS", lot=1).entries
    assert (entry.problem, entry.command.bond) == (None, None)
    assert "kind “акция” has no such term" in str(*entry.warnings)


def test_an_instruments_figures_are_in_its_units(registry, write):
    heading = "Тикер;Название;Шаг;Цена, USD/т;Лот, кг;Валюта;Единица;Коридор;Неустойка;Код расчётов"
    (ore,) = registry.load(
        "instruments",
        write(heading, ["ORE", "Руда", 1, 90, 60_000, "", "", PERCENT, PERCENT, "S2"]),
        board="COALS",
    )
    assert (ore.currency, ore.unit, ore.lot, ore.forfeit, registry.state.markets["ORE"].band) == (
        "USD",
        "т",
        60,
        500,
        500,
    )
    causes = {"A;А;1;90;1000;RUB;;;;": "must be in RUB", "B;Б;1;90;1000;;кг;;;": "must be in USD/кг"}
    assert_refused(registry, "instruments", write, heading, causes, board="COALS")


def test_a_users_clients_are_the_participants_own(registry, write):
    causes = {
        "А;оператор;;Завод;": "own people have nothing",
        "Б;маклер;ООО Икс;;": "own people have nothing",
        "В;наблюдатель;;;да": "own people have nothing",
        "Г;трейдер;ООО Игрек;Завод;": "is not a client of",
        "иксов  петр;трейдер;ООО Икс;;да": "repeat",
        "Клиентский;трейдер;ООО Икс;Завод;": f"already there with “{X_CLIENT_1}”",
    }
    assert_refused(registry, "users", write, "ФИО;Роль;Участник;Клиенты;Уполномоченное лицо", causes)


def test_a_row_that_is_there_with_other_values_says_so(registry, write):
    for kind, heading, causes in (
        (
            "instruments",
            "Тикер;Название;Лот",
            {"WAGON;Уголь, вагон;60": "with “69”", "COAL;Иное;1": "repeat"},
        ),
        ("boards", "Код;Название;Секция;Правила", {"COALS;Уголь;DERIV;spimex": "with “ENERGY”"}),
        ("accounts", "Код;Вид;Владелец", {f"{FIRM_X}-M1;денежный;ООО Игрек": f"with “{FIRM_X}”"}),
        (
            "participants",
            "Название;ИНН;Инициатор",
            {"ооо икс;;да": "another value", "ООО Зет;7800000002;": "another"},
        ),
        ("balances", "Владелец;Актив;Сумма;Документ", {"ООО Икс;COAL;7;1": "already moved 10000 COAL"}),
    ):
        assert_refused(registry, kind, write, heading, causes)
    (entry,) = registry.plan("sections", write("Код;Название", "ENERGY;Топливо")).entries
    assert entry.is_repeat
    assert "already there with “Энергоносители”" in str(entry.warnings[0])


def test_a_tax_number_is_one_person_however_it_is_written(registry, write):
    registry.send(ADMIN, SaveParticipant("АО «Ель»", person="0274000010"))
    causes = {
        "Ель АО;ИНН 0274 000 010 / 027401001": "repeat",
        'ооо "ИКС";': "repeat",
        "Кедр;7 701 000 002": "person='7701000002'",
        "Кедр ООО;7701000002/770101001": "Row 4 already lists this",
        "Пихта;-": "person=''",
        "Липа;-": "person=''",
        "Fir GmbH;DE 811 907 980": "person='DE 811 907 980'",
    }
    assert_refused(registry, "participants", write, "Наименование;ИНН/КПП", causes)


def test_a_damaged_tax_number_is_refused_and_a_wrong_digit_only_warns(registry, write):
    numbers = 274000010, "7,70123E+11", 770123000000, Formatted(274000010, "0" * 10, "0274000010"), 7701000003
    rows = ([FIRM_X, f"Клиент {place}", number] for place, number in enumerate(numbers))
    lost, scientific, rounded, padded, wrong = registry.plan(
        "clients", write("Участник;Имя;ИНН", *rows)
    ).entries
    assert "type 0274000010" in str(lost.problem)
    assert all("make the cell text" in str(entry.problem) for entry in (scientific, rounded))
    assert (padded.command.person, list(padded.warnings)) == ("0274000010", [])
    assert (wrong.command.person, "check digit" in str(wrong.warnings[0])) == ("7701000003", True)


def test_a_document_that_was_loaded_without_its_format_is_not_paid_again(registry):
    registry.load("balances", "owner;asset;amount;document\nООО Икс;RUB;5;42\n")
    rows = [["owner", "asset", "amount", "document"], ["ООО Икс", "RUB", 5, Formatted(42, "0000", "0042")]]
    assert registry.outcomes("balances", office.xlsx(Page(rows))) == ["repeat"]
