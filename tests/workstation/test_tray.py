"""The tray, the log, batches for the tray, and the Makler's corrections."""

from datetime import timedelta

from PySide6.QtGui import QGuiApplication

from engine.protocol.commands import AmendOrder, CorrectOrder, EditDraft, Paper, PlaceOrder
from engine.protocol.control import SetPhase
from engine.protocol.queries import PutScan
from engine.protocol.setup import SaveVenue
from engine.protocol.terms import PhaseAction
from tests.support.desk import cells, plain, toasts
from tests.support.floor import ADMIN, BUY, FIRM_X, MAKLER, NOW, OPERATOR, SELL, START, TODAY, X, Z, paper
from tests.support.live import eventually

BATCH = "Товар;Операция;Количество;Цена;Дата\nCOAL;Покупка;5;4900;\nCOAL;Покупка;6;4900;22.12.2026\n"


def test_a_batch_waits_in_the_tray_for_its_days_and_is_never_called_done(seat, engine):
    makler = engine.client(MAKLER)
    makler.request(SetPhase(PhaseAction.CLOSE, "Закрытие"))
    window = seat.open(OPERATOR)
    seat.press("Ctrl+O")
    dialog = seat.dialog()
    seat.fill(dialog, participant="игр\t", document="П-9")
    seat.click(dialog.to_tray)
    QGuiApplication.clipboard().setText(BATCH)
    seat.click(dialog.paste)
    seat.wait(dialog.ok.isEnabled)
    seat.click(dialog.ok)
    seat.wait(lambda: dialog.message.text() == "In the tray: 2" and dialog.paste.isEnabled())
    seat.click(dialog.paste)
    seat.wait(lambda: dialog.message.text() == "Already there: 2")
    seat.click(dialog.cancel)

    tray = seat.panel(window, "tray")
    assert cells(tray, "State") == [("Trading in COAL is closed",), ("Waits for its day",)]
    seat.select(tray, "Waits for its day")
    assert tray.note.text().startswith("The order is for")
    seat.button(tray, "Release all")
    assert seat.answer().startswith("No draft is ready")
    makler.request(SetPhase(PhaseAction.OPEN, "Открытие"))
    seat.wait(lambda: cells(tray, "State")[0] == ("Ready to release",))
    seat.button(tray, "Release all")
    assert seat.answer("Release").endswith("opens: 1")
    makler.wait_until(lambda: [order.lots for order in makler.mirror.orders.values()] == [5])
    log = seat.panel(window, "log")
    expected = [("Released: draft 1",), ("In the tray: draft 2",), ("In the tray: draft 1",)]
    seat.wait(lambda: expected[0] in cells(log, "Result"))
    assert [row[1:] for row in cells(log, "Action", "Result") if "assword" not in row[0]] == expected


def test_the_approver_sees_a_count_and_every_term_and_approves_only_what_he_saw(seat, engine):
    engine.client(ADMIN).request(SaveVenue("Биржа", four_eyes_above=50_000_00))
    operator, order = engine.client(OPERATOR), engine.client(X).sell("WAGON", 1, 5100)
    operator.request(AmendOrder(order.number, 5000, 2, None, FIRM_X, paper("7")))
    window = seat.open(MAKLER)
    tray = seat.panel(window, "tray")
    assert window.docks["tray"].windowTitle() == "Tray (1)"
    seat.select(tray, "Needs approval")
    seat.button(tray, "Approve")
    operator.request(EditDraft(1, AmendOrder(order.number, 5000, 20, None, FIRM_X, paper("7"))))
    shown = seat.answer("Approve")
    for fact in ("Side: Sell", "Price of one lot: 345 000", "Signatory: Иксов Пётр", "Sell 1 WAGON at 5 100"):
        assert fact in shown
    assert "edited meanwhile" in seat.answer()
    seat.button(tray, "Approve")
    assert "20 WAGON" in seat.answer("Approve")
    seat.wait(lambda: window.docks["tray"].windowTitle() == "Tray")


def test_next_day_the_makler_still_has_the_mistake_and_its_scan(seat, engine, file_dialog, tmp_path):
    operator = engine.client(OPERATOR)
    word = Paper("310", X, TODAY, NOW, operator.request(PutScan(b"%PDF-1.4"))[0].digest)
    engine.client(Z).sell("COAL", 3, 5050)
    (order,) = operator.request(PlaceOrder("COAL", BUY, 5200, 5, participant=FIRM_X, instruction=word))
    operator.request(CorrectOrder(order.number, "Не та сторона", PlaceOrder("COAL", SELL, 5200, 5)))
    engine.stop()
    engine.start(START + timedelta(days=1))

    window = seat.open(MAKLER)
    seat.wait(lambda: "await your decision" in toasts(window))
    log = seat.panel(window, "log")
    seat.select(log, "New order")
    file_dialog(tmp_path / "scan.pdf")
    seat.button(log, "Save the scan…")
    eventually(lambda: seat.wait((tmp_path / "scan.pdf").exists) and (tmp_path / "scan.pdf").read_bytes())
    panel = seat.panel(window, "corrections")
    seat.select(panel, "Awaits the Makler")
    seat.button(panel, "Annul its trades…")
    dialog = seat.dialog()
    assert "3 at 5 050" in plain(dialog.summary.text())
    seat.fill(dialog, reason="Ошибка Биржи")
    seat.finish(dialog)
    seat.wait(lambda: cells(panel, "State") == [("Trades annulled",)])
    seat.wait(lambda: "await your decision" not in toasts(window))
