"""A message as its fields, and the faults that the session layer answers with a Reject."""

from collections.abc import Sequence
from enum import IntEnum

Field = tuple[int, str | int]
Fields = Sequence[Field]


class Fault(IntEnum):
    """SessionRejectReason, tag 373."""

    INVALID_TAG = 0
    MISSING_TAG = 1
    TAG_NOT_FOR_TYPE = 2
    UNDEFINED_TAG = 3
    NO_VALUE = 4
    WRONG_VALUE = 5
    WRONG_FORMAT = 6
    COMP_ID = 9
    SENDING_TIME = 10
    INVALID_TYPE = 11
    REPEATED_TAG = 13
    OUT_OF_ORDER = 14
    GROUP_OUT_OF_ORDER = 15
    GROUP_COUNT = 16
    OTHER = 99

    @property
    def text(self) -> str:
        return _TEXTS[self]


_TEXTS = {
    Fault.INVALID_TAG: "Invalid tag number",
    Fault.MISSING_TAG: "Required tag missing",
    Fault.TAG_NOT_FOR_TYPE: "Tag not defined for this message type",
    Fault.UNDEFINED_TAG: "Undefined tag",
    Fault.NO_VALUE: "Tag specified without a value",
    Fault.WRONG_VALUE: "Value is incorrect (out of range) for this tag",
    Fault.WRONG_FORMAT: "Incorrect data format for value",
    Fault.COMP_ID: "CompID problem",
    Fault.SENDING_TIME: "SendingTime accuracy problem",
    Fault.INVALID_TYPE: "Invalid MsgType",
    Fault.REPEATED_TAG: "Tag appears more than once",
    Fault.OUT_OF_ORDER: "Tag specified out of required order",
    Fault.GROUP_OUT_OF_ORDER: "Repeating group fields out of order",
    Fault.GROUP_COUNT: "Incorrect NumInGroup count for repeating group",
    Fault.OTHER: "Other",
}


class Rejected(Exception):
    def __init__(self, fault: Fault, tag: int = 0, text: str = "") -> None:
        super().__init__(text or fault.name)
        self.fault, self.tag, self.text = fault, tag, text


class Message:
    """`fields` are in the order of the wire, header included."""

    __slots__ = ("_values", "fields", "kind")

    def __init__(self, fields: list[tuple[int, str]]) -> None:
        self.fields, self._values = fields, dict(reversed(fields))
        self.kind = self._values.get(35, "")

    def __contains__(self, tag: int) -> bool:
        return tag in self._values

    def get(self, tag: int, default: str = "") -> str:
        """The tag's first value."""
        return self._values.get(tag, default)

    def need(self, tag: int) -> str:
        if tag not in self._values:
            raise Rejected(Fault.MISSING_TAG, tag)
        return self._values[tag]

    def every(self, tag: int) -> list[str]:
        return [value for each, value in self.fields if each == tag]
