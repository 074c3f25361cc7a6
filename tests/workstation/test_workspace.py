import json
import shutil
from pathlib import Path

import pytest
from PySide6.QtCore import QRect
from PySide6.QtGui import QGuiApplication
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QMenu

from tests.support.desk import cells, toasts
from tests.support.floor import ADMIN, MAKLER, OPERATOR, X
from tests.support.live import PASSWORD
from workstation.preferences import PreferenceFile
from workstation.theme import colours


def trigger(menu, text):
    menu.aboutToShow.emit()
    next(action for action in menu.actions() if text in action.text()).trigger()


@pytest.mark.parametrize("language", ["ru", "en"])
@pytest.mark.parametrize("user", [X, OPERATOR, MAKLER, ADMIN])
def test_every_window_fits_1366_by_768_and_every_model_is_sound(seats, engine, qtmodeltester, user, language):
    me = engine.client(X)
    me.sell("COAL", 2, 5000)
    engine.client("U77C00002T01").buy("COAL", 1, 5000)
    seat = seats(engine.connection, language)
    window = seat.open(user)
    for name in window.docks.by_name:
        if model := getattr(seat.panel(window, name), "model", None):
            qtmodeltester.check(model)
    room = window.minimumSizeHint()
    assert room.width() <= 1366
    # Less a title bar and a task bar.
    assert room.height() <= 690


@pytest.mark.parametrize(("room", "maximized"), [((1366, 768), True), ((1920, 1040), False)])
def test_on_a_small_screen_a_window_opens_maximized(seat, monkeypatch, room, maximized):
    monkeypatch.setattr("workstation.shell.layouts.room_for", lambda _: QRect(0, 0, *room))
    assert seat.open(X).isMaximized() is maximized


def test_the_layout_columns_and_watch_lists_are_there_after_a_restart(seats, engine):
    seat = seats(engine.connection)
    window = seat.open(X)
    watch = seat.panel(window, "watch")
    seat.select(watch, "FUT")
    trigger(watch.list_menu, "New list")
    seat.dialog()
    seat.type("Мой & список\n")
    seat.pick(watch.scope, "Мой & список")
    menu = watch.view.menu()
    trigger(menu.findChild(QMenu), "Turnover")
    seat.click(window.docks.open_another("chart").panel.pin)
    window.docks["tape"].close()
    seat.workstation.close()

    window = seats(engine.connection).open(X)
    watch = window.docks["watch"].panel
    assert cells(watch, "Ticker") == [("FUT",)]
    assert not watch.view.isColumnHidden([column.title for column in watch.model.columns].index("Turnover"))
    assert (window.docks["chart-2"].isFloating(), window.docks["chart-2"].panel.ticker) == (True, "FUT")
    assert window.docks["tape"].isHidden()


def test_a_named_layout_survives_another_release_and_an_unplugged_monitor(seats, engine, tmp_path):
    seat = seats(engine.connection)
    window = seat.open(X)
    window.docks.open_another("depth").move(9000, 9000)
    trigger(window.layouts.menu, "Save as")
    seat.dialog()
    seat.type("Два монитора\n")
    trigger(window.layouts.menu, "The usual layout")
    assert "depth-2" not in window.docks.by_name
    seat.workstation.close()
    saved = json.loads((tmp_path / "workstation.json").read_text("utf-8"))
    panels = saved["layouts"]["trader"]["Два монитора"]["panels"]
    panels |= {"radar": {"kind": "radar"}, "orders": {"kind": "orders", "options": {"columns": "[1"}}}
    del panels["heat"]
    (tmp_path / "workstation.json").write_text(json.dumps(saved | {"novelty": 1}))

    window = seats(engine.connection).open(X)
    trigger(window.layouts.menu, "Два монитора")
    assert QGuiApplication.screenAt(window.docks["depth-2"].geometry().topLeft())


def test_preferences_change_language_theme_and_font_without_signing_out(seat):
    window = seat.open(X)
    session = window.session
    window.keys.actions["trader.preferences"].trigger()
    dialog = seat.dialog()
    seat.pick(dialog.language, "Русский")
    seat.pick(dialog.theme, "Light")
    seat.click(dialog.colour_blind)
    dialog.font_size.setValue(12)
    seat.finish(dialog)
    (new,) = seat.wait(lambda: [each for each in seat.workstation.windows if each is not window])
    assert (new.session, new.session.online, new.ticket.buy.text()) == (session, True, "Покупка")
    assert (new.font().pointSize(), colours.base.name(), colours.buy.name()) == (12, "#ffffff", "#0067a5")


def test_a_key_can_be_rebound_but_not_to_one_in_use(seat):
    window = seat.open(X)
    seat.press("F1")
    dialog = seat.dialog()
    editor = dialog.editors["trader.sell"]
    editor.setKeySequence("F2")
    seat.click(dialog.ok)
    assert "F2 is already for “New order”" in dialog.message.text()
    editor.clear()
    editor.setFocus()
    seat.press("F11")
    seat.finish(dialog)
    seat.turn_to(window)
    seat.press("F11")
    assert (window.ticket.side, window.ticket.price.hasFocus()) == ("sell", True)
    assert PreferenceFile(seat.preferences.path).values.keys == {"trader.sell": "F11"}


def test_the_lock_hides_everything_and_takes_only_the_current_password(seat, engine):
    window = seat.open(X)
    window.keys.actions["trader.password"].trigger()
    seat.fill(
        dialog := seat.dialog(), password=PASSWORD, new_password="battery staple", repeat="battery staple"
    )
    seat.finish(dialog)
    floating = window.docks.open_another("depth")
    seat.turn_to(window)
    seat.press("Ctrl+L")
    seat.press("F12")
    window.toasts.tell("Сделка")
    assert (floating.isVisible(), window.toasts.shown[0].isVisible(), window.ticket.isEnabled()) == (
        False,
    ) * 3
    assert window.lock.geometry() == window.rect()
    seat.type(PASSWORD + "\n")
    assert window.lock.message.text() == "Wrong password"
    seat.type("battery staple\n")
    assert (window.lock, floating.isVisible(), toasts(window)) == (None, True, "Сделка")
    assert engine.client(X, "battery staple").mirror.user_code == X


@pytest.mark.parametrize("content", [b"", b"[1]", b"\xff\xfe", b'{"font_size": 900, "theme": "light"}'])
def test_damaged_preferences_are_set_aside_and_what_can_be_read_is_kept(tmp_path, content):
    (tmp_path / "workstation.json").write_bytes(content)
    values = PreferenceFile(tmp_path / "workstation.json").values
    assert (values.font_size, values.theme) == (9, "light" if b"light" in content else "dark")
    assert (tmp_path / "workstation.damaged.json").read_bytes() == content


def test_a_layout_of_the_first_release_gains_the_new_panels_and_stays_whole(seats, engine, tmp_path):
    """It was saved maximized at 1366 by 768, with the balances moved onto the boards."""
    shutil.copy(Path(__file__).with_name("layout-1.json"), tmp_path / "workstation.json")
    for _ in ("upgraded", "restarted"):
        seat = seats(engine.connection)
        window = seat.open(ADMIN)
        assert (window.docks["office"].isHidden(), window.docks["office"].isFloating()) == (True, True)
        assert window.docks["fund"] in window.tabifiedDockWidgets(window.docks["boards"])
        assert window.advice.width() > window.width() / 2
        seat.workstation.close()


def test_a_floating_panel_cut_down_to_the_screen_leaves_the_window_in_view(seat, monkeypatch):
    dock, room = seat.open(X).docks["office"], QRect(0, 0, 1024, 768)
    monkeypatch.setattr("workstation.shell.dock.room_for", lambda _: room)
    dock.bring_forward()
    dock.setGeometry(room)
    dock.keep_on_screen()
    assert room.adjusted(40, 40, -40, -40).contains(dock.geometry())


def test_a_hidden_panel_is_built_when_first_shown_and_keeps_its_options_until_then(seats, engine):
    seat = seats(engine.connection)
    window = seat.open(X)
    assert (
        not {"office", "deliveries", "income", "clearing", "tender", "auction"} & window.docks.panels().keys()
    )
    window.docks["auction"].restore({"pinned": "COAL"})
    window.close()
    window = seats(engine.connection).open(X)
    assert window.layouts.present().panels["auction"].options == {"pinned": "COAL"}
    window.docks["auction"].raise_()
    seat.wait(lambda: "auction" in window.docks.panels())
    assert window.docks["auction"].panel.pin.isChecked()


def test_keys_typed_before_a_floating_panel_has_the_keyboard_do_not_reach_the_ticket(seat):
    window = seat.open(X)
    window.ticket.lots.setFocus()
    window.docks["coming"].bring_forward()
    window.docks["coming"].panel.search.setFocus()
    QTest.keyClick(window.ticket.lots, "7")
    assert (window.ticket.lots.text(), window.docks["coming"].panel.search.text()) == ("", "7")
