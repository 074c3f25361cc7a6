import signal

import pytest
import zmq
from msgspec.structs import replace

from engine.protocol.control import Announce, CutOffUser
from tests.support.desk import cells, toasts
from tests.support.floor import MAKLER, X, Y
from tests.support.live import PASSWORD
from workstation.shell.sign_in import SignInDialog


def test_a_lost_link_marks_every_panel_stale_blocks_sending_and_heals(seat, engine):
    window = seat.open(X)
    engine.client(X).buy("COAL", 5, 4900)
    seat.wait(lambda: window.mirror.orders)
    engine.kill()
    seat.wait(lambda: not window.session.online)
    assert all(not dock.veil.isHidden() for dock in window.docks.by_name.values())
    assert "No link" in window.status.link.text()
    seat.press("F2")
    seat.type("4950\n1\n")
    assert window.ticket.outcome.text() == "Not sent: there is no link to the exchange"

    engine.start()
    engine.client(Y).sell("COAL", 2, 4900)
    engine.client(MAKLER).request(Announce("Связь восстановлена"))
    orders = window.docks["orders"].panel
    seat.wait(lambda: cells(orders, "Price", "Traded") == [("4 900", "2")] and window.session.online)
    seat.wait(lambda: "Связь восстановлена" in toasts(window))
    assert all(dock.veil.isHidden() for dock in window.docks.by_name.values())


@pytest.mark.skipif(not hasattr(signal, "SIGSTOP"), reason="the engine is frozen with a POSIX signal")
def test_an_unanswered_order_shows_as_unknown_and_resolves_itself_once(seat, engine):
    window = seat.open(X)
    orders = window.docks["orders"].panel
    engine.child.process.send_signal(signal.SIGSTOP)
    seat.press("F2")
    seat.type("4950\n3\n")
    seat.wait(lambda: cells(orders, "No.", "Lots", "State") == [("", "3", "Unknown")])
    engine.kill()
    engine.start()
    seat.wait(lambda: cells(orders, "No.", "Lots", "State") == [("1", "3", "Active")])
    assert window.ticket.outcome.text() == "Order 1 is in the queue"


@pytest.mark.rule("MOEX 1.5.7")
def test_a_user_who_is_cut_off_is_told_why(seat, engine):
    window = seat.open(X)
    engine.client(MAKLER).request(CutOffUser(X, "По просьбе фирмы"))
    assert f"Access for {X} is cut off" in seat.answer()
    assert not window.ticket.send.isEnabled()


def test_signing_in_explains_each_failure_and_remembers_the_connection(seats, engine, tmp_path, file_dialog):
    seat = seats(engine.connection)
    replace(engine.connection, server_key=zmq.curve_keypair()[0].decode()).write(tmp_path / "other.toml")
    (tmp_path / "junk.toml").write_text("addresses = 5")
    seat.workstation.sign_in(tmp_path / "junk.toml")
    dialog = seat.dialog(SignInDialog)
    assert "is not a usable connection file" in dialog.message.text()
    for path, password, complaint in (
        (tmp_path / "other.toml", PASSWORD, "is not the one in the connection file"),
        (engine.folder.connection_file, "wrong horse", "Wrong user code or password"),
    ):
        file_dialog(path)
        seat.click(dialog.browse)
        seat.fill(dialog, user="u77с00001т01", password=password + "\n")
        seat.wait(lambda: complaint in dialog.message.text())
    seat.type(PASSWORD + "\n")
    seat.wait(lambda: seat.workstation.windows)
    seat.workstation.close()

    again = seats(engine.connection)
    again.workstation.sign_in()
    dialog = again.dialog(SignInDialog)
    assert (dialog.user.text(), dialog.password.hasFocus()) == (X, True)
    assert PASSWORD not in (tmp_path / "workstation.json").read_text("utf-8")
    engine.stop()
    again.type(PASSWORD + "\n")
    again.wait(lambda: "No engine answers at 127.0.0.1" in dialog.message.text())
