"""Opens any figure of cover into deposits, trades and orders.

Cover is netted, so none of them has a share of its own. They are put into empty books one by one, by the
engine's own model, and each is given what it changed. So the lines add up to the figure.
"""

from collections.abc import Callable, Collection, Iterator
from copy import copy
from typing import NamedTuple

from engine.checks import obligations
from engine.checks.obligations import Obliged
from engine.checks.reckoning import Reckoning, valuation_of
from engine.client import Mirror
from engine.protocol.solvency import Dated, Risk
from engine.protocol.terms import Side
from engine.protocol.trading import Balance
from workstation import formats, wording
from workstation.clearing.makeup import open_deliveries, order_of, trade_of
from workstation.i18n import tr


class Step(NamedTuple):
    """`units` are minor ones, of money."""

    part: str
    what: str
    units: int


def steps(mirror: Mirror, accounts: Collection[str], measure: Callable[[Mirror], int]) -> list[Step]:
    """`measure` gives the figure from books that have only these accounts in them."""
    books, found, so_far = _emptied(mirror), [], 0

    def note(part: str, what: str, figure: int) -> None:
        nonlocal so_far
        if figure != so_far:
            found.append(Step(part, what, figure - so_far))
        so_far = figure

    for balance in mirror.balances.values():
        if balance.account in accounts:
            books.apply([Balance(balance.account, balance.asset, balance.amount)])
            note(tr("Balance"), f"{balance.account} · {balance.asset}", measure(books))
    for part, what, (holds, lines) in _obligations(mirror, accounts):
        own = [h for h in holds if h.account in accounts], [each for each in lines if each[0] in accounts]
        if any(own):
            reckoning = Reckoning(books)
            reckoning.add(own)
            books.apply(list(reckoning.changes()))
            note(part, what, measure(books))
    note(tr("Held"), tr("Not itemised"), measure(mirror))
    return found


def _emptied(mirror: Mirror) -> Mirror:
    books = copy(mirror)
    books.balances, books.dated, books.risks = {}, {}, {}
    books.tables = {Balance: books.balances, Dated: books.dated, Risk: books.risks}
    return books


def _obligations(mirror: Mirror, accounts: Collection[str]) -> Iterator[tuple[str, str, Obliged]]:
    for risk in mirror.risks.values():
        instrument = mirror.instruments.get(risk.asset)
        if risk.account in accounts and risk.lines and instrument and instrument.future:
            yield from ((tr("Held"), what, obliged) for what, obliged in _contracts(mirror, risk))
    for delivery in sorted(open_deliveries(mirror), key=lambda delivery: delivery.key):
        yield tr("Held"), trade_of(delivery), obligations.of_delivery(delivery)
    for order in mirror.active_orders.values():
        instrument = mirror.instruments[order.ticker]
        own = order.account in accounts or order.proceeds_account in accounts
        if own and mirror.profile(instrument).collateral == "full":
            valuation = valuation_of(mirror, order.ticker)
            obliged = obligations.of_order(instrument, valuation, order, order.remaining)
            yield tr("Reserved"), order_of(mirror, order), obliged


def _contracts(mirror: Mirror, risk: Risk) -> Iterator[tuple[str, Obliged]]:
    """The position that the last clearing left, and each trade since."""
    instrument, (line,) = mirror.instruments[risk.asset], risk.lines
    carried, cash, trades = line.quantity, line.cash, []
    for number, side, lots, price in _uncleared(mirror, risk.account, risk.asset):
        contracts = lots if side is Side.BUY else -lots
        paid = contracts * instrument.lot_cost(price)
        carried, cash = carried - contracts, cash + paid
        what = f"{tr('Trade {number}', number=number)} · {wording.order(instrument, side, lots, price)}"
        trades.append((what, obligations.of_contracts(risk.account, risk.asset, contracts, -paid)))
    what = tr("Position of {lots} in {ticker}", lots=formats.number(carried), ticker=risk.asset)
    yield what, obligations.of_contracts(risk.account, risk.asset, carried, cash)
    yield from trades


def _uncleared(mirror: Mirror, account: str, ticker: str) -> list[tuple[int, Side, int, int]]:
    """A trader has its fills, and the floor's staff whole trades."""
    found = [
        (fill.trade, fill.side, fill.lots, fill.price)
        for fill in mirror.fills.values()
        if (fill.account, fill.ticker) == (account, ticker) and not fill.annulled
    ]
    found += [
        (trade.number, side, trade.lots, trade.price)
        for trade in mirror.trades.values()
        for side, party in ((Side.BUY, trade.buyer), (Side.SELL, trade.seller))
        if (party.money_account, trade.ticker) == (account, ticker) and not trade.annulled
    ]
    return sorted(each for each in found if each[0] > mirror.markets[ticker].cleared)
