"""The dialogs of surveillance: thresholds, cases, and market makers' terms."""

from decimal import Decimal

from PySide6.QtWidgets import QCheckBox, QComboBox, QLineEdit, QPlainTextEdit, QWidget

from engine.protocol.accounts import HOME_CURRENCY
from engine.protocol.amounts import WHOLE, plain, to_decimal
from engine.protocol.base import MAX_LOTS
from engine.protocol.billing import MOST_FINE_UNITS, ImposeFine, prices_in
from engine.protocol.directory import Participant, Thresholds
from engine.protocol.oversight import (
    MOST_FINE_UNITS_IN_A_CASE,
    ActOnCase,
    Case,
    CaseStep,
    Finding,
    Quoting,
    Sanction,
    SetQuoting,
    SetThresholds,
)
from workstation import formats, wording
from workstation.context import Context
from workstation.i18n import tr
from workstation.models import choices
from workstation.models.choices import Choice, name_of
from workstation.widgets.dialogs import CommandDialog
from workstation.widgets.fields import NumberEdit, empty, fill_combo, needed_text, show_row
from workstation.widgets.picker import Picker


class ThresholdsDialog(CommandDialog):
    board: QComboBox
    current: NumberEdit
    last: NumberEdit
    last_days: NumberEdit
    previous: NumberEdit
    run: NumberEdit
    mutual: NumberEdit
    cross: QCheckBox
    ahead: QCheckBox
    reason: QLineEdit

    def __init__(self, parent: QWidget, context: Context) -> None:
        super().__init__(parent, context.session, "thresholds")
        fill_combo(self.board, choices.boards(self.mirror))
        self.board.currentIndexChanged.connect(self._show)
        self._show()

    def build(self) -> SetThresholds:
        if not self.board.count():
            raise empty(self.board)
        shares = (
            field.within(2, 1, WHOLE - 1) for field in (self.current, self.last, self.previous, self.run)
        )
        current, last, previous, run = (plain(share, 2) if share else None for share in shares)
        days, mutual = self.last_days.within(0, 0, 365) or 0, self.mutual.within(0, 1, 1000)
        limits = Thresholds(
            current, last, days, previous, run, self.cross.isChecked(), mutual, self.ahead.isChecked()
        )
        return SetThresholds(self.board.currentData(), limits, needed_text(self.reason))

    def _show(self) -> None:
        board, watch = (
            self.mirror.boards.get(self.board.currentData()),
            self.mirror.watches.get(self.board.currentData()),
        )
        limits = watch.thresholds if watch else (board and board.profile.surveillance) or Thresholds()
        for name in ("current", "last", "last_days", "previous", "run", "mutual"):
            value = getattr(limits, name)
            getattr(self, name).set_value(None if value is None else Decimal(value))
        self.cross.setChecked(limits.cross)
        self.ahead.setChecked(limits.ahead)


class CaseDialog(CommandDialog):
    """The case's file so far, and its next step."""

    history: QPlainTextEdit
    step: QComboBox
    finding: QComboBox
    sanction: QComboBox
    fine_units: NumberEdit
    text: QLineEdit

    def __init__(self, parent: QWidget, context: Context, case: Case) -> None:
        title = tr(
            "Case {number}: {name}", number=case.number, name=name_of(context.mirror, case.participant)
        )
        super().__init__(parent, context.session, "case", title=title)
        self._number = case.number
        lines = (
            f"{formats.moment(e.time)}  {wording.name(e.step)}: {e.text} ({name_of(self.mirror, e.user)})"
            for e in case.entries
        )
        self.history.setPlainText("\n".join(lines))
        due = [CaseStep.REQUEST] if case.answer_by is None else [] if case.answered else [CaseStep.ANSWER]
        fill_combo(self.step, [(step, wording.name(step)) for step in (*due, CaseStep.NOTE, CaseStep.CLOSE)])
        fill_combo(self.finding, [(finding, wording.name(finding)) for finding in Finding])
        fill_combo(
            self.sanction, [("", tr("No sanction")), *((each, wording.name(each)) for each in Sanction)]
        )
        for combo in (self.step, self.finding, self.sanction):
            combo.currentIndexChanged.connect(self._show_rows)
        for field in (self.step, self.text):
            show_row(field, not case.closed)
        self.ok.setVisible(not case.closed)
        self._show_rows()
        self.text.setFocus()

    def build(self) -> ActOnCase:
        finding = None if self.finding.isHidden() else Finding(self.finding.currentData())
        sanction = (
            None
            if self.sanction.isHidden() or not self.sanction.currentData()
            else Sanction(self.sanction.currentData())
        )
        units = (
            0
            if self.fine_units.isHidden()
            else self.fine_units.needed_within(0, 1, MOST_FINE_UNITS_IN_A_CASE)
        )
        return ActOnCase(
            self._number, CaseStep(self.step.currentData()), needed_text(self.text), finding, sanction, units
        )

    def _show_rows(self) -> None:
        closing = self.step.currentData() == CaseStep.CLOSE
        guilty = closing and self.finding.currentData() != Finding.NOTHING
        show_row(self.finding, closing)
        show_row(self.sanction, guilty)
        show_row(self.fine_units, guilty and self.sanction.currentData() == Sanction.FINE)


class FineDialog(CommandDialog):
    units: NumberEdit
    reason: QLineEdit

    def __init__(self, parent: QWidget, context: Context, firm: Participant) -> None:
        super().__init__(parent, context.session, "fine", title=f"{tr('Fine')}: {firm.name}")
        self._firm = firm.code
        unit = prices_in(self.mirror.tariffs.values(), self.mirror.venue.day).fine_unit
        self.units.setPlaceholderText(f"× {formats.money(unit, HOME_CURRENCY)}")

    def build(self) -> ImposeFine:
        return ImposeFine(
            self._firm, self.units.needed_within(0, 1, MOST_FINE_UNITS), needed_text(self.reason)
        )


class QuotingDialog(CommandDialog):
    participant: Picker
    instrument: Picker
    spread: NumberEdit
    lots: NumberEdit
    share: NumberEdit

    def __init__(self, parent: QWidget, context: Context, old: Quoting | None) -> None:
        super().__init__(parent, context.session, "quoting")
        mirror = self.mirror
        self.participant.choices = lambda: [
            Choice(p.code, p.name) for p in mirror.participants.values() if p.market_maker
        ]
        self.instrument.choices = lambda: choices.instruments(mirror)
        if old:
            self.participant.set_code(old.participant)
            self.instrument.set_code(old.ticker)
            for field, value in (
                (self.spread, to_decimal(old.spread, 2)),
                (self.lots, old.lots),
                (self.share, to_decimal(old.share, 2)),
            ):
                field.set_value(value)

    def build(self) -> SetQuoting:
        named = self.participant.needed(), self.instrument.needed()
        terms = (
            self.spread.needed_within(2, 1, WHOLE),
            self.lots.needed_within(0, 0, MAX_LOTS),
            self.share.needed_within(2, 1, WHOLE),
        )
        return SetQuoting(*named, *terms)
