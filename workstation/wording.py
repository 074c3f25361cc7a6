"""The engine's codes, refusals and notices in the user's language."""

import re
from datetime import date
from decimal import Decimal

import msgspec
from msgspec.structs import replace

from engine.client import Mirror
from engine.common.resources import cited
from engine.imports.errors import Unreadable
from engine.imports.telling import Teller
from engine.protocol import terms
from engine.protocol.commands import AmendOrder, PlaceOrder
from engine.protocol.desk import Correction, Draft, Notice
from engine.protocol.directory import User
from engine.protocol.instrument import Instrument
from engine.protocol.modes import Suspension
from engine.protocol.oversight import Criterion
from engine.protocol.refusals import Refusal
from engine.protocol.solvency import Bearer
from engine.protocol.terms import Side
from engine.protocol.trading import Order
from engine.wording import marks
from engine.wording.names import NAMES
from engine.wording.notices import NOTICES
from workstation import formats
from workstation.i18n import language, later, tr

FIELDS = {
    "account": later("Register"),
    "alias": later("Alias"),
    "amount": later("Amount"),
    "band": later("Band, ± %"),
    "board": later("Board"),
    "cause": later("Cause"),
    "code": later("Code"),
    "coupons": later("Coupons"),
    "bond": later("Coupons"),
    "issued": later("Coupons from"),
    "kind": later("Kind"),
    "par": later("Par"),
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
    "inn": later("INN"),
    "kpp": later("KPP"),
    "ogrn": later("OGRN"),
    "address": later("Legal address"),
    "bank": later("Bank"),
    "bik": later("BIK"),
    "bank_account": later("Bank account"),
    "correspondent": later("Correspondent account"),
    "fine_units": later("Units of a fine"),
    "finding": later("Finding"),
    "paid_on": later("Received on"),
    "sanction": later("Sanction"),
    "until": later("To|date"),
    "base": later("Base price"),
    "basket": later("Basket"),
    "by_time": later("Equal bids"),
    "day": later("Auction day"),
    "days": later("Term, days"),
    "delivers": later("Delivers"),
    "discount": later("Discount, %"),
    "early_rate": later("Early rate, %"),
    "forfeit": later("Forfeit, %"),
    "future": later("Last trading day"),
    "improvement": later("Improvement stage"),
    "least_lots": later("Least bid"),
    "limit": later("Limit|sum"),
    "loan": later("Term, days"),
    "margin": later("Margin, %"),
    "most_lots": later("Greatest bid"),
    "non_competitive": later("Non-competitive bids"),
    "pricing": later("Winners pay"),
    "waybill": later("Waybill"),
    "sell_margin": later("Seller's margin, %"),
    "settlement": later("Settlement"),
    "effective": later("Takes effect on"),
    "issuer": later("Issuer"),
    "modes": later("Trading modes"),
    "order_types": later("Order types"),
    "delivery_days": later("Delivery period, days"),
    "tolerance": later("Tolerance, %"),
    "main": later("Main contract"),
    "leeway": later("Leeway, %"),
}
_DRAFT_OUTCOMES = {
    terms.DraftState.WAITING: later("Draft {number} is in the tray, not yet in the market"),
    terms.DraftState.NEEDS_APPROVAL: later(
        "Draft {number} waits for a second person, and is not yet in the market"
    ),
    terms.DraftState.RELEASED: later("Draft {number} is now order {order}"),
    terms.DraftState.DISCARDED: later("Draft {number} is discarded"),
    terms.DraftState.WITHDRAWN: later("Draft {number} is withdrawn, and never reached the market"),
    terms.DraftState.EXPIRED: later("The day of draft {number} has passed; it never reached the market"),
}
_AMOUNTS = {"price", "tick", "low", "high", "needed", "free", "least", "most", "lots", "value", "previous"}
_TERMS: dict[str, type[str]] = {
    "phase": terms.Phase,
    "which": terms.PriceKind,
    "stage": terms.Stage,
    "bearer": Bearer,
}


def name(term: str) -> str:
    """Of a member of one of the protocol's enums."""
    return tr(NAMES[type(term)][term])


def person(user: User) -> str:
    """With the role, unless that is all the name that the user has."""
    role = name(user.role)
    return role if user.name == role else f"{role} {user.name}"


def suspension(scope: Suspension) -> str:
    narrowed = (name(term).lower() for term in (scope.mode, scope.operation) if term)
    return ", ".join(filter(None, (scope.section, *narrowed))) or tr("all operations")


def clause(rule: str) -> str:
    """In brackets, if there is one."""
    return rule and f"({cited(rule, language() == 'ru')})"


def refusal(refused: Refusal) -> str:
    return f"{tr(refused.wording, **_figures(refused.figures))} {clause(refused.clause)}".strip()


def teller() -> Teller:
    return Teller(language() == "ru")


def unreadable(error: Unreadable, with_row: bool = True) -> str:
    return teller().unreadable(error, with_row)


def notice(given: Notice) -> str:
    subject = given.subject or tr("all instruments")
    if "refusal" in given.figures:
        # Such a notice's own text is the same refusal in English, for clients that cannot word it.
        given = replace(given, text=refusal(msgspec.json.decode(given.figures["refusal"], type=Refusal)))
    return f"{tr(NOTICES[given.kind], subject=subject, **_figures(given.figures))}. {given.text}".strip()


def side(instrument: Instrument | None, which: Side) -> str:
    """Money is raised and placed (SPVB 3.1(11))."""
    if instrument and instrument.loan:
        return tr("Raise") if which is Side.BUY else tr("Place")
    return name(which)


def settlement(days: int | None) -> str:
    """SPVB 4.1(8), (9)."""
    return "T0" if days is None else f"S{days}"


def unit(instrument: Instrument) -> str:
    if instrument.loan or instrument.kind is terms.InstrumentKind.CURRENCY:
        return instrument.unit or instrument.delivers or instrument.currency
    return instrument.unit


def lot_size(instrument: Instrument) -> str:
    return tr("1 lot = {size} {unit}", size=formats.number(instrument.lot), unit=unit(instrument))


def bid_state(state: terms.OrderState, filled: int) -> str:
    if state is terms.OrderState.KILLED:
        return tr("Partly satisfied") if filled else tr("Not satisfied")
    return name(state)


def order(instrument: Instrument, which: Side, lots: int, price: int | None) -> str:
    shown = tr("the market price") if price is None else formats.price(instrument, price)
    figures = {
        "side": side(instrument, which),
        "lots": formats.number(lots),
        "ticker": instrument.ticker,
        "price": shown,
    }
    return tr("{side} {lots} {ticker} at {price}", **figures)


def placed(instrument: Instrument, given: PlaceOrder | Order) -> str:
    """With its type, where that is more than a price and lots can say."""
    if given.budget is not None:
        return tr(
            "Buy {ticker} for {sum}",
            ticker=instrument.ticker,
            sum=formats.money(given.budget, instrument.currency),
        )
    lots = given.remaining if isinstance(given, Order) else given.lots
    parts = [order(instrument, given.side, lots, given.price)]
    parts += [tr("showing {lots}", lots=formats.number(given.visible))] if given.visible is not None else []
    parts += [tr("in auction {number}", number=given.tender)] if given.tender else []
    return ", ".join([*parts, tr("on close")] if given.for_close else parts)


def instruction(mirror: Mirror, command: PlaceOrder | AmendOrder, ticker: str) -> str:
    instrument = mirror.instruments[ticker]
    if isinstance(command, PlaceOrder):
        return placed(instrument, command)
    if command.budget is not None:
        total = formats.money(command.budget, instrument.currency)
        return tr("In place of {number}: {ticker} for {sum}", number=command.number, ticker=ticker, sum=total)
    figures = {"lots": formats.number(command.lots), "price": formats.price(instrument, command.price)}
    return tr(
        "In place of {number}: {lots} {ticker} at {price}", number=command.number, ticker=ticker, **figures
    )


def _draft_outcome(draft: Draft) -> str:
    if draft.refusal:
        return tr("Draft {number} stays in the tray", number=draft.number) + ". " + refusal(draft.refusal)
    if draft.correction and draft.state is terms.DraftState.NEEDS_APPROVAL:
        return tr(
            "The correction waits for a second person as draft {number}; nothing has changed yet",
            number=draft.number,
        )
    if draft.correction and draft.state is terms.DraftState.RELEASED and not draft.order:
        return tr("Order {number} is corrected", number=draft.correction.number)
    return tr(_DRAFT_OUTCOMES[draft.state], number=draft.number, order=draft.order)


def corrections(order: Order) -> list[str]:
    """What the exchange's corrections did to it."""
    return [
        tr("The exchange's correction: {what}", what=each)
        for each in marks.described(order, language() == "ru")
    ]


def _correction_outcome(made: Correction) -> str:
    parts = [tr("Order {number} is corrected", number=made.order.number)]
    parts += [outcome(made.replacement)] if made.replacement else []
    parts += [tr("Order {number} is cancelled", number=made.cancelled)] if made.cancelled else []
    if lots := sum(trade.lots for trade in made.trades):
        parts.append(
            tr("Lots traded in error: {lots}; the Makler will decide on them", lots=formats.number(lots))
        )
    return ". ".join(parts)


_ENDS = {
    terms.OrderState.EXPIRED: later("Order {number} has expired; lots traded before that: {filled}"),
    terms.OrderState.ANNULLED: later("Order {number} is annulled; lots traded before that: {filled}"),
    terms.OrderState.DECLINED: later("Order {number} is declined by the counterparty"),
    terms.OrderState.AMENDED: later("Order {number} is replaced by an amendment"),
}


def outcome(registered: Order | Draft | Correction) -> str:
    """What became of an order, in words fit to read out."""
    if isinstance(registered, Correction):
        return _correction_outcome(registered)
    if isinstance(registered, Draft):
        return _draft_outcome(registered)
    figures = {
        "number": registered.number,
        "filled": formats.number(registered.filled),
        "left": formats.number(registered.remaining),
    }
    if registered.corrected and registered.state is terms.OrderState.ANNULLED:
        return tr("Order {number} is corrected", **figures)
    if registered.tender and registered.state not in (terms.OrderState.ACTIVE, terms.OrderState.REFUSED):
        state = bid_state(registered.state, registered.filled).lower()
        return tr(
            "Bid {number} in auction {tender}: {state}", tender=registered.tender, state=state, **figures
        )
    if registered.state in _ENDS:
        return tr(_ENDS[registered.state], **figures)
    if registered.state is terms.OrderState.FILLED:
        return tr("Order {number} is filled in full", **figures)
    if registered.state is terms.OrderState.CANCELLED:
        return tr("Order {number} is cancelled; lots traded before that: {filled}", **figures)
    if registered.refusal:
        return tr("Order {number}: lots traded: {filled}", **figures) + ". " + refusal(registered.refusal)
    if registered.state is terms.OrderState.KILLED:
        return tr(
            "Order {number}: lots traded: {filled}; the other {left} are removed by its condition", **figures
        )
    if registered.tender:
        return tr("Bid {number} is entered in auction {tender}", tender=registered.tender, **figures)
    if registered.for_close:
        return tr("Order {number} waits for the closing auction", **figures)
    if registered.counterparty:
        return tr("Order {number} is sent to the counterparty", **figures)
    if registered.filled:
        return tr("Order {number}: lots traded: {filled}; in the queue: {left}", **figures)
    return tr("Order {number} is in the queue", **figures)


def _figures(figures: dict[str, str]) -> dict[str, str]:
    shown = dict(figures)
    for key, value in figures.items():
        if (key in _AMOUNTS or key == "quantity") and re.fullmatch(r"-?[0-9]+(\.[0-9]+)?", value):
            shown[key] = formats.number(Decimal(value))
        elif key in ("given", "first", "day"):
            shown[key] = formats.day(date.fromisoformat(value))
        elif key in ("at", "since"):
            shown[key] = formats.moment(int(value))[:-3]
        elif key == "moment":
            shown[key] = formats.moment(int(value))
        elif key == "criteria":
            shown[key] = "; ".join(name(Criterion(code)).lower() for code in value.split(","))
        elif key in _TERMS:
            shown[key] = name(_TERMS[key](value)).lower()
        elif key == "scope":
            shown[key] = suspension(Suspension.read(value))
        elif key == "field":
            shown[key] = tr(FIELDS.get(value, value))
    return shown
