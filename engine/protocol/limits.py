"""The released path of the limits in `engine.checks`."""

from engine.checks.limits import (
    FxStanding,
    Need,
    check,
    cover,
    free,
    fx_free,
    fx_limit,
    fx_standing,
    initial_margin,
    lacking,
    most_lots,
    need,
    precision_on,
    variation,
    with_order,
    worth,
)
from engine.checks.reckoning import Books, rate_of
from engine.checks.standing import check_standing

__all__ = [
    "Books",
    "FxStanding",
    "Need",
    "check",
    "check_standing",
    "cover",
    "free",
    "fx_free",
    "fx_limit",
    "fx_standing",
    "initial_margin",
    "lacking",
    "most_lots",
    "need",
    "precision_on",
    "rate_of",
    "variation",
    "with_order",
    "worth",
]
