"""A stream of bytes into messages. simplefix checks neither length nor checksum, so that is done here."""

import re

from engine.fix.wire.codec import Reader, checksum
from engine.fix.wire.message import Message

# As tag 9 counts them.
MOST_MESSAGE_BYTES = 65_536
MOST_SKIPPED_BYTES = MOST_MESSAGE_BYTES

_START = b"8=FIX"
_HEAD = re.compile(rb"8=(FIX[^\x01=]{0,8})\x019=(\d{1,20})\x01")
_LONGEST_HEAD = len(b"8=FIX|9=|") + 8 + 20
_UNFINISHED_HEAD = re.compile(rb"8=FIX[^\x01=]{0,8}(\x01(9(=\d{0,20})?)?)?")
_TRAILER = re.compile(rb"\x0110=(\d{0,3})\x01")
_LONGEST_TRAILER = len(b"|10=000|")


class Framer:
    """Cuts a stream into messages, and passes over whatever is garbled.

    `skipped` counts the bytes passed over since the last good message. Once it is above MOST_SKIPPED_BYTES,
    as it is at the mere announcement of too long a message, nothing more is read.
    """

    def __init__(self) -> None:
        self.skipped = 0
        self._buffer = bytearray()
        self._in_wrong_length = False
        self._reader = Reader()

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
        if trailer[1] == checksum(buffer[:end]):
            message = self._read(version, bytes(buffer[start:end]))
        self._skip(trailer.end())
        if message:
            self.skipped = 0
            messages.append(message)
        return True

    def _read(self, version: bytes, body: bytes) -> Message | None:
        fields = self._reader.fields(body) if body.startswith(b"35=") else None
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
