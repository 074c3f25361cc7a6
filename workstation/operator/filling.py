"""Putting into the form what has been keyed before: a draft, a mistaken order, or an offer to answer."""

from engine.client.precheck import as_order
from engine.protocol.commands import AmendOrder, Paper, PlaceOrder
from engine.protocol.trading import Order
from workstation import formats
from workstation.operator.blank import Blank
from workstation.operator.lists import AUCTION_MARK
from workstation.operator.tasks import Task
from workstation.widgets.fields import choose


def heading(form: Blank, task: Task) -> None:
    """Whose word it was."""
    form.participant.set_code(task.keyed.participant)
    form.signatory.set_code(task.origin.person)
    if isinstance(paper := task.keyed.instruction, Paper):
        form.trading_date.setText(formats.day(paper.trading_date))
        form.document.setText(paper.document)
        form.received.setText(formats.moment(task.origin.received))
        form.attachment.hold(paper.scan)


def terms(form: Blank, command: PlaceOrder | AmendOrder) -> None:
    if isinstance(command, AmendOrder):
        form.order.set_code(str(command.number))
    else:
        _new_order(form, command)
    form.lots.set_value(command.lots or None)
    form.show_price(command.price)


def answer_to(offer: Order) -> PlaceOrder:
    return PlaceOrder(
        offer.ticker,
        offer.side.opposite,
        offer.price,
        offer.remaining,
        counterparty=offer.participant,
        alias=offer.sender_alias,
        reference=offer.reference,
        answers=offer.number,
    )


def _new_order(form: Blank, order: PlaceOrder) -> None:
    form.instrument.set_code(f"{order.ticker}{AUCTION_MARK}{order.tender}" if order.tender else order.ticker)
    form.side.set_side(order.side)
    form.terms_wanted(as_order(order, form.mirror.user).kind, order.condition)
    form.visible.set_value(order.visible)
    form.budget.set_value(None if order.budget is None else formats.roubles(order.budget))
    form.client.set_code(order.client)
    if order.account:
        form.account.set_code(order.account)
    choose(form.pledge, order.pledge)
    form.counterparty.set_code(f"{order.counterparty}/{order.alias}" if order.alias else order.counterparty)
    form.reference.setText(order.reference)
    form.answers = order.answers
