"""The guarantee fund and the exchange's own capital."""

from functools import partial

from PySide6.QtWidgets import QLabel, QWidget

from engine.protocol.solvency import CAPITAL, Bearer, MoveFund, contributor, fund_account
from workstation import wording
from workstation.admin.members import TransferDialog
from workstation.clearing.default_pages import fund_page
from workstation.context import Context
from workstation.i18n import tr
from workstation.models import choices
from workstation.models.choices import Choice
from workstation.session import Session
from workstation.widgets.fields import needed_text
from workstation.widgets.panel import Panel


class FundDialog(TransferDialog):
    """Its `account` is a participant's code, or the capital's."""

    account_label: QLabel

    def __init__(
        self, parent: QWidget, session: Session, sign: int, account: str = "", asset: str = ""
    ) -> None:
        title = tr("Pay into the fund or capital") if sign > 0 else tr("Pay out of the fund or capital")
        super().__init__(parent, session, sign, contributor(account) or account, asset, title)
        self.account_label.setText(tr("Whose"))
        self.account.setPlaceholderText(tr("A participant, or the exchange's capital"))

    def build(self) -> MoveFund:
        self.account.needed()
        asset, amount = self.asset.needed(), self.signed_amount()
        return MoveFund(asset, amount, needed_text(self.document), self._participant(), self.comment.text())

    def holders(self) -> list[Choice]:
        return [Choice(CAPITAL, wording.name(Bearer.CAPITAL)), *choices.participants(self.mirror)]

    def assets(self) -> list[Choice]:
        """What a defaulter has handed over in kind can only be taken out."""
        account = fund_account(self._participant())
        held = (f.asset for f in self.mirror.funds.values() if f.account == account and f.amount)
        return [
            Choice(code)
            for code in dict.fromkeys([*self.mirror.currencies, *(held if self.sign < 0 else ())])
        ]

    def is_money(self) -> bool:
        return not self.asset.code or self.asset.code in self.mirror.currencies

    def _participant(self) -> str:
        return "" if self.account.code == CAPITAL else self.account.code


def fund_panel(context: Context) -> Panel:
    panel = fund_page(context)

    def move(sign: int) -> None:
        account, asset = next((fund.key for fund in panel.view.selected()), ("", ""))
        FundDialog(panel, context.session, sign, account, asset).open()

    panel.add_action(tr("Deposit…"), partial(move, 1))
    panel.add_action(tr("Withdraw…"), partial(move, -1))
    return panel
