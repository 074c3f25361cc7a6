import pytest

from engine.protocol.archive import Form, Report, Scope
from engine.protocol.commands import PlaceOrder
from engine.protocol.control import AnnulSession, AnnulTrade, SetPhase
from engine.protocol.terms import PhaseAction
from engine.reports import making
from tests.support.floor import BUY, FIRM_X, FIRM_Y, MAKLER, SELL, X, Y
from tests.support.stocks import at


def deal(office, lots, price, addressed=False):
    office.send(X, PlaceOrder("COAL", SELL, price, lots, counterparty=FIRM_Y if addressed else ""))
    office.send(Y, PlaceOrder("COAL", BUY, price, lots, counterparty=FIRM_X if addressed else ""))


def prices(office):
    """The change, and in per cent; the lowest, highest and average; the best ask and bid."""
    sheet = making.preview(office.folder.database, Report(Form.BULLETIN, Scope(), "en"), 20)
    return ["".join(cell.split()) for cell in next(row for _, row in sheet.rows if "COAL" in row)[4:11]]


@pytest.mark.rule("SPIMEX App. 8")
def test_prices_are_of_all_the_trades_that_stand_on_both_days(office):
    deal(office, 10, 5000)
    deal(office, 90, 4600, addressed=True)
    assert prices(office) == ["-", "-", "4600", "5000", "4640", "5000", "5000"]
    office.go(at("11:00", 1))
    office.send(MAKLER, SetPhase(PhaseAction.OPEN, "Открытие"))
    deal(office, 1, 5060)
    assert prices(office)[:2] == ["420", "9.05"]
    office.send(MAKLER, AnnulTrade(1, "Суд"))
    assert prices(office)[:2] == ["460", "10.00"]


@pytest.mark.rule("SPIMEX 13.4", "SPIMEX App. 8")
def test_a_void_session_has_no_best_orders(office):
    deal(office, 10, 5000)
    office.send(MAKLER, SetPhase(PhaseAction.CLOSE, "Закрытие"))
    office.send(MAKLER, AnnulSession("Сбой", section="ENERGY"))
    assert prices(office) == ["-"] * 7
