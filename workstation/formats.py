"""Figures as the screen shows them, and as a person types them."""

from datetime import date
from decimal import Decimal

from engine.imports.errors import Unreadable
from engine.imports.values import parse_number
from engine.protocol.amounts import MONEY_PRECISION, to_decimal, to_units
from engine.protocol.clock import SECOND, to_moscow
from engine.protocol.instrument import Instrument
from workstation.i18n import language

# Groups are parted by a space in both languages, so that a comma on the screen is never a thousand.
_RUSSIAN, _ENGLISH = str.maketrans(",.", "\xa0,"), str.maketrans(",", "\xa0")
_SIGNS = {"RUB": "₽", "USD": "$", "EUR": "€"}


def number(value: Decimal | int) -> str:
    text = f"{value:,}" if isinstance(value, int) else f"{value:,f}"
    return text.translate(_RUSSIAN if language() == "ru" else _ENGLISH)


def bare(value: Decimal | int) -> str:
    """Without groups, for editing and for spreadsheets."""
    return number(value).replace("\xa0", "")


def price(instrument: Instrument, units: int) -> str:
    return number(instrument.decimal(units))


def roubles(minor_units: int) -> Decimal:
    """Or any other currency's major units."""
    return to_decimal(minor_units, MONEY_PRECISION)


def money(minor_units: int, currency: str) -> str:
    return f"{number(roubles(minor_units))}\xa0{_SIGNS.get(currency, currency)}"


def clock(time: int) -> str:
    return f"{to_moscow(time):%H:%M:%S}"


def day(value: date) -> str:
    return f"{value.day:02}.{value.month:02}.{value.year:04}" if language() == "ru" else value.isoformat()


def moment(time: int) -> str:
    return f"{day(to_moscow(time).date())} {clock(time)}"


def countdown(span: int) -> str:
    """1:05:09, or 5:09 under an hour. It stops at zero."""
    minutes, seconds = divmod(max(0, span) // SECOND, 60)
    return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}" if minutes >= 60 else f"{minutes}:{seconds:02}"


def typed_number(text: str) -> Decimal:
    """Either mark is decimal, but `1,000` is doubtful to someone who reads English. Raises Unreadable."""
    return parse_number(text, ".," if language() == "ru" else ".")


def exact_units(value: Decimal, precision: int) -> int:
    try:
        return to_units(value, precision)
    except ValueError:
        raise Unreadable(
            "{number} has more than {most} decimal places", number=bare(value), most=precision
        ) from None
