"""A real gateway process on loopback, and a broker that shares no code with it."""

import re
import socket
import ssl
from collections import deque
from datetime import UTC, datetime

from engine.protocol.connection import split_address
from tests.support.live import PASSWORD, LiveEngine
from tests.support.ports import free_address

PATIENCE_SECONDS = 60
_HEAD = re.compile(rb"8=FIX\.4\.4\x019=(\d+)\x01")


def timestamp():
    return datetime.now(UTC).strftime("%Y%m%d-%H:%M:%S.%f")[:-3]


def distant_hour():
    """Of the day in Moscow, half a day from now: a new day that begins then ends no test's session."""
    return (datetime.now(UTC).hour + 3 + 12) % 24


def framed(fields):
    body = "".join(f"{tag}={value}\x01" for tag, value in fields).encode("cp1251")
    whole = b"8=FIX.4.4\x019=%d\x01%s" % (len(body), body)
    return b"%s10=%03d\x01" % (whole, sum(whole) % 256)


def order(name, price=4900):
    """A D that rests on the floor's exchange."""
    return {11: name, 55: "COAL", 54: 1, 60: timestamp(), 38: 1, 40: 2, 44: price}


def pairs(fields):
    return list(fields.items() if isinstance(fields, dict) else fields)


class Heard(dict):
    """Each tag's first value. `fields` has them all, in order."""

    def __init__(self, raw):
        split = (field.partition("=") for field in raw.decode("cp1251").split("\x01")[:-1])
        self.raw, self.fields = raw, [(int(tag), value) for tag, _, value in split]
        super().__init__(reversed(self.fields))

    def every(self, tag):
        return [value for each, value in self.fields if each == tag]

    def pick(self, *tags):
        return tuple(map(self.get, tags))

    def __repr__(self):
        return self.raw.decode("cp1251").replace("\x01", "|")


class Broker:
    """Fields are a dict or a list of pairs. `number` is the next 34 that it sends."""

    def __init__(self, address, user, target="BIRZHA", number=1, certificate=None, source=None):
        self.user, self.target, self.number = user, target, number
        self.socket = socket.create_connection(address, PATIENCE_SECONDS, source and (source, 0))
        self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        if certificate:
            trust = ssl.create_default_context(cafile=certificate)
            self.socket = trust.wrap_socket(self.socket, server_hostname=address[0])
        self._bytes, self._whole = b"", deque()

    def message(self, kind, fields=(), number=None, header=()):
        """Its bytes. With a `number` given, the broker's own count stays."""
        if number is None:
            number, self.number = self.number, self.number + 1
        head = (35, kind), (34, number), (49, self.user), (52, timestamp()), (56, self.target)
        return framed([*head, *pairs(header), *pairs(fields)])

    def send(self, kind, fields=(), number=None, header=()):
        self.socket.sendall(self.message(kind, fields, number, header))

    def send_logon(self, fields=(), password=PASSWORD):
        self.send("A", {98: 0, 108: 60, 554: password} | dict(fields))

    def logon(self, fields=(), password=PASSWORD):
        self.send_logon(fields, password)
        return self.expect("A")

    def logout(self):
        """Returns what came before the gateway's Logout."""
        self.send("5")
        *before, _ = self.until("5")
        self.until_closed()
        return before

    def read_raw(self):
        """None once the gateway has closed the connection. The length and checksum are checked."""
        while not self._whole:
            try:
                more = self.socket.recv(1 << 18)
            except (ConnectionError, ssl.SSLEOFError):
                more = b""
            if not more:
                return None
            data, at = self._bytes + more, 0
            while (head := _HEAD.match(data, at)) and (end := head.end() + int(head[1])) + 7 <= len(data):
                assert data[end : end + 7] == b"10=%03d\x01" % (sum(data[at:end]) % 256), data[at : end + 7]
                self._whole.append(data[at : (at := end + 7)])
            self._bytes = data[at:]
        return self._whole.popleft()

    def read(self):
        return (raw := self.read_raw()) and Heard(raw)

    def expect(self, kind):
        """The next message must be of this type. Heartbeats that answer nothing are passed over."""
        while (heard := self.read()) and heard[35] == "0" and kind != "0" and 112 not in heard:
            pass
        assert heard is not None, f"closed before a {kind}"
        assert heard[35] == kind, heard
        return heard

    def until(self, kind):
        """Every message up to and with the next of this type."""
        heard = []
        while not heard or heard[-1][35] != kind:
            heard.append(self.read())
            assert heard[-1] is not None, f"closed before a {kind}, after {heard[-6:-1]}"
        return heard

    def sync(self):
        """What the gateway sends before it answers a test request. The engine's answers may come later."""
        self.send("1", {112: (mark := f"sync{self.number}")})
        heard = self.until("0")
        while heard[-1].get(112) != mark:
            heard += self.until("0")
        return [each for each in heard if each[35] != "0"]

    def until_closed(self):
        heard = list(iter(self.read, None))
        self.close()
        return heard

    def close(self):
        self.socket.close()


class LiveGateway:
    """`engine` is a LiveEngine. It keeps its port when started again."""

    kill, stop = LiveEngine.kill, LiveEngine.stop

    def __init__(self, engine, path, *options):
        self.connection_file, self.path, self.options = engine.folder.connection_file, path, options
        self.log = path.with_name(f"{path.name}.log")
        self.address, self.new_day, self._brokers = split_address(free_address()), distant_hour(), []
        self.start()

    def launch(self, *arguments, errors):
        return LiveEngine.launch(*arguments, errors=errors)

    def start(self):
        listen = "{}:{}".format(*self.address)
        arguments = "--connection", self.connection_file, "--data", self.path, "--listen", listen, "--child"
        arguments += "--new-day", f"{self.new_day:02}:00"
        with self.log.open("ab") as log:
            self.child = self.launch("fix", *arguments, *self.options, errors=log)
        self.line = self.child.read_line()
        assert self.line.startswith("Listening"), self.log.read_text()

    def connect(self, user, service="", **options):
        """Not yet logged on. `service` is "", "-DC" or "-TC"."""
        self._brokers.append(Broker(self.address, user, **{"target": f"BIRZHA{service}"} | options))
        return self._brokers[-1]

    def broker(self, user, service="", fields=(), number=None, **options):
        """Logged on: with both sides' numbers reset, or going on from its `number`."""
        broker = self.connect(user, service, number=number or 1, **options)
        broker.welcome = broker.logon(({} if number else {141: "Y"}) | dict(fields))
        return broker

    def hang_up(self):
        """Close every broker made so far."""
        while self._brokers:
            self._brokers.pop().close()

    def close(self):
        self.hang_up()
        self.kill()
