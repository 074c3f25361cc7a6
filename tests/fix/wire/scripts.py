"""Plays QuickFIX's scripts: `I` sends, `E` expects, `i` connects or hangs up, and `e` expects a hang-up.

The scripts' client has no password and is forgotten at each disconnection. So its name is replaced by a
user's, a Logon gets the password, and a Logon on a later connection gets 141=Y. Nothing else is changed.

The gateway's clock stands still, but for when a script awaits a session that has nothing left to do.
"""

import re
import time
from collections import Counter
from contextlib import ExitStack, closing
from datetime import UTC, datetime
from types import SimpleNamespace

from engine.fix import acceptor, sitting
from engine.fix.line import Line
from tests.support.fix import Broker, Heard
from tests.support.live import PASSWORD

_STEP = re.compile(r"([IEie])(?:(\d),)?(.*)")
_STAMP = re.compile(r"\d{8}-\d\d:\d\d:\d\d\.\d{3}")


class Clock:
    """`awaited` is a connection's address, the bytes that it has sent, and the messages that it has read."""

    def __init__(self, monkeypatch):
        self.seconds, self.awaited = int(time.time()), None
        clock, step = self, sitting.TICK_SECONDS

        class CountingLine(Line):
            received = written = 0

            def buffer_updated(self, nbytes):
                self.received += nbytes
                super().buffer_updated(nbytes)

            def write(self, data):
                self.written += data.count(b"\x0110=")
                super().write(data)

            def check_reader(self):
                """It is called before each tick of the session."""
                if clock.awaited == (self.address, self.received, self.written) and not self.messages:
                    clock.seconds += step
                super().check_reader()

        machine = SimpleNamespace(
            time_ns=lambda: round(self.seconds * 10**3) * 10**6, monotonic=time.monotonic
        )
        monkeypatch.setattr(sitting, "time", machine)
        monkeypatch.setattr(sitting, "TICK_SECONDS", 0.001)
        monkeypatch.setattr(acceptor, "Line", CountingLine)

    def stamp(self, ahead):
        return f"{datetime.fromtimestamp(self.seconds + ahead, UTC):%Y%m%d-%H:%M:%S}"


def play(script, address, user, clock):
    """A message must have just the expected fields, in order, and a true length and checksum."""
    brokers, sent, taken, must_reset, ended = {}, Counter(), Counter(), False, False

    def read(broker):
        clock.awaited = "{}:{}".format(*broker.socket.getsockname()), sent[broker], taken[broker]
        taken[broker] += 1
        return broker.read()

    with ExitStack() as sockets:
        for place, line in enumerate(script.splitlines(), 1):
            if not line.strip() or line.startswith("#"):
                continue
            verb, name, text = _STEP.fullmatch(line.replace("=TW44\x01", f"={user}\x01")).groups()
            is_logon = "\x0135=A\x01" in text
            if (verb, text) == ("i", "CONNECT"):
                brokers[name] = sockets.enter_context(closing(Broker(address, user)))
                must_reset = ended
            elif verb == "i":
                brokers[name].close()
            elif verb == "e":
                assert (rest := read(brokers[name])) is None, f"line {place}: {rest}"
                brokers[name].close()
                ended = True
            elif verb == "I":
                added = f"554={PASSWORD}\x01" + "141=Y\x01" * must_reset if is_logon else ""
                brokers[name].socket.sendall(data := _completed(text + added, clock))
                sent[brokers[name]] += len(data)
            else:
                expected = _comparable(Heard(text.encode())) + [(141, "Y")] * (is_logon and must_reset)
                heard = read(brokers[name])
                assert heard, f"line {place}: closed"
                assert _comparable(heard) == expected, f"line {place}: {heard}"
                assert _STAMP.fullmatch(heard[52]), f"line {place}: {heard}"


def _completed(text, clock):
    """With the times filled in, and the length and checksum unless the script gives its own."""
    text = re.sub(r"<TIME([+-]\d+)?>", lambda found: clock.stamp(int(found[1] or 0)), text)
    body, trailer = re.fullmatch(r"(.*?\x01)(10=\d*\x01)?", text).groups()
    if "\x019=" not in body:
        version, _, rest = body.partition("\x01")
        body = f"{version}\x019={len(rest)}\x01{rest}"
    return (body + (trailer or f"10={sum(body.encode()) % 256:03}\x01")).encode()


def _comparable(heard):
    return [(tag, "" if tag in (52, 122) else value) for tag, value in heard.fields if tag not in (9, 10)]
