"""The Makler's risk panel. V has 500 ₽, and is long 10 futures of 400 ₽: each per cent costs it 40 ₽."""

import base64
import json
import struct
from datetime import timedelta

import pytest

from engine.protocol.clearing import Clear, SetRate
from engine.protocol.control import SetPrice
from engine.protocol.setup import MoveFunds
from engine.protocol.solvency import MoveFund
from engine.protocol.terms import PriceKind
from tests.support.bourse import FIRM_V, RICH, V, W, goods, money
from tests.support.desk import cells, plain
from tests.support.floor import ADMIN, FIRM_X, MAKLER, START, X
from workstation.clearing.explain import Explanation

CALL, DEBT = "Futures are closed: in the book, then pro rata", "Futures are closed, and other assets taken"


@pytest.fixture
def engine(bourse_engine):
    admin = bourse_engine.client(ADMIN)
    admin.request(MoveFunds(money(V), "RUB", 500_00 - RICH, "out"))
    admin.request(MoveFunds(goods(V), "BOND", -1_000_000, "out"))
    for firm, roubles in ((FIRM_V, 100), ("", 200), (FIRM_X, 400)):
        admin.request(MoveFund("RUB", roubles * 100, "in", firm))
    bourse_engine.client(X).sell("IDX", 10, 1000)
    bourse_engine.client(V).buy("IDX", 10, 1000)
    return bourse_engine


def settle_at(engine, price):
    makler = engine.client(MAKLER)
    makler.request(SetPrice("IDX", PriceKind.SETTLEMENT, price, "Скачок"))
    makler.request(Clear("DERIV", "Скачок"))


def opened(seat):
    window = seat.open(MAKLER)
    seat.press("Ctrl+K")
    return seat.turn_to(window.docks["risk"]).panel


def turn(seat, panel, page):
    bar = panel.tabs.tabBar()
    seat.click(bar, bar.tabRect(panel.tabs.indexOf(page)).center())
    return page


def drawn(plot, move):
    return [dict(zip(b.opts["x"], b.opts["height"], strict=True)).get(move) for b in plot.bars.values()]


def act(seat, table, row, button, reason="По решению"):
    seat.select(table, row)
    seat.button(table, button)
    dialog = seat.dialog()
    summary = plain(dialog.summary.text())
    seat.type(reason)
    seat.finish(dialog)
    return summary


def test_a_default_appears_is_extended_and_closed_out_and_its_debt_is_traced_after_a_restart(seats, engine):
    seat = seats(engine.connection)
    panel = opened(seat)
    page, defaults = panel.overview, panel.overview.defaults
    seat.wait(lambda: cells(page.owners, "Owner", "Spare, ₽")[:1] == [("Вэ", "100.00")])
    assert (cells(defaults, "Kind"), panel.button.text()) == ([], "Risk")

    # It loses 720 ₽, and ten contracts of 328 ₽ need 328 ₽.
    settle_at(engine, 820)
    expected = [("Margin call", "328.00", "2026-12-22", CALL), ("Debt 1", "220.00", "2026-12-22", DEBT)]
    seat.wait(lambda: cells(defaults, "Kind", "Amount", "Deadline", "Next step") == expected)
    seat.wait(lambda: panel.button.text() == "Risk: 1 in default")
    worst = [("-328.00", "220.00", "-548.00")]
    seat.wait(lambda: cells(page.owners, "Spare, ₽", "Debt, ₽", "Less debt, ₽")[:1] == worst)
    assert set(cells(page.fund, "Whose", "Left|fund", "Advanced")) == {
        ("Вэ", "0.00", "100.00"),
        ("The exchange's capital", "80.00", "120.00"),
        ("ООО «Икс»", "400.00", ""),
    }
    seat.select(page.owners, "Вэ")
    seat.type("\n")
    assert plain(seat.dialog(Explanation).total.text()).endswith("-328.00")
    seat.type("\x1b")

    seat.select(defaults, "Margin call")
    seat.button(defaults, "Extend…")
    dialog = seat.dialog()
    assert dialog.until.text() == "2026-12-23"
    seat.fill(dialog, until="01.03.2027", reason="Платёж в пути\n")
    seat.wait(lambda: "at most 30 days" in dialog.message.text())
    seat.fill(dialog, until="24.12.2026")
    seat.finish(dialog)
    seat.wait(lambda: cells(defaults, "Deadline") == [("2026-12-24",)] * 2)

    assert "IDX: 10" in act(seat, defaults, "Margin call", "Close out…")
    seat.wait(lambda: cells(defaults, "Next step") == [("Other assets are taken at their current value",)])
    seat.select(defaults, "Debt 1")
    seat.type("\n")
    assert panel.debts.isVisible()
    assert cells(panel.debts.shares, "Order of loss", "Bears now") == [
        ("The defaulter's collateral", "500.00"),
        ("The participant's contribution", "100.00"),
        ("The exchange's capital", "120.00"),
    ]
    engine.client(ADMIN).request(MoveFunds(money(V), "RUB", 220_00, "in"))
    seat.wait(lambda: "720.00 from the debtor + 0.00" in panel.debts.total.text())

    seat.workstation.close()
    engine.stop()
    engine.start(START + timedelta(days=1))
    seat = seats(engine.connection)
    panel = opened(seat)
    debts = turn(seat, panel, panel.debts)
    seat.select(debts.debts, "Repaid")
    assert cells(debts.shares, "Got back", "Bears now") == [
        ("", "720.00"),
        ("100.00", "0.00"),
        ("120.00", "0.00"),
    ]


@pytest.mark.rule("SPVB 5.2.2")
def test_he_ends_a_failed_delivery_now(seat, engine):
    makler = engine.client(MAKLER)
    makler.request(SetRate("USD", 90_0000, "Курс"))
    engine.client(X).buy("USD_TOD", 2, 90)
    engine.client(W).sell("USD_TOD", 2, 90)
    makler.request(Clear("FX", "Клиринг"))
    page = opened(seat).overview
    summary = act(seat, page.defaults, "Not delivered", "End now…")
    assert "Not delivered: 2 000.00 USD · The special session closes the position" in summary
    seat.wait(lambda: "In default: 0" in page.summary.text() and not cells(page.defaults, "Kind"))


def test_the_stress_test_follows_the_keys_and_the_books_and_sends_nothing(seat, engine, monkeypatch):
    panel = opened(seat)
    monkeypatch.setattr(panel.session, "send", lambda body, *_: pytest.fail(f"{body} was sent"))
    page = turn(seat, panel, panel.stress)
    seat.wait(lambda: cells(page.fates, "Outcome|stress", "To bring, ₽") == [("Margin call", "260.00")])

    seat.fill(page, instrument="idx\n", change="-25")
    seat.wait(lambda: "IDX -25%: 1 000 → 750" in plain(page.verdict.text()))
    assert cells(page.fates, "Owner", "Loss, ₽", "Unpaid, ₽", "Reaches") == [
        ("Вэ", "1 000.00", "500.00", "The other contributions")
    ]
    borne = [500, 0, 100, 200, 200, 0, 0]
    assert cells(page.tiers, "Bears, ₽") == [(f"{each}.00",) for each in borne]
    seat.wait(lambda: drawn(page.plot, -25_00) == borne)
    assert drawn(page.plot, -50_00) == [500, 0, 100, 200, 400, 800, 0]

    engine.client(ADMIN).request(MoveFund("RUB", 10**14, "more"))
    seat.wait(lambda: cells(page.fates, "Reaches") == [("The exchange's capital",)])
    fund = turn(seat, panel, panel.overview).fund
    seat.wait(lambda: ("1 000 000 000 200.00",) in cells(fund, "Left|fund"))
    seat.wait(lambda: fund.view.columnWidth(2) > fund.fontMetrics().horizontalAdvance("1 000 000 000 200.00"))

    turn(seat, panel, page)
    for wrong in ({"change": "-100"}, {"change": "ten"}, {"change": "-25", "instrument": "nothing"}):
        seat.fill(page, **wrong)
        assert page.verdict.text().startswith("Price of" if "instrument" in wrong else "Move, %")
        assert not cells(page.fates, "Owner")


def test_panels_stay_apart_after_a_restart_and_under_an_earlier_release_s_layout(seats, engine, tmp_path):
    def restarted():
        seat = seats(engine.connection)
        window = seat.open(MAKLER)
        apart = [window.docks[name] for name, kind in window.docks.kinds.items() if kind.apart]
        assert all(dock.isFloating() and dock.isHidden() for dock in apart)
        return seat, window

    for _ in range(2):
        restarted()[0].workstation.close()
    # That release had no risk panel, and saved the others as docked and visible, with no size.
    saved = json.loads((tmp_path / "workstation.json").read_text("utf-8"))
    layout = saved["layouts"]["makler"][""]
    docks = base64.b64decode(layout["docks"]).replace(*(n.encode("utf-16-be") for n in ("risk", "none")))
    place = docks.index("replay".encode("utf-16-be")) + 12
    docks = docks[:place] + struct.pack(">b4i", 1, 0, -1, 0, 0) + docks[place + 17 :]
    layout["docks"] = base64.b64encode(docks).decode()
    del layout["panels"]["risk"]
    (tmp_path / "workstation.json").write_text(json.dumps(saved))
    seat, window = restarted()
    panel = window.docks["risk"].panel
    seat.click(window.menuBar().cornerWidget().widgetForAction(panel.button))
    seat.wait(lambda: panel.isVisible() and cells(panel.overview.owners, "Owner"))
