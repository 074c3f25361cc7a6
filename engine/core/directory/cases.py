"""Inquiries into non-standard trades, and their sanctions (SPIMEX 12.4–12.9)."""

from msgspec.structs import replace

from engine.core.billing import bills
from engine.core.directory import suspensions
from engine.core.state import State, fields, find
from engine.core.state.notices import notify
from engine.protocol.control import SuspendParticipant
from engine.protocol.day import trading_day_from
from engine.protocol.desk import NoticeKind
from engine.protocol.directory import User
from engine.protocol.oversight import (
    ANSWER_DAYS,
    DAYS_AFTER_ANSWER,
    DAYS_WITHOUT_ANSWER,
    ActOnCase,
    Alert,
    Case,
    CaseEntry,
    CaseStep,
    Finding,
    OpenCase,
    Sanction,
)
from engine.protocol.refusals import Reason, Refused

MOST_ENTRIES = 200


def open_case(state: State, sender: User, command: OpenCase) -> list[Case]:
    entry = CaseEntry(state.time, sender.code, CaseStep.NOTE, fields.required(command.reason, "reason"))
    firm = find(state.participants, command.participant, Reason.UNKNOWN_PARTICIPANT)
    for number in command.alerts:
        if not 0 < number < state.next_number(Alert):
            raise Refused(Reason.BAD_VALUE, field="number", value=number)
    return [state.emit(Case(state.next_number(Case), state.time, firm.code, command.alerts, (entry,)))]


def act(state: State, sender: User, command: ActOnCase) -> list[Case]:
    case, text, today = (
        state.cases.get(command.number),
        fields.required(command.text, "text"),
        state.venue.day,
    )
    if case is None or case.closed:
        raise Refused(Reason.UNKNOWN_CASE, number=command.number)
    if command.step is CaseStep.REQUEST and not case.answer_by:
        answer_by, finish_by = (
            trading_day_from(today, {}, days) for days in (ANSWER_DAYS, DAYS_WITHOUT_ANSWER)
        )
        case = replace(case, answer_by=answer_by, finish_by=finish_by)
        notify(state, NoticeKind.CASE_REQUEST, text, case.participant, number=case.number, day=answer_by)
    elif command.step is CaseStep.ANSWER and case.answer_by and not case.answered:
        in_time = today <= case.answer_by
        case = replace(
            case,
            answered=today,
            finish_by=trading_day_from(today, {}, DAYS_AFTER_ANSWER) if in_time else case.finish_by,
        )
    elif command.step is CaseStep.CLOSE:
        case = _close(state, sender, case, command, text)
    elif command.step is not CaseStep.NOTE or len(case.entries) >= MOST_ENTRIES:
        raise Refused(Reason.NOTHING_TO_CHANGE)
    return [
        state.emit(
            replace(case, entries=(*case.entries, CaseEntry(state.time, sender.code, command.step, text)))
        )
    ]


def _close(state: State, sender: User, case: Case, command: ActOnCase, text: str) -> Case:
    sanction = command.sanction
    if command.finding is None:
        raise Refused(Reason.REQUIRED, field="finding")
    if sanction and command.finding is Finding.NOTHING:
        raise Refused(Reason.DOES_NOT_FIT, field="sanction")
    if (sanction is Sanction.FINE) != bool(command.fine_units):
        raise Refused(Reason.DOES_NOT_FIT, field="fine_units")
    if sanction is Sanction.FINE:
        bills.fine(state, case.participant, command.fine_units, text)
    elif (
        sanction in (Sanction.SUSPENSION, Sanction.EXPULSION)
        and not state.participants[case.participant].suspended
    ):
        suspensions.suspend(state, sender, SuspendParticipant(case.participant, text))
    # A firm that was never asked and is not punished need not learn that it was looked into.
    if sanction or case.answer_by:
        notify(state, NoticeKind.CASE_CLOSED, text, case.participant, number=case.number)
    return replace(
        case, closed=state.time, finding=command.finding, sanction=sanction, fine_units=command.fine_units
    )
