import re

from engine.protocol.clock import to_moscow
from engine.protocol.terms import Phase
from tests.journeys.episodes import NOT_SENT, day_off, link_down, night, tour
from tests.journeys.person import LAPTOP, LARGE, SMALL
from tests.journeys.week import MONDAY, THURSDAY
from tests.support.floor import MAKLER, X, Y

WINDOW = "MaklerWindow *"


def give_reason(me, chord, reason, dialog="ReasonDialog"):
    me.press(chord)
    me.at(f"{dialog} #reason")
    me.type(reason)
    me.has_typed(reason)


def confirm(me, dialog="ReasonDialog"):
    me.press("Return")
    me.gone(dialog)


def test_a_maklers_week(week, person):
    me = person(MAKLER)
    with me.step("signing in on Thursday", focus=WINDOW):
        me.start(LAPTOP)
    with me.step("the reason for opening", focus="ReasonDialog #reason"):
        give_reason(me, "ctrl+1", "Начало торгов")
    with me.step("trading is open", focus=WINDOW):
        confirm(me)
        week.client(Y).sell("NOTE", 1_250_000, "100.0025")
        week.client(X).buy("NOTE", 125_000, "100.0025")
        me.see("1 250 000", "Dock#orders")
    with me.step("half of the reason for a halt", focus="HaltDialog #reason"):
        give_reason(me, "ctrl+2", "Сбой свя", "HaltDialog")
    with link_down(me, week), me.step("the rest of it, which cannot be sent"):
        me.type("зи\n")
        me.see(me.tr(NOT_SENT), "HaltDialog")
    with me.step("trading is halted", focus=WINDOW):
        me.has_typed("Сбой связи")
        confirm(me, "HaltDialog")
    with me.step("and resumed", focus=WINDOW):
        give_reason(me, "ctrl+3", "Связь есть")
        confirm(me)
    with me.step("Ctrl+U from a field, under the Russian layout", focus="Dock#surveillance *"):
        me.click_into("Dock#watch #search")
        me.set_layout("ru")
        me.press("ctrl+u")

    night(me, week, after=THURSDAY, until="10:20")
    with me.step("Friday, on a smaller screen", focus=WINDOW):
        me.quit()
        me.start(SMALL)
    with me.step("before the timetable's opening at 11:00", focus=WINDOW):
        me.click("Dock#surveillance #qt_dockwidget_closebutton")
        me.gone("Dock#surveillance")
        me.at(WINDOW)
        me.press("alt+1")
        me.click("Dock#watch TableView", "PEAT")
        me.see("PEAT:", "Status")
    with me.step("an early opening counts down to the close at 12:30", focus=WINDOW):
        give_reason(me, "ctrl+1", "Раннее открытие")
        confirm(me)
        me.see(re.compile(me.tr("{time} left", time=r"2:0\d:\d\d")), "Status")
    with me.step("the trade register", focus="Dock#trades *"):
        week.client(Y).sell("NOTE", 250_000, "100.0050")
        week.client(X).buy("NOTE", 250_000, "100.0050")
        me.press("F7")
        me.click("Dock#trades TableView", "250 000")
    with me.step("a trade is annulled", focus="Dock#trades *"):
        me.click("Dock#trades", me.tr("Annul…"))
        me.at("ReasonDialog #reason")
        me.type("Ошибка")
        confirm(me)

    day_off(me, week)
    with me.step("Monday, at a scale of 2", focus=WINDOW):
        me.quit()
        week.go_to(MONDAY, "11:00")
        me.start(LARGE, scale=2)
    with me.step("a telephonogram's form", focus="TelephonogramDialog *"):
        me.press("F2")
    with me.step("the reason for closing", focus="ReasonDialog #reason"):
        me.press("Escape")
        me.gone("TelephonogramDialog")
        me.at(WINDOW)
        give_reason(me, "ctrl+4", "Конец торгов")
    with me.step("trading is closed", focus=WINDOW):
        confirm(me)
    tour(me, "Panels")
    tour(me, "Windows|menu")
    tour(me, "Trading|menu")
    me.quit()
    assert week.register("SELECT lots, annulled FROM trades") == [(125_000, 0), (250_000, 1)]
    opened = week.register("SELECT time FROM phases WHERE ticker = 'PEAT' AND phase = 'open'")
    assert [f"{to_moscow(time):%a %H}" for (time,) in opened][-2:] == ["Fri 10", "Mon 11"]
    assert {market.phase for market in week.client(X).mirror.markets.values()} == {Phase.CLOSED}
    me.finish()
