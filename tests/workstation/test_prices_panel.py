import pytest

from engine.protocol.clearing import Clear
from engine.protocol.control import SetPhase
from engine.protocol.terms import PhaseAction
from tests.core.prices.test_less_liquid import IDX, far
from tests.support.desk import cells
from tests.support.floor import ADMIN, MAKLER, X, Y


@pytest.mark.rule("SPB App. 1(9)")
def test_the_price_of_a_less_liquid_future_is_explained(seat, engine):
    admin, makler = engine.client(ADMIN), engine.client(MAKLER)
    for command in (IDX, far()):
        admin.request(command)
    makler.request(SetPhase(PhaseAction.OPEN, "Открытие", section="DERIV"))
    engine.client(Y).sell("IDX", 1, 1030)
    engine.client(X).buy("IDX", 1, 1030)
    makler.request(Clear("DERIV", "Клиринг"))
    panel = seat.panel(seat.open(X, "FAR"), "prices")
    inputs = "IDX: 1 000 → 1 030 · guide: 2 060 ± 20 · previous: 2 000"
    seat.wait(
        lambda: cells(panel, "Price", "Rule", "Inputs") == [("2 060", "Follows the main contract", inputs)]
    )
