"""What became of an instruction: the trades that it really made, and what is left of it."""

from collections.abc import Sequence
from typing import NamedTuple

from engine.client import Mirror
from engine.protocol.commands import CancelAll, CancelOrder, DeclineOffer, Paper, Phone, WithdrawDraft
from engine.protocol.desk import Correction, Draft
from engine.protocol.instrument import Instrument
from engine.protocol.messages import Answer, Body
from engine.protocol.stops import CancelStop, Stop
from engine.protocol.terms import Channel, DraftState, OrderState
from engine.protocol.trading import Order, Origin, Trade
from workstation import formats, wording
from workstation.i18n import tr
from workstation.models.choices import name_of
from workstation.operator.numerals import lots_in_figures
from workstation.operator.speech import by_rate, price_basis
from workstation.operator.tasks import StopCommand
from workstation.stops import words as stop_words


def trades_of(mirror: Mirror, order: Order) -> list[Trade]:
    trades = mirror.trades.values() if order.filled else ()
    own = (trade for trade in trades if order.number in (trade.buyer.order, trade.seller.order))
    return sorted(own, key=lambda trade: trade.number)


def is_all_known(order: Order, trades: Sequence[Trade]) -> bool:
    """An answer can arrive before its trades, and yesterday's are gone."""
    return sum(trade.lots for trade in trades) >= order.filled


def quantity(instrument: Instrument, lots: int) -> str:
    """With the tonnage."""
    unit = "" if instrument.future else wording.unit(instrument)
    units = f" ({formats.number(lots * instrument.lot)}\xa0{unit})" if unit else ""
    return lots_in_figures(lots) + units


def price(instrument: Instrument, units: int, rated: bool) -> str:
    figure = formats.price(instrument, units)
    if rated:
        return tr("{rate} a year", rate=f"{figure}\xa0%")
    if instrument.in_percent:
        return tr("{price} of par", price=f"{figure}\xa0%")
    return f"{figure}\xa0{instrument.currency.replace('RUB', '₽')} {price_basis(instrument)}"


def result(mirror: Mirror, made: Order | Draft | Stop) -> str:
    """In lines to read out."""
    if isinstance(made, Stop):
        order = mirror.orders.get(made.order)
        return "\n".join([stop_words.fate(mirror, made), *([result(mirror, order)] if order else [])])
    lines = [wording.outcome(made)]
    if isinstance(made, Draft):
        if made.state is DraftState.WAITING:
            lines.append(tr("It waits for the trading of {day}.", day=formats.day(made.day)))
    elif made.filled:
        lines += _traded(mirror, made)
    return "\n".join(lines)


class Done(NamedTuple):
    """An answered instruction, and the orders, drafts and stops that it `made` or withdrew.

    `withdrawal` is the paper or call of a cancellation.
    """

    sent: Body
    participant: str
    time: int
    made: tuple[Order | Draft | Stop, ...]
    correction: Correction | None
    withdrawal: Origin | None

    @classmethod
    def of(cls, mirror: Mirror, sent: Body, answer: Answer, participant: str, time: int) -> "Done":
        made = tuple(record for record in answer.records if isinstance(record, Order | Draft | Stop))
        if isinstance(sent, StopCommand):
            made = made[:1]
        correction = next((record for record in answer.records if isinstance(record, Correction)), None)
        if correction:
            made = (correction.replacement,) if correction.replacement else made[:1]
        given = (
            sent.instruction
            if isinstance(sent, CancelOrder | CancelAll | WithdrawDraft | DeclineOffer | CancelStop)
            else None
        )
        withdrawal = None
        if isinstance(given, Paper):
            withdrawal = Origin(Channel.PAPER, given.signatory, given.received, given.document)
        elif isinstance(given, Phone) and (call := mirror.calls.get(given.call)):
            withdrawal = Origin(Channel.PHONE, call.caller, time, phone=call.phone)
        return cls(sent, participant, time, made, correction, withdrawal)

    def latest(self, mirror: Mirror) -> list[Order | Draft | Stop]:
        return [mirror.tables[type(each)].get(each.number, each) for each in self.made]

    def only(self, mirror: Mirror) -> Order | Draft | Stop | None:
        """As it now stands. A draft that has gone to the market is followed there."""
        if len(self.made) != 1 or isinstance(self.sent, DeclineOffer):
            return None
        (made,) = self.latest(mirror)
        return mirror.orders.get(made.order, made) if isinstance(made, Draft) else made

    def waits(self, mirror: Mirror) -> bool:
        """Nothing has reached the market."""
        return isinstance(self.only(mirror), Draft) and not self.withdrawal

    def is_touched_by(self, orders: list[Order], drafts: list[Draft], trades: list[Trade]) -> bool:
        if any(isinstance(each, Draft | Stop) for each in self.made):
            return bool(orders or drafts or trades)
        numbers = {each.number for each in self.made}
        return any(order.number in numbers for order in orders) or any(
            trade.buyer.order in numbers or trade.seller.order in numbers for trade in trades
        )

    def in_words(self, mirror: Mirror) -> str:
        lines, made = [], self.only(mirror)
        if self.correction:
            lines.append(wording.outcome(self.correction))
            if self.correction.replacement and isinstance(made, Order) and made.filled:
                lines += _traded(mirror, made)
        elif isinstance(self.sent, CancelAll):
            orders, drafts, stops = (
                sum(type(each) is kind for each in self.made) for kind in (Order, Draft, Stop)
            )
            lines.append(tr("Orders cancelled: {count}", count=orders))
            lines += [tr("Stops cancelled: {count}", count=stops)] if stops else []
            lines += [tr("Drafts withdrawn: {count}", count=drafts)] if drafts else []
        elif isinstance(self.sent, DeclineOffer):
            lines.append(tr("Addressed order {number} is declined", number=self.sent.number))
        elif made:
            lines.append(result(mirror, made))
        return f"{name_of(mirror, self.participant)}. " + "\n".join(lines)


def _traded(mirror: Mirror, order: Order) -> list[str]:
    instrument, rated, trades = (
        mirror.instruments[order.ticker],
        by_rate(mirror, order),
        trades_of(mirror, order),
    )
    if not is_all_known(order, trades):
        return [tr("The prices of its trades are on their way.")]

    def figures(some: list[Trade]) -> dict[str, str]:
        total = formats.money(sum(trade.value for trade in some), instrument.currency)
        return {"lots": quantity(instrument, sum(trade.lots for trade in some)), "sum": total}

    standing = [trade for trade in trades if not trade.annulled]
    by_price: dict[int, list[Trade]] = {}
    for trade in standing:
        by_price.setdefault(trade.price, []).append(trade)
    lines = [
        tr("Traded: {lots} at {price}, for {sum}.", price=price(instrument, at, rated), **figures(some))
        for at, some in by_price.items()
    ]
    if len(by_price) > 1:
        lines.append(tr("In all: {lots}, for {sum}.", **figures(standing)))
    if annulled := [trade for trade in trades if trade.annulled]:
        lines.append(tr("Annulled: {lots}, for {sum}.", **figures(annulled)))
    if order.state is OrderState.ACTIVE and order.price:
        left = quantity(instrument, order.remaining)
        lines.append(tr("Left: {lots} at {price}.", lots=left, price=price(instrument, order.price, rated)))
    return lines
