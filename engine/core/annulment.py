"""Annulling orders, trades and whole sessions. The records stay (SPVB 4.4, SPB 9.12, SPIMEX 13.3–13.5)."""

from msgspec.structs import replace

from engine.core import checks, ledger, matching, phases, prices
from engine.core.notices import notify
from engine.core.state import State
from engine.protocol import admission
from engine.protocol.amounts import plain
from engine.protocol.control import AnnulOrder, AnnulSession, AnnulTrade
from engine.protocol.directory import User
from engine.protocol.refusals import Reason, Refused
from engine.protocol.terms import NoticeKind, OrderState
from engine.protocol.trading import Order, Trade


def annul_order(state: State, sender: User, command: AnnulOrder) -> list[Order]:
    checks.required(command.reason, "reason")
    if command.number not in state.orders:
        raise Refused(Reason.UNKNOWN_ORDER, number=command.number)
    return [_annul_order(state, sender, state.orders[command.number], command.reason)]


def annul_trade(state: State, sender: User, command: AnnulTrade) -> list[Trade]:
    checks.required(command.reason, "reason")
    trade = state.trades.get(command.number)
    if trade is None or trade.annulled:
        raise Refused(Reason.UNKNOWN_TRADE, number=command.number)
    return _annul_trades(state, sender, [trade], command.reason)


def annul_session(state: State, sender: User, command: AnnulSession) -> list[Trade]:
    checks.required(command.reason, "reason")
    subject, tickers = phases.scope(state, command.section, command.ticker)
    chosen = set(tickers)
    trades = [trade for trade in state.trades.values() if trade.ticker in chosen and not trade.annulled]
    if not phases.close(state, tickers, OrderState.ANNULLED, sender.code, shut=True) and not trades:
        raise Refused(Reason.NOTHING_TO_CHANGE)
    annulled = _annul_trades(state, sender, trades[::-1], command.reason)
    notify(state, NoticeKind.SESSION_ANNULLED, command.reason, subject=subject)
    return annulled


def _annul_order(state: State, sender: User, order: Order, reason: str) -> Order:
    notify(state, NoticeKind.ORDER_ANNULLED, reason, order.participant, order.ticker, number=order.number)
    return matching.end(state, order, OrderState.ANNULLED, sender.code)


def _annul_trades(state: State, sender: User, trades: list[Trade], reason: str) -> list[Trade]:
    annulled, touched = [], set[tuple[str, str]]()
    for trade in trades:
        instrument = state.instruments[trade.ticker]
        annulled.append(state.emit(replace(trade, annulled=True)))
        touched.update(balance.key for balance in ledger.settle(state, instrument, trade, direction=-1))
        figures = {
            "number": trade.number,
            "lots": trade.lots,
            "price": plain(trade.price, instrument.precision),
        }
        for participant in dict.fromkeys((trade.buyer.participant, trade.seller.participant)):
            notify(state, NoticeKind.TRADE_ANNULLED, reason, participant, trade.ticker, **figures)
    for ticker in dict.fromkeys(trade.ticker for trade in trades):
        prices.revise(state, ticker)
    # What a trade brought may since have been promised to orders: the newest go until the rest are covered.
    for order in list(reversed(state.orders.values())):
        instrument = state.instruments[order.ticker]
        key = order.account, admission.cover(instrument, order)[0]
        if key in touched and state.balances[key].free < 0 and ledger.is_covered(state, instrument):
            _annul_order(state, sender, order, reason)
    return annulled
