"""The monthly bill. 1,000 t at 4,880 ₽ is 4,000,000 ₽ without VAT at 22%, so each side's fee is 2,400 ₽."""

from datetime import date, timedelta

import pytest
from msgspec.structs import replace

from engine.protocol.billing import Bill, ImposeFine, Prices, RecordPayment, SetTariffs, SetWorkplaces
from engine.protocol.clock import DAY, start_of
from engine.protocol.control import AnnulTrade
from engine.protocol.periods import is_working_day
from engine.protocol.terms import Workplace
from engine.protocol.trading import Trade
from tests.support.floor import ADMIN, BUY, FIRM_X, FIRM_Y, FIRM_Z, MAKLER, SELL, X, Y


@pytest.fixture
def billed(floor):
    floor.order(Y, SELL, 1000, 4880)
    floor.order(X, BUY, 1000, 4880)
    floor.send(ADMIN, SetWorkplaces(FIRM_X, {Workplace.REMOTE: 2, Workplace.FLOOR: 1}))
    floor.send(MAKLER, ImposeFine(FIRM_X, 3, "Нарушение"))
    go(floor, date(2027, 1, 1))
    return floor


def go(floor, day):
    floor.time = start_of(day) + DAY // 2
    floor.events += floor.exchange.advance(floor.time, late=True).events


def charges(floor, firm):
    return [
        [(c.kind, c.count, c.amount) for c in bill.charges]
        for bill in floor.latest(Bill)
        if bill.participant == firm
    ]


@pytest.mark.rule("SPIMEX 18.5", "SPIMEX 18.10", "SPIMEX 19.2", "SPIMEX App. 11")
def test_fees_workplaces_and_fines(billed):
    assert charges(billed, FIRM_X) == [
        [("fine", 3, 15_000_00)],
        [("fees", 1, 2400_00), ("workplace", 1, 5000_00), ("workplace", 2, 6600_00)],
    ]
    assert (charges(billed, FIRM_Y), charges(billed, FIRM_Z)) == ([[("fees", 1, 2400_00)]], [])
    go(billed, date(2027, 2, 1))
    assert [kind for kind, *_ in charges(billed, FIRM_X)[2]] == ["workplace", "workplace", "interest"]


@pytest.mark.rule("SPIMEX 18.7", "SPIMEX 18.9")
def test_late_interest_runs_on_unpaid_fees_and_is_charged_once(billed):
    bill = billed.latest(Bill)[2]
    assert (
        sum(
            is_working_day(date(2027, 1, 2) + timedelta(days=n))
            for n in range((bill.due - date(2027, 1, 1)).days)
        )
        == 10
    )
    go(billed, date(2027, 1, 31))
    payment = RecordPayment(bill.number, bill.due + timedelta(days=4), 1400_00, "ПП-1")
    billed.send(ADMIN, payment)
    for wrong, reason in ((payment, "already_sent"), (replace(payment, document="2"), "bad_value")):
        assert billed.refusal(ADMIN, wrong).reason == reason
    go(billed, date(2027, 2, 11))
    billed.send(ADMIN, RecordPayment(bill.number, date(2027, 2, 11), 1000_00, "ПП-2"))
    go(billed, date(2027, 4, 1))
    # 1.20 ₽ a day for three days, then 0.50 ₽ a day: to the end of January, and for ten days of February.
    january = 3 * 1_20 + (31 - bill.due.day - 3) * 50
    assert charges(billed, FIRM_Y)[1:] == [[("interest", 1, january)], [("interest", 1, 5_00)]]
    assert bill.number not in billed.state.bills


@pytest.mark.rule("SPIMEX 18.11")
def test_new_tariffs_start_next_month_and_an_annulled_trades_fee_is_given_back(billed):
    prices = Prices(dict.fromkeys(Workplace, 100_00), 5000_00, 0)
    assert billed.send(ADMIN, SetTariffs(prices))[0].month == date(2027, 2, 1)
    billed.events += billed.exchange.handle(
        MAKLER, AnnulTrade(1, "Суд"), billed.time, False, billed.latest(Trade)[0]
    ).events
    go(billed, date(2027, 3, 1))
    *_, january, february = charges(billed, FIRM_X)
    assert january == [("workplace", 1, 5000_00), ("workplace", 2, 6600_00), ("credit", 1, -2400_00)]
    assert february == [("workplace", 1, 100_00), ("workplace", 2, 200_00)]
