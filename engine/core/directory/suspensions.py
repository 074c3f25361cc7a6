"""Admission, suspensions and cutting off trading IDs (SPIMEX 4.1, 8.3, SPB 20.4, MOEX 1.5.7)."""

from functools import partial

from msgspec.structs import replace

from engine.core.day import phases
from engine.core.entry import drafts, stop_endings, sweeps
from engine.core.matching import endings
from engine.core.state import State, fields, find
from engine.core.state.notices import AllAt, notify
from engine.protocol.control import CutOffUser, RestoreParticipant, SuspendParticipant
from engine.protocol.desk import NoticeKind
from engine.protocol.directory import Participant, Record, User
from engine.protocol.gateway import CutOffSession
from engine.protocol.modes import Suspension
from engine.protocol.refusals import Reason, Refused
from engine.protocol.setup import SetAdmission
from engine.protocol.terms import OrderState


def set_admission(state: State, sender: User, command: SetAdmission) -> list[Participant]:
    old = find(state.participants, command.participant, Reason.UNKNOWN_PARTICIPANT)
    named = {find(state.sections, code, Reason.UNKNOWN_SECTION).code for code in command.sections or ()}
    new = replace(old, sections=None if command.sections is None else tuple(sorted(named)))
    if new == old:
        raise Refused(Reason.NOTHING_TO_CHANGE)
    for section in state.sections:
        if new.is_admitted_to(section) and not old.is_admitted_to(section):
            notify(state, NoticeKind.ADMITTED, "", AllAt(old.code), section)
        elif old.is_admitted_to(section) and not new.is_admitted_to(section):
            notify(state, NoticeKind.ADMISSION_ENDED, "", AllAt(old.code), section)
            _sweep(state, sender, old.code, Suspension(section), "")
    return [state.emit(new)]


def suspend(state: State, sender: User, command: SuspendParticipant) -> list[Record]:
    fields.required(command.reason, "reason")
    old = find(state.participants, command.participant, Reason.UNKNOWN_PARTICIPANT)
    new = Suspension(phases.scope(state, command.section, "")[0], command.mode, command.operation)
    # One that lies within a wider one is still kept: it has its own cause, and may outlast the other.
    if new in old.suspensions:
        raise Refused(Reason.NOTHING_TO_CHANGE)
    if new.mode or new.operation:
        notify(state, NoticeKind.PARTLY_SUSPENDED, command.reason, AllAt(old.code), new.section, scope=new)
    else:
        notify(state, NoticeKind.SUSPENDED, command.reason, AllAt(old.code), new.section)
    withdrawn = _sweep(state, sender, old.code, new, command.reason)
    return [state.emit(old.with_suspensions([*old.suspensions, new])), *withdrawn]


def restore(state: State, sender: User, command: RestoreParticipant) -> list[Participant]:
    fields.required(command.reason, "reason")
    old = find(state.participants, command.participant, Reason.UNKNOWN_PARTICIPANT)
    only = command.only and replace(command.only, section=phases.scope(state, command.only.section, "")[0])
    left = [each for each in old.suspensions if only and each != only]
    if len(left) == len(old.suspensions):
        raise Refused(Reason.NOTHING_TO_CHANGE)
    if only and left:
        notify(state, NoticeKind.SUSPENSION_LIFTED, command.reason, AllAt(old.code), only.section, scope=only)
    else:
        notify(state, NoticeKind.RESTORED, command.reason, AllAt(old.code))
    return [state.emit(old.with_suspensions(left))]


def _sweep(state: State, sender: User, participant: str, scope: Suspension, reason: str) -> list[Record]:
    """Annuls the orders and stops that it reaches. Returns the withdrawn drafts, with their notices."""
    whose = participant, sender.code, sender.code, ""
    sweep = sweeps.Sweep(*whose, section=scope.section, mode=scope.mode, operation=scope.operation)
    fits = partial(sweep.takes, state)
    sweeps.remember(state, sweep)
    endings.end_all(
        state, [*filter(fits, endings.active_at(state, participant))], OrderState.ANNULLED, sender.code
    )
    stop_endings.annul(state, stop_endings.of_participant(state, participant, fits), sender.code)
    return drafts.withdraw(state, drafts.of_participant(state, participant, fits), sender, reason)


def cut_off_session(state: State, sender: User, command: CutOffSession) -> list[User]:
    """Sessions are the server's: it says whether the command matched one, and ends it."""
    fields.required(command.reason, "reason")
    user = find(state.users, command.user, Reason.UNKNOWN_USER)
    if user.role.is_staff and not command.service:
        raise Refused(Reason.NOT_PERMITTED)
    if not state.secret_matched:
        raise Refused(Reason.UNKNOWN_SESSION)
    return [user]


def cut_off_user(state: State, sender: User, command: CutOffUser) -> list[Record]:
    fields.required(command.reason, "reason")
    user = find(state.users, command.user, Reason.UNKNOWN_USER)
    if user.role.is_staff:
        raise Refused(Reason.NOT_PERMITTED)
    if user.cut_off == command.cut_off:
        raise Refused(Reason.NOTHING_TO_CHANGE)
    kind = NoticeKind.CUT_OFF if command.cut_off else NoticeKind.LET_BACK
    notify(state, kind, command.reason, user.participant, user.code)
    waiting = drafts.of_participant(state, user.participant, lambda order: command.cut_off)
    signed = [draft for draft in waiting if draft.origin.person == user.code]
    withdrawn = drafts.withdraw(state, signed, sender, command.reason)
    return [state.emit(replace(user, cut_off=command.cut_off)), *withdrawn]
