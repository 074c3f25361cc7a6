"""Papers, and sums across months. Each side's fee on 1,000 t at 4,880 ₽ is 2,400 ₽, with VAT at 22% in it."""

from datetime import date, timedelta

import pytest
from msgspec.structs import replace

from engine.core.state import State
from engine.protocol.accounts import OUTSIDE, Posting
from engine.protocol.billing import (
    APPENDIX_11,
    Bill,
    Dues,
    Fine,
    ImposeFine,
    RecordPayment,
    SetTariffs,
    SetWorkplaces,
    as_first_released,
)
from engine.protocol.control import AnnulTrade
from engine.protocol.papers import CorrectPapers, Dossier, IssuedPaper, SaveRequisites
from engine.protocol.setup import MoveFunds, SaveParticipant
from engine.protocol.terms import Cause, ParticipantKind, Workplace
from engine.protocol.trading import Trade
from tests.core.billing.test_bills import charges, go
from tests.support.firms import EXCHANGE_DETAILS, X_DETAILS
from tests.support.floor import (
    ADMIN,
    BUY,
    FIRM_X,
    FIRM_Y,
    MAKLER,
    MONEY,
    SELL,
    TODAY,
    X_CLIENT_1,
    Floor,
    X,
    Y,
)

JANUARY, FEBRUARY, MARCH = (date(2027, month, 1) for month in (1, 2, 3))
MEMBERSHIP = {
    ParticipantKind.SECTION_MEMBER: 1_000_000_00,
    ParticipantKind.REGULAR_VISITOR: 250_000_00,
    ParticipantKind.ONE_TIME_VISITOR: 15_000_00,
}


def deal(floor):
    floor.order(Y, SELL, 1000, 4880)
    floor.order(X, BUY, 1000, 4880)


def annul(floor):
    outcome = floor.exchange.handle(MAKLER, AnnulTrade(1, "Суд"), floor.time, False, floor.latest(Trade)[0])
    assert not outcome.refusal
    floor.events += outcome.events


def papers(floor, firm=FIRM_X):
    """Every one that was ever recorded, not only the latest of each number."""
    return [
        each for each in floor.events if isinstance(each, IssuedPaper) and firm in (None, each.participant)
    ]


def bills(floor, firm=FIRM_X):
    return [bill for bill in floor.latest(Bill) if bill.participant == firm]


@pytest.mark.rule("SPIMEX 18.6")
def test_a_month_has_an_invoice_an_act_and_a_vat_invoice(floor):
    deal(floor)
    floor.send(ADMIN, SetWorkplaces(FIRM_X, {Workplace.REMOTE: 1}))
    go(floor, FEBRUARY)
    invoice, act, vat_invoice, later_invoice, later_act, _ = papers(floor)
    assert [(p.kind, p.day) for p in (invoice, act, vat_invoice)] == [
        ("invoice", FEBRUARY),
        ("act", date(2026, 12, 31)),
        ("vat_invoice", date(2026, 12, 31)),
    ]
    # 2,400 × 22 / 122 = 432.787 and 3,300 × 22 / 122 = 595.082.
    assert [(line.amount, line.vat) for line in vat_invoice.lines] == [(2400_00, 432_79), (3300_00, 595_08)]
    assert (invoice.contents.to_pay, later_invoice.contents.to_pay, later_act.day.day) == (
        5700_00,
        3300_00,
        31,
    )


@pytest.mark.rule("SPIMEX 18.6", "SPIMEX 19.3")
def test_each_kind_is_numbered_without_gaps_across_a_restart(floor):
    deal(floor)
    floor.send(ADMIN, SetWorkplaces(FIRM_X, {Workplace.REMOTE: 1}))
    for day in (JANUARY, FEBRUARY, MARCH):
        floor.send(MAKLER, ImposeFine(FIRM_Y, 1, "Нарушение"))
        go(floor, day)
        restarted = State()
        for record in floor.events:
            restarted.apply(record)
        restarted.time = floor.state.time
        floor.state = floor.exchange.state = restarted
    # Y has three fines, December's fee, and then two bills of interest alone, which is no service.
    for kind, count in (("invoice", 9), ("act", 4), ("vat_invoice", 4), ("demand", 3)):
        assert [p.serial for p in papers(floor, None) if p.kind == kind] == list(range(1, count + 1))


@pytest.mark.rule("SPIMEX 19.3", "SPIMEX 19.4")
def test_a_fine_is_demanded_at_once_and_never_again(floor):
    (fine,) = floor.send(MAKLER, ImposeFine(FIRM_X, 2, "Нарушение"))
    _, demand = papers(floor)
    assert (fine.due, demand.contents.due) == (date(2026, 12, 28),) * 2
    assert (demand.contents.to_pay, demand.contents.grounds, demand.lines[0].vat) == (
        10_000_00,
        "Нарушение",
        0,
    )
    go(floor, MARCH)
    assert charges(floor, FIRM_X) == [[("fine", 2, 10_000_00)]]


def test_what_an_earlier_release_left_unbilled_goes_on_the_next_bill(floor):
    floor.state.emit(Fine(1, floor.time, FIRM_X, 1, 5000_00, "Нарушение"))
    floor.state.emit(Dues(FIRM_X, "RUB", -1, -2400_00))
    go(floor, FEBRUARY)
    assert charges(floor, FIRM_X) == [[("fine", 1, 5000_00), ("credit", 1, -2400_00)]]
    assert [charge.kind for charge in as_first_released(bills(floor)[0]).charges] == ["fine", "fees"]


def test_a_correction_is_a_new_paper_and_the_old_one_stays(floor):
    deal(floor)
    go(floor, JANUARY)
    old = papers(floor)
    assert (old[0].seller.bank_account, old[0].buyer.name) == ("", "ООО «Икс»")
    correction = CorrectPapers(old[0].dossier, "Реквизиты")
    assert floor.refusal(ADMIN, correction).reason == "same_details"
    floor.send(ADMIN, SaveRequisites("", EXCHANGE_DETAILS))
    floor.send(ADMIN, SaveRequisites(FIRM_X, X_DETAILS))
    floor.send(ADMIN, SetTariffs(replace(APPENDIX_11, vat=5_00)))
    new = floor.send(ADMIN, correction)
    assert papers(floor) == old + new
    assert len({paper.number for paper in old + new}) == 6
    assert [(p.kind, p.serial, p.contents) for p in new] == [(p.kind, p.serial, p.contents) for p in old]
    assert {(p.revision, p.seller, p.buyer) for p in new} == {(1, EXCHANGE_DETAILS, X_DETAILS)}
    floor.send(ADMIN, RecordPayment(1, JANUARY, 2400_00, "1"))
    go(floor, date(2030, 3, 1))
    assert floor.refusal(ADMIN, correction).reason == "unknown_papers"


@pytest.mark.rule("SPIMEX 18.9", "SPIMEX 18.11")
def test_an_annulled_fee_is_adjusted_and_credited_until_it_is_used_up(floor):
    deal(floor)
    floor.send(ADMIN, SetWorkplaces(FIRM_X, {Workplace.BACK_OFFICE: 1}))
    go(floor, JANUARY)
    go(floor, FEBRUARY)
    # Due on 22 January: nine days at 1.20 ₽ have been billed.
    assert charges(floor, FIRM_X)[1] == [("workplace", 1, 1000_00), ("interest", 1, 10_80)]
    annul(floor)
    for adjustment in papers(floor)[-2:]:
        old = adjustment.contents.adjusts
        assert (old.serials[adjustment.kind], old.was.amount, adjustment.lines[0].amount) == (1, 2400_00, 0)
    go(floor, date(2027, 5, 1))
    assert [bill.total for bill in bills(floor)[2:]] == [0, 0, 3000_00 - 2400_00 - 10_80]
    assert (FIRM_X, "RUB") not in floor.state.dues


@pytest.mark.rule("SPIMEX 18.7", "SPIMEX 18.9")
@pytest.mark.parametrize(("days_late", "kept"), [(0, 0), (4, 3_60)])
def test_interest_is_given_back_when_a_payment_proves_earlier(floor, days_late, kept):
    deal(floor)
    go(floor, JANUARY)
    go(floor, FEBRUARY)
    floor.send(ADMIN, RecordPayment(1, date(2027, 1, 22) + timedelta(days_late), 2400_00, "1"))
    floor.send(ADMIN, SetWorkplaces(FIRM_X, {Workplace.BACK_OFFICE: 1}))
    go(floor, MARCH)
    assert sum(bill.total for bill in bills(floor)) == 2400_00 + 1000_00 + kept
    assert 1 not in floor.state.bills


@pytest.mark.rule("SPIMEX 18.9")
@pytest.mark.parametrize("late", [0, 2, 10])
def test_each_late_day_is_charged_at_its_own_months_rate(floor, late):
    deal(floor)
    go(floor, JANUARY)
    floor.send(ADMIN, SetTariffs(replace(APPENDIX_11, late=late)))
    go(floor, MARCH)
    assert sum(bill.total for bill in bills(floor)[1:]) == 9 * 1_20 + 28 * 24 * late


@pytest.mark.rule("SPIMEX 18.2", "SPIMEX App. 11")
@pytest.mark.parametrize(("kind", "fee"), MEMBERSHIP.items())
def test_membership_is_billed_to_newcomers_and_a_regular_visitors_yearly(floor, kind, fee):
    floor.send(ADMIN, SetTariffs(replace(APPENDIX_11, membership=MEMBERSHIP)))
    firm = floor.send(ADMIN, SaveParticipant("ООО «Новое»", kind=kind))[0].code
    for day in (TODAY + timedelta(1), date(2027, 12, 20), date(2027, 12, 21)):
        go(floor, day)
    assert [(bill.participant, bill.total) for bill in floor.latest(Bill)] == [(firm, fee)]
    assert [paper.kind for paper in papers(floor, firm)] == ["invoice", "act", "vat_invoice"]
    go(floor, date(2027, 12, 22))
    assert len(floor.latest(Bill)) == 1 + (kind is ParticipantKind.REGULAR_VISITOR)


def test_no_membership_is_billed_until_its_fee_is_set(floor):
    floor.send(ADMIN, SaveParticipant("ООО «Новое»", kind=ParticipantKind.REGULAR_VISITOR))
    go(floor, MARCH)
    assert floor.latest(Bill) == []


@pytest.mark.rule("SPB 18.1")
@pytest.mark.parametrize(("left", "taken"), [(3000_00, 2400_00), (1000_00, 1000_00), (0, 0)])
def test_a_fee_is_withheld_as_far_as_the_account_allows_and_only_the_rest_is_billed(left, taken):
    floor = Floor(fee_withheld=True)
    deal(floor)
    floor.send(ADMIN, MoveFunds(f"{FIRM_X}-M1", "RUB", left - floor.money(FIRM_X)[0], "2"))
    go(floor, JANUARY)
    assert (floor.money(FIRM_X)[0], floor.money(X_CLIENT_1)[0]) == (left - taken, MONEY)
    fees = [p for p in floor.latest(Posting) if p.cause is Cause.FEE and p.source == f"{FIRM_X}-M1"]
    assert [(p.target, p.amount) for p in fees] == [(OUTSIDE, taken)] * bool(taken)
    (bill,), invoice = bills(floor), papers(floor)[0]
    assert (bill.total, bill.unpaid, invoice.contents.to_pay) == (2400_00, 2400_00 - taken, 2400_00 - taken)


@pytest.mark.rule("SPB 18.1")
def test_what_was_withheld_for_an_annulled_trade_pays_the_next_bills():
    floor = Floor(fee_withheld=True)
    deal(floor)
    go(floor, TODAY + timedelta(1))
    annul(floor)
    floor.send(ADMIN, SetWorkplaces(FIRM_X, {Workplace.EXTRA: 1}))
    go(floor, FEBRUARY)
    assert [(bill.total, bill.unpaid) for bill in bills(floor)] == [(2000_00, 0), (2000_00, 1600_00)]


@pytest.mark.parametrize(
    ("field", "text", "reason"),
    [
        ("name", " ", "required"),
        ("inn", "7700000105", "check_digit"),
        ("inn", "DE123456789", "wrong_form"),
        ("kpp", "", "required"),
        ("kpp", "77000100", "wrong_form"),
        ("ogrn", "1267700000018", "check_digit"),
        ("ogrn", "385768585948949", "not_of_this_inn"),
        ("bik", "44525998", "wrong_form"),
        ("bank_account", "40702810700000000010", "not_of_this_bank"),
        ("bank_account", "4070281070000000000１１", "wrong_form"),
        ("correspondent", "30101810400000000225", "not_of_this_bank"),
        ("correspondent", "", "required"),
    ],
)
def test_wrong_details_are_refused_by_field(floor, field, text, reason):
    refusal = floor.refusal(ADMIN, SaveRequisites("", replace(EXCHANGE_DETAILS, **{field: text})))
    assert (refusal.reason, refusal.figures["field"], floor.state.requisites) == (reason, field, {})


def test_details_are_tidied_and_agree_with_the_tax_number(floor):
    assert floor.refusal(ADMIN, SaveRequisites(X_CLIENT_1, X_DETAILS)).reason == "other_tax_number"
    typed = replace(X_DETAILS, inn="ИНН 7700000200/770001001", kpp="", bik="044 525 998")
    assert floor.send(ADMIN, SaveRequisites(FIRM_X, typed))[0].details == X_DETAILS
    floor.send(ADMIN, SaveParticipant("АО «Преемник»", code=FIRM_X, person=EXCHANGE_DETAILS.inn))
    floor.send(MAKLER, ImposeFine(FIRM_X, 1, "Нарушение"))
    buyer = papers(floor)[0].buyer
    assert (buyer.name, buyer.inn, buyer.ogrn) == ("АО «Преемник»", EXCHANGE_DETAILS.inn, "")


@pytest.mark.rule("SPIMEX 18.6", "SPVB 6(7)")
def test_a_restored_exchange_gives_no_lost_papers_number_out_again():
    def bill_a_month(above=0):
        floor = Floor()
        deal(floor)
        if above:
            floor.events += floor.exchange.renumber(above, True).events
        floor.send(MAKLER, ImposeFine(FIRM_X, 1, "Нарушение"))
        go(floor, JANUARY)
        return floor

    lost, restored = bill_a_month(), bill_a_month(10**10)
    for kind in (Bill, Fine, Dossier, IssuedPaper):
        assert not {each.number for each in lost.latest(kind)} & {
            each.number for each in restored.latest(kind)
        }
    assert [(p.kind, p.serial - 10**10) for p in papers(restored, None)] == [
        (p.kind, p.serial) for p in papers(lost, None)
    ]
    # The bank's record of a lost invoice must not pay another.
    assert restored.refusal(ADMIN, RecordPayment(2, JANUARY, 2400_00, "1")).reason == "unknown_bill"


@pytest.mark.rule("SPIMEX 18.2")
@pytest.mark.parametrize("kind", [ParticipantKind.SECTION_MEMBER, ParticipantKind.REGULAR_VISITOR])
def test_a_kind_that_is_changed_by_mistake_and_put_back_is_not_paid_for_twice(floor, kind):
    floor.send(ADMIN, SetTariffs(replace(APPENDIX_11, membership={kind: MEMBERSHIP[kind]})))
    firm = floor.send(ADMIN, SaveParticipant("ООО «Новое»", kind=kind))[0].code
    for days, typed in enumerate((ParticipantKind.ONE_TIME_VISITOR, kind, kind), 1):
        go(floor, TODAY + timedelta(days))
        floor.send(ADMIN, SaveParticipant("ООО «Новое»", code=firm, kind=typed))
    assert [bill.total for bill in floor.latest(Bill)] == [MEMBERSHIP[kind]]
    for day in (21, 22):
        go(floor, date(2027, 12, day))
    assert len(floor.latest(Bill)) == 1 + (kind is ParticipantKind.REGULAR_VISITOR)


@pytest.mark.rule("SPIMEX 18.2", "SPIMEX 18.11")
def test_a_mistyped_membership_fee_can_be_mended_until_the_day_ends(floor):
    kind = ParticipantKind.SECTION_MEMBER
    floor.send(ADMIN, SetTariffs(replace(APPENDIX_11, membership={kind: 10_000_000_00})))
    firm = floor.send(ADMIN, SaveParticipant("ООО «Новое»", kind=kind))[0].code
    floor.send(ADMIN, SetTariffs(replace(APPENDIX_11, membership=MEMBERSHIP)))
    go(floor, TODAY + timedelta(1))
    assert [(bill.participant, bill.total) for bill in floor.latest(Bill)] == [(firm, 1_000_000_00)]
