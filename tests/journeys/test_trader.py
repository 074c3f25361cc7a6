from tests.journeys.episodes import NOT_SENT, choose_instrument, day_off, link_down, night, tour
from tests.journeys.person import LAPTOP, LARGE, SMALL
from tests.journeys.week import MONDAY, THURSDAY
from tests.support.floor import X, Y, Z

PRICE, LOTS = "Ticket #price", "Ticket #lots"


def key_order(me, chord, price, lots):
    me.press(chord)
    me.at(PRICE)
    me.type(f"{price}\n{lots}")
    me.has_typed(lots)


def test_a_traders_week(week, person):
    me = person(X)
    week.open_trading()
    with me.step("signing in on Thursday", focus="TraderWindow *"):
        me.start(LAPTOP)
    with me.step("the second launch", focus="TraderWindow *"):
        me.quit()
        me.start(LAPTOP)
    with me.step("buying three futures", focus=LOTS):
        week.client(Y).sell("IDX", 3, 1000)
        choose_instrument(me, "IDX")
        key_order(me, "ctrl+b", "1000", "3")
        me.press("Return")
        me.see(me.tr("Traded: {terms}", terms=""), "Toast")
    with me.step("a large bid, in the ladder", focus="LadderView"):
        week.client(Y).sell("NOTE", 1_250_000, "100.0050")
        choose_instrument(me, "NOTE")
        key_order(me, "ctrl+b", "100,0025", "125000")
        me.press("Return")
        me.see("125 000", "DepthView")
        me.press("F5")
        for figure in ("125 000", "1 250 000", "100,0025"):
            me.see(figure, "LadderView")
    with me.step("half of a sale", focus=LOTS):
        key_order(me, "ctrl+s", "100,01", "7")
    with link_down(me, week), me.step("the rest of it, and a fill that cannot be heard of"):
        me.type("0\n")
        me.see(me.tr(NOT_SENT), "Ticket")
        me.has_typed("70")
        week.client(Y).sell("NOTE", 25_000, "100.0025")
    with me.step("the fill is told"):
        me.see("25 000", "Toast")
    with me.step("the wheel over a choice, and the sale is sent"):
        me.wheel("Ticket #condition")
        me.press("Return")
        me.see("100,0100", "LadderView")
        me.see("70", "LadderView")

    night(me, week, after=THURSDAY)
    with me.step("Friday, on a smaller screen", focus="TraderWindow *"):
        me.quit()
        week.open_trading()
        me.start(SMALL)
    with me.step("the position has outlived the night", focus="PositionsPanel *"):
        me.press("alt+4")
        me.at("PositionsPanel *")
        me.click_into("PositionsPanel #search")
        me.type("IDX")
        me.see_column("PositionsPanel", "Position", "3")
    with me.step("offering the futures", focus=PRICE):
        choose_instrument(me, "IDX")
        key_order(me, "ctrl+s", "1020", "3")
        me.press("Return", "F9")
        me.click("MyOrdersPanel TableView", "1 020")
        me.at("MyOrdersPanel TableView")
        me.press("F2")
    with me.step("Ctrl+E from a field, under the Russian layout", focus="AmendDialog #price"):
        me.set_layout("ru")
        me.press("ctrl+e")
    with me.step("Ctrl+A, Ctrl+X and Ctrl+V under it"):
        me.press("ctrl+a")
        me.type("1010")
        me.has_typed("1010")
        me.press("ctrl+a", "ctrl+x")
        me.has_typed("")
        me.press("ctrl+v")
        me.has_typed("1010")
    with me.step("the amendment trades", focus=PRICE):
        me.press("Return")
        me.gone("AmendDialog")
        me.see("1 010", "MyOrdersPanel TableView")
        week.client(Y).buy("IDX", 3, 1010)
        me.see("1 010", "Toast")
    with me.step("the position is closed", focus="PositionsPanel *"):
        me.press("alt+4")
        me.see_column("PositionsPanel", "Position", "0")
    with me.step("buying two more", focus="PositionsPanel *"):
        week.client(Y).sell("IDX", 2, 1010)
        key_order(me, "ctrl+b", "1010", "2")
        me.press("Return", "alt+4")
        me.see_column("PositionsPanel", "Position", "2")
        me.at("PositionsPanel TableView")
        me.press("ctrl+a")
    with me.step("protecting the position", focus="StopTicket #stop"):
        me.click("PositionsPanel", me.tr("Protect…"))
        # 2% under the last trade, and the order a tick further.
        me.see(me.tr("On a trade at {price} or lower: {order}.", price="990", order="")[:-2], "StopTicket")
        me.see("985", "StopTicket")
    with me.step("the stop waits", focus="StopsPanel *"):
        me.press("Return")
        me.gone("StopTicket")
        me.at("PositionsPanel *")
        me.press("shift+F6")
        me.see_column("StopsPanel", "State", me.tr("Waiting"))

    day_off(me, week)
    with me.step("Monday, at a scale of 2", focus="TraderWindow *"):
        me.quit()
        week.go_to(MONDAY, "11:00")
        week.open_trading()
        week.client(Y).buy("IDX", 3, 990)
        week.client(Z).sell("IDX", 1, 990)
        me.start(LARGE, scale=2)
    with me.step("the stop has fired in his absence", focus="StopsPanel *"):
        me.see("985", "Toast")
        me.press("shift+F6")
        me.see_column("StopsPanel", "State", me.tr("Fired|stop"))
    with me.step("a large offer, in the ladder", focus="LadderView"):
        choose_instrument(me, "NOTE")
        key_order(me, "ctrl+s", "100,0025", "125000")
        me.press("Return", "F5")
        for figure in ("125 000", "100,0025"):
            me.see(figure, "LadderView")
    with me.step("asked about cancelling all", focus="QMessageBox *"):
        me.press("F12")
    with me.step("all is cancelled", focus="LadderView"):
        me.press("Return")
        me.until(lambda: "125 000" not in me.reads("LadderView"), "the order stays in the ladder")
    tour(me, "Panels")
    tour(me, "Windows|menu")
    me.quit()
    assert week.register(
        f"SELECT ticker, side, price, lots, filled, state FROM orders WHERE trader = '{X}'"
    ) == [
        ("IDX", "buy", 1000, 3, 3, "filled"),
        ("NOTE", "buy", 100_0025, 125_000, 25_000, "expired"),
        ("NOTE", "sell", 100_0100, 70, 0, "expired"),
        ("IDX", "sell", 1020, 3, 0, "amended"),
        ("IDX", "sell", 1010, 3, 3, "filled"),
        ("IDX", "buy", 1010, 2, 2, "filled"),
        ("IDX", "sell", 985, 2, 2, "filled"),
        ("NOTE", "sell", 100_0025, 125_000, 0, "cancelled"),
    ]
    me.finish()
