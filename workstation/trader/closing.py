"""Closing or reversing a position: one question, then its orders and stops go, then one order is sent."""

import hashlib
from functools import partial

from msgspec.structs import replace
from PySide6.QtCore import QObject
from PySide6.QtWidgets import QWidget

from engine.checks.holdings import as_cleared
from engine.client import Mirror
from engine.client.precheck import precheck
from engine.protocol.commands import CancelOrder, PlaceOrder
from engine.protocol.messages import Answer
from engine.protocol.quotes import Depth, Quote
from engine.protocol.refusals import Reason
from engine.protocol.stops import CancelStop, Stop
from engine.protocol.terms import Condition, Side
from engine.protocol.trading import Order
from workstation import formats, wording
from workstation.context import Context
from workstation.i18n import tr
from workstation.models import phrases
from workstation.models.cautions import cautions
from workstation.models.positions import Key, Position
from workstation.stops import words
from workstation.widgets import confirming, dialogs


def _reach(mirror: Mirror, ticker: str, side: Side, lots: int) -> int | None:
    """The price at which the book that is shown would fill it, or as much of it as it can."""
    depth, quote = mirror.depths.get(ticker) or Depth(ticker), mirror.quotes.get(ticker) or Quote(ticker)
    levels, price = (depth.asks, quote.ask) if side is Side.BUY else (depth.bids, quote.bid)
    own = [o for o in mirror.active_orders.values() if o.ticker == ticker and o.side is not side]
    for level, offered in levels:
        if lots > 0:
            price, lots = level, lots - max(0, offered - sum(o.remaining for o in own if o.price == level))
    return price


def _resting(mirror: Mirror, position: Position) -> tuple[list[Stop], list[Order]]:
    """Whatever would trade the position again once it is closed."""
    held = position.held

    def bears(each: Order | Stop) -> bool:
        if each.client != position.client or mirror.instruments[each.ticker].asset != held.asset:
            return False
        named = each.account, each.proceeds_account if isinstance(each, Order) else ""
        # One that names the owner's other account of the same kind is for another position.
        kinds = {mirror.accounts[code].kind for code in named if code in mirror.accounts}
        return held.account in named or mirror.accounts[held.account].kind not in kinds

    stops = [stop for stop in mirror.stops.values() if stop.state.is_open and bears(stop)]
    return stops, [order for order in mirror.active_orders.values() if not order.tender and bears(order)]


def _once(mirror: Mirror, position: Position) -> str:
    """The same at any desk until it has seen another order, and with that what the order did."""
    tickers = {each.ticker for each in mirror.instruments.values() if each.asset == position.held.asset}
    own = (order.number for order in mirror.orders.values() if order.ticker in tickers)
    seen = *position.held.key, position.held.quantity, max(own, default=0)
    return f"close-{hashlib.sha256(repr(seen).encode()).hexdigest()[:32]}"


class Closer(QObject):
    def __init__(self, panel: QWidget, context: Context) -> None:
        super().__init__(panel)
        self._panel, self._session, self._mirror = panel, context.session, context.mirror
        self._focus = context.focus
        self._under_way: set[Key] = set()
        context.session.reloaded.connect(self._forget)

    def close(self, position: Position, reverse: bool = False) -> None:
        mirror, ticker, key = self._mirror, position.instrument.ticker, position.held.key
        if key in self._under_way:
            return
        side = Side.SELL if position.whole_lots > 0 else Side.BUY
        lots = abs(position.whole_lots) * (2 if reverse else 1)
        if self._has_changed(position):
            return
        if not (price := _reach(mirror, ticker, side, lots)):
            self._focus.told.emit(tr("Not sent: {ticker} has no order to trade against", ticker=ticker))
            return
        accounts = [
            a.code for a in mirror.accounts_for(mirror.user.participant, position.client, side, ticker)
        ]
        account = position.held.account if position.held.account in accounts else next(iter(accounts), "")
        order = PlaceOrder(ticker, side, price, lots, Condition.IOC, position.client, account)
        stops, orders = _resting(mirror, position)
        refusal = precheck(mirror, order, mirror.user)
        if refusal:
            queued = replace(order, condition=Condition.QUEUE)
            remaining = precheck(mirror, queued, mirror.user)
            # The trader chose no condition, so a board's ban on it is never the cause to give.
            if not remaining or refusal.reason == Reason.CONDITION_NOT_ALLOWED:
                order, refusal = queued, remaining
        # The cover that its own orders hold comes back with them. Nothing goes for an order that cannot.
        if refusal and not (refusal.reason == Reason.NO_COLLATERAL and orders and not reverse):
            self._focus.told.emit(wording.refusal(refusal))
            return
        self._under_way.add(key)
        self._ask(position, replace(order, once=_once(mirror, position)), reverse, stops, orders)

    def _ask(
        self, position: Position, order: PlaceOrder, reverse: bool, stops: list[Stop], orders: list[Order]
    ) -> None:
        figures = {"ticker": order.ticker, "lots": formats.number(position.whole_lots)}
        if reverse:
            question = tr("Reverse the position in {ticker}? Lots: {lots}.", **figures)
        else:
            question = tr("Close the position in {ticker}? Lots: {lots}.", **figures)
        parts = [f"{question}\n{phrases.in_full(self._mirror, order)}"]
        lines = [phrases.numbered(self._mirror, each) for each in orders]
        lines += [words.numbered(self._mirror, stop) for stop in stops]
        if lines:
            parts.append(dialogs.listing(tr("These are cancelled first:"), lines))
        slips = cautions(self._mirror, order)
        dialogs.confirm(
            self._panel,
            "\n\n".join([*parts, *slips]),
            # A bare "Close" would be taken for the button that dismisses the question.
            tr("Reverse|position") if reverse else tr("Close the position"),
            partial(self._go_on, position, order, [*stops, *orders]),
            wary=reverse or bool(slips),
            otherwise=lambda: self._under_way.discard(position.held.key),
        )

    def _go_on(self, position: Position, order: PlaceOrder, left: list[Stop | Order]) -> None:
        """A step at a time, since any of them may have traded meanwhile."""
        if self._has_changed(position):
            self._under_way.discard(position.held.key)
        elif left:
            first = left[0]
            cancel = CancelStop(first.number) if isinstance(first, Stop) else CancelOrder(first.number)
            self._session.send(cancel, self, partial(self._cancelled, position, order, left))
        else:
            confirming.send(self._panel, self._session, order, partial(self._sent, position))

    def _cancelled(
        self, position: Position, order: PlaceOrder, left: list[Stop | Order], answer: Answer
    ) -> None:
        first, *rest = left
        gone = {each.number: each for each in answer.records if isinstance(each, Order)}
        if isinstance(first, Stop) and not first.terms.after:
            # Its linked or standing order has gone with it.
            rest = [each for each in rest if not (isinstance(each, Order) and each.number == first.tied)]
        if answer.refusal:
            self._give_up(position, wording.refusal(answer.refusal))
        elif any(isinstance(old, Order) and gone.get(old.number, old).filled != old.filled for old in left):
            self._give_up(position, tr("The position has just changed. Look at it and try again"))
        else:
            self._go_on(position, order, rest)

    def _sent(self, position: Position, answer: Answer) -> None:
        order = next((each for each in reversed(answer.records) if isinstance(each, Order)), None)
        if answer.refusal:
            self._give_up(position, wording.refusal(answer.refusal))
        elif order and order.filled < order.lots:
            self._give_up(position, wording.outcome(order))
        elif order:
            self._under_way.discard(position.held.key)
            self._focus.withdrawn.emit(f"close/{position.held.key}")
            self._focus.told.emit(wording.outcome(order))

    def _give_up(self, position: Position, cause: str) -> None:
        """It stays on the screen: the position may by now be without its stops."""
        self._under_way.discard(position.held.key)
        told = tr(
            "The position in {ticker} is still open. {cause}", ticker=position.instrument.ticker, cause=cause
        )
        self._focus.insisted.emit(told, f"close/{position.held.key}")

    def _has_changed(self, position: Position) -> bool:
        """The table is a moment behind Clearing's books. If so, the user is told."""
        kept = self._mirror.profile(position.instrument).collateral == "full"
        changed = kept and as_cleared(self._mirror)[position.held.key] != position.held.quantity
        if changed:
            self._focus.told.emit(tr("The position has just changed. Look at it and try again"))
        return changed

    def _forget(self) -> None:
        self._under_way.clear()
