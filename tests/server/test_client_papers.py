"""What a trader for one client gets of deliveries, income and bills, while his firm is in all of them."""

from datetime import date

import msgspec
import pytest

from engine.protocol.billing import ImposeFine, SetWorkplaces
from engine.protocol.issuers import AnnounceDividend, AnnounceSplit
from engine.protocol.papers import SaveRequisites
from engine.protocol.shipping import ConfirmShipment
from engine.protocol.terms import Workplace
from engine.server import visibility
from tests.support.firms import X_DETAILS
from tests.support.floor import (
    ADMIN,
    BUY,
    FIRM_X,
    MAKLER,
    MONEY,
    OPERATOR,
    SELL,
    TODAY,
    X_CLIENT_1,
    X_CLIENT_2,
    X_LIMITED,
    X,
    Z,
)
from tests.support.issuers import Issuers
from tests.support.shipping import by_rail


@pytest.mark.rule("SPIMEX 4.5")
def test_he_gets_his_clients_part_and_nothing_of_the_firms_or_another_clients():
    b = Issuers(issuer=FIRM_X, cash=0)
    b.add(by_rail(), SaveRequisites(FIRM_X, X_DETAILS), SetWorkplaces(FIRM_X, {Workplace.REMOTE: 1}))
    start = len(b.events)
    for owner, held in ((FIRM_X, 7771), (X_CLIENT_1, 10), (X_CLIENT_2, 7773)):
        b.pay_in(f"{owner}-G1", "NOTE", held)
        b.pay_in(f"{owner}-G1", "ORE", held)
    for trade, client in enumerate(("", X_CLIENT_2, X_CLIENT_1), 1):
        b.order(Z, BUY, 1, 5000, "C0")
        b.order(X, SELL, 1, 5000, "C0", client=client)
        b.send(
            OPERATOR, ConfirmShipment(trade, "HIS" if client == X_CLIENT_1 else f"SECRET{trade}", TODAY, 9000)
        )
    b.send(MAKLER, ImposeFine(FIRM_X, 1, "SECRET"))
    b.send(ADMIN, AnnounceDividend("ORE", date(2026, 12, 22), 1_000000, "Собрание"))
    b.send(ADMIN, AnnounceSplit("ORE", date(2026, 12, 25), 3, 2, "Собрание"))
    # The firm is the issuer, and falls into arrears. Then all three contracts end in default.
    b.pay_in(f"{FIRM_X}-M1", "RUB", -MONEY)
    for day in (date(2026, 12, 30), date(2027, 1, 12), date(2027, 1, 13), date(2027, 1, 14)):
        b.on(day, late=True)

    def told(user):
        return visibility.view(b.state, b.state.users[user], b.events[start:])

    his, firms = (msgspec.json.encode(told(user)).decode() for user in (X_LIMITED, X))
    private = "SECRET", X_CLIENT_2, f"{FIRM_X}-", X_DETAILS.inn, ":7771,", ":7773,", '"arrears"', '"charges"'
    assert [word for word in private if word not in firms] == []
    assert [word for word in private if word in his] == []
    assert all(word in his for word in ("HIS", '"entitlement"', '"termination"'))
