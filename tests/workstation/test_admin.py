import re

import pytest

from engine.client import Refused
from engine.protocol.commands import CheckCaller
from tests.support.desk import cells
from tests.support.floor import ADMIN, FIRM_X, FIRM_Z, OPERATOR, X_CLIENT_1, X_LIMITED, X, Y


@pytest.fixture
def window(seat):
    return seat.open(ADMIN)


@pytest.mark.rule("SPIMEX 5")
def test_an_instrument_is_suspended_changed_put_in_force_and_ended(seat, window):
    panel = seat.panel(window, "instruments")
    seat.select(panel, "FUT")

    def move(verb, state):
        seat.button(panel, verb)
        seat.finish(seat.dialog())
        seat.wait(lambda: ("FUT", state) in cells(panel, "Ticker", "State"))

    move("Suspend", "Suspended")
    seat.button(panel, "Change…")
    assert not seat.dialog().lot.isEnabled()
    seat.submit(tick="0,1")
    move("Put in force", "In force")
    move("End", "Ended")
    assert ("FUT", "0.10") in cells(panel, "Ticker", "Tick")
    assert [action.text() for action in panel.view.actions() if action.isEnabled()] == ["Add…", "Change…"]


@pytest.mark.rule("SPIMEX App. 2")
def test_a_client_gets_its_code_and_accounts_and_a_withdrawal_cannot_overdraw(seat, window):
    seat.press("F4")
    seat.submit(participant="зет\n", name="Теплица")
    assert (FIRM_Z[:8] + "0001", "Теплица") in cells(seat.panel(window, "clients"), "Code", "Name")
    seat.button(seat.panel(window, "accounts"), "Add…")
    seat.submit(owner="тепл\n")
    assert {"77C000030001-M1", "77C000030001-M2", "77C000030001-G1"} <= window.mirror.accounts.keys()

    seat.turn_to(window)
    seat.press("F7")
    seat.fill(dialog := seat.dialog(), account=f"{FIRM_X}-M1\n", amount="10 000 000,01", document="7\n")
    seat.wait(lambda: "Not enough RUB" in dialog.message.text())
    seat.submit(amount="0.01")
    transfers = seat.panel(window, "transfers")
    seat.wait(lambda: len(cells(transfers)) == 6 * 4 + 1)
    assert cells(transfers, "Amount", "Document no.")[0] == ("-0.01", "7")


@pytest.mark.rule("SPIMEX 4.9", "SPIMEX 4.10")
def test_a_password_is_reset_a_code_word_set_and_a_power_of_attorney_ended(seat, window, engine):
    users = seat.panel(window, "users")
    seat.select(users, Y)
    seat.button(users, "Reset the password…")
    seat.answer("Reset")
    password = re.search(r"password: (\S+)", seat.answer())[1]
    assert engine.client(Y, password, new_password="a new one").mirror.user_code == Y
    seat.button(users, "Code word…")
    seat.submit(code_word="Рябина", repeat="Рябина")
    assert engine.client(OPERATOR).request(CheckCaller(Y, "рябина", "1"))

    seat.select(users, X_LIMITED)
    seat.button(users, "Change…")
    seat.submit(power_number="Д-4", power_until="20.12.2026")
    assert window.mirror.users[X_LIMITED].clients == (X_CLIENT_1,)
    assert (X_LIMITED, "Power of attorney expired") in cells(users, "User code", "Access")
    with pytest.raises(Refused, match="power of attorney"):
        engine.client(X_LIMITED)


def test_the_four_eyes_limit_is_set_in_the_window(seat, window, engine):
    window.keys.actions["admin.venue"].trigger()
    seat.submit(four_eyes="1 500 000")
    assert engine.client(X).mirror.venue.four_eyes_above == 1_500_000_00
