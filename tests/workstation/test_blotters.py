import csv

import openpyxl
import pytest
from PySide6.QtGui import QGuiApplication

from engine.protocol.setup import SaveUser
from engine.protocol.terms import Role
from tests.support.desk import cells, toasts
from tests.support.floor import ADMIN, FIRM_X, FIRM_Y, X_CLIENT_1, X, Y


@pytest.fixture
def window(seat):
    return seat.open(X)


def sort_by(seat, panel, title):
    header = panel.view.horizontalHeader()
    section = [column.title for column in panel.model.columns].index(title)
    point = header.rect().center()
    point.setX(header.sectionViewportPosition(section) + header.sectionSize(section) // 2)
    seat.click(header.viewport(), point)


def test_numbers_sort_as_numbers_and_rows_filter_by_client_state_and_instrument(seat, window, engine):
    me = engine.client(X)
    for lots in (100, 9, 20):
        me.buy("COAL", lots, 4900, client=X_CLIENT_1 if lots == 9 else "")
    me.cancel(me.buy("FUT", 1000, "49.95"))
    orders = seat.panel(window, "orders")
    seat.wait(lambda: ("Cancelled",) in cells(orders, "State"))
    sort_by(seat, orders, "Lots")
    assert cells(orders, "Lots") == [("9",), ("20",), ("100",), ("1 000",)]
    for combo, choice, lots in (
        (orders.client_filter, "Котельная", "9"),
        (orders.state_filter, "Cancelled", "1 000"),
        (orders.instrument_filter, "FUT", "1 000"),
    ):
        seat.pick(combo, choice)
        assert cells(orders, "Lots") == [(lots,)]
        seat.pick(combo, "All")


def test_a_cancel_acts_on_the_selected_order_although_rows_moved(seat, window, engine):
    me = engine.client(X)
    chosen = me.buy("COAL", 5, 4900)
    orders = seat.panel(window, "orders")
    seat.select(orders, "4 900")
    for price in (4910, 4920):
        me.buy("COAL", 1, price)
    seat.wait(lambda: len(cells(orders)) == 3)
    seat.press("Del")
    me.buy("COAL", 1, 4930)
    seat.wait(lambda: len(cells(orders)) == 4)
    assert "No. 1: Buy 5 COAL at 4 900" in seat.answer("Cancel")
    seat.wait(lambda: window.mirror.orders[chosen.number].state == "cancelled")
    assert len(window.mirror.active_orders) == 3


def test_an_amendment_is_held_back_if_the_order_traded_meanwhile(seat, window, engine):
    engine.client(X).buy("COAL", 10, 4900)
    seat.select(seat.panel(window, "orders"), "4 900")
    seat.type("\n")
    dialog = seat.dialog()
    engine.client(Y).sell("COAL", 4, 4900)
    seat.type("4910\n")
    seat.wait(lambda: "has traded meanwhile; lots left: 6" in dialog.message.text())
    seat.finish(dialog)
    assert [(order.price, order.lots) for order in window.mirror.active_orders.values()] == [(4910, 6)]


def test_one_key_cancels_all_after_asking(seat, window, engine):
    for price in (4900, 4910):
        engine.client(X).buy("COAL", 1, price)
    seat.wait(lambda: len(window.mirror.active_orders) == 2)
    seat.press("F12")
    assert "There are 2" in seat.dialog().text()
    seat.type("\n")
    seat.wait(lambda: "Orders cancelled: 2" in toasts(window))


def test_copy_and_export_keep_numbers_as_numbers_and_text_as_text(seats, engine, tmp_path, file_dialog):
    formula = '=HYPERLINK("x";1)'
    engine.client(X).buy("FUT", 1200, "49.95", comment=formula)
    seat = seats(engine.connection, "ru")
    window = seat.open(X)
    orders = seat.panel(window, "orders")
    seat.press("Ctrl+С")
    assert "\t49,95\t1200\t" in QGuiApplication.clipboard().text()

    for name, item in (("orders.csv", "Выгрузить в CSV…"), ("orders.xlsx", "Выгрузить в Excel…")):
        file_dialog(tmp_path / name)
        next(action for action in orders.view.menu().actions() if action.text() == item).trigger()
        seat.wait(lambda: name in toasts(window))
    content = (tmp_path / "orders.csv").read_bytes()
    (row,) = csv.DictReader(content.decode("utf-8-sig").splitlines(), delimiter=";")
    assert content.startswith(b"\xef\xbb\xbf")
    assert (row["Цена"], row["Лотов"], row["Примечание"]) == ("49,95", "1200", f"'{formula}")
    headings, values = openpyxl.load_workbook(tmp_path / "orders.xlsx").active.rows
    sheet = {
        heading.value: (cell.value, cell.data_type) for heading, cell in zip(headings, values, strict=True)
    }
    assert (sheet["Цена"], sheet["Примечание"]) == ((49.95, "n"), (formula, "s"))


@pytest.mark.rule("MOEX 1.13.3", "MOEX 1.9.22")
def test_an_offer_to_an_alias_is_countered_and_the_counter_accepted(seat, window, engine):
    engine.client(ADMIN).request(SaveUser("Игреков Пётр", Role.TRADER, alias="DESK1", code=Y))
    other = seat.open(Y)
    seat.click(window.ticket.addressed)
    seat.fill(window.ticket, counterparty=FIRM_Y, alias="desk1", reference="д-5", price="4950", lots="8\n")
    seat.wait(lambda: f"{FIRM_X} offers you: Sell 8 COAL at 4 950" in toasts(other))

    inbox = seat.panel(other, "inbox")
    seat.select(inbox, "д-5")
    seat.button(inbox, "Counter")
    seat.type("4990\n")
    inbox = seat.panel(window, "inbox")
    seat.select(inbox, f"{FIRM_Y} DESK1")
    seat.button(inbox, "Accept")
    assert "Buy 8 COAL at 4 990" in seat.answer("Accept")
    fills = seat.panel(window, "fills")
    seat.wait(lambda: cells(fills, "Price", "Counterparty") == [("4 990", FIRM_Y)])
    assert window.mirror.orders[1].state == "declined"


@pytest.mark.rule("MOEX 1.13.3")
def test_an_offer_is_declined(seat, window, engine):
    sender = engine.client(Y)
    sender.sell("COAL", 8, 5000, counterparty=FIRM_X)
    inbox = seat.panel(window, "inbox")
    seat.select(inbox, FIRM_Y)
    seat.button(inbox, "Decline")
    seat.wait(lambda: cells(inbox, "State") == [("Declined",)])
    sender.wait_until(lambda: not sender.mirror.active_orders)
