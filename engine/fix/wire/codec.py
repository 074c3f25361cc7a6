"""Fields into bytes and back, through simplefix, and in Windows-1251."""

import re
import unicodedata
from functools import cache

from simplefix import FixMessage, FixParser
from simplefix.errors import ParsingError

from engine.fix.wire.message import Fields
from engine.fix.wire.standard import DATA_AFTER, VERSION

ENCODING = "cp1251"
MOST_REMEMBERED_BYTES = 32 * 1024
_VERSION = VERSION.encode()
_LENGTH_OF_DATA = re.compile(rb"\x01(?:%b)=" % b"|".join(b"%d" % tag for tag in DATA_AFTER.values()))
_LOOKALIKES = str.maketrans({"₽": "RUB", "−": "-", "×": "x", "≤": "<=", "≥": ">=", "→": "->"})


class Reader:
    """simplefix takes a step of Python for each byte, and a broker's messages have most fields in common.

    So what it has made of a field is remembered, and it is given only the fields that are new.
    """

    def __init__(self) -> None:
        # With no tag to stop at, it leaves the fields in `pairs` and spends nothing on a message of its own.
        self._parser = parser = FixParser(
            allow_empty_values=True,
            allow_missing_begin_string=True,
            strip_fields_before_begin_string=False,
            stop_tag=None,
        )
        parser.raw_len_tags, parser.raw_data_tags = set(DATA_AFTER.values()), set(DATA_AFTER)
        # Any byte is compared with it, and a number is the quickest thing to differ from.
        parser.stop_byte = -1
        self._known: dict[bytes, tuple[int, str]] = {}
        self._known_bytes = 0

    def fields(self, body: bytes) -> list[tuple[int, str]] | None:
        """None if it is garbled."""
        if self._known_bytes > MOST_REMEMBERED_BYTES:
            self._known, self._known_bytes = {}, 0
        # Data may hold separators, so from its length on only the parser can tell the fields apart.
        length = _LENGTH_OF_DATA.search(body)
        end, known = length.start() + 1 if length else len(body), self._known
        *pieces, unended = body[:end].split(b"\x01")
        new = [piece for piece in pieces if piece not in known]
        text = b"\x01".join([*new, unended + body[end:]])
        if (parsed := self._parse(text)) is None:
            return None
        known.update(zip(new, parsed, strict=False))
        self._known_bytes += len(text)
        return [*map(known.__getitem__, pieces), *parsed[len(new) :]]

    def _parse(self, text: bytes) -> list[tuple[int, str]] | None:
        parser = self._parser
        parser.reset()
        parser.append_buffer(text)
        try:
            parser.get_message()
        except (ParsingError, ValueError):
            return None
        pairs: list[tuple[int, bytes]] = parser.pairs
        # simplefix takes "+5" or "5_5" for a tag, and any byte for the end of a data field.
        if b"".join([b"%d=%b\x01" % pair for pair in pairs]) != text:
            return None
        if text.isascii():
            return [(tag, value.decode()) for tag, value in pairs]
        return [(tag, value.decode(ENCODING, "replace")) for tag, value in pairs]


def encode(kind: str, fields: Fields) -> bytes:
    """A whole frame. Empty values are left out, and no value can end its field."""
    message = FixMessage()
    message.pairs = _pairs([(35, kind), *fields])
    # Its own length and checksum take a step of Python for each byte.
    body = message.encode(raw=True)
    frame = b"8=%b\x019=%d\x01%b" % (_VERSION, len(body), body)
    return b"%b10=%b\x01" % (frame, checksum(frame))


def decode(frame: bytes) -> list[tuple[int, str]]:
    """The fields of a frame that `encode` made."""
    return Reader().fields(frame) or []


def checksum(frame: bytes | bytearray) -> bytes:
    """Tag 10 of all that comes before it."""
    return b"%03d" % (sum(frame) % 256)


def _pairs(fields: Fields) -> list[tuple[bytes, bytes]]:
    # All values are encoded in one call, which costs a fraction of a call for each.
    text = "\x01".join([f"{value}".replace("\x01", " ") for _, value in fields])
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
