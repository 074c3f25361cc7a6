"""The engine's codes, refusals and notices in the user's language."""

import re
from datetime import date
from decimal import Decimal

from engine.client import Mirror
from engine.imports.errors import Unreadable
from engine.protocol import terms
from engine.protocol.commands import AmendOrder, PlaceOrder
from engine.protocol.desk import Draft, Notice
from engine.protocol.directory import Instrument
from engine.protocol.refusals import Refusal
from engine.protocol.terms import NoticeKind, Side
from engine.protocol.trading import Order
from workstation import formats
from workstation.i18n import later, tr

# By the member's name within its enum, because members of different enums with one value are equal.
_NAMES: dict[type, dict[str, str]] = {
    Side: {"buy": later("Buy"), "sell": later("Sell")},
    terms.Condition: {
        "queue": later("Queue"),
        "ioc": later("Immediate or cancel"),
        "fok": later("Fill or kill"),
    },
    terms.OrderState: {
        "active": later("Active"),
        "filled": later("Filled"),
        "cancelled": later("Cancelled"),
        "amended": later("Amended"),
        "killed": later("Killed"),
        "expired": later("Expired"),
        "declined": later("Declined"),
        "annulled": later("Annulled"),
        "refused": later("Refused"),
    },
    terms.Channel: {"terminal": later("Terminal"), "paper": later("Paper"), "phone": later("Phone")},
    terms.Phase: {"closed": later("Closed"), "open": later("Trading"), "halted": later("Halted")},
    terms.PhaseAction: {
        "open": later("Open trading"),
        "halt": later("Halt trading"),
        "resume": later("Resume trading"),
        "close": later("Close trading"),
    },
    terms.Role: {
        "admin": later("Administrator"),
        "makler": later("Makler"),
        "operator": later("Operator"),
        "trader": later("Trader"),
        "observer": later("Observer"),
    },
    terms.ParticipantKind: {
        "exchange_member": later("Exchange member"),
        "section_member": later("Section member"),
        "regular_visitor": later("Regular visitor"),
        "one_time_visitor": later("One-time visitor"),
    },
    terms.AccountKind: {"money": later("Money"), "goods": later("Goods|account")},
    terms.Listing: {
        "draft": later("Draft"),
        "in_force": later("In force"),
        "suspended": later("Suspended"),
        "ended": later("Ended"),
    },
    terms.DraftState: {
        "waiting": later("Waiting"),
        "needs_approval": later("Needs approval"),
        "released": later("Released"),
        "discarded": later("Discarded"),
    },
    terms.CancelProcedure: {
        "per_order": later("SPIMEX 13.7–13.9: from a trader, order by order"),
        "whole": later("MOEX 1.5.7: from a named officer, all or nothing"),
    },
}
FIELDS = {
    "account": later("Register"),
    "alias": later("Alias"),
    "amount": later("Amount"),
    "band": later("Band, ± %"),
    "board": later("Board"),
    "code": later("Code"),
    "currency": later("Currency"),
    "document": later("Document no."),
    "four_eyes_above": later("Four eyes above"),
    "lot": later("Units in a lot"),
    "lots": later("Lots"),
    "name": later("Name"),
    "number": later("No."),
    "orders": later("Orders"),
    "participant": later("Participant"),
    "phone": later("Phone number"),
    "precision": later("Decimal places"),
    "price": later("Price"),
    "reason": later("Reason"),
    "region": later("Region"),
    "signatory": later("Signatory"),
    "text": later("Text"),
    "tick": later("Tick"),
    "ticker": later("Ticker"),
}
NOTICES = {
    NoticeKind.ANNOUNCEMENT: later("Announcement"),
    NoticeKind.OPENED: later("Trading is open: {subject}"),
    NoticeKind.HALTED: later("Trading is halted: {subject}"),
    NoticeKind.RESUMED: later("Trading is resumed: {subject}"),
    NoticeKind.CLOSED: later("Trading is closed: {subject}"),
    NoticeKind.BAND_RESET: later("The band of {subject} is now {low} – {high}"),
    NoticeKind.BAND_LIFTED: later("The band of {subject} is lifted"),
    NoticeKind.SUSPENDED: later("The participant is suspended: {subject}"),
    NoticeKind.RESTORED: later("The participant's access is restored"),
    NoticeKind.CUT_OFF: later("The trading ID {subject} is cut off"),
    NoticeKind.LET_BACK: later("The trading ID {subject} has access again"),
    NoticeKind.ORDERS_CANCELLED: later("Orders cancelled by the Makler: {count}"),
    NoticeKind.ORDER_ANNULLED: later("Order {number} in {subject} is annulled"),
    NoticeKind.TRADE_ANNULLED: later("Trade {number} is annulled: {subject}, {lots} at {price}"),
    NoticeKind.SESSION_ANNULLED: later("The session is annulled: {subject}"),
}
_DRAFT_OUTCOMES = {
    terms.DraftState.WAITING: later("Draft {number} is in the tray, not yet in the market"),
    terms.DraftState.NEEDS_APPROVAL: later(
        "Draft {number} waits for a second person, and is not yet in the market"
    ),
    terms.DraftState.RELEASED: later("Draft {number} is now order {order}"),
    terms.DraftState.DISCARDED: later("Draft {number} is discarded"),
}
_AMOUNTS = {"price", "tick", "low", "high", "needed", "free", "most", "lots", "value"}
_EXCHANGES = {"SPIMEX": later("SPIMEX"), "SPB": later("SPB"), "SPVB": later("SPVB"), "MOEX": later("MOEX")}


def name(term: str) -> str:
    """Of a member of one of the protocol's enums."""
    return tr(_NAMES[type(term)][term])


def refusal(refused: Refusal) -> str:
    sentence = tr(refused.wording, **_figures(refused.figures))
    exchange, _, clause = refused.clause.partition(" ")
    if exchange in _EXCHANGES:
        return f"{sentence} ({tr(_EXCHANGES[exchange])} {clause.replace('App.', tr('App.'))})"
    return f"{sentence} ({refused.clause})" if refused.clause else sentence


def unreadable(error: Unreadable, with_row: bool = True) -> str:
    place = [tr("row {number}", number=error.row)] if error.row and with_row else []
    place += [tr("column “{name}”", name=error.column)] if error.column else []
    cause = tr(error.wording, **error.figures)
    return f"{', '.join(place)}: {cause}" if place else cause


def notice(given: Notice) -> str:
    subject = given.subject or tr("all instruments")
    return f"{tr(NOTICES[given.kind], subject=subject, **_figures(given.figures))}. {given.text}"


def order(instrument: Instrument, side: Side, lots: int, price: int | None) -> str:
    shown = "—" if price is None else formats.price(instrument, price)
    figures = {"side": name(side), "lots": formats.number(lots), "ticker": instrument.ticker, "price": shown}
    return tr("{side} {lots} {ticker} at {price}", **figures)


def instruction(mirror: Mirror, command: PlaceOrder | AmendOrder, ticker: str) -> str:
    instrument = mirror.instruments[ticker]
    if isinstance(command, PlaceOrder):
        return order(instrument, command.side, command.lots, command.price)
    figures = {"lots": formats.number(command.lots), "price": formats.price(instrument, command.price)}
    return tr(
        "In place of {number}: {lots} {ticker} at {price}", number=command.number, ticker=ticker, **figures
    )


def _draft_outcome(draft: Draft) -> str:
    if draft.refusal:
        return refusal(draft.refusal)
    return tr(_DRAFT_OUTCOMES[draft.state], number=draft.number, order=draft.order)


def outcome(registered: Order | Draft) -> str:
    """What became of an order, in words fit to read out."""
    if isinstance(registered, Draft):
        return _draft_outcome(registered)
    figures = {
        "number": registered.number,
        "filled": formats.number(registered.filled),
        "left": formats.number(registered.remaining),
    }
    if registered.state is terms.OrderState.FILLED:
        return tr("Order {number} is filled in full", **figures)
    if registered.state is terms.OrderState.CANCELLED:
        return tr("Order {number} is cancelled; lots traded before that: {filled}", **figures)
    if registered.state is terms.OrderState.KILLED:
        return tr(
            "Order {number}: lots traded: {filled}; the other {left} are removed by its condition", **figures
        )
    if registered.counterparty:
        return tr("Order {number} is sent to the counterparty", **figures)
    if registered.filled:
        return tr("Order {number}: lots traded: {filled}; in the queue: {left}", **figures)
    return tr("Order {number} is in the queue", **figures)


def _figures(figures: dict[str, str]) -> dict[str, str]:
    shown = dict(figures)
    for key, value in figures.items():
        if key in _AMOUNTS and re.fullmatch(r"-?[0-9]+(\.[0-9]+)?", value):
            shown[key] = formats.number(Decimal(value))
        elif key in ("given", "day"):
            shown[key] = formats.day(date.fromisoformat(value))
        elif key == "field":
            shown[key] = tr(FIELDS.get(value, value))
    return shown
