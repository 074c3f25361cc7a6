from tests.journeys.episodes import choose_instrument, day_off, link_down, night, tour
from tests.journeys.person import LAPTOP, LARGE
from tests.journeys.week import MONDAY, THURSDAY
from tests.support.floor import X_OBSERVER, X, Y

SEARCH = "WatchPanel #search"


def deal(week, ticker, lots, price):
    week.client(Y).sell(ticker, lots, price)
    week.client(X).buy(ticker, lots, price)


def look_through(me, *panels):
    for chord, panel, text in panels:
        with me.step(f"looking at {panel}", focus=f"{panel} *"):
            me.press(chord)
            me.see(text, panel)


def set_font(me, points):
    """The window is made anew, and the keyboard must be back in the same field."""
    old = me.focused()
    with me.step("the preferences", focus="PreferencesDialog #font_size"):
        me.click("QMenuBar", me.tr("Workstation"))
        me.click("QMenu", me.tr("Preferences…"))
        me.at("PreferencesDialog *")
        me.fill("PreferencesDialog", font_size=points)
    with me.step(f"a font of {points} points", focus=SEARCH):
        me.press("Return")
        me.gone("PreferencesDialog")
        me.at(SEARCH, other_than=old)
        me.has_typed("NO")


def begin_a_search(me):
    with me.step("half of a ticker", focus=SEARCH):
        me.press("F3")
        me.at(SEARCH)
        me.type("NO")
        me.has_typed("NO")


def test_an_observers_week(week, person):
    me = person(X_OBSERVER)
    week.open_trading()
    with me.step("signing in on Thursday", focus="TraderWindow *"):
        me.start(LARGE, language="en")
    with me.step("watching the firm trade", focus="TraderWindow *"):
        choose_instrument(me, "NOTE")
        deal(week, "NOTE", 125_000, "100.0025")
        week.client(X).buy("NOTE", 1_250_000, "99.9975")
        me.see("125 000", "TapePanel")
        me.see("1 250 000", "DepthView")
    with me.step("the keys that trade do nothing, and half of a name is typed", focus=SEARCH):
        me.press("F2", "F12", "ctrl+b", "F3")
        me.type("ваг")
        me.has_typed("ваг")
    with link_down(me, week), me.step("the rest of it, and a trade that cannot be heard of"):
        me.type("он")
        me.has_typed("вагон")
        deal(week, "WAGON", 17, 5010)
    with me.step("the name is as it was typed", focus="TraderWindow *"):
        me.has_typed("вагон")
        me.press("Return")
        me.see("WAGON:", "Status")
        me.see("5 010", "TapePanel")
    with me.step("the back office, by Ctrl+R under the Russian layout", focus="Dock#office *"):
        me.set_layout("ru")
        me.press("ctrl+r")

    night(me, week, after=THURSDAY)
    with me.step("Friday, on a smaller screen, in Russian", focus="TraderWindow *"):
        me.quit()
        week.open_trading()
        me.start(LAPTOP)
    with me.step("the back office is still open, and is closed", focus="Dock#watch *"):
        me.click("Dock#office #qt_dockwidget_closebutton")
        me.gone("Dock#office")
        me.at("TraderWindow *")
        me.press("F3")
    with me.step("the firm trades again", focus="TraderWindow *"):
        choose_instrument(me, "NOTE")
        deal(week, "NOTE", 250_000, "100.0050")
        me.see("250 000", "TapePanel")
    look_through(
        me,
        ("F7", "FillsPanel", "250 000"),
        ("alt+5", "BalancesPanel", "2 375 000"),
        ("alt+9", "PricesPanel", "NOTE"),
    )
    begin_a_search(me)
    set_font(me, "13")
    tour(me, "Panels")
    tour(me, "Windows|menu")
    begin_a_search(me)
    set_font(me, "9")

    day_off(me, week)
    with me.step("Monday, at a scale of 2", focus="TraderWindow *"):
        me.quit()
        week.go_to(MONDAY, "11:00")
        week.open_trading()
        me.start(LARGE, scale=2)
    with me.step("a large order of the firm's", focus="TraderWindow *"):
        choose_instrument(me, "NOTE")
        me.press("F4")
        week.client(X).sell("NOTE", 1_250_000, "100.0075")
        me.see("1 250 000", "DepthView")
    look_through(me, ("F5", "LadderPanel", "100,0075"), ("F6", "OrdersPanel", "NOTE"))
    me.quit()
    assert week.register("SELECT DISTINCT trader FROM orders ORDER BY 1") == [(X,), (Y,)]
    assert week.register("SELECT lots FROM trades") == [(125_000,), (17,), (250_000,)]
    me.finish()
