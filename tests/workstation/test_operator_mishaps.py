"""The operator's bad day: a dropped link, an interruption, and her own mistakes."""

from datetime import timedelta

import pytest
from msgspec.structs import replace
from pypdf import PdfReader
from PySide6.QtPrintSupport import QPrinter
from PySide6.QtWidgets import QApplication

from engine.protocol.commands import AmendOrder, CancelAll, CorrectOrder, PlaceOrder, SaveDraft
from engine.protocol.setup import SaveVenue
from engine.protocol.terms import OrderState
from tests.support.desk import cells, plain, toasts
from tests.support.floor import ADMIN, BUY, FIRM_X, FIRM_Y, OPERATOR, OPERATOR_2, START, X, Y, paper
from tests.support.live import CODE_WORD
from tests.support.patience import UNKNOWN_AFTER, restore_limits
from tests.support.proxy import Proxy
from workstation.i18n import tr
from workstation.widgets import dialogs


def said(seat, window, text):
    seat.wait(lambda: text in plain(window.desk.outcome.text()))


def call(seat, window):
    seat.press("F3")
    seat.type(f"иксов\n101\n{CODE_WORD}\n")
    seat.wait(window.desk.instrument.hasFocus)


def answer(seat, window, button):
    text = seat.answer(button)
    seat.turn_to(window)
    return text


def live(window):
    return [(o.participant, o.side, o.lots, o.price) for o in window.mirror.active_orders.values()]


@pytest.fixture
def proxy(engine):
    relay = Proxy(engine.connection.addresses[0])
    yield relay
    relay.close()


@pytest.fixture
def printed(monkeypatch, tmp_path):
    """The text that an action sends to a printer, which prints to a file."""

    def run(seat, window, action):
        path, printer = tmp_path / "printed.pdf", QPrinter()
        printer.setOutputFileName(str(path))
        monkeypatch.setattr(dialogs, "ask_for_printer", lambda parent: printer)
        window.toasts.clear()
        action()
        seat.wait(lambda: tr("Sent to the printer") in toasts(window))
        (page,) = PdfReader(path).pages
        return " ".join(page.extract_text().split())

    return run


def test_a_dropped_link_moves_no_focus_loses_nothing_and_doubles_nothing(seats, engine, proxy):
    restore_limits(UNKNOWN_AFTER)
    seat = seats(replace(engine.connection, addresses=(proxy.address,)))
    window = seat.open(OPERATOR)
    desk = window.desk
    call(seat, window)
    seat.type("coal\nb3\n5000\n")
    proxy.down = True
    seat.wait(lambda: not window.session.online)
    seat.type("\n")
    said(seat, window, "Not sent")
    proxy.down = False
    said(seat, window, "has not been sent")
    assert QApplication.focusWidget() is desk.send
    assert (desk.lots.text(), window.mirror.orders) == ("3", {})

    proxy.mute, seller = True, engine.client(Y)
    seat.type("\n")
    said(seat, window, "The outcome is unknown")
    seller.wait_until(lambda: (quote := seller.mirror.quotes.get("COAL")) and quote.bid)
    proxy.down, proxy.mute = True, False
    seat.wait(lambda: not window.session.online)
    seat.type("\n\n\x1b")
    seat.press("F3")
    assert QApplication.focusWidget() is desk.send
    assert "no answer yet" in window.unsaved()
    seller.sell("COAL", 1, 5000)
    proxy.down = False
    said(seat, window, "Traded: 1 lot (1 т) at 5 000 ₽ per tonne")
    assert live(window) == [(FIRM_X, "buy", 3, 5000)]
    seat.wait(lambda: "While the link was down" in toasts(window))


def test_nothing_keyed_is_discarded_unasked_and_no_caller_is_kept(seat):
    window = seat.open(OPERATOR)
    desk = window.desk
    assert not window.unsaved()
    seat.type("игр\nco\ns10")
    assert window.unsaved()
    for interrupt in ("F3", "Esc", "Ctrl+D", desk.by_phone, desk.clear):
        seat.press(interrupt) if isinstance(interrupt, str) else seat.click(interrupt)
        assert "has not been sent" in answer(seat, window, "Go back")
        assert (desk.lots.text(), desk.by_paper.isChecked(), desk.kind.currentIndex()) == ("10", True, 0)
        assert desk.lots.hasFocus() or interrupt is desk.clear
    seat.press("F3")
    answer(seat, window, "Discard")
    call(seat, window)

    seat.press("F3")
    assert (desk.call, desk.caller.text(), desk.phone.text(), desk.code_word.text()) == (None, "", "", "")
    assert desk.caller.hasFocus()
    assert "nobody" in window.banner.text()
    seat.wait(lambda: window.mirror.calls[1].ended)


def test_the_caller_hears_and_the_receipt_gives_what_really_traded(seat, engine, printed):
    engine.client(Y).sell("WAGON", 2, 5050)
    engine.client(Y).sell("WAGON", 1, 5060)
    window = seat.open(OPERATOR)
    call(seat, window)
    seat.type("wag\nb4\n\n5100\n\n")
    # 138 t × 5,050 = 696,900, and 69 t × 5,060 = 349,140.
    said(seat, window, "In all: 3 lots (207 т), for 1 046 040.00 ₽")
    assert plain(window.desk.outcome.text()).splitlines()[1:3] == [
        "Traded: 2 lots (138 т) at 5 050 ₽ per tonne, for 696 900.00 ₽.",
        "Traded: 1 lot (69 т) at 5 060 ₽ per tonne, for 349 140.00 ₽.",
    ]
    said(seat, window, "Left: 1 lot (69 т) at 5 100 ₽ per tonne")
    receipt = printed(seat, window, lambda: seat.press("Ctrl+P"))
    for text in ("5 050", "696 900.00", "Sum of the trades 1 046 040.00", "Left in the order 1 lot"):
        assert text in receipt

    seat.press("Ctrl+D")
    seat.type("3\n\n")
    said(seat, window, "Order 3 is cancelled")
    assert "Receipt for a cancellation" in printed(seat, window, lambda: seat.press("Ctrl+P"))


@pytest.mark.rule("SPIMEX App. 13")
def test_the_blanks_print_with_the_rulebooks_title_and_labels(seats, engine, printed, monkeypatch, tmp_path):
    seat = seats(engine.connection, "ru")
    window = seat.open(OPERATOR)
    blank = printed(seat, window, window.keys.actions["operator.print_blank"].trigger)
    wanted = [
        "Бланк для подачи Заявки на покупку/продажу товара Участником торгов в СЭТ через оператора Биржи",
        "Дата Торгов",
        "Код Участника торгов",
        "Код товара",
        "Направленность заявки",
        "Объём заявки (количество лотов)",
        "Цена одного лота, в рублях",
        "Номер позиционного регистра",
        "Условие исполнения заявки",
        "Код клиента",
        "Код контрагента",
        "Уполномоченный представитель",
    ]
    assert sorted(wanted, key=blank.index) == wanted
    for name, label in (("amendment", "Номер изменяемой заявки"), ("cancellation", "Номер снимаемой заявки")):
        assert label in printed(seat, window, window.keys.actions[f"operator.print_{name}_blank"].trigger)

    broken = QPrinter()
    broken.setOutputFileName(str(tmp_path / "no such folder" / "blank.pdf"))
    monkeypatch.setattr(dialogs, "ask_for_printer", lambda parent: broken)
    window.keys.actions["operator.print_blank"].trigger()
    assert "Ничего не напечатано" in seat.answer()


def test_a_mistake_is_corrected_under_the_same_paper(seat):
    window = seat.open(OPERATOR)
    desk = window.desk
    seat.type("игр\nco\ns100\n5010\n17\n\n")
    said(seat, window, "Order 1 is in the queue")
    seat.press("Ctrl+K")
    seat.type("\n10\n\n")
    assert desk.reason.hasFocus()
    seat.type("лишний ноль\n\n")
    said(seat, window, "Order 1 is corrected")
    seat.wait(lambda: live(window) == [(FIRM_Y, "sell", 10, 5010)])
    (order,) = window.mirror.active_orders.values()
    assert (order.origin.document, order.origin.correction.reason) == ("17", "лишний ноль")

    # Keyed again under the same paper, it is refused, and the refusal offers the correction.
    seat.type("игр\nco\nb10\n5010\n№ 17\n\n")
    said(seat, window, "was already keyed in")
    assert [order for order in window.mirror.orders.values() if order.refusal] == []
    seat.click(desk.remedy)
    seat.type("не та сторона\n\n")
    seat.wait(lambda: live(window) == [(FIRM_Y, "buy", 10, 5010)])
    said(seat, window, "is corrected")

    (number,) = window.mirror.active_orders
    seat.press("Ctrl+D")
    seat.type(f"игр\n{number}\n18\n\n")
    said(seat, window, "is cancelled")
    seat.press("Ctrl+K")
    seat.type("не та заявка\n\n")
    said(seat, window, "is corrected")
    seat.wait(lambda: live(window) == [(FIRM_Y, "buy", 10, 5010)])

    (number,) = window.mirror.active_orders
    seat.press("Ctrl+K")
    seat.pick(desk.kind, "Take it back")
    seat.fill(desk, reason="документ не к исполнению\n\n")
    seat.wait(lambda: window.mirror.orders[number].state is OrderState.ANNULLED)
    assert live(window) == []


def test_a_withdrawn_paper_is_questioned_and_the_selection_follows_an_order(seats, engine, proxy):
    seat = seats(replace(engine.connection, addresses=(proxy.address,)))
    operator, trader = engine.client(OPERATOR_2), engine.client(Y)
    written = PlaceOrder("COAL", BUY, 5000, 10, participant=FIRM_Y, instruction=paper("17", Y))
    operator.request(SaveDraft(written))
    trader.request(CancelAll())
    window = seat.open(OPERATOR)
    seat.type("игр\nco\nb10\n5000\n№ 17\n")
    seat.press("Ctrl+T")
    assert "This document was draft 1" in answer(seat, window, "Go back")
    seat.click(window.desk.send)
    assert "This document was draft 1, withdrawn on 2026-12-21" in answer(seat, window, "Send anyway")
    said(seat, window, "Order 1 is in the queue")

    seat.type("игр\n")
    theirs = seat.panel(window, "theirs")
    seat.select(theirs, "COAL")

    def follows(number):
        seat.wait(lambda: [item.record.number for item in theirs.view.selected()] == [number])

    operator.request(CorrectOrder(1, "Опечатка", replace(written, lots=11)))
    follows(2)
    proxy.down = True
    seat.wait(lambda: not window.session.online)
    for number in (2, 3):
        trader.request(AmendOrder(number, 4990, number))
    proxy.down = False
    follows(4)


def test_a_paper_for_tomorrow_waits_has_a_receipt_and_can_be_edited(seat, printed):
    window = seat.open(OPERATOR)
    desk = window.desk
    seat.fill(desk, trading_date="22.12.2026\nигр\nco\ns10\n5010\n17\n\n")
    said(seat, window, "It waits for the trading of 2026-12-22")
    assert (desk.outcome.property("tone"), window.mirror.orders) == ("warning", {})
    receipt = printed(seat, window, lambda: seat.press("Ctrl+P"))
    for text in ("draft 1", "not a registered order", "Trading date 2026-12-22", "10 lots"):
        assert text in receipt

    tray, before = seat.panel(window, "tray"), window.mirror.drafts[1]
    seat.select(tray, "17")
    seat.button(tray, "Edit")
    seat.type("\n12\n\n\n")
    seat.wait(lambda: window.mirror.drafts[1].version)
    assert window.mirror.drafts[1].command == replace(before.command, lots=12)


def test_drafts_and_addressed_orders_stand_beside_the_callers_orders(seat, engine):
    engine.client(ADMIN).request(SaveVenue("Биржа", 50_000_00))
    engine.client(X).buy("COAL", 1, 4900)
    for price in (5020, 5030):
        engine.client(Y).sell("COAL", 2, price, counterparty=FIRM_X, reference="д-5")
    other = engine.client(OPERATOR_2)
    other.request(PlaceOrder("COAL", BUY, 5000, 11, participant=FIRM_X, instruction=paper("1")))
    other.request(SaveDraft(PlaceOrder("COAL", BUY, 4950, 3, participant=FIRM_X, instruction=paper("2"))))
    window = seat.open(OPERATOR)
    theirs = window.docks["theirs"].panel
    assert window.tray_count.text() == "In the tray: 2 · await approval: 1 · you can approve: 1"
    seat.wait(lambda: window.tray_count.width() >= window.tray_count.sizeHint().width())
    call(seat, window)
    assert sorted(cells(theirs, "State", "Side", "Price")) == [
        ("Active", "Buy", "4 900"),
        ("Draft for 2026-12-21", "Buy", "4 950"),
        ("Draft, for approval", "Buy", "5 000"),
        ("Incoming", "Buy", "5 020"),
        ("Incoming", "Buy", "5 030"),
    ]
    for price, button, result in (
        ("5 020", "Accept", "Traded: 2 lots (2 т) at 5 020"),
        ("5 030", "Decline", "Addressed order 3 is declined"),
        ("4 950", "Cancel", "Draft 2 is withdrawn"),
    ):
        seat.select(theirs, price)
        seat.button(theirs, button)
        seat.type("\n")
        said(seat, window, result)

    seat.press("F12")
    assert "Active orders: 1; drafts in the tray: 1" in window.desk.read_back.text()
    seat.type("\n")
    said(seat, window, "Orders cancelled: 1\nDrafts withdrawn: 1")
    seat.wait(lambda: cells(theirs, "State") == [])
    assert window.tray_count.text() == "In the tray: 0"


def test_a_correction_waits_for_four_eyes_and_a_half_keyed_paper_keeps_its_date_overnight(seat, engine):
    engine.client(ADMIN).request(SaveVenue("Биржа", 50_000_00))
    window = seat.open(OPERATOR)
    desk = window.desk
    seat.type("игр\nco\nb2\n5000\n17\n\n")
    said(seat, window, "Order 1 is in the queue")
    seat.press("Ctrl+K")
    seat.type("\n20\n\nпропущен ноль\n\n")
    said(seat, window, "nothing has changed yet")
    assert (desk.outcome.property("tone"), live(window)) == ("warning", [(FIRM_Y, "buy", 2, 5000)])

    seat.type("игр\nco\nb3\n5000\n18\n")
    engine.stop()
    engine.start(START + timedelta(days=1))
    seat.wait(lambda: "The order is for 2026-12-21" in desk.warning.text())
    assert (desk.trading_date.text(), desk.lots.text(), desk.send.hasFocus()) == ("2026-12-21", "3", True)
    seat.wait(lambda: "Draft 1" in toasts(window) or "draft 1" in toasts(window))


def test_a_low_form_gives_the_fields_the_room_until_there_are_words_to_read(seat):
    window = seat.open(OPERATOR)
    desk = window.desk
    desk.form.setFixedHeight(25 * desk.fontMetrics().height())
    seat.wait(lambda: desk.words_area.height() < desk.fontMetrics().height())
    seat.wait(lambda: desk.words_area.y() <= desk.send.y() < desk.form.height() < desk.send.y() + 60)
    button = desk.send.pos()
    seat.type("игр\nco\ns10\n5010\n17")
    seat.wait(lambda: desk.read_back.visibleRegion().boundingRect().size() == desk.read_back.size())
    seat.wait(lambda: desk.document.visibleRegion().boundingRect().size() == desk.document.size())
    assert (desk.read_back.isVisible(), desk.send.pos()) == (True, button)
