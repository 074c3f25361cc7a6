"""The market's parts on a bare core, and a broker's picture built from nothing but W and X."""

from collections import defaultdict
from decimal import Decimal

from engine.client import Mirror, Snapshot
from engine.fix.market.data import MarketData
from engine.fix.market.securities import Securities
from engine.fix.wire.message import Message
from engine.protocol.messages import Answer, Update
from engine.protocol.trading import Trade
from engine.server import feed, market_data, tape, visibility
from tests.support.floor import X

EVERY_KIND = "012456789B"


def request(name, tickers=("S",), kinds="01", manner=1, depth=0, update=1, more=()):
    kinds, tickers = [(269, kind) for kind in kinds], [(55, ticker) for ticker in tickers]
    head = [(262, name), (263, manner), (264, depth), (265, update)]
    return [*head, (267, len(kinds)), *kinds, (146, len(tickers)), *tickers, *more]


def group(fields, count):
    """The entries of the group that ends a message."""
    start = [tag for tag, _ in fields].index(count)
    entries = []
    for tag, value in fields[start + 1 :]:
        if tag == fields[start + 1][0]:
            entries.append({})
        if tag != 10:
            assert tag not in entries[-1]
            entries[-1][tag] = value
    assert len(entries) == int(fields[start][1])
    return entries


class Screen:
    """One subscription. An update that does not fit what it holds fails."""

    def __init__(self):
        self.shown, self.tape, self.annulled = {}, defaultdict(dict), []

    def take(self, kind, fields):
        if kind == "W":
            self.shown[dict(fields)[55]] = {self._key(entry): entry for entry in group(fields, 268)}
            return
        for entry in group(fields, 268):
            shown, key, action = self.shown[entry[55]], self._key(entry), entry[279]
            if entry[269] == "2" and action == "0":
                assert int(entry[278]) not in self.tape[entry[55]]
                self.tape[entry[55]][int(entry[278])] = Decimal(entry[270]), int(entry[271])
            elif entry[269] == "2":
                assert (action, entry[285]) == ("2", "0")
                assert int(entry[278]) not in self.annulled
                self.annulled.append(int(entry[278]))
                self.tape[entry[55]].pop(int(entry[278]), None)
            else:
                assert (key in shown) == (action != "0"), entry
                shown[key] = entry
                if action == "2":
                    del shown[key]

    def side(self, kind, ticker="S"):
        levels = [(Decimal(e[270]), int(e[271])) for e in self.shown[ticker].values() if e[269] == kind]
        return sorted(levels, reverse=kind == "0")

    def figure(self, kind, ticker="S"):
        """Its price, size and flag."""
        entry = self.shown[ticker].get((kind, None))
        return entry and tuple(map(entry.get, (270, 271, 286)))

    def _key(self, entry):
        return entry[269], entry[270] if entry[269] in "01" else None


class Bench:
    """Stands in for the seat, and for the feed between it and the `floor`."""

    def __init__(self, floor, user=X, russian=False):
        self.floor, self.user, self.russian, self.mirror = floor, user, russian, Mirror()
        self.sent, self.asked, self.screens = [], [], defaultdict(Screen)
        self._parts = {"V": MarketData(self), "x": Securities(self)}
        self.connect()

    def send(self, kind, body, resendable=True):
        assert not resendable
        fields = [(tag, str(value)) for tag, value in body]
        self.sent.append(Message([(35, kind), *fields]))
        if kind in "WX":
            self.screens[dict(fields)[262]].take(kind, fields)

    def ask(self, body, answered, request_id=None):
        self.asked.append((body, answered))

    def put(self, kind, fields):
        self._parts[kind].take(Message([(35, kind), *((tag, str(value)) for tag, value in fields)]))

    def replies(self, kind, fields):
        self.put(kind, fields)
        return self.settle()

    def connect(self, ahead=False):
        """With `ahead`, the snapshot's latest trades come again in the next update, as they may."""
        state = self.floor.state
        records = (*feed.Feed(None).welcome(state, self._user), *tape.prints(state.trades.values()))
        self.online, self.following = True, set()
        self._told = self._told if ahead else len(self.floor.events)
        self.mirror.reset(self.user, records)
        self._parts["V"].hear(Snapshot(self.user, state.time, records))

    def publish(self):
        state, events = self.floor.state, self.floor.events[self._told :]
        self._told = len(self.floor.events)
        trades = [each for each in events if type(each) is Trade and each.number in state.trades]
        quotes = [market_data.quote(state, ticker) for ticker in state.instruments]
        depths = [market_data.depth(state, ticker) for ticker in sorted(self.following)]
        self._hear(visibility.view(state, self._user, events))
        self._hear((*tape.prints(trades), *quotes, *depths))

    def answer(self, refusal=None):
        follow, answered = self.asked.pop(0)
        if not refusal:
            fresh, self.following = set(follow.tickers) - self.following, set(follow.tickers)
            self._hear(tuple(market_data.depth(self.floor.state, ticker) for ticker in sorted(fresh)))
        answered(Answer("", refusal=refusal))

    def settle(self):
        """What has been sent since the last time, once the engine has told and answered everything."""
        if self.online:
            self.publish()
            for _ in range(3):
                if self.asked:
                    self.answer()
            assert not self.asked
        sent, self.sent = self.sent, []
        return sent

    @property
    def _user(self):
        return self.floor.state.users[self.user]

    def _hear(self, records):
        self.mirror.apply(records)
        self._parts["V"].hear(Update(1, self.floor.time, records))
