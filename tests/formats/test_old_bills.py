"""Bills that 6101b4d left open; see keep_bills.py. A tonne's fee is 2.40 ₽, and a workplace costs 3,300 ₽."""

import lzma
from datetime import date

import pytest

from engine.protocol.billing import RecordPayment
from engine.protocol.papers import IssuedPaper
from engine.server.sequencer import Sequencer
from engine.store.store import Store
from tests.formats.keep import HERE
from tests.support.floor import ADMIN
from tests.support.stocks import at


@pytest.mark.rule("SPIMEX 18.5", "SPIMEX 18.9")
def test_what_was_unbilled_is_billed_once_and_old_bills_are_paid_and_closed(tmp_path):
    database = tmp_path / "birzha.db"
    database.write_bytes(lzma.decompress((HERE / "bills-1.db.xz").read_bytes()))
    store, now = Store(database), at("11:00", 70)
    sequencer = Sequencer(store, lambda: now)
    sequencer.advance()
    bills = sequencer.state.bills
    # December's fees were due on 22 January. X owes 2,600 ₽ of them, and Y 3,600 ₽; February has 28 days.
    assert [[(c.kind, c.count, c.amount) for c in bills[number].charges] for number in (5, 6)] == [
        [("fees", 1, 600_00), ("workplace", 1, 3300_00), ("interest", 1, 36_40), ("credit", 1, -1200_00)],
        [("fees", 1, 600_00), ("fine", 1, 5000_00), ("interest", 1, 50_40), ("credit", 1, -1200_00)],
    ]
    papers = [each for each in sequencer.commit() if isinstance(each, IssuedPaper)]
    assert [
        (p.kind, p.serial, sum(line.amount for line in p.lines)) for p in papers if p.kind != "invoice"
    ] == [
        ("act", 1, 3900_00),
        ("vat_invoice", 1, 3900_00),
        ("act", 2, 600_00),
        ("vat_invoice", 2, 600_00),
    ]
    for bill in list(bills.values()):
        payment = RecordPayment(bill.number, date(2027, 3, 1), bill.unpaid, "2")
        assert sequencer.run(ADMIN, f"pay-{bill.number}", payment).refusal is None
    now = at("11:00", 101)
    sequencer.advance()
    assert [[charge.kind for charge in bill.charges] for bill in bills.values()] == [["workplace"]]
    assert sequencer.state.dues == sequencer.state.fines == {}
    store.close()
