"""Which of the form's rows an instruction has, and which of them is still to be filled in."""

from PySide6.QtWidgets import QLabel, QLineEdit, QWidget

from engine.protocol.terms import OrderType
from workstation.i18n import tr
from workstation.operator.blank import Blank
from workstation.operator.speech import price_basis
from workstation.operator.tasks import Correcting, Kind
from workstation.widgets.picker import Picker


def show(form: Blank) -> None:
    """Only the fields that this kind of instruction has. By phone, none until the caller is checked."""
    kind, paper = form.chosen_kind, form.by_paper.isChecked()
    begun, priced = not form.to_be_checked, kind in (Kind.NEW, Kind.AMEND, Kind.STOP)
    correcting = isinstance(form.task, Correcting)
    goods, new = form.goods, begun and kind is Kind.NEW
    order_type = form.terms.kind if new else OrderType.LIMIT
    limited = begun and priced and not order_type.is_market and not form.keys_a_stop
    priced_as = tr("Price, % of par") if goods and goods.bond else tr("Price of one lot")
    rated = form.tender.terms.kind.by_rate if form.tender else bool(goods and goods.loan)
    form.lot_price_label.setText(tr("Rate, %") if rated else priced_as)
    form.unit_price_label.setText(tr("Price {per}", per=price_basis(goods)) if goods else "")
    form.caller.setEnabled(form.call is None)
    shown: dict[tuple[QWidget, ...], bool] = {
        (form.caller,): not begun or form.call is not None,
        (form.phone, form.code_word): not begun,
        (form.trading_date, form.document, form.received): paper and not correcting,
        (form.participant, form.signatory): paper and (new or not correcting),
        (form.reason,): correcting,
        (form.order,): begun and kind in (Kind.AMEND, Kind.CANCEL, Kind.DECLINE),
        (form.instrument,): begun and kind in (Kind.NEW, Kind.STOP, Kind.CANCEL_ALL),
        (form.order_type,): new and (form.order_type.count() > 1 or form.order_type.hasFocus()),
        (form.lots,): begun and priced and order_type is not OrderType.BY_SUM,
        (form.visible,): order_type is OrderType.ICEBERG,
        (form.budget,): order_type is OrderType.BY_SUM,
        (form.lot_price,): limited,
        (form.unit_price,): limited and goods is not None and goods.lot_multiple != 1,
        (form.side, form.account, form.client): begun and kind in (Kind.NEW, Kind.STOP),
        **form.stop_rows.rows(begun and form.keys_a_stop),
        (form.pledge,): new and form.pledge.count() > 0,
        (form.condition, form.counterparty): new and not form.tender,
    }
    for widgets, visible in shown.items():
        for widget in widgets:
            label = form.form.findChild(QLabel, f"{widget.objectName()}_label")
            if label and label.isHidden() == visible:
                form.fields.setRowVisible(label, visible)
    form.instrument.setPlaceholderText(
        tr("All instruments") if kind is Kind.CANCEL_ALL else tr("Code or name|short")
    )


def first_unfilled(form: Blank) -> QLineEdit | None:
    """The first field in view that must be filled in and is not."""
    needed = [form.caller, form.phone, form.code_word, form.trading_date, form.participant, form.order]
    needed += [form.instrument] if form.chosen_kind in (Kind.NEW, Kind.STOP) else []
    needed += [form.side] if form.stop_rows.follows_an_order else [form.side, form.lots]
    needed += [
        *form.stop_rows.needed,
        form.visible,
        form.budget,
        form.lot_price,
        form.account,
        form.signatory,
        form.document,
        form.reason,
    ]
    unfilled = (f for f in needed if not (f.code if isinstance(f, Picker) else f.text().strip()))
    return next((field for field in unfilled if not field.isHidden()), None)
