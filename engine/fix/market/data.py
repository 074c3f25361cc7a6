"""Market data: V is answered by W and then X, or refused by Y.

The engine sends depth only for what a session follows, and has sent it by the time that it answers a Follow.
So a request waits for that answer before its first W, and waits again after each break in the link.
"""

from collections import defaultdict
from functools import partial
from itertools import chain

from engine.client.notifications import Snapshot
from engine.common.resources import later
from engine.fix.market import entries, requests
from engine.fix.market.entries import Kind
from engine.fix.market.requests import Declined, Request, Why
from engine.fix.market.tape import Tape
from engine.fix.seat import Seat
from engine.fix.texts import refusal_text, worded
from engine.fix.wire.message import Field, Message
from engine.protocol.base import MAX_LIST
from engine.protocol.day import Price
from engine.protocol.messages import Answer, Update
from engine.protocol.queries import Follow
from engine.protocol.quotes import Depth, Print, Quote
from engine.protocol.refusals import Reason

# Each instrument of each standing request counts. The engine follows no more for one session.
MAX_SUBSCRIPTIONS = MAX_LIST
# A change of one book is worked out for each of its requests, in a turn that other sessions wait for.
MAX_FOR_AN_INSTRUMENT = 20
TRADES_IN_A_MESSAGE = 200


class MarketData:
    kinds = frozenset("V")

    def __init__(self, seat: Seat) -> None:
        self._seat, self._tape = seat, Tape()
        self._requests: dict[str, Request] = {}
        self._by_ticker: dict[str, dict[str, Request]] = {}
        self._count = 0
        # One Follow is under way at a time. What is `_followed` is as of the latest.
        self._waiting: dict[str, Request] = {}
        self._asking = False
        self._followed: tuple[str, ...] = ()

    def take(self, message: Message) -> None:
        name = message.need(262)
        try:
            if message.need(263) == requests.UNSUBSCRIBE:
                if name not in self._requests:
                    raise Declined(Why.UNSAID, later("There is no subscription with this 262"))
                self._drop(self._requests[name])
            else:
                self._add(message)
        except Declined as no:
            self._refuse(name, no.why, worded(no.text, self._seat.russian, **no.figures))
        self._follow()

    def hear(self, news: Snapshot | Update) -> None:
        if isinstance(news, Snapshot):
            self._start_anew(news)
            return
        prints = [record for record in news.records if type(record) is Print]
        trades = self._tape.add(prints) if prints else prints
        if self._requests:
            changed = [each.ticker for each in news.records if isinstance(each, Depth | Quote | Price)]
            self._tell(trades, changed)

    def leave(self, logged_out: bool) -> None:
        for request in list(self._requests.values()):
            self._drop(request)
        self._followed = ()

    def _add(self, message: Message) -> None:
        if message.get(262) in self._requests:
            raise Declined(Why.DUPLICATE, later("A subscription with this 262 stands already"))
        if not self._seat.online:
            raise Declined(Why.UNSAID, requests.NO_ENGINE)
        request = requests.read(message, self._seat.mirror)
        if self._count + len(request.tickers) > MAX_SUBSCRIPTIONS:
            text = later("A session has at most {most} subscriptions; each instrument of a request is one")
            raise Declined(Why.BANDWIDTH, text, most=MAX_SUBSCRIPTIONS)
        for ticker in request.tickers:
            if len(self._by_ticker.get(ticker, ())) >= MAX_FOR_AN_INSTRUMENT:
                text = later("A session has at most {most} requests for {ticker} at once")
                raise Declined(Why.BANDWIDTH, text, most=MAX_FOR_AN_INSTRUMENT, ticker=ticker)
        self._requests[request.id] = self._waiting[request.id] = request
        self._count += len(request.tickers)
        for ticker in request.tickers:
            self._by_ticker.setdefault(ticker, {})[request.id] = request

    def _drop(self, request: Request) -> None:
        del self._requests[request.id]
        self._waiting.pop(request.id, None)
        self._count -= len(request.tickers)
        for ticker in request.tickers:
            del self._by_ticker[ticker][request.id]
            if not self._by_ticker[ticker]:
                del self._by_ticker[ticker]

    def _refuse(self, name: str, why: Why, text: str) -> None:
        reason: list[Field] = [(281, why.value)] if why else []
        self._seat.send("Y", [(262, name), *reason, (58, text)], resendable=False)

    def _follow(self) -> None:
        if not self._asking and (self._waiting or tuple(self._by_ticker) != self._followed):
            served, self._waiting = list(self._waiting.values()), {}
            self._asking, self._followed = True, tuple(self._by_ticker)
            self._seat.ask(Follow(self._followed), partial(self._serve, served))

    def _serve(self, served: list[Request], answer: Answer) -> None:
        self._asking = False
        for request in served:
            # It may have been withdrawn meanwhile, or sent back to wait by a break.
            if self._requests.get(request.id) is not request or request.id in self._waiting:
                continue
            if answer.refusal:
                self._refuse(request.id, Why.BANDWIDTH, refusal_text(answer.refusal, self._seat.russian))
            else:
                request.current = True
                for ticker in request.tickers:
                    self._send_whole(request, ticker)
            if answer.refusal or not request.lasting:
                self._drop(request)
        self._follow()

    def _start_anew(self, snapshot: Snapshot) -> None:
        prints = [record for record in snapshot.records if type(record) is Print]
        missed = self._tape.replace(prints, snapshot.went_back)
        for request in list(self._requests.values()):
            # A restore can take an instrument away.
            if lost := next(
                (each for each in request.tickers if each not in self._seat.mirror.instruments), ""
            ):
                text = worded(Reason.UNKNOWN_INSTRUMENT.wording, self._seat.russian, code=lost)
                self._refuse(request.id, Why.SYMBOL, text)
                self._drop(request)
            else:
                request.current = False
                self._waiting[request.id] = request
        self._tell(missed, [])
        self._follow()

    def _tell(self, trades: list[Print], changed: list[str]) -> None:
        news: defaultdict[str, list[Print]] = defaultdict(list, {ticker: [] for ticker in changed})
        for trade in trades:
            news[trade.ticker].append(trade)
        for ticker, own in news.items():
            for request in self._by_ticker.get(ticker, {}).values():
                if request.incremental and ticker in request.shown:
                    self._send_changes(request, ticker, own)
                elif request.current:
                    self._send_whole(request, ticker, if_changed=True)

    def _send_whole(self, request: Request, ticker: str, if_changed: bool = False) -> None:
        mirror = self._seat.mirror
        shown = entries.picture(mirror, ticker, request.kinds, request.levels)
        last = (
            entries.last_trade(mirror, ticker, self._tape.last(ticker)) if Kind.TRADE in request.kinds else {}
        )
        if if_changed and shown | last == request.shown[ticker]:
            return
        request.shown[ticker] = shown if request.incremental else shown | last
        body = entries.whole(mirror.instruments[ticker], shown | last)
        self._seat.send("W", [(262, request.id), *body], resendable=False)

    def _send_changes(self, request: Request, ticker: str, trades: list[Print]) -> None:
        """The book's changes are never parted, and go with the last of the trades."""
        mirror = self._seat.mirror
        instrument = mirror.instruments[ticker]
        updates = [entries.traded(instrument, trade) for trade in trades if Kind.TRADE in request.kinds]
        parts = [updates[at : at + TRADES_IN_A_MESSAGE] for at in range(0, len(updates), TRADES_IN_A_MESSAGE)]
        if request.current:
            shown = entries.picture(mirror, ticker, request.kinds, request.levels)
            parts[-1:] = [[*chain(*parts[-1:]), *entries.changes(instrument, request.shown[ticker], shown)]]
            request.shown[ticker] = shown
        for part in filter(None, parts):
            self._seat.send("X", [(262, request.id), (268, len(part)), *chain(*part)], resendable=False)
