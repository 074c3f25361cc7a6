import time

import pyotp
import segno

from engine.protocol.second_factor import RequireSecondFactor
from engine.protocol.setup import ChangePassword, ResetPassword
from engine.protocol.terms import Role
from tests.server.test_second_factor import turn_on
from tests.support.desk import PATIENCE_MS, toasts
from tests.support.floor import ADMIN, X
from tests.support.live import PASSWORD
from workstation.shell.second_factor import FirstFactorDialog
from workstation.shell.sign_in import SignInDialog


def app_of(dialog):
    """As if the key were typed into a phone."""
    return pyotp.TOTP("".join(dialog.secret.text().split()))


def test_a_user_turns_it_on_signs_in_with_it_and_turns_it_off(seat, engine, file_dialog, tmp_path):
    window = seat.open(X)
    assert not window.keys.actions["trader.drop_factor"].isVisible()
    window.keys.actions["trader.factor"].trigger()
    app = app_of(dialog := seat.dialog())
    address = pyotp.TOTP(app.secret, name=X, issuer="Биржа").provisioning_uri()
    matrix = list(segno.make_qr(address, error="m").matrix_iter())
    image = dialog.picture.pixmap().toImage()
    scale = image.width() // len(matrix)
    places = range(0, image.width(), scale)
    assert [tuple(int(image.pixelColor(x, y).value() == 0) for x in places) for y in places] == matrix

    seat.fill(dialog, code=app.now(), password=PASSWORD + "\n")
    assert dialog.message.text().startswith("Keep the recovery codes")
    file = file_dialog(tmp_path / "codes.txt")
    seat.click(dialog.save_codes)
    seat.wait(dialog.kept.isChecked)
    codes = file.read_text("utf-8").splitlines()[1:]
    assert codes == dialog.recovery_codes.text().split()
    seat.finish(dialog)

    seat.workstation.sign_in(engine.folder.connection_file)
    seat.fill(dialog := seat.dialog(SignInDialog), user=X, password=PASSWORD + "\n")
    seat.wait(dialog.code.hasFocus)
    seat.type("12345\n")
    seat.wait(lambda: dialog.message.text().startswith("Wrong code"))
    with seat.qtbot.waitSignal(seat.workstation.window_opened, timeout=PATIENCE_MS) as opened:
        seat.type(app.at(int(time.time()) + 30) + "\n")
    window = seat.turn_to(opened.args[0])
    window.keys.actions["trader.drop_factor"].trigger()
    seat.fill(dialog := seat.dialog(), password=PASSWORD, code=codes[0])
    seat.finish(dialog)
    assert not engine.client(X).mirror.user.has_second_factor


def test_a_first_sign_in_leads_through_a_password_and_a_required_factor_in_russian(seats, engine):
    seat, admin = seats(engine.connection, "ru"), engine.client(ADMIN)
    admin.request(RequireSecondFactor((Role.TRADER,)))
    admin.request(ResetPassword(X, "one-time password"))
    seat.workstation.sign_in(engine.folder.connection_file)
    seat.fill(dialog := seat.dialog(SignInDialog), user=X, password="one-time password\n")
    seat.wait(dialog.new_password.hasFocus)
    seat.type("пароль123\tпароль123\n")
    seat.wait(lambda: dialog.message.text().startswith("Легко угадать"))
    seat.type("battery staple\tbattery staple\n")
    set_up = seat.dialog(FirstFactorDialog)
    seat.click(set_up.kept)
    seat.fill(set_up, code="12345\n")
    seat.wait(lambda: set_up.message.text().startswith("Неверный код"))
    assert seat.workstation.windows == []
    with seat.qtbot.waitSignal(seat.workstation.window_opened, timeout=PATIENCE_MS) as opened:
        seat.type(app_of(set_up).now() + "\n")
    assert opened.args[0].mirror.user.has_second_factor


def test_the_administrator_requires_it_and_resets_it(seat, engine):
    turn_on(engine.client(X))
    window = seat.open(ADMIN)
    seat.select(users := seat.panel(window, "users"), X)
    seat.button(users, "Reset the second factor…")
    seat.answer("Reset")
    seat.wait(lambda: not window.mirror.users[X].has_second_factor)
    window.keys.actions["admin.require_factor"].trigger()
    seat.click((dialog := seat.dialog()).boxes[Role.ADMIN])
    seat.finish(dialog)
    assert window.mirror.venue.second_factor_roles == (Role.ADMIN,)
    assert "now needs a second factor" in toasts(window)
    seat.turn_to(window)
    seat.press("F9")
    toast = window.toasts.shown[0]
    assert window.childAt(toast.geometry().center()) is toast


def test_a_window_says_that_the_password_was_changed_elsewhere(seat, engine):
    seat.open(X)
    engine.client(X).request(ChangePassword(PASSWORD, "battery staple"))
    assert seat.answer() == "The exchange has signed you out. Your password has been changed or reset"
