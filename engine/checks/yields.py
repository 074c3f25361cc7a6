"""A bond's yield to maturity."""

from decimal import Decimal
from functools import lru_cache
from math import exp, expm1, log, log1p

from engine.protocol.instrument import Instrument

_DAYS_A_YEAR = 365
# Past 1,000,000% a year the figure tells nothing.
_HIGHEST = log1p(10_000)
_MOST_STEPS = 100


def yield_to_maturity(instrument: Instrument, price: int, last_known: bool = False) -> Decimal | None:
    """The effective yield at a clean price in wire units, in per cent a year to two places.

    It discounts the payments after the day that the instrument `settles`, by days over 365, to the price with
    accrued interest. None if there are none, or one is unknown: but with `last_known`, an unknown coupon is
    taken as the last known one (MOEX 1.10.5).
    """
    bond = instrument.bond
    if bond is None or price <= 0:
        return None
    flows, known = [], None
    for day, coupon in bond.coupons:
        known = known if coupon is None and last_known else coupon
        if day > instrument.settles:
            if known is None:
                return None
            flows.append(((day - instrument.settles).days, known))
    if not flows:
        return None
    return _solve(float(instrument.unit_cost(price)), (*flows, (flows[-1][0], bond.par)))


@lru_cache(maxsize=4096)
def _solve(cost: float, flows: tuple[tuple[int, int], ...]) -> Decimal | None:
    """Newton's method on the logarithm of the present value, which is convex and cannot overflow."""
    logs = [(days / _DAYS_A_YEAR, log(amount / cost)) for days, amount in flows if amount]
    rate = 0.0
    for _ in range(_MOST_STEPS):
        top = max(size - rate * years for years, size in logs)
        weights = [(years, exp(size - rate * years - top)) for years, size in logs]
        total = sum(weight for _, weight in weights)
        step = (top + log(total)) * total / sum(years * weight for years, weight in weights)
        rate += step
        if abs(step) < 1e-12:
            break
    # Adding zero drops the sign of a negative zero.
    return Decimal(f"{100 * expm1(rate):.2f}") + 0 if rate < _HIGHEST else None
