"""The released path of `engine.checks.admission`."""

from engine.checks.admission import (
    Directory,
    admit,
    check_price,
    check_price_range,
    check_restrictions,
    cite,
    conditions,
    identify,
    order_types,
    waits,
)

__all__ = [
    "Directory",
    "admit",
    "check_price",
    "check_price_range",
    "check_restrictions",
    "cite",
    "conditions",
    "identify",
    "order_types",
    "waits",
]
