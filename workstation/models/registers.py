"""The columns of the tables that several windows show."""

from decimal import Decimal

from PySide6.QtGui import QColor

from engine.client import Mirror
from engine.protocol.desk import Notice
from engine.protocol.terms import AccountKind, OrderState, OrderType, Phase
from engine.protocol.trading import Balance, Order
from workstation import formats, wording
from workstation.i18n import later, tr
from workstation.models.choices import name_of
from workstation.models.columns import Column, amount, serial, text, time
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
    parts = [] if order.kind is OrderType.LIMIT else [wording.name(order.kind)]
    if order.tender:
        parts = [tr("in auction {number}", number=order.tender)]
    parts += [tr("showing {lots}", lots=formats.number(order.visible))] if order.visible else []
    parts += [formats.number(formats.roubles(order.budget))] if order.budget else []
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
            8,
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
            lambda b: colours.error if b.free + b.incoming < 0 else None,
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
