"""The trader's positions and their results."""

from collections.abc import Iterable
from decimal import Decimal

from engine.protocol.directory import Customer
from engine.protocol.instrument import Instrument
from engine.protocol.quotes import Quote
from engine.protocol.trading import Fill
from workstation import formats
from workstation.context import Context
from workstation.i18n import later, tr
from workstation.models.choices import name_of
from workstation.models.columns import Column, amount, text
from workstation.models.positions import Position
from workstation.models.registers import price_of, signed_colour
from workstation.session import Batch
from workstation.widgets.table_panel import TablePanel
from workstation.widgets.tables import client_filter, instrument_filter
from workstation.widgets.timing import Throttle


class PositionsPanel(TablePanel[Position]):
    def __init__(self, context: Context) -> None:
        mirror = context.mirror

        def last(position: Position) -> int | None:
            return mirror.quotes[position.ticker].last if position.ticker in mirror.quotes else None

        def unrealised(position: Position) -> Decimal:
            return formats.roubles(position.unrealised(mirror.instruments[position.ticker], last(position)))

        def total(position: Position) -> Decimal:
            return unrealised(position) + formats.roubles(position.realised)

        columns: list[Column[Position]] = [
            text(later("Instrument"), lambda p: p.ticker, 10),
            text(later("Client"), lambda p: name_of(mirror, p.client), 16),
            amount(later("Bought"), lambda p: p.bought, 7),
            amount(later("Sold"), lambda p: p.sold, 7),
            amount(later("Position"), lambda p: p.net, 7, lambda p: signed_colour(p.net)),
            amount(later("Average"), lambda p: p.average(mirror.instruments[p.ticker]), 10),
            amount(later("Last"), lambda p: price_of(mirror, p.ticker, last(p)), 8),
            amount(
                later("Realised"),
                lambda p: formats.roubles(p.realised),
                12,
                lambda p: signed_colour(p.realised),
            ),
            amount(later("Unrealised"), unrealised, 12, lambda p: signed_colour(unrealised(p))),
            amount(later("Profit and loss"), total, 12, lambda p: signed_colour(total(p))),
        ]
        super().__init__(context, columns, tr("Positions come from today's trades, and there are none yet"))
        self.add_filter(lambda: instrument_filter(mirror), lambda position, ticker: position.ticker == ticker)
        self.add_filter(lambda: client_filter(mirror), lambda position, client: position.client == client)
        self._positions: dict[tuple[str, str], Position] = {}
        self._counted: set[object] = set()
        self._revalue = Throttle(self, 500, lambda: self.model.upsert(self._positions.values()))

    def records(self) -> Iterable[Position]:
        self._positions, self._counted = {}, set()
        self._count(sorted(self.mirror.fills.values(), key=lambda fill: fill.trade))
        return self._positions.values()

    def absorb(self, batch: Batch) -> None:
        if any(fill.annulled for fill in batch.of(Fill)) or batch.has(Instrument, Customer):
            self.reload()
        elif batch.has(Fill):
            self._count(batch.of(Fill))
            self.model.upsert(self._positions.values())
        elif self._positions and batch.has(Quote):
            self._revalue.poke()

    def _count(self, fills: list[Fill]) -> None:
        # Just after signing in, a trade can come both in the history and as news.
        for fill in fills:
            if not (fill.annulled or fill.key in self._counted or self.mirror.instruments[fill.ticker].loan):
                self._counted.add(fill.key)
                self._positions.setdefault(
                    (fill.client, fill.ticker), Position(fill.client, fill.ticker)
                ).add(fill)
