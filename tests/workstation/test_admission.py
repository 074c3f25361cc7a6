"""Admission and suspensions from the staff's windows, as a trader then sees them."""

import pytest
from PySide6.QtCore import Qt

from tests.support.desk import cells, toasts
from tests.support.floor import ADMIN, FIRM_Y, MAKLER, Y


def admission_of(seat, trader):
    seat.turn_to(trader).keys.actions["trader.admission"].trigger()
    return [line.strip(" •") for line in seat.answer().splitlines() if line][1:]


@pytest.mark.rule("SPIMEX 8.3", "SPB 20.4")
def test_the_makler_suspends_in_parts_and_lifts_one_of_them(seat, engine):
    engine.client(Y).buy("COAL", 1, 4900)
    trader = seat.open(Y)
    firms = seat.panel(seat.open(MAKLER), "participants")
    for choices, reached in (
        ({"section": "DERIV", "mode": "Addressed orders"}, 0),
        ({"operation": "Purchases"}, 1),
    ):
        seat.select(firms, "ООО «Игрек»")
        seat.button(firms, "Suspend…")
        dialog = seat.dialog()
        for field, text in choices.items():
            seat.pick(getattr(dialog, field), text)
        assert dialog.reach.text().startswith(f"Active orders to be annulled: {reached}.")
        seat.fill(dialog, reason="Решение")
        seat.finish(dialog)
    seat.wait(lambda: "partly suspended (purchases). Решение" in toasts(trader))
    assert trader.status.who.text().endswith("Partly suspended")
    assert not trader.mirror.active_orders
    assert (FIRM_Y, "Suspended: DERIV, addressed orders; purchases") in cells(firms, "Code", "Suspensions")

    seat.button(firms, "Restore…")
    dialog = seat.dialog()
    seat.pick(dialog.which, "purchases")
    seat.fill(dialog, reason="Устранено")
    seat.finish(dialog)
    seat.wait(lambda: "is lifted (purchases)" in toasts(trader))
    assert admission_of(seat, trader)[-2:] == ["Suspensions in force:", "DERIV, addressed orders"]


@pytest.mark.rule("SPIMEX 4.1")
def test_the_administrator_takes_a_section_away(seat):
    trader = seat.open(Y)
    firms = seat.panel(seat.open(ADMIN), "participants")
    seat.select(firms, "ООО «Игрек»")
    seat.button(firms, "Admission…")
    dialog = seat.dialog()
    assert dialog.everywhere.isChecked()
    (derivatives,) = dialog.sections.findItems("DERIV", Qt.MatchFlag.MatchStartsWith)
    seat.click(dialog.sections.viewport(), dialog.sections.visualItemRect(derivatives).center())
    seat.press("Space")
    assert not dialog.everywhere.isChecked()
    seat.finish(dialog)
    seat.wait(lambda: "no longer admitted to section DERIV" in toasts(trader))
    assert (FIRM_Y, "ENERGY") in cells(firms, "Code", "Admission")
    assert admission_of(seat, trader) == [
        "Admitted to sections:",
        "ENERGY · Энергоносители",
        "Suspensions in force:",
        "none",
    ]
