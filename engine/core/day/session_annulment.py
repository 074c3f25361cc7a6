"""Annulling a whole session (SPVB 4.4, SPIMEX 13.3–13.5)."""

from engine.core.clearing import annulment
from engine.core.day import phases
from engine.core.entry import stop_endings
from engine.core.matching import endings
from engine.core.prices import official
from engine.core.state import State, fields
from engine.core.state.notices import notify
from engine.protocol.control import AnnulSession
from engine.protocol.desk import NoticeKind
from engine.protocol.directory import User
from engine.protocol.refusals import Reason, Refused
from engine.protocol.stops import StopState
from engine.protocol.terms import OrderState, Phase
from engine.protocol.trading import Trade


def annul_session(state: State, sender: User, command: AnnulSession) -> list[Trade]:
    fields.required(command.reason, "reason")
    subject, tickers = phases.scope(state, command.section, command.ticker)
    chosen = set(tickers)
    trades = [trade for trade in state.trades.values() if trade.ticker in chosen and not trade.annulled]
    closed = all(state.markets[ticker].phase is Phase.CLOSED for ticker in tickers)
    if closed and not trades and not any(official.rests_on_orders(state, ticker) for ticker in tickers):
        raise Refused(Reason.NOTHING_TO_CHANGE)
    # The trades go first: closing a future pays variation margin on those that stand.
    orders = [order for order in endings.active_in(state, chosen) if not order.tender]
    endings.end_all(state, orders, OrderState.ANNULLED, sender.code)
    void = {trade.number for trade in trades}
    stops = (stop for ticker in tickers for stop in state.triggers.open_in(ticker))
    # An extreme may have come from any of those trades.
    moved = [stop for stop in stops if stop.trade in void or (void and stop.state is StopState.ARMED)]
    stop_endings.annul(state, moved, sender.code, command.reason)
    annulled = annulment.annul_trades(state, sender, trades[::-1], command.reason)
    for ticker in tickers:
        official.revise(state, ticker, void=True)
    phases.close(state, tickers, shut=True)
    notify(state, NoticeKind.SESSION_ANNULLED, command.reason, subject=subject)
    return annulled
