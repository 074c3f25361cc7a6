"""The columns of the tables that several windows show."""

from decimal import Decimal

from PySide6.QtGui import QColor

from engine.client import Mirror
from engine.protocol.desk import Notice
from engine.protocol.terms import AccountKind, OrderState, OrderType, Phase
from engine.protocol.trading import Balance, Fill, Order, Trade
from workstation import formats, wording
from workstation.i18n import later, tr
from workstation.models.choices import name_of
from workstation.models.columns import Column, amount, day, serial, text, time
from workstation.theme import colours


def price_of(mirror: Mirror, ticker: str, units: int | None) -> Decimal | None:
    """A refused order may name no real instrument, and then its price has no known precision."""
    instrument = mirror.instruments.get(ticker)
    return instrument.decimal(units) if instrument and units is not None else None


def signed_colour(value: Decimal | int | None) -> QColor | None:
    return None if not value else colours.buy if value > 0 else colours.sell


def phase_colour(phase: Phase) -> QColor | None:
    return (
        colours.accent
        if phase.is_call
        else {Phase.OPEN: None, Phase.HALTED: colours.warning}.get(phase, colours.muted)
    )


def order_state(order: Order) -> str:
    if order.number < 0:
        return tr("Unknown")
    if order.reinstated or (order.corrected and order.state is OrderState.ANNULLED):
        return tr("Corrected")
    return wording.bid_state(order.state, order.filled) if order.tender else wording.name(order.state)


def _state_colour(order: Order) -> QColor | None:
    if order.number < 0:
        return colours.warning
    return {OrderState.ACTIVE: colours.accent, OrderState.REFUSED: colours.error}.get(order.state)


def _remark(order: Order) -> str:
    if order.number < 0:
        return tr("No answer yet. Do not send it again: it resolves itself when the link is back")
    if order.refusal:
        return wording.refusal(order.refusal)
    if corrections := wording.corrections(order):
        return " · ".join(corrections)
    if order.forced:
        return tr("Entered by the exchange")
    parts = [] if order.kind is OrderType.LIMIT else [wording.name(order.kind)]
    if order.tender:
        parts = [tr("in auction {number}", number=order.tender)]
    parts += [tr("showing {lots}", lots=formats.number(order.visible))] if order.visible else []
    parts += [formats.number(formats.roubles(order.budget))] if order.budget else []
    parts += [tr("by stop {number}", number=order.stop)] if order.stop else []
    parts += [tr("As a market maker")] if order.market_maker else []
    return " · ".join([*parts, order.comment] if order.comment else parts)


def order_columns(mirror: Mirror, staff: bool) -> list[Column[Order]]:
    columns: list[Column[Order]] = [
        serial(later("No."), lambda o: o.number if o.number > 0 else None),
        time(later("Time"), lambda o: o.time),
        text(later("Instrument"), lambda o: o.ticker, 9),
        text(
            later("Side"),
            lambda o: wording.side(mirror.instruments.get(o.ticker), o.side),
            10,
            lambda o: colours.of(o.side),
        ),
        amount(later("Price"), lambda o: price_of(mirror, o.ticker, o.price), 8),
        amount(later("Lots"), lambda o: o.lots, 6),
        amount(later("Traded"), lambda o: o.filled, 6),
        text(later("State"), order_state, 10, _state_colour),
        text(later("Client"), lambda o: name_of(mirror, o.client), 13, hidden=staff),
        text(later("Channel"), lambda o: wording.name(o.channel), 8),
        text(later("Operator"), lambda o: o.operator, 12, hidden=not staff),
        text(later("Document no."), lambda o: o.origin.document if o.origin else "", 7, hidden=not staff),
        text(later("Type"), lambda o: wording.name(o.kind), 14, hidden=True),
        text(later("Condition"), lambda o: wording.name(o.condition), 12, hidden=True),
        text(later("Account"), lambda o: o.account, 16, hidden=True),
        text(later("Trader"), lambda o: o.origin.person if o.origin else o.user, 13, hidden=True),
        text(later("Counterparty"), lambda o: f"{o.counterparty} {o.alias}".strip(), 13, hidden=staff),
        text(later("Reference"), lambda o: o.reference, 10, hidden=True),
        text(later("Remark"), _remark, 10),
    ]
    if staff:
        columns.insert(2, text(later("Participant"), lambda o: name_of(mirror, o.participant), 19))
        columns.insert(3, text(later("Participant's code"), lambda o: o.participant, 13, hidden=True))
    return columns


def trade_columns(mirror: Mirror) -> list[Column[Trade]]:
    def remark(trade: Trade) -> str:
        marks = (
            (trade.annulled, tr("Annulled")),
            (trade.addressed, tr("Addressed")),
            (trade.forced, tr("Forced")),
            (trade.tender or trade.phase.is_call, tr("Auction")),
        )
        return next((mark for holds, mark in marks if holds), "")

    return [
        serial(later("No."), lambda t: t.number),
        time(later("Time"), lambda t: t.time),
        text(later("Instrument"), lambda t: t.ticker, 10),
        amount(later("Price"), lambda t: price_of(mirror, t.ticker, t.price), 8),
        amount(later("Lots"), lambda t: t.lots, 6),
        amount(later("Value"), lambda t: formats.roubles(t.value), 13),
        text(later("Buyer"), lambda t: name_of(mirror, t.buyer.participant), 26),
        text(later("Seller"), lambda t: name_of(mirror, t.seller.participant), 26),
        serial(later("Buy order"), lambda t: t.buyer.order),
        serial(later("Sell order"), lambda t: t.seller.order),
        text(later("Remark"), remark, 12, lambda t: colours.error if t.annulled else None),
    ]


def fill_columns(mirror: Mirror) -> list[Column[Fill]]:
    return [
        serial(later("No."), lambda f: f.trade),
        time(later("Time"), lambda f: f.time),
        text(later("Instrument"), lambda f: f.ticker, 10),
        text(
            later("Side"),
            lambda f: wording.side(mirror.instruments[f.ticker], f.side),
            10,
            lambda f: colours.of(f.side),
        ),
        amount(later("Price"), lambda f: price_of(mirror, f.ticker, f.price), 8),
        amount(later("Lots"), lambda f: f.lots, 6),
        amount(later("Value"), lambda f: formats.roubles(f.value), 13),
        amount(later("Fee"), lambda f: formats.roubles(f.fee), 8, hidden=True),
        serial(later("Order"), lambda f: f.order),
        text(later("Client"), lambda f: name_of(mirror, f.client), 18),
        text(later("Account"), lambda f: f.account, 16, hidden=True),
        text(later("Counterparty"), lambda f: name_of(mirror, f.counterparty), 13),
        day(later("Settles on"), lambda f: f.settles),
        text(
            later("State"),
            lambda f: tr("Annulled") if f.annulled else tr("Forced") if f.forced else "",
            11,
            lambda f: colours.error,
        ),
    ]


def balance_columns(mirror: Mirror) -> list[Column[Balance]]:
    def figure(balance: Balance, units: int) -> Decimal | int:
        return formats.roubles(units) if mirror.accounts[balance.account].kind is AccountKind.MONEY else units

    return [
        text(later("Account"), lambda b: b.account, 15),
        text(later("Asset"), lambda b: b.asset, 8),
        amount(
            later("Free"),
            lambda b: figure(b, mirror.free(*b.key)),
            14,
            lambda b: colours.error if mirror.free(*b.key) < 0 else None,
        ),
        amount(later("Reserved"), lambda b: figure(b, b.reserved), 12),
        amount(later("Held"), lambda b: figure(b, b.outgoing), 12),
        amount(later("Incoming"), lambda b: figure(b, b.incoming), 12),
        amount(later("Balance"), lambda b: figure(b, b.amount), 15),
        text(later("Owner"), lambda b: name_of(mirror, mirror.accounts[b.account].owner), 18),
    ]


def notice_columns(mirror: Mirror) -> list[Column[Notice]]:
    return [
        time(later("Time"), lambda n: n.time, with_date=True),
        text(later("To"), lambda n: name_of(mirror, n.participant) or tr("Everyone"), 20),
        text(later("Text"), lambda n: " ".join(wording.notice(n).split()), 60),
    ]
