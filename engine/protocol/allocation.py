"""The released path of `engine.checks.allocation`."""

from engine.checks.allocation import (
    Allocation,
    Award,
    allocate,
    levels,
    marginal,
    price_paid,
    pro_rata,
    ranked,
)

__all__ = ["Allocation", "Award", "allocate", "levels", "marginal", "price_paid", "pro_rata", "ranked"]
