"""Annulling orders and trades. The records stay (SPVB 4.4, SPB 9.12, SPIMEX 13.3–13.5)."""

from msgspec.structs import replace

from engine.checks import issuers
from engine.core.auctions import underwriting
from engine.core.billing import fees
from engine.core.clearing import undoing
from engine.core.matching import uncovered
from engine.core.prices import official, tallies
from engine.core.solvency import review
from engine.core.state import State, fields
from engine.core.state.notices import notify_each
from engine.protocol.amounts import plain
from engine.protocol.control import AnnulOrder, AnnulTrade
from engine.protocol.desk import NoticeKind
from engine.protocol.directory import User
from engine.protocol.refusals import Reason, Refused
from engine.protocol.trading import Order, Trade


def annul_order(state: State, sender: User, command: AnnulOrder) -> list[Order]:
    fields.required(command.reason, "reason")
    if command.number not in state.orders:
        raise Refused(Reason.UNKNOWN_ORDER, number=command.number)
    return [uncovered.annul_order(state, state.orders[command.number], command.reason, sender.code)]


def annul_trade(state: State, sender: User, command: AnnulTrade) -> list[Trade]:
    fields.required(command.reason, "reason")
    trade = state.trades.get(command.number) or state.earlier_trade
    if trade is None or trade.annulled:
        raise Refused(Reason.UNKNOWN_TRADE, number=command.number)
    if trade.number not in state.trades:
        issuers.check_annullable(state, trade)
    return annul_trades(state, sender, [trade], command.reason)


def annul_trades(state: State, sender: User, trades: list[Trade], reason: str) -> list[Trade]:
    annulled = []
    for trade in trades:
        annulled.append(state.emit(replace(trade, annulled=True)))
        underwriting.note_annulment(state, trade)
        kind = (
            NoticeKind.TRADE_ANNULLED
            if undoing.undo(state, trade, reason, sender.code)
            else NoticeKind.ANNULLED_AFTER_SETTLEMENT
        )
        price = plain(trade.price, state.instruments[trade.ticker].precision)
        owners = trade.buyer.owner, trade.seller.owner
        notify_each(
            state, kind, reason, owners, trade.ticker, number=trade.number, lots=trade.lots, price=price
        )
        if trade.number not in state.trades:
            tallies.strike_out(state, trade)
    _note_in_corrections(state, {trade.number: trade for trade in annulled})
    fees.give_back(state, (trade for trade in trades if trade.number not in state.trades))
    for ticker in dict.fromkeys(trade.ticker for trade in trades):
        official.revise(state, ticker)
    # What a trade brought may since have been promised to orders.
    review.review(state, reason, sender.code)
    return annulled


def _note_in_corrections(state: State, annulled: dict[int, Trade]) -> None:
    for correction in list(state.corrections.values()):
        trades = tuple(annulled.get(trade.number, trade) for trade in correction.trades)
        if trades != correction.trades:
            state.emit(replace(correction, trades=trades))
