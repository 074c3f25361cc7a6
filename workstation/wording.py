"""The engine's codes, refusals and notices in the user's language."""

import re
from datetime import date
from decimal import Decimal

from engine.client import Mirror
from engine.imports.errors import Unreadable
from engine.protocol import terms
from engine.protocol.commands import AmendOrder, PlaceOrder
from engine.protocol.desk import Draft, Notice, NoticeKind
from engine.protocol.directory import User
from engine.protocol.instrument import Instrument
from engine.protocol.oversight import Criterion
from engine.protocol.refusals import Refusal
from engine.protocol.solvency import Bearer
from engine.protocol.terms import Side
from engine.protocol.trading import Order
from workstation import formats
from workstation.i18n import later, tr
from workstation.names import NAMES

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
    "sell_margin": later("Seller's margin, %"),
    "settlement": later("Settlement"),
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
    NoticeKind.PHASE: later("{subject}: {phase}"),
    NoticeKind.RESUMING: later("Trading resumes at {at}: {subject}. Orders can be cancelled until then"),
    NoticeKind.PRICE_LIMIT: later(
        "{subject} has stayed at {price}, too far from {previous}: {phase} until {at}"
    ),
    NoticeKind.INDEX_LIMIT: later(
        "{subject} has stayed at {price}, too far from {previous}: its shares stop"
    ),
    NoticeKind.HALT_PLANNED: later("{subject} will be halted at {at}"),
    NoticeKind.HALT_WITHDRAWN: later("{subject} will not be halted at {at} after all"),
    NoticeKind.TIMETABLE: later("The timetable of {subject} has changed"),
    NoticeKind.TRADING_DAY: later("{day} is a trading day"),
    NoticeKind.DAY_OFF: later("There is no trading on {day}"),
    NoticeKind.PRICE_SET: later("{subject}, by the exchange's decision: {which} {price}"),
    NoticeKind.CAUGHT_UP: later(
        "The engine has caught up from {since} to {at}. Orders expired: {count}; calls prolonged: {calls}"
    ),
    NoticeKind.CLOCK_BEHIND: later("The engine's clock stepped back to {since}. Exchange time waits at {at}"),
    NoticeKind.AFTER_CRASH: later(
        "The engine is back after a failure. Trading is halted until {at}; check your orders, and cancel any"
        " that you no longer want"
    ),
    NoticeKind.TENDER: later("Auction {number}, {subject}: {stage}"),
    NoticeKind.TENDER_DELAYED: later("Auction {number}, {subject}, is put off by {count} min"),
    NoticeKind.ANNULLED_AFTER_SETTLEMENT: later(
        "Trade {number} is annulled: {subject}, {lots} at {price}. Its sides must return what was settled;"
        " variation margin stays paid"
    ),
    NoticeKind.NOT_DELIVERED: later("Account {subject} lacked {needed} {asset} at the clearing"),
    NoticeKind.DEFERRED: later(
        "Trade {number} in {subject} could not be settled, and waits for the next clearing"
    ),
    NoticeKind.RECALLED: later("Contract {number} is called back, and falls due on {day}"),
    NoticeKind.MARGIN_CALL: later("Margin call: account {subject} must bring {needed} {asset}"),
    NoticeKind.CLOSED_OUT: later("Closed by the exchange on account {account}: {subject}, {lots} at {price}"),
    NoticeKind.EXPIRED: later("{subject} has expired and is settled at {price}"),
    NoticeKind.RATE_SET: later("The reference rate of {subject} is {price}"),
    NoticeKind.SPECIAL: later(
        "Special session in {subject} at {at}. Reference rate {price}, limits {low} – {high}"
    ),
    NoticeKind.CASE_REQUEST: later("The exchange asks for an explanation by {day}, in case {number}"),
    NoticeKind.CASE_CLOSED: later("Case {number} is concluded"),
    NoticeKind.FINE: later("A fine of {needed} ₽ goes on your next bill"),
    NoticeKind.BILL: later("Bill {number}, for {needed} {asset}, is due by {day}"),
    NoticeKind.SPECIAL_OVER: later("The special session is over: {subject}"),
    NoticeKind.DEADLINE: later(
        "Account {subject} must make good its {asset} by the close on {day}, or the exchange will end the"
        " default. Until then its owner may only reduce risk"
    ),
    NoticeKind.DEFAULT_EXTENDED: later("{subject} has until the close on {day} to make good its default"),
    NoticeKind.DEFAULT_ENDED_EARLY: later("The Makler ends the default of {subject} ahead of its deadline"),
    NoticeKind.PAID_IN_KIND: later(
        "Account {subject} gets {needed} {asset} for debt {number}, and gives {value} {currency} in change"
    ),
    NoticeKind.WENT_BACK: later(
        "The exchange has been restored to {moment}. Every order, trade and payment after that is lost:"
        " check yours"
    ),
    NoticeKind.CALENDAR_UNKNOWN: later(
        "The calendar does not know the moved days off of {year}. Upgrade Birzha,"
        " or have the Makler enter them"
    ),
    NoticeKind.DEFAULT_OVER: later("A claim for {asset} on account {subject} is closed"),
    NoticeKind.DELIVERY_EXTENDED: later(
        "The other side of trade {number} in {subject} has until the close on {day} to settle it"
    ),
    NoticeKind.TRADE_ENDED: later(
        "Trade {number} in {subject} is ended, as the other side failed. Lots not settled: {lots};"
        " forfeit due to you: {needed} {asset}"
    ),
    NoticeKind.FORFEIT_OWED: later(
        "Trade {number} in {subject} is ended, as your side failed. Lots not settled: {lots};"
        " forfeit due from you: {needed} {asset}"
    ),
    NoticeKind.CONTRACT_ENDED: later("Contract {number} in {subject} was not performed, and is ended"),
    NoticeKind.PLEDGE_FELL: later(
        "The pledge of {subject} in contract {number} has lost value: the borrower must hold {needed} {asset}"
    ),
    NoticeKind.RETURN_DUE: later(
        "What was settled in annulled trade {number} in {subject} must be returned by the close on {day}"
    ),
    NoticeKind.DEBT: later(
        "Debt {number}: account {subject} owes {needed} {asset}. Pay by the close on {day}, or its owner's"
        " other assets will be taken"
    ),
    NoticeKind.LOSS_BORNE: later(
        "Account {subject} bears {needed} {asset} of debt {number} ({bearer}), until the debtor repays it"
    ),
    NoticeKind.DEBT_REPAID: later("Account {subject} is repaid {needed} {asset} of debt {number} ({bearer})"),
    NoticeKind.COLLATERAL_TAKEN: later("{needed} {asset} is taken from account {subject} for debt {number}"),
}
_DRAFT_OUTCOMES = {
    terms.DraftState.WAITING: later("Draft {number} is in the tray, not yet in the market"),
    terms.DraftState.NEEDS_APPROVAL: later(
        "Draft {number} waits for a second person, and is not yet in the market"
    ),
    terms.DraftState.RELEASED: later("Draft {number} is now order {order}"),
    terms.DraftState.DISCARDED: later("Draft {number} is discarded"),
}
_AMOUNTS = {"price", "tick", "low", "high", "needed", "free", "least", "most", "lots", "value", "previous"}
_TERMS: dict[str, type[str]] = {
    "phase": terms.Phase,
    "which": terms.PriceKind,
    "stage": terms.Stage,
    "bearer": Bearer,
}
_EXCHANGES = {"SPIMEX": later("SPIMEX"), "SPB": later("SPB"), "SPVB": later("SPVB"), "MOEX": later("MOEX")}


def name(term: str) -> str:
    """Of a member of one of the protocol's enums."""
    return tr(NAMES[type(term)][term])


def person(user: User) -> str:
    """With the role, unless that is all the name that the user has."""
    role = name(user.role)
    return role if user.name == role else f"{role} {user.name}"


def clause(cited: str) -> str:
    """In brackets, if there is one."""
    exchange, _, number = cited.partition(" ")
    if exchange in _EXCHANGES:
        cited = f"{tr(_EXCHANGES[exchange])} {number.replace('App.', tr('App.'))}".strip()
    return cited and f"({cited})"


def refusal(refused: Refusal) -> str:
    return f"{tr(refused.wording, **_figures(refused.figures))} {clause(refused.clause)}".strip()


def unreadable(error: Unreadable, with_row: bool = True) -> str:
    place = [tr("row {number}", number=error.row)] if error.row and with_row else []
    place += [tr("column “{name}”", name=error.column)] if error.column else []
    cause = tr(error.wording, **error.figures)
    return f"{', '.join(place)}: {cause}" if place else cause


def notice(given: Notice) -> str:
    subject = given.subject or tr("all instruments")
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
        if key in _AMOUNTS and re.fullmatch(r"-?[0-9]+(\.[0-9]+)?", value):
            shown[key] = formats.number(Decimal(value))
        elif key in ("given", "day"):
            shown[key] = formats.day(date.fromisoformat(value))
        elif key in ("at", "since"):
            shown[key] = formats.moment(int(value))[:-3]
        elif key == "moment":
            shown[key] = formats.moment(int(value))
        elif key == "criteria":
            shown[key] = "; ".join(name(Criterion(code)).lower() for code in value.split(","))
        elif key in _TERMS:
            shown[key] = name(_TERMS[key](value)).lower()
        elif key == "field":
            shown[key] = tr(FIELDS.get(value, value))
    return shown
