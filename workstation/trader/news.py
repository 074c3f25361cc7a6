"""The notices that a trader gets of trades, offers and unanswered cancels."""

from collections.abc import Iterable

from PySide6.QtCore import QObject, QTimer

from engine.protocol.commands import CancelAll, CancelOrder
from engine.protocol.stops import CancelStop
from engine.protocol.terms import OrderState
from engine.protocol.trading import Fill, Offer, Order
from workstation import wording
from workstation.context import Context
from workstation.i18n import tr
from workstation.models import phrases
from workstation.session import Batch

MOST_TRADES_TOLD = 3


class News(QObject):
    def __init__(self, context: Context) -> None:
        super().__init__(context.focus)
        self._context, self._mirror, self._focus = context, context.mirror, context.focus
        self._open_offers: set[int] = set()
        self._unknown_cancels = 0
        context.session.changed.connect(self._absorb)
        context.session.reloaded.connect(self._reload)
        context.session.unknown_changed.connect(self._tell_unknown)
        QTimer.singleShot(0, self, self._reload)

    def take_over(self, old: "News") -> None:
        self._open_offers, self._unknown_cancels = old._open_offers, old._unknown_cancels

    def _reload(self) -> None:
        for number in self._open_offers - self._mirror.offers.keys():
            self._close_offer(number)
        self._tell_offers(self._mirror.offers.values())

    def _absorb(self, batch: Batch) -> None:
        if batch.has(Fill) and self._context.preferences.values.fill_notices:
            lines = phrases.traded(self._mirror, batch.of(Fill))
            if len(lines) > MOST_TRADES_TOLD:
                more = tr("and {count} more", count=len(lines) - MOST_TRADES_TOLD)
                lines[MOST_TRADES_TOLD - 1 :] = [f"{lines[MOST_TRADES_TOLD - 1]} {more}"]
            for line in lines:
                self._focus.told.emit(line)
        for order in batch.of(Order):
            if order.state is OrderState.DECLINED or (order.tender and order.state is OrderState.KILLED):
                self._focus.insisted.emit(wording.outcome(order), f"order/{order.number}")
        self._tell_offers(batch.of(Offer))

    def _tell_offers(self, offers: Iterable[Offer]) -> None:
        """Each is told once, and its notice goes when it does."""
        for offer in offers:
            if offer.state is not OrderState.ACTIVE:
                self._close_offer(offer.number)
            elif offer.number not in self._open_offers:
                self._open_offers.add(offer.number)
                self._focus.insisted.emit(phrases.offered(self._mirror, offer), f"offer/{offer.number}")

    def _close_offer(self, number: int) -> None:
        if number in self._open_offers:
            self._open_offers.remove(number)
            self._focus.withdrawn.emit(f"offer/{number}")

    def _tell_unknown(self) -> None:
        unknown = self._context.session.unknown.values()
        before = self._unknown_cancels
        self._unknown_cancels = sum(
            isinstance(sent.body, CancelOrder | CancelStop | CancelAll) for sent in unknown
        )
        if self._unknown_cancels > before:
            told = tr("The cancel has had no answer yet. Until it has, the order may still trade")
            self._focus.insisted.emit(told, "unknown-cancel")
        elif not self._unknown_cancels:
            self._focus.withdrawn.emit("unknown-cancel")
