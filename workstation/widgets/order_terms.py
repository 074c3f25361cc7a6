"""The fields that a ticket and the operator's form share: an order's type, condition and size."""

from collections.abc import Sequence
from typing import NamedTuple

from PySide6.QtWidgets import QComboBox

from engine.checks import admission
from engine.client import Mirror
from engine.protocol.amounts import MONEY_PRECISION
from engine.protocol.instrument import Instrument
from engine.protocol.terms import Condition, OrderType, Side
from workstation import wording
from workstation.i18n import tr
from workstation.widgets.fields import NumberEdit, fill_combo


class Size(NamedTuple):
    lots: int
    visible: int | None
    budget: int | None


class OrderTerms(NamedTuple):
    order_type: QComboBox
    condition: QComboBox
    lots: NumberEdit
    visible: NumberEdit
    budget: NumberEdit

    @property
    def kind(self) -> OrderType:
        return OrderType(self.order_type.currentData() or OrderType.LIMIT)

    @property
    def amount(self) -> NumberEdit:
        """The field that says how much."""
        return self.budget if self.kind is OrderType.BY_SUM else self.lots

    def offer(
        self, mirror: Mirror, instrument: Instrument | None, side: Side, addressed: bool, keep: bool
    ) -> None:
        """What the rulebook allows now.

        With `keep`, a choice that it no longer allows stays, to be refused: when the phase changes under
        the user's hands, their fill-or-kill must not quietly become an order that queues.
        """
        kinds: Sequence[OrderType] = [OrderType.LIMIT]
        conditions: Sequence[Condition] = [Condition.QUEUE]
        if instrument and not addressed:
            profile, market = mirror.profile(instrument), mirror.markets[instrument.ticker]
            kinds = admission.order_types(profile, instrument, market, side)
        _fill(self.order_type, [*kinds, self.kind] if keep else kinds)
        if instrument and not addressed:
            conditions = admission.conditions(profile, market, self.kind)
        chosen = Condition(self.condition.currentData() or Condition.QUEUE)
        _fill(self.condition, [*conditions, chosen] if keep else conditions)

    def offer_bids(self, non_competitive: bool) -> None:
        kinds = [(OrderType.LIMIT, tr("Competitive")), (OrderType.BY_SUM, tr("Non-competitive"))]
        fill_combo(self.order_type, kinds[: 1 + non_competitive])
        _fill(self.condition, [Condition.QUEUE])

    def size(self) -> Size:
        """Raises BadField."""
        if self.kind is OrderType.BY_SUM:
            return Size(0, None, self.budget.needed_units(MONEY_PRECISION))
        lots = self.lots.needed_whole()
        return Size(lots, self.visible.needed_whole() if self.kind is OrderType.ICEBERG else None, None)


def _fill(combo: QComboBox, terms: Sequence[str]) -> None:
    fill_combo(combo, [(term, wording.name(term)) for term in dict.fromkeys(terms)])
