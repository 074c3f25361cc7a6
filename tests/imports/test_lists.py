from datetime import date
from subprocess import CompletedProcess

import pytest
import typer
from typer.testing import CliRunner

from engine.cli import load as command
from engine.imports.instruments import Defaults, instrument_of, read_instruments
from engine.protocol.commands import CheckCaller
from engine.protocol.instrument import Future, Loan
from tests.support.floor import ADMIN, OPERATOR, X
from tests.support.live import PASSWORD, shared_file


@pytest.fixture
def load(engine, tmp_path):
    """The command, in this process: a cold start costs more than any list. test_templates.py has one."""
    app = typer.Typer()
    app.command()(command.load)

    def run(kind, content, *options, user=ADMIN):
        path = content
        if isinstance(content, str):
            (path := tmp_path / "list.csv").write_text(content, "cp1251")
        where = "--data", engine.folder.path, "--user", user
        arguments = list(map(str, (kind, path, *where, *options)))
        done = CliRunner().invoke(app, arguments, env={"BIRZHA_PASSWORD": PASSWORD}, catch_exceptions=False)
        return CompletedProcess(arguments, done.exit_code, done.stdout, done.stderr)

    return run


@pytest.mark.rule("SPIMEX App. 2")
def test_every_kind_of_list_loads_and_loading_it_again_changes_nothing(load, engine):
    lists = {
        "sections": "Код;Наименование\nLES;Лес\n",
        "boards": "code,name,section,rulebook\nDOSKA,Доски,les,SPIMEX\n",
        "instruments": "Тикер;Название;Режим;Шаг;Лот;Цена;Коридор, %\nSOSNA;Сосна;DOSKA;0,5;20;9 000;5\n",
        "participants": "ИНН;Наименование;Регион;Вид\n1000000009;ООО «Пень»;10;Член биржи\n",
        "clients": "Участник;Наименование\n1000000009;Столярка\n",
        "accounts": "Владелец;Вид;Код\nСтолярка;денежный;ST-2\n",
        "balances": "Владелец;Актив;Сумма\nООО Пень;RUB;1 000,50\nООО Пень;RUB;1 000,50\nСтолярка;SOSNA;40\n",
        "users": "ФИО;Роль;Участник;Клиенты;Действует до\nПнёв;Трейдер;ООО Пень;Столярка;31.12.2027\n",
    }
    for kind, content in lists.items():
        rows = content.count("\n") - 1
        assert load(kind, content).stdout.endswith(f"Loaded: {rows}; already there: 0; bad: 0\n")
        assert load(kind, content).stdout == f"Loaded: 0; already there: {rows}; bad: 0\n"
    assert load("passwords", "user;password\nПнёв;first secret\n").returncode == 0
    assert load("code-words", "user;code word\nU10C00004T01;шишка\n").returncode == 0

    mirror = engine.client(ADMIN).mirror
    assert (mirror.markets["SOSNA"].low, mirror.markets["SOSNA"].high) == (85500, 94500)
    assert mirror.free("10C000040000-M1", "RUB") == 2001_00
    trader = engine.client("U10C00004T01", "first secret", new_password="second secret")
    assert (trader.mirror.user.clients, trader.mirror.free("10C000040001-G1", "SOSNA")) == (
        ("10C000040001",),
        40,
    )
    assert engine.client(OPERATOR).request(CheckCaller("U10C00004T01", "шишка", "1"))


def test_an_unknown_rulebook_is_named_beside_the_known_ones(load):
    run = load("boards", "code;name;section;rulebook\nB1;Доски;ENERGY;nyse\n")
    assert "“nyse” is none of: moex, spb, spimex, spvb" in run.stdout + run.stderr


def test_bad_rows_are_named_and_cost_only_themselves(load, engine):
    content = "ticker;name;tick\nA;Первый;1\nA;Снова;1\nЩ;Кириллица;1\nB;Ноль;0\nC;;1\nD;Слово;рубль\n"
    assert load("instruments", content, "--board", "FUTS", "--lot", "1", "--dry-run").stdout.startswith(
        "Ready: 1"
    )
    assert "A" not in engine.client(ADMIN).mirror.instruments
    run = load("instruments", content, "--board", "FUTS", "--lot", "1")
    assert (run.returncode, run.stdout) == (1, "Loaded: 1; already there: 0; bad: 5\n")
    assert run.stderr.splitlines() == [
        "row 3: Row 2 already lists this",
        "row 4: The field “ticker” takes up to 12 Latin letters, digits and _ . + -",
        "row 5: The field “tick” cannot be 0",
        "row 6, column “name”: The cell is empty",
        "row 7, column “tick”: “рубль” is not a number",
    ]


def test_a_name_that_fits_two_is_never_guessed_and_only_an_administrator_may_load(load):
    run = load("balances", "owner;asset;amount\nКотельная;RUB;5\n")
    assert "could mean any of: 77C000010001, 77C000020001" in run.stderr
    run = load("sections", "code;name\nA;B\n", user=X)
    assert (run.returncode, run.stderr) == (2, "birzha: Your role may not do this (SPIMEX 4.3)\n")


def test_the_iss_list_loads_268_shares(load, engine):
    run = load(
        "instruments", shared_file("moex-iss-securities-2021-03.xml"), "--board", "FUTS", "--band", "15"
    )
    assert run.stdout == "Loaded: 268; already there: 0; bad: 0\n"
    mirror = engine.client(ADMIN).mirror
    # The file's first row: MINSTEP 0.5, LOTSIZE 10, PREVPRICE 215. 215 ± 15% is 182.75 to 247.25.
    share, market = mirror.instruments["ABRD"], mirror.markets["ABRD"]
    assert (share.name, share.precision, share.tick, share.lot, share.currency) == (
        "Абрау-Дюрсо ПАО ао",
        1,
        5,
        10,
        "RUB",
    )
    assert (market.low, market.high) == (1830, 2470)


def test_the_bulletin_asks_for_what_it_lacks_and_loads_545_products(load, engine):
    bulletin = shared_file("spimex-bulletin-2025-12-04.xls")
    assert (
        load("instruments", bulletin, "--board", "COALS").stderr
        == "birzha: the file gives no tick; add --tick\n"
    )
    run = load("instruments", bulletin, "--board", "COALS", "--tick", "1", "--lot", "60")
    assert run.stdout == "Loaded: 545; already there: 0; bad: 0\n"
    mirror = engine.client(ADMIN).mirror
    first, last = mirror.instruments["PCMXSAUK53F"], mirror.instruments["TRD-SIE060R"]
    assert (first.unit, first.basis, mirror.markets[first.ticker].base) == (
        "дал",
        "Самара-группа станций",
        770,
    )
    assert (last.unit, mirror.markets[last.ticker].base) == ("т", 86170)


def test_xml_that_expands_entities_is_refused(load):
    bomb = '<!DOCTYPE d [<!ENTITY a "aaaa"><!ENTITY b "&a;&a;">]><document>&b;</document>'
    run = load("instruments", bomb)
    assert (run.returncode, "The XML cannot be read" in run.stderr) == (2, True)


def test_instruments_with_later_settlement_loans_and_futures():
    table = read_instruments(
        "Тикер;Наименование;Вид;Шаг;Лот;Код расчётов;Обеспечение;Актив;"
        "Срок;Корзина;Дисконт;Дата исполнения;Стоимость шага;Ограничение маржи\n"
        "USD_TOM;Доллар;валюта;0,0025;1000;S1;10;USD;;;;;\n"
        "R7;РЕПО;репо;0,01;1000000;Т0;;;7;B1, B2;12,5;;\n"
        "F;Фьючерс;фьючерс;5;1;;8;;;;;15.03.2027;2,50;да\n"
    )
    fx, repo, future = (instrument_of(row, Defaults("B"), {"B"}) for row in table.rows)
    assert (fx.settlement, fx.margin, fx.delivers) == (1, 1000, "USD")
    assert (repo.settlement, repo.loan) == (None, Loan(7, basket=("B1", "B2"), discount=1250))
    assert (future.margin, future.future) == (800, Future(date(2027, 3, 15), 2_50, capped=True))
