"""Nothing is sent that was not meant: what is armed, what is half typed, and slips of the finger."""

import pytest
from PySide6.QtCore import QPoint
from PySide6.QtWidgets import QApplication

from engine.protocol.tenders import MoveTender
from engine.protocol.terms import Stage
from tests.support.desk import cells, plain, toasts
from tests.support.floor import FIRM_Y, MAKLER, X_CLIENT_1, X, Y
from tests.workstation.test_tenders import announce, enter


def words(button):
    return plain(button.text()).replace("\n", " ")


def places(*widgets):
    # A layout settles one level of widgets at a time.
    for _ in range(5):
        QApplication.processEvents()
    return [(widget.mapTo(widget.window(), QPoint()), widget.size()) for widget in widgets]


def test_nothing_armed_goes_to_another_instrument_or_client_and_the_button_says_all(seat, engine):
    window = seat.open(X)
    ticket = window.ticket
    seat.click(ticket.addressed)
    seat.fill(ticket, counterparty=FIRM_Y, reference="д-5", price="4950", lots="8")
    assert words(ticket.send) == f"Buy 8 COAL at 4 950, addressed to {FIRM_Y}"
    seat.fill(ticket, instrument="fut\n")
    assert not ticket.addressed.isChecked()
    assert {f.text() for f in (ticket.price, ticket.lots, ticket.counterparty, ticket.reference)} == {""}

    seat.pick(ticket.condition, "Fill or kill")
    seat.fill(ticket, instrument="coal\n", price="4900", lots="2", client="котельная\n")
    client = window.mirror.clients[X_CLIENT_1].name
    assert words(ticket.send) == f"Buy 2 COAL at 4 900, for client {client}"
    seat.pick(ticket.condition, "Fill or kill")
    assert "fill or kill" in words(ticket.send)
    seat.fill(ticket, client="")
    assert (ticket.price.text(), ticket.lots.text(), ticket.condition.currentData()) == ("", "", "queue")

    # What is left from the firm's order goes; what was keyed for the next one stays.
    seat.fill(ticket, price="4900", lots="1\n")
    seat.wait(lambda: "in the queue" in ticket.outcome.text())
    seat.fill(ticket, lots="7", client="котельная\n")
    assert (ticket.price.text(), ticket.lots.text()) == ("", "7")

    # Lots keyed before F2 do not go out on the Enter that ends the price.
    seat.press("F2")
    seat.type("4910\n")
    assert ticket.lots.selectedText() == "7"
    seat.type("2")
    window.preferences_changed.emit()
    rebuilt = seat.wait(lambda: [w for w in seat.workstation.windows if w is not window])[0]
    assert words(rebuilt.ticket.send) == f"Buy 2 COAL at 4 910, for client {client}"
    assert rebuilt.ticket.outcome.text() == "Order 1 is in the queue"


def test_a_half_typed_client_is_not_the_firm_and_a_counter_offer_is_made_once(seat, engine):
    window = seat.open(X)
    ticket = window.ticket
    engine.client(Y).sell("COAL", 3, 5000, counterparty=window.mirror.user.participant)
    seat.fill(ticket, price="4900", lots="1", client="нет такого\n")
    assert (ticket.warning.text(), ticket.account.count()) == ("Client: choose one from the list", 0)
    inbox = seat.panel(window, "inbox")
    seat.select(inbox, FIRM_Y)
    seat.button(inbox, "Accept")
    assert "choose the client in the ticket" in toasts(window)

    seat.fill(ticket, client="")
    seat.button(inbox, "Counter")
    seat.type("4990")
    assert words(ticket.send) == f"Buy 3 COAL at 4 990, addressed to {FIRM_Y}, in answer to offer 1"
    seat.type("\n")
    seat.wait(lambda: "sent to the counterparty" in ticket.outcome.text())
    assert (ticket.addressed.isChecked(), "offers you" in toasts(window)) == (False, False)
    assert [order.price for order in window.mirror.orders.values()] == [4990]


def test_hints_move_no_field_and_a_purchase_in_several_trades_is_told_as_one(seat, engine):
    window = seat.open(X)
    ticket = window.ticket
    for lots, price in ((2, 5000), (1, 5010)):
        engine.client(Y).sell("COAL", lots, price)
    seat.press("Ctrl+B")
    controls = ticket.price, ticket.lots, ticket.client, ticket.addressed, ticket.send
    seat.wait(lambda: window.mirror.quotes.get("COAL"))
    before = places(*controls)
    seat.type("5013")
    seat.wait(lambda: ticket.below.isVisible())
    assert places(*controls) == before
    seat.fill(ticket, price="5010\n3\n")
    # (5 010 + 2 × 5 000) / 3
    seat.wait(lambda: "Traded: Buy 3 COAL at an average of 5 003.33" in toasts(window))
    ticket.addressed.setFocus()
    seat.press("Tab")
    assert ticket.send.hasFocus()
    assert places(*controls) == before


@pytest.mark.rule("SPVB 5.1.1(10)")
def test_slips_in_bids_are_asked_about_own_bids_are_marked_and_f12_names_them(seats, bourse_engine):
    engine = bourse_engine
    seat = seats(engine.connection)
    number, frozen = announce(engine, "deposit", "DEP", 150, open=True), announce(engine, "repo", "REPO", 9)
    engine.client(X).buy("REPO", 1, "16", tender=frozen, pledge="BOND")
    engine.client(MAKLER).request(MoveTender(frozen, "Пора", Stage.FROZEN))
    window = seat.open(X)
    room = enter(seat, window, "DEP")
    ticket = room.bidder.ticket
    assert ("On offer", "150 000 000.00 ₽") in [(name, plain(value)) for name, value in room.terms.rows]
    seat.type("162,5\n2000000")
    assert ticket.warning.text() == "A rate of 162.50% a year is unusual."
    engine.client(Y).buy("DEP", 5, "16.25", tender=number)
    seat.wait(lambda: cells(room.bidder.others, "Size"))
    seat.type("\n")
    assert "162.50 is far from the bids so far: 16.25." in seat.answer("Go back")
    seat.fill(ticket, price="16,25")
    assert words(ticket.send) == "Send the bid: Raise 2 000 000.00 ₽ at 16.25%, in auction 1"
    seat.type("\n")
    seat.wait(lambda: cells(room.bidder.others, "Size", "Of it, ours") == [("7 000 000", "2 000 000")])
    seat.fill(ticket, amount="20 000 000\n")
    assert "10 times your largest bid" in seat.answer("Go back")

    seat.turn_to(window)
    seat.press("F12")
    asked = seat.answer("Cancel all")
    assert "There are 0" in asked
    assert "withdrawn too:\n\nNo. 3: Raise 2 000 000.00 ₽ at 16.25%, in auction 1" in asked
    assert "can no longer be withdrawn, and stay: 1" in asked
    seat.wait(lambda: "Orders cancelled: 0. Bids withdrawn: 1" in toasts(window))
    assert ticket.outcome.text() == "Bid 3 in auction 1: cancelled"
