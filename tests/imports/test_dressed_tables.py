"""A clean table, dressed in random office habits, gives the same commands or a refusal: never others."""

import csv
import io
import random
import unicodedata
from decimal import Decimal
from functools import partial

import pytest

from engine.imports import flow, orders
from engine.imports.errors import Unreadable
from engine.imports.instruments import Defaults
from engine.imports.lists import ListKind, plan_list, read_list
from tests.support.floor import ADMIN, FIRM_X, FIRM_Y, X, mirror_of
from tests.support.office import BOOKS, FORMS, Error, Formatted, Formula, Page

TRADER, ADMINISTRATOR = mirror_of(X), mirror_of(ADMIN)
DRESSINGS = 25


def text(delimiter, encoding, page):
    out = io.StringIO()
    writer = csv.writer(out, delimiter=delimiter)
    width = max(map(len, page.rows))
    for row in page.rows:
        writer.writerow([getattr(cell, "shown", cell) for cell in row] + [None] * (width - len(row)))
    return out.getvalue().encode(encoding)


TEXTS = {
    "semicolons": partial(text, ";", "utf-8-sig"),
    "commas": partial(text, ",", "utf-8"),
    "tabs": partial(text, "\t", "utf-16"),
}


def commands(plan):
    for entry in plan.entries:
        if entry.problem:
            raise Unreadable("{cause}", cause=getattr(entry.problem, "wording", entry.problem))
    return [entry.command for entry in plan.entries]


def read_batch(content, _):
    return commands(orders.plan_orders(content, TRADER, orders.Cover()))


def read_flow(content, folder):
    (folder / "flow").write_bytes(content)
    return [step[1:] for step in flow.read_flow(folder / "flow").steps]


def read_balances(content, _):
    table = read_list(ListKind.BALANCES, content)
    return commands(plan_list(ListKind.BALANCES, table, ADMINISTRATOR, Defaults(), []))


# In each, the column of money is the last but one, and the last is optional.
CLEAN = {
    read_batch: (
        ["Инструмент", "Направление", "Количество", "Цена", "Клиент"],
        ["COAL", "Покупка", 2, 5010, "Завод"],
        ["COAL", "Покупка", 1, 4990, "Завод"],
        ["WAGON", "Покупка", 3, 5020, None],
    ),
    read_flow: (
        ["Действие", "Номер", "Направление", "Количество", "Цена", "Владелец"],
        ["заявка", "й1", "Покупка", 1200, 5010.5, "Первый"],
        ["заявка", "й2", "Продажа", 3, 1020, "Первый"],
        ["заявка", "й3", "Продажа", 7, 99.25, None],
    ),
    read_balances: (
        ["Владелец", "Актив", "Сумма", "Примечание"],
        [FIRM_X, "RUB", 1000.5, "Первый взнос"],
        [FIRM_Y, "RUB", 250000, "Первый взнос"],
        [FIRM_Y, "RUB", -40, None],
    ),
}
FURNITURE = (
    *(["Итого", None, 7], ["Всего строк: 3"], ["Страница 1 из 2"], ["М.П."], []),
    *(["Директор", "________", "Иванов И.И."], ["* по данным на утро"]),
)


class Office:
    """`spoilt` says that a habit has made the table unreadable, so that it must be refused."""

    def __init__(self, clean, form, chance):
        self.chance, self.form, self.spoilt = chance, form, False
        self.head, *self.rows = (list(row) for row in clean)
        self.money, self.ends_in_comment = self.head[-2], self.head[-1] == "Примечание"
        self.titles, self.under, self.merged = [], [], False

    def does(self, odds=0.3):
        return self.chance.random() < odds

    def dressed(self):
        self.dress_money()
        self.dress_words()
        if self.does(0.15):
            self.spoil()
        page = self.laid_out()
        if self.form not in BOOKS:
            return (TEXTS | FORMS)[self.form](page)
        decoy = Page([self.head, self.rows[2]], "Вчера", hidden=self.does())
        cover = Page([["Сопроводительное письмо"]], "Титул", active=True)
        page.active = self.does(0.7)
        return BOOKS[self.form](decoy if page.active else cover, page)

    def dress_money(self):
        place = self.chance.choice(["heading", "title", "under", None, None, None])
        unit = "тыс. руб." if place else self.chance.choice(["руб.", "RUB", "в рублях", ""])
        if place == "title":
            self.titles.append([f"Сведения на 21.12.2026, в {unit}"])
        elif place == "under":
            self.under.append([None] * (len(self.head) - 2) + [unit, None])
        elif unit:
            self.head[-2] += self.chance.choice([", {}", " ({})", " {}", ",\n{}"]).format(unit)
        for row in self.rows:
            figure = Decimal(str(row[-2])) / (1000 if place else 1)
            russian = f"{abs(figure):,.{5 if place else 2}f}".replace(",", "\xa0").replace(".", ",")
            signed = self.chance.choice(["-{}", "({})", "{}-"] if figure < 0 else ["{}", "'{}"])
            sign = "" if place else self.chance.choice(["", " ₽", " руб.", "р."])
            number = Formatted(float(figure), "0.00000", f"{figure:.5f}")
            row[-2] = signed.format(russian + sign) if self.does(0.6) else number

    def dress_words(self):
        habits = (partial(unicodedata.normalize, "NFD"), "\u200b{}\xa0".format, '="{}"'.format, " {} ".format)
        for row in (self.head, *self.rows):
            for place, cell in enumerate(row):
                if isinstance(cell, str) and cell.isalnum() and self.does(0.15):
                    row[place] = self.chance.choice(habits)(cell)
        self.merged = self.form in FORMS and self.does()
        if self.merged or self.does():
            self.rows[1][-1] = None if self.merged else self.chance.choice(["-//-", "то же", '-"-'])

    def spoil(self):
        self.spoilt, row = True, self.rows[2]
        match self.chance.randrange(4):
            case 0:
                row[0 if self.ends_in_comment else -1] = Error()
            case 1:
                row[-2] = Formula() if self.form in BOOKS else "=B2*2"
            case 2:
                row[-2] = self.chance.choice(["7,70E+11", "10.май", "####"])
            case 3:
                self.head[-2] = f"{self.money} (у.е.)"

    def laid_out(self):
        titles = [["ООО «Пример»"], []] * self.does() + self.titles
        numbers = [list(range(1, len(self.head) + 1))] * self.does()
        rows = [*titles, self.head, *self.under, *numbers, *self.rows[:2]]
        last = "ABCDEFG"[len(self.head) - 1]
        page = Page(rows, "Сегодня", merges=[f"{last}{len(rows) - 1}:{last}{len(rows)}"] * self.merged)
        if self.does():
            rows += [self.chance.choice(FURNITURE), self.head, *self.under]
        if self.form in BOOKS and self.does():
            rows.append(self.rows[0])
            setattr(page, self.chance.choice(["hidden_rows", "struck_rows"]), {len(rows)})
        rows += [self.rows[2], *self.chance.sample(FURNITURE, self.chance.randrange(4))]
        return page


@pytest.mark.parametrize("form", TEXTS | FORMS)
@pytest.mark.parametrize("read", CLEAN, ids=lambda read: read.__name__)
def test_a_dressed_table_means_what_the_clean_one_does(read, form, tmp_path):
    expected = read(TEXTS["semicolons"](Page(CLEAN[read])), tmp_path)
    assert len(expected) == 3
    loaded = 0
    for seed in range(DRESSINGS):
        office = Office(CLEAN[read], form, random.Random(f"{read.__name__} {form} {seed}"))
        try:
            outcome = read(office.dressed(), tmp_path)
        except Unreadable as error:
            outcome = str(error)
        if office.spoilt:
            assert isinstance(outcome, str), seed
            assert any(
                cause in outcome for cause in ("error", "formula", "not a number", "hides", "not understood")
            ), seed
        else:
            assert outcome == expected, seed
            loaded += 1
    assert loaded > DRESSINGS / 2
