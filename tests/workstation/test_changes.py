"""Changes announced from the staff's windows. Today is Monday 21 December 2026."""

from datetime import date, datetime

import pytest
from PySide6.QtCore import QDate

from engine.protocol.control import SetPhase
from engine.protocol.setup import SetListing
from engine.protocol.terms import Listing, PhaseAction
from tests.support.bourse import FIRM_I
from tests.support.desk import cells, toasts
from tests.support.floor import ADMIN, MAKLER, X, Y

COLUMNS = "Takes effect on", "Applies to", "State", "What changes"


@pytest.fixture
def engine(bourse_engine):
    """It has traded, so notice is due."""
    bourse_engine.client(Y).sell("BOND", 1, 100)
    bourse_engine.client(X).buy("BOND", 1, 100)
    bourse_engine.client(MAKLER).request(SetPhase(PhaseAction.CLOSE, "Конец дня"))
    return bourse_engine


def change(seat, window, ticker, button="Change…"):
    panel = seat.panel(window, "instruments")
    seat.select(panel, ticker)
    seat.button(panel, button)
    return seat.dialog()


def withdraw(seat, panel, subject):
    seat.select(panel, subject)
    seat.button(panel, "Withdraw the change…")
    seat.fill(dialog := seat.dialog(), reason="Отменено")
    seat.finish(dialog)
    seat.wait(lambda: (subject,) not in cells(panel, "Applies to"))


@pytest.mark.rule("SPIMEX 5.4", "SPIMEX 5.6", "SPVB 3.1(10)")
def test_changes_are_announced_seen_withdrawn_and_made_or_said_to_have_failed(seat, engine):
    window = seat.open(ADMIN)
    dialog = change(seat, window, "COAL")
    assert (dialog.effective.text(), dialog.notice.text()) == ("2026-12-28", "")
    seat.fill(dialog, tick="20", effective="22.12.2026")
    assert dialog.notice.text() == "Short notice: five working days end on 2026-12-28"
    dialog.modes.setFocus()
    for key in ("End", "Space"):
        seat.press(key)
    seat.finish(dialog)
    dialog = change(seat, window, "WAGON", "End")
    assert dialog.cancel.isDefault()
    seat.finish(dialog)
    seat.finish(change(seat, window, "FUT", "End"))
    seat.fill(dialog := change(seat, window, "BOND"), issuer="Эмитент\t", effective="")
    seat.finish(dialog)
    assert window.mirror.instruments["BOND"].issuer == FIRM_I

    new_terms = "Tick: 20; Trading modes: Continuous trading, Call auctions, Addressed orders"
    trader = seat.open(X)
    assert sorted(cells(seat.panel(trader, "coming"), *COLUMNS)) == [
        ("2026-12-22", "COAL", "Announced", new_terms),
        ("2026-12-28", "FUT", "Announced", "The specification ends"),
        ("2026-12-28", "WAGON", "Announced", "The specification ends"),
    ]
    trader.close()
    withdraw(seat, panel := seat.panel(window, "coming"), "WAGON")

    engine.client(ADMIN).request(SetListing("FUT", Listing.ENDED))
    engine.stop()
    engine.start(datetime.fromisoformat("2026-12-28T09:00"))
    seat.wait(lambda: cells(panel, "Applies to", "State") == [("FUT", "Not made")])
    seat.wait(lambda: "FUT ends or expires before 2026-12-28" in window.advice.text())
    instruments = window.mirror.instruments
    assert (instruments["COAL"].tick, instruments["WAGON"].listing) == (20, "in_force")
    withdraw(seat, seat.panel(window, "coming"), "FUT")


@pytest.mark.rule("SPVB 2(5)", "SPIMEX 9.2")
def test_the_makler_gives_one_currency_a_day_off_and_takes_it_back(seat):
    window = seat.open(MAKLER)
    seat.button(seat.panel(window, "day"), "Calendar…")
    dialog = seat.dialog()
    assert (dialog.calendar.selectedDate(), dialog.notice.text()) == (QDate(2026, 12, 28), "")
    seat.pick(dialog.scope, "USD")
    dialog.calendar.setSelectedDate(QDate(2026, 12, 26))
    assert not dialog.ok.isEnabled()
    dialog.calendar.setSelectedDate(QDate(2026, 12, 22))
    assert "Short notice" in dialog.notice.text()
    seat.fill(dialog, reason="Праздник в США")
    seat.finish(dialog)
    seat.wait(lambda: "no trading or settlement in USD on 2026-12-22" in toasts(window))
    assert window.mirror.instruments["USD_TOM"].settles == date(2026, 12, 23)
    panel = seat.panel(window, "coming")
    assert cells(panel, *COLUMNS) == [("2026-12-22", "USD", "Announced", "A day off: Праздник в США")]
    withdraw(seat, panel, "USD")
    assert window.mirror.instruments["USD_TOM"].settles == date(2026, 12, 22)


@pytest.mark.rule("SPB 14.7")
def test_an_expiry_is_moved_and_shipped_goods_are_listed(seat):
    window = seat.open(ADMIN)
    seat.fill(dialog := change(seat, window, "IDX"), expiry="18.03.2027")
    seat.finish(dialog)
    assert window.mirror.instruments["IDX"].future.expiry == date(2027, 3, 18)

    seat.turn_to(window)
    seat.press("F2")
    seat.fill(dialog := seat.dialog(), ticker="RAIL", name="Уголь вагонами", tick="10", lot="69")
    seat.pick(dialog.settlement, "S1")
    seat.fill(dialog, delivery_days="30", tolerance="5")
    seat.finish(dialog)
    rail = window.mirror.instruments["RAIL"]
    assert (rail.delivery_days, rail.tolerance, rail.listing) == (30, 500, "draft")
    assert [(c.ticker, c.day) for c in window.mirror.changes.values()] == [("RAIL", date(2026, 12, 28))]
