"""A row's quantity, price and sum, from the units that the file gives into those that an order has."""

from decimal import Decimal

from engine.imports import values
from engine.imports.errors import Unreadable
from engine.imports.registry import agreement
from engine.imports.tables import Row
from engine.imports.text import units
from engine.protocol.amounts import MONEY_PRECISION, places, plain, to_decimal, to_units
from engine.protocol.codes import normalize
from engine.protocol.instrument import Instrument
from engine.protocol.terms import InstrumentKind

# As a share of a sum that includes it. The rate is the seller's own.
_MOST_VAT = Decimal("0.2")
# The tonnes that a wagon or a tank car may hold.
_WAGONLOAD = range(50, 76)


def check_currency(row: Row, instrument: Instrument) -> None:
    given = {name: row.unit(name).currency for name in ("price", "lot price") if row.is_given(name)}
    if row.is_given("sum") and (unit := row.if_readable("sum", row.unit)):
        given["sum"] = unit.currency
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
    if _names_the_lot(given, instrument):
        _check_are_lots(row, name, given, amount, instrument)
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
    names = [name for name in ("price", "lot price") if row.shown(name)]
    if bears_vat:
        names = [name for name in names if not row.is_without_vat(name)] or names
        agreement.require_vat(row, *names)
    of_unit, by_lot = (
        _price(row, name, instrument) if name in names else None for name in ("price", "lot price")
    )
    if by_lot is not None and of_unit not in (None, by_lot):
        raise row.blame("lot price", _uneven_lot(instrument))
    return row.need("price", of_unit if by_lot is None else by_lot)


def check_sum(row: Row, instrument: Instrument, unit_price: int | None, count: int, bears_vat: bool) -> None:
    """It may be rounded to whole units of its own, and a bond's may leave out the accrued coupon."""
    if not (row.is_given("sum") and (given := row.if_readable("sum", row.decimal))):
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
        if right[0] * (1 - _MOST_VAT) <= given < right[0]:
            return
    if all(abs(given - each) > slack for each in right):
        cause = Unreadable(
            "The price and the quantity come to {right}, not {given}",
            right=plain(value, MONEY_PRECISION),
            given=f"{given:f}",
        )
        raise row.blame("sum", cause)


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
    elif unit.per and _has_no_unit(instrument) and units.ratio(unit.per, "") is None:
        cause = Unreadable(
            "{ticker} has no unit, so the price is taken as it stands", ticker=instrument.ticker
        )
        row.warn(name, cause)
        converted = given
    elif unit.per and not instrument.in_percent:
        converted = given / _size(row, name, unit.per, instrument)
    else:
        stated = _stated_unit(row)
        is_plain = stated in ("", units.LOT) or _names_the_lot(stated, instrument)
        if not is_plain and _size(row, "unit", stated, instrument) != 1:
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
    if given in ("", units.LOT) or _names_the_lot(given, instrument):
        return Decimal(1)
    return instrument.lot / _size(row, name, given, instrument)


def _names_the_lot(given: str, instrument: Instrument) -> bool:
    """Goods that are weighed or poured come in no pieces but lots, and a wagonload's lot is a wagon."""
    if given in ("вагон", "цистерна"):
        return units.canonical(instrument.unit) == "т" and instrument.lot in _WAGONLOAD
    return given == units.PIECE and units.is_measure(instrument.unit)


def _check_are_lots(row: Row, name: str, given: str, amount: int | Decimal, instrument: Instrument) -> None:
    """Forms print «шт.» whatever is counted, so 138 beside a lot of 69 т may well be tonnes."""
    lot = f"{instrument.lot} {instrument.unit}"
    if given == units.PIECE and instrument.lot > 1 and amount and amount % instrument.lot == 0:
        cause = Unreadable(
            "Say whether {amount} is in lots or in {unit}", amount=amount, unit=instrument.unit
        )
        raise row.blame(name, cause)
    row.warn(name, Unreadable("“{given}” is taken for lots of {lot}", given=given, lot=lot))


def _has_no_unit(instrument: Instrument) -> bool:
    return instrument.kind is InstrumentKind.GOODS and not instrument.unit


def _size(row: Row, name: str, given: str, instrument: Instrument) -> Decimal:
    """In the instrument's own units."""
    is_contract = instrument.future or (not instrument.unit and instrument.lot == 1)
    if (is_contract and given in ("контракт", units.PIECE)) or (
        instrument.lot == 1 and _names_the_lot(given, instrument)
    ):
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
