"""The released path of `engine.checks.bidding`."""

from engine.checks.bidding import (
    Stake,
    Tenders,
    admit,
    check_rate,
    instrument_of,
    is_locked,
    kinds_for,
    pricings_for,
)

__all__ = [
    "Stake",
    "Tenders",
    "admit",
    "check_rate",
    "instrument_of",
    "is_locked",
    "kinds_for",
    "pricings_for",
]
