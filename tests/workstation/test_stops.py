from datetime import date

from msgspec.structs import replace
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QMessageBox

from engine.protocol.stops import UNTIL_CANCELLED, Gap, PlaceStop, StopKind, StopTerms
from tests.support.desk import PATIENCE_MS, cells, plain, toasts
from tests.support.floor import SELL, X, Y, Z
from tests.support.proxy import Proxy
from workstation.stops.ticket import StopTicket
from workstation.trader.ladder import LOTS, MINE

LEFT, PLAIN = Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier


def trader_of_others(engine):
    buyer, seller = engine.client(Y), engine.client(Z)

    def trade(price):
        seller.sell("COAL", 1, price)
        buyer.buy("COAL", 1, price)

    trade(5000)
    return trade


def open_terms(window):
    return [stop.terms for stop in window.mirror.stops.values() if stop.state.is_open]


def test_a_stop_is_keyed_moved_fired_and_every_kind_says_what_it_will_do(seat, engine):
    trade, window = trader_of_others(engine), seat.open(X)
    today = window.mirror.venue.day
    seat.press("F2")
    seat.click(window.ticket.sell)
    seat.fill(window.ticket, price="5200", lots="9")
    seat.press("F6")
    ticket = seat.dialog(StopTicket)
    seat.type("5010\n4940\n10")
    assert plain(ticket.warning.text()) == "It would fire at once: a trade at 5 000 is enough."
    # A hasty second Enter goes back.
    seat.type("\n")
    seat.dialog(QMessageBox)
    seat.type("\n")
    seat.fill(ticket.fields, stop="4955")
    assert "tick" in ticket.warning.text()
    seat.fill(ticket.fields, stop="4950")
    assert plain(ticket.sentence.text()) == (
        "On a trade at 4 950 or lower: sell 10 COAL at 4 940. It lasts today."
    )
    seat.type("\n")
    seat.wait(lambda: "Placed. Stop 1: Stop-limit, sell 10 COAL, 4 950" in toasts(window))
    with seat.qtbot.waitSignal(ticket.accepted, timeout=PATIENCE_MS):
        seat.type("\n")
    assert (len(window.mirror.stops), window.mirror.orders, window.ticket.lots.text()) == (1, {}, "9")

    ladder = seat.panel(window, "ladder")
    seat.wait(lambda: ladder.view.stops)

    def spot(price, column=MINE[SELL]):
        return ladder.view.cell(ladder.view.row_of(price), column).center()

    assert [mark.label for mark in ladder.view.stops[SELL, 4950]] == ["SL 10"]
    QTest.mousePress(ladder.view, LEFT, PLAIN, spot(4950))
    QTest.mouseRelease(ladder.view, LEFT, PLAIN, spot(4970))
    assert "at 4 970 or lower: sell 10 COAL at 4 960" in seat.answer("Move")
    seat.wait(lambda: (SELL, 4970) in ladder.view.stops)
    trade(4970)
    seat.wait(
        lambda: "Stop 2 fired on a trade at 4 970, and sent order 5: Sell 10 COAL at 4 960" in toasts(window)
    )
    table = seat.panel(window, "stops")
    seat.wait(lambda: cells(table, "State", "Trade", "Order") == [("Fired", "2", "5"), ("Amended", "", "")])

    # Above the market, a sale is a take-profit.
    QTest.mouseClick(ladder.view, LEFT, Qt.KeyboardModifier.ShiftModifier, spot(5030, LOTS[SELL]))
    ticket = seat.dialog(StopTicket)
    seat.fill(ticket.fields, offset="0.5", spread="20", lots="3")
    seat.click(ticket.fields.offset_percent)
    seat.pick(ticket.fields.lasts, "To a date")
    seat.fill(ticket.fields, until="2027-01-15")
    assert plain(ticket.sentence.text()) == (
        "From 5 030 up, follow the highest trade; on a fall of more than 0.50%: "
        "sell 3 COAL at the last price less 20. It lasts through 2027-01-15."
    )
    seat.pick(ticket.fields.kind, "Standing")
    seat.fill(ticket.fields, price="5100")
    assert "at each opening, until it is filled: sell 3 COAL at 5 100." in plain(ticket.sentence.text())
    seat.pick(ticket.fields.kind, "linked")
    seat.fill(ticket.fields, limit="5100", stop="4900", price="4890")
    assert ticket.keyed().terms == StopTerms(StopKind.LINKED, 3, 4900, 4890, limit=5100)
    seat.pick(ticket.fields.kind, "Stop-limit")
    seat.click(ticket.buy)
    seat.pick(ticket.fields.after, "If done: No. 5")
    seat.fill(ticket.fields, stop="5100", price="5110", lots="")
    assert ticket.sentence.text().startswith("Once order 5 trades, for all the lots that it has filled.")
    seat.finish(ticket)
    assert open_terms(window) == [
        StopTerms(StopKind.STOP_LIMIT, 0, 5100, 5110, after=5, until=date(2027, 1, 15))
    ]

    # Of 4 970: the stop 2% under and the take-profit 4% over, in whole ticks of 10.
    window.dealer.protect(window, "COAL", "", "", 7, None)
    seat.finish(seat.dialog(StopTicket))
    both = StopTerms(StopKind.TAKE_AND_STOP, 7, 4880, 4860, 5160, Gap(20), Gap(20), until=UNTIL_CANCELLED)
    assert open_terms(window)[1] == both
    seat.select(table, "Take-profit and stop-limit")
    seat.press("Ctrl+E")
    ticket = seat.dialog(StopTicket)
    seat.fill(ticket.fields, lots="6")
    seat.pick(ticket.fields.lasts, "Today")
    seat.finish(ticket)
    assert open_terms(window)[1] == replace(both, lots=6, until=today)
    seat.turn_to(window)
    seat.press("Ctrl+D")
    assert "Stop 5: Take-profit and stop-limit, sell 6 COAL, 4 880 / 5 160" in seat.answer("Cancel")
    seat.wait(lambda: len(open_terms(window)) == 1)
    seat.turn_to(window)
    seat.press("F12")
    assert "These stops are cancelled too" in seat.answer("Cancel all")
    seat.wait(lambda: "Orders cancelled: 1. Stops cancelled: 1" in toasts(window))
    assert "cancelled (" not in toasts(window)


def test_an_unanswered_stop_is_unknown_and_one_that_fired_unheard_is_told(seats, engine):
    trade, link = trader_of_others(engine), Proxy(engine.connection.addresses[0])
    seat = seats(replace(engine.connection, addresses=(link.address,)))
    try:
        window = seat.open(X)
        engine.client(X).request(PlaceStop("COAL", SELL, StopTerms(StopKind.STOP_LIMIT, 2, 4950, 4940)))
        table = seat.panel(window, "stops")
        seat.wait(lambda: cells(table, "State") == [("Waiting",)])
        seat.press("F6")
        ticket = seat.dialog(StopTicket)
        seat.type("5100\n5110\n4")
        link.down = True
        seat.type("\n")
        seat.wait(lambda: ("Unknown", "4") in cells(table, "State", "Lots"))
        assert "Do not send it again" in ticket.message.text()
        seat.type("\n")
        trade(4950)
        link.down = False
        seat.wait(lambda: "Stop 1 fired on a trade at 4 950" in toasts(window))
        seat.wait(lambda: cells(table, "State", "Lots") == [("Waiting", "4"), ("Fired", "2")])
        assert toasts(window).count("Stop 1 ") == 1

        # Cover is not held for a stop: the goods go to another order before it fires.
        mine = engine.client(X)
        mine.request(PlaceStop("COAL", SELL, StopTerms(StopKind.STOP_LIMIT, 9000, 4900, 4890)))
        mine.sell("COAL", 9000, 5400)
        trade(4900)
        seat.wait(lambda: "Stop 3 is spent: its order was refused" in toasts(window))
    finally:
        link.close()
