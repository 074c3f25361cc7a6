"""From a Logon to a seat. Until the engine has accepted the password, no session is changed."""

import asyncio
import logging
import time
from collections.abc import Callable
from contextlib import closing, suppress
from typing import NamedTuple

import msgspec

from engine.client.notifications import LinkState, Status
from engine.fix.connection_file import ConnectionFile
from engine.fix.folder import GatewayFolder
from engine.fix.limits import Guesses, Limits
from engine.fix.line import Line
from engine.fix.seat import Service
from engine.fix.sitting import Sitting, microseconds
from engine.fix.texts import AWAY, refusal_text, worded
from engine.fix.uplink import Uplink
from engine.fix.wire.logon import Logon
from engine.fix.wire.session import Session, first_logout
from engine.fix.wire.store import Store, is_too_low
from engine.protocol import VERSION, messages
from engine.protocol.codes import normalize
from engine.protocol.connection import Connection
from engine.protocol.gateway import Gateway
from engine.protocol.queries import SignIn
from engine.protocol.refusals import Reason, Refusal

log = logging.getLogger(__name__)
READ_AGAIN_SECONDS = 0.5
_GUESSES = frozenset({Reason.WRONG_PASSWORD, Reason.TOO_MANY_TRIES})
# The engine gives these before it looks at the password.
_OF_A_NEW_PASSWORD = frozenset({Reason.WEAK_SECRET, Reason.SAME_PASSWORD})
_OF_ANYBODY = frozenset({Reason.MALFORMED, Reason.UNSUPPORTED_VERSION, Reason.INTERNAL_ERROR})


class TurnedAway(Exception):
    """In silence. Its text is for the log, and holds nothing that a stranger has typed."""


class _EngineAway(TurnedAway):
    """The one cause that is told, where that is safe."""


class _Key(NamedTuple):
    user: str
    service: Service


class _Taken(NamedTuple):
    sitting: Sitting
    freed: asyncio.Event
    connection: Connection


class Reception:
    def __init__(
        self, exchange: ConnectionFile, folder: GatewayFolder, name: str, new_day: int, limits: Limits
    ) -> None:
        self._exchange, self._folder, self._new_day, self._limits = exchange, folder, new_day, limits
        self._services = {name + service: service for service in Service}
        self._guesses = Guesses(limits)
        self._taken: dict[_Key, _Taken] = {}

    def stop(self) -> None:
        for taken in list(self._taken.values()):
            taken.sitting.stop()

    async def follow_connection_file(self) -> None:
        """No password is kept to make a new link with, so a stranded session must log on again."""
        while True:
            await asyncio.sleep(READ_AGAIN_SECONDS)
            self._exchange.read_again()
            for taken in list(self._taken.values()):
                if not taken.sitting.online and self._exchange.outdates(taken.connection):
                    taken.sitting.give_up_link()

    async def serve(self, line: Line, host: str, logon: Logon, on_seated: Callable[[], None]) -> None:
        """Until the session is over. Raises TurnedAway."""
        if (service := self._services.get(logon.target)) is None:
            raise TurnedAway(f"tag 56 is none of {', '.join(self._services)}")
        key, uplink, sitting = _Key(normalize(logon.user), service), None, None
        try:
            try:
                async with asyncio.timeout(self._limits.sign_in_seconds):
                    await self._await_seat(key)
                    uplink, refusal = await self._sign_in(key, line, host, logon)
                    # Another may have logged on meanwhile.
                    await self._await_seat(key)
            except TimeoutError:
                raise _EngineAway("the engine has not answered in time") from None
            if line.ending and not line.messages:
                raise TurnedAway(line.ending)
            with closing(Store(self._folder.sessions, *key, self._new_day)) as store:
                if refusal:
                    log.warning("%s%s is refused from %s: %s", *key, line.address, refusal)
                    session = Session(store, logon, microseconds, lambda _: None)
                    session.refuse(refusal_text(refusal, logon.russian))
                    line.write(session.flush())
                    return
                on_seated()
                sitting = Sitting(*key, logon, line, uplink, store, self._limits)
                self._taken[key] = _Taken(sitting, asyncio.Event(), uplink.connection)
                await sitting.run()
        except _EngineAway:
            # To any other the Logout would have to bear the session's number, which is not for strangers.
            if logon.reset:
                line.write(first_logout(logon, worded(AWAY, logon.russian), microseconds()))
                await line.closed()
            raise
        finally:
            line.close()
            if uplink:
                await uplink.close(sign_out=not (sitting and sitting.owes_cancels))
            if sitting:
                self._taken.pop(key).freed.set()

    async def _await_seat(self, key: _Key) -> None:
        """A session that has lost its broker is waited for. One that has not is left alone."""
        give_up = time.monotonic() + self._limits.engine_away_seconds
        while taken := self._taken.get(key):
            with suppress(TimeoutError):
                async with asyncio.timeout(self._limits.handover_seconds):
                    await taken.freed.wait()
            if taken.freed.is_set():
                continue
            if taken.sitting.has_broker:
                raise TurnedAway(f"{key.user}{key.service} is logged on already")
            if not taken.sitting.online and time.monotonic() > give_up:
                raise _EngineAway("the engine is away")

    async def _sign_in(self, key: _Key, line: Line, host: str, logon: Logon) -> tuple[Uplink, Refusal | None]:
        """A refusal comes back only if the password is right."""
        try:
            messages.encode_checked("-", SignIn(VERSION, key.user, logon.password, logon.new_password))
        except msgspec.ValidationError:
            raise TurnedAway("the user code or a password is too long") from None
        new = logon.new_password
        # A Logon that is to fail for its number must not change the password.
        if new and is_too_low(self._folder.sessions, *key, logon, microseconds(), self._new_day):
            new = ""
        async with self._guesses.queue(host):
            if self._guesses.bars(key.user, host):
                raise TurnedAway("too many logons from this address have failed")
            uplink, status = await self._try(key, line, logon, new)
            if (refusal := status.refusal) and refusal.reason in _OF_A_NEW_PASSWORD:
                uplink, status = await self._try(key, line, logon, "")
        reason = status.refusal.reason if status.refusal else ""
        if reason in _GUESSES:
            self._guesses.note_failure(host)
        if reason in _GUESSES or reason in _OF_ANYBODY:
            raise TurnedAway(reason)
        if status.wrong_key:
            raise _EngineAway("the engine broke off the handshake: its key may not be the connection file's")
        if status.state is LinkState.OFFLINE or (status.state is LinkState.CLOSED and not reason):
            raise _EngineAway("the engine is away")
        self._guesses.note_success(key.user, host)
        return uplink, refusal

    async def _try(self, key: _Key, line: Line, logon: Logon, new_password: str) -> tuple[Uplink, Status]:
        """The link is closed again unless it is online."""
        proof = self._exchange.vouch(key.user, line.address)
        gateway = Gateway(line.address, logon.target, logon.cancels_on_disconnect, proof)
        uplink, status = (
            Uplink(self._exchange.connection, key.user, logon.password, new_password, gateway),
            None,
        )
        try:
            status = await uplink.verdict(self._limits.engine_away_seconds)
            return uplink, status
        finally:
            if status is None or status.state is not LinkState.ONLINE:
                await uplink.close()
