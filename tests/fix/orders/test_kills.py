"""Seeded days of trading through the real gateway, while it, the engine and the broker's link are killed."""

import json
import os
import random
from collections import Counter
from contextlib import suppress

import pytest

from engine.protocol.commands import AmendOrder
from engine.protocol.control import AnnulTrade
from engine.protocol.refusals import Refused
from tests.fix.orders.blotter import Blotter, registered
from tests.fix.orders.chair import name, order
from tests.support.fix import timestamp
from tests.support.floor import MAKLER, X, Y
from tests.support.live import register

SEEDS = range(int(os.environ.get("BIRZHA_SEEDS", "1")))


class System:
    """A broker's system: it keeps its numbers and what it has sent, asks for gaps and answers for its own."""

    def __init__(self, gateway, user, service=""):
        self.gateway, self.whose, self.blotter = gateway, (user, service), Blotter()
        self.sent, self.expected, self.number, self.broker = {}, 1, 1, None
        self.connect()

    def connect(self):
        if self.broker:
            self.number = self.broker.number
            self.broker.close()
        self.broker, self.has_asked = self.gateway.connect(*self.whose, number=self.number), False
        self.broker.send_logon()
        # The gateway may not yet have noticed that the last connection is gone.
        if (logon := self.broker.read()) is None or logon[35] != "A":
            self.tries = getattr(self, "tries", 0) + 1
            assert self.tries < 50, logon
            return self.connect()
        return self.take(logon)

    def send(self, kind, fields):
        self.sent[self.broker.number] = kind, fields, timestamp()
        self.broker.send(kind, fields)

    def take(self, message):
        if message[35] == "2":
            self.resend(int(message[7]))
        number = int(message[34])
        if number > self.expected and not self.has_asked:
            self.has_asked = True
            self.broker.send("2", {7: self.expected, 16: 0})
        if number == self.expected:
            self.expected = int(message[36]) if message[35] == "4" else number + 1
            assert message[35] not in "35", message
            if message[35] in ("8", "9", "r", "AE"):
                self.blotter.take(message)

    def resend(self, first):
        for number in range(first, self.broker.number):
            kind, fields, time = self.sent.get(number, ("4", {123: "Y", 36: number + 1}, timestamp()))
            self.broker.send(kind, fields, number, {43: "Y", 122: time})

    def until(self, condition):
        while not condition():
            message = self.broker.read()
            assert message is not None
            self.take(message)

    def unanswered(self):
        return {fields[11] for _, fields, _ in self.sent.values()} - set(self.blotter.answered)


def request(chance, names):
    roll, price = chance.random(), f"{100 + chance.randint(-4, 4) * 0.25:.2f}"
    if roll < 0.35 and names:
        fields = {11: name(), 41: chance.choice(names[-8:])}
        return ("F", fields) if roll < 0.15 else ("G", fields | {38: chance.randint(1, 5), 44: price})
    if roll < 0.36:
        return "q", {11: name(), 530: 7, 54: 1, 60: timestamp()}
    more = chance.choice([{}, {}, {}, {59: 3}, {59: 1}, {40: 4, 99: price}, {111: 1}])
    return "D", order(chance.choice(["buy", "sell"]), chance.randint(2, 6), price, more=more)


def meddle(chance, other, terminal, makler, system):
    for _ in range(4):
        with suppress(Refused):
            other.place(
                "S", chance.choice(["buy", "sell"]), chance.randint(1, 6), 100 + chance.randint(-1, 1)
            )
    with suppress(Refused):
        makler.request(AnnulTrade(chance.randint(1, 30), "Ошибка"))
    if numbers := [each for each in system.blotter.open() if each.isdigit()]:
        with suppress(Refused):
            terminal.request(AmendOrder(int(chance.choice(numbers)), 100_00, 3))


@pytest.mark.parametrize("seed", SEEDS)
def test_nothing_is_lost_or_doubled(engine, gateway, seed):
    chance, names = random.Random(seed), []
    people = [engine.client(user) for user in (Y, X, MAKLER)]
    systems = x, copy, capture = System(gateway, X), System(gateway, MAKLER, "-DC"), System(gateway, X, "-TC")
    for fault in chance.sample(["gateway"] * 3 + ["link"] * 3 + ["engine"], 7):
        for system in systems:
            system.broker.send("0")
        for _ in range(40):
            kind, fields = request(chance, names)
            x.send(kind, fields)
            names.append(fields[11])
        most = chance.randint(10, 40)
        x.until(lambda: len(x.unanswered()) <= most)
        if fault == "engine":
            engine.kill()
            engine.start()
        elif fault == "gateway":
            gateway.kill()
            gateway.start()
        else:
            x.broker.close()
        meddle(chance, *people, x)
        for system in {"gateway": systems, "link": [x], "engine": []}[fault]:
            system.connect()
        x.until(lambda: len(x.unanswered()) <= 20)

    x.until(lambda: not x.unanswered())
    own, everyones = registered(engine, X), registered(engine)
    x.until(lambda: (x.blotter.standing_fills(), x.blotter.open()) == own)
    copy.until(lambda: (copy.blotter.standing_fills(), copy.blotter.open()) == everyones)
    capture.until(lambda: capture.blotter.trades == own[0])
    assert own[0]
    query = f"""SELECT record FROM orders WHERE trader = '{X}' AND state != 'refused'
        UNION ALL SELECT record FROM stops"""
    records = [json.loads(text) for (text,) in register(engine.folder.path, query)]
    placed = Counter(each["comment"] for each in records if not {"replaces", "stop"} & each.keys())
    assert set(placed.values()) == {1}
    told = {
        f"S{each['number']}" if "terms" in each else str(each["number"])
        for each in records
        if "stop" not in each
    }
    assert told == {key for key, line in x.blotter.orders.items() if key in told or line.last[39] != "8"}
