"""A broker's connection: messages in and bytes out, each with a bound on what may wait."""

import asyncio
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from typing import cast

from engine.fix.limits import Limits
from engine.fix.wire import framing
from engine.fix.wire.message import Message

READ_BYTES, WRITE_BYTES = 32 * 1024, 64 * 1024
MOST_WAITING_BYTES = 4 * READ_BYTES
CLOSE_SECONDS = 5


class Line(asyncio.BufferedProtocol):
    """`on_news` is called when there are messages to take, room to write again, or an `ending`."""

    def __init__(self, address: str, limits: Limits) -> None:
        self.address, self._limits = address, limits
        self.messages: deque[Message] = deque()
        # Why it is over, for the log.
        self.ending = ""
        self.on_news: Callable[[], None] = _nothing
        self._framer, self._buffer = framing.Framer(), memoryview(bytearray(READ_BYTES))
        self._most_skipped = self._waiting_bytes = self._unsent_bytes = 0
        self._unsent: deque[bytes] = deque()
        self._is_blocked = False
        self._moved = self._fitted = time.monotonic()
        self._transport: asyncio.Transport | None = None
        self._lost = asyncio.Event()

    @property
    def is_congested(self) -> bool:
        return self._unsent_bytes > self._limits.unsent_bytes // 2

    @property
    def has_backlog(self) -> bool:
        return bool(self._unsent)

    async def first_message(self) -> Message | None:
        news = asyncio.Event()
        self.on_news = news.set
        while not (self.messages or self.ending):
            await news.wait()
            news.clear()
        return self.messages.popleft() if self.messages else None

    def read_on(self) -> None:
        """Call it after taking messages. Until all are taken, TCP holds a hasty sender back."""
        if not self.messages:
            self._waiting_bytes = 0
            if self._transport and not self.ending:
                self._transport.resume_reading()

    def write(self, data: bytes) -> None:
        if data and not self.ending:
            self._unsent += (data[at : at + WRITE_BYTES] for at in range(0, len(data), WRITE_BYTES))
            self._unsent_bytes += len(data)
            self._pump()

    def check_reader(self) -> None:
        now, limits = time.monotonic(), self._limits
        if self._unsent_bytes <= limits.unsent_bytes:
            self._fitted = now
        if now - self._fitted > limits.overflow_seconds:
            self.abort(f"it has left over {limits.unsent_bytes} bytes unread")
        elif self._is_blocked and now - self._moved > limits.stall_seconds:
            self.abort(f"it has read nothing for {limits.stall_seconds:g} s")

    def close(self) -> None:
        """What has been written still goes out, if the broker reads it soon."""
        self.messages.clear()
        if self._transport and not self.ending:
            self.ending = "closed by the gateway"
            self._transport.writelines(self._unsent)
            self._unsent.clear()
            self._transport.close()

    def abort(self, why: str) -> None:
        self.ending = self.ending or why
        self.messages.clear()
        if self._transport:
            self._transport.abort()

    async def closed(self) -> None:
        self.close()
        with suppress(TimeoutError):
            await asyncio.wait_for(self._lost.wait(), CLOSE_SECONDS)

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)
        self._transport.set_write_buffer_limits(WRITE_BYTES)

    def get_buffer(self, sizehint: int) -> memoryview:
        return self._buffer

    def buffer_updated(self, nbytes: int) -> None:
        if self.ending or not self._transport:
            return
        if found := self._framer.feed(bytes(self._buffer[:nbytes])):
            self._most_skipped = framing.MOST_SKIPPED_BYTES
            self.messages += found
        if self.messages:
            self._waiting_bytes += nbytes
            if self._waiting_bytes > MOST_WAITING_BYTES:
                self._transport.pause_reading()
        if self._framer.skipped > self._most_skipped:
            self.abort("what it sends is not FIX 4.4, or is too long")
        if found:
            self.on_news()

    def pause_writing(self) -> None:
        self._is_blocked, self._moved = True, time.monotonic()

    def resume_writing(self) -> None:
        was_congested, self._is_blocked = self.is_congested, False
        # Not from within the transport's own writing.
        asyncio.get_running_loop().call_soon(self._pump)
        if was_congested:
            asyncio.get_running_loop().call_soon(self.on_news)

    def connection_lost(self, exc: Exception | None) -> None:
        self.ending, self._transport = self.ending or "the connection was dropped", None
        self._unsent.clear()
        self._unsent_bytes = 0
        self._lost.set()
        self.on_news()

    def _pump(self) -> None:
        """In pieces, so that what waits is counted here alike with and without TLS."""
        while self._unsent and not self._is_blocked and self._transport and not self._transport.is_closing():
            self._unsent_bytes -= len(self._unsent[0])
            self._transport.write(self._unsent.popleft())


def _nothing() -> None:
    pass
