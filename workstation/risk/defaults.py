"""Margin calls, failed deliveries and debts: when each ends, how, and what the Makler can do about it."""

from collections import defaultdict
from datetime import date
from typing import NamedTuple

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QColor
from PySide6.QtWidgets import QLabel, QLineEdit, QWidget

from engine.checks.reckoning import Key
from engine.checks.stress import BooksCopy
from engine.protocol.accounts import Delivery, Shortfall
from engine.protocol.clearing import CloseOut
from engine.protocol.day import trading_day_from
from engine.protocol.messages import Body
from engine.protocol.solvency import Debt, EndDefault, ExtendDefault
from workstation import formats
from workstation.clearing.claims import kind_of
from workstation.clearing.makeup import figure
from workstation.context import Context
from workstation.i18n import later, tr
from workstation.models.choices import name_of
from workstation.models.columns import Column, amount, day, text, time
from workstation.risk.tables import Table
from workstation.theme import colours
from workstation.widgets import dialogs
from workstation.widgets.fields import empty, needed_text, typed_day
from workstation.widgets.reason import ReasonDialog


class Default(NamedTuple):
    """`step` is in English. A debt that has been enforced has no `deadline` left."""

    source: Shortfall | Debt
    owner: str
    amount: int
    since: int
    deadline: date | None
    step: str
    has_futures: bool

    @property
    def key(self) -> tuple[str, str, str, int]:
        source = self.source
        section, number = ("", source.number) if isinstance(source, Debt) else (source.section, 0)
        return source.account, source.asset, section, number

    @property
    def kind(self) -> str:
        return kind_of(self.source)


def open_defaults(books: BooksCopy) -> list[Default]:
    with_futures = {position.account for position in books.positions.values() if position.net}
    owed = defaultdict[Key, list[Delivery]](list)
    for delivery in (d for d in books.deliveries.values() if not d.done and (d.overdue or d.second)):
        for move in delivery.moves:
            owed[move.source, move.asset].append(delivery)
    found = []
    for short in (each for each in books.shortfalls.values() if each.amount):
        own, futures = owed[short.account, short.asset], short.account in with_futures and not short.section
        if short.section:
            step = _on_failure(books, [delivery for delivery in own if delivery.overdue])
        elif futures:
            step = later("Futures are closed: in the book, then pro rata")
        elif any(
            hold.account == short.account for delivery in own for hold in delivery.holds if delivery.second
        ):
            step = later("The repo is ended; the lender keeps the pledge")
        else:
            step = later("Unsettled trades are ended, with a forfeit")
        owner = books.accounts[short.account].owner
        found.append(Default(short, owner, short.amount, short.since, short.deadline, step, futures))
    for debt in (each for each in books.debts.values() if each.owed):
        owner, futures = books.accounts[debt.account].owner, debt.account in with_futures
        if debt.enforced:
            step = later("Repaid from whatever comes in")
        elif any(account.code in with_futures for account in books.accounts_of[owner]):
            step = later("Futures are closed, and other assets taken")
        else:
            step = later("Other assets are taken at their current value")
        deadline = None if debt.enforced else debt.deadline
        found.append(Default(debt, owner, debt.owed, debt.time, deadline, step, futures))
    return found


def _on_failure(books: BooksCopy, overdue: list[Delivery]) -> str:
    """By the oldest of them."""
    if oldest := min(overdue, key=lambda delivery: delivery.key, default=None):
        instrument = books.instruments[oldest.ticker]
        if instrument.is_margined_fx:
            return later("The special session closes the position")
        if instrument.loan and not oldest.second:
            return later("The contract is ended")
        if instrument.loan and instrument.loan.basket:
            return later("The repo is ended; the lender keeps the pledge")
        if instrument.loan:
            return later("The loan and its interest become a debt")
    return later("Undelivered lots are ended, with a forfeit")


class ExtendDialog(dialogs.CommandDialog):
    summary: QLabel
    until: QLineEdit
    reason: QLineEdit

    def __init__(self, parent: QWidget, context: Context, default: Default, summary: str) -> None:
        super().__init__(parent, context.session, "extend_default", tr("Extend|default"))
        self._account, today = default.source.account, self.mirror.venue.day
        self.summary.setText(summary)
        following = trading_day_from(max(today, default.deadline or today), self.mirror.calendar, 1)
        self.until.setText(formats.day(following))
        self.reason.setFocus()

    def build(self) -> Body:
        if (until := typed_day(self.until)) is None:
            raise empty(self.until)
        return ExtendDefault(self._account, until, needed_text(self.reason))


class DefaultsTable(Table[Default]):
    debt_chosen = Signal(object)

    def __init__(self, context: Context) -> None:
        mirror = context.mirror

        def urgency(row: Default) -> QColor:
            return colours.warning if row.deadline and row.deadline > mirror.venue.day else colours.error

        columns: list[Column[Default]] = [
            text(later("Owner"), lambda r: name_of(mirror, r.owner), 22),
            text(later("Account"), lambda r: r.source.account, 15),
            text(later("Kind"), lambda r: r.kind, 23, urgency),
            amount(later("Amount"), lambda r: figure(mirror, r.source.account, r.amount), 12),
            text(later("Asset"), lambda r: r.source.asset, 6),
            day(later("Deadline"), lambda r: r.deadline),
            time(later("Since"), lambda r: r.since, with_date=True, hidden=True),
            text(later("Section"), lambda r: r.key[2], 10, hidden=True),
            text(later("Next step"), lambda r: tr(r.step), 44),
        ]
        super().__init__(
            context,
            tr("Defaults"),
            columns,
            tr("No margin calls, no debts, and nothing undelivered"),
            loose=8,
        )
        self.view.sortByColumn(5, Qt.SortOrder.AscendingOrder)
        self.add_row_action(tr("End now…"), self._end)
        self.add_row_action(f"{tr('Extend|default')}…", self._extend, lambda row: bool(row.deadline))
        self.add_row_action(f"{tr('Close out')}…", self._close_out, lambda row: row.has_futures)
        opening = self.add_row_action(
            tr("Who bore it"),
            lambda row: self.debt_chosen.emit(row.source),
            lambda r: isinstance(r.source, Debt),
        )
        self.view.opened.connect(opening.trigger)

    def _all_of(self, chosen: Default, question: str) -> str:
        """The commands act on every default of an owner, so he is shown them all."""
        lines = [
            f"{row.kind}: {formats.number(figure(self.mirror, row.source.account, row.amount))} "
            f"{row.source.asset} · {tr(row.step)}"
            for row in self.records()
            if row.owner == chosen.owner
        ]
        return dialogs.listing(question, lines)

    def _end(self, row: Default) -> None:
        question = tr("End every default of {name} now?", name=name_of(self.mirror, row.owner))
        summary, account = self._all_of(row, question), row.source.account
        ReasonDialog(
            self, self.context, tr("End now"), summary, lambda why, *_: EndDefault(account, why)
        ).open()

    def _extend(self, row: Default) -> None:
        question = tr("Give {name} more time for every default?", name=name_of(self.mirror, row.owner))
        ExtendDialog(self, self.context, row, self._all_of(row, question)).open()

    def _close_out(self, row: Default) -> None:
        account = row.source.account
        positions = (p for p in self.mirror.positions.values() if p.account == account and p.net)
        question = tr(
            "Close these positions of {name}: in the book first, then against the opposite ones?",
            name=name_of(self.mirror, row.owner),
        )
        summary = dialogs.listing(question, [f"{p.ticker}: {formats.number(p.net)}" for p in positions])
        ReasonDialog(
            self, self.context, tr("Close out"), summary, lambda why, *_: CloseOut(account, why)
        ).open()
