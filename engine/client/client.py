"""The blocking client for robots and scripts. Prices go in and books come out as decimals."""

import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from decimal import Decimal
from os import PathLike
from pathlib import Path
from types import EllipsisType
from typing import Any, NamedTuple, Self, TypedDict, TypeVar, Unpack, cast, overload

from engine.client.link import Link
from engine.client.mirror import Mirror
from engine.client.mirror_lock import MirrorLock
from engine.client.notifications import LinkClosed, LinkState, Notification, Snapshot, Status
from engine.client.stops import Price as Price
from engine.client.stops import StopCalls, StopChanges
from engine.protocol.archive import DropReport, Job, MakeReport, ReadReport, Report
from engine.protocol.commands import AmendOrder, CancelAll, CancelOrder, PlaceOrder
from engine.protocol.connection import Connection
from engine.protocol.directory import Record
from engine.protocol.instrument import Instrument
from engine.protocol.messages import Answer, AnyRecord, Body
from engine.protocol.quotes import Depth, Print
from engine.protocol.refusals import Reason, Refused
from engine.protocol.second_factor import NewFactor
from engine.protocol.stops import CancelStop, Stop
from engine.protocol.terms import Condition, Side
from engine.protocol.trading import Order

R = TypeVar("R", bound=Record)
POLL_SECONDS = 0.1


class OrderOptions(TypedDict, total=False):
    condition: Condition
    client: str
    account: str
    counterparty: str
    alias: str
    reference: str
    answers: int
    comment: str
    once: str
    visible: int
    budget: int
    for_close: bool
    market_maker: bool
    tender: int
    pledge: str
    confirmed: bool


class Level(NamedTuple):
    price: Decimal
    lots: int


class Book(NamedTuple):
    """Best price first on each side."""

    bids: list[Level]
    asks: list[Level]


class NonStandard(Refused):
    """The exchange warns of the order (SPIMEX 12.3). To stand by it, send it again with `confirmed=True`."""

    @property
    def criteria(self) -> list[str]:
        return self.refusal.figures["criteria"].split(",")


class OutcomeUnknown(Exception):
    """No answer came in time. Do not send the command anew: wait on `future`, for it is still being tried."""

    def __init__(self, future: Future[Answer]) -> None:
        super().__init__("the engine has not answered yet")
        self.future = future

    def withdraw(self) -> bool:
        """True if it had not been sent, and now never will be."""
        return self.future.cancel()


class Client(StopCalls):
    """Safe to share between threads. `mirror` and `tape` change as updates arrive: loop over them inside
    `with client.lock:`.
    """

    def __init__(
        self,
        connection: Connection,
        user: str,
        password: str,
        new_password: str = "",
        timeout: float = 15.0,
        code: str = "",
        new_factor: NewFactor | None = None,
    ) -> None:
        self.timeout = timeout
        # The exchange's, as of its last message.
        self.time = 0
        self.mirror = Mirror()
        self.tape: dict[int, Print] = {}
        self.status = Status(LinkState.OFFLINE)
        self.lock = MirrorLock(self._apply)
        self._following: set[str] = set()
        self._wrong_keys = 0
        # A command is not run later than so many seconds after it is made; None is the usual two minutes.
        self.deadline: float | None = None
        # How many times the exchange has been restored under this client.
        self.restores = 0
        self.link = Link(connection, user, password, self.lock.post, new_password, code, new_factor)
        try:
            # A dying engine breaks off a handshake too, so one such failure at an address proves nothing.
            enough = 2 * len(connection.addresses)
            self.wait_until(lambda: self.status.state is LinkState.ONLINE or self._wrong_keys >= enough)
            if self._wrong_keys >= enough:
                raise ConnectionError("the engine does not have the key that is in the connection file")
        except BaseException as error:
            self.close()
            if isinstance(error, TimeoutError):
                raise ConnectionError(f"no engine answers at {', '.join(connection.addresses)}") from None
            raise

    def buy(self, ticker: str, lots: int, price: Price | None, **options: Unpack[OrderOptions]) -> Order:
        """Returns the order as registered, perhaps already filled. None is the market price."""
        return self.place(ticker, Side.BUY, lots, price, **options)

    def sell(self, ticker: str, lots: int, price: Price | None, **options: Unpack[OrderOptions]) -> Order:
        return self.place(ticker, Side.SELL, lots, price, **options)

    def place(
        self, ticker: str, side: Side, lots: int, price: Price | None, **options: Unpack[OrderOptions]
    ) -> Order:
        units = None if price is None else self.instrument(ticker).units(price)
        return self.one(Order, PlaceOrder(ticker, side, units, lots, **options))

    @overload
    def amend(self, order: Order, lots: int, price: Price, confirmed: bool = False) -> Order: ...

    @overload
    def amend(
        self,
        order: Stop,
        lots: int | None = None,
        price: Price | None = ...,
        confirmed: bool = False,
        **changes: Unpack[StopChanges],
    ) -> Stop: ...

    def amend(
        self,
        order: Order | Stop,
        lots: int | None = None,
        price: Price | EllipsisType | None = ...,
        confirmed: bool = False,
        **changes: Any,
    ) -> Order | Stop:
        """Returns the new order, which has a new number and goes to the back of the queue.

        It is refused if the order has traded since it was as given, for `lots` may no longer be meant.
        A stop keeps whatever terms are not named.
        """
        if isinstance(order, Stop):
            return self._amend_stop(
                order, lots, confirmed, changes if price is ... else changes | {"price": price}
            )
        if lots is None or price is ... or changes:
            raise TypeError("an order is amended by its lots and its price, both and nothing else")
        units = self.instrument(order.ticker).units(str(price))
        return self.one(Order, AmendOrder(order.number, units, lots, order.remaining, confirmed=confirmed))

    @overload
    def cancel(self, order: Order) -> Order: ...

    @overload
    def cancel(self, order: Stop) -> Stop: ...

    def cancel(self, order: Order | Stop) -> Order | Stop:
        if isinstance(order, Stop):
            return self.one(Stop, CancelStop(order.number))
        return self.one(Order, CancelOrder(order.number))

    def cancel_all(self, ticker: str = "") -> list[Order]:
        """Cancels stops too, but returns the orders alone."""
        return [record for record in self.request(CancelAll(ticker)) if isinstance(record, Order)]

    def instrument(self, ticker: str) -> Instrument:
        with self.lock:
            if ticker not in self.mirror.instruments:
                raise Refused(Reason.UNKNOWN_INSTRUMENT, code=ticker)
            return self.mirror.instruments[ticker]

    def book(self, ticker: str) -> Book:
        """The latest book. The first call for an instrument starts following it."""
        return self._as_book(self._next_depth(ticker, None, self.timeout))

    def books(self, ticker: str, seconds: float | None = None) -> Iterator[Book]:
        """The book now, and again whenever it changes: for ever, or for so many seconds."""
        until = None if seconds is None else time.monotonic() + seconds
        depth = self._next_depth(ticker, None, self.timeout)
        while True:
            yield self._as_book(depth)
            left = None if until is None else until - time.monotonic()
            if left is not None and left <= 0:
                return
            try:
                depth = self._next_depth(ticker, depth, left)
            except TimeoutError:
                return

    def request(self, body: Body, request_id: str | None = None) -> tuple[AnyRecord, ...]:
        """Any command or query. Raises Refused, OutcomeUnknown or LinkClosed."""
        if self.link.is_own_thread:
            raise RuntimeError("a callback on the link's thread cannot wait for an answer; use link.submit")
        future = self.link.submit(body, request_id, self.deadline)
        try:
            answer = future.result(self.timeout)
        except TimeoutError:
            raise OutcomeUnknown(future) from None
        # So that whoever has the answer sees its effect, unless another thread keeps the tables still.
        self.lock.catch_up_within(POLL_SECONDS)
        if answer.refusal:
            raise (NonStandard if answer.refusal.reason == Reason.NONSTANDARD else Refused)(answer.refusal)
        return answer.records

    def one(self, kind: type[R], body: Body) -> R:
        """Like `request`, returning the first record of a kind."""
        for record in self.request(body):
            if isinstance(record, kind):
                return record
        raise LookupError(f"the answer holds no {kind.__name__}")

    def save_report(self, report: Report, path: str | PathLike[str]) -> None:
        """Have the engine make a document, as PDF, XLSX or CSV by the extension. Raises Refused."""
        extension = Path(path).suffix.lower().lstrip(".")
        job, content = self.one(Job, MakeReport(report, cast(Any, extension))), bytearray()
        try:
            while job.size is None or len(content) < job.size:
                if job.size is None:
                    time.sleep(POLL_SECONDS)
                job = self.one(Job, ReadReport(job.number, len(content)))
                content += job.content
        finally:
            self.link.submit(DropReport(job.number))
        Path(path).write_bytes(content)

    def wait_until(self, condition: Callable[[], object], seconds: float | None = None) -> None:
        """Test the condition, under the lock, after each update. Raises TimeoutError."""
        self._wait(condition, self.timeout if seconds is None else seconds)

    def close(self) -> None:
        self.link.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _wait(self, condition: Callable[[], object], seconds: float | None) -> None:
        with self.lock:
            self.lock.wait_for(lambda: condition() or self.status.state is LinkState.CLOSED, seconds)
            if condition():
                return
            if self.status.state is not LinkState.CLOSED:
                raise TimeoutError
            raise Refused(self.status.refusal) if self.status.refusal else LinkClosed()

    def _next_depth(self, ticker: str, seen: Depth | None, seconds: float | None) -> Depth:
        with self.lock:
            if self.instrument(ticker).ticker not in self._following:
                self._following.add(ticker)
                self.link.follow(self._following)
            self._wait(lambda: self.mirror.depths.get(ticker, seen) != seen, seconds)
            return self.mirror.depths[ticker]

    def _as_book(self, depth: Depth) -> Book:
        decimal = self.instrument(depth.ticker).decimal
        return Book(
            *([Level(decimal(price), lots) for price, lots in side] for side in (depth.bids, depth.asks))
        )

    def _apply(self, notification: Notification) -> None:
        if isinstance(notification, Status):
            self.status = notification
            self._wrong_keys += notification.wrong_key
            return
        if isinstance(notification, Snapshot):
            self.tape.clear()
            self.mirror.reset(notification.user, notification.records)
            self.restores += notification.went_back
        else:
            self.mirror.apply(notification.records)
        self.time = notification.time
        self.tape.update((r.number, r) for r in notification.records if isinstance(r, Print))


def connect(
    connection: Connection | str | PathLike[str],
    user: str,
    password: str,
    *,
    new_password: str = "",
    timeout: float = 15.0,
    code: str = "",
    new_factor: NewFactor | None = None,
) -> Client:
    """Sign in through a connection file. Raises Refused or ConnectionError.

    `new_password` replaces a password that an administrator set, as the first sign-in requires. `code` is the
    second factor's, and is needed only this once. `new_factor` sets one up.
    """
    if not isinstance(connection, Connection):
        connection = Connection.read(Path(connection))
    return Client(connection, user, password, new_password, timeout, code, new_factor)
