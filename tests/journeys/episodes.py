"""What befalls every role."""

import re
from contextlib import contextmanager
from datetime import timedelta

from tests.journeys.week import SATURDAY

NOT_SENT = "Not sent: there is no link to the exchange"


@contextmanager
def link_down(me, week):
    with me.step("the link drops"):
        week.link.down = True
        me.see(me.tr("No link; reconnecting…"), "Status")
    yield
    with me.step("the link is back"):
        week.link.down = False
        me.see(me.tr("● Connected"), "Status")


def night(me, week, after, until="11:00"):
    """The window stays open, and sees midnight pass."""
    morning = after + timedelta(days=1)
    with me.step(f"the night after {after:%A}"):
        week.go_to(after, "23:59:57")
        _see_the_clock(me, "00:0")
    with me.step(f"{morning:%A} morning"):
        week.go_to(morning, until)
        _see_the_clock(me, until[:4])


def day_off(me, week):
    with me.step("Saturday, when nothing opens"):
        week.go_to(SATURDAY, "11:30")
        _see_the_clock(me, "11:3")


def _see_the_clock(me, begins):
    me.see(re.compile(rf"\b{begins}\d:\d\d \w"), "Status")
    me.see(me.tr("● Connected"), "Status")


def choose_instrument(me, ticker):
    me.press("F3")
    me.at("WatchPanel #search")
    me.type(f"{ticker}\n")
    me.see(f"{ticker}:", "Status")


def tour(me, menu):
    """Opens each panel or dialog in a menu for the check, and closes those that are windows."""
    title, (home,) = me.tr(menu), me.windows()
    with me.step(f"the menu {title}", focus="*"):
        me.click("QMenuBar", title)
        items = me.menu_items()
    for place, item in enumerate(items):
        with me.step(item, focus="*"):
            if place:
                me.click("QMenuBar", title)
            me.click("QMenu", item)
            me.gone("QMenu")
            opened = me.windows() - {home}
            me.at(f"{min(opened, default=home)} *")
        if opened:
            with me.step(f"closing {item}", focus=f"{home} *"):
                me.press("alt+F4")
                me.until(lambda: me.windows() == {home}, "it stays open")
