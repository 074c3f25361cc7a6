"""The monthly bill, and payments of it (SPIMEX 18.5–18.11, 19)."""

from datetime import date, timedelta

from msgspec.structs import replace

from engine.core.billing import papers
from engine.core.state import State, fields, find
from engine.core.state.notices import notify
from engine.protocol.accounts import HOME_CURRENCY
from engine.protocol.amounts import MONEY_PRECISION, plain
from engine.protocol.billing import (
    FINE_DAYS,
    Bill,
    Charge,
    Dues,
    Fine,
    ImposeFine,
    Payment,
    RecordPayment,
    SetWorkplaces,
    charges_for,
    month_after,
    prices_in,
)
from engine.protocol.day import trading_day_from
from engine.protocol.desk import NoticeKind, paper_key
from engine.protocol.directory import Participant, User
from engine.protocol.refusals import Reason, Refused
from engine.protocol.terms import Workplace


def dues_of(state: State, payer: tuple[str, str]) -> Dues:
    return state.dues.get(payer) or Dues(*payer)


def credit(state: State, payer: tuple[str, str], amount: int) -> None:
    old = dues_of(state, payer)
    state.emit(replace(old, fees=old.fees - amount, credit=old.credit + amount))


def issue(state: State, month: date) -> None:
    """For the month that has just ended. What is left in a participant's favour waits for the next."""
    tariffs, earlier = list(state.tariffs.values()), list(state.bills.values())
    prices, until = prices_in(tariffs, month), month_after(month)
    payers = (
        {(code, HOME_CURRENCY) for code in state.participants}
        | state.dues.keys()
        | {(b.participant, b.currency) for b in earlier}
    )
    due = trading_day_from(state.venue.day, {}, prices.days)
    for payer in sorted(payers):
        firm, dues = state.participants[payer[0]], dues_of(state, payer)
        if charges := charges_for(firm, dues, prices, state.fines.values(), earlier, until, tariffs):
            bill = Bill(state.next_number(Bill), state.time, firm.code, month, dues.currency, due, charges)
            bill = dues.paid_towards(bill, until - timedelta(days=1))
            state.emit(dues.after(bill))
            _send(state, bill)
    for bill in list(state.bills.values()):
        if not bill.unpaid and bill.interest_under(tariffs, date.max) <= bill.interest:
            state.emit(replace(bill, closed=True))
    papers.forget_old(state)


def send_now(state: State, firm: str, charge: Charge, days: int, grounds: str = "") -> Bill:
    """A bill of its own, due in so many working days."""
    today = state.venue.day
    terms = today.replace(day=1), HOME_CURRENCY, trading_day_from(today, {}, days), (charge,)
    return _send(state, Bill(state.next_number(Bill), state.time, firm, *terms), grounds)


def _send(state: State, bill: Bill, grounds: str = "") -> Bill:
    state.emit(bill)
    for charge in bill.charges:
        if charge.kind == "fine" and (waiting := state.fines.get(int(charge.detail))):
            state.emit(replace(waiting, bill=bill.number, due=bill.due))
        elif charge.kind == "interest":
            late = state.bills[int(charge.detail)]
            state.emit(replace(late, interest=late.interest + charge.amount))
    papers.issue(state, bill, grounds)
    if bill.unpaid:
        figures = {"needed": plain(bill.unpaid, MONEY_PRECISION), "asset": bill.currency, "day": bill.due}
        notify(state, NoticeKind.BILL, "", bill.participant, "", number=bill.number, **figures)
    return bill


def revise(state: State, bill: Bill) -> Bill:
    """After a payment or an annulment. Interest that has been billed and proves not to be due is credited."""
    due = bill.interest_under(state.tariffs.values(), state.venue.day.replace(day=1))
    if due < bill.interest:
        credit(state, (bill.participant, bill.currency), bill.interest - due)
    return state.emit(replace(bill, interest=min(due, bill.interest)))


def fine(state: State, participant: str, units: int, reason: str) -> Fine:
    """SPIMEX 19.3, 19.4: it is demanded at once."""
    number, amount = (
        state.next_number(Fine),
        units * prices_in(state.tariffs.values(), state.venue.day).fine_unit,
    )
    notify(state, NoticeKind.FINE, reason, participant, needed=plain(amount, MONEY_PRECISION))
    bill = send_now(state, participant, Charge("fine", amount, units, str(number)), FINE_DAYS, reason)
    return state.emit(Fine(number, state.time, participant, units, amount, reason, bill.number, bill.due))


def impose_fine(state: State, sender: User, command: ImposeFine) -> list[Fine]:
    firm = find(state.participants, command.participant, Reason.UNKNOWN_PARTICIPANT)
    return [fine(state, firm.code, command.units, fields.required(command.reason, "reason"))]


def set_workplaces(state: State, sender: User, command: SetWorkplaces) -> list[Participant]:
    firm = find(state.participants, command.participant, Reason.UNKNOWN_PARTICIPANT)
    return [
        state.emit(
            replace(firm, workplaces={kind: n for kind in Workplace if (n := command.workplaces.get(kind))})
        )
    ]


def record_payment(state: State, sender: User, command: RecordPayment) -> list[Bill]:
    bill, document = state.bills.get(command.number), fields.required(command.document, "document")
    if bill is None or not bill.unpaid:
        raise Refused(Reason.UNKNOWN_BILL, number=command.number)
    if any(paper_key(payment.document) == paper_key(document) for payment in bill.payments):
        raise Refused(Reason.ALREADY_SENT, number=bill.number)
    if not 0 < command.amount <= bill.unpaid:
        raise Refused(Reason.BAD_VALUE, field="amount", value=plain(command.amount, MONEY_PRECISION))
    if not bill.month <= command.day <= state.venue.day:
        raise Refused(Reason.BAD_VALUE, field="paid_on", value=command.day)
    payment = Payment(command.day, command.amount, document)
    return [revise(state, replace(bill, payments=(*bill.payments, payment)))]
