"""The columns of a table of stops."""

from collections.abc import Callable

from PySide6.QtGui import QColor

from engine.checks.stops import turning_price
from engine.client import Mirror
from engine.protocol.stops import UNTIL_CANCELLED, Gap, Stop, StopState
from workstation import formats, wording
from workstation.i18n import later, tr
from workstation.models.choices import name_of
from workstation.models.columns import Column, amount, serial, text, time
from workstation.models.registers import price_of
from workstation.stops import words
from workstation.theme import colours


def stop_columns(
    mirror: Mirror, staff: bool = False, unknown: Callable[[Stop], bool] = lambda stop: False
) -> list[Column[Stop]]:
    """A stop is `unknown` while a command about it has had no answer."""

    def price(title: str, units: Callable[[Stop], int | None], hidden: bool = False) -> Column[Stop]:
        return amount(title, lambda s: price_of(mirror, s.ticker, units(s)), 8, hidden=hidden)

    def gap(stop: Stop, given: Gap | None) -> str:
        instrument = mirror.instruments.get(stop.ticker)
        return words.gap(instrument, given) if instrument and given and stop.kind.has_take else ""

    def colour(stop: Stop) -> QColor | None:
        if unknown(stop) or stop.state is StopState.HELD:
            return colours.warning
        if stop.state is StopState.REFUSED:
            return colours.error
        return colours.accent if stop.state.is_open else None

    def remark(stop: Stop) -> str:
        if unknown(stop):
            return tr("No answer yet. Do not send it again: it resolves itself when the link is back")
        return _remark(mirror, stop)

    columns: list[Column[Stop]] = [
        serial(later("No."), lambda s: s.number if s.number > 0 else None),
        time(later("Time"), lambda s: s.time, with_date=True, hidden=not staff),
        text(later("Instrument"), lambda s: s.ticker, 9),
        text(later("Kind"), lambda s: words.kind(s.terms), 24),
        text(
            later("Side"),
            lambda s: wording.side(mirror.instruments.get(s.ticker), s.side),
            8,
            lambda s: colours.of(s.side),
        ),
        amount(later("Lots"), lambda s: s.lots or s.terms.lots or None, 5),
        text(later("State"), lambda s: tr("Unknown") if unknown(s) else wording.name(s.state), 10, colour),
        price(later("Stop price"), lambda s: s.terms.stop),
        price(later("Price"), lambda s: s.order_price or s.terms.price),
        price(later("Take-profit"), lambda s: s.terms.take),
        text(later("Offset"), lambda s: gap(s, s.terms.offset), 7, hidden=True),
        text(later("Protective spread"), lambda s: gap(s, s.terms.spread), 7, hidden=True),
        price(later("Linked order's price"), lambda s: s.terms.limit, hidden=True),
        serial(later("Trade"), lambda s: s.trade or None),
        price(later("Fired at"), lambda s: s.trade_price, hidden=True),
        serial(later("Order"), lambda s: s.order or (0 if s.terms.after else s.tied) or None),
        text(later("Lasts"), _until, 10),
        text(later("Client"), lambda s: name_of(mirror, s.client), 10, hidden=staff),
        text(later("Channel"), lambda s: wording.name(s.channel), 8, hidden=not staff),
        text(later("Account"), lambda s: s.account, 16, hidden=True),
        text(later("Trader"), lambda s: s.trader, 13, hidden=True),
        text(later("Remark"), remark, 10),
    ]
    if staff:
        columns.insert(2, text(later("Participant"), lambda s: name_of(mirror, s.participant), 19))
    return columns


def _until(stop: Stop) -> str:
    until = stop.terms.until
    return "" if until is None else tr("Until cancelled") if until == UNTIL_CANCELLED else formats.day(until)


def _remark(mirror: Mirror, stop: Stop) -> str:
    instrument = mirror.instruments.get(stop.ticker)
    if stop.refusal:
        return wording.refusal(stop.refusal)
    parts = [tr("after order {number}", number=stop.terms.after)] if stop.terms.after else []
    if instrument and stop.state is StopState.ARMED and stop.extreme:
        turn = formats.price(instrument, turning_price(stop.side, stop.terms.offset, stop.extreme))
        parts.append(tr("fires beyond {price}", price=turn))
    if instrument and stop.trade_price:
        parts.append(tr("fired at {price}", price=formats.price(instrument, stop.trade_price)))
    return " · ".join([*parts, stop.comment] if stop.comment else parts)
