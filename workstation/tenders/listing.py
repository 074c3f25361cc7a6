"""The list of auctions: coming, running and past."""

from collections.abc import Iterable
from decimal import Decimal
from functools import partial

from PySide6.QtCore import QTimer
from PySide6.QtGui import QAction, QColor
from PySide6.QtWidgets import QLabel, QLineEdit, QToolButton, QWidget

from engine.protocol.directory import Participant
from engine.protocol.messages import Answer
from engine.protocol.queries import ListTenders
from engine.protocol.tenders import MoveTender, Tender, VoidTender
from engine.protocol.terms import Role, Stage
from workstation import wording
from workstation.context import Context
from workstation.i18n import later, tr
from workstation.models.columns import Column, amount, day, serial, text
from workstation.models.registers import price_of
from workstation.session import Batch
from workstation.tenders import words
from workstation.tenders.announce import AnnounceDialog
from workstation.theme import colours
from workstation.widgets.dialogs import CommandDialog
from workstation.widgets.fields import NumberEdit, needed_text
from workstation.widgets.reason import ReasonDialog
from workstation.widgets.table_panel import TablePanel


def time_left(tender: Tender, now: int) -> str:
    return tr("on hold") if tender.held else words.time_left(tender, now)


def _columns(context: Context) -> list[Column[Tender]]:
    mirror = context.mirror

    def price(tender: Tender, units: int | None) -> Decimal | None:
        return price_of(mirror, tender.terms.ticker, units)

    def size(tender: Tender, lots: int) -> Decimal | int:
        return words.size(mirror.instruments[tender.terms.ticker], lots)

    def colour(tender: Tender) -> QColor | None:
        return (
            colours.muted
            if tender.stage.is_over
            else None
            if tender.stage is Stage.ANNOUNCED
            else colours.accent
        )

    return [
        serial(later("No."), lambda t: t.number),
        text(later("Kind"), lambda t: wording.name(t.terms.kind), 19),
        text(later("Instrument"), lambda t: t.terms.ticker, 9),
        text(later("Initiator"), lambda t: t.name, 16),
        day(later("Day"), lambda t: t.terms.day),
        text(later("Stage"), lambda t: wording.name(t.stage), 15, colour),
        text(later("Time left"), lambda t: time_left(t, context.session.now()), 9),
        amount(later("On offer"), lambda t: size(t, t.terms.lots), 11),
        amount(later("Cut-off"), lambda t: price(t, t.result and t.result.cutoff), 7),
        amount(later("Average"), lambda t: price(t, t.result and t.result.average), 7, hidden=True),
        amount(later("Allocated|amount"), lambda t: t.result and size(t, t.result.lots), 11),
    ]


class TendersPanel(TablePanel[Tender]):
    def __init__(self, context: Context) -> None:
        super().__init__(context, _columns(context), tr("No auction has been announced"), newest_first=True)
        self._earlier: list[Tender] = []
        self.enter = self.add_row_action(tr("Open|auction window"), context.focus.tender_chosen.emit)
        self.view.opened.connect(self.enter.trigger)
        if self.mirror.user.role is Role.TRADER:
            self.announce = self.add_action(tr("Announce…"), lambda: AnnounceDialog(self, context).open())
        elif self.mirror.user.role is Role.MAKLER:
            self.add_row_action(tr("Next stage…"), self._advance, lambda tender: bool(tender.next_stage))
            self.add_row_action(
                tr("Put off…"), lambda t: DelayDialog(self, context, t).open(), lambda t: t.due > 0
            )
            self.add_row_action(
                tr("Declare void…"), partial(ask_to_void, self, context), lambda t: not t.stage.is_over
            )
        self._clock = QTimer(self, interval=1000)
        self._clock.timeout.connect(self._tick)

    def records(self) -> Iterable[Tender]:
        return [*self._earlier, *self.mirror.tenders.values()]

    def reload(self) -> None:
        super().reload()
        self._show_rights()
        self._clock.start()
        # A moment later, for the link is called up only after its snapshot has been shown.
        QTimer.singleShot(100, self, self.came_into_view)

    def came_into_view(self) -> None:
        self.session.send(ListTenders(), self, self._listed)

    def absorb(self, batch: Batch) -> None:
        if batch.has(Tender):
            self.model.upsert(batch.of(Tender))
            self._clock.start()
        if batch.has(Participant):
            self._show_rights()

    def _show_rights(self) -> None:
        if self.mirror.user.role is Role.TRADER:
            allowed = self.mirror.participants[self.mirror.user.participant].initiator
            for holder in (self.announce, *self.announce.associatedObjects()):
                if isinstance(holder, QAction | QToolButton):
                    holder.setVisible(allowed)

    def _listed(self, answer: Answer) -> None:
        self._earlier = [record for record in answer.records if isinstance(record, Tender)] or self._earlier
        self.model.upsert(self._earlier)

    def _tick(self) -> None:
        if not any(tender.due for tender in self.mirror.tenders.values()):
            self._clock.stop()
        self.view.viewport().update()

    def _advance(self, tender: Tender) -> None:
        stage = tender.next_stage or tender.stage
        summary = f"{words.title(self.mirror, tender)}\n{wording.name(tender.stage)} → {wording.name(stage)}"
        ReasonDialog(
            self,
            self.context,
            tr("Next stage"),
            summary,
            lambda why, *_: MoveTender(tender.number, why, stage),
        ).open()


class DelayDialog(CommandDialog):
    summary: QLabel
    minutes: NumberEdit
    reason: QLineEdit

    def __init__(self, parent: QWidget, context: Context, tender: Tender) -> None:
        super().__init__(parent, context.session, "tender_delay")
        self._number = tender.number
        self.summary.setText(words.title(self.mirror, tender))

    def build(self) -> MoveTender:
        minutes = self.minutes.needed_within(0, 1, 1440)
        return MoveTender(self._number, needed_text(self.reason), minutes=minutes)


def ask_to_void(parent: QWidget, context: Context, tender: Tender) -> None:
    summary = (
        words.title(context.mirror, tender) + "\n" + tr("All its bids are released. This cannot be undone.")
    )
    ReasonDialog(
        parent, context, tr("Declare void"), summary, lambda why, *_: VoidTender(tender.number, why)
    ).open()
