"""An order's whole story: who sent it and how, what it met, and why each price."""

from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar, cast

from msgspec.structs import replace
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QDialog, QPlainTextEdit, QVBoxLayout, QWidget

from engine.client import Mirror
from engine.protocol.archive import GetStory
from engine.protocol.clock import SECOND
from engine.protocol.day import Auction
from engine.protocol.desk import Action, Correction
from engine.protocol.directory import Profile, Record
from engine.protocol.messages import Answer
from engine.protocol.oversight import Alert
from engine.protocol.stops import Stop
from engine.protocol.terms import Channel, Side
from engine.protocol.trading import Order, Trade
from workstation import formats, wording
from workstation.i18n import tr
from workstation.models.choices import name_of
from workstation.models.registers import order_state
from workstation.session import Session
from workstation.stops import words as stop_words
from workstation.widgets import dialogs
from workstation.widgets.table_panel import TablePanel

T = TypeVar("T")


def add_story(panel: TablePanel[T], number: Callable[[T], int]) -> None:
    action = panel.add_row_action(
        tr("Its story"), lambda row: tell(panel, panel.session, number(row)), lambda row: number(row) > 0
    )
    panel.view.opened.connect(action.trigger)


def tell(parent: QWidget, session: Session, number: int) -> None:
    def show(answer: Answer) -> None:
        if answer.refusal:
            dialogs.inform(parent, wording.refusal(answer.refusal))
        else:
            StoryDialog(parent, number, story(session.mirror, answer.records)).open()

    session.send(GetStory(number), parent, show)


class StoryDialog(QDialog):
    def __init__(self, parent: QWidget, number: int, paragraphs: list[str]) -> None:
        super().__init__(parent.window())
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.setWindowTitle(tr("The story of order {number}", number=number))
        self.text = QPlainTextEdit("\n\n".join(paragraphs), self, readOnly=True)
        QVBoxLayout(self).addWidget(self.text)
        self.resize(self.fontMetrics().horizontalAdvance("0") * 100, self.fontMetrics().height() * 28)


def story(mirror: Mirror, records: Sequence[Record]) -> list[str]:
    order = cast(Order, records[0])
    others = {record.number: record for record in records[1:] if isinstance(record, Order)}
    calls = {record.time: record for record in records if isinstance(record, Auction)}
    events = [*_stop(mirror, order, records), (order.time, _entry(mirror, order))]
    for record in records:
        if isinstance(record, Alert):
            events.append(
                (
                    record.time,
                    tr("Surveillance: {criterion}.", criterion=wording.name(record.criterion).lower()),
                )
            )
        elif isinstance(record, Trade):
            other = others[record.seller.order if order.side is Side.BUY else record.buyer.order]
            events.append((record.time, _trade(mirror, record, other, order, calls.get(record.time))))
        elif isinstance(record, Correction):
            events += _correction(mirror, record)
    told = {record.reason for record in records if isinstance(record, Correction)}
    reasons = [
        r.reason
        for r in records
        if isinstance(r, Action) and r.reason and " ".join(r.reason.split()) not in told
    ]
    successor = next((other.number for other in others.values() if other.replaces == order.number), 0)
    if order.ended:
        events.append((order.ended, " ".join([_ending(mirror, order, successor), *reasons])))
    return [
        f"{formats.moment(time)}.{time % SECOND // 1000:03}  {text}"
        for time, text in sorted(events, key=lambda event: event[0])
    ]


def _named(mirror: Mirror, code: str) -> str:
    return f"{name_of(mirror, code)} ({code})"


def _owner(mirror: Mirror, order: Order) -> str:
    firm = _named(mirror, order.participant)
    return (
        tr("{firm}, for the client {client}", firm=firm, client=_named(mirror, order.client))
        if order.client
        else firm
    )


def _stop(mirror: Mirror, order: Order, records: Sequence[Record]) -> Iterator[tuple[int, str]]:
    """The stop that sent it, and the trade that fired that."""
    for stop in (record for record in records if isinstance(record, Stop)):
        terms = stop_words.sentence(mirror, stop)
        yield stop.time, tr("Stop {number} is entered. {terms}", number=stop.number, terms=terms)
        if stop.order == order.number and stop.trade and stop.trade_price is not None:
            price = formats.price(mirror.instruments[stop.ticker], stop.trade_price)
            figures = {"trade": stop.trade, "price": price, "number": stop.number}
            yield stop.fired, tr("Trade {trade}, at {price}, fires stop {number}.", **figures)


def _entry(mirror: Mirror, order: Order) -> str:
    instrument, origin = mirror.instruments.get(order.ticker), order.origin
    terms = wording.placed(instrument, replace(order, filled=0)) if instrument else order.ticker
    parts = [f"{terms}. {wording.name(order.condition)}.", tr("From {owner}.", owner=_owner(mirror, order))]
    parts += [tr("Sent by stop {number}.", number=order.stop)] if order.stop else []
    if origin and origin.channel is Channel.TERMINAL:
        figures = {"operator": _named(mirror, order.user), "trader": _named(mirror, origin.person)}
        parts.append(tr("Entered again by {operator}; {trader} had sent it from a terminal.", **figures))
    elif origin:
        channel = f"{wording.name(origin.channel).lower()} {origin.document or origin.phone}"
        figures = {
            "operator": _named(mirror, order.user),
            "trader": _named(mirror, origin.person),
            "time": formats.moment(origin.received),
        }
        parts.append(
            tr(
                "Keyed in by {operator} on the word of {trader}: {channel}, received at {time}.",
                channel=channel,
                **figures,
            )
        )
        parts += [f"{tr('Approved by')}: {_named(mirror, origin.approver)}."] if origin.approver else []
    elif order.forced:
        parts.append(f"{tr('Entered by the exchange')}.")
    else:
        parts.append(tr("Sent from a terminal by {trader}.", trader=_named(mirror, order.user)))
    parts += (
        [tr("Addressed to {counterparty}.", counterparty=_named(mirror, order.counterparty))]
        if order.counterparty
        else []
    )
    return " ".join(
        [*parts, tr("In place of order {number}.", number=order.replaces)] if order.replaces else parts
    )


def _correction(mirror: Mirror, made: Correction) -> list[tuple[int, str]]:
    figures = {"number": made.number, "operator": _named(mirror, made.operator), "order": made.order.number}
    parts = [
        tr(
            "The exchange's correction {number}, by {operator}: order {order} was cancelled in error.",
            **figures,
        )
        if made.cancellation
        else tr(
            "The exchange's correction {number}, by {operator}: order {order} was keyed in error.", **figures
        ),
        f"{tr('Reason')}: {made.reason}.",
    ]
    parts += [f"{tr('Approved by')}: {_named(mirror, made.approver)}."] if made.approver else []
    parts += (
        [tr("Order {number} took its place.", number=made.replacement.number)] if made.replacement else []
    )
    parts += [tr("Order {number} is cancelled", number=made.cancelled) + "."] if made.cancelled else []
    events = [(made.time, " ".join(parts))]
    if made.decided:
        events.append((made.decided, f"{verdict(made)}. {_named(mirror, made.decided_by)}: {made.decision}"))
    return events


def verdict(made: Correction) -> str:
    """What has become of the trades that a mistaken order made."""
    if made.is_open:
        return tr("Awaits the Makler")
    if not made.trades:
        return tr("No trades|correction")
    return tr("Trades annulled") if all(trade.annulled for trade in made.trades) else tr("Trades stand")


def _trade(mirror: Mirror, trade: Trade, other: Order, own: Order, call: Auction | None) -> str:
    instrument = mirror.instruments[trade.ticker]
    met = tr(
        "Trade {number}: {lots} at {price}, with order {other} ({terms}) of {owner}, entered at {time}.",
        number=trade.number,
        lots=formats.number(trade.lots),
        price=formats.price(instrument, trade.price),
        other=other.number,
        terms=wording.placed(instrument, replace(other, filled=0)),
        owner=_owner(mirror, other),
        time=formats.clock(other.time),
    )
    earlier, later_one = sorted((own, other), key=lambda order: order.number)
    why = _why(mirror.profile(instrument), trade, earlier, later_one, call)
    return " ".join([met, why, tr("It was later annulled.")] if trade.annulled else [met, why])


def _why(profile: Profile, trade: Trade, earlier: Order, later_one: Order, call: Auction | None) -> str:
    if trade.forced:
        return tr("The exchange set the price, closing a defaulter's position.")
    if trade.tender:
        return tr("The price follows from the initiator's cut-off in auction {number}.", number=trade.tender)
    if trade.addressed:
        return tr("The two parties named the same price.")
    if trade.phase.is_call and call:
        return f"{wording.name(trade.phase)}. {wording.name(call.step)}."
    if earlier.price is None or (later_one.price is None and profile.market_orders == "rest"):
        return f"{tr('A market order trades by the current price')} {wording.clause('SPVB 5.1.2(5)')}."
    if profile.trade_price == "seller":
        return f"{tr('The price is that of the sell order')} {wording.clause('SPIMEX 9.16')}."
    return tr("The price is that of order {number}, which was in the book first.", number=earlier.number)


def _ending(mirror: Mirror, order: Order, successor: int) -> str:
    parts = [f"{order_state(order)}."]
    parts += [wording.refusal(order.refusal) + "."] if order.refusal else []
    parts += [tr("By {user}.", user=_named(mirror, order.ended_by))] if order.ended_by else []
    if word := order.withdrawal:
        channel = f"{wording.name(word.channel).lower()} {word.document or word.phone}"
        parts.append(
            tr("On the word of {trader}: {channel}.", trader=_named(mirror, word.person), channel=channel)
        )
    return " ".join([*parts, tr("Order {number} took its place.", number=successor)] if successor else parts)
