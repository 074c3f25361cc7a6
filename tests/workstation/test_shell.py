"""What every role's window shares: fitting the screen, keys, the wheel, Preferences and notices."""

import re
import shutil
from pathlib import Path

import pytest
from PySide6.QtCore import QPoint, QPointF, QRect, Qt
from PySide6.QtGui import QWheelEvent
from PySide6.QtWidgets import QApplication, QFileDialog, QLabel, QMessageBox, QScrollArea, QTabBar

from engine.protocol.desk import Notice, NoticeKind
from tests.support.desk import toasts
from tests.support.floor import ADMIN, MAKLER, OPERATOR, X
from tests.support.live import PASSWORD
from tests.support.patience import TOAST_LIFE
from workstation.session import Batch
from workstation.shell.settings import PreferencesDialog
from workstation.widgets import dialogs

SMALL = QRect(0, 0, 960, 540)


@pytest.fixture
def shrink_screen(monkeypatch):
    def shrink():
        for module in ("widgets.screens", "shell.layouts", "shell.dock"):
            monkeypatch.setattr(f"workstation.{module}.room_for", lambda _: SMALL)

    return shrink


def in_view(window):
    """Qt parks a tab that is not on top at a negative place."""
    docks = window.docks.by_name.items()
    return {name: dock for name, dock in docks if dock.isVisible() and dock.geometry().right() > 0}


def save_preferences(seat, window, language):
    window.keys.actions[f"{window.mirror.user.role.value}.preferences"].trigger()
    dialog = seat.dialog(PreferencesDialog)
    seat.pick(dialog.language, language)
    seat.finish(dialog)


def test_a_layout_that_the_first_release_wrecked_and_saved_is_mended(seats, engine, tmp_path):
    """Its second launch at 1366 by 768 docked the auction and the back office, 2,065 pixels wide."""
    shutil.copy(Path(__file__).with_name("layout-1-wrecked.json"), tmp_path / "workstation.json")
    for _ in ("mended", "restarted"):
        seat = seats(engine.connection)
        window = seat.open(X)
        assert in_view(window).keys() == {"watch", "chart", "depth", "orders", "ticket", "tape"}
        assert all(window.rect().contains(dock.geometry()) for dock in in_view(window).values())
        assert (window.docks["office"].isFloating(), window.docks["tender"].isFloating()) == (True, True)
        seat.workstation.close()


def test_each_role_fits_a_smaller_screen_than_last_time_with_a_larger_font(seats, engine, shrink_screen):
    seat, users = seats(engine.connection, "ru"), (X, OPERATOR, MAKLER, ADMIN)
    for user in users:
        seat.open(user).docks["office"].bring_forward()
    seat.workstation.close()
    shrink_screen()
    seat.preferences.values.font_size = 14
    seat.preferences.save()
    seat = seats(engine.connection, "ru")
    for user in users:
        window = seat.open(user)
        seat.wait(lambda window=window: not window.docks.refit.isActive())
        assert window.width() <= SMALL.width()
        assert "office" in in_view(window)
        for name, dock in in_view(window).items():
            assert (SMALL if dock.isFloating() else window.rect()).contains(dock.geometry()), (user, name)
        seat.workstation.close()


def test_the_usual_layout_of_a_small_screen_loses_no_panel(seat, shrink_screen):
    shrink_screen()
    for user in (X, OPERATOR, MAKLER, ADMIN):
        window = seat.open(user)
        for name in (name for name, kind in window.docks.kinds.items() if not kind.apart):
            seat.panel(window, name)
            seat.wait(lambda window=window: not window.docks.refit.isActive())
            assert window.rect().contains(window.docks[name].geometry()), (user, name)
        window.close()


def test_a_dialog_or_a_question_that_is_too_large_scrolls(seats, engine, shrink_screen):
    shrink_screen()
    seat = seats(engine.connection, "ru")
    seat.preferences.values.font_size = 18
    seat.preferences.save()
    seat = seats(engine.connection, "ru")
    window = seat.open(ADMIN)
    seat.press("F2")
    dialog = seat.dialog()
    seat.wait(lambda: SMALL.contains(dialog.geometry()))
    assert dialog.rect().contains(dialog.buttons.geometry())
    assert dialog.findChild(QScrollArea).verticalScrollBar().maximum() > 0
    dialog.reject()
    dialogs.inform(window, "Строка\n" * 60)
    assert seat.dialog(QMessageBox).height() <= SMALL.height()


def test_keys_work_in_a_text_field_under_either_layout_and_the_wheel_changes_nothing(seat):
    window, fired = seat.open(X), []
    ticket = window.ticket
    window.keys.actions["trader.amend"].triggered.connect(lambda: fired.append("amend"))
    seat.fill(ticket, price="4900")
    texts = []
    # A, X, V, V, Z and Y.
    for letter in "ФЧММЯН":
        seat.press(f"Ctrl+{letter}")
        texts.append(ticket.price.text())
    assert texts == ["4900", "", "4900", "49004900", "4900", "49004900"]
    seat.press("Ctrl+У")
    assert fired == ["amend"]

    tabs = next(bar for bar in window.findChildren(QTabBar) if bar.isVisible() and bar.parent() is window)
    for choice in (ticket.condition, tabs):
        before, at = choice.currentIndex(), QPointF(5, 5)
        plain = Qt.MouseButton.NoButton, Qt.KeyboardModifier.NoModifier, Qt.ScrollPhase.NoScrollPhase
        QApplication.sendEvent(choice, QWheelEvent(at, at, QPoint(), QPoint(0, -120), *plain, False))
        assert choice.currentIndex() == before < choice.count() - 1


def test_saving_preferences_loses_nothing_keyed_or_chosen(seat, engine):
    engine.client(X).buy("COAL", 3, 4900)
    desk, window = seat.open(OPERATOR), seat.open(X)
    seat.fill(desk.desk, lots="12", document="310/а", participant="нет такого")
    seat.turn_to(desk).keys.actions["operator.keys"].trigger()
    open_dialog = seat.dialog()
    orders = seat.panel(window, "orders")
    seat.select(orders, "COAL")
    seat.fill(orders, search="coal")
    seat.click(window.ticket.sell)
    window.ticket.condition.setCurrentIndex(1)
    seat.fill(window.ticket, price="5010", lots="7")
    window.toasts.insist("Unread")
    save_preferences(seat, window, "Русский")
    seat.wait(lambda: "will apply once" in toasts(window))
    seat.turn_to(window)
    open_dialog.reject()
    seat.wait(lambda: window not in seat.workstation.windows)

    by_user = {each.mirror.user_code: each for each in seat.workstation.windows}
    window, blank = by_user[X], by_user[OPERATOR].desk
    ticket, orders = window.ticket, window.docks["orders"].panel
    assert (ticket.side, ticket.price.text(), ticket.lots.text()) == ("sell", "5010", "7")
    assert (ticket.condition.currentIndex(), window.focusWidget()) == (1, ticket.lots)
    assert (orders.search.text(), [order.lots for order in orders.view.selected()]) == ("coal", [3])
    assert (ticket.sell.text(), toasts(window)) == ("Продажа", "Unread")
    assert [field.text() for field in (blank.lots, blank.document, blank.participant)] == [
        "12",
        "310/а",
        "нет такого",
    ]
    # The old windows' listeners are gone, or they would fail on this.
    engine.client(X).buy("COAL", 1, 4890)
    seat.wait(lambda: orders.model.rowCount() == 2)
    window.session.reloaded.emit()
    by_user[OPERATOR].session.reloaded.emit()


def test_a_long_run_of_notices_hides_none_that_matters_and_ended_ones_go(seat):
    window = seat.open(X)
    firm, now = window.mirror.user.participant, window.session.now()
    given = [(NoticeKind.ANNOUNCEMENT, f"News {n}.", "", "") for n in range(12)]
    given += [(NoticeKind.SUSPENDED, "Unpaid", "", firm), (NoticeKind.HALTED, "Fire", "FUT", "")]
    given += [(NoticeKind.CLOSED, "", f"T{n}", "") for n in range(30)]
    given += [(NoticeKind.RESTORED, "Paid", "", firm)]
    batch = Batch()
    batch.by_kind[Notice] = [
        Notice(number=1000 + n, time=now, kind=kind, text=text, subject=subject, participant=to)
        for n, (kind, text, subject, to) in enumerate(given)
    ]
    window.mirror.apply(batch.of(Notice))
    window.session.changed.emit(batch)
    assert window.toasts.waiting.isVisible()
    read = []
    for _ in given:
        shown = [toast for toast in window.toasts.shown if toast.isVisible()]
        assert not any(toast.geometry().intersects(window.docks["tape"].geometry()) for toast in shown)
        read += [toast.text() for toast in shown]
        window.toasts.clear()
    words = " ".join(read)
    assert sorted(map(int, re.findall(r"News (\d+)", words))) == list(range(12))
    assert ("Fire" in words, "Paid" in words, "Unpaid" in words) == (True, True, False)


def test_the_keyboard_stays_where_it_was_through_a_wait_and_the_lock(seats, engine):
    seat = seats(engine.connection, "ru")
    window = seat.open(X)
    seat.fill(window.ticket, lots="7")
    seat.press("Ctrl+L")
    seat.type(PASSWORD + "\n")
    assert window.ticket.lots.hasFocus()

    window.keys.actions["trader.password"].trigger()
    seat.fill(dialog := seat.dialog(), password="wrong", new_password="battery one", repeat="battery one")
    seat.click(dialog.ok)
    assert dialog.waiting
    seat.wait(lambda: not dialog.waiting)
    assert (dialog.ok.hasFocus(), dialog.repeat.text()) == (True, "battery one")

    files = QFileDialog(window, options=QFileDialog.Option.DontUseNativeDialog)
    assert [label.text() for label in files.findChildren(QLabel) if re.search("[a-z]", label.text())] == []


def test_a_passing_notice_goes_by_itself_and_a_lasting_one_stays(seat, monkeypatch):
    window = seat.open(X)
    monkeypatch.setattr(*TOAST_LIFE, 1)
    window.toasts.insist("Lasting")
    window.toasts.tell("Passing")
    assert toasts(window) == "Lasting | Passing"
    seat.wait(lambda: toasts(window) == "Lasting")
