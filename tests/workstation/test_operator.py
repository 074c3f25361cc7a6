from datetime import timedelta

import pytest
from pypdf import PdfReader

from engine.protocol.base import MAX_SCAN_BYTES
from engine.protocol.commands import PlaceOrder
from engine.protocol.control import SetPhase
from engine.protocol.setup import AddAccount, SaveParticipant, SaveVenue
from engine.protocol.terms import AccountKind, Channel, PhaseAction
from tests.support.desk import cells, plain, rows, toasts
from tests.support.floor import (
    ADMIN,
    BUY,
    FIRM_X,
    FIRM_Y,
    MAKLER,
    NOW,
    OPERATOR,
    OPERATOR_2,
    START,
    X_CLIENT_2,
    X,
    Y,
    paper,
)
from tests.support.live import CODE_WORD


@pytest.fixture
def window(seat):
    return seat.open(OPERATOR)


def said(seat, desk, text):
    seat.wait(lambda: text in plain(desk.outcome.text()))


def newest(window):
    return window.mirror.orders[max(window.mirror.orders)]


@pytest.mark.rule("SPIMEX App. 13")
def test_a_plain_order_takes_at_most_25_keystrokes_from_an_empty_form(seat, window):
    seat.type("игр\nco\ns10\n5010\n17\n\n")
    said(seat, window.desk, "ООО «Игрек». Order 1 is in the queue")

    assert seat.keystrokes == 20
    order = newest(window)
    assert (order.participant, order.side, order.lots, order.price) == (FIRM_Y, "sell", 10, 5010)
    assert (order.account, order.origin.person, order.origin.document) == (f"{FIRM_Y}-G1", Y, "17")


@pytest.mark.rule("SPIMEX App. 13")
def test_tab_visits_the_fields_in_the_order_of_the_blank(seat, window):
    desk, visited = window.desk, []
    seat.click(desk.trading_date)
    for _ in range(14):
        visited.append(desk.focusWidget().objectName())
        seat.type("\t")
    blank = "trading_date participant instrument side lots lot_price account condition client counterparty"
    assert " ".join(visited) == f"{blank} reference signatory document received"


def test_choosing_a_participant_narrows_the_lists_and_shows_its_orders_and_collateral(seat, window, engine):
    engine.client(X).buy("COAL", 3, 4900)
    engine.client(Y).buy("COAL", 7, 4800)
    desk, theirs, collateral = window.desk, window.docks["theirs"].panel, window.docks["collateral"].panel
    assert "nobody" in window.banner.text()

    seat.type("brc\n")  # «икс» under the Latin layout
    assert window.banner.text() == f"Acting for ООО «Икс», {FIRM_X}"
    seat.wait(lambda: cells(theirs, "Price", "Lots") == [("4 900", "3")])
    assert (f"{FIRM_X}-M1", "9 985 300.00") in cells(collateral, "Account", "Free")
    seat.type("coal\nb")
    for picker in (desk.client, desk.account):
        assert {choice.code[:8] for choice in picker.choices()} == {FIRM_X[:8]}
    assert [choice.name for choice in desk.signatory.choices()] == ["Иксов Пётр", "Клиентский"]

    seat.press("Esc")
    seat.answer("Discard")
    assert "nobody" in window.banner.text()
    assert (rows(theirs), rows(collateral), desk.instrument.text(), desk.side.text()) == ([], [], "", "")


def test_a_register_brings_its_client_and_several_registers_must_be_chosen_from(seat, window, engine):
    engine.client(ADMIN).request(AddAccount(FIRM_X, AccountKind.MONEY))
    desk = window.desk
    seat.wait(lambda: f"{FIRM_X}-M2" in window.mirror.accounts)
    seat.type("икс\ncoal\nb1\n5000\n")
    assert desk.account.hasFocus()
    seat.type("завод\nиксов\n5\n\n")
    said(seat, desk, "in the queue")
    assert (newest(window).client, newest(window).account) == (X_CLIENT_2, f"{X_CLIENT_2}-M1")


@pytest.mark.rule("SPIMEX App. 13")
def test_where_a_lot_is_not_one_unit_both_prices_are_shown(seat, window):
    desk = window.desk
    seat.type("игр\nwag\nb2\n345690")
    assert desk.unit_price.text() == "5010"
    seat.fill(desk, unit_price="5020")
    assert desk.lot_price.text() == "346380"
    seat.fill(desk, lot_price="5010\n9\n\n")
    said(seat, desk, "The price of a lot must be 69 times the price of a unit")
    assert not window.mirror.orders


@pytest.mark.rule("SPIMEX 4.13")
def test_a_phoned_in_order_is_checked_read_back_and_confirmed(seats, engine):
    seat = seats(engine.connection, "ru")
    window = seat.open(OPERATOR)
    desk = window.desk
    seat.press("F3")
    seat.type("иксов\n+7 900 000-00-01\nсосна\n")
    said(seat, desk, "Неверное кодовое слово; осталось попыток: 2")
    assert not desk.lots.isVisible()
    assert "не выбран" in window.banner.text()

    seat.type(f"{CODE_WORD}\n")
    seat.wait(desk.instrument.hasFocus)
    assert window.banner.text() == f"От имени: ООО «Икс», {FIRM_X} · на линии: Иксов Пётр, +7 900 000-00-01"
    assert desk.code_word.text() == ""
    seat.type("fut\n-21\n51,05\n")
    assert desk.read_back.text() == (
        "Продажа: Контракт, FUT. Количество: двадцать один лот. "
        "Цена: пятьдесят один рубль пять копеек за лот. "
        "Сумма: одна тысяча семьдесят два рубля пять копеек. За свой счёт."
    )
    seat.type("\n")
    said(seat, desk, "Заявка 1 поставлена в очередь")
    assert (newest(window).channel, newest(window).origin.phone) == (Channel.PHONE, "+7 900 000-00-01")
    assert "на линии" in window.banner.text()

    seat.press("Esc")
    assert (desk.caller.text(), desk.phone.text(), desk.outcome.text()) == ("", "", "")
    seat.wait(lambda: window.mirror.calls[1].ended)


@pytest.mark.rule("SPIMEX 9.20")
def test_amending_and_cancelling_by_keyboard(seat, window, engine):
    trader = engine.client(Y)
    for price in (4900, 4910, 4920):
        trader.buy("COAL", 5, price)
    seat.wait(lambda: len(window.mirror.active_orders) == 3)
    seat.press("Ctrl+E")
    seat.type("игр\n1\n7\n4950\nа-1\n")
    assert "In place of order 1. Buy: Уголь, COAL. Quantity: seven lots," in window.desk.read_back.text()
    seat.type("\n")
    said(seat, window.desk, "Order 4 is in the queue")
    seat.press("Ctrl+D")
    seat.type("игр\n4910\nа-2\n\n")
    said(seat, window.desk, "Order 2 is cancelled")
    trader.wait_until(
        lambda: [(o.price, o.lots) for o in trader.mirror.active_orders.values()] == [(4920, 5), (4950, 7)]
    )
    seat.press("F12")
    seat.type("игр\nа-3\n\n")
    said(seat, window.desk, "Orders cancelled: 2")


@pytest.mark.rule("SPIMEX 9.18")
def test_an_addressed_paper_order_reaches_its_counterparty(seat, window, engine):
    seat.type("игр\nco\ns10\n5010\n")
    seat.fill(window.desk, counterparty="икс\tдоговор 5\n17\n\n")
    said(seat, window.desk, "sent to the counterparty")
    assert [(o.sender, o.reference) for o in engine.client(X).mirror.offers.values()] == [
        (FIRM_Y, "договор 5")
    ]


@pytest.mark.rule("SPIMEX App. 13")
def test_a_repeated_document_and_a_wrong_date_are_refused_and_the_form_is_kept(seat, window):
    desk = window.desk
    seat.type("игр\nco\ns10\n5010\nП-17\n\n\n\n")
    said(seat, desk, "Order 1 is in the queue")
    seat.type("игр\nco\ns10\n5010\nп-17\n\n")
    said(seat, desk, "Document п-17 was already keyed in, for order 1")
    seat.fill(desk, document="18", trading_date="18.12.2026\n\n")
    said(seat, desk, "The order is for 2026-12-18, but the trading date is 2026-12-21 (SPIMEX App. 13)")
    assert list(window.mirror.active_orders) == [1]

    log = seat.panel(window, "log")
    seat.wait(lambda: cells(log, "Document no.")[:2] == [("18",), ("П-17",)])
    seat.click(log.refused_only)
    seat.wait(lambda: cells(log, "Document no.") == [("18",)])
    seat.click(log.refused_only)
    seat.fill(log, words="П-17")
    seat.wait(lambda: cells(log, "Action", "Contents") == [("New order", "Sell 10 COAL at 5 010")])


def test_a_document_number_from_an_earlier_day_is_asked_about(seat, engine):
    engine.client(OPERATOR).request(
        PlaceOrder("COAL", BUY, 5000, 1, participant=FIRM_Y, instruction=paper("17", Y))
    )
    engine.stop()
    engine.start(START + timedelta(days=1))
    engine.client(MAKLER).request(SetPhase(PhaseAction.OPEN, "Утро"))
    window = seat.open(OPERATOR)
    seat.type("игр\nco\ns10\n5010\n17\n\n")
    assert "keyed in on 2026-12-21" in seat.answer("Send anyway")
    said(seat, window.desk, "Order 2 is in the queue")


def test_the_tray_survives_a_kill_and_is_released_in_order_of_receipt(seat, window, engine):
    for document, received in (("1", "10:30"), ("2", "1015")):
        seat.type(f"игр\nco\nb{document}\n5000\n{document}\t{received}")
        seat.press("Ctrl+T")
        said(seat, window.desk, f"Draft {document} is in the tray")
    engine.kill()
    seat.wait(lambda: not window.session.online)
    engine.start()
    seat.wait(lambda: window.session.online)

    tray = seat.panel(window, "tray")
    assert cells(tray, "Received at", "Document no.") == [("10:15:00", "2"), ("10:30:00", "1")]
    seat.button(tray, "Release all")
    seat.answer("Release")
    seat.wait(lambda: "Released: 2" in toasts(window))
    assert [order.origin.document for order in window.mirror.active_orders.values()] == ["2", "1"]
    assert min(order.time for order in window.mirror.orders.values()) >= NOW
    assert rows(tray) == []


def test_four_eyes_need_a_second_person(seat, window, engine):
    engine.client(ADMIN).request(SaveVenue("Биржа", 50_000_00))
    seat.type("игр\nco\nb11\n5000\n1\n\n")
    said(seat, window.desk, "Draft 1 waits for a second person")
    own = seat.panel(window, "tray")
    seat.select(own, "Needs approval")
    assert not own.approve.isEnabled()

    tray = seat.panel(seat.open(OPERATOR_2), "tray")
    seat.select(tray, "55 000.00")
    seat.button(tray, "Approve")
    assert "Buy 11 COAL at 5 000" in seat.answer("Approve")
    assert seat.wait(lambda: window.mirror.orders.get(1)).origin.approver == OPERATOR_2


def test_a_scan_goes_with_its_order_and_comes_back_the_same(seat, window, tmp_path, file_dialog):
    desk, scan = window.desk, b"%PDF-1.4 " + bytes(range(256)) * 4000
    for content in (b"MZ not a scan", b"%PDF-" + bytes(MAX_SCAN_BYTES)):
        desk.outcome.say()
        file_dialog(tmp_path / "scan.pdf").write_bytes(content)
        seat.click(desk.scan)
        said(seat, desk, "A scan must be a PDF, PNG, JPEG or TIFF file of at most 5 MB")
    file_dialog(tmp_path / "scan.pdf").write_bytes(scan)
    seat.click(desk.scan)
    seat.wait(lambda: desk.attachment.digest)
    seat.fill(desk, participant="игр\nco\ns10\n5010\n17\n\n")
    said(seat, desk, "in the queue")
    assert desk.attachment.digest == ""

    register, copy = seat.panel(window, "register"), file_dialog(tmp_path / "copy.pdf")
    seat.select(register, "17")
    seat.button(register, "Save the scan…")
    seat.wait(lambda: "Saved" in toasts(window))
    assert copy.read_bytes() == scan


def test_the_blank_and_the_receipt_are_pdfs_in_which_names_stay_text(
    seat, window, engine, tmp_path, file_dialog
):
    def saved(name, ask):
        path = file_dialog(tmp_path / name)
        ask()
        seat.wait(lambda: name in toasts(window))
        (page,) = PdfReader(path).pages
        return " ".join(page.extract_text().split())

    engine.client(ADMIN).request(SaveParticipant("<b>Игрек</b> & {{7*7}}", code=FIRM_Y))
    seat.wait(lambda: "<b>" in window.mirror.participants[FIRM_Y].name)
    seat.type("игр\nwag\ns2\n\n5010\nП-17\n\n")
    said(seat, window.desk, "in the queue")
    receipt = saved("receipt.pdf", lambda: seat.press("Ctrl+Shift+P"))
    for text in (
        "Receipt for order 1",
        "<b>Игрек</b> & {{7*7}}",
        "345 690 RUB",
        "П-17",
        OPERATOR,
        "two lots",
    ):
        assert text in receipt
    blank = saved("blank.pdf", window.keys.actions["operator.blank"].trigger)
    captions = ["Trading date", "Participant's code", "Code of the goods", "Direction", "Price of one lot"]
    assert sorted(captions, key=blank.index) == captions
