"""The back office, surveillance and replay, from the windows."""

import re
from datetime import date, timedelta

import pytest
from PySide6.QtCore import Qt
from PySide6.QtPrintSupport import QPrinter
from PySide6.QtWidgets import QLabel, QWidget

from engine.protocol.commands import PlaceOrder, SaveDraft
from engine.protocol.control import AnnulOrder, SetPhase
from engine.protocol.directory import Thresholds
from engine.protocol.oversight import SetThresholds
from engine.protocol.setup import SaveParticipant, SaveUser, SaveVenue
from engine.protocol.tenders import AnnounceTender, TenderTerms
from engine.protocol.terms import PhaseAction, Role, TenderKind
from tests.support.desk import cells, plain, toasts
from tests.support.floor import (
    ADMIN,
    BUY,
    FIRM_X,
    FIRM_Y,
    FIRM_Z,
    MAKLER,
    MONEY,
    OPERATOR,
    SELL,
    START,
    X,
    Y,
    Z,
    paper,
)
from tests.support.stocks import at
from tests.support.trading_day import ODD_NAME, Office, read
from workstation import formats
from workstation.oversight.story import StoryDialog
from workstation.widgets import dialogs


def page(seat, window, dock, title):
    window.keys.actions[f"{window.mirror.user.role}.show_{dock}"].trigger()
    panel = seat.turn_to(window.docks[dock]).panel
    bar = panel.tabs.tabBar()
    seat.click(bar, bar.tabRect(list(panel.pages).index(title)).center())
    return panel.pages[title]


def deal(engine, lots=2, price=5000):
    engine.client(Y).sell("COAL", lots, price)
    engine.client(X).buy("COAL", lots, price)


def watch(engine, **thresholds):
    engine.client(MAKLER).request(SetThresholds("COALS", Thresholds(**thresholds), "Решение"))


@pytest.mark.rule("SPIMEX App. 9")
def test_a_trader_previews_saves_and_prints_an_extract(seat, engine, file_dialog, tmp_path, monkeypatch):
    deal(engine, 7, 5010)
    panel = page(seat, seat.open(X), "office", "Documents")
    assert not any("SET-RS" in panel.form_kind.itemText(row) for row in range(panel.form_kind.count()))
    seat.pick(panel.form_kind, "Extract of trades")
    seat.wait(lambda: "35 070.00" in plain(panel.page.toPlainText()))
    for button, name in ((panel.save_pdf, "a.pdf"), (panel.save_xlsx, "a.xlsx"), (panel.save_csv, "a.csv")):
        file_dialog(tmp_path / name)
        seat.click(button)
        seat.wait(lambda: name in panel.status.text())
    assert [row["Value"] for row in read(tmp_path / "a.csv")] == ["35070,00"]
    assert 35070 in [cell.value for row in read(tmp_path / "a.xlsx") for cell in row]

    printer = QPrinter()
    printer.setOutputFileName(str(tmp_path / "printed.pdf"))
    monkeypatch.setattr(dialogs, "ask_for_printer", lambda parent: printer)
    seat.click(panel.print_out)
    seat.wait(lambda: panel.status.text() == "Sent to the printer")
    assert all("35 070.00" in read(tmp_path / name)[0] for name in ("a.pdf", "printed.pdf"))

    file_dialog(tmp_path / "stopped.pdf")
    seat.click(panel.save_pdf)
    seat.click(panel.stop)
    seat.wait(
        lambda: panel.status.text() == "Cancelled" and not list((engine.folder.path / "unsent").iterdir())
    )
    assert not (tmp_path / "stopped.pdf").exists()


@pytest.mark.rule("SPVB 4.4(5)")
def test_the_makler_finds_yesterdays_trade_and_annuls_it(seat, engine):
    deal(engine)
    engine.kill()
    engine.start(START + timedelta(days=1))
    trader, trades = seat.open(X), page(seat, seat.open(MAKLER), "office", "Trades")
    seat.fill(trades.scope, since="21.12.2026", participant="зет\t")
    seat.wait(lambda: trades.scope.participant.code)
    assert cells(trades, "No.") == []
    seat.fill(trades.scope, participant="игрек\t")
    seat.select(trades, "10 000.00")
    seat.button(trades, "Annul…")
    seat.submit("Решение суда")
    seat.wait(
        lambda: (
            cells(trades, "Time", "Remark")
            == [("2026-12-21 " + formats.clock(trades.model.row_at(0).time), "Annulled")]
        )
    )
    # Both sides still have what they got, so it goes back at once.
    seat.wait(lambda: "Trade 1 is annulled" in toasts(trader))
    assert trader.mirror.balances[f"{FIRM_X}-M1", "RUB"].amount == MONEY
    orders = page(seat, trader, "office", "Orders")
    seat.fill(orders, search="#2")
    seat.wait(lambda: cells(orders, "No.", "State") == [("2", "Filled")])


@pytest.mark.rule("SPIMEX 18.6", "SPIMEX App. 11")
def test_the_administrator_sets_workplaces_and_tariffs_and_records_a_payment(seat, engine):
    window = seat.open(ADMIN)
    firms = seat.panel(window, "participants")
    seat.select(firms, FIRM_X)
    seat.button(firms, "Workplaces…")
    seat.submit("\t2")
    bills = page(seat, window, "office", "Bills")
    seat.button(bills, "Tariffs…")
    seat.submit("\t4000")
    engine.kill()
    engine.start(START + timedelta(days=22))
    seat.select(bills, "8 000.00")
    seat.button(bills, "Payment…")
    seat.submit(amount="3 000", document="ПП-7")
    seat.wait(lambda: cells(bills, "Month", "Unpaid", "Payments") == [("2026-12", "5 000.00", "ПП-7")])
    documents = page(seat, seat.open(X), "office", "Documents")
    seat.pick(documents.form_kind, "Monthly bill")
    seat.fill(documents.scope, since="01.12.2026")
    seat.wait(
        lambda: re.search(
            r"Bill no\. 1 .*Remote workplace\s+2\s+8 000\.00.*5 000\.00",
            plain(documents.page.toPlainText()),
            re.S,
        )
    )


@pytest.mark.rule("SPIMEX 12.3", "SPIMEX 12.4", "SPIMEX 12.5")
def test_a_warning_at_the_ticket_becomes_an_alert_a_case_and_a_fine(seat, engine):
    makler = seat.open(MAKLER)
    alerts = page(seat, makler, "surveillance", "Alerts")
    seat.button(alerts, "Thresholds…")
    seat.submit(previous="5", reason="Решение")
    window = seat.open(X)
    for button in ("Go back", "Confirm"):
        seat.fill(window.ticket, price="4700", lots="3\n")
        assert "far from yesterday's market price" in seat.answer(button)
    seat.wait(lambda: "Order 3 is in the queue" in window.ticket.outcome.text())
    seat.wait(
        lambda: (
            cells(alerts, "Participant", "Against", "%", "Order") == [("ООО «Икс»", "5 000", "-6.00", "3")]
        )
    )
    assert "Surveillance, COAL" in toasts(makler)

    seat.select(alerts, "-6.00")
    seat.button(alerts, "Open a case…")
    seat.submit("Занижение цены")
    cases = page(seat, makler, "surveillance", "Cases")
    for state, choices, typed in (
        ("Under inquiry", {}, "Объясните заявку"),
        ("Waiting for an answer", {}, "Ошиблись"),
        (
            "Under inquiry",
            {"step": "Decision", "finding": "breach of", "sanction": "Fine"},
            "2\tРешение президента",
        ),
    ):
        seat.select(cases, state)
        seat.type("\n")
        dialog = seat.dialog()
        for name, text in choices.items():
            seat.pick(getattr(dialog, name), text)
        if choices:
            seat.click(dialog.fine_units)
        seat.submit(typed)
    seat.wait(lambda: "A fine of 10 000.00 ₽" in toasts(window))
    documents = page(seat, makler, "office", "Documents")
    seat.pick(documents.form_kind, "Daily notice")
    seat.wait(
        lambda: re.search(
            "previous day's market price.*a fine, in units: 2", documents.page.toPlainText(), re.S
        )
    )


@pytest.mark.rule("SPIMEX 12.3")
def test_the_operator_is_warned_at_the_desk_and_in_the_tray_and_a_trader_in_a_batch(seat, engine, qapp):
    watch(engine, previous="5")
    window = seat.open(OPERATOR)
    seat.type("игрек\ncoal\nb1\n4700\nП-1\n\n")
    seat.answer("Confirm")
    seat.wait(lambda: "is in the queue" in window.desk.outcome.text())
    engine.client(OPERATOR).request(
        SaveDraft(PlaceOrder("COAL", BUY, 4690, 1, participant=FIRM_X, instruction=paper("2")))
    )
    tray = seat.panel(window, "tray")
    seat.select(tray, "Ready to release")
    seat.button(tray, "Release")
    seat.answer("Release")
    assert "SPIMEX 12.3" in seat.answer("Confirm")

    seat.open(Z).keys.actions["trader.batch"].trigger()
    batch = seat.dialog()
    qapp.clipboard().setText("instrument\tside\tquantity\tprice\nCOAL\tB\t1\t4990\nCOAL\tB\t1\t4680\n")
    seat.click(batch.paste)
    seat.wait(batch.ok.isEnabled)
    seat.click(batch.ok)
    seat.answer("Confirm")
    seat.wait(
        lambda: (
            {(o.price, o.flagged) for o in window.mirror.active_orders.values()}
            == {(4700, True), (4690, True), (4990, False), (4680, True)}
        )
    )


@pytest.mark.rule("SPB 6.3")
def test_the_makler_sets_a_market_makers_terms_and_fines_a_firm(seat, engine):
    engine.client(ADMIN).request(SaveParticipant("Икс", code=FIRM_X, market_maker=True))
    window = seat.open(MAKLER)
    makers = page(seat, window, "surveillance", "Market makers")
    seat.button(makers, "Terms…")
    seat.submit("икс\tcoal\t1,5\t10\t80")
    seat.wait(lambda: cells(makers, "Spread, %", "Lots", "Share of time, %") == [("1.50", "10", "80.00")])
    firms = seat.panel(window, "participants")
    seat.select(firms, FIRM_Z)
    seat.button(firms, "Fine…")
    seat.submit("3\tНарушение")
    assert [(fine.participant, fine.amount) for fine in window.mirror.fines.values()] == [(FIRM_Z, 15_000_00)]


@pytest.fixture
def past_day(data_folder):
    office = Office(data_folder)
    office.send(ADMIN, SaveParticipant(ODD_NAME, code=FIRM_Y))
    for clock, user, command in (
        ("11:05", OPERATOR, PlaceOrder("COAL", BUY, 5100, 10, participant=FIRM_X, instruction=paper("П-9"))),
        ("11:10", Y, PlaceOrder("COAL", SELL, 5000, 4)),
        ("11:20", MAKLER, SetPhase(PhaseAction.HALT, "Сбой")),
        ("11:30", MAKLER, AnnulOrder(1, "По решению биржи")),
    ):
        office.go(at(clock))
        office.send(user, command)
    office.go(at("11:00", 1))
    office.store.close()


@pytest.mark.rule("SPIMEX 9.16")
def test_replay_of_a_past_day_and_an_orders_story(past_day, seat, file_dialog, tmp_path):
    window = seat.open(MAKLER)
    seat.press("Ctrl+Y")
    panel = seat.turn_to(window.docks["replay"]).panel
    seat.fill(panel, day="21.12.2026\n", clock="11:07\n")
    seat.wait(lambda: cells(panel.bids, "Lots left") == [("10",)] and panel.clock.text() == "11:07:00")
    assert (cells(panel.tape, "No."), plain(panel.phase.text())) == ([], "Trading · 4 500 – 5 500")
    panel.slider.setFocus()
    for _ in range(14):
        seat.press("PgUp")
    seat.wait(lambda: panel.clock.text() == "11:21:00")
    assert (cells(panel.bids, "Lots left"), cells(panel.tape, "Price", "Seller")) == (
        [("6",)],
        [("5 000", ODD_NAME)],
    )
    assert panel.phase.text().startswith("Halted")

    seat.select(panel.bids, "5 100")
    seat.type("\n")
    told = plain(seat.dialog(StoryDialog).text.toPlainText())
    for part in (
        "Keyed in by Операторова",
        "paper П-9",
        "Trade 1: 4 at 5 000, with order 2",
        ODD_NAME,
        "that of the sell order (SPIMEX 9.16)",
        "Annulled. By Маклеров",
        "По решению биржи",
    ):
        assert part in told
    seat.type("\x1b")
    path = file_dialog(tmp_path / "flow.csv")
    seat.click(panel.export)
    seat.wait(path.exists)
    assert [(row["action"], row["id"]) for row in read(path)] == [
        ("order", "1"),
        ("order", "2"),
        ("cancel", "1"),
    ]


def test_a_name_like_markup_stays_plain_text_in_every_window(seat, engine):
    admin, name = engine.client(ADMIN), ODD_NAME
    for command in (
        SaveParticipant(name, code=FIRM_X, initiator=True),
        SaveVenue(name),
        SaveUser(name, Role.TRADER, FIRM_X, code=X),
    ):
        admin.request(command)
    watch(engine, mutual=1)
    deal(engine)
    engine.client(X).request(
        AnnounceTender(TenderTerms(TenderKind.RISING, "COAL", date(2027, 2, 1), 5, note=name))
    )
    for user in (X, OPERATOR, MAKLER, ADMIN):
        window = seat.open(user)
        if user != ADMIN:
            window.context.focus.tender_chosen.emit(window.mirror.tenders[1])
        documents = page(seat, window, "office", "Documents")
        seat.pick(documents.form_kind, "Monthly bill")
        seat.wait(lambda: name in documents.page.toPlainText())
        labels = [label for label in window.findChildren(QLabel) if "<b>" in label.text()]
        assert labels
        assert {label.textFormat() for label in labels} == {Qt.TextFormat.PlainText}
        assert not any("<b>" in widget.toolTip() for widget in window.findChildren(QWidget))
