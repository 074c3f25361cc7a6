"""First passwords, what waits for the Makler, and his window through a night."""

import csv
from datetime import time

import pytest
from msgspec.structs import replace
from PySide6.QtGui import QGuiApplication

from engine.protocol.commands import PlaceOrder
from engine.protocol.control import SetPhase, SetTimetable
from engine.protocol.desk import Scan
from engine.protocol.periods import Period
from engine.protocol.queries import PutScan
from engine.protocol.setup import SaveUser, SaveVenue
from engine.protocol.terms import PhaseAction, Role
from tests.support.desk import cells, plain
from tests.support.floor import ADMIN, BUY, FIRM_X, FIRM_Y, MAKLER, OPERATOR, START, X, paper
from workstation.admin.passwords import FirstPasswordsDialog
from workstation.makler.telephonogram import RESULT


def test_imported_users_get_first_passwords_in_one_go(seat, engine, tmp_path, file_dialog):
    engine.client(ADMIN).request(SaveUser("Звонков", Role.TRADER, FIRM_Y))
    window = seat.open(ADMIN)
    assert window.advice.text() == "The exchange is ready. Users with no password yet: 1"
    seat.press("Ctrl+O")
    importing = seat.dialog()
    seat.pick(importing.kind, "Users")
    QGuiApplication.clipboard().setText(
        f"name\trole\tparticipant\nНовиков\ttrader\t{FIRM_X}\nСменщикова\toperator\t\n"
    )
    seat.click(importing.paste)
    seat.wait(importing.ok.isEnabled)
    seat.click(importing.ok)
    seat.wait(lambda: "Done: 2" in importing.message.text())
    seat.click(importing.passwords)
    dialog = seat.dialog(FirstPasswordsDialog)
    seat.click(dialog.ok)
    seat.wait(lambda: dialog.message.text() == "Passwords given: 2 of 2")
    seat.click(dialog.cancel)
    assert "not shown again" in seat.answer("Go back")
    path = file_dialog(tmp_path / "passwords.csv")
    seat.click(dialog.save)
    seat.wait(lambda: "Saved" in dialog.message.text())
    _, *saved = csv.reader(path.read_text("utf-8-sig").splitlines(), delimiter=";")
    assert [name for _, name, _, _ in saved] == ["Новиков", "Сменщикова"]
    for code, _, _, password in saved:
        assert not window.mirror.users[code].own_password
        assert engine.client(code, password, new_password="лиса ест синий компот").mirror.user.own_password
    seat.click(dialog.cancel)
    seat.click(importing.cancel)

    seat.button(seat.panel(window, "users"), "First passwords…")
    dialog = seat.dialog(FirstPasswordsDialog)
    engine.stop()
    seat.wait(lambda: not window.session.online)
    seat.click(dialog.ok)
    assert "Not sent" in dialog.message.text()
    assert cells(dialog, "Full name", "One-time password") == [("Звонков", "")]
    engine.start()
    seat.wait(lambda: window.session.online)
    seat.click(dialog.ok)
    seat.wait(lambda: "Boards open by their timetables" in window.advice.text())


def test_the_maklers_window_through_a_night(seat, engine, tmp_path, file_dialog):
    engine.client(ADMIN).request(SaveVenue("Биржа", 50_000_00))
    engine.client(MAKLER).request(SetTimetable("COALS", (Period(time(12), time(14)),), "Позже", today=True))
    operator, window = engine.client(OPERATOR), seat.open(MAKLER)
    timeline = window.docks["day"].panel.timeline
    assert timeline.states["COALS"].startswith("Trading, 2:5")
    assert timeline.periods("COALS") == (Period(time(11), time(14)),)
    for document in "12":
        operator.request(PlaceOrder("COAL", BUY, 5000, 11, participant=FIRM_X, instruction=paper(document)))
    seat.wait(lambda: window.approvals.text() == "To approve: 2")
    scan = b"%PDF-1.4 a paper"
    scanned = replace(paper("3"), scan=operator.one(Scan, PutScan(scan)).digest)
    operator.request(PlaceOrder("COAL", BUY, 4900, 1, participant=FIRM_X, instruction=scanned))

    engine.client(MAKLER).request(SetPhase(PhaseAction.HALT, "Проверка", ticker="WAGON"))

    office = seat.panel(window, "office")
    orders = office.pages["Orders"]
    office.tabs.setCurrentWidget(orders)
    seat.wait(lambda: cells(orders))
    engine.stop()
    engine.start(START.replace(day=22, hour=10))
    seat.wait(lambda: orders.scope.since.text() == "2026-12-22" and not cells(orders))
    seat.wait(lambda: timeline.states["COALS"].startswith("Closed, starts in 1:5"))
    assert cells(window.docks["deadlines"].panel, "Left|time", "Instrument", "What") == [
        ("", "WAGON", "Halted until you resume: a decision of the exchange")
    ]
    assert window.docks["replay"].panel.day.text() == "2026-12-22"
    seat.fill(orders.scope, since="2026-12-21")
    seat.select(orders, "COAL")
    copy = file_dialog(tmp_path / "copy.pdf")
    seat.button(orders, "Save the scan…")
    seat.wait(lambda: copy.exists() and copy.read_bytes() == scan)


@pytest.mark.rule("SPIMEX 13.9")
def test_the_maklers_dialogs_keep_what_was_keyed_and_take_a_lot_price(seat, engine):
    for _ in range(2):
        engine.client(X).buy("WAGON", 1, 5000)
    window = seat.open(MAKLER)
    seat.button(seat.panel(window, "day"), "Timetable…")
    dialog = seat.dialog()
    seat.fill(dialog.rows[0], end="15:45")
    seat.pick(dialog.days, "Today only")
    assert dialog.rows[0].end.text() == "15:45"
    seat.click(dialog.cancel)

    seat.turn_to(window)
    seat.press("F2")
    dialog = seat.dialog()
    seat.type(f"{X}\nПётр Иксов\t+7 900\t10:55\t")
    seat.type(f"1\t345 000\t1\t{FIRM_X}-M1\t2\t344 000\t1\t{FIRM_X}-M1")
    seat.fill(dialog, reason="Нет связи\n")
    seat.wait(lambda: dialog.orders.item(1, RESULT))
    assert [plain(dialog.orders.item(row, RESULT).text()) for row in range(2)] == [
        "Cancelled",
        "Price: said 344 000, in fact 5 000 (345 000 a lot)",
    ]
