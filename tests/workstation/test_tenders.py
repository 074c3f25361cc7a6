"""Auctions from the windows of the initiator, the bidders, the operator and the Makler."""

from datetime import timedelta

import pytest
from pypdf import PdfReader
from PySide6.QtCore import QPoint, QPointF, Qt
from PySide6.QtTest import QTest

from engine.protocol.clock import MINUTE
from engine.protocol.tenders import AllocateTender, AnnounceTender, MoveTender, Schedule, Tender, TenderTerms
from engine.protocol.terms import Stage, TenderKind
from tests.support.bourse import FIRM_I, FIRM_V, ISSUER, MILLION, V, W
from tests.support.desk import cells, plain, toasts
from tests.support.floor import MAKLER, NOW, OPERATOR, START, TODAY, X, Y, Z


@pytest.fixture
def engine(bourse_engine):
    return bourse_engine


def announce(engine, kind, ticker, lots, **terms):
    given = TenderTerms(TenderKind(kind), ticker, TODAY, lots, Schedule(collect=NOW), **terms)
    return engine.client(ISSUER).one(Tender, AnnounceTender(given)).number


def enter(seat, window, ticker):
    seat.select(seat.panel(window, "tenders"), ticker)
    seat.type("\n")
    seat.turn_to(window.docks["tender"])
    return window.docks["tender"].panel


def text_of(path):
    return " ".join(" ".join(page.extract_text() for page in PdfReader(path).pages).split())


@pytest.mark.rule("SPVB 5.1.1(11)", "SPVB 5.1.1(16)")
def test_a_placement_from_its_announcement_to_its_documents(seat, engine, file_dialog, tmp_path):
    window, makler = seat.open(ISSUER), seat.open(MAKLER)
    seat.button(seat.panel(window, "tenders"), "Announce…")
    dialog = seat.dialog()
    seat.type("bond\t")
    seat.fill(dialog, offered="1000", limit="99", own_limits=f"{FIRM_V} 200 000")
    seat.click(dialog.non_competitive)
    seat.finish(dialog)

    def next_stage():
        listed = seat.panel(makler, "tenders")
        seat.select(listed, "BOND")
        seat.button(listed, "Next stage…")
        asked = seat.dialog()
        seat.type("Пора")
        seat.finish(asked)

    next_stage()
    for user, lots, price in (
        (X, 300, "99.8"),
        (Y, 400, "99.6"),
        (Z, 100, "99.5"),
        (V, 200, "99.4"),
        (W, 300, "99.4"),
    ):
        engine.client(user).buy("BOND", lots, price, tender=1)
    for user, budget in ((X, 150_000_00), (Y, 100_000_00)):
        engine.client(user).buy("BOND", 0, None, budget=budget, tender=1)
    room = window.docks["tender"].panel
    book = room.book
    assert (cells(book.bids, "Size"), book.allocate.isEnabled()) == ([], False)
    next_stage()

    seat.wait(
        lambda: [gets for (gets,) in cells(book.bids, "Gets")] == ["300", "400", "100", "80", "120", "", ""]
    )
    seat.turn_to(window.docks["tender"])
    view, plot = book.plot.widget, book.plot.item.getViewBox()
    start, end = (view.mapFromScene(plot.mapViewToScene(QPointF(500, price))) for price in (99_4000, 99_7000))
    QTest.mouseMove(view.viewport(), start)
    QTest.mousePress(view.viewport(), Qt.MouseButton.LeftButton, pos=start)
    seat.wait(
        lambda: (
            QTest.mouseMove(view.viewport(), end)
            or QTest.mouseMove(view.viewport(), end + QPoint(1, 0))
            or book.cutoff.text().startswith("99.70")
        )
    )
    QTest.mouseRelease(view.viewport(), Qt.MouseButton.LeftButton, pos=end)
    seat.wait(lambda: "Weighted average: 99.8000" in plain(book.figures.text()))
    seat.fill(book, cutoff="99,5")
    seat.wait(lambda: "Weighted average: 99.6625" in plain(book.figures.text()))
    previewed = cells(book.bids, "Participant", "Gets", "At", "Value")
    assert previewed[-2:] == [
        ("ООО «Икс»", "120", "99.6625", "119 595.00"),
        ("ООО «Игрек»", "80", "99.6625", "79 730.00"),
    ]
    seat.click(book.allocate)
    assert "Value: 996 625.00 ₽" in seat.answer("Allocate")
    seat.wait(lambda: room.tender.stage == "allocated")
    assert cells(book.bids, "Participant", "Gets", "At", "Value") == previewed

    for button, expected in (
        (room.notice, "Weighted average 99.6625"),
        (room.register, "Total 1 000 996 625.00"),
    ):
        path = file_dialog(tmp_path / f"{len(expected)}.pdf")
        seat.click(button)
        seat.wait(lambda: path.name in toasts(window))
        assert expected in text_of(path)


@pytest.mark.rule("SPVB 5.3.1(11)", "SPVB 5.3.1(13)")
def test_a_bidder_bids_by_rate_and_sum_betters_the_bid_and_gets_a_contract(seat, engine):
    number = announce(engine, "deposit", "DEP", 150, open=True, improvement=True, most_value=120 * MILLION)
    engine.client(Y).buy("DEP", 100, "16.4", tender=number)
    window, makler = seat.open(X), engine.client(MAKLER)
    assert not seat.panel(window, "tenders").announce.isVisible()
    room = enter(seat, window, "DEP")
    ticket, bids = room.bidder.ticket, room.bidder.bids
    seat.type("16,3\n1500000")
    assert "multiple of 1 000 000" in plain(ticket.warning.text())
    seat.fill(ticket, amount="130 000 000")
    assert "120 000 000.00 left" in plain(ticket.warning.text())
    seat.fill(ticket, amount="100 000 000")
    assert plain(ticket.collateral.text()) == "0.00 ₽"
    seat.type("\n\n")
    seat.wait(
        lambda: cells(room.bidder.others, "With the better ones") == [("100 000 000",), ("200 000 000",)]
    )
    assert (len(window.mirror.orders), plain(ticket.limit_left.text())) == (1, "20 000 000.00 ₽")

    makler.request(MoveTender(number, "Пора", Stage.IMPROVING))
    seat.wait(lambda: "Improving" in room.stage.text())
    assert not ticket.send.isEnabled()
    seat.select(bids, "16.30")
    seat.type("\n16.5")
    assert plain(ticket.value.text()) == "316 438.36 ₽"
    seat.type("\n")
    seat.wait(lambda: cells(bids, "Bid|price or rate") == [("16.50",)])
    makler.request(MoveTender(number, "Пора", Stage.FROZEN))
    engine.client(ISSUER).request(AllocateTender(number, 16_40, 150))
    seat.wait(lambda: cells(bids, "Gets", "State") == [("100 000 000", "Filled")])
    contracts = seat.panel(window, "clearing").pages["Contracts"]
    assert cells(contracts, "Lender", "Maturity", "To repay") == [(FIRM_I, "2026-12-28", "100 316 438.36")]


def test_a_non_competitive_bid_is_changed_and_withdrawn(seat, engine):
    announce(engine, "placement", "BOND", 100, non_competitive=True)
    bidder = enter(seat, seat.open(X), "BOND").bidder
    seat.click(bidder.ticket.non_competitive)
    seat.fill(bidder.ticket, amount="5000")
    assert plain(bidder.ticket.collateral.text()) == "5 000.00 ₽"
    seat.type("\n")
    seat.select(bidder.bids, "5 000.00")
    seat.type("\n7000\n")
    seat.select(bidder.bids, "7 000.00")
    seat.button(bidder.bids, "Withdraw")
    seat.answer("Cancel")
    seat.wait(lambda: cells(bidder.bids, "Size", "State") == [("7 000.00", "Cancelled")])


def test_the_makler_puts_an_auction_off_and_declares_it_void_and_it_is_still_listed_next_day(seat, engine):
    terms = TenderTerms(TenderKind.CREDIT, "CRED", TODAY, 5, Schedule(freeze=NOW + 30 * MINUTE))
    engine.client(ISSUER).request(AnnounceTender(terms))
    window = seat.open(MAKLER)
    listed = seat.panel(window, "tenders")
    for button, typed in (
        ("Next stage…", "Пора"),
        ("Put off…", "15\tПросьба"),
        ("Declare void…", "Нет заявок"),
    ):
        seat.select(listed, "CRED")
        seat.button(listed, button)
        dialog = seat.dialog()
        seat.type(typed)
        seat.finish(dialog)
    assert window.mirror.tenders[1].terms.schedule.freeze == NOW + 45 * MINUTE
    engine.kill()
    engine.start(START + timedelta(days=1))
    room = enter(seat, seat.open(X), "CRED")
    assert "Void. Нет заявок" in plain(room.outcome.text())


@pytest.mark.rule("SPIMEX 4.13")
def test_the_operator_keys_in_a_repo_bid_from_paper(seats, engine):
    number, seat = announce(engine, "repo", "REPO", 100), seats(engine.connection, "ru")
    desk = seat.open(OPERATOR).desk
    seat.type("игрек\nrepo#\n25\n16,5\nП-1")
    assert (
        "Сумма: двадцать пять миллионов рублей. Ставка: шестнадцать целых пять десятых процента годовых"
        in desk.read_back.text()
    )
    seat.type("\n\n")
    seat.wait(lambda: "принята на аукцион 1" in desk.outcome.text())
    (bid,) = engine.client(Y).mirror.orders.values()
    assert (bid.tender, bid.price, bid.lots, bid.channel, bid.pledge.asset) == (
        number,
        16_50,
        25,
        "paper",
        "BOND",
    )
