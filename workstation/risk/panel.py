"""The risk panel's pages, and the button that brings it forward."""

from PySide6.QtGui import QAction

from engine.protocol.accounts import Shortfall
from engine.protocol.solvency import Debt
from workstation.context import Context
from workstation.i18n import later, tr
from workstation.risk.debts import DebtsPage
from workstation.risk.overview import Overview
from workstation.risk.stress import StressPage
from workstation.session import Batch
from workstation.widgets.composite import Tabbed
from workstation.widgets.timing import Throttle

COUNT_MS = 400


class RiskPanel(Tabbed):
    """`button` counts the owners in default, so that he need not keep the panel open."""

    def __init__(self, context: Context) -> None:
        overview, debts, stress = Overview(context), DebtsPage(context), StressPage(context)
        super().__init__(
            context,
            {later("Defaults and spare"): overview, later("Debts"): debts, later("Stress test"): stress},
        )
        self.overview, self.debts, self.stress = overview, debts, stress
        self.button = QAction(self)
        self._recount = Throttle(self, COUNT_MS, self._count)
        overview.defaults.debt_chosen.connect(self._trace)

    def reload(self) -> None:
        super().reload()
        self._count()

    def absorb(self, batch: Batch) -> None:
        super().absorb(batch)
        if batch.has(Shortfall, Debt):
            self._recount.poke()

    def _count(self) -> None:
        count, font = len(self.mirror.defaulters), self.font()
        font.setBold(count > 0)
        self.button.setFont(font)
        self.button.setText(tr("Risk: {count} in default", count=count) if count else tr("Risk"))

    def _trace(self, debt: Debt) -> None:
        self.tabs.setCurrentWidget(self.debts)
        self.debts.choose(debt)
