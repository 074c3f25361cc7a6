"""Price alerts. Each fires once, at the first trade that reaches its price."""

from collections.abc import Callable, Iterable

from PySide6.QtWidgets import QApplication, QComboBox, QWidget

from engine.protocol.quotes import Print
from workstation import formats
from workstation.context import Context
from workstation.i18n import later, tr
from workstation.models import choices
from workstation.models.columns import Column, amount, text
from workstation.preferences import Alert
from workstation.session import Batch
from workstation.widgets.dialogs import FormDialog
from workstation.widgets.fields import NumberEdit, fill_combo
from workstation.widgets.picker import Picker
from workstation.widgets.table_panel import TablePanel


def _direction(above: bool) -> str:
    return tr("At or above") if above else tr("At or below")


class AlertDialog(FormDialog):
    instrument: Picker
    direction: QComboBox
    price: NumberEdit

    def __init__(self, parent: QWidget, context: Context, add: Callable[[Alert], None]) -> None:
        super().__init__(parent, "alert")
        self._mirror, self._add = context.mirror, add
        self.instrument.choices = lambda: choices.instruments(context.mirror)
        self.instrument.set_code(context.focus.ticker)
        fill_combo(self.direction, [(above, _direction(above)) for above in (True, False)])
        self.price.setFocus()

    def submit(self) -> None:
        instrument = self._mirror.instruments[self.instrument.needed()]
        price = instrument.decimal(self.price.needed_units(instrument.precision))
        self._add(Alert(instrument.ticker, self.direction.currentData(), price))
        self.accept()


class AlertsPanel(TablePanel[Alert]):
    def __init__(self, context: Context, ring: Callable[[str], None]) -> None:
        columns: list[Column[Alert]] = [
            text(later("Instrument"), lambda a: a.ticker, 10),
            amount(later("Price"), lambda a: a.price, 10),
            text(later("When a trade is"), lambda a: _direction(a.above), 14),
        ]
        super().__init__(context, columns, tr("No price alerts"))
        self.model.key = lambda alert: alert
        self._ring = ring
        self._alerts = context.preferences.values.alerts.setdefault(context.user_key, [])
        self.add = self.add_action(
            tr("Add…"), lambda: AlertDialog(self, context, self.add_alert).open(), online=False
        )
        self.add_rows_action(tr("Remove"), self._remove)
        self._last_print = 0
        self.session.reloading.connect(self._note_last_print)
        self.session.reloaded.connect(self._check_missed)

    def records(self) -> Iterable[Alert]:
        return self._alerts

    def absorb(self, batch: Batch) -> None:
        for alert in list(self._alerts) if batch.has(Print) else ():
            prints = batch.of(Print)
            self._check(alert, [p.price for p in prints if p.ticker == alert.ticker and not p.annulled])

    def _note_last_print(self) -> None:
        self._last_print = int(self.session.tape.rows["number"].max(initial=0))

    def _check_missed(self) -> None:
        """Against today's trades that were made while the link was down."""
        for alert in list(self._alerts):
            parts = self.session.tape.standing(alert.ticker)
            missed = [part["price"][part["number"] > self._last_print] for part in parts]
            self._check(
                alert, [int(edge) for part in missed if part.size for edge in (part.min(), part.max())]
            )

    def _check(self, alert: Alert, prices: list[int]) -> None:
        instrument = self.mirror.instruments.get(alert.ticker)
        if not (instrument and prices):
            return
        price = instrument.decimal(max(prices) if alert.above else min(prices))
        if price >= alert.price if alert.above else price <= alert.price:
            self._remove([alert])
            shown = formats.number(price)
            self._ring(tr("Price alert: {ticker} traded at {price}", ticker=alert.ticker, price=shown))
            QApplication.beep()

    def add_alert(self, alert: Alert) -> None:
        self._keep([*self._alerts, alert])

    def _remove(self, alerts: list[Alert]) -> None:
        self._keep([alert for alert in self._alerts if alert not in alerts])

    def _keep(self, alerts: list[Alert]) -> None:
        self._alerts[:] = dict.fromkeys(alerts)
        self.context.preferences.save()
        self.reload()
