"""Legal details and the exchange's papers, from the windows."""

from datetime import timedelta

import pytest
from msgspec.structs import asdict, replace
from PySide6.QtPrintSupport import QPrinter

from engine.protocol.archive import SearchRegister
from engine.protocol.billing import ImposeFine, SetWorkplaces
from engine.protocol.control import AnnulTrade
from engine.protocol.papers import IssuedPaper, SaveRequisites
from engine.protocol.terms import Workplace
from engine.protocol.trading import Trade
from tests.core.billing.test_bills import go
from tests.support.desk import cells, plain
from tests.support.firms import EXCHANGE_DETAILS, X_DETAILS
from tests.support.floor import ADMIN, BUY, FIRM_X, MAKLER, SELL, START, TODAY, X_LIMITED, X, Y
from tests.support.trading_day import read
from tests.workstation.test_office import page
from workstation.office.paper_forms import in_words, payment_code, printed
from workstation.widgets import dialogs


@pytest.mark.rule("SPIMEX 18.6")
def test_papers_are_issued_corrected_saved_and_printed(seat, engine, file_dialog, tmp_path, monkeypatch):
    engine.client(ADMIN).request(SetWorkplaces(FIRM_X, {Workplace.REMOTE: 2}))
    engine.kill()
    engine.start(START + timedelta(days=22))
    window = seat.open(ADMIN)
    seat.wait(lambda: "legal details" in window.advice.text())
    seat.click(window.next_step)
    dialog = seat.dialog()
    dialog.edits["name"].selectAll()
    seat.type("\t".join(asdict(replace(EXCHANGE_DETAILS, inn="7700000105")).values()) + "\n")
    assert dialog.message.text() == "INN: 7700000105 has a wrong check digit"
    assert dialog.edits["inn"].hasFocus()
    dialog.edits["inn"].selectAll()
    seat.type(EXCHANGE_DETAILS.inn)
    seat.finish(dialog)
    seat.wait(lambda: "legal details" not in window.advice.text())

    papers = page(seat, window, "office", "Invoices and acts")
    seat.select(papers, "Invoice")
    seat.button(papers, "Correct…")
    seat.submit("Банк")
    seat.wait(
        lambda: cells(papers, "No.", "Remark|paper") == [("1", "Correction 1: Банк")] * 3 + [("1", "")] * 3
    )
    assert not any(engine.client(user).request(SearchRegister("papers")) for user in (Y, X_LIMITED))

    own = page(seat, seat.open(X), "office", "Invoices and acts")
    seat.select(own, "Invoice")
    seat.button(own, "Open…")
    view = seat.dialog()
    assert "Шесть тысяч шестьсот рублей 00 копеек" in view.page.toPlainText()
    file_dialog(tmp_path / "saved.pdf")
    seat.click(view.save_pdf)
    seat.wait(lambda: "saved.pdf" in view.status.text())
    printer = QPrinter()
    printer.setOutputFileName(str(tmp_path / "printed.pdf"))
    monkeypatch.setattr(dialogs, "ask_for_printer", lambda parent: printer)
    seat.click(view.print_out)
    seat.wait(lambda: view.status.text() == "Sent to the printer")
    for name in ("saved.pdf", "printed.pdf"):
        (text,) = read(tmp_path / name)
        assert all(part in text for part in (EXCHANGE_DETAILS.bank_account, "6 600,00", "Исправление № 1"))


@pytest.fixture
def issued(floor):
    """A fine's invoice and demand; December's three; the two that adjust them."""
    floor.send(ADMIN, SaveRequisites("", replace(EXCHANGE_DETAILS, name="АО «Биржа|Sum=1»")))
    floor.send(ADMIN, SaveRequisites(FIRM_X, X_DETAILS))
    floor.order(Y, SELL, 1000, 4880)
    floor.order(X, BUY, 1000, 4880)
    floor.send(MAKLER, ImposeFine(FIRM_X, 1, "<b>Нарушение</b>"))
    go(floor, TODAY + timedelta(days=11))
    outcome = floor.exchange.handle(MAKLER, AnnulTrade(1, "Суд"), floor.time, False, floor.latest(Trade)[0])
    floor.events += outcome.events
    return [paper for paper in floor.latest(IssuedPaper) if paper.participant == FIRM_X]


@pytest.mark.rule("SPIMEX 18.6", "SPIMEX 19.6")
def test_each_form_fits_a_page_and_says_what_it_must(issued, tmp_path):
    wanted = [
        ("Счёт на оплату № 1 от 21.12.2026", "Без налога (НДС)"),
        ("<b>Нарушение</b>", "не позднее 28.12.2026", EXCHANGE_DETAILS.bank_account),
        ("Две тысячи четыреста рублей 00 копеек", "НДС 22%: 432,79", "не позднее 22.01.2027"),
        ("услуг № 1 от 31.12.2026", "за декабрь 2026", X_DETAILS.head),
        ("Счёт-фактура № 1 от 31.12.2026", "1 967,21", "7700000200 / 770001001"),
        ("Корректировочный акт № 3", "по акту № 1 от 31.12.2026", "сделки № 1"),
        ("Корректировочный счёт-фактура № 3 от 01.01.2027", "№ 1 от 31.12.2026", "432,79"),
    ]
    for paper, parts in zip(issued, wanted, strict=True):
        (tmp_path / "paper.pdf").write_bytes(printed(paper).pdf())
        (text,) = read(tmp_path / "paper.pdf")
        assert [part for part in parts if part not in plain(text)] == [], text


def test_the_payment_code_has_the_five_required_fields_first(issued):
    invoice = issued[2]
    assert payment_code(invoice).split("|")[:7] == [
        "ST00012",
        "Name=АО «Биржа Sum=1»",
        "PersonalAcc=40702810700000000001",
        "BankName=АО «Учебный банк», г. Москва",
        "BIC=044525998",
        "CorrespAcc=30101810300000000998",
        "Sum=240000",
    ]
    assert payment_code(replace(invoice, contents=replace(invoice.contents, currency="USD"))) == ""


@pytest.mark.parametrize(
    ("amount", "currency", "words"),
    [
        (21_001_01, "RUB", "Двадцать одна тысяча один рубль 01 копейка"),
        (2_000_012_22, "RUB", "Два миллиона двенадцать рублей 22 копейки"),
        (5, "RUB", "Ноль рублей 05 копеек"),
        (3_50, "CNY", "Три и 50/100 CNY"),
    ],
)
def test_sums_in_words(amount, currency, words):
    assert in_words(amount, currency) == words


def test_a_participants_details_and_membership_fees_are_entered(seat, engine):
    window = seat.open(ADMIN)
    firms = seat.panel(window, "participants")
    seat.select(firms, FIRM_X)
    seat.button(firms, "Legal details…")
    seat.submit(f"\t{X_DETAILS.inn}/{X_DETAILS.kpp}")
    stored = seat.wait(lambda: window.mirror.requisites.get(FIRM_X)).details
    assert (stored.name, stored.inn, stored.kpp) == ("ООО «Икс»", X_DETAILS.inn, X_DETAILS.kpp)
    seat.button(page(seat, window, "office", "Bills"), "Tariffs…")
    dialog = seat.dialog()
    seat.click(dialog.membership["regular_visitor"])
    seat.type("250 000\t\t5\t0")
    seat.finish(dialog)
    (tariffs,) = seat.wait(lambda: list(window.mirror.tariffs.values()))
    prices = tariffs.prices
    assert (prices.membership, prices.days, prices.vat) == ({"regular_visitor": 250_000_00}, 5, 0)
