"""A user's link to the engine, with its news brought over to the gateway's thread in their order."""

import asyncio
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from typing import NamedTuple

from engine.client.link import Link
from engine.client.notifications import LinkState, Notification, Snapshot, Status
from engine.protocol.commands import Command
from engine.protocol.connection import Connection
from engine.protocol.gateway import Gateway
from engine.protocol.messages import Answer, Body, Update


class Answered(NamedTuple):
    """There is no `answer` if the link has closed first."""

    callback: Callable[[Answer], None]
    answer: Answer | None


class Uplink:
    def __init__(
        self, connection: Connection, user: str, password: str, new_password: str, gateway: Gateway
    ) -> None:
        self.connection = connection
        self.news: deque[Notification | Answered] = deque()
        self.on_news: Callable[[], None] = lambda: None
        self._loop, self._is_rung = asyncio.get_running_loop(), False
        # A token for each that is under way. Both threads change it.
        self._commands: set[object] = set()
        self._link = Link(connection, user, password, self._bring, new_password, gateway=gateway)

    async def verdict(self, away_seconds: float) -> Status:
        """ONLINE leaves the snapshot first in the news. OFFLINE: no engine has been found in so long."""
        news, give_up = asyncio.Event(), self._loop.time() + away_seconds
        self.on_news = news.set
        while True:
            while self.news:
                if isinstance(self.news[0], Snapshot):
                    return Status(LinkState.ONLINE)
                status = self.news.popleft()
                if isinstance(status, Status) and (
                    status.state is LinkState.CLOSED or self._loop.time() >= give_up
                ):
                    return status
            await news.wait()
            news.clear()

    def ask(
        self, body: Body, callback: Callable[[Answer], None], request_id: str | None, seconds: float | None
    ) -> None:
        token = object()

        def done(future: Future[Answer]) -> None:
            self._commands.discard(token)
            self._bring(Answered(callback, None if future.exception() else future.result()))

        if isinstance(body, Command):
            self._commands.add(token)
        self._link.submit(body, request_id, seconds).add_done_callback(done)

    async def close(self, sign_out: bool = True) -> None:
        """Without signing out, it leaves cancelling on disconnect to the engine."""
        self.on_news = lambda: None
        await asyncio.shield(asyncio.to_thread(self._link.close, sign_out=sign_out))

    def _bring(self, news: Notification | Answered) -> None:
        self.news.append(news)
        # A command's updates come just before its answer. They wait for it, and share its turn.
        if not (self._is_rung or (self._commands and type(news) is Update)):
            self._is_rung = True
            # The loop may have ended.
            with suppress(RuntimeError):
                self._loop.call_soon_threadsafe(self._ring)

    def _ring(self) -> None:
        self._is_rung = False
        self.on_news()
