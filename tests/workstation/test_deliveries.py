"""Coal that goes by rail, as the operator, the two sides and a stranger see it."""

import os
from datetime import timedelta

import pytest
from PySide6.QtGui import QTextDocumentFragment

from engine.protocol.control import SetPhase
from engine.protocol.shipping import ConfirmShipment, ListSupplies
from engine.protocol.terms import PhaseAction
from tests.support.desk import cells, plain, toasts
from tests.support.floor import ADMIN, MAKLER, OPERATOR, START, TODAY, X, Y, Z
from tests.support.live import PASSWORD, birzha
from tests.support.shipping import by_rail
from workstation.shipping import words

pytestmark = pytest.mark.rule("SPIMEX 9.22")
FILE = "Сделка;Накладная;Дата;Масса нетто, кг\n1;ЭА 1;21.12.2026;62450\n1;ЭА 2;21.12.2026;60100\n"


@pytest.fixture(autouse=True)
def trade(engine):
    """Y buys 600 t of X."""
    engine.client(ADMIN).request(by_rail())
    engine.client(MAKLER).request(SetPhase(PhaseAction.OPEN, "Открытие", ticker="C0"))
    engine.client(X).sell("C0", 10, 5000)
    engine.client(Y).buy("C0", 10, 5000)


def test_waybills_are_keyed_corrected_and_loaded_and_the_buyer_sees_and_prints_them(
    seat, engine, file_dialog, tmp_path
):
    buyer, operator = seat.open(Y), seat.open(OPERATOR)
    panel = seat.panel(operator, "deliveries")
    seat.select(panel.contracts, "C0")
    assert cells(panel.schedule, "By|date of a stage", "Due in all") == [
        ("2026-12-28", "180.000"),
        ("2027-01-04", "360.000"),
        ("2027-01-11", "600.000"),
    ]
    seat.button(panel.contracts, "Waybill…")
    dialog = seat.dialog()
    seat.fill(dialog, waybill="ЭА 1", quantity="6245")
    seat.click(dialog.ok)
    assert "630.000" in dialog.message.text()
    seat.fill(dialog, quantity="624.5")
    assert plain(dialog.payment.text()) == "The buyer pays 3 122 500.00 ₽"
    seat.finish(dialog)
    seat.wait(lambda: "Contract 1 is fulfilled" in toasts(buyer))

    seat.select(panel.waybills, "ЭА 1")
    seat.button(panel.waybills, "Correct the waybill…")
    dialog = seat.dialog()
    seat.fill(dialog, quantity="62.45", reason="Опечатка")
    assert plain(dialog.payment.text()) == "The seller returns 2 810 250.00 ₽"
    seat.finish(dialog)

    seat.button(panel.contracts, "Load waybills…")
    dialog = seat.dialog()
    file_dialog(tmp_path / "waybills.csv").write_text(FILE, "cp1251")
    seat.click(dialog.browse)
    seat.wait(dialog.ok.isEnabled)
    assert cells(dialog, "State") == [("Already there",), ("Ready",)]
    seat.click(dialog.ok)
    seat.wait(lambda: "Done" in dialog.message.text())
    dialog.reject()

    panel = seat.panel(buyer, "deliveries")
    shown = [("122.550", "612 750.00", "Being shipped")]
    seat.wait(lambda: cells(panel.contracts, "Shipped", "Paid|contract", "State") == shown)
    seat.select(panel.contracts, "C0")
    assert cells(panel.waybills, "Waybill", "Value", "Remark") == [
        ("ЭА 1", "312 250.00", "corrected"),
        ("ЭА 2", "300 500.00", ""),
    ]
    path = file_dialog(tmp_path / "contract.pdf")
    seat.button(panel.contracts, "Save as PDF…")
    seat.wait(lambda: path.exists() and path.read_bytes().startswith(b"%PDF"))
    supply = buyer.mirror.supplies[1]
    text = plain(QTextDocumentFragment.fromHtml(words.printed(buyer.mirror, supply).html()).toPlainText())
    for said in ("contract No. 1 of 2026-12-21", "from 570 т to 630 т", "3 000 000.00 ₽", "ЭА 2"):
        assert said in text
    assert (supply.seller.money_account, engine.client(Z).mirror.supplies) == ("", {})


def test_the_command_line_loads_waybills_as_any_of_the_staff(engine, tmp_path):
    (path := tmp_path / "waybills.csv").write_text(FILE, "utf-8")

    env = os.environ | {"BIRZHA_PASSWORD": PASSWORD}
    run = birzha("import", "waybills", path, "--data", engine.folder.path, "--user", OPERATOR, env=env)
    assert run.stdout == "Loaded: 2; already there: 0; bad: 0\n"
    assert engine.client(X).mirror.supplies[1].paid == 612_750_00


def test_a_contract_that_ended_long_ago_is_still_listed_for_its_sides_alone(seat, engine):
    engine.client(OPERATOR).request(ConfirmShipment(1, "1", TODAY, 600_000))
    for days in (30, 31):
        engine.stop()
        engine.start(START + timedelta(days=days))
    window = seat.open(X)
    panel = seat.panel(window, "deliveries")
    seat.wait(lambda: cells(panel.contracts, "State") == [("Fulfilled",)])
    assert (window.mirror.supplies, list(engine.client(Z).request(ListSupplies()))) == ({}, [])
