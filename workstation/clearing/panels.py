"""The clearing panel's pages. Enter on a row opens its figure."""

from collections import Counter
from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from PySide6.QtWidgets import QDialog

from engine.checks import limits
from engine.checks.reckoning import Reckoning
from engine.client import Mirror
from engine.protocol.accounts import (
    Cap,
    Clearing,
    Contract,
    CreditLine,
    Delivery,
    Position,
    Rate,
)
from engine.protocol.amounts import to_decimal
from engine.protocol.clearing import Recall
from engine.protocol.day import trading_day_from
from engine.protocol.instrument import Instrument
from engine.protocol.quotes import Quote
from engine.protocol.solvency import Dated, Risk
from engine.protocol.terms import ContractState, LoanKind, Role
from engine.protocol.trading import Balance
from workstation import formats, wording
from workstation.clearing.cover_steps import steps
from workstation.clearing.default_pages import credits_page, fund_page, shortfalls_page
from workstation.clearing.derived import Derived
from workstation.clearing.dialogs import LimitDialog
from workstation.clearing.explain import Explanation
from workstation.clearing.limit_rows import Limit, all_limits
from workstation.clearing.makeup import Item, figure, moving, open_deliveries, owner_of
from workstation.clearing.spare import spare_page
from workstation.context import Context
from workstation.i18n import later, tr
from workstation.models.choices import name_of
from workstation.models.columns import Column, amount, day, serial, text, time
from workstation.models.registers import price_of, signed_colour
from workstation.theme import colours
from workstation.widgets import dialogs
from workstation.widgets.composite import Tabbed
from workstation.widgets.panel import Panel
from workstation.widgets.tables import MirrorPanel


class Obligation(NamedTuple):
    """`left` is the balance once this and all earlier days are settled."""

    day: date | None
    account: str
    asset: str
    receives: int = 0
    delivers: int = 0
    overdue: bool = False
    deadline: date | None = None
    left: int = 0

    @property
    def key(self) -> tuple[date, str, str]:
        return self.day or date.max, self.account, self.asset


def limits_page(context: Context) -> Panel:
    mirror = context.mirror
    columns: list[Column[Limit]] = [
        text(later("For"), lambda r: name_of(mirror, r.holder), 18),
        text(later("Kind"), lambda r: r.kind, 35),
        text(later("Asset"), lambda r: r.asset, 5),
        amount(later("Limit|sum"), lambda r: formats.roubles(r.most), 17),
        amount(later("Used"), lambda r: formats.roubles(r.most - r.free), 15),
        amount(
            later("Free"),
            lambda r: formats.roubles(r.free),
            17,
            lambda r: colours.error if r.free < 0 else None,
        ),
        text(later("Owner"), lambda r: owner_of(mirror, r.holder) if r.holder in mirror.accounts else "", 14),
    ]
    placeholder, kinds = (
        tr("Everything is fully covered, so the limits are the balances"),
        (Balance, Dated, Risk, Cap, CreditLine, Rate, Instrument),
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


def _obligations(mirror: Mirror) -> Iterator[Obligation]:
    rows: dict[tuple[date, str, str], Obligation] = {}
    for delivery in open_deliveries(mirror):
        for move in delivery.moves:
            for account, gets, gives in ((move.target, move.amount, 0), (move.source, 0, move.amount)):
                if account:
                    new = Obligation(delivery.day, account, move.asset)
                    old = rows.get(new.key, new)
                    rows[new.key] = old._replace(
                        receives=old.receives + gets,
                        delivers=old.delivers + gives,
                        overdue=old.overdue or delivery.overdue,
                        deadline=min(filter(None, (old.deadline, delivery.deadline)), default=None),
                    )
    left = Counter({key: balance.amount for key, balance in mirror.balances.items()})
    for _, row in sorted(rows.items()):
        left[row.account, row.asset] += row.receives - row.delivers
        yield row._replace(left=left[row.account, row.asset])


def obligations_page(context: Context) -> Panel:
    mirror = context.mirror

    def state(row: Obligation) -> str:
        if row.deadline:
            return tr("Overdue, until {day}", day=formats.day(row.deadline))
        return tr("Overdue") if row.overdue else "" if row.day else tr("On demand")

    columns: list[Column[Obligation]] = [
        day(later("Day"), lambda r: r.day),
        text(later("Account"), lambda r: r.account, 15),
        text(later("Asset"), lambda r: r.asset, 6),
        amount(later("To receive"), lambda r: figure(mirror, r.account, r.receives), 12),
        amount(later("To deliver"), lambda r: figure(mirror, r.account, r.delivers), 12),
        amount(
            later("Net"),
            lambda r: figure(mirror, r.account, r.receives - r.delivers),
            12,
            lambda r: signed_colour(r.receives - r.delivers),
        ),
        amount(
            later("Balance after"),
            lambda r: figure(mirror, r.account, r.left),
            15,
            lambda r: colours.error if r.left < 0 else None,
        ),
        text(later("State"), state, 25, lambda r: colours.error if r.overdue else None),
        text(later("Owner"), lambda r: owner_of(mirror, r.account), 8),
    ]
    panel = Derived(
        context, columns, tr("Nothing waits to be settled"), lambda: _obligations(mirror), Delivery, Balance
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
        quote, market = mirror.quotes.get(position.ticker), mirror.markets[position.ticker]
        price = (quote and quote.last_trade > market.cleared and quote.last) or market.base or 0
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
        text(later("Owner"), lambda p: owner_of(mirror, p.account), 10),
    ]
    panel = Derived(context, columns, tr("No positions in futures"), mirror.positions.values, Position, Quote)

    def explain(position: Position) -> QDialog:
        account, ticker = position.key
        currency = mirror.instruments[ticker].currency

        def margin(books: Mirror) -> int:
            risk = Reckoning(books).risk(account, ticker, currency)
            return risk.held + risk.reserved - risk.loss

        loss = Reckoning(mirror).risk(account, ticker, currency).loss
        found = [*steps(mirror, [account], margin), (tr("Held"), tr("Loss not yet paid"), loss)]
        items = [Item(part, what, formats.roubles(units)) for part, what, units in found if units]
        shown = Explanation(panel, context, f"{account} · {ticker}", tr("Margin"), items)
        return shown.with_postings(account, currency, ticker)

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
            trading_day_from(mirror.venue.day, mirror.calendar_of(mirror.instruments[contract.ticker]))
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
    """The Makler has everyone's spare, defaults and contributions in the risk panel instead."""
    own = not context.mirror.user.role.is_staff
    pages = {
        later("Spare collateral"): spare_page if own else None,
        later("Limits"): limits_page,
        later("Obligations|by date"): obligations_page,
        later("Futures"): futures_page,
        later("Contracts"): contracts_page,
        later("Calls and debts"): shortfalls_page if own else None,
        later("Owed to you"): credits_page if own else None,
        later("Guarantee fund"): fund_page if own else None,
        later("Today's clearings"): clearings_page,
    }
    return Tabbed(context, {title: make(context) for title, make in pages.items() if make})
