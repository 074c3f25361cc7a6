"""The fields of a stop's terms, for the trader's ticket and the operator's."""

from collections.abc import Iterable
from datetime import date

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QCheckBox, QComboBox, QFormLayout, QLineEdit, QVBoxLayout, QWidget

from engine.client import Mirror
from engine.protocol.base import MAX_LOTS
from engine.protocol.instrument import Instrument
from engine.protocol.stops import UNTIL_CANCELLED, Gap, StopKind, StopTerms
from engine.protocol.terms import Side
from engine.protocol.trading import Order
from workstation import formats, wording
from workstation.forms import load_form
from workstation.i18n import tr
from workstation.models import phrases
from workstation.stops.lasting import FOR_GOOD, TO_A_DATE, TODAY, last_day, needs_a_date
from workstation.stops.words import PERCENT_PLACES, gap_value
from workstation.widgets.fields import BadField, NumberEdit, choose, fill_combo


class StopFields(QWidget):
    """It shows only what the chosen kind uses. An empty price is never taken for a market order."""

    changed = Signal()

    fields: QFormLayout
    kind: QComboBox
    after: QComboBox
    limit: NumberEdit
    stop: NumberEdit
    price: NumberEdit
    at_market: QCheckBox
    take: NumberEdit
    offset: NumberEdit
    offset_percent: QCheckBox
    spread: NumberEdit
    spread_percent: QCheckBox
    take_at_market: QCheckBox
    lots: NumberEdit
    lasts: QComboBox
    until: QLineEdit

    def __init__(self, parent: QWidget, mirror: Mirror) -> None:
        super().__init__(parent)
        self._mirror = mirror
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        column.addWidget(load_form("stop_terms", self))
        fill_combo(self.kind, [(kind, wording.name(kind)) for kind in StopKind])
        fill_combo(self.after, [(0, tr("At once"))])
        fill_combo(
            self.lasts,
            [(TODAY, tr("Today only")), (FOR_GOOD, tr("Until cancelled")), (TO_A_DATE, tr("To a date"))],
        )
        self._prices = self.limit, self.stop, self.price, self.take
        self._numbers = *self._prices, self.offset, self.spread, self.lots
        self._ticks = self.at_market, self.offset_percent, self.spread_percent, self.take_at_market
        self.in_order: list[QWidget] = [
            self.kind,
            self.after,
            self.limit,
            self.stop,
            self.price,
            self.at_market,
        ]
        self.in_order += [self.take, self.offset, self.offset_percent, self.spread, self.spread_percent]
        self.in_order += [self.take_at_market, self.lots, self.lasts, self.until]
        for field in (*self._numbers, self.until):
            field.textChanged.connect(self.changed)
        for combo in (self.kind, self.after, self.lasts):
            combo.currentIndexChanged.connect(self._arrange)
        for tick in self._ticks:
            tick.toggled.connect(self._arrange)
        self.fullest_height = self.sizeHint().height()
        self._arrange()

    @property
    def chosen_kind(self) -> StopKind:
        return StopKind(self.kind.currentData())

    def typed_fields(self) -> list[NumberEdit]:
        """Those that the kind needs, in their order."""
        return [field for field in self._numbers if field.isVisibleTo(self) and field.isEnabled()]

    def offer(self, instrument: Instrument | None, side: Side, orders: Iterable[Order]) -> None:
        """It may wait for those of the owner's `orders` that are on the other side.

        The chosen one stays even if it has ended: the stop must not turn into one that works at once.
        """
        items = {0: tr("At once")}
        for order in orders if instrument else ():
            if instrument and (order.ticker, order.side) == (instrument.ticker, side.opposite):
                items[order.number] = tr("If done: {order}", order=phrases.numbered(self._mirror, order))
        items.setdefault(self.after.currentData(), self.after.currentText())
        fill_combo(self.after, items.items())
        tick = instrument.decimal(instrument.tick) if instrument else None
        for field in (*self._prices, self.offset, self.spread):
            field.step = tick
        for field in self._prices:
            field.setPlaceholderText(tr("Tick {tick}", tick=formats.number(tick)) if tick else "")

    def clear(self) -> None:
        for field in self._numbers:
            field.clear()
        for tick in self._ticks:
            tick.setChecked(False)
        self.after.setCurrentIndex(0)

    def show_terms(self, instrument: Instrument, terms: StopTerms) -> None:
        choose(self.kind, terms.kind)
        if self.after.findData(terms.after) < 0:
            self.after.addItem(tr("If done: {order}", order=terms.after), terms.after)
        choose(self.after, terms.after)
        for field, units in zip(
            self._prices, (terms.limit, terms.stop, terms.price, terms.take), strict=True
        ):
            field.set_value(None if units is None else instrument.decimal(units))
        self.at_market.setChecked(terms.stop is not None and terms.price is None)
        self.take_at_market.setChecked(terms.take is not None and terms.spread is None)
        for field, percent, given in (
            (self.offset, self.offset_percent, terms.offset if terms.take else None),
            (self.spread, self.spread_percent, terms.spread),
        ):
            field.set_value(None if given is None else gap_value(instrument, given))
            percent.setChecked(bool(given and given.percent))
        self.lots.set_value(terms.lots or None)
        if terms.until in (None, self._mirror.venue.day, UNTIL_CANCELLED):
            choose(self.lasts, FOR_GOOD if terms.until == UNTIL_CANCELLED else TODAY)
        elif terms.until:
            choose(self.lasts, TO_A_DATE)
            self.until.setText(formats.day(terms.until))

    def terms(self, instrument: Instrument) -> StopTerms:
        """Raises BadField."""
        kind, used, places = self.chosen_kind, self.typed_fields(), instrument.precision
        limit, stop, price, take = (f.needed_units(places) if f in used else None for f in self._prices)
        offset = self._gap(self.offset, self.offset_percent, places) if kind.has_take else Gap()
        spread = self._gap(self.spread, self.spread_percent, places) if self.spread in used else None
        after = self._awaited()
        lots = 0 if after and not self.lots.text().strip() else self.lots.needed_within(0, 1, MAX_LOTS)
        return StopTerms(kind, lots, stop, price, take, offset, spread, limit, after, self._last_day())

    def _awaited(self) -> int:
        return self.after.currentData() if self.chosen_kind.can_follow else 0

    def _gap(self, field: NumberEdit, percent: QCheckBox, places: int) -> Gap:
        return Gap(field.needed_units(PERCENT_PLACES if percent.isChecked() else places), percent.isChecked())

    def _last_day(self) -> date | None:
        day = last_day(self.chosen_kind, self.lasts, self.until)
        if day and day < self._mirror.venue.day:
            raise BadField(self.until, tr("that day has passed"))
        return day

    def _arrange(self) -> None:
        kind = self.chosen_kind
        # In the order of the form's rows, after the kind.
        shown = [kind.can_follow, kind.has_limit, kind.has_stop, kind.has_price, *[kind.has_take] * 3]
        shown += [True, kind.can_outlast_the_day, needs_a_date(kind, self.lasts)]
        for row, wanted in enumerate(shown, 1):
            self.fields.setRowVisible(row, wanted)
        self.at_market.setVisible(kind.has_stop)
        self.price.setEnabled(kind is StopKind.STANDING or not self.at_market.isChecked())
        for each in (self.spread, self.spread_percent):
            each.setEnabled(not self.take_at_market.isChecked())
        self.lots.setPlaceholderText(tr("All that it fills") if self._awaited() else "")
        self.changed.emit()
