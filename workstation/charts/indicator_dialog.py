"""Choosing a chart's indicators and their periods."""

from collections.abc import Callable
from decimal import Decimal

from PySide6.QtWidgets import QCheckBox, QGridLayout, QWidget

from workstation.i18n import tr
from workstation.preferences import MAX_PERIOD, Indicators
from workstation.widgets.dialogs import FormDialog
from workstation.widgets.fields import BadField, NumberEdit, empty

_FIELDS = 3


class IndicatorDialog(FormDialog):
    grid: QGridLayout

    def __init__(
        self, parent: QWidget, ticker: str, chosen: Indicators, keep: Callable[[Indicators], None]
    ) -> None:
        super().__init__(parent, "indicators", title=tr("Indicators of {ticker}", ticker=ticker))
        self._keep = keep
        self.ticks: dict[str, QCheckBox] = {}
        self.fields: dict[str, list[NumberEdit]] = {}
        period = tr("Period|indicator")
        for name, title, labels, usual in (
            ("simple", tr("Simple moving averages (SMA)"), [period] * _FIELDS, (20,)),
            ("exponential", tr("Exponential moving averages (EMA)"), [period] * _FIELDS, (50,)),
            ("bollinger", tr("Bollinger bands (BB)"), [period, tr("Deviations")], (20, 2)),
            ("rsi", tr("Relative strength (RSI)"), [period], (14,)),
            ("macd", "MACD", [tr("Fast|MACD"), tr("Slow|MACD"), tr("Signal|MACD")], (12, 26, 9)),
            ("volume_by_price", tr("Volume by price"), [], ()),
        ):
            now = getattr(chosen, name)
            self._add_row(name, title, bool(now), labels, (now,) if name == "rsi" and now else now or usual)

    def submit(self) -> None:
        on = {name: fields for name, fields in self.fields.items() if self.ticks[name].isChecked()}
        bollinger = macd = None
        if "bollinger" in on:
            period, width = on["bollinger"]
            bollinger = _period(period), width.needed_within(1, 1, 100) / 10
        if "macd" in on:
            fast, slow, signal = map(_period, on["macd"])
            if slow <= fast:
                raise BadField(on["macd"][1], tr("must be longer than the fast period"))
            macd = fast, slow, signal
        simple, exponential = (_periods(on[name]) if name in on else () for name in ("simple", "exponential"))
        rsi = _period(on["rsi"][0]) if "rsi" in on else None
        self._keep(Indicators(simple, exponential, bollinger, rsi, macd, "volume_by_price" in on))
        self.accept()

    def _add_row(self, name: str, title: str, on: bool, labels: list[str], values: tuple[float, ...]) -> None:
        row, tick = len(self.ticks), QCheckBox(title, self.form)
        tick.setChecked(on)
        self.grid.addWidget(tick, row, 0)
        self.ticks[name], self.fields[name] = tick, []
        for place, label in enumerate(labels):
            field = NumberEdit(self.form)
            field.step = Decimal(1)
            field.set_value(Decimal(f"{values[place]:g}") if place < len(values) else None)
            field.setPlaceholderText(label)
            field.setToolTip(label)
            field.setAccessibleName(label)
            field.setFixedWidth(self.fontMetrics().horizontalAdvance("0" * 12))
            field.textEdited.connect(lambda: tick.setChecked(True))
            self.grid.addWidget(field, row, place + 1)
            self.fields[name].append(field)


def _period(field: NumberEdit) -> int:
    return field.needed_within(0, 2, MAX_PERIOD)


def _periods(fields: list[NumberEdit]) -> tuple[int, ...]:
    if not (filled := [field for field in fields if field.text().strip()]):
        raise empty(fields[0])
    return tuple(map(_period, filled))
