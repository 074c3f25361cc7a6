"""The administrator gives a broker its credential, and the Makler cuts its session off."""

from PySide6.QtGui import QGuiApplication

from tests.server.test_gateways import CAREFUL, ORDER, GatewayLink
from tests.support.desk import cells
from tests.support.floor import ADMIN, MAKLER, X


def test_a_credential_is_issued_used_cut_off_and_revoked(seat, engine):
    admin = seat.open(ADMIN)
    seat.select(users := seat.panel(admin, "users"), X)
    seat.button(users, "FIX…")
    dialog = seat.dialog()
    assert (dialog.credential.text(), dialog.revoke.isVisible()) == ("", False)
    seat.click(dialog.ok)
    secret = seat.wait(dialog.credential.text)
    seat.click(dialog.ok)
    assert QGuiApplication.clipboard().text() == secret
    seat.click(dialog.cancel)
    seat.wait(lambda: (X, "Yes") in cells(users, "User code", "FIX|credential"))

    with GatewayLink(engine, X, secret, CAREFUL) as broker:
        number = broker.ask(ORDER).records[0].number
        makler = seat.open(MAKLER)
        seat.select(connected := seat.panel(makler, "connected"), f"BIRZHA · {CAREFUL.address}")
        assert (X, "Yes") in cells(connected, "User code", "Cancel on disconnect")
        seat.button(connected, "Cut off the session…")
        dialog = seat.dialog()
        assert "are cancelled" in dialog.summary.text()
        assert "may sign in again" in dialog.summary.text()
        seat.type("Flood")
        seat.finish(dialog)
        assert (broker.next_status(), broker.refusal.figures) == ("session_cut_off", {"cause": "Flood"})
    seat.wait(lambda: makler.mirror.orders[number].state == "cancelled")
    log = seat.panel(makler, "log")
    line = "Session cut off", f"{X} · BIRZHA · {CAREFUL.address} · Flood"
    seat.wait(lambda: line in cells(log, "Action", "Contents"))

    with GatewayLink(engine, X, secret) as broker:
        seat.button(seat.panel(admin, "users"), "FIX…")
        dialog = seat.dialog()
        assert (dialog.credential.text(), dialog.ok.isDefault()) == ("", False)
        seat.click(dialog.revoke)
        seat.answer("Revoke")
        assert (broker.outcome, broker.next_status()) == ("online", "fix_credential_ended")
    seat.wait(lambda: (X, "") in cells(users, "User code", "FIX|credential"))
