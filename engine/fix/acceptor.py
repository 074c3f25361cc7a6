"""The gateway's socket: it takes connections, gives each a while to log on, and stops in order."""

import asyncio
import logging
import socket
import sqlite3
import ssl
from contextlib import suppress
from typing import cast

from engine.common.rate_limit import RateLimit
from engine.fix.limits import Limits, Strangers
from engine.fix.line import Line
from engine.fix.reception import Reception, TurnedAway
from engine.fix.sitting import microseconds
from engine.fix.wire.logon import BadLogon, Logon, read_logon
from engine.fix.wire.store import Unusable

log = logging.getLogger(__name__)
ACCEPT_AGAIN_SECONDS = 0.1
COMPLAINTS_A_SECOND, COMPLAINTS_AT_ONCE = 2, 100


class Acceptor:
    def __init__(
        self, listener: socket.socket, tls: ssl.SSLContext | None, reception: Reception, limits: Limits
    ) -> None:
        self._listener, self._tls, self._reception, self._limits = listener, tls, reception, limits
        self._strangers = Strangers(limits.strangers)
        self._callers: set[asyncio.Task[None]] = set()
        self._complaints = RateLimit(COMPLAINTS_A_SECOND, COMPLAINTS_AT_ONCE)
        self._stopping = asyncio.Event()
        # Windows' usual loop cannot watch ZeroMQ's descriptors.
        self._loop = asyncio.SelectorEventLoop()

    def run(self) -> None:
        with asyncio.Runner(loop_factory=lambda: self._loop) as runner:
            runner.run(self._run())

    def stop(self) -> None:
        """From any thread, or a signal's handler."""
        with suppress(RuntimeError):
            self._loop.call_soon_threadsafe(self._stopping.set)

    async def _run(self) -> None:
        self._listener.setblocking(False)
        accepting = asyncio.create_task(self._accept())
        following = asyncio.create_task(self._reception.follow_connection_file())
        await self._stopping.wait()
        accepting.cancel()
        following.cancel()
        await asyncio.wait([accepting, following])
        self._listener.close()
        self._strangers.hang_up()
        self._reception.stop()
        if self._callers:
            await asyncio.wait(self._callers, timeout=self._limits.stop_seconds + 1)

    async def _accept(self) -> None:
        while True:
            try:
                connection, peer = await self._loop.sock_accept(self._listener)
            except OSError as error:
                self._complain("Cannot take a connection: %s", error)
                await asyncio.sleep(ACCEPT_AGAIN_SECONDS)
                continue
            caller = asyncio.create_task(self._serve(connection, *peer[:2]))
            self._callers.add(caller)
            caller.add_done_callback(self._callers.discard)
            # Or a stream of connections would keep the sessions from their turns.
            await asyncio.sleep(0)

    async def _serve(self, connection: socket.socket, host: str, port: int) -> None:
        line = Line(f"[{host}]:{port}" if ":" in host else f"{host}:{port}", self._limits)
        hang_up = cast("asyncio.Task[None]", asyncio.current_task()).cancel
        self._strangers.add(hang_up, host)
        try:
            logon = await self._await_logon(connection, line)
            await self._reception.serve(line, host, logon, lambda: self._strangers.discard(hang_up))
            await line.closed()
        except (TurnedAway, BadLogon, Unusable, sqlite3.Error, OSError) as error:
            self._complain("No logon from %s: %s", line.address, error)
        except Exception:
            log.exception("The connection from %s is ended by a fault", line.address)
        finally:
            self._strangers.discard(hang_up)
            line.abort("closed by the gateway")

    async def _await_logon(self, connection: socket.socket, line: Line) -> Logon:
        try:
            with suppress(OSError):
                connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            async with asyncio.timeout(self._limits.logon_seconds):
                await self._loop.connect_accepted_socket(lambda: line, connection, ssl=self._tls)
                message = await line.first_message()
        except TimeoutError:
            raise TurnedAway(f"no Logon within {self._limits.logon_seconds:g} s") from None
        if message is None:
            raise TurnedAway(line.ending)
        return read_logon(message, microseconds())

    def _complain(self, text: str, *figures: object) -> None:
        """Strangers must not be able to wash everything else out of the log."""
        if self._complaints.take(1):
            log.warning(text, *figures)
