import pytest

from tests.support.desk import cells, plain, toasts
from tests.support.floor import FIRM_X, MAKLER, X_LIMITED, X, Y
from tests.support.live import CODE_WORD
from workstation.makler.telephonogram import RESULT


@pytest.fixture
def window(seat):
    return seat.open(MAKLER)


def because(seat, reason, **fields):
    dialog = seat.dialog()
    seat.fill(dialog, **fields, reason=reason)
    seat.finish(dialog)


def results(dialog):
    items = (dialog.orders.item(row, RESULT) for row in range(dialog.orders.rowCount()))
    return [plain(item.text()) for item in items if item]


@pytest.mark.rule("SPIMEX 13.6")
def test_a_section_is_halted_and_resumed_and_each_action_needs_a_recorded_reason(seat, window):
    trader, watch = seat.open(X), seat.panel(window, "watch")
    seat.press("Ctrl+2")
    dialog = seat.dialog()
    seat.type("\n")
    assert dialog.message.text() == "Reason: fill this in"
    because(seat, "Сбой связи", scope="energy\n")
    seat.wait(
        lambda: (
            cells(watch, "Ticker", "Phase") == [("COAL", "Halted"), ("FUT", "Trading"), ("WAGON", "Halted")]
        )
    )
    seat.wait(lambda: "Trading is halted: ENERGY. Сбой связи" in toasts(trader))
    assert trader.status.phase.text() == "COAL: halted"

    seat.select(watch, "COAL")
    seat.button(watch, "Resume trading…")
    because(seat, "Связь есть")
    seat.turn_to(window)
    seat.press("Ctrl+4")
    because(seat, "Конец дня")
    log = seat.panel(window, "log")
    wanted = [
        "Close trading · Конец дня",
        "Resume trading · COAL · Связь есть",
        "Halt trading · ENERGY · Сбой связи",
    ]
    seat.wait(lambda: [text for (text,) in cells(log, "Contents")][:3] == wanted)


@pytest.mark.rule("SPVB-R 5.7")
def test_a_band_is_reset_and_an_announcement_stays_readable(seat, window, engine):
    seat.press("Ctrl+B")
    because(seat, "Новая база", base="6000", band="5")
    seat.turn_to(window)
    seat.press("F3")
    dialog = seat.dialog()
    seat.type("Завтра <b>короткий</b> день")
    seat.finish(dialog)
    engine.kill()
    engine.start()
    notices = seat.panel(seat.open(X), "notices")
    assert cells(notices, "Text")[:2] == [
        ("Announcement. Завтра <b>короткий</b> день",),
        ("The band of COAL is now 5 700 – 6 300. Новая база",),
    ]


@pytest.mark.rule("SPIMEX 13.9")
def test_a_telephonogram_shows_each_mismatch_and_cancels_the_rest(seat, window, engine):
    trader = engine.client(X)
    trader.buy("COAL", 10, 4900)
    trader.buy("COAL", 5, 4950)
    seat.press("F2")
    dialog = seat.dialog()
    seat.type(f"{X}\nПётр Иксов\t+7 900\t10:55\t")
    seat.type(f"1\t4900\t10\t{FIRM_X}-M1\t2\t4960\t6\t{FIRM_X}-M1\t77\t1\t1\tA")
    seat.fill(dialog, reason="Нет связи\n")
    assert seat.wait(lambda: results(dialog)) == [
        "Cancelled",
        "Price: said 4 960, in fact 4 950\nLots: said 6, in fact 5",
        "The caller has no such active order",
    ]
    assert [bool(cell.styleSheet()) for cell in dialog.cells[1]] == [False, True, True, False]
    assert list(window.mirror.active_orders) == [2]


@pytest.mark.rule("MOEX 1.5.7")
def test_an_officers_request_is_all_or_nothing_and_can_cut_off_a_trading_id(seat, window, engine):
    engine.client(X).buy("COAL", 10, 4900)
    seat.press("F2")
    dialog = seat.dialog()
    seat.pick(dialog.procedure, "MOEX")
    seat.fill(dialog, user=f"{X}\n", name="Иксов Пётр", phone="1", code_word=CODE_WORD, reason="Просьба")
    seat.click(dialog.cells[0][0])
    seat.type(f"1\t4900\t10\t{FIRM_X}-M1\t2\t1\t1\tA\n")
    assert seat.wait(lambda: results(dialog))[0] == "Not cancelled: another order differs"
    seat.pick(dialog.request, "Cut off")
    seat.fill(dialog, target="клиентский\t")
    seat.finish(dialog)
    assert (window.mirror.users[X_LIMITED].cut_off, list(window.mirror.active_orders)) == (True, [1])


@pytest.mark.rule("SPVB 4.4")
def test_an_annulled_trade_is_put_right_and_both_sides_are_told(seat, window, engine):
    engine.client(Y).sell("COAL", 4, 5000)
    engine.client(X).buy("COAL", 4, 5000)
    sides = [seat.open(X), seat.open(Y)]
    trades = seat.panel(window, "trades")
    seat.select(trades, "ООО «Икс»")
    seat.button(trades, "Annul…")
    because(seat, "Явная ошибка")
    for side in sides:
        seat.wait(lambda: "Trade 1 is annulled: COAL, 4 at 5 000. Явная ошибка" in toasts(side))
        assert {amount for (amount,) in cells(side.docks["balances"].panel, "Balance")} == {
            "10 000",
            "10 000 000.00",
        }
        held = side.docks["positions"].panel
        seat.wait(lambda: set(cells(held, "Bought", "Sold", "Average")) == {("0", "0", "")})


@pytest.mark.rule("SPB 9.12", "SPIMEX 13.3")
def test_an_order_then_a_firms_orders_then_the_session_are_annulled(seat, window, engine):
    for user, price in ((X, 4900), (X, 4910), (Y, 4920)):
        engine.client(user).buy("COAL", 1, price)
    orders = seat.panel(window, "orders")
    seat.select(orders, "4 900")
    seat.button(orders, "Annul…")
    because(seat, "Ошибка")
    firms = seat.panel(window, "participants")
    seat.select(firms, FIRM_X)
    seat.button(firms, "Cancel all orders…")
    because(seat, "Просьба")
    window.keys.actions["makler.annul_session"].trigger()
    because(seat, "Сбой", scope="*\n")
    assert cells(orders, "State") == [("Annulled",), ("Cancelled",), ("Annulled",)]


@pytest.mark.rule("SPIMEX 8.3")
def test_suspending_restoring_and_cutting_off_someone_who_is_connected(seat, window):
    trader, firms = seat.open(Y), seat.panel(window, "participants")
    seat.select(firms, "ООО «Игрек»")
    seat.button(firms, "Suspend…")
    because(seat, "Долг")
    seat.wait(lambda: trader.status.who.text().endswith("Suspended"))
    seat.button(firms, "Restore…")
    because(seat, "Уплачен")
    seat.wait(lambda: trader.status.who.text().endswith("«Игрек»"))

    connected = seat.panel(window, "connected")
    seat.select(connected, Y)
    assert cells(connected, "User code", "Address") == [(Y, "127.0.0.1"), (MAKLER, "127.0.0.1")]
    seat.button(connected, "Cut off the user…")
    because(seat, "Утерян ключ")
    seat.wait(lambda: cells(connected, "User code") == [(MAKLER,)])
