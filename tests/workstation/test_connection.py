import shutil
import signal
from contextlib import closing

import pytest
import zmq
from msgspec.structs import replace

from engine.protocol.control import Announce, CutOffUser
from tests.support.cluster import Cluster
from tests.support.desk import cells, toasts
from tests.support.floor import MAKLER, X, Y
from tests.support.live import PASSWORD, LiveEngine
from tests.support.patience import HANDSHAKE, SILENCE, UNKNOWN_AFTER, restore_limits
from tests.support.restores import back_up, replace_engine, restored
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
    restore_limits(UNKNOWN_AFTER)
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


def test_a_window_goes_over_to_the_standby_by_itself(seats, data_folder, journal_url):
    with Cluster(data_folder, journal_url, steady=True) as cluster:
        seat = seats(cluster.connection)
        window = seat.open(X)
        orders = window.docks["orders"].panel
        seat.press("F2")
        seat.type("4900\n1\n")
        seat.wait(lambda: window.mirror.orders)
        restore_limits(SILENCE, HANDSHAKE)
        cluster.let_leases_run_out()
        cluster.engines[0].child.process.send_signal(signal.SIGSTOP)
        seat.press("F2")
        seat.type("4950\n3\n")
        seat.wait(
            lambda: (
                sorted(cells(orders, "No.", "Lots", "State")) == [("1", "1", "Active"), ("2", "3", "Active")]
            )
        )
        assert cluster.leader() is cluster.engines[1]


def test_one_workstation_trades_on_two_engines(seat, engine, exchange_template, tmp_path, file_dialog):
    with closing(LiveEngine(shutil.copytree(exchange_template, tmp_path / "second"))) as other:
        first = seat.open(X)
        first.keys.actions["trader.sign_in"].trigger()
        dialog = seat.dialog(SignInDialog)
        file_dialog(other.folder.connection_file)
        seat.click(dialog.browse)
        seat.fill(dialog, user=X, password=PASSWORD + "\n")
        seat.wait(lambda: len(seat.workstation.windows) == 2)
        for window, price in zip(seat.workstation.windows, (4900, 4950), strict=True):
            seat.turn_to(window)
            seat.press("F2")
            seat.type(f"{price}\n1\n")
            seat.wait(lambda: window.mirror.orders)
        assert [each.client(Y).book("COAL").bids for each in (engine, other)] == [[(4900, 1)], [(4950, 1)]]


def test_a_trader_is_told_of_the_halt_after_a_crash(seat, engine):
    engine.restart(after_crash="halt")
    window = seat.open(X)
    engine.kill()
    engine.start()
    seat.wait(lambda: "back after a failure. Trading is halted until" in toasts(window))
    assert "halted" in window.status.phase.text()


def test_a_restore_is_told_loudly_ends_what_was_unanswered_and_its_long_numbers_are_shown_whole(
    seats, engine
):
    seat = seats(engine.connection, "ru")
    window, backup = seat.open(X), back_up(engine)
    orders = window.docks["orders"].panel
    engine.client(X).buy("COAL", 5, 4900)
    engine.client(MAKLER).request(Announce("Пропадёт"))
    seat.wait(lambda: "Пропадёт" in toasts(window))
    engine.child.process.send_signal(signal.SIGSTOP)
    seat.press("F2")
    seat.type("4950\n3\n")
    replace_engine(engine, restored(backup))
    seat.wait(lambda: "восстановлена из резервной копии на 21.12.2026 11:0" in toasts(window))
    seat.wait(lambda: "этот запрос не выполнен" in window.ticket.outcome.text())
    assert cells(orders, "No.") == []
    number = str(engine.client(X).buy("COAL", 1, 4800).number)
    seat.wait(lambda: cells(orders, "No.") == [(number,)])
    seat.wait(lambda: orders.view.columnWidth(0) > orders.view.fontMetrics().horizontalAdvance(number))


def test_a_restore_is_told_once_to_a_user_who_was_signed_out(seat, engine):
    seat.open(X).close()
    replace_engine(engine, restored(back_up(engine)))
    window = seat.open(X)
    seat.wait(lambda: "has been restored to" in toasts(window))
    window.close()
    again = seat.open(X)
    engine.client(MAKLER).request(Announce("Работаем"))
    seat.wait(lambda: "Работаем" in toasts(again))
    assert "restored" not in toasts(again)
