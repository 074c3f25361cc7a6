"""The operator's rows for a stop. Its prices are as the market quotes them, not by the lot."""

from typing import TypeVar, cast

from PySide6.QtWidgets import QComboBox, QLineEdit, QWidget

from engine.imports.errors import Unreadable
from engine.protocol.instrument import Instrument
from engine.protocol.stops import UNTIL_CANCELLED, Gap, StopKind, StopTerms
from workstation import formats, wording
from workstation.i18n import later, tr
from workstation.operator.speech import price_basis
from workstation.stops.lasting import FOR_GOOD, TO_A_DATE, TODAY, last_day, needs_a_date
from workstation.stops.words import PERCENT_PLACES, gap_value
from workstation.widgets.fields import BadField, NumberEdit, choose, fill_combo, needed_text
from workstation.widgets.picker import Picker

W = TypeVar("W", bound=QWidget)
# A market order is asked for, never left to an empty field. The letter, in either alphabet and layout.
_MARKET = ("m", "м", "ь", "v")
_LASTS = {TODAY: later("Today"), TO_A_DATE: later("To a date"), FOR_GOOD: later("Until cancelled")}


class StopRows:
    def __init__(self, form: QWidget) -> None:
        def find(kind: type[W], name: str) -> W:
            return cast(W, form.findChild(kind, name))

        self.kind, self.lasts = find(QComboBox, "stop_kind"), find(QComboBox, "lasts")
        self.after, self.until = find(Picker, "after"), find(QLineEdit, "until")
        self._figures = [
            find(NumberEdit, name)
            for name in ("stop_price", "order_price", "take_price", "offset", "spread", "limit_price")
        ]
        self.stop, self.price, self.take, self.offset, self.spread, self.limit = self._figures
        fill_combo(self.kind, [(kind, wording.name(kind)) for kind in StopKind])
        fill_combo(self.lasts, [(key, tr(text)) for key, text in _LASTS.items()])

    @property
    def needed(self) -> list[QLineEdit]:
        """Whenever they are in view."""
        return [*self._figures, self.until]

    @property
    def follows_an_order(self) -> bool:
        return not self.after.isHidden() and bool(self.after.code)

    def rows(self, wanted: bool) -> dict[tuple[QWidget, ...], bool]:
        """Which to show."""
        kind = StopKind(self.kind.currentData())
        return {
            (self.kind,): wanted,
            (self.after,): wanted and kind.can_follow,
            (self.stop,): wanted and kind.has_stop,
            (self.price,): wanted and kind.has_price,
            (self.take, self.offset, self.spread): wanted and kind.has_take,
            (self.limit,): wanted and kind.has_limit,
            (self.lasts,): wanted and kind.can_outlast_the_day,
            (self.until,): wanted and needs_a_date(kind, self.lasts),
        }

    def texts(self) -> list[str]:
        chosen = (str(combo.currentIndex()) for combo in (self.kind, self.lasts))
        return [*(field.text() for field in (*self.needed, self.after)), *chosen]

    def clear(self) -> None:
        self.offer(None)
        self.until.clear()
        self.kind.setCurrentIndex(0)
        self.lasts.setCurrentIndex(0)

    def offer(self, goods: Instrument | None) -> None:
        """One instrument's prices must never go out for another."""
        self.after.set_code("")
        for field in self._figures:
            field.clear()
        for field in (self.stop, self.take, self.limit):
            field.setPlaceholderText(price_basis(goods) if goods and not goods.in_percent else "")

    def fill(self, goods: Instrument, terms: StopTerms, lasts_today: bool) -> None:
        choose(self.kind, terms.kind)
        self.after.set_code(str(terms.after or ""))
        prices = terms.stop, terms.price, terms.take, terms.limit
        for field, price in zip((self.stop, self.price, self.take, self.limit), prices, strict=True):
            field.set_value(None if price is None else goods.decimal(price))
        if terms.kind.has_stop and terms.price is None:
            self.price.setText("M")
        if terms.kind.has_take:
            self.offset.setText(_gap_text(goods, terms.offset))
            self.spread.setText(_gap_text(goods, terms.spread) if terms.spread else "M")
        dated = terms.until if not lasts_today and terms.until != UNTIL_CANCELLED else None
        choose(self.lasts, TODAY if lasts_today else TO_A_DATE if dated else FOR_GOOD)
        self.until.setText(formats.day(dated) if dated else "")

    def terms(self, goods: Instrument, lots: int) -> StopTerms:
        """Of the rows that this kind has. Raises BadField."""
        used = {widget for widgets, shown in self.rows(True).items() if shown for widget in widgets}

        def price(field: NumberEdit) -> int | None:
            if field not in used or (field is self.price and _is_market(field)):
                return None
            return field.positive(goods.precision) or field.needed_units(goods.precision)

        after = int(self.after.optional() or 0) if self.after in used else 0
        stop, order_price, take = price(self.stop), price(self.price), price(self.take)
        offset = _gap(goods, self.offset) if self.offset in used else Gap()
        spread = _gap(goods, self.spread) if self.spread in used and not _is_market(self.spread) else None
        limit = price(self.limit)
        kind = StopKind(self.kind.currentData())
        until = last_day(kind, self.lasts, self.until)
        return StopTerms(kind, lots, stop, order_price, take, offset, spread, limit, after, until)


def _is_market(field: QLineEdit) -> bool:
    return field.text().strip().lower() in _MARKET


def _gap(goods: Instrument, field: QLineEdit) -> Gap:
    text = needed_text(field)
    percent = text.endswith("%")
    try:
        size = formats.typed_number(text.removesuffix("%"))
        return Gap(formats.exact_units(size, PERCENT_PLACES if percent else goods.precision), percent)
    except Unreadable as error:
        raise BadField(field, wording.unreadable(error)) from None


def _gap_text(goods: Instrument, gap: Gap) -> str:
    return formats.bare(gap_value(goods, gap)) + ("%" if gap.percent else "")
