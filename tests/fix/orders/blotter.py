"""A broker's books, kept from the messages alone and by its own arithmetic. It checks each as it comes."""

import sys
from fractions import Fraction
from functools import cache
from pathlib import Path
from xml.etree import ElementTree

from tests.support.live import register

# The Moscow Exchange's own values, which the session layer changes for a stock dictionary.
OWN_VALUES = {(378, "97"), (378, "98"), (378, "100")}
HEADER = {8, 9, 10, 34, 35, 43, 49, 52, 56, 97, 122}


@cache
def stock_dictionary():
    """For each type its tags and its required ones, and each tag's values. From QuickFIX's own file."""
    root = ElementTree.parse(Path(sys.prefix) / "share" / "quickfix" / "FIX44.xml").getroot()
    numbers = {field.get("name"): int(field.get("number")) for field in root.find("fields")}
    components = {each.get("name"): each for each in root.find("components")}

    def tags(element, only_required):
        for child in element:
            if not only_required or child.get("required") == "Y":
                if child.tag != "component":
                    yield numbers[child.get("name")]
                yield from tags(
                    components[child.get("name")] if child.tag == "component" else child, only_required
                )

    kinds = {
        each.get("msgtype"): (set(tags(each, False)), set(tags(each, True)))
        for each in root.find("messages")
        if each.get("msgtype") in ("8", "9", "r", "AE", "j")
    }
    return kinds, {int(f.get("number")): {value.get("enum") for value in f} for f in root.find("fields")}


class Line:
    def __init__(self):
        self.fills, self.last = {}, None

    @property
    def traded(self):
        return sum(lots for lots, _ in self.fills.values())


class Blotter:
    """`orders` are by 37. `trades` are those that stand, by the 17 of their AE."""

    def __init__(self):
        self.orders, self.trades, self.answered, self._executions = {}, set(), [], set()

    def take(self, message):
        kinds, values = stock_dictionary()
        allowed, required = kinds[message[35]]
        assert required <= message.keys() <= allowed | HEADER | {9412, 9945}, message
        for tag, value in message.fields:
            assert value, message
            assert not values.get(tag) or value in values[tag] or (tag, value) in OWN_VALUES, (tag, message)
        if 17 in message:
            assert message[17] not in self._executions, message
            self._executions.add(message[17])
        if message[35] == "AE":
            if message[150] == "F":
                self.trades.add(message[17].removesuffix("-R"))
            else:
                self.trades.discard(message[572])
        elif message[35] == "8" and message[150] != "I" and message[37] != "NONE":
            self._book(message)
        if message[35] in "9r" or message.get(150) in ("0", "5", "8") or 41 in message:
            self.answered.append(message.get(11))

    def standing_fills(self):
        return {name for line in self.orders.values() for name in line.fills}

    def open(self):
        """Lots left, by 37."""
        lines = self.orders.items()
        return {name: int(line.last[151]) for name, line in lines if line.last and line.last[39] in "013"}

    def _book(self, message):
        kind, name = message[150], message[37]
        if kind in "05" or (kind == "8" and name not in self.orders):
            assert name not in self.orders, message
            self.orders[name] = Line()
        line = self.orders[name]
        if kind == "5":
            old = self.orders[self._replaced(message)]
            line.fills, old.last = dict(old.fills), None
            old.fills = {}
        elif kind == "F":
            assert line.last[39] in "01" or message[17].endswith("-R"), (line.last, message)
            line.fills[message[17].removesuffix("-R")] = int(message[32]), Fraction(message[31])
        elif kind == "H":
            del line.fills[message[19]]
        elif kind == "4":
            assert line.last[39] in "013", (line.last, message)
        line.last, traded, left = message, line.traded, int(message[151])
        assert int(message[14]) == traded, message
        worth = sum(lots * price for lots, price in line.fills.values())
        assert abs(Fraction(message[6]) - (worth / traded if traded else 0)) < Fraction(1, 10**6), message
        if message[39] in "013":
            assert left + traded == int(message.get(38, 0)), message
            assert message[39] in ("3", "1" if traded else "0"), message
        else:
            assert left == 0, message

    def _replaced(self, message):
        if "in place of" in message.get(58, ""):
            return message[58].split()[-1]
        lines = self.orders.items()
        return next(name for name, line in reversed(lines) if line.last and line.last.get(11) == message[41])


def registered(engine, user=None):
    """Of one user or all: the fills that stand, by 17, and what is left of each open order, by 37."""

    def rows(query):
        return register(engine.folder.path, query.replace("?", f"'{user}'" if user else "trader"))

    fills = rows(
        "SELECT t.number || iif(o.number = buy_order, 'B', 'S') FROM trades AS t JOIN orders AS o "
        "ON o.number IN (buy_order, sell_order) WHERE NOT annulled AND trader = ?"
    )
    stop = "json_extract(record, '$.stop')"
    orders = rows(
        f"SELECT coalesce('S' || {stop}, '' || number), lots - filled FROM orders "
        "WHERE state = 'active' AND trader = ?"
    )
    stops = rows("SELECT 'S' || number, lots FROM stops WHERE ended = 0 AND trader = ?")
    return {name for (name,) in fills}, dict(stops) | dict(orders)
