"""A seat over a real engine with no session layer, which a test can stop between any two steps."""

import itertools
import queue
import sqlite3

from engine.client.link import Link
from engine.client.notifications import LinkState, Snapshot, Status
from engine.fix.lean_mirror import LeanMirror
from engine.fix.orders.trading import Trading
from engine.fix.wire.message import Message
from engine.protocol.queries import Follow
from tests.fix.orders.blotter import Blotter
from tests.support.fix import PATIENCE_SECONDS, Heard, framed, pairs, timestamp
from tests.support.live import PASSWORD

_names = itertools.count(1)


def order(side, lots, price, ticker="S", more=()):
    """The fields of a D, with a new 11."""
    terms = {40: 1} if price is None else {40: 2, 44: price}
    fields = {11: name(), 55: ticker, 54: 1 if side == "buy" else 2, 60: timestamp(), 38: lots} | terms
    return {tag: value for tag, value in (fields | dict(more)).items() if value is not None}


def name():
    return f"n{next(_names)}"


class Chair:
    """Its database and its `blotter` outlast each logon. Nothing is asked or heard but in `settle`."""

    def __init__(self, engine, user, part=Trading):
        self.engine, self.user, self.make, self.link = engine, user, part, None
        self.database, self.blotter = sqlite3.connect(":memory:"), Blotter()
        self.dialect = self.russian = False
        self.sent = []

    def log_on(self, cancels_on_disconnect=False):
        self.connect(cancels_on_disconnect)
        return self.settle()

    def connect(self, cancels_on_disconnect=False):
        self.kill()
        self.cancels_on_disconnect, self.mirror, self.online = cancels_on_disconnect, LeanMirror(), False
        self._news, self._asked, self._unanswered, self.part = queue.Queue(), [], 0, None
        self.link = Link(self.engine.connection, self.user, PASSWORD, self._news.put)
        self.until(lambda: self.online)

    def kill(self):
        if self.link:
            self.link.close()
        self.link = None

    def send(self, kind, body, resendable=True):
        self.sent.append(Heard(framed([(35, kind), *body])))
        self.blotter.take(self.sent[-1])

    def ask(self, body, answered, request_id=None, seconds=None):
        self._asked.append((body, answered, request_id, seconds))

    def defer(self, step):
        self.ask(Follow(()), lambda answer: step())

    def put(self, kind, fields):
        self.part.take(Message([(35, kind), (34, "1"), *((tag, str(value)) for tag, value in pairs(fields))]))

    def replies(self, kind, fields):
        self.put(kind, fields)
        return self.settle()

    def reply(self, kind, fields):
        (only,) = self.replies(kind, fields)
        return only

    def place(self, *terms, **more):
        return self.replies("D", order(*terms, **more))[0]

    def flush(self):
        """Ask the engine, and give its answers to come."""
        futures, asked, self._asked = [], self._asked, []
        for body, answered, request_id, seconds in asked:
            self._unanswered += 1
            futures.append(future := self.link.submit(body, request_id, seconds))
            future.add_done_callback(lambda done, news=self._news, call=answered: news.put([call, done]))
        return futures

    def run_unheard(self):
        for future in self.flush():
            future.result(PATIENCE_SECONDS)

    def settle(self):
        """All that is sent by the time that the engine has nothing more to say."""
        self.ask(Follow(()), lambda answer: None)
        self.until(lambda: not (self._asked or self._unanswered))
        sent, self.sent = self.sent, []
        return sent

    def until(self, condition):
        while not condition():
            self.flush()
            news = self._news.get(timeout=PATIENCE_SECONDS)
            if isinstance(news, list):
                self._unanswered -= 1
                news[0](news[1].result())
            elif isinstance(news, Status):
                self.online = news.state is LinkState.ONLINE
            else:
                self.time = news.time
                if isinstance(news, Snapshot):
                    self.mirror.reset(news.user, news.records)
                    self.part = self.part or self.make(self)
                else:
                    self.mirror.apply(news.records)
                self.part.hear(news)

    def reconnect(self):
        """Once the link has been lost, and is back."""
        self.until(lambda: not self.online)
        self.until(lambda: self.online)
        return self.settle()


def picked(messages, *tags):
    """Each as its tags' values in a line, with a dash for one that is absent."""
    return [" ".join(each.get(tag, "-") for tag in tags) for each in messages]
