"""Finding one's way around the clearing panel."""

from engine.protocol.setup import MoveFunds
from tests.support.bourse import RICH, money
from tests.support.desk import cells, plain
from tests.support.floor import ADMIN
from workstation.clearing.explain import Explanation


def page(seat, window, title):
    panel = seat.panel(window, "clearing")
    bar = panel.tabs.tabBar()
    seat.click(bar, bar.tabRect(list(panel.pages).index(title)).center())
    return panel.pages[title]


def explained(seat, panel, text):
    """The amounts and the total of the figure in that row."""
    seat.select(panel, text)
    seat.type("\n")
    dialog = seat.dialog(Explanation)
    found = [plain(amount) for (amount,) in cells(dialog, "Amount")], plain(dialog.total.text())
    seat.type("\x1b")
    return found


def leave(engine, user, roubles):
    engine.client(ADMIN).request(MoveFunds(money(user), "RUB", roubles * 100 - RICH, "out"))
