"""A user's link to the engine, driven by the gateway's own loop, with its news kept in their order."""

import asyncio
import logging
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from functools import partial
from typing import NamedTuple

import zmq

from engine.client.conversation import Conversation
from engine.client.dialer import Dialer
from engine.client.notifications import LinkState, Notification, Snapshot, Status
from engine.protocol.connection import Connection
from engine.protocol.gateway import Gateway
from engine.protocol.messages import Answer, Body

log = logging.getLogger(__name__)


class Answered(NamedTuple):
    """There is no `answer` if the link has closed first."""

    callback: Callable[[Answer], None]
    answer: Answer | None


class Uplink:
    """`on_news` is called once for all that has come together, such as a command's updates and its answer."""

    def __init__(
        self, connection: Connection, user: str, password: str, new_password: str, gateway: Gateway
    ) -> None:
        self.connection = connection
        self.news: deque[Notification | Answered] = deque()
        self.on_news: Callable[[], None] = lambda: None
        self._loop, self._context = asyncio.get_running_loop(), zmq.Context()
        self._conversation = Conversation(user, password, new_password, self.news.append, gateway=gateway)
        self._dialer = Dialer(connection, self._conversation, self.news.append)
        self._steps, self._has_ended = self._dialer.run(self._context), False
        self._watched: tuple[int, ...] = ()
        self._alarm: asyncio.TimerHandle | None = None
        self._wait(*next(self._steps))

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
        """It waits for `send`. One that cannot go is in the news at once, without `on_news`."""
        self._conversation.submit(body, request_id, seconds).add_done_callback(partial(self._done, callback))

    def send(self) -> None:
        if not (self._dialer.send() or self._has_ended):
            self._wait(self._watched, 0)

    async def close(self, sign_out: bool = True) -> None:
        """Without signing out, it leaves cancelling on disconnect to the engine."""
        self.on_news = lambda: None
        self._dialer.close(sign_out)
        self._step()
        # It waits for the signing out to leave.
        await asyncio.shield(asyncio.to_thread(self._context.destroy))

    def _done(self, callback: Callable[[Answer], None], future: Future[Answer]) -> None:
        self.news.append(Answered(callback, None if future.exception() else future.result()))

    def _step(self, *readable: int) -> None:
        if self._has_ended:
            return
        try:
            self._wait(*self._steps.send(readable))
        except StopIteration:
            self._end()
        except Exception:
            log.exception("A link to the engine is ended by a fault")
            self._end()
        if self.news:
            self.on_news()

    def _wait(self, descriptors: tuple[int, ...], seconds: float) -> None:
        if descriptors is not self._watched:
            self._watch(descriptors)
        # An alarm that is too early stays, since a needless step costs less than a new alarm for each.
        when = self._loop.time() + seconds
        if self._alarm is None or when < self._alarm.when():
            if self._alarm:
                self._alarm.cancel()
            self._alarm = self._loop.call_at(when, self._ring)

    def _watch(self, descriptors: tuple[int, ...]) -> None:
        for descriptor in self._watched:
            self._loop.remove_reader(descriptor)
        self._watched = descriptors
        for descriptor in descriptors:
            self._loop.add_reader(descriptor, self._step, descriptor)

    def _ring(self) -> None:
        self._alarm = None
        self._step()

    def _end(self) -> None:
        self._has_ended = True
        self._watch(())
        if self._alarm:
            self._alarm.cancel()
        self._dialer.end()
