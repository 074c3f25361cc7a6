import re
from datetime import timedelta

from engine.imports.watching.files import Answers
from engine.protocol.control import SetPhase
from engine.protocol.terms import PhaseAction
from tests.support.desk import toasts
from tests.support.floor import MAKLER, START, X
from workstation.batches.watching import WatchControl

BUY = "ACTION=NEW_ORDER;SECCODE=COAL;OPERATION=B;QUANTITY=1;PRICE="
STOP = "ACTION=NEW_STOP_ORDER;SECCODE=COAL;OPERATION=B;QUANTITY=1;STOPPRICE=5100;PRICE=5110"


def move(first, second):
    prices = "FIRST_ORDER_NEW_PRICE=4910;SECOND_ORDER_NEW_PRICE=4920"
    return f"ACTION=MOVE_ORDERS;MODE=0;FIRST_ORDER_NUMBER={first};SECOND_ORDER_NUMBER={second};{prices}"


def test_a_watched_file_is_served_through_a_lock_a_crash_and_a_night(
    seat, engine, file_dialog, tmp_path, monkeypatch
):
    tri, tro = tmp_path / "robot.tri", tmp_path / "robot.tro"

    def write(first, *lines):
        with tri.open("a", encoding="cp1251") as file:
            file.writelines(f"TRANS_ID={number};{line}\n" for number, line in enumerate(lines, first))

    def answered(count):
        def found():
            text = tro.read_text("cp1251") if tro.exists() else ""
            rows = re.findall(r"^TRANS_ID=(\d+);STATUS=([1-9]\d*);.*?(?:ORDER_NUMBER=(\d+);)?$", text, re.M)
            return len(rows) == count and [" ".join(row).strip() for row in rows]

        return seat.wait(found)

    def watch(window, button):
        control = window.findChild(WatchControl)
        file_dialog(tri)
        control.action.trigger()
        seat.answer(button)
        seat.wait(control.button.isVisible)
        return control

    write(1, BUY + "4900")
    window = seat.open(X)
    assert watch(window, "Send them").button.text() == "■ Watching robot.tri"
    # A change of preferences builds the window anew.
    answered(1)
    window.preferences_changed.emit()
    window = seat.wait(lambda: next((w for w in seat.workstation.windows if w is not window), None))
    window.lock_screen()
    write(2, BUY + "4890", move(1, 2), STOP, STOP, "ACTION=KILL_STOP_ORDER;STOP_ORDER_KEY=1")
    write(7, "ACTION=KILL_ALL_ORDERS")
    assert answered(7) == ["1 3 1", "2 3 2", "3 3 3", "4 3 1", "5 3 2", "6 3 1", "7 3"]
    assert not window.mirror.active_orders
    assert [stop.number for stop in window.mirror.stops.values() if stop.state.is_open] == [2]

    # The order runs, but its answer cannot be written before the workstation is gone.
    add = Answers.add

    def full_disk(self, lines):
        if "STATUS=3" in lines[0]:
            raise OSError(28, "No space left on device")
        add(self, lines)

    with monkeypatch.context() as patch:
        patch.setattr(Answers, "add", full_disk)
        write(8, BUY + "4880", BUY + "4870")
        seat.wait(lambda: "held up" in window.findChild(WatchControl).button.text())
        seat.workstation.close()
    engine.stop()
    engine.start(START + timedelta(days=1))
    engine.client(MAKLER).request(SetPhase(PhaseAction.OPEN, "Утро"))
    window = seat.open(X)
    assert "robot.tri is no longer watched" in toasts(window)
    control = watch(window, "Pass them over")
    write(10, BUY + "4900", BUY + "4890")
    assert answered(11)[7:] == ["8 3 5", "9 4", "10 3 6", "11 3 7"]
    seat.click(control.button)
    assert not control.button.isVisible()

    # The same file loaded once: only the new line goes, and moves both orders.
    write(12, move(6, 7))
    seat.press("Ctrl+O")
    dialog = seat.dialog()
    once = tmp_path / "once.tri"
    once.write_text("\n".join(tri.read_text().splitlines()[-2:]))
    dialog.open_file(once)
    seat.wait(dialog.ok.isEnabled)
    seat.click(dialog.ok)
    seat.wait(lambda: "Done: 1" in dialog.message.text())
    assert {o.number: o.price for o in window.mirror.active_orders.values()} == {8: 4910, 9: 4920}
    assert "TRANS_ID=12;STATUS=3" in once.with_suffix(".tro").read_text("cp1251")
