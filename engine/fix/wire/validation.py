"""Whether a message is well formed. What its values mean is for whoever takes it."""

import re
from collections.abc import Callable

from engine.fix.wire import stamps, standard
from engine.fix.wire.message import Fault, Message, Rejected
from engine.fix.wire.standard import BODIES, DATA_AFTER, DEFINED, HEADER, KINDS, TRAILER, Layout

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
_TEXTS = DEFINED.difference(_FORMATS, standard.CHOICES, standard.MANY_CHOICES, DATA_AFTER)
_CHECKSUM = 10


def validate(message: Message) -> None:
    """Raises Rejected. The body of a type that the gateway does not read is checked only field by field."""
    fields = message.fields
    if message.kind and message.kind not in KINDS:
        raise Rejected(Fault.INVALID_TYPE)
    _check_values(fields)
    at = _walk(fields, 0, HEADER)
    body = BODIES.get(message.kind)
    if body:
        at = _walk(fields, at, body)
    else:
        while at < len(fields) and not _is_envelope(fields[at][0]):
            at += 1
    end = _walk(fields, at, TRAILER)
    if end < len(fields):
        tag = fields[end][0]
        if any(tag == earlier for earlier, _ in fields[:end]) and not _is_in_group(tag, body):
            raise Rejected(Fault.REPEATED_TAG, tag)
        if end > at or _is_envelope(tag):
            raise Rejected(Fault.OUT_OF_ORDER, tag)
        raise Rejected(Fault.GROUP_OUT_OF_ORDER if _is_in_group(tag, body) else Fault.TAG_NOT_FOR_TYPE, tag)
    for tag in HEADER.required + body.required if body else HEADER.required:
        if tag not in message:
            raise Rejected(Fault.MISSING_TAG, tag)


def _check_values(fields: list[tuple[int, str]]) -> None:
    for at, (tag, value) in enumerate(fields):
        if value and tag in _TEXTS:
            continue
        if tag not in DEFINED:
            raise Rejected(Fault.INVALID_TAG, tag)
        if not value:
            raise Rejected(Fault.NO_VALUE, tag)
        if tag in _FORMATS and not _FORMATS[tag](value):
            raise Rejected(Fault.WRONG_FORMAT, tag)
        if tag in standard.CHOICES:
            if value not in standard.CHOICES[tag]:
                raise Rejected(Fault.WRONG_VALUE, tag)
        elif tag in standard.MANY_CHOICES:
            if not standard.MANY_CHOICES[tag].issuperset(value.split(" ")):
                raise Rejected(Fault.WRONG_VALUE, tag)
        elif tag in DATA_AFTER and fields[at - 1][0] != DATA_AFTER[tag]:
            raise Rejected(Fault.MISSING_TAG, DATA_AFTER[tag])


def _walk(fields: list[tuple[int, str]], at: int, layout: Layout, first: int | None = None) -> int:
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


def _walk_group(fields: list[tuple[int, str]], at: int, entry: Layout, counter: int, count: int) -> int:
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
