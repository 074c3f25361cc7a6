"""The hall board on a real engine. What it says is read from what it last painted."""

import pytest
import typer
from typer.testing import CliRunner

from engine.client import Mirror
from engine.protocol.control import Announce, SetPhase, SuspendParticipant
from engine.protocol.directory import Board
from engine.protocol.instrument import Instrument
from engine.protocol.terms import Listing, PhaseAction
from engine.server.profiles import read_profiles
from tests.support.desk import plain
from tests.support.floor import FIRM_X, MAKLER, START, X_OBSERVER, X, Y
from tests.support.live import PASSWORD
from workstation import cli
from workstation.app import Workstation
from workstation.hall import contents
from workstation.session import Session

pytestmark = pytest.mark.rule("SPIMEX 15.3")


def said(board):
    return plain(" | ".join(board.written))


def shows(seat, board, *texts, without=None):
    seat.wait(lambda: all(text in said(board) for text in texts) and not (without and without in said(board)))


def test_an_observer_opens_it_and_sees_prices_halts_and_announcements_and_no_participant(seat, engine):
    window, makler = seat.open(X_OBSERVER), engine.client(MAKLER)
    seat.press("F11")
    board = seat.turn_to(seat.wait(lambda: seat.workstation.boards.get(window.session)))
    assert board.isFullScreen()
    engine.client(X).sell("COAL", 7, 5010)
    engine.client(Y).buy("COAL", 3, 5010)
    makler.request(SuspendParticipant(FIRM_X, "A private matter"))
    makler.request(SetPhase(PhaseAction.HALT, "Flood", ticker="WAGON"))
    makler.request(Announce("<b>Lunch</b> at one"))
    shows(seat, board, "5 010 | ", "| 3 | ", "Halted", "WAGON. Flood", "<b>Lunch</b> at one", "2026-12-21")
    assert not any(
        word in said(board) for word in ("private", FIRM_X, window.mirror.participants[FIRM_X].name)
    )

    makler.request(SetPhase(PhaseAction.RESUME, "Dry", ticker="WAGON"))
    seat.wait(lambda: "Flood" not in said(board))
    # One that is too long for the foot is shown a part at a time, with nobody's help.
    makler.request(Announce("Many words. " * 35 + "The end"))
    board.pager.start(50)
    shows(seat, board, "The end")
    seat.press("Esc")
    assert not seat.workstation.boards
    assert window.session.online


def test_alone_it_waits_for_the_engine_and_outlives_a_crash_and_a_night(seat, engine):
    engine.stop()
    board = seat.workstation.open_board(Session(engine.connection, X_OBSERVER, PASSWORD))
    shows(seat, board, "No figures yet")
    engine.start()
    engine.client(X).sell("COAL", 7, 5010)
    shows(seat, board, "5 010")
    engine.kill()
    shows(seat, board, "Figures are stale: as of 2026-12-21 11:0", "5 010")
    engine.start(START.replace(hour=23, minute=59, second=57))
    # At midnight the engine has every link sign in again, so the figures are stale for a moment more.
    shows(seat, board, "2026-12-22", "Биржа", "Closed", without="stale")
    assert "5 010" not in said(board)


def test_the_flag_turns_a_sign_in_into_the_board_alone(seat, engine, qapp, qtbot):
    seat.workstation = workstation = Workstation(qapp, seat.preferences, hall=True)
    dialog = seat.turn_to(workstation.sign_in(engine.folder.connection_file))
    seat.fill(dialog, user=X_OBSERVER, password=PASSWORD)
    seat.type("\n")
    (board,) = seat.wait(lambda: list(workstation.boards.values()))
    shows(seat, board, "COAL")
    assert not workstation.windows
    seat.turn_to(board)
    with qtbot.waitSignal(workstation.finished):
        seat.press("Esc")
    shows(seat, workstation.open_board(Session(engine.connection, X_OBSERVER, "wrong")), "Wrong user code")


def test_an_unattended_start_says_what_it_lacks(monkeypatch, tmp_path):
    app, arguments = typer.Typer(), ["--hall", "--user", X_OBSERVER, "--connection", str(tmp_path / "none")]
    app.command()(cli.terminal)
    monkeypatch.delenv("BIRZHA_PASSWORD", raising=False)
    assert "BIRZHA_PASSWORD" in CliRunner().invoke(app, arguments).output
    monkeypatch.setenv("BIRZHA_PASSWORD", PASSWORD)
    assert "not a usable connection file" in CliRunner().invoke(app, arguments).output


def test_pages_hold_every_instrument_once_under_its_boards_heading():
    mirror, profile = Mirror(), read_profiles()["spvb"]
    for code, count in {"A": 3, "B": 7, "C": 20}.items():
        listed = (Instrument(f"{code}{n:02}", code, "", 0, 1, listing=Listing.IN_FORCE) for n in range(count))
        mirror.apply([Board(code, code, "S", profile), *listed, Instrument(f"{code}-DRAFT", code, "", 0, 1)])
    pages = [
        "".join(row.key[0].lower() if row.key[1:] else row.key for row in page)
        for page in contents.pages(mirror)
    ]
    assert pages == ["Aaaa", "BbbbbbbbCc", "C" + "c" * 9, "C" + "c" * 9, "Cc"]
