"""The main job: people trade from windows against a separate engine process."""

import csv
import re
import threading

import pytest

from engine.common.child_process import Child
from engine.imports.flow import read_flow
from engine.protocol.connection import Connection
from engine.protocol.setup import SaveUser
from engine.protocol.terms import Role
from engine.server.profiles import read_profiles
from engine.simulation.player import Player
from tests.support.desk import PATIENCE_MS, cells, rows, toasts
from tests.support.floor import ADMIN, FIRM_Y, MAKLER, OPERATOR, X, Y
from tests.support.live import birzha, shared_file
from tests.support.ports import free_address
from workstation.shell.sign_in import SignInDialog

# Against a hang alone: on a busy machine the real day takes over a minute.
LONGEST_PLAY_SECONDS = 900


@pytest.mark.rule("SPIMEX 4.13", "SPIMEX 9.16")
def test_a_traders_order_and_an_operators_paper_order_trade(seat):
    seller, buyer, operator = seat.open(Y), seat.open(X), seat.open(OPERATOR)
    seat.type("икс\ncoal\nb10\n5020\nиксов\nП-17\n\n")
    orders = seat.panel(buyer, "orders")
    wanted = [("Buy", "5 020", "10", "Active", "Paper", OPERATOR)]
    seat.wait(lambda: cells(orders, "Side", "Price", "Lots", "State", "Channel", "Operator") == wanted)

    seat.turn_to(seller)
    seat.press("Ctrl+S")
    seat.type("5010\n4\n")

    # The seller's price, although the buyer's order was there first.
    for window, side in ((seller, "Sell"), (buyer, "Buy")):
        fills = seat.panel(window, "fills")
        assert seat.wait(lambda: cells(fills, "Side", "Price", "Lots", "Value")) == [
            (side, "5 010", "4", "20 040.00")
        ]
    assert "Traded: Buy 4 COAL at 5 010" in toasts(buyer)
    register = seat.panel(operator, "register")
    wanted = [("ООО «Икс»", OPERATOR, "Paper", "П-17", "4")]
    seat.wait(
        lambda: cells(register, "Participant", "Operator", "Channel", "Document no.", "Traded") == wanted
    )
    assert [row["Channel"] for row in rows(seat.panel(seller, "orders"))] == ["Terminal"]


@pytest.mark.rule("SPB 11.10")
@pytest.mark.timeout(2 * LONGEST_PLAY_SECONDS)
def test_a_real_day_sent_over_the_wire_gives_the_exchanges_trades_on_the_tape(seat, engine):
    steps = read_flow(shared_file("moex-sngr-2018-10-05.flow.csv")).steps
    with shared_file("moex-sngr-2018-10-05.trades.csv").open() as file:
        expected = [(row["price"], row["quantity"]) for row in csv.DictReader(file)]
    player = Player(
        engine.connection, engine.client(ADMIN), engine.client(MAKLER), steps, read_profiles()["spb"], "Flow"
    )
    tape = seat.panel(seat.open(X, player.ticker), "tape")

    playing = threading.Thread(target=player.play, args=(0, threading.Event()))
    playing.start()
    seat.qtbot.waitUntil(lambda: not playing.is_alive(), timeout=LONGEST_PLAY_SECONDS * 1000)
    seat.wait(lambda: tape.model.rowCount() >= len(expected))

    assert len(expected) == 275
    assert [(price.replace(" ", ""), lots) for price, lots in cells(tape, "Price", "Lots")][::-1] == expected


@pytest.fixture
def new_exchange(tmp_path):
    folder = tmp_path / "exchange"
    said = birzha(
        "init", "--data", folder, "--listen", free_address(), "--clock", "2026-12-21T11:00:00"
    ).stdout
    child = Child("engine", "--data", folder, "--child", "--clock", "2026-12-21T11:00:00")
    assert child.read_line().startswith("Listening")
    yield folder / "connection.toml", re.search(r"password: (\S+)", said)[1]
    child.close()


def first_sign_in(seat, connection_file, user, password):
    seat.workstation.sign_in(connection_file)
    dialog = seat.dialog(SignInDialog)
    seat.fill(dialog, user=user, password=password + "\n")
    seat.wait(dialog.new_password.hasFocus)
    with seat.qtbot.waitSignal(seat.workstation.window_opened, timeout=PATIENCE_MS) as opened:
        seat.type("my own secret\tmy own secret\n")
    return seat.turn_to(opened.args[0])


@pytest.mark.rule("SPIMEX App. 2", "SPIMEX 4.9")
def test_an_exchange_goes_from_init_to_its_first_trade_through_the_windows(seats, new_exchange):
    connection_file, password = new_exchange
    seat = seats(Connection.read(connection_file))
    admin = first_sign_in(seat, connection_file, ADMIN, password)

    def step(advice, **fields):
        seat.wait(lambda: advice in admin.advice.text())
        seat.click(admin.next_step)
        dialog = seat.dialog()
        seat.fill(dialog, **fields)
        return dialog

    def one_time_password():
        said = seat.answer()
        return re.search(r"User code: (\S+)\nOne-time password: (\S+)", said).groups()

    seat.finish(step("add a section", code="energy", name="Энергоносители"))
    board = step("add a board", code="coals", name="Уголь")
    seat.wait(board.profile.count)
    seat.click(board.ok)
    assert "Rulebook" in board.message.text()
    seat.pick(board.profile, "spimex")
    seat.click(board.timetabled)
    seat.finish(board)
    seat.finish(
        step("add an instrument", ticker="coal", name="Уголь", tick="0.50", lot="69", base="5000", band="10")
    )
    seat.finish(step("two participants", name="ООО «Альфа»"))
    seat.finish(step("two participants", name="ООО «Бета»"))
    assert not admin.docks["participants"].visibleRegion().isEmpty()
    seat.finish(step("deposit money", account="альфа money\t", amount="1 000 000,50", document="1"))
    seat.finish(step("deposit money", account="бета goods\t", amount="690", document="2"))
    seat.finish(step("add a trader", name="Альфов", participant="альфа\t", power_until="31.12.2027"))
    buyer = one_time_password()
    # As a list would bring him: with no password.
    admin.session.send(SaveUser("Бетов", Role.TRADER, FIRM_Y))
    seat.finish(step("add a Makler", name="Маклеров"))
    makler = one_time_password()
    seat.finish(step("add an operator", name="Операторова"))
    assert one_time_password()[0] == OPERATOR
    passwords = step("give first passwords to the users who have none: 1")
    seat.click(passwords.ok)
    seat.wait(lambda: "1 of 1" in passwords.message.text())
    (seller,) = cells(passwords, "User code", "One-time password")
    seat.click(passwords.cancel)
    seat.answer("Close")
    seat.wait(lambda: "is ready" in admin.advice.text())
    assert [buyer[0], seller[0], makler[0]] == [X, Y, MAKLER]

    first_sign_in(seat, connection_file, *makler)
    seat.press("Ctrl+1")
    seat.fill(seat.dialog(), reason="Первый день")
    seat.finish(seat.dialog())
    for person, key in ((seller, "Ctrl+S"), (buyer, "Ctrl+B")):
        window = first_sign_in(seat, connection_file, *person)
        seat.press(key)
        seat.type("5000,5\n2\n")
        seat.wait(lambda: "Order" in window.ticket.outcome.text())

    # 2 lots × 69 t × 5 000.50 = 690 069.00
    balances = seat.panel(admin, "balances")
    wanted = [
        ("77C000010000-G1", "138"),
        ("77C000010000-M1", "309 931.50"),
        ("77C000020000-G1", "552"),
        ("77C000020000-M1", "690 069.00"),
    ]
    seat.wait(lambda: cells(balances, "Account", "Balance") == wanted)
