"""Every account's holdings, folded from the registers of trades, transfers, splits and redemptions."""

import heapq
from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import date
from typing import NamedTuple

import msgspec
from msgspec.structs import replace
from sqlite_utils import Database

from engine.checks.holdings import after_move, after_redemption, after_split, after_trade, in_a_lot
from engine.protocol.amounts import divide_half_up
from engine.protocol.clock import start_of
from engine.protocol.desk import Transfer
from engine.protocol.holdings import Holding, ListHoldings
from engine.protocol.instrument import Instrument
from engine.protocol.issuers import ActionKind, CorporateAction
from engine.protocol.trading import Trade

_TRADES = """
    SELECT trades.record, coalesce(terminations.lots, 0) FROM trades LEFT JOIN terminations USING (number)
    WHERE number > ? AND NOT annulled ORDER BY number
"""
# Both rewrite the past. Every annulment is told in a notice, and those are far fewer than trades.
_MARK = """
    SELECT (SELECT coalesce(max(number), 0) FROM trades), (SELECT coalesce(max(number), 0) FROM transfers),
        (SELECT coalesce(max(number), 0) FROM notices), (SELECT count(*) FROM terminations),
        (SELECT count(*) FROM corporate_actions WHERE applied)
"""
_ANNULMENTS = """
    SELECT 1 FROM notices WHERE number > ? AND kind IN ('trade_annulled', 'annulled_after_settlement') LIMIT 1
"""
_trade = msgspec.json.Decoder(Trade).decode
_transfer = msgspec.json.Decoder(Transfer).decode
_instrument = msgspec.json.Decoder(Instrument).decode
_action = msgspec.json.Decoder(CorporateAction).decode
_Event = Trade | Transfer | CorporateAction


class _Mark(NamedTuple):
    trade: int = 0
    transfer: int = 0
    notice: int = 0
    terminations: int = 0
    recasts: int = 0


class Holdings:
    """Each question folds only what is new since the last. One thread may ask."""

    def __init__(self) -> None:
        self._mark = _Mark()
        self._day = date.min
        self._held: defaultdict[str, dict[str, Holding]] = defaultdict(dict)

    def of(
        self, db: Database, accounts: Iterable[str], day: date, period: ListHoldings | None = None
    ) -> list[Holding]:
        """The database must show one moment."""
        self._catch_up(db, day)
        own = (held for account in accounts for held in self._held.get(account, {}).values())
        return [held for held in own if held.traded or held.brought or held.bought or held.sold]

    def _catch_up(self, db: Database, day: date) -> None:
        # If this fails half way, the next question begins anew.
        last, self._mark, mark = self._mark, _Mark(), _Mark(*db.execute(_MARK).fetchone())
        rewritten = (mark.terminations, mark.recasts) != (last.terminations, last.recasts)
        if rewritten or db.execute(_ANNULMENTS, [last.notice]).fetchone():
            last = _Mark()
        if last == _Mark():
            self._held.clear()
        if day != self._day:
            self._begin(day)
        if (mark.trade, mark.transfer) != (last.trade, last.transfer):
            self._fold(db, last)
        self._mark = mark

    def _begin(self, day: date) -> None:
        self._day = day
        for own in self._held.values():
            own.update({asset: _carried(held) for asset, held in own.items()})

    def _fold(self, db: Database, last: _Mark) -> None:
        listed = (_instrument(text) for (text,) in db.execute("SELECT record FROM instruments"))
        instruments, midnight = {each.ticker: each for each in listed}, start_of(self._day)
        rows = db.execute("SELECT record FROM transfers WHERE number > ? ORDER BY number", [last.transfer])
        transfers = [_transfer(text) for (text,) in rows]
        # A new one has the fold begin anew, so there is none between two marks.
        rows = db.execute("SELECT record FROM corporate_actions WHERE applied ORDER BY applied, number")
        recasts = [_action(text) for (text,) in rows] if last == _Mark() else []
        events: tuple[Iterable[_Event], ...] = transfers, _delivered(db, last.trade), recasts
        for event in heapq.merge(*events, key=_turn):
            if isinstance(event, Transfer):
                own = self._held[event.account]
                held = own.get(event.asset) or Holding(event.account, event.asset)
                own[event.asset] = after_move(held, event.amount)
            elif isinstance(event, CorporateAction):
                self._recast(event, event.applied >= midnight)
            elif not (instruments[event.ticker].loan or instruments[event.ticker].delivery_days):
                self._count(instruments[event.ticker], event, event.time >= midnight)

    def _recast(self, action: CorporateAction, today: bool) -> None:
        for own in self._held.values():
            if held := own.get(action.ticker):
                split = action.kind is ActionKind.SPLIT
                held = (
                    after_split(held, action.new, action.old) if split else after_redemption(held, action.par)
                )
                own[action.ticker] = held if today else _carried(held)

    def _count(self, instrument: Instrument, trade: Trade, today: bool) -> None:
        quantity, asset = in_a_lot(instrument) * trade.lots, instrument.asset
        for party, signed in ((trade.buyer, quantity), (trade.seller, -quantity)):
            account = party.goods_account if instrument.is_held else party.money_account
            own = self._held[account]
            held = own.get(asset) or Holding(account, asset)
            held = after_trade(held, instrument, signed, trade.value - trade.accrued)
            own[asset] = held if today else _carried(held)


def _carried(held: Holding) -> Holding:
    return replace(held, bought=0, sold=0, realised=0)


def _turn(event: _Event) -> tuple[int, int]:
    """Within one instant, a deposit comes before the trade that it covers. A split begins its day."""
    if isinstance(event, CorporateAction):
        return event.applied, -1 if event.kind is ActionKind.SPLIT else 2
    return event.time, not isinstance(event, Transfer) or event.amount < 0


def _delivered(db: Database, after: int) -> Iterator[Trade]:
    """The trades that stand, less the lots that a default ended."""
    for text, ended in db.execute(_TRADES, [after]):
        trade = _trade(text)
        if not ended:
            yield trade
        elif lots := trade.lots - ended:
            value, accrued = (
                divide_half_up(each * lots, trade.lots) for each in (trade.value, trade.accrued)
            )
            yield replace(trade, lots=lots, value=value, accrued=accrued)
