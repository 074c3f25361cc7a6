"""Orders from a table, the clipboard or a QUIK .tri file, which is answered in a .tro beside it."""

from collections.abc import Callable, Iterator
from functools import partial

from PySide6.QtWidgets import QCheckBox, QHBoxLayout, QLineEdit, QWidget

from engine.imports import orders, quik
from engine.imports.plan import Plan
from engine.protocol.base import MAX_LIST
from engine.protocol.commands import Paper, PlaceOrder, SaveDraft
from engine.protocol.desk import Claim
from engine.protocol.messages import Answer, AnyCommand
from engine.protocol.queries import FindClaims
from engine.protocol.terms import Role
from workstation import formats, wording
from workstation.batches.lines import IN_TRAY, READY, SENT, Line, reply_to
from workstation.batches.preview import PreviewDialog
from workstation.batches.source import TABLE_FILES, Reader
from workstation.i18n import tr
from workstation.models import choices
from workstation.session import Session
from workstation.widgets import dialogs
from workstation.widgets.fields import typed_day
from workstation.widgets.picker import Picker


class OrderBatchDialog(PreviewDialog):
    mandate: QWidget
    participant: Picker
    signatory: Picker
    document: QLineEdit

    def __init__(self, parent: QWidget, session: Session) -> None:
        super().__init__(parent, session, "batch", f"{TABLE_FILES} *.tri")
        self._operator, self._begun = self.mirror.user.role is Role.OPERATOR, False
        self.mandate.setVisible(self._operator)
        self.participant.choices = lambda: choices.participants(self.mirror)
        self.signatory.choices = lambda: choices.signatories(self.mirror, self.participant.code)
        self.again = QCheckBox(tr("Also send rows that were sent on an earlier day"), self.form)
        self.to_tray = QCheckBox(tr("Put the orders in the tray, for the trading date"), self.form)
        self.day = QLineEdit(formats.day(self.mirror.venue.day), self.form)
        self.day.setAccessibleName(tr("Trading date"))
        self.day.setMaximumWidth(self.fontMetrics().horizontalAdvance("0") * 14)
        self.day.setEnabled(False)
        self.to_tray.toggled.connect(self.day.setEnabled)
        holding = QWidget(self.form)
        row = QHBoxLayout(holding)
        row.setContentsMargins(0, 0, 0, 0)
        row.addWidget(self.to_tray)
        row.addWidget(self.day)
        row.addStretch()
        holding.setVisible(self._operator)
        if layout := self.form.layout():
            layout.addWidget(holding)
            layout.addWidget(self.again)
        self._held = False
        self.participant.changed.connect(self.signatory.take_the_only)
        for signal in (
            self.participant.changed,
            self.signatory.changed,
            self.document.textChanged,
            self.again.toggled,
            self.to_tray.toggled,
            self.day.textChanged,
        ):
            signal.connect(self.invalidate)
        self.finished.connect(lambda: self._answer_in_tro(closing=True) if self._begun else None)
        (self.participant if self._operator else self.browse).setFocus()

    def reader(self) -> Reader:
        mirror, self._begun = self.mirror, False
        self._held = self.to_tray.isChecked()
        paper = self.participant.code, self.signatory.code, self.document.text().strip(), self.session.now()
        cover = orders.Cover(*paper, (typed_day(self.day) or mirror.venue.day) if self._held else None)

        def read(content: bytes | str, sheet: str) -> Plan:
            if quik.is_tri(content):
                return quik.plan_transactions(content, mirror, cover)
            return orders.plan_orders(content, mirror, cover, sheet)

        return read

    def template_kind(self) -> str:
        return "operator-orders" if self._operator else "orders"

    def planned(self, plan: Plan, show: Callable[[Plan], None]) -> None:
        """Ask the engine, a question at a time, which rows it has had before."""
        questions = [
            FindClaims(tuple(names[start : start + MAX_LIST]), participant)
            for participant, names in orders.claims_to_ask(plan.entries).items()
            for start in range(0, len(names), MAX_LIST)
        ]
        claims: list[Claim] = []

        def go_on(answer: Answer) -> None:
            claims.extend(record for record in answer.records if isinstance(record, Claim))
            if answer.refusal:
                self.complain(wording.refusal(answer.refusal))
            elif questions:
                self.session.send(questions.pop(), self, go_on)
            else:
                marked = orders.with_repeats_marked(plan.entries, self.mirror, claims, self.again.isChecked())
                show(plan._replace(entries=marked))
                if not any(line.state == READY for line in self.lines.values()):
                    self.progressed()

        go_on(Answer(""))

    def describe(self, line: Line) -> str:
        """An order is shown as it was understood, not as it was written."""
        order = line.entry.command
        if not isinstance(order, PlaceOrder) or order.ticker not in self.mirror.instruments:
            return line.entry.text
        terms = wording.placed(self.mirror.instruments[order.ticker], order)
        people = map(
            partial(choices.name_of, self.mirror), (order.participant, order.client, order.counterparty)
        )
        condition = wording.name(order.condition)
        paper = order.instruction
        day = formats.day(paper.trading_date) if self._held and isinstance(paper, Paper) else ""
        return " · ".join(filter(None, [day, terms, *people, condition]))

    def as_sent(self, command: AnyCommand) -> AnyCommand:
        return SaveDraft(command) if self._held and isinstance(command, PlaceOrder) else command

    def progressed(self) -> None:
        self._begun = True
        self._answer_in_tro(closing=False)

    def _answer_in_tro(self, closing: bool) -> None:
        if self.path and (replies := list(self._replies(closing))):
            path = self.path.with_suffix(".tro")
            try:
                quik.append_replies(path, replies)
            except OSError as error:
                dialogs.inform(
                    self.parentWidget() or self,
                    tr("Could not save {path}: {cause}", path=path, cause=error.strerror),
                )

    def _replies(self, closing: bool) -> Iterator[quik.Reply]:
        for line in self.lines.values():
            if not line.entry.transaction or line.state == READY:
                continue
            made = *line.earlier, *(line.answer.records if line.answer and not line.problem else ())
            reply = reply_to(line.entry.transaction, line.entry.command, made, line.problem)
            if line.state == SENT:
                reply = reply._replace(status=quik.Status.TIMED_OUT if closing else quik.Status.SENT)
            yield reply._replace(status=quik.Status.SENT) if line.state == IN_TRAY else reply
