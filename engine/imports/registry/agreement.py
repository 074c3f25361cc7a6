"""Whether a row of a list agrees with its own headings, and with what the exchange already has."""

import re
from collections.abc import Hashable, Mapping
from datetime import date
from decimal import Decimal
from enum import Enum
from typing import NoReturn

from engine.checks.identifiers import name_key
from engine.imports.errors import Unreadable
from engine.imports.tables import Row
from engine.imports.text import units
from engine.protocol.amounts import to_decimal
from engine.protocol.codes import normalize
from engine.protocol.directory import Board
from engine.protocol.instrument import Instrument
from engine.protocol.refusals import Reason, Refused
from engine.protocol.setup import SaveInstrument
from engine.protocol.terms import InstrumentKind, Listing
from engine.protocol.trading import Market

Pairs = Mapping[str, tuple[object, object]]
# ISO 4217's numbers, as 1C writes them. Bank accounts still have the old rouble's, 810.
_CURRENCY_NUMBERS = {
    "643": "RUB", "810": "RUB", "840": "USD", "978": "EUR", "156": "CNY", "826": "GBP", "398": "KZT",
    "933": "BYN", "756": "CHF", "344": "HKD", "392": "JPY", "784": "AED", "949": "TRY",
}  # fmt: skip
# These change in the ordinary course of things, and move no money.
_MAY_DRIFT = ("name", "base", "band", "in force", "comment")


def currency_code(text: str) -> str:
    """`руб.`, `₽`, `643` and `RUR` are RUB. What names no known currency is taken for a code."""
    both = re.fullmatch(r"([^()]+)\((\d{3})\)", text)
    if both and (code := currency_code(both[1].strip())) == _CURRENCY_NUMBERS.get(both[2]):
        return code
    unit = units.parse(text) or units.parse(normalize(text))
    if unit and unit.currency and unit == units.Unit(unit.of):
        return unit.currency
    return _CURRENCY_NUMBERS.get(text, normalize(text))


def currency(row: Row, column: str) -> str:
    if not (text := row.text(column)):
        return ""
    if not re.fullmatch("[A-Z]{3}", code := currency_code(text)):
        raise row.blame(column, Unreadable("“{text}” is not a currency", text=text))
    row.take_as(column, code)
    return code


def wrong_unit(row: Row, column: str, wanted: str) -> Unreadable:
    cause = Unreadable(
        "The figure is in {given}, but must be in {wanted}", given=row.unit(column), wanted=wanted
    )
    return row.blame(column, cause)


def bears_vat(kind: InstrumentKind, board: Board) -> bool:
    """Then its prices include it (SPIMEX 18.3)."""
    return kind is InstrumentKind.GOODS and bool(board.profile.vat_percent)


def require_vat(row: Row, *columns: str) -> None:
    for column in filter(row.is_without_vat, columns):
        raise row.blame(column, Unreadable("Figures without VAT are not taken: give them with VAT"))


def count_in(row: Row, column: str, unit: str, lot: int | None = None) -> int | None:
    """A whole number of `unit`, from a figure in that, in a kindred unit, or in lots of `lot`."""
    given = row.unit(column).of if row.shown(column) else ""
    times = Decimal(lot) if lot and given == units.LOT else units.ratio(given or units.OWN, unit)
    if times is None:
        raise wrong_unit(row, column, unit or units.PIECE)
    if times == 1:
        return row.whole(column)
    count = row.need(column, row.decimal(column)) * times
    if count != int(count):
        cause = Unreadable(
            "This is {count} {unit}, which is not a whole number", count=f"{count.normalize():f}", unit=unit
        )
        raise row.blame(column, cause)
    row.take_as(column, f"{int(count)} {unit}".strip())
    return int(count)


def listed_in(first: int) -> Unreadable:
    return Unreadable("Row {row} already lists this", row=first)


def list_once(row: Row, identity: Hashable, first_rows: dict[Hashable, int]) -> None:
    if first_rows.setdefault(identity, row.number) != row.number:
        raise listed_in(first_rows[identity])


def compare(row: Row, code: str, pairs: Pairs) -> None:
    """`pairs` has, for each column, the row's value and the stored one. An empty cell says nothing."""
    for column, (given, stored) in pairs.items():
        same = name_key(str(given)) == name_key(str(stored)) if isinstance(given, str) else given == stored
        if same or not row.shown(column):
            continue
        if (
            isinstance(stored, str | int | Decimal | date)
            and not isinstance(stored, bool | Enum)
            and stored != ""
        ):
            shown = f"{stored.normalize():f}" if isinstance(stored, Decimal) else stored
            cause = Unreadable(
                "{code} is already there with “{stored}”, which a list never changes", code=code, stored=shown
            )
        else:
            cause = Unreadable(
                "{code} is already there with another value, which a list never changes", code=code
            )
        if column not in _MAY_DRIFT:
            raise row.blame(column, cause)
        row.warn(column, cause)


def pass_over(row: Row, code: str, pairs: Pairs) -> NoReturn:
    """For a row that is already there."""
    compare(row, code, pairs)
    raise Refused(Reason.ALREADY_EXISTS, code=code)


def beside_instrument(new: SaveInstrument, old: Instrument, market: Market) -> Pairs:
    given, stored = _terms(new, new.base, new.band), _terms(old, market.base, market.band)
    pairs = {column: (value, stored.get(column)) for column, value in given.items()}
    return pairs | {"in force": (new.in_force, old.listing is Listing.IN_FORCE)}


def _terms(of: SaveInstrument | Instrument, base: int | None, band: int | None) -> dict[str, object]:
    """By the column that gives each, and as it would be written there."""

    def figure(value: int | None, precision: int = 2) -> Decimal | None:
        return None if value is None else to_decimal(value, precision)

    terms: dict[str, object] = {
        "kind": of.kind,
        "SECTYPE": of.kind,
        "board": of.board,
        "lot": of.lot,
        "tick": figure(of.tick, of.precision),
        "precision": of.precision,
        "currency": of.currency,
        "CURRENCYID": of.currency,
        "unit": units.canonical(of.unit),
        "basis": of.basis,
        "qualified": of.qualified_only,
        "settlement": of.settlement,
        "margin": figure(of.margin),
        "seller's margin": figure(of.sell_margin),
        "forfeit": figure(of.forfeit),
        "delivers": normalize(of.delivers),
        "name": of.name,
        "base": figure(base, of.precision),
        "band": figure(band),
        "issuer code": of.issuer,
        "shipping days": of.delivery_days,
        "shipping tolerance": figure(of.tolerance),
        "allowed modes": {*(of.modes or ())},
        "order types": {*(of.order_types or ())},
    }
    if bond := of.bond:
        par = figure(bond.par)
        terms |= {"par": par, "FACEVALUE": par, "coupons from": bond.issued, "coupons": bond.coupons}
    if loan := of.loan:
        terms |= {"term": loan.days, "contract": loan.kind, "discount": figure(loan.discount)}
        terms |= {
            "early rate": figure(loan.early_rate, of.precision),
            "basket": {*map(normalize, loan.basket)},
        }
    if future := of.future:
        terms |= {"expiry": future.expiry, "tick value": figure(future.tick_value), "capped": future.capped}
        terms |= {"main contract": future.main, "price leeway": figure(future.leeway)}
    return terms
