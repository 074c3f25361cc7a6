from datetime import timedelta

import pytest
from PySide6.QtCore import QMimeData, Qt
from PySide6.QtGui import QGuiApplication

from engine.protocol.control import SetPhase
from engine.protocol.terms import PhaseAction
from tests.support.desk import cells
from tests.support.floor import ADMIN, FIRM_Y, MAKLER, OPERATOR, START, X_CLIENT_2, X, Y
from tests.support.live import shared_file
from tests.support.office import Error, Page, html, xlsx

BATCH = """Заявки на 21 декабря
Товар;Операция;Количество;Цена
COAL;Покупка;5;4 900
COAL;Покупка;5;4 900
COAL;Покупка;5;4 905
ТОРФ;Продажа;1;100
FUT;Продажа;1,000;50,05
"""


@pytest.fixture
def load(seat, file_dialog):
    def open_file(window, path, **fields):
        seat.turn_to(window)
        seat.press("Ctrl+O")
        dialog = seat.dialog()
        seat.fill(dialog, **fields)
        file_dialog(path)
        seat.click(dialog.browse)
        seat.wait(lambda: dialog.lines)
        return dialog

    return open_file


def send(seat, dialog):
    seat.wait(dialog.ok.isEnabled)
    seat.click(dialog.ok)
    seat.wait(lambda: "Done" in dialog.message.text() and dialog.browse.isEnabled())


def test_a_batch_is_previewed_sent_when_confirmed_and_never_doubled(
    seat, load, engine, tmp_path, qtmodeltester
):
    (tmp_path / "batch.csv").write_text(BATCH, "cp1251")
    window = seat.open(OPERATOR)
    dialog = load(window, tmp_path / "batch.csv", participant="игр\t", document="П-9")
    qtmodeltester.check(dialog.model)
    assert cells(dialog, "Row", "State", "Remark") == [
        ("3", "Ready", ""),
        ("4", "Ready", ""),
        ("5", "Bad row", "The price 4 905 is not a multiple of the tick 10 (SPIMEX App. 13)"),
        ("6", "Bad row", "There is no instrument ТОРФ"),
        ("7", "Bad row", "column “Количество”: “1,000” could mean 1000 or 1"),
    ]
    seat.click(dialog.document)
    seat.type("\n")
    assert dialog.browse.isEnabled()
    assert not window.mirror.orders
    send(seat, dialog)
    assert [(o.participant, o.origin.document) for o in window.mirror.orders.values()] == [
        (FIRM_Y, "П-9/3"),
        (FIRM_Y, "П-9/4"),
    ]
    dialog.reject()

    # Mended, saved otherwise, and loaded by the firm's own trader once the link is back.
    (tmp_path / "batch.csv").write_text(BATCH.replace("4 905", "4910").replace(";", "\t"), "utf-16")
    trader = seat.open(Y)
    dialog = load(trader, tmp_path / "batch.csv")
    assert cells(dialog, "State")[:3] == [("Already there",), ("Already there",), ("Ready",)]
    send(seat, dialog)
    assert [order.price for order in trader.mirror.active_orders.values()] == [4900, 4900, 4910]


def test_yesterdays_rows_from_the_clipboard_go_again_only_on_request(seat, engine):
    QGuiApplication.clipboard().setText("ticker\tside\tlots\tprice\nCOAL\tbuy\t2\t4900\n")

    def paste():
        seat.open(X)
        seat.press("Ctrl+O")
        dialog = seat.dialog()
        seat.click(dialog.paste)
        seat.wait(lambda: dialog.lines)
        return dialog

    send(seat, paste())
    seat.workstation.close()
    engine.stop()
    engine.start(START + timedelta(days=1))
    engine.client(MAKLER).request(SetPhase(PhaseAction.OPEN, "Утро"))
    dialog = paste()
    assert (cells(dialog, "State"), dialog.ok.isEnabled()) == ([("Already there",)], False)
    seat.click(dialog.again)
    send(seat, dialog)
    assert cells(dialog, "Remark") == [("Order 2 is in the queue",)]


def test_a_tri_file_is_answered_in_a_tro_file(seat, load, tmp_path):
    order = "ACTION=NEW_ORDER; CLASSCODE=COALS; SECCODE=COAL"
    lines = [
        f"TRANS_ID=1; {order}; OPERATION=B; PRICE=4900,0; QUANTITY=5; CLIENT_CODE=/первая",
        f"TRANS_ID=2; {order}; OPERATION=S; PRICE=4900; QUANTITY=1",
        f"TRANS_ID=3; {order}; OPERATION=B; PRICE=4900; QUANTITY=99999",
        f"TRANS_ID=4; {order}; OPERATION=B; TYPE=M; PRICE=0; QUANTITY=1",
        "TRANS_ID=5; ACTION=NEW_NEG_DEAL",
        f"TRANS_ID=1; {order}; OPERATION=B; PRICE=4800; QUANTITY=1",
    ]
    path, window = tmp_path / "robot.tri", seat.open(X)

    def answers():
        parts = [line.split(";") for line in (tmp_path / "robot.tro").read_text("cp1251").splitlines()]
        return [" ".join([*line[:2], *line[4:]]).split() for line in parts if line[1] != "STATUS=0"]

    path.write_text("\r\n".join(lines), "cp1251")
    send(seat, dialog := load(window, path))
    first = [
        ["TRANS_ID=1", "STATUS=3", "ORDER_NUMBER=1"],
        ["TRANS_ID=2", "STATUS=13"],
        ["TRANS_ID=3", "STATUS=6"],
        ["TRANS_ID=4", "STATUS=4"],
        ["TRANS_ID=5", "STATUS=10"],
    ]
    assert sorted(answers()) == first
    assert window.mirror.orders[1].comment == "первая"
    dialog.reject()

    path.write_text(f"{lines[0]}\nTRANS_ID=6;ACTION=KILL_ORDER;ORDER_KEY=1;", "cp1251")
    send(seat, load(window, path))
    assert sorted(answers()) == [*first, ["TRANS_ID=6", "STATUS=3", "ORDER_NUMBER=1"]]
    assert not window.mirror.active_orders


def test_the_real_bulletin_loads_once_the_tick_and_lot_are_given(seat, load):
    window = seat.open(ADMIN)
    dialog = load(window, shared_file("spimex-bulletin-2025-12-04.xls"))
    assert set(cells(dialog, "Remark")) == {("The field “Tick” must be filled in",)}
    seat.fill(dialog, tick="1", lot="60")
    send(seat, dialog)
    assert dialog.message.text() == "Done: 545"
    assert len(cells(window.docks["instruments"].panel)) == 545 + 3


def test_a_workbook_is_shown_as_understood_with_what_was_left_out_and_a_choice_of_sheet(
    seat, load, file_dialog, tmp_path
):
    headings = ["Товар", "Операция", "Количество, т", "Цена"]
    rows = [
        headings,
        ["WAGON", "Покупка", 138, 5010],
        ["WAGON", "Покупка", 69, Error()],
        ["Итого", None, 207],
    ]
    notes = Page([["Позвонить", "Иксову"]], "Заметки")
    monday = Page([headings, ["COAL", "Продажа", 99, 5000]], "Понедельник")
    (path := tmp_path / "week.xlsx").write_bytes(xlsx(monday, Page(rows, "Вторник", active=True), notes))
    window = seat.open(X)
    dialog = load(window, path)
    good, bad = cells(dialog, "Contents", "In the file → taken as", "Remark")
    assert good[0].startswith("Buy 2 WAGON at 5 010")
    assert "Количество, т: 138 → 2 × 69 т" in good[1]
    assert "sheet “Вторник”, cell D3" in bad[2]
    for said in ("The sheet “Вторник” was read", "Понедельник", "Итого"):
        assert said in dialog.remarks.toPlainText()

    seat.pick(dialog.sheet, "Заметки")
    seat.wait(lambda: "Заметки" in dialog.message.text())
    seat.pick(dialog.sheet, "Понедельник")
    seat.wait(lambda: dialog.lines)
    dialog.ok.setFocus()
    seat.click(dialog.ok)
    assert dialog.focusWidget() is not dialog.cancel
    seat.wait(lambda: "Done" in dialog.message.text())
    assert dialog.focusWidget() is dialog.view
    assert [(order.ticker, order.lots) for order in window.mirror.orders.values()] == [("COAL", 99)]

    template = file_dialog(tmp_path / "empty.csv")
    seat.click(dialog.template)
    menu = dialog.template_forms
    seat.qtbot.mouseClick(
        menu, Qt.MouseButton.LeftButton, pos=menu.actionGeometry(menu.actions()[1]).center()
    )
    seat.wait(lambda: "Saved" in dialog.message.text())
    assert template.read_text("utf-8-sig").startswith("Instrument;Side;Quantity;Price;")

    # The plain text of a merged cell would leave the second order to the firm's own account.
    order = ["COAL", "Покупка", 1, 4900]
    merged = Page([[*headings, "Клиент"], [*order, "Завод"], [*order, None]], merges=["E2:E3"])
    copied = QMimeData()
    copied.setText("\t".join(headings))
    copied.setHtml(html(merged, encoding="utf-8").decode())
    QGuiApplication.clipboard().setMimeData(copied)
    seat.click(dialog.paste)
    seat.wait(lambda: len(dialog.lines) == 2)
    QGuiApplication.clipboard().clear()
    assert [line.entry.command.client for line in dialog.lines.values()] == [X_CLIENT_2] * 2
