"""Every debt, repaid ones too, and who bore each kopeck of it."""

from typing import NamedTuple

from PySide6.QtCore import Qt

from engine.protocol.messages import Answer
from engine.protocol.solvency import Debt, ListDebts, Part
from workstation import formats, wording
from workstation.clearing.claims import origin
from workstation.clearing.makeup import figure
from workstation.context import Context
from workstation.i18n import later, tr
from workstation.models.columns import Column, amount, serial, text, time
from workstation.risk.tables import Sheet, Table, banner, holder_of
from workstation.session import Batch
from workstation.theme import colours
from workstation.widgets.composite import split
from workstation.widgets.timing import Throttle

REFRESH_MS = 200


class Share(NamedTuple):
    """`key` is its place in the order of loss."""

    key: int
    debt: Debt
    part: Part


def _state(debt: Debt) -> str:
    if not debt.owed:
        return tr("Repaid|debt")
    return tr("Assets taken") if debt.enforced else tr("Due {day}", day=formats.day(debt.deadline))


def _debts_table(context: Context) -> Table[Debt]:
    mirror = context.mirror
    columns: list[Column[Debt]] = [
        serial(later("No."), lambda d: d.number),
        time(later("Time"), lambda d: d.time, with_date=True),
        text(later("Debtor"), lambda d: holder_of(mirror, d.account), 22),
        text(later("Account"), lambda d: d.account, 16, hidden=True),
        text(later("Owed for"), origin, 36),
        amount(later("Amount"), lambda d: figure(mirror, d.account, d.amount), 13),
        amount(later("Outstanding"), lambda d: figure(mirror, d.account, d.owed), 13),
        text(later("Asset"), lambda d: d.asset, 6),
        text(later("State"), _state, 16, lambda d: colours.error if d.owed else colours.muted),
    ]
    table = Table(context, tr("Debts, repaid ones too"), columns, tr("There has been no debt"), loose=4)
    table.view.sortByColumn(0, Qt.SortOrder.DescendingOrder)
    return table


def _shares_table(context: Context) -> Table[Share]:
    mirror = context.mirror
    columns: list[Column[Share]] = [
        serial(later("No."), lambda s: s.key),
        text(later("Order of loss"), lambda s: wording.name(s.part.bearer), 32),
        text(later("Whose"), lambda s: holder_of(mirror, s.part.account), 28),
        text(later("Account"), lambda s: s.part.account if s.part.account in mirror.accounts else "", 16),
        amount(later("Got back"), lambda s: figure(mirror, s.debt.account, s.part.repaid) or None, 16),
        amount(later("Bears now"), lambda s: figure(mirror, s.debt.account, s.part.amount), 16),
    ]
    return Table(context, tr("Who bore it"), columns, tr("Choose a debt above"), loose=2, searched=False)


class DebtsPage(Sheet):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.debts, self.shares = self.part(_debts_table(context)), self.part(_shares_table(context))
        self.total = banner(self)
        self.bar.setContentsMargins(0, 0, 0, 0)
        self.column.addWidget(split(Qt.Orientation.Vertical, (self.debts, 1), (self.shares, 1)), 1)
        self.column.addWidget(self.total)
        self._listed: dict[int, Debt] = {}
        self._refresh = Throttle(self, REFRESH_MS, self._show)
        self.debts.view.selectionModel().selectionChanged.connect(self._trace)

    def reload(self) -> None:
        super().reload()
        self._listed = {}
        self._show()

    def link_changed(self) -> None:
        super().link_changed()
        if self.isVisible():
            self.came_into_view()

    def absorb(self, batch: Batch) -> None:
        if batch.has(Debt):
            self._refresh.poke()

    def came_into_view(self) -> None:
        """A snapshot has only the debts that are still owed."""
        if self.session.online:
            self.session.send(ListDebts(), self, self._answered)

    def choose(self, debt: Debt) -> None:
        self.debts.search.clear()
        self.debts.refilter()
        self._show()
        self.debts.view.selectRow(self.debts.model.row_of(debt.key) or 0)
        self.debts.setFocus()

    def _answered(self, answer: Answer) -> None:
        self.debts.report(answer)
        self._listed = {debt.number: debt for debt in answer.records if isinstance(debt, Debt)}
        self._show()
        if not self.debts.view.selected():
            self.debts.view.selectRow(0)

    def _show(self) -> None:
        self.debts.show_rows(list((self._listed | self.mirror.debts).values()))
        self._trace()

    def _trace(self) -> None:
        debt = next(iter(self.debts.view.selected()), None)
        self.shares.show_rows([Share(n, debt, part) for n, part in enumerate(debt.parts, 1)] if debt else [])
        if debt is None:
            self.total.say()
            return
        own = debt.amount - debt.owed
        whole, paid, others = (
            formats.number(figure(self.mirror, debt.account, units))
            for units in (debt.amount, own, debt.owed)
        )
        sentence = tr(
            "Debt {number}: {whole} {asset} = {paid} from the debtor + {others} borne by others",
            number=debt.number, whole=whole, asset=debt.asset, paid=paid, others=others,
        )  # fmt: skip
        self.total.say(sentence, "accent")
