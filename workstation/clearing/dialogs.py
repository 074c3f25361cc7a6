"""Setting limits and reference rates."""

from PySide6.QtWidgets import QComboBox, QLineEdit, QWidget

from engine.protocol.accounts import HOME_CURRENCY, Cap, CreditLine
from engine.protocol.amounts import MONEY_PRECISION, RATE_PRECISION, to_decimal
from engine.protocol.clearing import SetCap, SetLine, SetRate
from engine.protocol.terms import Role
from workstation import formats
from workstation.context import Context
from workstation.i18n import tr
from workstation.models import choices
from workstation.widgets.dialogs import CommandDialog
from workstation.widgets.fields import NumberEdit, choose, empty, fill_combo, needed_text, show_row
from workstation.widgets.picker import Picker


class LimitDialog(CommandDialog):
    """The Makler's maximum for a participant; or a trader's limit for a client or, `lending`, a borrower."""

    owner: Picker
    borrower: QLineEdit
    most: NumberEdit
    currency: QComboBox
    reason: QLineEdit

    def __init__(
        self, parent: QWidget, context: Context, lending: bool, old: Cap | CreditLine | None = None
    ) -> None:
        mirror = context.mirror
        self._lending, self._official = lending, mirror.user.role is Role.MAKLER
        title = (
            tr("Agreed limit") if lending else tr("Maximum limit") if self._official else tr("Client's limit")
        )
        super().__init__(parent, context.session, "limit", title=title)
        self.owner.choices = lambda: (
            choices.participants(mirror)
            if self._official
            else choices.clients(mirror, mirror.user.participant)
        )
        self.owner.entered.connect(self.most.setFocus)
        fill_combo(self.currency, [(code, code) for code in mirror.currencies])
        for field, shown in (
            (self.owner, not lending),
            (self.borrower, lending),
            (self.reason, self._official),
        ):
            show_row(field, shown)
        if old:
            self.owner.set_code(old.owner if isinstance(old, Cap) else "")
            self.borrower.setText("" if isinstance(old, Cap) else old.borrower)
            self.most.set_value(formats.roubles(old.most or 0))
            choose(self.currency, old.currency)
        (self.most if old else self.borrower if lending else self.owner).setFocus()

    def build(self) -> SetCap | SetLine:
        who = needed_text(self.borrower) if self._lending else self.owner.needed()
        terms = who, self.most.units(MONEY_PRECISION), self.currency.currentData() or HOME_CURRENCY
        return (
            SetLine(*terms)
            if self._lending
            else SetCap(*terms, needed_text(self.reason) if self._official else "")
        )


class RateDialog(CommandDialog):
    currency: QComboBox
    rate: NumberEdit
    reason: QLineEdit

    def __init__(self, parent: QWidget, context: Context) -> None:
        super().__init__(parent, context.session, "rate")
        fill_combo(self.currency, [(code, code) for code in self.mirror.currencies if code != HOME_CURRENCY])
        self.currency.currentIndexChanged.connect(self._show_rate)
        self._show_rate()

    def build(self) -> SetRate:
        if not self.currency.count():
            raise empty(self.currency)
        return SetRate(
            self.currency.currentData(), self.rate.needed_units(RATE_PRECISION), needed_text(self.reason)
        )

    def _show_rate(self) -> None:
        rate = self.mirror.rates.get(self.currency.currentData())
        self.rate.set_value(to_decimal(rate.rate, RATE_PRECISION) if rate else None)
