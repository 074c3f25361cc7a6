"""A second Enter, a second try after a refusal, and a form that is turned to something else."""

from contextlib import closing

import pytest
from msgspec.structs import replace
from PySide6.QtWidgets import QApplication, QMessageBox

from engine.protocol.terms import OrderState
from tests.support.bourse import ISSUER, MILLION
from tests.support.desk import cells, plain, toasts
from tests.support.floor import FIRM_X, FIRM_Y, X, Y
from tests.support.proxy import Proxy
from tests.workstation.test_absence import set_link
from tests.workstation.test_tenders import announce, enter


@pytest.fixture
def engine(bourse_engine):
    return bourse_engine


def active(window):
    return [(order.price, order.remaining) for order in window.mirror.active_orders.values()]


def test_a_double_enter_accepts_no_offer_and_sends_one_addressed_order(seat, engine):
    window = seat.open(X)
    engine.client(Y).sell("COAL", 3, 5000, counterparty=FIRM_X)
    inbox, ticket = seat.panel(window, "inbox"), window.ticket
    seat.select(inbox, FIRM_Y)
    seat.type("\n")
    seat.dialog(QMessageBox)
    seat.type("\n")

    seat.click(ticket.addressed)
    seat.fill(ticket, counterparty=FIRM_Y, price="4900", lots="2\n\n")
    seat.wait(lambda: "sent to the counterparty" in ticket.outcome.text() and not window.is_busy())
    assert [(order.price, order.lots) for order in window.mirror.orders.values()] == [(4900, 2)]
    assert [offer.state for offer in window.mirror.offers.values()] == [OrderState.ACTIVE]


def test_an_amendment_keeps_the_keyed_lots_through_a_dropped_link_and_a_trade(seats, engine):
    with closing(Proxy(engine.connection.addresses[0])) as proxy:
        seat = seats(replace(engine.connection, addresses=(proxy.address,)))
        window = seat.open(X)
        engine.client(X).buy("COAL", 5, 4900)
        orders = seat.panel(window, "orders")
        seat.select(orders, "4 900")
        seat.type("\n")
        dialog = seat.dialog()
        set_link(seat, window, proxy, False)
        seat.fill(dialog, price="4910", lots="2\n")
        assert dialog.message.text().startswith("Not sent")
        engine.client(Y).sell("COAL", 1, 4900)
        set_link(seat, window, proxy, True)
        assert dialog.message.text() == "The link is back. This has not been sent"
        seat.type("\n")
        seat.wait(lambda: not dialog.waiting)
        seat.finish(dialog)
        seat.wait(lambda: active(window) == [(4910, 2)])

        # Lots that were left alone follow the order. Esc does not call back what has been sent.
        seat.select(orders, "Active")
        seat.type("\n")
        dialog = seat.dialog()
        engine.client(Y).sell("COAL", 1, 4910)
        seat.wait(lambda: active(window) == [(4910, 1)])
        seat.type("4920\n")
        seat.wait(lambda: not dialog.waiting)
        seat.type("\n\x1b")
        assert "already been sent" in toasts(window)
        seat.wait(lambda: active(window) == [(4920, 1)])


def test_the_retry_of_a_refused_amendment_replaces_the_bid_and_adds_none(seat, engine):
    number = announce(engine, "deposit", "DEP", 150, most_value=120 * MILLION)
    engine.client(X).buy("DEP", 50, "16.3", tender=number)
    window = seat.open(X)
    bidder = enter(seat, window, "DEP").bidder
    seat.select(bidder.bids, "16.30")
    seat.type("\n")
    seat.fill(bidder.ticket, amount="130 000 000\n")
    seat.wait(lambda: "120 000 000.00" in plain(bidder.ticket.outcome.text()))
    seat.fill(bidder.ticket, amount="60 000 000\n")
    seat.wait(lambda: ("60 000 000", "Active") in cells(bidder.bids, "Size", "State"))
    assert active(window) == [(16_30, 60)]


def test_an_announcement_keeps_no_figure_of_another_instrument_or_kind(seat):
    seat.button(seat.panel(seat.open(ISSUER), "tenders"), "Announce…")
    dialog = seat.dialog()
    figures = dialog.offered, dialog.limit, dialog.least, dialog.most
    seat.type("dep\t")
    seat.fill(dialog, offered="5 000 000", limit="16", least="1 000 000", most="2 000 000", remark="Срочно")
    seat.fill(dialog, instrument="bond\t")
    assert ([field.text() for field in figures], dialog.remark.text()) == ([""] * 4, "Срочно")
    seat.fill(dialog, offered="1000", limit="99")
    seat.pick(dialog.kind, "oupon")
    assert (dialog.offered.text(), dialog.limit.text()) == ("1000", "")


def test_the_auctions_window_keeps_the_keyboard_and_hides_neither_a_notice_nor_the_ticket(seat, engine):
    announce(engine, "deposit", "DEP", 150)
    window = seat.open(X)
    form, dock = enter(seat, window, "DEP").bidder.ticket, window.docks["tender"]
    seat.type("16,3\n5000000")
    seat.press("F12")
    seat.answer("Go back")
    seat.wait(lambda: QApplication.focusWidget() is form.amount)

    engine.client(Y).sell("COAL", 1, 5000)
    engine.client(X).buy("COAL", 1, 5000)
    (toast,) = seat.wait(lambda: [each for each in window.toasts.shown if "Traded" in each.text()])
    assert dock.childAt(toast.geometry().center()) is toast
    seat.press("Ctrl+B")
    assert (dock.isVisible(), toast.isVisible(), form.amount.text()) == (False, True, "5000000")
