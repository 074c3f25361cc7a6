"""Tables of an auction's bids and of its anonymous depth."""

from collections import Counter
from collections.abc import Iterable
from decimal import Decimal
from itertools import accumulate
from typing import NamedTuple

from PySide6.QtGui import QColor

from engine.checks import allocation
from engine.protocol.instrument import Instrument
from engine.protocol.tenders import Bid, Tender, TenderDepth, TenderTerms
from engine.protocol.trading import Order
from workstation import formats, wording
from workstation.context import Context
from workstation.i18n import later, tr
from workstation.models.columns import Column, amount, serial, text, time
from workstation.models.unanswered import cancel_is_unknown
from workstation.session import Batch
from workstation.tenders import words
from workstation.theme import colours
from workstation.widgets.table_panel import TablePanel


class Rung(NamedTuple):
    """`key` is its place, best first; `total` counts the better ones too; `own` lots are among `lots`."""

    key: int
    price: int
    lots: int
    total: int
    own: int


def _own_colour(rung: Rung) -> QColor | None:
    return colours.accent if rung.own else None


def bid_state(bid: Bid) -> str:
    return wording.bid_state(bid.state, bid.filled)


class BidsPanel(TablePanel[Bid]):
    """`rank` keeps them best first until the user sorts otherwise."""

    def __init__(self, context: Context, named: bool) -> None:
        self.instrument = Instrument("", "", "", 0, 1)
        self._bids: list[Bid] = []
        self._rank: dict[int, int] = {}

        def price(units: int | None) -> Decimal | None:
            return self.instrument.decimal(units) if units else None

        def size(lots: int) -> Decimal | int | None:
            return words.size(self.instrument, lots) if lots else None

        columns: list[Column[Bid]] = [
            Column(later("Rank"), lambda b: self._rank.get(b.number), 3, numeric=True, hidden=not named),
            serial(later("No."), lambda b: b.number, hidden=named),
            time(later("Time"), lambda b: b.time, hidden=True),
            text(later("Participant"), lambda b: b.name, 19, hidden=not named),
            amount(later("Bid|price or rate"), lambda b: price(b.price), 7),
            amount(later("Size"), lambda b: formats.roubles(b.budget) if b.budget else size(b.lots), 11),
            amount(later("Gets"), lambda b: size(b.filled), 11, lambda b: colours.accent),
            amount(later("At"), lambda b: price(b.paid), 7),
            amount(later("Value"), lambda b: formats.roubles(b.value) if b.value else None, 13),
            text(later("State"), self._state, 12, hidden=named),
        ]
        super().__init__(context, columns, "")
        self.session.unknown_changed.connect(self.model.repaint)

    def display(self, terms: TenderTerms, bids: list[Bid]) -> None:
        self.instrument, self._bids = self.mirror.instruments[terms.ticker], bids
        ordered = [*allocation.ranked(terms, bids), *(bid for bid in bids if bid.budget)]
        self._rank = {bid.number: place for place, bid in enumerate(ordered, start=1)}
        self.view.setColumnHidden(
            [c.title for c in self.model.columns].index("Value"), bool(self.instrument.loan)
        )
        self.model.sync(bids)

    def records(self) -> Iterable[Bid]:
        return self._bids

    def absorb(self, batch: Batch) -> None:
        """The auction's window fetches them."""

    def _state(self, bid: Bid) -> str:
        order = self.mirror.orders.get(bid.number)
        return tr("Unknown") if order and cancel_is_unknown(self.session, order) else bid_state(bid)


class TenderDepthPanel(TablePanel[Rung]):
    def __init__(self, context: Context) -> None:
        self._instrument, self._number = Instrument("", "", "", 0, 1), 0
        columns: list[Column[Rung]] = [
            Column(later("Rank"), lambda r: r.key, 3, numeric=True),
            amount(later("Everyone's bids"), lambda r: self._instrument.decimal(r.price), 9, _own_colour),
            amount(later("Size"), lambda r: words.size(self._instrument, r.lots), 11),
            amount(
                later("Of it, ours"), lambda r: words.size(self._instrument, r.own) or None, 11, _own_colour
            ),
            amount(later("With the better ones"), lambda r: words.size(self._instrument, r.total), 13),
            text(later("Remark"), self._remark, 10, lambda r: colours.muted),
        ]
        super().__init__(context, columns, "")
        self.search.hide()

    def display(self, tender: Tender) -> None:
        self._instrument, self._number = self.mirror.instruments[tender.terms.ticker], tender.number
        shown = tr("The auction is over") if tender.stage.is_over else tr("No bids yet")
        self.view.placeholder = (
            shown if tender.terms.open else tr("A closed auction: others' bids are not shown")
        )
        self.reload()

    def records(self) -> Iterable[Rung]:
        tender, depth = self.mirror.tenders.get(self._number), self.mirror.tender_depths.get(self._number)
        levels = depth.levels if depth and tender and not tender.stage.is_over else ()
        totals = accumulate(lots for _, lots in levels)
        own = Counter[int | None]()
        for bid in self.mirror.active_orders.values():
            if (bid.tender, bid.participant) == (self._number, self.mirror.user.participant):
                own[bid.price] += bid.lots
        return [
            Rung(place, *level, total, own[level[0]])
            for place, (level, total) in enumerate(zip(levels, totals, strict=True), 1)
        ]

    def absorb(self, batch: Batch) -> None:
        if batch.has(TenderDepth, Order):
            self.model.sync(list(self.records()))

    def _remark(self, rung: Rung) -> str:
        tender = self.mirror.tenders.get(self._number)
        return tr("Past what is on offer") if tender and rung.total - rung.lots >= tender.terms.lots else ""
