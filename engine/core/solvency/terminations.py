"""Ending a sale in the lots that were not delivered, and its forfeit (SPIMEX 19.8)."""

import math
from collections import Counter
from collections.abc import Container, Sequence
from fractions import Fraction
from typing import NamedTuple

from engine.checks import obligations, order_of_loss
from engine.checks.reckoning import Key, Reckoning, rate_of, valuation_of
from engine.core.money import deliveries, ledger
from engine.core.solvency import losses
from engine.core.state import State
from engine.core.state.notices import notify
from engine.protocol.accounts import HOME_CURRENCY, Delivery
from engine.protocol.amounts import MONEY_PRECISION, WHOLE, divide_half_up, plain
from engine.protocol.desk import NoticeKind
from engine.protocol.solvency import DebtCause, Termination
from engine.protocol.terms import BUY, Side


class Failure(NamedTuple):
    """So many lots of a sale, which that side did not deliver or pay for."""

    sale: Delivery
    lots: int
    side: Side

    @property
    def value(self) -> int:
        whole = self.sale.lots
        return (
            self.sale.moves[0].amount
            - deliveries.part_of(self.sale.moves, whole - self.lots, whole)[0].amount
        )

    @property
    def payer(self) -> Key:
        money = self.sale.moves[0]
        return (money.source if self.side is BUY else self.sale.guarantor or money.target), money.asset

    @property
    def payee(self) -> str:
        money = self.sale.moves[0]
        return money.target if self.side is BUY else money.source


def price_loss(state: State, failure: Failure) -> int:
    """What the other side loses by having to trade again at the mark."""
    valuation = valuation_of(state, failure.sale.ticker)
    lost = failure.value - round(valuation.value * _extent(state, failure))
    return max(0, lost if failure.side is BUY else -lost) if valuation.mark and not failure.sale.forced else 0


def forfeit(state: State, failure: Failure) -> int:
    """The specification's, or else the cover. A seller who was covered in kind owes the price loss."""
    sale, instrument = failure.sale, state.instruments[failure.sale.ticker]
    if sale.forced or sale.returns:
        return price_loss(state, failure)
    if instrument.forfeit:
        return divide_half_up(failure.value * instrument.forfeit, WHOLE)
    if failure.side is BUY or sale.guarantor or instrument.is_margined_fx:
        lots = _extent(state, failure)
        each = math.ceil(Fraction(failure.value) / lots)
        return math.ceil(obligations.lot_cover(valuation_of(state, sale.ticker), failure.side, each) * lots)
    return price_loss(state, failure)


def end(state: State, failures: Sequence[Failure], defaulters: Container[str]) -> None:
    """Their deliveries are finished. Whoever failed only because it was failed passes on what it gets."""
    blamed = [f for f in failures if state.accounts[f.payer[0]].owner in defaulters]
    # Beyond the price loss, a forfeit takes only the cover that was really there.
    left = Counter({failure.payer: _collateral(state, *failure.payer) for failure in blamed})
    for failure in blamed:
        left[failure.payer] -= price_loss(state, failure)
    for failure in blamed + [f for f in failures if state.accounts[f.payer[0]].owner not in defaulters]:
        (account, currency), sale, lost = failure.payer, failure.sale, price_loss(state, failure)
        is_blamed, due = state.accounts[account].owner in defaulters, forfeit(state, failure)
        if not (is_blamed and state.instruments[sale.ticker].forfeit):
            due = min(due, lost + max(0, left[failure.payer]))
        left[failure.payer] -= max(0, due - lost)
        cause = DebtCause.ANNULMENT if sale.returns else DebtCause.FORFEIT
        debt = losses.claim(state, account, currency, cause, sale.trade, sale.ticker, state.venue.day)
        before = ledger.balance(state, failure.payee, currency).amount
        _record(state, failure, due)
        losses.charge(state, debt, failure.payee, due, min(lost, _market_loss(state, failure)))
        if state.accounts[failure.payee].owner not in defaulters:
            left[failure.payee, currency] += ledger.balance(state, failure.payee, currency).amount - before


def _extent(state: State, failure: Failure) -> Fraction | int:
    return obligations.extent(state.instruments[failure.sale.ticker], failure.sale, failure.lots)


def _collateral(state: State, account: str, currency: str) -> int:
    reckoning = Reckoning(state)
    if currency == HOME_CURRENCY and (account, currency) in state.exposures:
        return reckoning.pooled(account) // rate_of(state, currency)
    return reckoning.spare(account, currency)


def _market_loss(state: State, failure: Failure) -> int:
    ticker = failure.sale.ticker
    terms = failure.sale, failure.side, 1, valuation_of(state, ticker).value
    return int(order_of_loss.guaranteed_on_sale(state.instruments[ticker], *terms) * _extent(state, failure))


def _record(state: State, failure: Failure, due: int) -> None:
    sale, (payer, currency) = failure.sale, failure.payer
    if not sale.returns:
        terms = sale.ticker, failure.lots, failure.side, payer, failure.payee, due
        state.emit(Termination(sale.trade, state.time, *terms))
    figures = {
        "number": sale.trade,
        "lots": failure.lots,
        "needed": plain(due, MONEY_PRECISION),
        "asset": currency,
    }
    for account, kind in ((payer, NoticeKind.FORFEIT_OWED), (failure.payee, NoticeKind.TRADE_ENDED)):
        notify(state, kind, "", state.accounts[account].owner, sale.ticker, account=account, **figures)
