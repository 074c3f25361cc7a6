"""A row's quantity, price and sum, from the units that the file gives into those that an order has."""

import re
from decimal import Decimal

from engine.imports import values
from engine.imports.errors import Unreadable
from engine.imports.registry import agreement
from engine.imports.tables import Row
from engine.imports.text import units
from engine.imports.workbooks.building import UNCALCULATED
from engine.protocol.amounts import MONEY_PRECISION, places, plain, to_decimal, to_units
from engine.protocol.codes import normalize
from engine.protocol.instrument import Instrument
from engine.protocol.terms import InstrumentKind

# In per cent. The rate is the seller's own.
_VAT_RATES = 5, 7, 10, 20, 22
_NO_FIGURE = re.compile(r"#[\w/#!?]*|по договору", re.IGNORECASE)
# The tonnes that a wagon or a tank car may hold.
_WAGONLOAD = range(50, 76)


def check_currency(row: Row, instrument: Instrument) -> None:
    given = {name: row.unit(name).currency for name in ("price", "lot price") if row.is_given(name)}
    if _sum_has_no_figure(row):
        given["sum"] = row.table.columns["sum"].unit.currency
    elif row.is_given("sum"):
        given["sum"] = row.unit("sum").currency
    if row.is_given("currency"):
        given["currency"] = agreement.currency_code(row.text("currency"))
    for name, currency in given.items():
        if currency and normalize(currency) != instrument.currency:
            cause = Unreadable(
                "{ticker} trades in {currency}, not in {given}",
                ticker=instrument.ticker,
                currency=instrument.currency,
                given=currency,
            )
            raise row.blame(name, cause)


def lots(row: Row, name: str, instrument: Instrument) -> int | None:
    if not row.text(name):
        return None
    given = _counted_in(row, name)
    if name == "visible" and not given and _in_a_lot(row, "quantity", instrument) != 1:
        raise row.blame(name, Unreadable("The quantity is not in lots, so this needs a unit too"))
    in_a_lot = _in_a_lot(row, name, instrument)
    amount = row.need(name, row.whole(name) if given in ("", units.LOT, units.PIECE) else row.decimal(name))
    if amount < 0:
        raise row.blame(name, Unreadable("A quantity cannot be negative; the side says buy or sell"))
    if _is_wagon_a_lot(given, instrument):
        lot = f"{instrument.lot} {instrument.unit}"
        row.warn(name, Unreadable("“{given}” is taken for lots of {lot}", given=given, lot=lot))
    count = amount / in_a_lot
    if count != count.to_integral_value():
        cause = Unreadable(
            "{amount} is not a whole number of lots of {lot}",
            amount=f"{Decimal(amount):f}",
            lot=f"{instrument.lot} {_unit_of(instrument)}".strip(),
        )
        raise row.blame(name, cause)
    if in_a_lot != 1:
        row.take_as(name, f"{int(count)} × {instrument.lot} {_unit_of(instrument)}".strip())
    return int(count)


def price(row: Row, instrument: Instrument, bears_vat: bool) -> int:
    if bears_vat:
        agreement.require_vat(row, "price", "lot price")
    of_unit, by_lot = (_price(row, name, instrument) for name in ("price", "lot price"))
    if by_lot is not None and of_unit not in (None, by_lot):
        raise row.blame("lot price", _uneven_lot(instrument))
    return row.need("price", of_unit if by_lot is None else by_lot)


def check_sum(row: Row, instrument: Instrument, unit_price: int | None, count: int, bears_vat: bool) -> None:
    """It may be rounded to whole units of its own, and a bond's may leave out the accrued coupon."""
    if unit_price is not None and _sum_has_no_figure(row):
        row.warn("sum", Unreadable("The cell is not used"))
        return
    if not (row.is_given("sum") and (given := row.decimal("sum"))):
        return
    if unit_price is None:
        raise row.blame("sum", Unreadable("A market order for a quantity has no sum"))
    value = instrument.value(unit_price, count)
    right = [
        to_decimal(v, MONEY_PRECISION) for v in (value, value - instrument.accrued * instrument.lot * count)
    ]
    if instrument.future:
        right.append(instrument.decimal(unit_price) * instrument.lot * count)
    times = max(row.table.columns["sum"].unit.times, Decimal(1))
    slack = times / 2 / 10 ** (places(given / times) if times > 1 else 2 * bool(places(given)))
    if bears_vat and row.is_without_vat("sum"):
        # A sum with nothing taken off shows that the price is without VAT too.
        if any(abs(given - each) <= slack for each in right):
            agreement.require_vat(row, "sum")
        # The tax may have been rounded on each unit.
        if any(abs(given - right[0] * 100 / (100 + rate)) <= slack + given / 1000 for rate in _VAT_RATES):
            return
    if all(abs(given - each) > slack for each in right):
        cause = Unreadable(
            "The price and the quantity come to {right}, not {given}",
            right=plain(value, MONEY_PRECISION),
            given=f"{given:f}",
        )
        raise row.blame("sum", cause)


def _sum_has_no_figure(row: Row) -> bool:
    """A formula that failed says nothing against the price and the quantity."""
    is_blank = row.cell("sum") is UNCALCULATED or _NO_FIGURE.fullmatch(row.shown("sum"))
    return bool(is_blank) and not row.table.columns["sum"].fault


def _price(row: Row, name: str, instrument: Instrument) -> int | None:
    if (given := row.decimal(name)) is None:
        return None
    unit = row.unit(name)
    if unit.currency and instrument.in_percent:
        raise row.blame(name, Unreadable("The price of {ticker} is in per cent", ticker=instrument.ticker))
    if unit.of == units.PERCENT and not instrument.in_percent:
        raise row.blame(
            name, Unreadable("The price of {ticker} is not in per cent", ticker=instrument.ticker)
        )
    if name == "lot price" or unit.per == units.LOT:
        converted = given / instrument.lot_multiple
        if places(converted) > instrument.precision:
            raise row.blame(name, _uneven_lot(instrument))
    elif unit.per and not instrument.in_percent:
        converted = given / _size(row, name, unit.per, instrument)
    else:
        stated = _stated_unit(row)
        if stated not in ("", units.LOT) and _size(row, "unit", stated, instrument) != 1:
            cause = Unreadable(
                "Say whether the price is per {given} or per {unit}", given=stated, unit=_unit_of(instrument)
            )
            raise row.blame(name, cause)
        return row.units(name, instrument.precision)
    if places(converted) > instrument.precision:
        cause = Unreadable(
            "{number} has more than {most} decimal places", number=f"{converted:f}", most=instrument.precision
        )
        raise row.blame(name, cause)
    result = to_units(converted, instrument.precision)
    if converted != given:
        per = _unit_of(instrument) or 1
        row.take_as(name, f"{plain(result, instrument.precision)} {instrument.currency}/{per}")
    return result


def _uneven_lot(instrument: Instrument) -> Unreadable:
    return Unreadable(
        "The price of a lot must be {lot} times the price of a unit", lot=instrument.lot_multiple
    )


def _stated_unit(row: Row) -> str:
    return units.canonical(row.text("unit")) if row.is_given("unit") else ""


def _counted_in(row: Row, name: str) -> str:
    """By the cell or its heading, or else by the row's column of units."""
    own, stated = row.unit(name).of, _stated_unit(row)
    heading = values.fold(row.table.headings[row.table.positions[name]])
    if own in ("", units.PIECE) and ("лот" in heading or "lot" in heading):
        return units.LOT
    if own not in ("", units.LOT, units.OWN) and stated not in ("", own):
        raise row.blame("unit", Unreadable("The quantity is given in {unit}", unit=own))
    return own or stated


def _in_a_lot(row: Row, name: str, instrument: Instrument) -> Decimal:
    """How much of what the cell counts makes a lot."""
    given = _counted_in(row, name) if row.text(name) else ""
    if given in ("", units.LOT) or _is_wagon_a_lot(given, instrument):
        return Decimal(1)
    return instrument.lot / _size(row, name, given, instrument)


def _is_wagon_a_lot(given: str, instrument: Instrument) -> bool:
    is_wagonload = units.canonical(instrument.unit) == "т" and instrument.lot in _WAGONLOAD
    return is_wagonload and given in ("вагон", "цистерна")


def _size(row: Row, name: str, given: str, instrument: Instrument) -> Decimal:
    """In the instrument's own units."""
    is_contract = instrument.future or (not instrument.unit and instrument.lot == 1)
    if is_contract and given in ("контракт", units.PIECE):
        return Decimal(instrument.lot)
    if (size := units.ratio(given, _unit_of(instrument))) is None:
        cause = Unreadable(
            "{ticker} is not counted in “{given}”; its lot is {lot}",
            ticker=instrument.ticker,
            given=given,
            lot=f"{instrument.lot} {_unit_of(instrument)}".strip(),
        )
        raise row.blame(name, cause)
    return size


def _unit_of(instrument: Instrument) -> str:
    if instrument.loan or instrument.kind is InstrumentKind.CURRENCY:
        return instrument.unit or instrument.delivers or instrument.currency
    return instrument.unit
