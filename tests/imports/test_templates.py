import os

import pytest
from openpyxl import load_workbook

from engine.imports import orders
from engine.imports.flow import read_flow
from engine.imports.instruments import Defaults
from engine.imports.lists import ListKind, plan_list, read_list
from engine.imports.telling import Teller
from engine.imports.templates import SUFFIXES, TEMPLATES, write_template
from engine.server.profiles import read_profiles
from tests.support.floor import ADMIN, FIRM_X, OPERATOR, X, mirror_of
from tests.support.live import PASSWORD, birzha
from tests.support.office import Page, xlsx
from tests.support.shipping import Shipping

MIRRORS = {user: mirror_of(user) for user in (ADMIN, OPERATOR, X)}
MIRRORS[ADMIN].apply([Shipping().supply, Shipping().state.instruments["C0"]])
ORDER = {"instrument": "COAL", "side": "покупка", "quantity": 3, "price": 4900}
ROWS = {
    "sections": {"code": "LES", "name": "Лес"},
    "boards": {"code": "DOSKA", "name": "Доски", "section": "ENERGY", "rulebook": "spimex"},
    "instruments": {"ticker": "SOSNA", "name": "Сосна", "board": "COALS", "tick": 5, "lot": 20, "band": 5},
    "participants": {"name": "ООО «Пень»", "tax number": "0274000001"},
    "clients": {"participant": FIRM_X, "name": "Столярка"},
    "accounts": {"code": "007", "kind": "денежный", "owner": FIRM_X},
    "balances": {"asset": "RUB", "amount": 1000, "owner": FIRM_X},
    "users": {"name": "Пнёв", "role": "трейдер", "participant": FIRM_X},
    "passwords": {"user": X, "password": "0012 first secret"},
    "code-words": {"user": X, "code word": "шишка"},
    "waybills": {"trade": 1, "waybill": "007", "date": "21.12.2026", "quantity": 62.45},
    "orders": ORDER,
    "operator-orders": ORDER | {"participant": FIRM_X, "signatory": X, "document": "01"},
    "flow": {"action": "заявка", "id": "1", "side": "B", "price": 10, "quantity": 3},
}


def fill(path, kind):
    cells = [ROWS[kind].get(column.name, "") for column in TEMPLATES[kind]]
    if path.suffix == ".csv":
        with path.open("a", encoding="utf-8") as file:
            file.write(";".join(map(str, cells)))
    else:
        book = load_workbook(path)
        book.active.append(cells)
        book.save(path)


@pytest.mark.parametrize("kind", TEMPLATES)
def test_a_filled_template_loads_in_either_form_and_language(kind, tmp_path):
    made = []
    for path, teller in ((tmp_path / f"{ru}{end}", Teller(ru)) for ru in (False, True) for end in SUFFIXES):
        write_template(path, kind, teller)
        fill(path, kind)
        if kind == "flow":
            steps, reading, _ = read_flow(path)
            made += steps
        else:
            if kind.endswith("orders"):
                mirror = MIRRORS[X if kind == "orders" else OPERATOR]
                (entry,), reading = orders.plan_orders(path.read_bytes(), mirror, orders.Cover())
            else:
                table = read_list(ListKind(kind), path.read_bytes())
                known = read_profiles().values()
                (entry,), reading = plan_list(ListKind(kind), table, MIRRORS[ADMIN], Defaults(), known)
            assert entry.problem is None
            made.append(entry.command)
        assert (list(reading.ignored), list(reading.remarks)) == ([], [])
    assert made == made[:1] * 4


def test_the_command_writes_codes_as_text_and_spares_a_file_that_is_there(tmp_path):
    path = tmp_path / "firms.xlsx"
    assert birzha("template", "participants", path, "--lang", "ru").returncode == 0
    sheet, written = load_workbook(path).active, path.read_bytes()
    formats = {cell.value: sheet.column_dimensions[cell.column_letter].number_format for cell in sheet[1]}
    assert (formats["ИНН"], sheet.max_row) == ("@", 1)
    again = birzha("template", "clients", path)
    assert (again.returncode, path.read_bytes()) == (2, written)


def test_replay_names_its_sheet_takes_another_and_speaks_russian(tmp_path):
    headings = ["action", "id", "side", "price", "quantity, thousands"]
    trade = [["order", "a", "S", 10, 2], ["order", "b", "B", 10, 2], ["order", "b", "B", 10, 1]]
    bad = Page([headings, ["order", "a", "S", "десять", 2]], "Черновик", active=True)
    (path := tmp_path / "flow.xlsx").write_bytes(xlsx(Page([headings, *trade], "Вторник"), bad))
    command = "replay", path, "--rulebook", "spb", "--tick", "1"
    refused = birzha(*command, "--lang", "ru")
    assert (refused.returncode, refused.stdout) == (2, "")
    assert "лист «Черновик», ячейка D2, столбец «price»: «десять» — не число" in refused.stderr
    run = birzha(*command, "--sheet", "Вторник", "--lang", "ru")
    assert (run.returncode, run.stdout) == (0, "buy_id,sell_id,price,quantity\nb,a,10,2000\n")
    for said in ("прочитан лист «Вторник»", "Черновик", "2 → 2000", "строка 4: order b — отказ: Этот номер"):
        assert said in run.stderr


def test_import_lists_each_row_of_the_chosen_sheet_in_russian(engine, tmp_path):
    rows = [["Владелец", "Актив", "Сумма, тыс."], [FIRM_X, "руб.", 1.5], [FIRM_X, "RUB", "много"]]
    (path := tmp_path / "list.xlsx").write_bytes(xlsx(Page([["Записка"]], active=True), Page(rows, "Взносы")))
    where = "--data", engine.folder.path, "--user", ADMIN, "--sheet", "Взносы", "--lang", "ru", "--dry-run"
    run = birzha("import", "balances", path, *where, env=os.environ | {"BIRZHA_PASSWORD": PASSWORD}, input="")
    assert (run.returncode, run.stdout) == (1, "К загрузке: 1; уже есть: 0; с ошибкой: 1\n")
    for said in ("прочитан лист «Взносы»", "строка 2: ", "1.5 → 1500", "лист «Взносы», ячейка C3"):
        assert said in run.stderr
