"""The market watch, with the user's own lists."""

from collections.abc import Callable, Iterable
from decimal import Decimal

from PySide6.QtCore import QItemSelectionModel, Qt
from PySide6.QtGui import QAction, QKeyEvent
from PySide6.QtWidgets import QMenu, QToolButton

from engine.client import Mirror
from engine.protocol.amounts import divide_half_up, to_decimal
from engine.protocol.day import Price
from engine.protocol.directory import Board, Section
from engine.protocol.instrument import Instrument
from engine.protocol.quotes import Quote
from engine.protocol.terms import Listing, Phase, PriceKind
from engine.protocol.trading import Market
from workstation import formats, wording
from workstation.context import Context
from workstation.i18n import later, tr
from workstation.issuers.yields import yield_at
from workstation.models.columns import Column, amount, text
from workstation.models.registers import phase_colour, price_of, signed_colour
from workstation.session import Batch
from workstation.theme import colours
from workstation.widgets.fields import choose
from workstation.widgets.name_dialog import NameDialog
from workstation.widgets.table_panel import TablePanel
from workstation.widgets.timing import Throttle

REFRESH_MS = 200
_LIST = "list:"


def _phase_name(phase: Phase) -> str:
    """Short enough for a narrow column."""
    short = {
        Phase.OPEN: tr("Trading|short"),
        Phase.CLOSED: tr("Closed|short"),
        Phase.PRE_TRADING: tr("Pre-trading|short"),
        Phase.HALTED: tr("Halted|short"),
        Phase.SPECIAL: tr("Special|short"),
    }
    return tr("Auction") if phase.is_call else short.get(phase) or wording.name(phase)


def watch_columns(mirror: Mirror, with_band: bool) -> list[Column[Instrument]]:
    def quote(instrument: Instrument) -> Quote:
        return mirror.quotes.get(instrument.ticker) or Quote(instrument.ticker)

    def market(instrument: Instrument) -> Market:
        return mirror.markets[instrument.ticker]

    def price(instrument: Instrument, units: int | None) -> Decimal | None:
        return price_of(mirror, instrument.ticker, units)

    def official(title: str, kind: PriceKind) -> Column[Instrument]:
        def value(instrument: Instrument) -> Decimal | None:
            fixed = mirror.prices.get((instrument.ticker, kind))
            return price(instrument, fixed.price if fixed else None)

        return amount(title, value, 7, hidden=True)

    def reference(instrument: Instrument) -> int | None:
        """The official price that matters now: a call's, the current one, or what the last day ended on."""
        current = mirror.prices.get((instrument.ticker, PriceKind.CURRENT))
        closing = mirror.prices.get((instrument.ticker, mirror.profile(instrument).closing_kind))
        latest = max(filter(None, (closing, current)), key=lambda fixed: fixed.time, default=None)
        return quote(instrument).indicative or (latest.price if latest else market(instrument).base)

    def change(instrument: Instrument) -> Decimal | None:
        last, base = quote(instrument).last, market(instrument).base
        return to_decimal(divide_half_up((last - base) * 10_000, base), 2) if last and base else None

    # The others give up room for the yield, or a small screen would hide the phase.
    with_bonds = any(instrument.bond for instrument in mirror.instruments.values())
    return [
        text(later("Ticker"), lambda i: i.ticker, 8),
        text(later("Name"), lambda i: i.name, 10 if with_bonds else 15),
        amount(later("Bid"), lambda i: price(i, quote(i).bid), 7, lambda i: colours.buy),
        amount(later("Ask"), lambda i: price(i, quote(i).ask), 7, lambda i: colours.sell),
        amount(later("Last"), lambda i: price(i, quote(i).last), 7),
        amount(later("Change, %"), change, 6, lambda i: signed_colour(change(i))),
        amount(
            later("Official"),
            lambda i: price(i, reference(i)),
            7,
            lambda i: colours.accent if quote(i).indicative else None,
        ),
        amount(
            later("Yield, %"),
            lambda i: yield_at(mirror, i, quote(i).last or reference(i)),
            5,
            hidden=not with_bonds,
        ),
        amount(later("Yield at bid, %"), lambda i: yield_at(mirror, i, quote(i).bid), 7, hidden=True),
        amount(later("Yield at ask, %"), lambda i: yield_at(mirror, i, quote(i).ask), 7, hidden=True),
        official(later("Current price"), PriceKind.CURRENT),
        official(later("Opening price"), PriceKind.OPENING),
        official(later("Closing price"), PriceKind.CLOSING),
        official(later("Weighted average"), PriceKind.AVERAGE),
        official(later("Market price"), PriceKind.MARKET),
        official(later("Recognised quote"), PriceKind.RECOGNISED),
        official(later("Settlement price"), PriceKind.SETTLEMENT),
        amount(later("Accrued"), lambda i: formats.roubles(i.accrued) if i.bond else None, 6, hidden=True),
        amount(later("Open|price"), lambda i: price(i, quote(i).open), 7, hidden=True),
        amount(later("High"), lambda i: price(i, quote(i).high), 7, hidden=True),
        amount(later("Low"), lambda i: price(i, quote(i).low), 7, hidden=True),
        amount(later("Volume"), lambda i: quote(i).lots, 5 if with_bonds else 6),
        amount(
            later("Open interest"), lambda i: quote(i).open_interest if i.future else None, 7, hidden=True
        ),
        text(
            later("Settlement"),
            lambda i: "" if i.future else wording.settlement(i.settlement),
            4,
            hidden=True,
        ),
        amount(later("Turnover"), lambda i: formats.roubles(quote(i).turnover), 15, hidden=True),
        amount(later("Trades|count"), lambda i: quote(i).trades, 6, hidden=True),
        amount(later("Band from"), lambda i: price(i, market(i).low), 7, hidden=not with_band),
        amount(later("Band to"), lambda i: price(i, market(i).high), 7, hidden=not with_band),
        amount(later("Tick"), lambda i: price(i, i.tick), 6, hidden=True),
        amount(later("Units in a lot"), lambda i: i.lot, 6, hidden=True),
        text(later("Delivery basis"), lambda i: i.basis, 18, hidden=True),
        text(
            later("Phase"),
            lambda i: _phase_name(market(i).phase),
            8 if with_bonds else 9,
            lambda i: phase_colour(market(i).phase),
        ),
    ]


class WatchPanel(TablePanel[Instrument]):
    def __init__(self, context: Context, with_band: bool = False) -> None:
        super().__init__(context, watch_columns(context.mirror, with_band), tr("No instruments to show"))
        self.lists = context.preferences.values.watch_lists.setdefault(context.user_key, {})
        self.scope = self.add_filter(self._scopes, self._in_scope)
        self._stale: set[str] = set()
        self._refresh = Throttle(self, REFRESH_MS, self._show_quotes)
        self.list_menu = QMenu(self)
        self.list_menu.aboutToShow.connect(self._fill_list_menu)
        lists_button = QToolButton(self)
        lists_button.setText(tr("Watch lists"))
        lists_button.setMenu(self.list_menu)
        lists_button.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
        self.bar.addWidget(lists_button)
        self.view.selectionModel().selectionChanged.connect(self._selected)
        self.search.returnPressed.connect(self._go_to_first)

    def records(self) -> Iterable[Instrument]:
        return self.mirror.instruments.values()

    def accepts(self, record: Instrument) -> bool:
        return record.listing in (Listing.IN_FORCE, Listing.SUSPENDED)

    def chosen_filters(self) -> list[tuple[Callable[[Instrument, str], bool], str]]:
        """A search looks through the whole market, whatever section or list is shown."""
        return [] if self.search.text().strip() else super().chosen_filters()

    def clear_filters(self) -> None:
        if self.search.text().strip():
            self.search.clear()
            self.refilter()
        else:
            super().clear_filters()

    def search_text(self, record: Instrument) -> str:
        return f"{record.ticker} {record.name} {record.basis}"

    def absorb(self, batch: Batch) -> None:
        if batch.has(Section, Board):
            self.refresh_filters()
        self._stale.update(
            r.ticker for kind in (Quote, Market, Instrument, Price) for r in batch.by_kind.get(kind, ())
        )
        if self._stale:
            self._refresh.poke()

    def options(self) -> dict[str, str]:
        return super().options() | {"scope": self.scope.currentData()}

    def restore(self, options: dict[str, str]) -> None:
        super().restore(options)
        choose(self.scope, options.get("scope", ""))

    def keyPressEvent(self, event: QKeyEvent, /) -> None:
        if event.key() == Qt.Key.Key_Down and self.search.hasFocus():
            self._go_to_first()
        else:
            super().keyPressEvent(event)

    def _show_quotes(self) -> None:
        stale, self._stale = self._stale, set()
        self.model.upsert(
            self.mirror.instruments[ticker] for ticker in stale if ticker in self.mirror.instruments
        )

    def _selected(self) -> None:
        rows = self.view.selected()
        if len(rows) == 1 and self.view.hasFocus():
            self.context.focus.show(rows[0].ticker)

    def _go_to_first(self) -> None:
        self.refilter()
        if self.model.size():
            self.view.setFocus()
            flags = QItemSelectionModel.SelectionFlag.ClearAndSelect | QItemSelectionModel.SelectionFlag.Rows
            self.view.selectionModel().setCurrentIndex(self.model.index(0, 0), flags)
            self._selected()

    def _scopes(self) -> list[tuple[str, str]]:
        sections = ((section.code, section.name) for section in self.mirror.sections.values())
        return [("", tr("All instruments")), *sections, *((_LIST + name, f"★ {name}") for name in self.lists)]

    def _in_scope(self, instrument: Instrument, scope: str) -> bool:
        if scope.startswith(_LIST):
            return instrument.ticker in self.lists.get(scope.removeprefix(_LIST), ())
        return self.mirror.boards[instrument.board].section == scope

    def _fill_list_menu(self) -> None:
        menu, tickers = self.list_menu, [instrument.ticker for instrument in self.view.selected()]
        current = (
            self.scope.currentData().removeprefix(_LIST) if self.scope.currentData().startswith(_LIST) else ""
        )

        def add(text: str, name: str, contents: list[str] | None) -> QAction:
            return menu.addAction(text.replace("&", "&&"), lambda: self._set_list(name, contents))

        def create(name: str) -> None:
            self._set_list(name, self.lists.get(name, []) + tickers)

        menu.clear()
        for name, held in self.lists.items():
            if name != current:
                add(tr("Add the selected to “{name}”", name=name), name, held + tickers).setEnabled(
                    bool(tickers)
                )
        menu.addAction(
            tr("New list of the selected…"), lambda: NameDialog(self, tr("Watch lists"), create).open()
        )
        if current:
            kept = [ticker for ticker in self.lists[current] if ticker not in tickers]
            add(tr("Remove the selected from this list"), current, kept).setEnabled(bool(tickers))
            add(tr("Delete this list"), current, None)

    def _set_list(self, name: str, tickers: list[str] | None) -> None:
        if tickers is None:
            del self.lists[name]
            self.scope.setCurrentIndex(0)
        else:
            self.lists[name] = list(dict.fromkeys(tickers))
        self.context.preferences.save()
        self.refresh_filters()
        self.refilter()
