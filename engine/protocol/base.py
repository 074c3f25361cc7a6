"""The base of every wire type, and the limits on their fields."""

import re
from typing import Annotated

from msgspec import Meta, Struct

MAX_LOTS = 10**9
MAX_PRICE = 10**15
MAX_AMOUNT = 10**15
MAX_PRECISION = 8
MAX_LIST = 1000
MAX_SCAN_BYTES = 5 * 1024 * 1024

# Wider than any rule allows, so that an absurd order is still refused by name and recorded.
Integer = Annotated[int, Meta(ge=-(2**62), le=2**62)]
Code = Annotated[str, Meta(max_length=64)]
Name = Annotated[str, Meta(max_length=250)]
Text = Annotated[str, Meta(max_length=2000)]
Codes = Annotated[tuple[Code, ...], Meta(max_length=MAX_LIST)]


def wire_name(class_name: str) -> str:
    """`PlaceOrder` travels as `place_order`."""
    return re.sub(r"(?<!^)(?=[A-Z])", "_", class_name).lower()


class Value(Struct, frozen=True, omit_defaults=True, gc=False):
    """An immutable value. Defaults are left out when encoded, so they are part of the format."""


class Tagged(Value, frozen=True, tag=wire_name, tag_field="type"):
    """A value that names its own type, for use in unions."""
