"""The clearing panel's pages. Enter on a row opens its figure."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from datetime import date
from decimal import Decimal
from typing import NamedTuple, TypeVar

from PySide6.QtWidgets import QDialog

from engine.checks import limits
from engine.client import Mirror
from engine.protocol.accounts import (
    Cap,
    Clearing,
    Contract,
    CreditLine,
    Delivery,
    Exposure,
    Position,
    Rate,
    Shortfall,
)
from engine.protocol.amounts import to_decimal
from engine.protocol.clearing import CloseOut, Recall
from engine.protocol.day import trading_day_from
from engine.protocol.directory import Record
from engine.protocol.instrument import Instrument
from engine.protocol.quotes import Quote
from engine.protocol.terms import ContractState, LoanKind, Role
from engine.protocol.trading import Balance
from workstation import formats, wording
from workstation.clearing.dialogs import LimitDialog
from workstation.clearing.explain import Explanation
from workstation.clearing.limit_rows import Limit, all_limits
from workstation.clearing.makeup import Item, figure, moving, of_position, open_deliveries
from workstation.context import Context
from workstation.i18n import later, tr
from workstation.models.choices import name_of
from workstation.models.columns import Column, amount, day, serial, text, time
from workstation.models.registers import price_of, signed_colour
from workstation.session import Batch
from workstation.theme import colours
from workstation.widgets import dialogs
from workstation.widgets.composite import Tabbed
from workstation.widgets.panel import Panel
from workstation.widgets.reason import ReasonDialog
from workstation.widgets.table_panel import TablePanel
from workstation.widgets.tables import MirrorPanel
from workstation.widgets.timing import Throttle

T = TypeVar("T")
REFRESH_MS = 400


class Derived(TablePanel[T]):
    """Rows that are worked out from the mirror, anew when records of `kinds` come, and only while in view."""

    def __init__(
        self,
        context: Context,
        columns: Sequence[Column[T]],
        placeholder: str,
        rows: Callable[[], Iterable[T]],
        *kinds: type[Record],
    ) -> None:
        super().__init__(context, columns, placeholder)
        self._rows, self._kinds = rows, kinds
        self._refresh = Throttle(self, REFRESH_MS, self.came_into_view)

    def records(self) -> Iterable[T]:
        return self._rows()

    def absorb(self, batch: Batch) -> None:
        if batch.has(*self._kinds) and not self.visibleRegion().isEmpty():
            self._refresh.poke()

    def came_into_view(self) -> None:
        self.model.sync(list(self._rows()))

    def explains(self, explain: Callable[[T], QDialog]) -> None:
        self.view.opened.connect(
            self.add_row_action(tr("How it is made up"), lambda row: explain(row).open()).trigger
        )


class Obligation(NamedTuple):
    day: date | None
    account: str
    asset: str
    receives: int
    delivers: int
    overdue: bool

    @property
    def key(self) -> tuple[date, str, str]:
        return self.day or date.max, self.account, self.asset


def _owner(mirror: Mirror, account: str) -> str:
    return name_of(mirror, mirror.accounts[account].owner)


def limits_page(context: Context) -> Panel:
    mirror = context.mirror
    columns: list[Column[Limit]] = [
        text(later("For"), lambda r: name_of(mirror, r.holder), 18),
        text(later("Kind"), lambda r: r.kind, 28),
        text(later("Asset"), lambda r: r.asset, 5),
        amount(later("Limit|sum"), lambda r: formats.roubles(r.most), 17),
        amount(later("Used"), lambda r: formats.roubles(r.most - r.free), 15),
        amount(
            later("Free"),
            lambda r: formats.roubles(r.free),
            17,
            lambda r: colours.error if r.free < 0 else None,
        ),
        text(later("Owner"), lambda r: _owner(mirror, r.holder) if r.holder in mirror.accounts else "", 14),
    ]
    placeholder, kinds = (
        tr("Everything is fully covered, so the limits are the balances"),
        (Balance, Exposure, Cap, CreditLine, Rate, Instrument),
    )
    panel = Derived(context, columns, placeholder, lambda: all_limits(mirror), *kinds)

    def explain(limit: Limit) -> QDialog:
        items = [Item(part, what, formats.roubles(units)) for part, what, units in limit.items() if units]
        return Explanation(
            panel,
            context,
            f"{limit.kind} · {name_of(mirror, limit.holder)} · {limit.asset}",
            tr("Free"),
            items,
        )

    def change(kind: type[Cap | CreditLine]) -> None:
        old = next((row.source for row in panel.view.selected() if isinstance(row.source, kind)), None)
        given = isinstance(old, CreditLine) and old.lender != mirror.user.participant
        LimitDialog(panel, context, kind is CreditLine, None if given else old).open()

    panel.explains(explain)
    if mirror.user.role is Role.MAKLER:
        panel.add_action(f"{tr('Maximum limit')}…", lambda: change(Cap))
    elif mirror.user.role is Role.TRADER and not mirror.user.clients:
        panel.add_action(tr("Limit for a client…"), lambda: change(Cap))
        panel.add_action(tr("Limit for a borrower…"), lambda: change(CreditLine))
    return panel


def _obligations(mirror: Mirror) -> list[Obligation]:
    sums = defaultdict[tuple[date | None, str, str], list[int]](lambda: [0, 0, 0])
    for delivery in open_deliveries(mirror):
        for move in delivery.moves:
            for place, account in enumerate((move.target, move.source)):
                if account:
                    sums[delivery.day, account, move.asset][place] += move.amount
                    sums[delivery.day, account, move.asset][2] += delivery.overdue
    return [
        Obligation(*key, receives, delivers, late > 0) for key, (receives, delivers, late) in sums.items()
    ]


def obligations_page(context: Context) -> Panel:
    mirror = context.mirror

    def state(row: Obligation) -> str:
        return tr("Overdue") if row.overdue else "" if row.day else tr("On demand")

    columns: list[Column[Obligation]] = [
        day(later("Day"), lambda r: r.day),
        text(later("Account"), lambda r: r.account, 15),
        text(later("Asset"), lambda r: r.asset, 8),
        amount(later("To receive"), lambda r: figure(mirror, r.account, r.receives), 15),
        amount(later("To deliver"), lambda r: figure(mirror, r.account, r.delivers), 15),
        amount(
            later("Net"),
            lambda r: figure(mirror, r.account, r.receives - r.delivers),
            15,
            lambda r: signed_colour(r.receives - r.delivers),
        ),
        text(later("State"), state, 12, lambda r: colours.error if r.overdue else None),
        text(later("Owner"), lambda r: _owner(mirror, r.account), 14),
    ]
    panel = Derived(
        context, columns, tr("Nothing waits to be settled"), lambda: _obligations(mirror), Delivery
    )

    def explain(row: Obligation) -> QDialog:
        moves = moving(mirror, row.account, row.asset, lambda delivery: delivery.day == row.day)
        items = [
            Item(
                tr("To receive") if units > 0 else tr("To deliver"), what, figure(mirror, row.account, units)
            )
            for what, units in moves
        ]
        return Explanation(panel, context, f"{row.account} · {row.asset}", tr("Net"), items)

    panel.explains(explain)
    return panel


def futures_page(context: Context) -> Panel:
    mirror = context.mirror

    def running(position: Position) -> Decimal:
        last = mirror.quotes[position.ticker].last if position.ticker in mirror.quotes else None
        price = last or mirror.markets[position.ticker].base or 0
        return formats.roubles(limits.variation(mirror.instruments[position.ticker], position, price))

    columns: list[Column[Position]] = [
        text(later("Account"), lambda p: p.account, 15),
        text(later("Instrument"), lambda p: p.ticker, 9),
        amount(later("Position"), lambda p: p.net, 7, lambda p: signed_colour(p.net)),
        amount(later("Buying"), lambda p: p.buying, 6),
        amount(later("Selling"), lambda p: p.selling, 6),
        amount(later("Margin"), lambda p: formats.roubles(p.held + p.reserved), 13),
        amount(later("Variation so far"), running, 12, lambda p: signed_colour(running(p))),
        amount(
            later("Last variation"),
            lambda p: formats.roubles(p.variation),
            12,
            lambda p: signed_colour(p.variation),
        ),
        amount(
            later("Settlement price"),
            lambda p: price_of(mirror, p.ticker, mirror.markets[p.ticker].marked),
            8,
            hidden=True,
        ),
        day(
            later("Expiry"),
            lambda p: future.expiry if (future := mirror.instruments[p.ticker].future) else None,
        ),
        text(later("Owner"), lambda p: _owner(mirror, p.account), 10),
    ]
    panel = Derived(context, columns, tr("No positions in futures"), mirror.positions.values, Position, Quote)

    def explain(position: Position) -> QDialog:
        shown = Explanation(
            panel,
            context,
            f"{position.account} · {position.ticker}",
            tr("Margin"),
            of_position(mirror, position),
        )
        return shown.with_postings(
            position.account, mirror.instruments[position.ticker].currency, position.ticker
        )

    panel.explains(explain)
    return panel


def contracts_page(context: Context) -> Panel:
    mirror = context.mirror

    def kind(contract: Contract) -> str:
        named = wording.name(mirror.instruments[contract.ticker].kind)
        return named if contract.kind is LoanKind.TERM else f"{named}, {wording.name(contract.kind).lower()}"

    def pledge(contract: Contract) -> str:
        discount = formats.number(to_decimal(contract.discount, 2))
        return contract.pledge and f"{formats.number(contract.pledged)} {contract.pledge}, −{discount}%"

    columns: list[Column[Contract]] = [
        serial(later("No."), lambda c: c.number),
        text(later("Kind"), kind, 12),
        text(later("Instrument"), lambda c: c.ticker, 9, hidden=True),
        text(later("Lender"), lambda c: name_of(mirror, c.lender.owner), 13),
        text(later("Borrower"), lambda c: name_of(mirror, c.borrower.owner), 13),
        amount(later("Sum"), lambda c: formats.roubles(c.principal), 13),
        amount(later("Rate, %"), lambda c: price_of(mirror, c.ticker, c.rate), 6),
        day(later("Begins"), lambda c: c.start),
        day(later("Maturity"), lambda c: c.maturity),
        amount(later("Interest"), lambda c: formats.roubles(c.interest), 10),
        amount(later("To repay"), lambda c: formats.roubles(c.repayment), 13),
        text(
            later("State"),
            lambda c: wording.name(c.state),
            10,
            lambda c: colours.error if c.state is ContractState.OVERDUE else None,
        ),
        amount(later("Early rate, %"), lambda c: price_of(mirror, c.ticker, c.early_rate or None), 6),
        text(later("Collateral"), pledge, 22),
    ]
    panel = MirrorPanel(
        context, Contract, columns, tr("No repo, deposit or credit is running"), newest_first=True
    )

    def may_recall(contract: Contract) -> bool:
        return bool(contract.lender.money_account) and contract.can_be_recalled(
            trading_day_from(mirror.venue.day, mirror.calendar)
        )

    def recall(contract: Contract) -> None:
        rate = contract.early_rate if contract.kind is LoanKind.COMBINED else contract.rate
        question = tr(
            "Call back contract {number}? It earns {rate}% up to now, and is repaid at the next clearing.",
            number=contract.number,
            rate=formats.price(mirror.instruments[contract.ticker], rate),
        )
        dialogs.confirm(
            panel, question, tr("Call back"), lambda: panel.send(Recall(contract.number)), wary=True
        )

    if mirror.user.role is Role.TRADER:
        panel.add_row_action(f"{tr('Call back')}…", recall, may_recall)
    return panel


def shortfalls_page(context: Context) -> Panel:
    mirror = context.mirror
    columns: list[Column[Shortfall]] = [
        time(later("Since"), lambda s: s.since, with_date=True),
        text(later("Owner"), lambda s: _owner(mirror, s.account), 22),
        text(later("Account"), lambda s: s.account, 15),
        text(
            later("Kind"),
            lambda s: tr("Not delivered") if s.section else tr("Margin call"),
            18,
            lambda s: colours.error,
        ),
        amount(later("Lacking"), lambda s: figure(mirror, s.account, s.amount), 14),
        text(later("Asset"), lambda s: s.asset, 8),
        text(later("Section"), lambda s: s.section, 10),
    ]
    placeholder = tr("No margin calls, and nothing undelivered")
    panel = Derived(
        context, columns, placeholder, lambda: (s for s in mirror.shortfalls.values() if s.amount), Shortfall
    )

    def close_out(call: Shortfall) -> None:
        held = [
            f"{p.ticker}: {formats.number(p.net)}"
            for p in mirror.positions.values()
            if p.account == call.account and p.net
        ]
        question = tr(
            "Close these positions of {name} at the settlement price, against the opposite ones?",
            name=_owner(mirror, call.account),
        )
        ReasonDialog(
            panel,
            context,
            tr("Close out"),
            dialogs.listing(question, held),
            lambda why, *_: CloseOut(call.account, why),
        ).open()

    if mirror.user.role is Role.MAKLER:
        panel.add_row_action(f"{tr('Close out')}…", close_out, lambda shortfall: not shortfall.section)
    return panel


def clearings_page(context: Context) -> Panel:
    mirror = context.mirror
    columns: list[Column[Clearing]] = [
        serial(later("No."), lambda c: c.number),
        time(later("Time"), lambda c: c.time),
        text(later("Section"), lambda c: c.section, 11),
        amount(later("Trades settled"), lambda c: None if c.ticker else c.settled, 8),
        amount(
            later("Trades deferred"),
            lambda c: None if c.ticker else c.deferred,
            8,
            lambda c: colours.error if c.deferred else None,
        ),
        text(later("Future"), lambda c: c.ticker, 10),
        amount(later("Settlement price"), lambda c: price_of(mirror, c.ticker, c.price), 9),
        amount(later("Open interest"), lambda c: c.open_interest if c.ticker else None, 9),
    ]
    return MirrorPanel(context, Clearing, columns, tr("No clearing yet today"), newest_first=True)


def clearing_panel(context: Context) -> Panel:
    pages = {
        later("Limits"): limits_page,
        later("Obligations"): obligations_page,
        later("Futures"): futures_page,
        later("Contracts"): contracts_page,
        later("Shortfalls"): shortfalls_page,
        later("Today's clearings"): clearings_page,
    }
    return Tabbed(context, {title: make(context) for title, make in pages.items()})
