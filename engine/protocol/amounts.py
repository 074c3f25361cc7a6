"""Between the integers that the engine counts in and the decimals that people write."""

from decimal import Decimal
from functools import cache

MONEY_PRECISION = 2
RATE_PRECISION = 4
# A hundred per cent, in the hundredths that bands, margins and discounts are given in.
WHOLE = 10_000


def to_decimal(units: int, precision: int) -> Decimal:
    """501050 at precision 2 is 5010.50."""
    return Decimal(f"{units}E-{precision}")


def plain(units: int, precision: int) -> str:
    """The decimal as text, never in exponent form."""
    return f"{to_decimal(units, precision):f}"


def to_units(value: Decimal, precision: int) -> int:
    """The exact inverse of `to_decimal`. Raises ValueError rather than round."""
    if not value.is_finite() or abs(value.adjusted()) > 100:
        raise ValueError(f"{value} is out of range")
    numerator, denominator = value.as_integer_ratio()
    units, rest = divmod(numerator * int(10**precision), denominator)
    if rest:
        raise ValueError(f"{value:f} has more than {precision} decimal places")
    return units


def places(value: Decimal) -> int:
    """How many decimal places a number needs: 2 for 0.05, 0 for 10."""
    return len(f"{value:f}".partition(".")[2].rstrip("0"))


@cache
def ratio(decimal: str) -> tuple[int, int]:
    return Decimal(decimal).as_integer_ratio()


def divide_up(numerator: int, denominator: int) -> int:
    return -(-numerator // denominator)


def divide_half_up(numerator: int, denominator: int) -> int:
    return (2 * numerator + denominator) // (2 * denominator)
