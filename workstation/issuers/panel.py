"""What holders will get and issuers must pay. The administrator enters dividends and splits here."""

from decimal import Decimal
from functools import partial

from PySide6.QtGui import QColor

from engine.checks.issuers import written_income
from engine.protocol.accounts import Contract
from engine.protocol.day import CalendarDay
from engine.protocol.directory import Record, Venue
from engine.protocol.instrument import Instrument
from engine.protocol.issuers import (
    IN_A_MINOR_UNIT,
    ActionKind,
    ActionState,
    CorporateAction,
    Entitlement,
    Issue,
    WithdrawAction,
)
from engine.protocol.terms import Role
from engine.protocol.trading import Balance
from workstation import formats, wording
from workstation.clearing.derived import Derived
from workstation.context import Context
from workstation.i18n import later, tr
from workstation.issuers.dialogs import CouponDialog, DividendDialog, SplitDialog
from workstation.issuers.rows import Row, rows
from workstation.models.columns import Column, amount, day, text
from workstation.theme import colours
from workstation.widgets.reason import ReasonDialog


def _event(action: CorporateAction) -> str:
    if action.kind is ActionKind.SPLIT:
        if action.new < action.old:
            return tr("Consolidation: {new} for {old}", new=action.new, old=action.old)
        return tr("Split: {new} for {old}", new=action.new, old=action.old)
    name = wording.name(action.kind)
    return name if action.income is not None else tr("{event}, not yet set", event=name)


def _each(row: Row) -> Decimal | None:
    action = row.action
    if action.income is None or action.kind is ActionKind.SPLIT:
        return None
    return Decimal(written_income(action.income + action.par * IN_A_MINOR_UNIT))


def _colour(row: Row) -> QColor | None:
    state = row.action.state
    return colours.error if state is ActionState.OVERDUE else colours.muted if state.is_over else None


def _can_be_withdrawn(row: Row) -> bool:
    return bool(row.action.number) and row.action.state in (ActionState.ANNOUNCED, ActionState.OVERDUE)


def income_panel(context: Context) -> Derived[Row]:
    mirror, staff = context.mirror, context.mirror.user.role.is_staff

    def whose(row: Row) -> str:
        owner = mirror.clients.get(row.owner) or mirror.participants.get(row.owner)
        return owner.name if owner else row.owner

    def total(row: Row) -> Decimal | None:
        """To a participant, what it must pay is negative."""
        return formats.roubles(-row.amount if row.pays and not staff else row.amount) if row.amount else None

    def currency(row: Row) -> str:
        return mirror.instruments[row.action.ticker].currency if _each(row) or row.amount else ""

    columns: list[Column[Row]] = [
        day(later("Date|payment"), lambda r: r.day),
        text(later("Ticker"), lambda r: r.action.ticker, 8),
        text(later("Event|issuer"), lambda r: _event(r.action), 26),
        text(later("Issuer") if staff else later("Owner"), whose, 13),
        amount(later("On each"), _each, 10),
        amount(later("Quantity"), lambda r: r.quantity, 9),
        amount(later("Amount"), total, 13, lambda r: colours.sell if r.pays and not staff else None),
        text(later("Currency"), currency, 4),
        text(later("State"), lambda r: wording.name(r.action.state), 14, _colour),
        text(later("Reason"), lambda r: r.action.reason, 12, hidden=not staff),
    ]
    kinds: list[type[Record]] = [CorporateAction, Entitlement, Issue, Instrument, Venue, CalendarDay]
    kinds += [] if staff else [Balance, Contract]
    nothing = tr("No coupon, dividend or split is coming")
    panel = Derived(context, columns, nothing, partial(rows, mirror), *kinds)
    if mirror.user.role is Role.ADMIN:
        _add_actions(panel, context)
    return panel


def _add_actions(panel: Derived[Row], context: Context) -> None:
    session = context.session

    def set_coupon() -> None:
        chosen = (row.action for row in panel.view.selected() if row.action.income is None)
        CouponDialog(panel, session, next(chosen, None)).open()

    def withdraw(row: Row) -> None:
        action = row.action
        summary = f"{action.ticker} · {_event(action)} · {formats.day(action.day)}"
        if action.state is ActionState.OVERDUE:
            summary += "\n" + tr(
                "The exchange will never pay it. Do this only if it was paid some other way."
            )
        verb = tr("Call off")
        ReasonDialog(panel, context, verb, summary, lambda why, *_: WithdrawAction(action.number, why)).open()

    panel.add_action(tr("Dividend…"), lambda: DividendDialog(panel, session).open())
    panel.add_action(tr("Split…"), lambda: SplitDialog(panel, session).open())
    panel.add_action(tr("Set a coupon…"), set_coupon)
    panel.add_row_action(tr("Call off…"), withdraw, _can_be_withdrawn)
