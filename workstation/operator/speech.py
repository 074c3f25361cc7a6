"""The read-back: an instruction in words, to be spoken to the caller before it is sent."""

from decimal import Decimal

from engine.client import Mirror
from engine.protocol.commands import (
    AmendOrder,
    CancelAll,
    CancelOrder,
    DeclineOffer,
    Paper,
    Phone,
    PlaceOrder,
    WithdrawDraft,
)
from engine.protocol.directory import User
from engine.protocol.instrument import Instrument
from engine.protocol.terms import Condition
from engine.protocol.trading import Order
from workstation import formats, wording
from workstation.i18n import tr
from workstation.models.choices import name_of
from workstation.operator.holdings import Holdings
from workstation.operator.numerals import lots_in_words, money_in_words, per, units_in_words
from workstation.operator.tasks import Command, Correcting, OrderCommand


def by_rate(mirror: Mirror, order: PlaceOrder | Order) -> bool:
    tender, instrument = mirror.tenders.get(order.tender), mirror.instruments.get(order.ticker)
    return tender.terms.kind.by_rate if tender else bool(instrument and instrument.loan)


def order_in_words(instrument: Instrument, order: PlaceOrder | Order, rated: bool = False) -> str:
    if order.budget is not None:
        total = money_in_words(formats.roubles(max(0, order.budget)), instrument.currency)
        if order.tender:
            return tr("Non-competitive, for {sum}.", sum=total)
        return tr("At the market price, for {sum}.", sum=total)
    parts = [terms_in_words(instrument, order.lots, order.price, rated)]
    parts += [tr("Visible: {lots}.", lots=lots_in_words(abs(order.visible)))] if order.visible else []
    return " ".join([*parts, tr("For the closing auction.")] if order.for_close else parts)


def quantity_in_words(instrument: Instrument, lots: int) -> str:
    unit, quantity = wording.unit(instrument), lots_in_words(lots)
    if unit and not instrument.future:
        quantity = tr(
            "{one}, which is {other}", one=quantity, other=units_in_words(lots * instrument.lot, unit)
        )
    return quantity


def terms_in_words(instrument: Instrument, lots: int, price: int | None, rated: bool = False) -> str:
    quantity = quantity_in_words(instrument, lots)
    if price is None:
        return tr("Quantity: {lots}. At the market price.", lots=quantity)
    if instrument.in_percent:
        percent = money_in_words(instrument.decimal(price), "%")
        if instrument.loan:
            total = money_in_words(Decimal(lots * instrument.lot), instrument.currency)
            return tr("Sum: {sum}. Rate: {rate} a year.", sum=total, rate=percent)
        if rated:
            return tr("Quantity: {lots}. Rate: {rate} a year.", lots=quantity, rate=percent)
        priced = tr("{price} of par", price=percent)
    else:
        priced = _price_in_words(instrument, price)
    words = tr("Quantity: {lots}. Price: {price}.", lots=quantity, price=priced)
    if instrument.future:
        # Nobody pays a contract's value.
        return words
    total = money_in_words(formats.roubles(instrument.value(price, lots)), instrument.currency)
    if instrument.accrued:
        return f"{words} {tr('Total with accrued interest: {sum}.', sum=total)}"
    return f"{words} {tr('Total: {sum}.', sum=total)}"


def price_basis(instrument: Instrument) -> str:
    """What the engine's price is for: «за тонну», or «за лот» where a lot is one nameless unit."""
    unit = wording.unit(instrument)
    return per(unit) if unit or instrument.lot != 1 else tr("per lot")


def _price_in_words(instrument: Instrument, price: int) -> str:
    of_lot, of_unit = (
        money_in_words(instrument.decimal(price * n), instrument.currency) for n in (instrument.lot, 1)
    )
    first = f"{of_unit} {price_basis(instrument)}"
    if instrument.lot == 1:
        return first
    return tr("{one}, which is {other}", one=first, other=f"{of_lot} {tr('per lot')}")


def speaker(mirror: Mirror, command: Command) -> User | None:
    """The signatory or the caller."""
    given = command.instruction
    if isinstance(given, Phone) and (call := mirror.calls.get(given.call)):
        return mirror.users.get(call.caller)
    return mirror.users.get(given.signatory) if isinstance(given, Paper) else None


def correction_in_words(mirror: Mirror, task: Correcting, instead: str) -> str:
    order = task.order
    terms = wording.order(mirror.instruments[order.ticker], order.side, order.lots, order.price)
    if task.cancellation:
        lines = [
            tr(
                "Order {number} ({terms}) was cancelled in error, and goes to the back of the queue.",
                number=order.number,
                terms=terms,
            )
        ]
    else:
        lines = [
            tr(
                "Order {number} ({terms}) was keyed in error, and is taken back.",
                number=order.number,
                terms=terms,
            )
        ]
        if order.filled:
            lines.append(
                tr(
                    "Lots already traded: {lots}. The Makler decides on those trades.",
                    lots=formats.number(order.filled),
                )
            )
        if order.filled and instead:
            lines.append(tr("They count towards the new size if the owner, goods and side are the same."))
        if order.replaces and not instead:
            lines.append(tr("The terms of order {number} are entered again.", number=order.replaces))
    return "\n".join([*lines, tr("It should be: {terms}", terms=instead)] if instead else lines)


def _cancel_all(mirror: Mirror, command: CancelAll) -> str:
    whose, ticker = name_of(mirror, command.participant), command.ticker
    held = Holdings(mirror, command.participant, speaker(mirror, command))
    orders = sum(ticker in ("", order.ticker) for order in held.orders())
    drafts = sum(ticker in ("", draft.ticker) for draft in held.drafts())
    what = (
        tr("Cancel all orders of {participant} in {goods}.", participant=whose, goods=ticker)
        if ticker
        else tr("Cancel all orders of {participant}.", participant=whose)
    )
    counts = tr("Active orders: {orders}; drafts in the tray: {drafts}.", orders=orders, drafts=drafts)
    if stops := sum(ticker in ("", stop.ticker) for stop in held.stops()):
        counts += f" {tr('Stops, which go too: {count}.', count=stops)}"
    return f"{what} {counts}"


def read_back(mirror: Mirror, command: OrderCommand) -> str:
    if isinstance(command, CancelAll):
        return _cancel_all(mirror, command)
    if isinstance(command, WithdrawDraft):
        draft = mirror.drafts[command.number]
        terms = wording.instruction(mirror, draft.command, draft.ticker)
        return tr("Withdraw draft {number}: {terms}.", number=draft.number, terms=terms)
    order = command if isinstance(command, PlaceOrder) else mirror.orders[command.number]
    instrument, rated = mirror.instruments[order.ticker], by_rate(mirror, order)
    parts = [f"{wording.side(instrument, order.side)}: {instrument.name}, {instrument.ticker}."]
    parts += [tr("A bid in auction {number}.", number=order.tender)] if order.tender else []
    if isinstance(command, CancelOrder | DeclineOffer):
        old = mirror.orders[command.number]
        terms = terms_in_words(instrument, old.remaining, old.price, rated)
        verb = (
            tr("Cancel order {number}.", number=old.number)
            if isinstance(command, CancelOrder)
            else tr(
                "Decline order {number} of {sender}.",
                number=old.number,
                sender=name_of(mirror, old.participant),
            )
        )
        return " ".join([verb, *parts, terms])
    if isinstance(command, AmendOrder):
        parts.insert(0, tr("In place of order {number}.", number=command.number))
        parts.append(terms_in_words(instrument, command.lots, command.price, rated))
    else:
        parts.append(order_in_words(instrument, command, rated))
        parts += [tr("Collateral: {security}.", security=command.pledge)] if command.pledge else []
    if order.condition is not Condition.QUEUE:
        parts.append(f"{wording.name(order.condition)}.")
    client = name_of(mirror, order.client)
    parts.append(tr("For the client {client}.", client=client) if client else tr("For your own account."))
    if isinstance(command, PlaceOrder) and command.answers:
        sender = name_of(mirror, order.counterparty)
        parts.append(tr("In answer to order {number} of {sender}.", number=command.answers, sender=sender))
    elif order.counterparty:
        parts.append(tr("Addressed to {counterparty}.", counterparty=name_of(mirror, order.counterparty)))
    return " ".join(parts)
