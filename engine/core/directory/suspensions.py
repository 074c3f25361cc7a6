"""Suspending participants and cutting off trading IDs (SPIMEX 8.3, SPB 20.4, MOEX 1.5.7)."""

from functools import partial

from msgspec.structs import replace

from engine.core.day import phases
from engine.core.entry import drafts, sweeps
from engine.core.matching import endings
from engine.core.state import State, fields, find
from engine.core.state.notices import AllAt, notify
from engine.protocol.control import CutOffUser, RestoreParticipant, SuspendParticipant
from engine.protocol.desk import NoticeKind
from engine.protocol.directory import Participant, Record, User
from engine.protocol.refusals import Reason, Refused
from engine.protocol.terms import OrderState


def suspend(state: State, sender: User, command: SuspendParticipant) -> list[Record]:
    fields.required(command.reason, "reason")
    old = find(state.participants, command.participant, Reason.UNKNOWN_PARTICIPANT)
    section, _ = phases.scope(state, command.section, "")
    if old.suspended or section in old.suspended_sections:
        raise Refused(Reason.NOTHING_TO_CHANGE)
    sweep = sweeps.Sweep(old.code, sender.code, sender.code, "", section=section)
    fits = partial(sweep.takes, state)
    sweeps.remember(state, sweep)
    endings.end_all(state, fits, OrderState.ANNULLED, sender.code)
    notify(state, NoticeKind.SUSPENDED, command.reason, AllAt(old.code), section)
    waiting = drafts.of_participant(state, old.code, fits)
    withdrawn = drafts.withdraw(state, waiting, sender, command.reason)
    if section:
        return [state.emit(replace(old, suspended_sections=(*old.suspended_sections, section))), *withdrawn]
    return [state.emit(replace(old, suspended=True)), *withdrawn]


def restore(state: State, sender: User, command: RestoreParticipant) -> list[Participant]:
    fields.required(command.reason, "reason")
    old = find(state.participants, command.participant, Reason.UNKNOWN_PARTICIPANT)
    if not old.suspended and not old.suspended_sections:
        raise Refused(Reason.NOTHING_TO_CHANGE)
    notify(state, NoticeKind.RESTORED, command.reason, AllAt(old.code))
    return [state.emit(replace(old, suspended=False, suspended_sections=()))]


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
