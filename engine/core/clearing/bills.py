"""The monthly bill, and payments of it (SPIMEX 18.5–18.11, 19)."""

from collections import Counter
from collections.abc import Iterable
from datetime import date

from msgspec.structs import replace

from engine.core.state import State, fields, find
from engine.core.state.notices import notify
from engine.protocol.accounts import HOME_CURRENCY
from engine.protocol.amounts import MONEY_PRECISION, plain
from engine.protocol.billing import (
    BANKING_DAYS,
    Bill,
    Dues,
    Fine,
    ImposeFine,
    Payment,
    RecordPayment,
    SetTariffs,
    SetWorkplaces,
    Tariffs,
    charges_for,
    month_after,
    prices_in,
)
from engine.protocol.day import trading_day_from
from engine.protocol.desk import NoticeKind, paper_key
from engine.protocol.directory import Participant, User
from engine.protocol.refusals import Reason, Refused
from engine.protocol.terms import Workplace
from engine.protocol.trading import Trade


def count_fees(state: State, trades: Iterable[Trade], sign: int = 1) -> None:
    """18.10: each side pays."""
    counts, fees = Counter[tuple[str, str]](), Counter[tuple[str, str]]()
    for trade in trades:
        for party in (trade.buyer, trade.seller) if trade.fee else ():
            key = party.participant, state.instruments[trade.ticker].currency
            counts[key], fees[key] = counts[key] + sign, fees[key] + sign * trade.fee
    for key, count in counts.items():
        old = state.dues.get(key) or Dues(*key)
        state.emit(Dues(*key, old.trades + count, old.fees + fees[key]))


def issue(state: State, month: date, today: date) -> None:
    """For the month that has just ended. A sum in the participant's favour waits for the next."""
    prices, earlier = prices_in(state.tariffs.values(), month), list(state.bills.values())
    keys = (
        {(code, HOME_CURRENCY) for code in state.participants}
        | state.dues.keys()
        | {(b.participant, b.currency) for b in earlier}
    )
    for key in sorted(keys):
        dues = state.dues.get(key) or Dues(*key)
        charges = charges_for(
            state.participants[key[0]], dues, prices, state.fines.values(), earlier, month_after(month)
        )
        due = trading_day_from(today, {}, BANKING_DAYS)
        bill = Bill(state.next_number(Bill), state.time, key[0], month, key[1], due, charges)
        if bill.total > 0:
            _send(state, bill)
    for bill in list(state.bills.values()):
        if not bill.unpaid and bill.late_interest(date.max, prices.late) <= bill.interest:
            state.emit(replace(bill, closed=True))


def _send(state: State, bill: Bill) -> None:
    state.emit(bill)
    state.emit(Dues(bill.participant, bill.currency))
    for charge in bill.charges:
        if charge.kind == "fine":
            state.emit(replace(state.fines[int(charge.detail)], bill=bill.number))
        elif charge.kind == "interest":
            late = state.bills[int(charge.detail)]
            state.emit(replace(late, interest=late.interest + charge.amount))
    total = plain(bill.total, MONEY_PRECISION)
    notify(
        state,
        NoticeKind.BILL,
        "",
        bill.participant,
        number=bill.number,
        needed=total,
        asset=bill.currency,
        day=bill.due,
    )


def fine(state: State, participant: str, units: int, reason: str) -> Fine:
    amount = units * prices_in(state.tariffs.values(), state.venue.day).fine_unit
    notify(state, NoticeKind.FINE, reason, participant, needed=plain(amount, MONEY_PRECISION))
    return state.emit(Fine(state.next_number(Fine), state.time, participant, units, amount, reason))


def impose_fine(state: State, sender: User, command: ImposeFine) -> list[Fine]:
    firm = find(state.participants, command.participant, Reason.UNKNOWN_PARTICIPANT)
    return [fine(state, firm.code, command.units, fields.required(command.reason, "reason"))]


def set_tariffs(state: State, sender: User, command: SetTariffs) -> list[Tariffs]:
    month = month_after(state.venue.day) if state.next_number(Bill) > 1 else state.venue.day.replace(day=1)
    return [state.emit(Tariffs(month, command.prices))]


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
    return [
        state.emit(replace(bill, payments=(*bill.payments, Payment(command.day, command.amount, document))))
    ]
