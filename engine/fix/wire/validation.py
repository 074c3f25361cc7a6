"""Whether a message is well formed. What its values mean is for whoever takes it."""

import re
from collections.abc import Callable
from functools import lru_cache, partial
from itertools import pairwise

from engine.fix.wire import stamps, standard
from engine.fix.wire.message import Fault, Message, Rejected
from engine.fix.wire.standard import BODIES, DATA_AFTER, DEFINED, GROUPS, HEADER, KINDS, TRAILER, Layout


def _are_all_among(choices: frozenset[str], value: str) -> bool:
    return choices.issuperset(value.split(" "))


is_count = re.compile(r"\d{1,18}", re.ASCII).fullmatch
_FORMATS: dict[int, Callable[[str], object]] = {
    **dict.fromkeys(standard.COUNTS, is_count),
    **dict.fromkeys(standard.INTEGERS, re.compile(r"-?\d{1,18}", re.ASCII).fullmatch),
    **dict.fromkeys(
        standard.DECIMALS, re.compile(r"-?(\d{1,30}(\.\d{0,30})?|\.\d{1,30})", re.ASCII).fullmatch
    ),
    **dict.fromkeys(standard.FLAGS, frozenset("YN").__contains__),
    **dict.fromkeys(standard.LETTERS, re.compile(r"[!-~]").fullmatch),
    **dict.fromkeys(standard.TIMESTAMPS, lambda value: stamps.read(value) is not None),
    **dict.fromkeys(standard.DATES, lambda value: stamps.read(f"{value}-00:00:00") is not None),
}
# One call judges a value, and `_fault_of` says why not.
_IS_GOOD: dict[int, Callable[[str], object]] = {
    **dict.fromkeys(DEFINED, bool),
    **_FORMATS,
    **{tag: values.__contains__ for tag, values in standard.CHOICES.items()},
    **{tag: partial(_are_all_among, values) for tag, values in standard.MANY_CHOICES.items()},
}
_CHECKSUM = 10
# A message's fields, with no values but the counts of its groups.
Shape = tuple[tuple[int, str], ...]


def validate(message: Message) -> None:
    """Raises Rejected. The body of a type that the gateway does not read is checked only field by field."""
    if message.kind and message.kind not in KINDS:
        raise Rejected(Fault.INVALID_TYPE)
    for tag, value in message.fields:
        if tag not in _IS_GOOD or not _IS_GOOD[tag](value):
            raise Rejected(_fault_of(tag, value), tag)
    _check_shape(
        message.kind, tuple([(tag, value if tag in GROUPS else "") for tag, value in message.fields])
    )


def _fault_of(tag: int, value: str) -> Fault:
    if tag not in DEFINED:
        return Fault.INVALID_TAG
    if not value:
        return Fault.NO_VALUE
    return Fault.WRONG_FORMAT if tag in _FORMATS and not _FORMATS[tag](value) else Fault.WRONG_VALUE


# A broker's messages come in a few shapes.
@lru_cache(maxsize=32)
def _check_shape(kind: str, fields: Shape) -> None:
    tags = [tag for tag, _ in fields]
    for before, tag in pairwise(tags):
        if tag in DATA_AFTER and before != DATA_AFTER[tag]:
            raise Rejected(Fault.MISSING_TAG, DATA_AFTER[tag])
    at = _walk(fields, 0, HEADER)
    body = BODIES.get(kind)
    if body:
        at = _walk(fields, at, body)
    else:
        while at < len(fields) and not _is_envelope(fields[at][0]):
            at += 1
    end = _walk(fields, at, TRAILER)
    if end < len(fields):
        tag = fields[end][0]
        if tag in tags[:end] and not _is_in_group(tag, body):
            raise Rejected(Fault.REPEATED_TAG, tag)
        if end > at or _is_envelope(tag):
            raise Rejected(Fault.OUT_OF_ORDER, tag)
        raise Rejected(Fault.GROUP_OUT_OF_ORDER if _is_in_group(tag, body) else Fault.TAG_NOT_FOR_TYPE, tag)
    for tag in HEADER.required + body.required if body else HEADER.required:
        if tag not in tags:
            raise Rejected(Fault.MISSING_TAG, tag)


def _walk(fields: Shape, at: int, layout: Layout, first: int | None = None) -> int:
    """Gives the place of the first field that is not the layout's. A second `first` begins the next entry."""
    seen, tags, end = set(), layout.tags, len(fields)
    while at < end:
        tag, value = fields[at]
        if tag not in tags:
            break
        if tag in seen:
            if tag == first:
                break
            raise Rejected(Fault.REPEATED_TAG, tag)
        seen.add(tag)
        at += 1
        entry = tags[tag]
        if entry:
            at = _walk_group(fields, at, entry, tag, int(value))
    return at


def _walk_group(fields: Shape, at: int, entry: Layout, counter: int, count: int) -> int:
    first, found = next(iter(entry.tags)), 0
    while at < len(fields) and fields[at][0] == first:
        at = _walk(fields, at, entry, first)
        found += 1
    if count and not found and at < len(fields) and fields[at][0] in entry.tags:
        raise Rejected(Fault.GROUP_OUT_OF_ORDER, fields[at][0])
    if found != count:
        raise Rejected(Fault.GROUP_COUNT, counter)
    return at


def _is_envelope(tag: int) -> bool:
    return tag in HEADER.tags or tag in TRAILER.tags or tag == _CHECKSUM


def _is_in_group(tag: int, layout: Layout | None) -> bool:
    entries = layout.tags.values() if layout else ()
    return any(entry and (tag in entry.tags or _is_in_group(tag, entry)) for entry in entries)
