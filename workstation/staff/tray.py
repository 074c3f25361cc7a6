"""The tray of drafts: operators release them, and a second operator or the Makler approves large ones."""

from collections.abc import Iterable

from PySide6.QtCore import Signal

from engine.client import Mirror
from engine.protocol.base import MAX_LIST
from engine.protocol.commands import ApproveDraft, DiscardDraft, Paper, PlaceOrder, ReleaseDrafts
from engine.protocol.desk import Draft
from engine.protocol.messages import Answer
from engine.protocol.terms import DraftState, Role
from workstation import formats, wording
from workstation.context import Context
from workstation.i18n import later, tr
from workstation.models.choices import name_of
from workstation.models.columns import Column, amount, day, serial, text, time
from workstation.session import Batch
from workstation.staff.scans import save_scan
from workstation.theme import colours
from workstation.widgets import confirming, dialogs
from workstation.widgets.table_panel import TablePanel


def _value(mirror: Mirror, draft: Draft) -> int:
    """A market order's is taken at the top of the band."""
    market, command = mirror.markets[draft.ticker], draft.command
    price = command.price or market.high or market.base or 0
    return getattr(command, "budget", None) or mirror.instruments[draft.ticker].value(price, command.lots)


def _columns(mirror: Mirror) -> list[Column[Draft]]:
    def awaits(draft: Draft) -> bool:
        return draft.state is DraftState.NEEDS_APPROVAL

    def paper(draft: Draft) -> Paper | None:
        return draft.command.instruction if isinstance(draft.command.instruction, Paper) else None

    return [
        time(later("Received at"), lambda d: d.origin.received),
        serial(later("No."), lambda d: d.number),
        text(later("Participant"), lambda d: name_of(mirror, d.command.participant), 21),
        text(later("Instruction"), lambda d: wording.instruction(mirror, d.command, d.ticker), 32),
        amount(later("Value"), lambda d: formats.roubles(_value(mirror, d)), 13),
        text(
            later("State"),
            lambda d: wording.name(d.state),
            17,
            lambda d: colours.warning if awaits(d) else None,
        ),
        text(later("Document no."), lambda d: d.origin.document or wording.name(d.origin.channel), 9),
        day(later("Trading date"), lambda d: given.trading_date if (given := paper(d)) else None),
        text(later("Client"), lambda d: name_of(mirror, getattr(d.command, "client", "")), 16, hidden=True),
        text(later("Operator"), lambda d: name_of(mirror, d.operator), 16),
        text(
            later("Remark"),
            lambda d: wording.refusal(d.refusal) if d.refusal else "",
            20,
            lambda d: colours.error,
        ),
    ]


def _is_waiting(draft: Draft) -> bool:
    return draft.state is DraftState.WAITING


class TrayPanel(TablePanel[Draft]):
    edit_asked = Signal(object)
    receipt_asked = Signal(object)

    def __init__(self, context: Context) -> None:
        super().__init__(context, _columns(context.mirror), tr("The tray is empty"))
        me = self.mirror.user
        if me.role is Role.OPERATOR:
            self.release_selected = self.add_rows_action(tr("Release"), self._release, _is_waiting)
            self.add_action(tr("Release all"), self._release_all)
            self.view.opened.connect(self.release_selected.trigger)
        self.approve = self.add_row_action(
            tr("Approve"),
            self._approve,
            lambda d: d.state is DraftState.NEEDS_APPROVAL and d.operator != me.code,
        )
        self.add_rows_action(tr("Discard"), self._discard)
        self.add_row_action(
            tr("Save the scan…"), lambda d: save_scan(self, d.origin), lambda d: bool(d.origin.scan)
        )

    def records(self) -> Iterable[Draft]:
        return self.mirror.drafts.values()

    def accepts(self, record: Draft) -> bool:
        return record.state.is_open

    def absorb(self, batch: Batch) -> None:
        self.model.upsert(batch.of(Draft))
        for draft in batch.of(Draft)[-1:]:
            if draft.state is DraftState.NEEDS_APPROVAL and draft.operator != self.mirror.user_code:
                self.context.focus.told.emit(wording.outcome(draft))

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

    def _confirm(self, drafts: list[Draft]) -> None:
        numbers = tuple(draft.number for draft in drafts)
        approving = drafts[0].state is DraftState.NEEDS_APPROVAL
        again = (
            ApproveDraft(numbers[0], confirmed=True) if approving else ReleaseDrafts(numbers, confirmed=True)
        )
        lines = [
            f"{line}. {wording.outcome(draft)}"
            for line, draft in zip(self._listed(drafts), drafts, strict=True)
        ]
        confirming.ask(self, lines, lambda: self.send(again))

    def _listed(self, drafts: list[Draft]) -> list[str]:
        mirror = self.mirror
        return [
            f"{name_of(mirror, d.command.participant)}: {wording.instruction(mirror, d.command, d.ticker)}"
            for d in drafts
        ]

    def _release_all(self) -> None:
        waiting = [draft for draft in self.model.rows() if _is_waiting(draft)]
        if waiting:
            self._release(waiting)

    def _release(self, drafts: list[Draft]) -> None:
        drafts = sorted(drafts, key=lambda draft: (draft.origin.received, draft.number))

        def send() -> None:
            for start in range(0, len(drafts), MAX_LIST):
                self.send(ReleaseDrafts(tuple(draft.number for draft in drafts[start : start + MAX_LIST])))

        question = dialogs.listing(tr("Send these to the market, in order of receipt?"), self._listed(drafts))
        dialogs.confirm(self, question, tr("Release"), send)

    def _approve(self, draft: Draft) -> None:
        instrument, command = self.mirror.instruments[draft.ticker], draft.command
        lines = [
            *self._listed([draft]),
            formats.money(_value(self.mirror, draft), instrument.currency),
        ]
        if isinstance(command, PlaceOrder):
            lines.append(name_of(self.mirror, command.client) or tr("Own account"))
        question = dialogs.listing(tr("Approve this, and send it to the market?"), lines)
        dialogs.confirm(
            self, question, tr("Approve"), lambda: self.send(ApproveDraft(draft.number)), wary=True
        )

    def _discard(self, drafts: list[Draft]) -> None:
        def send() -> None:
            for draft in drafts:
                self.send(DiscardDraft(draft.number))

        dialogs.confirm(
            self, dialogs.listing(tr("Discard these drafts?"), self._listed(drafts)), tr("Discard"), send
        )
