"""What happens behind the trader's back is told, and told once."""

import signal
from contextlib import closing
from datetime import timedelta
from decimal import Decimal

import pytest
from msgspec.structs import replace

from engine.protocol.commands import PlaceOrder
from engine.protocol.terms import Side
from tests.support.desk import cells, plain, toasts
from tests.support.floor import FIRM_X, FIRM_Y, OPERATOR, START, X, Y, paper
from tests.support.patience import UNKNOWN_AFTER, restore_limits
from tests.support.proxy import Proxy
from workstation.preferences import Alert


@pytest.fixture
def proxy(engine):
    with closing(Proxy(engine.connection.addresses[0])) as relay:
        yield relay


@pytest.fixture
def seat(seats, engine, proxy):
    return seats(replace(engine.connection, addresses=(proxy.address,)))


def set_link(seat, window, proxy, up):
    proxy.down = not up
    seat.wait(lambda: window.session.online == up)


def test_fills_cancels_and_offers_behind_a_dropped_link_and_a_night(seat, engine, proxy):
    window, me, other = seat.open(X), engine.client(X), engine.client(Y)
    ticket, doomed = window.ticket, me.buy("COAL", 1, 4800)
    seat.press("F2")
    seat.type("4900\n5\n")
    seat.wait(lambda: ticket.outcome.text() == "Order 2 is in the queue")
    seat.type("7")
    window.docks["alerts"].panel.add_alert(Alert("COAL", False, Decimal(4900)))
    ticket.send.setFocus()
    set_link(seat, window, proxy, False)
    assert ticket.outcome.text() == "When the link dropped: Order 2 is in the queue"
    seat.type("\n")
    assert "Not sent" in ticket.outcome.text()
    for lots in (1, 2):
        other.sell("COAL", lots, 4900)
    me.cancel(doomed)
    other.sell("COAL", 4, 5000, counterparty=FIRM_X)
    set_link(seat, window, proxy, True)
    told = "While the link was down: Traded: Buy 3 COAL at 4 900. Order 1 is cancelled"
    seat.wait(lambda: told in toasts(window))
    assert f"{FIRM_Y} offers you: Buy 4 COAL at 5 000" in toasts(window)
    assert "Price alert: COAL traded at 4 900" in toasts(window)
    assert ticket.outcome.text() == "Order 2: lots traded: 3; in the queue: 2"
    assert (ticket.lots.text(), ticket.send.hasFocus()) == ("7", True)
    assert "has not been sent" in ticket.warning.text()

    window.toasts.clear()
    set_link(seat, window, proxy, False)
    other.sell("COAL", 1, 4900)
    engine.kill()
    engine.start(START + timedelta(days=1))
    set_link(seat, window, proxy, True)
    seat.wait(lambda: "While the link was down: Traded: Buy 1 COAL at 4 900." in toasts(window))
    assert "Order 2 has expired; lots traded before that: 4" in toasts(window)
    assert "Order 1" not in toasts(window)
    seat.wait(lambda: "Order 2 has expired" in plain(ticket.outcome.text()))


def test_trades_since_signing_out_are_told_once_even_after_a_night(seat, engine):
    me, other = engine.client(X), engine.client(Y)
    window = seat.open(X)
    me.buy("COAL", 9, 4900)
    other.sell("COAL", 2, 4900)
    seat.wait(lambda: "Traded: Buy 2" in toasts(window))
    window.close()
    other.sell("COAL", 3, 4900)
    engine.kill()
    engine.start(START + timedelta(days=1))
    window = seat.open(X)
    seat.wait(lambda: "Since you signed out: Traded: Buy 3 COAL at 4 900" in toasts(window))
    window.close()
    window = seat.open(X)
    window.keys.actions["trader.absence"].trigger()
    assert seat.answer() == "Nothing has happened to your orders in your absence"
    assert "Traded" not in toasts(window)


@pytest.mark.skipif(not hasattr(signal, "SIGSTOP"), reason="the engine is frozen with a POSIX signal")
def test_an_unanswered_cancel_is_unknown_until_it_is_answered(seat, engine):
    restore_limits(UNKNOWN_AFTER)
    for price in (4900, 4910):
        engine.client(X).buy("COAL", 1, price)
    window = seat.open(X)
    orders = seat.panel(window, "orders")
    seat.select(orders, "4 900")
    engine.child.process.send_signal(signal.SIGSTOP)
    seat.press("Del")
    seat.answer("Cancel")
    seat.wait(lambda: sorted(cells(orders, "No.", "State")) == [("1", "Unknown"), ("2", "Active")])
    assert "The cancel has had no answer" in toasts(window)
    window.dealer.cancel_all(window)
    seat.answer("Cancel all")
    engine.child.process.send_signal(signal.SIGCONT)
    seat.wait(lambda: cells(orders, "State") == [("Cancelled",)] * 2 and "no answer" not in toasts(window))


def test_an_operator_hears_of_the_orders_that_she_keyed_and_of_no_others(seat, engine, proxy):
    window, other = seat.open(OPERATOR), engine.client(Y)
    keyed = PlaceOrder("COAL", Side.BUY, 4900, 5, participant=FIRM_X, instruction=paper())
    engine.client(OPERATOR).request(keyed)
    engine.client(X).buy("COAL", 1, 4800)
    seat.wait(lambda: len(window.mirror.orders) == 2)
    set_link(seat, window, proxy, False)
    other.sell("COAL", 2, 4900)
    engine.kill()
    engine.start(START + timedelta(days=1))
    set_link(seat, window, proxy, True)
    seat.wait(lambda: "Traded: Buy 2 COAL at 4 900, ООО «Икс». Order 1 has expired" in toasts(window))
    assert ("Sell" in toasts(window), "Order 2" in toasts(window)) == (False, False)


def test_saving_preferences_repeats_no_news_and_keeps_the_list_of_it(seat, engine, proxy):
    window = seat.open(X)
    engine.client(X).buy("COAL", 2, 4900)
    seat.wait(lambda: window.mirror.active_orders)
    set_link(seat, window, proxy, False)
    engine.client(Y).sell("COAL", 2, 4900)
    engine.client(Y).sell("COAL", 3, 5000, counterparty=window.mirror.user.participant)
    set_link(seat, window, proxy, True)
    seat.wait(lambda: "offers you" in toasts(window) and "Traded" in toasts(window))
    while window.toasts.shown:
        window.toasts.clear()
    window.preferences_changed.emit()
    (rebuilt,) = seat.wait(lambda: [each for each in seat.workstation.windows if each is not window])
    rebuilt.keys.actions["trader.absence"].trigger()
    assert "Buy 2 COAL at 4 900" in seat.answer()
    assert toasts(rebuilt) == ""
