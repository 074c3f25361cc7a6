"""The chosen instrument's official prices, day by day, each with its rule and inputs."""

from collections.abc import Iterable, Iterator

from engine.client import Mirror
from engine.protocol.amounts import RATE_PRECISION, to_decimal
from engine.protocol.day import Price
from engine.protocol.messages import Answer
from engine.protocol.queries import ListPrices
from engine.protocol.terms import MAIN_PRICE
from workstation import formats, wording
from workstation.context import Context
from workstation.i18n import later, tr
from workstation.models.columns import Column, amount, text, time
from workstation.models.registers import price_of
from workstation.session import Batch
from workstation.widgets.table_panel import TablePanel

_COUNTS = {
    "trades": later("trades"),
    "lots": later("lots"),
    "days": later("days"),
    "idle": later("idle days"),
}
_PRICES = {
    "last": later("last trade"),
    "bid": later("bid"),
    "ask": later("ask"),
    "uncapped": later("without the cap"),
    "previous": later("previous"),
    "low": later("band from"),
    "high": later("band to"),
}


def _main_contract(mirror: Mirror, given: dict[str, int]) -> Iterator[str]:
    """How far the contract that a less liquid future follows has moved."""
    for name, now in given.items():
        if name.startswith(MAIN_PRICE) and (main := mirror.instruments.get(name.removeprefix(MAIN_PRICE))):
            prices = (formats.price(main, each) for each in (given.get("main_before"), now) if each)
            yield f"{main.ticker}: {' → '.join(prices)}"


def inputs_of(mirror: Mirror, price: Price) -> str:
    instrument, given = mirror.instruments[price.ticker], price.inputs
    parts = [
        f"{tr(title)}: {formats.number(given[name])}" for name, title in _COUNTS.items() if name in given
    ]
    if "value" in given:
        parts.append(formats.money(given["value"], instrument.currency))
    if rate := given.get("rate"):
        parts.append(tr("at a rate of {rate}", rate=formats.number(to_decimal(rate, RATE_PRECISION))))
    elif rate == 0:
        parts.append(tr("no rate of {currency} is set", currency=instrument.currency))
    parts += _main_contract(mirror, given)
    if "guide" in given:
        guide, reach = (formats.price(instrument, given[name]) for name in ("guide", "reach"))
        parts.append(tr("guide: {price} ± {leeway}", price=guide, leeway=reach))
    parts += [
        f"{tr(title)}: {formats.price(instrument, given[name])}"
        for name, title in _PRICES.items()
        if name in given
    ]
    if "until" in given:
        parts.append(tr("up to {time}", time=formats.clock(given["until"])[:-3]))
    return " · ".join(parts)


class PricesPanel(TablePanel[Price]):
    def __init__(self, context: Context) -> None:
        mirror = context.mirror
        columns: list[Column[Price]] = [
            time(later("Time"), lambda p: p.time, with_date=True),
            text(later("Instrument"), lambda p: p.ticker, 9),
            text(later("Kind"), lambda p: wording.name(p.kind), 20),
            amount(later("Price"), lambda p: price_of(mirror, p.ticker, p.price), 9),
            text(later("Rule"), lambda p: wording.name(p.rule), 28),
            text(later("Inputs"), lambda p: inputs_of(mirror, p), 30),
        ]
        super().__init__(
            context, columns, tr("The chosen instrument has no official prices yet"), newest_first=True
        )
        self.model.key = lambda price: (price.day, price.kind)
        self._asked = ""
        context.focus.ticker_changed.connect(self.reload)

    def records(self) -> Iterable[Price]:
        self._asked = ""
        return [price for price in self.mirror.prices.values() if price.ticker == self.context.focus.ticker]

    def reload(self) -> None:
        super().reload()
        self.came_into_view()

    def absorb(self, batch: Batch) -> None:
        self.model.upsert(price for price in batch.of(Price) if price.ticker == self.context.focus.ticker)

    def link_changed(self) -> None:
        self.came_into_view()

    def came_into_view(self) -> None:
        ticker = self.context.focus.ticker
        if ticker != self._asked and self.session.online and self.isVisible():
            self._asked = ticker
            self.session.send(ListPrices(ticker), self, self._history_came)

    def _history_came(self, answer: Answer) -> None:
        # The mirror's are at least as new as the history's.
        known = [record for record in answer.records if isinstance(record, Price)] + list(
            self.mirror.prices.values()
        )
        self.model.upsert(price for price in known if price.ticker == self.context.focus.ticker)
