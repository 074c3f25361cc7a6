"""The surveillance panel: alerts with their evidence, cases, and market makers."""

from datetime import date
from decimal import Decimal

from PySide6.QtGui import QColor

from engine.protocol.amounts import WHOLE, divide_half_up, to_decimal
from engine.protocol.base import MAX_LIST
from engine.protocol.oversight import Alert, Case, OpenCase, Quoting
from engine.protocol.terms import Role
from workstation import wording
from workstation.context import Context
from workstation.i18n import later, tr
from workstation.models.choices import name_of
from workstation.models.columns import Column, amount, day, serial, text, time
from workstation.models.registers import price_of
from workstation.office.search import RegisterPanel
from workstation.oversight.dialogs import CaseDialog, QuotingDialog, ThresholdsDialog
from workstation.oversight.story import add_story
from workstation.session import Batch
from workstation.theme import colours
from workstation.widgets import dialogs
from workstation.widgets.composite import Tabbed
from workstation.widgets.panel import Panel
from workstation.widgets.reason import ReasonDialog
from workstation.widgets.tables import MirrorPanel


class AlertsPage(RegisterPanel[Alert]):
    def __init__(self, context: Context) -> None:
        mirror = context.mirror

        def deviation(alert: Alert) -> Decimal | None:
            return (
                to_decimal(divide_half_up((alert.price - alert.reference) * WHOLE, alert.reference), 2)
                if alert.reference
                else None
            )

        def cases(alert: Alert) -> str:
            return ", ".join(
                str(case.number) for case in mirror.cases.values() if alert.number in case.alerts
            )

        columns: list[Column[Alert]] = [
            serial(later("No."), lambda a: a.number),
            time(later("Time"), lambda a: a.time),
            text(later("Instrument"), lambda a: a.ticker, 9),
            text(later("Criterion"), lambda a: wording.name(a.criterion), 37, lambda a: colours.warning),
            text(
                later("Participant"),
                lambda a: ", ".join(name_of(mirror, code) for code in a.participants),
                22,
            ),
            amount(later("Price"), lambda a: price_of(mirror, a.ticker, a.price), 7),
            amount(later("Against"), lambda a: price_of(mirror, a.ticker, a.reference), 7),
            amount(later("%"), deviation, 6),
            serial(later("Order"), lambda a: a.order),
            text(later("Case"), cases, 4),
            text(later("Trades"), lambda a: ", ".join(map(str, a.trades)), 10),
        ]
        super().__init__(context, "alerts", Alert, columns)
        add_story(self, lambda alert: alert.order)
        self.add_rows_action(tr("Open a case…"), self._open_case)
        self.add_action(tr("Thresholds…"), lambda: ThresholdsDialog(self, context).open())

    def absorb(self, batch: Batch) -> None:
        super().absorb(batch)
        for alert in batch.of(Alert)[-1:]:
            figures = {"ticker": alert.ticker, "name": name_of(self.mirror, alert.participants[0])}
            self.context.focus.told.emit(
                tr(
                    "Surveillance, {ticker}, {name}: {criterion}",
                    criterion=wording.name(alert.criterion).lower(),
                    **figures,
                )
            )
        if batch.has(Case):
            self.model.repaint()

    def _open_case(self, alerts: list[Alert]) -> None:
        """One for each participant concerned."""
        firms = {
            code: tuple(a.number for a in alerts if code in a.participants)[:MAX_LIST]
            for alert in alerts
            for code in alert.participants
        }
        first, *others = firms

        def open_the_rest() -> None:
            for code in others:
                self.send(OpenCase(code, firms[code], dialog.reason.text()))

        summary = dialogs.listing(
            tr("Open a case against each of these?"), [name_of(self.mirror, code) for code in firms]
        )
        dialog = ReasonDialog(
            self, self.context, tr("Open a case"), summary, lambda why, *_: OpenCase(first, firms[first], why)
        )
        dialog.reason.setPlaceholderText("")
        dialog.accepted.connect(open_the_rest)
        dialog.open()


def cases_page(context: Context) -> Panel:
    mirror = context.mirror

    def is_past(case: Case, deadline: date | None) -> bool:
        return not case.closed and deadline is not None and deadline < mirror.venue.day

    def state(case: Case) -> str:
        if case.closed:
            return "; ".join(wording.name(term) for term in (case.finding, case.sanction) if term)
        if is_past(case, case.finish_by):
            return tr("Past its deadline")
        if case.answer_by and not case.answered:
            return (
                tr("The answer is overdue") if is_past(case, case.answer_by) else tr("Waiting for an answer")
            )
        return tr("Under inquiry")

    def colour(case: Case) -> QColor | None:
        late = is_past(case, case.finish_by) or (not case.answered and is_past(case, case.answer_by))
        return colours.error if late else colours.muted if case.closed else None

    columns: list[Column[Case]] = [
        serial(later("No."), lambda c: c.number),
        time(later("Time"), lambda c: c.time),
        text(later("Participant"), lambda c: name_of(mirror, c.participant), 24),
        text(later("State"), state, 34, colour),
        day(later("Answer by"), lambda c: c.answer_by),
        day(later("Finish by"), lambda c: c.finish_by),
        text(later("Alerts"), lambda c: ", ".join(map(str, c.alerts)), 8),
        text(later("Remark"), lambda c: c.entries[-1].text, 14),
    ]
    panel = RegisterPanel(context, "cases", Case, columns, scoped=False)
    panel.view.placeholder = tr("Open a case from an alert")
    panel.view.opened.connect(
        panel.add_row_action(
            tr("The case's file…"), lambda case: CaseDialog(panel, context, case).open()
        ).trigger
    )
    return panel


def makers_page(context: Context) -> Panel:
    mirror = context.mirror

    def met(duty: Quoting) -> Decimal | None:
        return to_decimal(duty.met * WHOLE // duty.minutes, 2) if duty.minutes else None

    columns: list[Column[Quoting]] = [
        text(later("Participant"), lambda q: name_of(mirror, q.participant), 24),
        text(later("Instrument"), lambda q: q.ticker, 10),
        amount(later("Spread, %"), lambda q: to_decimal(q.spread, 2), 7),
        amount(later("Lots"), lambda q: q.lots, 7),
        amount(later("Share of time, %"), lambda q: to_decimal(q.share, 2), 7),
        day(later("Day"), lambda q: q.day),
        amount(later("Minutes"), lambda q: q.minutes, 7),
        amount(later("Quoted, %"), met, 7, lambda q: colours.buy if q.is_kept else colours.error),
    ]
    panel = MirrorPanel(context, Quoting, columns, tr("No market maker has obligations"))
    if mirror.user.role is Role.MAKLER:
        panel.add_action(
            tr("Terms…"),
            lambda: QuotingDialog(panel, context, next(iter(panel.view.selected()), None)).open(),
        )
    return panel


def surveillance_panel(context: Context) -> Panel:
    return Tabbed(
        context,
        {
            later("Alerts"): AlertsPage(context),
            later("Cases"): cases_page(context),
            later("Market makers"): makers_page(context),
        },
    )
