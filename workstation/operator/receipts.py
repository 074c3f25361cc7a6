"""Receipts: for an order with its trades, for a draft, for a stop, and for a cancellation."""

from collections.abc import Sequence

from msgspec.structs import replace

from engine.client import Mirror
from engine.client.precheck import as_order
from engine.protocol.commands import PlaceOrder
from engine.protocol.desk import Draft
from engine.protocol.stops import Stop
from engine.protocol.terms import OrderState
from engine.protocol.trading import Order, Origin
from workstation import formats, wording
from workstation.i18n import tr
from workstation.models.choices import name_of
from workstation.operator import results
from workstation.operator.speech import by_rate, order_in_words, price_basis
from workstation.operator.stop_speech import stop_in_words
from workstation.pdf import Printed
from workstation.stops import words as stop_words

Rows = dict[str, str]


def for_order(mirror: Mirror, order: Order, now: int) -> Printed:
    instrument, trades = mirror.instruments.get(order.ticker), results.trades_of(mirror, order)
    rows = {tr("Registered at"): formats.moment(order.time), **_terms(mirror, order)}
    rows |= _origin(mirror, order.origin, order.user)
    refusal = f"; {wording.refusal(order.refusal)}" if order.refusal else ""
    rows[tr("State at {time}", time=formats.moment(now))] = wording.name(order.state) + refusal
    rows[tr("Remark")] = "\n".join(wording.corrections(order))
    title = tr("Receipt for order {number}", number=order.number)
    if instrument is None or order.state is OrderState.REFUSED:
        return _receipt(mirror, title, rows)
    standing = [trade for trade in trades if not trade.annulled]
    lots, value = sum(trade.lots for trade in standing), sum(trade.value for trade in standing)
    if results.is_all_known(order, trades):
        rows[tr("Traded|receipt")] = results.quantity(instrument, lots)
        rows[tr("Sum of the trades")] = formats.money(value, instrument.currency) if lots else ""
    else:
        rows[tr("Traded|receipt")] = results.quantity(instrument, order.filled)
    if order.state is OrderState.ACTIVE and order.lots:
        rows[tr("Left in the order")] = results.quantity(instrument, order.remaining)
    table = [
        (
            f"{trade.number} ({tr('Annulled')})" if trade.annulled else str(trade.number),
            formats.clock(trade.time),
            results.price(instrument, trade.price, by_rate(mirror, order)),
            results.quantity(instrument, trade.lots),
            formats.money(trade.value, instrument.currency),
        )
        for trade in trades
    ]
    # Once it has traded, the order's own sum would be taken for what is to be paid.
    words = "" if order.filled else order_in_words(instrument, order, by_rate(mirror, order))
    return _receipt(mirror, title, rows, words, table)


def for_draft(mirror: Mirror, draft: Draft, now: int) -> Printed:
    command, instrument = draft.command, mirror.instruments[draft.ticker]
    if isinstance(command, PlaceOrder):
        order: Order | None = as_order(command, mirror.users[draft.origin.person])
    elif old := draft.changes or mirror.orders.get(command.number):
        order = replace(
            old, price=command.price, lots=command.lots, budget=command.budget, replaces=old.number
        )
    else:
        order = None
    rows = {tr("Trading date"): formats.day(draft.day)}
    if order:
        rows |= _terms(mirror, order)
    else:
        rows[tr("Participant")] = _named(mirror, command.participant)
        rows[tr("Instruction")] = wording.instruction(mirror, command, draft.ticker)
    rows |= _origin(mirror, draft.origin, draft.operator)
    rows[tr("State at {time}", time=formats.moment(now))] = wording.outcome(draft)
    note = tr("This is not a registered order. It has no place in the queue until it leaves the tray.")
    words = order_in_words(instrument, order, by_rate(mirror, order)) if order else ""
    title = tr("Receipt for an instruction: draft {number}", number=draft.number)
    return _receipt(mirror, title, rows, words, note=note)


def for_stop(mirror: Mirror, stop: Stop, now: int) -> Printed:
    instrument = mirror.instruments[stop.ticker]
    rows = {
        tr("Registered at"): formats.moment(stop.time),
        tr("Participant"): _named(mirror, stop.participant),
        tr("Goods"): f"{instrument.name} ({stop.ticker})",
        tr("Instruction"): stop_words.sentence(mirror, stop),
        tr("Register"): stop.account,
        tr("Client"): _named(mirror, stop.client),
        tr("In place of stop"): str(stop.replaces or ""),
        **_origin(mirror, stop.origin, stop.user),
        tr("State at {time}", time=formats.moment(now)): stop_words.fate(mirror, stop),
    }
    note = tr("A stop has no place in the queue and holds no cover. Its order is checked when it is sent.")
    title = tr("Receipt for stop {number}", number=stop.number)
    return _receipt(mirror, title, rows, stop_in_words(instrument, stop.side, stop.terms), note=note)


def for_cancellation(mirror: Mirror, done: results.Done, origin: Origin) -> Printed:
    """`origin` is the cancellation's own paper or call."""
    rows = {
        tr("Registered at"): formats.moment(done.time),
        tr("Participant"): _named(mirror, done.participant),
    }
    rows |= _origin(mirror, origin, mirror.user_code)
    withdrawn = done.latest(mirror)
    for each in withdrawn:
        if isinstance(each, Order):
            state = (
                results.result(mirror, each)
                if each.participant == done.participant
                else wording.name(each.state)
            )
            rows[f"{tr('Order')} {each.number}"] = (
                f"{wording.placed(mirror.instruments[each.ticker], each)}\n{state}"
            )
        elif isinstance(each, Stop):
            terms = stop_words.sentence(mirror, each)
            rows[tr("Stop {number}", number=each.number)] = f"{terms}\n{wording.name(each.state)}"
        else:
            rows[f"{tr('Draft|tray')} {each.number}"] = "\n".join(
                [wording.instruction(mirror, each.command, each.ticker), wording.outcome(each)]
            )
    return _receipt(
        mirror, tr("Receipt for a cancellation"), rows, "" if withdrawn else tr("No active orders")
    )


def _receipt(
    mirror: Mirror,
    title: str,
    rows: Rows,
    words: str = "",
    trades: Sequence[Sequence[str]] = (),
    note: str = "",
) -> Printed:
    shown = [(caption, value) for caption, value in rows.items() if value]
    values = {"title": title, "rows": shown, "words": words, "trades": trades, "note": note}
    return Printed("receipt", {"exchange": mirror.venue.name, **values})


def _named(mirror: Mirror, code: str) -> str:
    name = name_of(mirror, code)
    return code if name == code else f"{name} ({code})"


def _terms(mirror: Mirror, order: Order) -> Rows:
    instrument = mirror.instruments.get(order.ticker)
    size = results.quantity(instrument, order.lots) if instrument else formats.number(order.lots)
    rows = {
        tr("Participant"): _named(mirror, order.participant),
        tr("Goods"): f"{instrument.name} ({order.ticker})" if instrument else order.ticker,
        tr("Side"): wording.side(instrument, order.side),
        tr("Size of the order"): size if order.budget is None else "",
        tr("Type"): wording.name(order.kind),
        tr("Auction"): str(order.tender or ""),
    }
    if instrument and order.budget is not None:
        rows[tr("Sum")] = formats.money(order.budget, instrument.currency)
    elif instrument and order.price and instrument.in_percent:
        caption = tr("Rate, %") if by_rate(mirror, order) else tr("Price, % of par")
        rows[caption] = formats.price(instrument, order.price)
    elif instrument and order.price:
        of_lot, of_unit = (formats.price(instrument, order.price * n) for n in (instrument.lot, 1))
        rows[tr("Price of one lot")] = f"{of_lot} {instrument.currency}"
        if instrument.lot != 1:
            rows[tr("Price {per}", per=price_basis(instrument))] = f"{of_unit} {instrument.currency}"
    return rows | {
        tr("Register"): order.account,
        tr("Condition"): wording.name(order.condition),
        tr("Client"): _named(mirror, order.client),
        tr("Counterparty"): _named(mirror, order.counterparty),
        tr("In place of order"): str(order.replaces or ""),
        tr("Sent by stop"): str(order.stop or ""),
    }


def _origin(mirror: Mirror, origin: Origin | None, operator: str) -> Rows:
    if origin is None:
        return {}
    return {
        tr("Channel"): wording.name(origin.channel),
        tr("Document no."): origin.document,
        tr("Phone number"): origin.phone,
        tr("Caller's full name") if origin.phone else tr("Signatory"): _named(mirror, origin.person),
        tr("Received at"): formats.moment(origin.received),
        tr("Operator"): _named(mirror, operator),
        tr("Approved by"): _named(mirror, origin.approver),
    }
