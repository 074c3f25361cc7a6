"""Taking down a telephonogram (SPIMEX 13.7–13.9, MOEX 1.5.7), and showing its mismatches field by field."""

from collections.abc import Callable
from decimal import Decimal
from typing import TypeVar

from PySide6.QtCore import Qt
from PySide6.QtWidgets import (
    QComboBox,
    QFormLayout,
    QHeaderView,
    QLineEdit,
    QTableWidget,
    QTableWidgetItem,
    QWidget,
)

from engine.imports.errors import Unreadable
from engine.imports.values import parse_whole
from engine.protocol.control import NamedOrder, Telephonogram
from engine.protocol.desk import Draft, Mismatch, Verdict
from engine.protocol.messages import Answer
from engine.protocol.stops import Stop
from engine.protocol.terms import CancelProcedure
from engine.protocol.trading import Order
from workstation import formats, wording
from workstation.context import Context
from workstation.i18n import later, tr
from workstation.models import choices
from workstation.theme import colours, faded
from workstation.widgets.dialogs import CommandDialog
from workstation.widgets.fields import BadField, fill_combo, needed_text, typed_moment
from workstation.widgets.picker import Picker

T = TypeVar("T")
FIELDS = ("number", "price", "lots", "account")
RESULT = len(FIELDS)
_REQUESTS = {
    "listed": later("Cancel the listed orders"),
    "all": later("Cancel all"),
    "cut_off": later("Cut off a trading ID"),
}


def _explained(mismatch: Mismatch, lot_multiple: int) -> str:
    if mismatch.field == "number":
        return tr("The caller has no such active order")
    given, actual = mismatch.given, mismatch.actual
    if mismatch.field != "account":
        given, actual = formats.number(Decimal(given)), formats.number(Decimal(actual))
    if mismatch.field == "price" and lot_multiple != 1:
        lot_price = formats.number(Decimal(mismatch.actual) * lot_multiple)
        actual = tr("{price} ({lot_price} a lot)", price=actual, lot_price=lot_price)
    return tr(
        "{field}: said {given}, in fact {actual}",
        field=tr(wording.FIELDS[mismatch.field]),
        given=given,
        actual=actual,
    )


def _cancelled(answer: Answer) -> str:
    count, drafts, stops = (sum(type(r) is kind for r in answer.records) for kind in (Order, Draft, Stop))
    more = f". {tr('Stops cancelled: {count}', count=stops)}" if stops else ""
    if drafts:
        return tr("Orders cancelled: {count}; drafts withdrawn: {drafts}", count=count, drafts=drafts) + more
    return tr("Orders cancelled: {count}", count=count) + more


class TelephonogramDialog(CommandDialog):
    fields: QFormLayout
    procedure: QComboBox
    user: Picker
    name: QLineEdit
    phone: QLineEdit
    received: QLineEdit
    code_word: QLineEdit
    request: QComboBox
    target: Picker
    orders: QTableWidget
    reason: QLineEdit

    def __init__(self, parent: QWidget, context: Context) -> None:
        super().__init__(parent, context.session, "telephonogram", tr("Carry out"))
        self._tell, self._numbers, self._done = context.focus.told.emit, dict[int, int](), set[int]()
        fill_combo(self.procedure, [(procedure, wording.name(procedure)) for procedure in CancelProcedure])
        # Without names: the caller has to give theirs.
        self.user.choices = lambda: [choices.Choice(c.code) for c in choices.representatives(self.mirror)]
        self.user.setPlaceholderText("")
        self.target.choices = self._colleagues
        self.user.entered.connect(self.name.setFocus)
        self.orders.setColumnCount(RESULT + 1)
        titles = [tr("Price of a unit or a lot") if f == "price" else tr(wording.FIELDS[f]) for f in FIELDS]
        self.orders.setHorizontalHeaderLabels([*titles, tr("Result")])
        digit = self.fontMetrics().horizontalAdvance("0")
        for column, chars in enumerate((9, 11, 8, 21)):
            self.orders.setColumnWidth(
                column, max(chars * digit, self.orders.horizontalHeader().sectionSizeHint(column))
            )
        self.orders.horizontalHeader().setStretchLastSection(True)
        self.orders.verticalHeader().hide()
        self.orders.verticalHeader().setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        self.orders.setTabKeyNavigation(False)
        self.cancel.setText(tr("Close"))
        self.cells: list[list[QLineEdit]] = []
        self._add_row()
        for combo in (self.procedure, self.request):
            combo.currentIndexChanged.connect(self._show_rows)
        self._show_rows()
        self.setMinimumWidth(digit * 110)
        self.user.setFocus()

    def build(self) -> Telephonogram:
        procedure, request = CancelProcedure(self.procedure.currentData()), self.request.currentData()
        caller = self.user.needed(), needed_text(self.name), needed_text(self.phone)
        received = typed_moment(self.received, self.mirror.venue.day) or self.session.now()
        code_word = needed_text(self.code_word) if procedure is CancelProcedure.WHOLE else ""
        orders = self._named_orders() if request == "listed" else ()
        target = self.target.needed() if request == "cut_off" else ""
        reason = needed_text(self.reason)
        return Telephonogram(
            procedure, *caller, received, reason, orders, request == "all", target, code_word
        )

    def succeeded(self, answer: Answer) -> None:
        verdicts = {record.order: record for record in answer.records if isinstance(record, Verdict)}
        if not verdicts:
            cut = self.request.currentData() == "cut_off"
            self._tell(tr("Done") if cut else _cancelled(answer))
            self.accept()
            return
        for row, number in self._numbers.items():
            self._show_verdict(row, verdicts[number])
        cancelled = sum(verdict.cancelled for verdict in verdicts.values())
        kept = len(verdicts) - cancelled
        summary = tr("Cancelled: {cancelled}; not cancelled: {kept}", cancelled=cancelled, kept=kept)
        self.message.say(summary, "warning" if kept else "good")

    def _colleagues(self) -> list[choices.Choice]:
        caller = self.mirror.users.get(self.user.code)
        users = self.mirror.users.values()
        return [
            choices.Choice(u.code, u.name) for u in users if caller and u.participant == caller.participant
        ]

    def _show_rows(self) -> None:
        whole = self.procedure.currentData() == CancelProcedure.WHOLE
        fill_combo(
            self.request, [(key, tr(text)) for key, text in _REQUESTS.items() if whole or key == "listed"]
        )
        request = self.request.currentData()
        for field, shown in (
            (self.code_word, whole),
            (self.request, whole),
            (self.target, request == "cut_off"),
            (self.orders, request == "listed"),
        ):
            self.fields.setRowVisible(field, shown)

    def _add_row(self) -> None:
        """There is always one empty row, so Tab runs through the list and then out of it."""
        if self.cells and not self.cells[-1][0].text():
            return
        row, previous = len(self.cells), self.cells[-1][-1] if self.cells else self.target
        self.orders.setRowCount(row + 1)
        self.cells.append([QLineEdit(frame=False, maxLength=40) for _ in FIELDS])
        for column, cell in enumerate(self.cells[row]):
            self.orders.setCellWidget(row, column, cell)
            QWidget.setTabOrder(previous, cell)
            previous = cell
        self.orders.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.cells[row][0].textEdited.connect(self._add_row)

    def _named_orders(self) -> tuple[NamedOrder, ...]:
        rows = [
            r for r, cells in enumerate(self.cells) if r not in self._done and any(c.text() for c in cells)
        ]
        if not rows:
            raise BadField(self.cells[-1][0], tr("List the orders as the caller describes them"))
        named = {row: self._named_order(row) for row in rows}
        self._numbers = {row: order.number for row, order in named.items()}
        return tuple(named.values())

    def _named_order(self, row: int) -> NamedOrder:
        def read(field: str, parse: Callable[[str], T]) -> T:
            cell = self.cells[row][FIELDS.index(field)]
            try:
                if not cell.text().strip():
                    raise Unreadable("The cell is empty")
                return parse(cell.text().strip())
            except Unreadable as error:
                raise BadField(
                    cell, wording.unreadable(error.at(row + 1, tr(wording.FIELDS[field])))
                ) from None

        number, price = read("number", parse_whole), read("price", formats.typed_number)
        return NamedOrder(number, f"{price:f}", read("lots", parse_whole), read("account", str))

    def _show_verdict(self, row: int, verdict: Verdict) -> None:
        wrong = {mismatch.field for mismatch in verdict.mismatches}
        order = self.mirror.orders.get(verdict.order)
        instrument = self.mirror.instruments.get(order.ticker) if order else None
        multiple = instrument.lot_multiple if instrument else 1
        text = "\n".join(_explained(each, multiple) for each in verdict.mismatches) or tr(
            "Not cancelled: another order differs"
        )
        item = QTableWidgetItem(tr("Cancelled") if verdict.cancelled else text)
        item.setForeground(colours.buy if verdict.cancelled else colours.error)
        item.setFlags(Qt.ItemFlag.ItemIsEnabled)
        self.orders.setItem(row, RESULT, item)
        tint = faded(colours.error, 70).name(colours.error.NameFormat.HexArgb)
        for field, cell in zip(FIELDS, self.cells[row], strict=True):
            cell.setStyleSheet(f"background: {tint}" if field in wrong else "")
            cell.setReadOnly(verdict.cancelled)
        if verdict.cancelled:
            self._done.add(row)
