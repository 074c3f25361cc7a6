"""The window that opens a figure."""

from operator import attrgetter
from typing import NamedTuple

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QDialog, QVBoxLayout, QWidget

from engine.protocol.accounts import Posting
from engine.protocol.messages import Answer
from engine.protocol.queries import ListPostings
from engine.protocol.trading import Balance
from workstation import formats
from workstation.clearing.cover_steps import steps
from workstation.clearing.makeup import Item, figure, of_posting
from workstation.context import Context
from workstation.i18n import later, tr
from workstation.models.columns import Column, amount, serial, text
from workstation.models.table import RecordModel
from workstation.widgets.fields import Message
from workstation.widgets.table_view import TableView


class Row(NamedTuple):
    key: int
    item: Item


class Explanation(QDialog):
    def __init__(self, parent: QWidget, context: Context, title: str, total: str, items: list[Item]) -> None:
        """`total` names what the items add up to."""
        super().__init__(parent.window())
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.setWindowTitle(tr("How it is made up"))
        self._context, self._column = context, QVBoxLayout(self)
        self.resize(self.fontMetrics().horizontalAdvance("0") * 100, self.fontMetrics().height() * 30)
        self._say(title, "heading")
        self.model = self._add_table(items)
        self.total = self._say(f"{total}: {formats.number(sum(item.amount for item in items))}", "accent")

    def with_postings(self, account: str, asset: str, ticker: str = "") -> "Explanation":
        """Adds the account's movements; for a future, only its variation margin."""
        self._say(tr("Variation margin paid") if ticker else tr("Movements, newest first"), "heading")
        self.postings = self._add_table([])

        def show(answer: Answer) -> None:
            found = (
                r for r in reversed(answer.records) if isinstance(r, Posting) and ticker in ("", r.ticker)
            )
            self.postings.replace(
                Row(n, of_posting(self._context.mirror, account, p)) for n, p in enumerate(found)
            )

        self._context.session.send(ListPostings(account, asset), self, show)
        return self

    def _say(self, text: str, tone: str) -> Message:
        label = Message(self)
        label.say(text, tone)
        self._column.addWidget(label)
        return label

    def _add_table(self, items: list[Item]) -> RecordModel[Row]:
        columns: list[Column[Row]] = [
            serial(later("No."), lambda line: line.key, hidden=True),
            text(later("Part"), lambda line: line.item.part, 25),
            text(later("What"), lambda line: line.item.what, 46),
            amount(later("Amount"), lambda line: line.item.amount, 16),
        ]
        model = RecordModel(columns, attrgetter("key"))
        model.replace(Row(*pair) for pair in enumerate(items))
        view = TableView(model, self, tr("Nothing"))
        view.told.connect(self._context.focus.told)
        self._column.addWidget(view, 1)
        return model


def explain_balance(parent: QWidget, context: Context, balance: Balance) -> None:
    mirror, (account, asset) = context.mirror, balance.key
    found = steps(mirror, [account], lambda books: books.free(account, asset))
    items = [Item(part, what, figure(mirror, account, units)) for part, what, units in found]
    Explanation(parent, context, f"{account} · {asset}", tr("Free"), items).with_postings(
        account, asset
    ).open()
