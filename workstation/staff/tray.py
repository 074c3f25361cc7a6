"""The tray of drafts: operators release them, and a second operator or the Makler approves large ones."""

from collections.abc import Iterable

from msgspec.structs import replace
from PySide6.QtCore import Signal
from PySide6.QtGui import QColor

from engine.checks.drafts import why_it_waits
from engine.client import Mirror
from engine.protocol.base import MAX_LIST
from engine.protocol.commands import ApproveDraft, DiscardDraft, ReleaseDrafts
from engine.protocol.desk import Draft
from engine.protocol.directory import Venue
from engine.protocol.messages import Answer
from engine.protocol.refusals import Reason, Refusal
from engine.protocol.terms import DraftState, Role
from engine.protocol.trading import Market
from workstation import formats, wording
from workstation.context import Context
from workstation.i18n import later, tr
from workstation.models.choices import name_of
from workstation.models.columns import Column, amount, day, serial, text, time
from workstation.session import Batch
from workstation.staff import draft_terms
from workstation.staff.counting import show_count
from workstation.staff.scans import add_scan, scan_of
from workstation.theme import colours
from workstation.widgets import confirming, dialogs
from workstation.widgets.fields import Message
from workstation.widgets.table_panel import TablePanel

_KEEPS_ITS_ROOM = " "
# These say only that a draft's time had not come, which may since have changed.
_TOO_SOON = Reason.WRONG_DATE, Reason.NOT_TRADING, Reason.HALTED, Reason.NOT_COLLECTING


def _held_by(mirror: Mirror, draft: Draft) -> Refusal | None:
    return why_it_waits(mirror, draft, mirror.venue.day)


def _fault(draft: Draft) -> Refusal | None:
    return draft.refusal if draft.refusal and draft.refusal.reason not in _TOO_SOON else None


def _columns(mirror: Mirror) -> list[Column[Draft]]:
    def standing(draft: Draft) -> str:
        if fault := _fault(draft):
            return wording.refusal(fault)
        if draft.state is not DraftState.WAITING:
            return wording.name(draft.state)
        if held := _held_by(mirror, draft):
            return (
                tr("Waits for its day")
                if draft.day > mirror.venue.day
                else wording.refusal(replace(held, clause=""))
            )
        return tr("Ready to release")

    def colour(draft: Draft) -> QColor | None:
        if _fault(draft):
            return colours.error
        return colours.warning if draft.state is DraftState.NEEDS_APPROVAL else None

    return [
        time(later("Received at"), lambda d: d.origin.received),
        serial(later("No."), lambda d: d.number),
        day(later("Trading date"), lambda d: d.day),
        text(later("State"), standing, 20, colour),
        text(later("Participant"), lambda d: name_of(mirror, d.command.participant), 16),
        text(later("Instruction"), lambda d: draft_terms.summary(mirror, d), 27),
        text(later("Document no."), lambda d: d.origin.document or wording.name(d.origin.channel), 9),
        amount(later("Value"), lambda d: formats.roubles(draft_terms.value(mirror, d)), 11),
        text(later("Client"), lambda d: name_of(mirror, getattr(d.command, "client", "")), 16, hidden=True),
        text(later("Operator"), lambda d: name_of(mirror, d.operator), 16, hidden=True),
    ]


def _is_waiting(draft: Draft) -> bool:
    return draft.state is DraftState.WAITING


class TrayPanel(TablePanel[Draft]):
    edit_asked = Signal(object)
    receipt_asked = Signal(object)

    def __init__(self, context: Context) -> None:
        super().__init__(context, _columns(context.mirror), tr("The tray is empty"))
        me = self.mirror.user
        self.view.opened.connect(self._open)
        # A reason is often longer than its cell.
        self.note = Message(self)
        self.note.say(_KEEPS_ITS_ROOM)
        self.column.addWidget(self.note)
        for signal in (
            self.view.selectionModel().selectionChanged,
            self.model.dataChanged,
            self.model.modelReset,
        ):
            signal.connect(self._explain)
        if me.role is Role.OPERATOR:
            self.release_selected = self.add_rows_action(tr("Release"), self._release, _is_waiting)
            self.add_action(tr("Release all"), self._release_all)
            self.edit = self.add_row_action(
                tr("Edit|draft"), self.edit_asked.emit, lambda d: not d.correction
            )
            self.receipt = self.add_row_action(
                tr("Receipt|draft"), self.receipt_asked.emit, lambda d: not d.correction
            )
        self.approve = self.add_row_action(tr("Approve"), self._approve, lambda d: d.awaits(me.code))
        self.add_rows_action(tr("Discard"), self._discard)
        add_scan(self, scan_of, button=me.role is Role.MAKLER)

    def records(self) -> Iterable[Draft]:
        return self.mirror.drafts.values()

    def accepts(self, record: Draft) -> bool:
        return record.state.is_open

    def reload(self) -> None:
        super().reload()
        self._count()

    def absorb(self, batch: Batch) -> None:
        if batch.has(Market) or batch.has(Venue):
            self.model.upsert([draft for draft in self.records() if draft.state.is_open])
        if drafts := batch.of(Draft):
            self.model.upsert(drafts)
            self._count()
            self._tell_of(drafts)

    def report(self, answer: Answer) -> None:
        super().report(answer)
        drafts = [record for record in answer.records if isinstance(record, Draft)]
        if warned := [draft for draft in drafts if confirming.is_warning(draft.refusal)]:
            self._confirm(warned)
        elif len(drafts) == 1:
            self.context.focus.told.emit(wording.outcome(drafts[0]))
        elif drafts:
            released = sum(draft.state is DraftState.RELEASED for draft in drafts)
            figures = {"released": released, "kept": len(drafts) - released}
            self.context.focus.told.emit(tr("Released: {released}; still in the tray: {kept}", **figures))

    def _explain(self) -> None:
        chosen = self.view.selected()
        if len(chosen) != 1:
            self.note.say(_KEEPS_ITS_ROOM)
        elif fault := _fault(chosen[0]):
            self.note.say(wording.refusal(fault), "error")
        else:
            held = _held_by(self.mirror, chosen[0])
            self.note.say(wording.refusal(held) if held else self._listed(chosen)[0], "muted")

    def _count(self) -> None:
        show_count(self, sum(draft.awaits(self.mirror.user_code) for draft in self.records()))

    def _tell_of(self, drafts: list[Draft]) -> None:
        """Of the newest that needs this user, or that has left the tray without reaching the market."""
        for draft in reversed(drafts):
            if draft.awaits(self.mirror.user_code) or draft.state in (
                DraftState.WITHDRAWN,
                DraftState.EXPIRED,
            ):
                self.context.focus.told.emit(wording.outcome(draft))
                return

    def _open(self) -> None:
        for draft in self.view.selected()[:1]:
            if draft.awaits(self.mirror.user_code):
                self.approve.trigger()
            elif _is_waiting(draft) and self.mirror.user.role is Role.OPERATOR:
                self.release_selected.trigger()
            else:
                dialogs.inform(self, "\n".join(draft_terms.in_full(self.mirror, draft)))

    def _confirm(self, drafts: list[Draft]) -> None:
        first = drafts[0]
        again = (
            ApproveDraft(first.number, confirmed=True, version=first.version)
            if first.state is DraftState.NEEDS_APPROVAL
            else ReleaseDrafts(tuple(draft.number for draft in drafts), confirmed=True)
        )
        lines = [
            f"{line}. {wording.refusal(draft.refusal)}"
            for line, draft in zip(self._listed(drafts), drafts, strict=True)
            if draft.refusal
        ]
        confirming.ask(self, lines, lambda: self.send(again))

    def _listed(self, drafts: list[Draft]) -> list[str]:
        mirror = self.mirror
        return [f"{name_of(mirror, d.command.participant)}: {draft_terms.summary(mirror, d)}" for d in drafts]

    def _release_all(self) -> None:
        if waiting := [draft for draft in self.model.rows() if _is_waiting(draft)]:
            self._release(waiting)
        else:
            self.context.focus.told.emit(tr("No draft is ready to release"))

    def _release(self, chosen: list[Draft]) -> None:
        chosen = sorted(chosen, key=lambda draft: (draft.origin.received, draft.number))
        drafts = [draft for draft in chosen if not _held_by(self.mirror, draft)]
        if not drafts:
            held = filter(None, (_held_by(self.mirror, draft) for draft in chosen))
            reasons = list(dict.fromkeys(map(wording.refusal, held)))
            dialogs.inform(self, dialogs.listing(tr("No draft is ready to release"), reasons))
            return

        def send() -> None:
            for start in range(0, len(drafts), MAX_LIST):
                self.send(ReleaseDrafts(tuple(draft.number for draft in drafts[start : start + MAX_LIST])))

        question = dialogs.listing(tr("Send these to the market, in order of receipt?"), self._listed(drafts))
        if staying := len(chosen) - len(drafts):
            question += "\n\n" + tr("Staying until their day or their market opens: {count}", count=staying)
        dialogs.confirm(self, question, tr("Release"), send)

    def _approve(self, draft: Draft) -> None:
        asked = (
            tr("Approve this correction?")
            if draft.correction
            else tr("Approve this, and send it to the market?")
        )
        question = "\n".join([asked, "", *draft_terms.in_full(self.mirror, draft)])
        command = ApproveDraft(draft.number, version=draft.version)
        dialogs.confirm(self, question, tr("Approve"), lambda: self.send(command), wary=True)

    def _discard(self, drafts: list[Draft]) -> None:
        def send() -> None:
            for draft in drafts:
                self.send(DiscardDraft(draft.number))

        dialogs.confirm(
            self, dialogs.listing(tr("Discard these drafts?"), self._listed(drafts)), tr("Discard"), send
        )
