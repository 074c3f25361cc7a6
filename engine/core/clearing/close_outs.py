"""Closing a defaulter's positions: futures (SPB 11.4), and currency by the special session (SPVB 5.2.2)."""

from collections.abc import Collection, Iterator

from msgspec.structs import replace

from engine.checks.allocation import pro_rata
from engine.checks.reckoning import Reckoning
from engine.core.clearing import special_plan
from engine.core.matching import trades, uncovered
from engine.core.money import positions
from engine.core.prices import official
from engine.core.solvency import debts, review, shortfalls
from engine.core.state import State, fields, find
from engine.core.state.notices import notify
from engine.protocol.accounts import Deal, Position
from engine.protocol.amounts import plain
from engine.protocol.clearing import CloseOut
from engine.protocol.desk import NoticeKind
from engine.protocol.directory import User
from engine.protocol.refusals import Reason, Refused
from engine.protocol.solvency import DebtCause
from engine.protocol.terms import Phase, Side, SpecialStep
from engine.protocol.trading import Trade

# Buying one currency can open a gap in roubles, which selling another closes.
_SPECIAL_ROUNDS = 3


def close_out(state: State, sender: User, command: CloseOut) -> list[Trade]:
    reason = fields.required(command.reason, "reason")
    account = find(state.accounts, command.account, Reason.UNKNOWN_ACCOUNT).code
    held = [p for p in state.positions.values() if p.account == account and p.net]
    if not (held and is_called(state, account, due_only=False)):
        raise Refused(Reason.NO_MARGIN_CALL, code=account)
    return [trade for position in held for trade in close(state, position, sender.code, reason)]


def before_close(state: State, tickers: list[str]) -> None:
    """While the books are still there: those whose deadline is today."""
    for ticker in tickers:
        for account in sorted(state.holders_of.get(ticker, ())):
            position = positions.of(state, account, ticker)
            if position.net and is_called(state, account):
                close(state, position, state.venue.code)
                review.review(state)
    spots = (i for i in map(state.instruments.__getitem__, tickers) if i.is_margined_fx and not i.settlement)
    for section in sorted({state.section_of(spot.ticker) for spot in spots}):
        due = (
            s
            for s in state.shortfalls.values()
            if s.section == section and shortfalls.is_due(state, s.deadline)
        )
        if owners := {state.accounts[each.account].owner for each in due}:
            close_currency(state, section, owners, state.venue.code)


def is_called(state: State, account: str, due_only: bool = True) -> bool:
    """The account has a margin call, or its owner a debt."""
    owner = state.accounts[account].owner
    if owner not in state.defaulters:
        return False
    calls = [s.deadline for s in shortfalls.of_owner(state, owner) if s.account == account and not s.section]
    deadlines = calls + [debt.deadline for debt in debts.of_owner(state, owner)]
    return any(not due_only or shortfalls.is_due(state, deadline) for deadline in deadlines)


def close(state: State, position: Position, user: str, reason: str = "") -> list[Trade]:
    """In the book first; the rest against the opposite positions, pro rata, at the current price."""
    account, ticker = position.account, position.ticker
    orders = uncovered.orders_of(state, state.accounts[account].owner)
    own = [order for order in orders if (order.account, order.ticker) == (account, ticker)]
    uncovered.annul_orders(state, own, reason, user)
    price = official.settlement_price_now(state, ticker)
    made = [trades.impose(state, user, deal) for deal in list(_in_the_book(state, position, price))]
    left = positions.of(state, account, ticker).net
    others = [p for p in positions.held_in(state, ticker) if p.net * left < 0]
    for other, lots in zip(others, pro_rata(abs(left), [abs(p.net) for p in others]), strict=True):
        if lots:
            made.append(trades.impose(state, user, _deal(position, other.account, price, lots)))
            _tell(state, other.account, ticker, lots, price)
    for each in dict.fromkeys(trade.price for trade in made):
        _tell(state, account, ticker, sum(t.lots for t in made if t.price == each), each, reason)
    return made


def close_currency(state: State, section: str, owners: Collection[str], user: str) -> None:
    """The special session's steps that need nobody's word, until all are covered or have nothing to sell."""
    steps = [SpecialStep.NETTING, *([] if state.late else [SpecialStep.ORDERS]), SpecialStep.FORCED]
    for step in steps * _SPECIAL_ROUNDS if special_plan.spot_instruments(state, section) else ():
        for deal in special_plan.plan_step(state, section, step, owners=owners).deals:
            trades.impose(state, user, deal, Phase.SPECIAL)
            for account in (deal.buyer, deal.seller):
                _tell(state, account, deal.ticker, deal.lots, deal.price)


def _in_the_book(state: State, position: Position, price: int) -> Iterator[Deal]:
    """Within the band, and at a worse price than the current one only as far as the account can pay for it.

    If the market has ruined it, others pay, so the price may be only a little worse.
    """
    market, instrument = state.markets[position.ticker], state.instruments[position.ticker]
    if market.phase is not Phase.OPEN or state.late:
        return
    side, sign = (Side.BUY, 1) if position.net > 0 else (Side.SELL, -1)
    edge, left = market.low if sign > 0 else market.high, abs(position.net)
    means, person = (
        _means_for_slippage(state, position, price),
        state.person(state.accounts[position.account].owner),
    )
    little = state.valuations[position.ticker].fall // 10
    for number in state.books[position.ticker][side].numbers():
        order = state.orders[number]
        if not left or order.price is None or (edge and sign * (order.price - edge) < 0):
            return
        slippage = max(0, sign * (instrument.lot_cost(price) - instrument.lot_cost(order.price)))
        if means is None and slippage > max(instrument.lot_cost(instrument.tick), little):
            return
        lots = min(left, order.remaining, left if means is None or not slippage else means // slippage)
        if lots and state.person(order.owner) != person:
            left, means = left - lots, means and means - lots * slippage
            yield replace(_deal(position, order.account, order.price, lots), order=number)


def _means_for_slippage(state: State, position: Position, price: int) -> int | None:
    """What the account has left at the current price. None if the market has already taken more than all."""
    account, ticker = position.account, position.ticker
    risk = positions.risk_of(state, account, ticker)
    left = (
        Reckoning(state).spare(account, risk.currency)
        + risk.held
        + positions.gain(state, account, ticker, price)
    )
    moved = position.net * (price - official.last_marked(state, ticker)) < 0
    ruined = any(
        debt.cause is DebtCause.VARIATION for debt in debts.of_owner(state, state.accounts[account].owner)
    )
    return None if ruined or (moved and left < 0) else max(0, left)


def _deal(position: Position, other: str, price: int, lots: int) -> Deal:
    buyer, seller = (other, position.account) if position.net > 0 else (position.account, other)
    return Deal(position.ticker, buyer, seller, price, lots)


def _tell(state: State, account: str, ticker: str, lots: int, price: int, reason: str = "") -> None:
    shown = plain(price, state.instruments[ticker].precision)
    owner = state.accounts[account].owner
    notify(state, NoticeKind.CLOSED_OUT, reason, owner, ticker, account=account, lots=lots, price=shown)
