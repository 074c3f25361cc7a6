"""The two questions of the Positions panel: what a deposit cost, and which days to show."""

from collections.abc import Callable
from datetime import date

from PySide6.QtWidgets import QLabel, QLineEdit, QWidget

from engine.protocol.base import MAX_PRICE
from engine.protocol.holdings import GiveCost, ListHoldings
from workstation import formats
from workstation.i18n import tr
from workstation.models.positions import Position
from workstation.session import Session
from workstation.widgets import dialogs
from workstation.widgets.fields import BadField, NumberEdit, empty, typed_day


class CostDialog(dialogs.CommandDialog):
    summary: QLabel
    price: NumberEdit

    def __init__(self, parent: QWidget, session: Session, position: Position) -> None:
        super().__init__(parent, session, "cost")
        self._account, self._instrument = position.held.account, position.instrument
        figures = {"ticker": self._instrument.ticker, "account": self._account}
        self.summary.setText(tr("What did the {ticker} deposited on account {account} cost?", **figures))
        self.price.setFocus()

    def build(self) -> GiveCost:
        price = self.price.within(self._instrument.precision, 0, MAX_PRICE)
        return GiveCost(self._account, self._instrument.ticker, price)


class PeriodDialog(dialogs.FormDialog):
    since: QLineEdit
    until: QLineEdit

    def __init__(
        self, parent: QWidget, today: date, shown: ListHoldings, chosen: Callable[[date, date], None]
    ) -> None:
        super().__init__(parent, "result_period", tr("Show"))
        self._today, self._chosen = today, chosen
        self.since.setText(formats.day((shown.until and shown.since) or today.replace(day=1)))
        self.until.setText(formats.day(shown.until or today))
        self.since.selectAll()
        self.since.setFocus()

    def submit(self) -> None:
        since, until = typed_day(self.since), min(typed_day(self.until) or self._today, self._today)
        if since is None:
            raise empty(self.since)
        if since > until:
            raise BadField(self.since, tr("is after the last day"))
        self._chosen(since, until)
        self.accept()
