"""Bytes into messages and back. simplefix is the codec, but it checks neither length nor checksum."""

import re
import unicodedata
from functools import cache

from simplefix import FixMessage, FixParser
from simplefix.errors import ParsingError

from engine.fix.wire.message import Fields, Message
from engine.fix.wire.standard import DATA_AFTER, VERSION

ENCODING = "cp1251"
# As tag 9 counts them.
MOST_MESSAGE_BYTES = 65_536
MOST_SKIPPED_BYTES = MOST_MESSAGE_BYTES

_VERSION = VERSION.encode()
_START = b"8=FIX"
_HEAD = re.compile(rb"8=(FIX[^\x01=]{0,8})\x019=(\d{1,20})\x01")
_LONGEST_HEAD = len(b"8=FIX|9=|") + 8 + 20
_UNFINISHED_HEAD = re.compile(rb"8=FIX[^\x01=]{0,8}(\x01(9(=\d{0,20})?)?)?")
_TRAILER = re.compile(rb"\x0110=(\d{0,3})\x01")
_LONGEST_TRAILER = len(b"|10=000|")
_LOOKALIKES = str.maketrans({"₽": "RUB", "−": "-", "×": "x", "≤": "<=", "≥": ">=", "→": "->"})


class Framer:
    """Cuts a stream into messages, and passes over whatever is garbled.

    `skipped` counts the bytes passed over since the last good message. Once it is above MOST_SKIPPED_BYTES,
    as it is at the mere announcement of too long a message, nothing more is read.
    """

    def __init__(self) -> None:
        self.skipped = 0
        self._buffer = bytearray()
        self._in_wrong_length = False
        self._parser = _parser()

    def feed(self, data: bytes) -> list[Message]:
        messages: list[Message] = []
        self._buffer += data
        while self._buffer and self.skipped <= MOST_SKIPPED_BYTES and self._advance(messages):
            pass
        if self.skipped > MOST_SKIPPED_BYTES:
            self._buffer.clear()
        return messages

    def _advance(self, messages: list[Message]) -> bool:
        """False if it needs more bytes."""
        buffer = self._buffer
        if self._in_wrong_length:
            return self._skip_past_trailer()
        head = _HEAD.match(buffer)
        if not head:
            return self._skip_to_start()
        version, length = head[1], int(head[2])
        if length > MOST_MESSAGE_BYTES:
            self.skipped += length
            return False
        start, end = head.end(), head.end() + length
        trailer = _TRAILER.match(buffer, end - 1)
        if not trailer:
            if len(buffer) < end - 1 + _LONGEST_TRAILER:
                return False
            self._skip(end - 1)
            self._in_wrong_length = True
            return True
        message = None
        if trailer[1] == b"%03d" % (sum(buffer[:end]) % 256):
            message = self._read(version, bytes(buffer[start:end]))
        self._skip(trailer.end())
        if message:
            self.skipped = 0
            messages.append(message)
        return True

    def _read(self, version: bytes, body: bytes) -> Message | None:
        fields = _split(self._parser, body) if body.startswith(b"35=") else None
        if fields is None:
            return None
        return Message([(8, version.decode("latin-1")), (9, str(len(body))), *fields])

    def _skip_to_start(self) -> bool:
        buffer = self._buffer
        if len(buffer) < _LONGEST_HEAD and _UNFINISHED_HEAD.fullmatch(buffer):
            return False
        found = buffer.find(_START, 1)
        if found > 0:
            self._skip(found)
            return True
        begun = next(size for size in reversed(range(len(_START))) if buffer.endswith(_START[:size]))
        self._skip(len(buffer) - begun)
        return False

    def _skip_past_trailer(self) -> bool:
        """Too great a length takes the next message with it. The gap in the numbers brings both again."""
        trailer = _TRAILER.search(self._buffer)
        self._skip(trailer.end() if trailer else max(0, len(self._buffer) - _LONGEST_TRAILER))
        self._in_wrong_length = not trailer
        return bool(trailer)

    def _skip(self, count: int) -> None:
        self.skipped += count
        del self._buffer[:count]


def encode(kind: str, fields: Fields) -> bytes:
    """A whole frame. Empty values are left out, and no value can end its field."""
    message = FixMessage()
    message.pairs = _pairs([(35, kind), *fields])
    # Its own length and checksum take a step of Python for each byte.
    body = message.encode(raw=True)
    frame = b"8=%b\x019=%d\x01%b" % (_VERSION, len(body), body)
    return b"%b10=%03d\x01" % (frame, sum(frame) % 256)


def decode(frame: bytes) -> list[tuple[int, str]]:
    """The fields of a frame that `encode` made."""
    return _split(_parser(), frame) or []


def _pairs(fields: Fields) -> list[tuple[bytes, bytes]]:
    # All values are encoded in one call, which costs a fraction of a call for each.
    text = "\x01".join([str(value).replace("\x01", " ") for _, value in fields])
    values = (text.encode() if text.isascii() else _to_windows(text)).split(b"\x01")
    return [(_tag(field[0]), value) for field, value in zip(fields, values, strict=False) if value]


@cache
def _tag(tag: int) -> bytes:
    return b"%d" % tag


def _to_windows(text: str) -> bytes:
    try:
        return text.encode(ENCODING)
    except UnicodeEncodeError:
        return b"".join(_nearest(letter) for letter in text.translate(_LOOKALIKES))


def _nearest(letter: str) -> bytes:
    exact = letter.encode(ENCODING, "ignore")
    return exact or unicodedata.normalize("NFKD", letter).encode(ENCODING, "ignore") or b"?"


def _parser() -> FixParser:
    """With no tag to stop at, it leaves the fields in `pairs` and spends nothing on a message of its own."""
    parser = FixParser(
        allow_empty_values=True,
        allow_missing_begin_string=True,
        strip_fields_before_begin_string=False,
        stop_tag=None,
    )
    parser.raw_len_tags, parser.raw_data_tags = set(DATA_AFTER.values()), set(DATA_AFTER)
    # Any byte is compared with it, and a number is the quickest thing to differ from.
    parser.stop_byte = -1
    return parser


def _split(parser: FixParser, data: bytes) -> list[tuple[int, str]] | None:
    parser.reset()
    parser.append_buffer(data)
    try:
        parser.get_message()
    except (ParsingError, ValueError):
        return None
    pairs: list[tuple[int, bytes]] = parser.pairs
    parser.reset()
    # simplefix takes "+5" or "5_5" for a tag, and any byte for the end of a data field.
    if b"".join([b"%d=%b\x01" % pair for pair in pairs]) != data:
        return None
    if data.isascii():
        return [(tag, value.decode()) for tag, value in pairs]
    return [(tag, value.decode(ENCODING, "replace")) for tag, value in pairs]
