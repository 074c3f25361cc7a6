"""Expected yields come from closed forms, or from discounting in decimals at the answer's two edges."""

from datetime import date, timedelta
from decimal import Decimal
from random import Random

import pytest

from engine.checks.yields import yield_to_maturity
from engine.protocol.instrument import Bond, Instrument

DAY = date(2027, 1, 1)


def bond(*coupons, accrued=0):
    terms = Bond(1000_00, DAY, tuple((DAY + timedelta(days), amount) for days, amount in coupons))
    return Instrument("B", "", "", 2, 1, lot=10, bond=terms, accrued=accrued, settles=DAY)


@pytest.mark.parametrize(
    ("instrument", "price", "expected"),
    [
        (bond((365, 100_00), (730, 100_00)), 100_00, "10.00"),
        (bond((730, 0)), 64_00, "25.00"),  # 1.25² = 1 / 0.64
        (bond((365, 0)), 125_00, "-20.00"),
        (bond((365, 0)), 100_00, "0.00"),
        (bond((365, 122_00), accrued=20_00), 100_00, "10.00"),  # 1,122 / 1,020
        (bond((0, 500_00), (73, 20_00)), 100_00, "10.41"),  # 1.02⁵; today's coupon is the seller's
        (bond((1, 0)), 10**15, "-100.00"),
    ],
)
def test_known_yields(instrument, price, expected):
    assert str(yield_to_maturity(instrument, price)) == expected


def test_there_is_none_where_it_would_be_made_up():
    floating = bond((365, 100_00), (730, None))
    for instrument, price in (
        (floating, 100_00),
        (bond(), 100_00),
        (bond((0, 1)), 100_00),
        (bond((1, 0)), 1),
    ):
        assert yield_to_maturity(instrument, price) is None
    assert yield_to_maturity(floating, 100_00, last_known=True) == 10


def test_the_yield_discounts_the_payments_to_the_price():
    random = Random(1)
    for _ in range(40):
        first, coupon, price = (
            random.randint(90, 182),
            random.randint(0, 90_00),
            random.randint(60_00, 130_00),
        )
        coupons = [(first + 182 * n, coupon) for n in range(random.randint(1, 40))]
        found = yield_to_maturity(bond(*coupons, accrued=7_00), price)
        low, high = (
            sum(
                amount / (1 + (found + Decimal(edge)) / 100) ** (Decimal(days) / 365)
                for days, amount in (*coupons, (coupons[-1][0], 1000_00))
            )
            for edge in ("0.005", "-0.005")
        )
        assert low <= price * 10 + 7_00 <= high
