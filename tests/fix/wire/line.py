"""A session with a store on disk and a clock that the test moves. Messages are written as `35=0|112=A`."""

from datetime import UTC, datetime, timedelta

from engine.fix.wire.framing import Framer
from engine.fix.wire.logon import read_logon
from engine.fix.wire.session import Session
from engine.fix.wire.store import Store
from tests.support.fix import Heard

NOON = datetime(2026, 12, 21, 9, tzinfo=UTC)
SECRET = "hunter-on-a-horse"
ORDER = "11=A|55=COAL|54=1|60=20261221-09:00:00|38=1|40=2|44=5000"


def frame(text, version="FIX.4.4", length=0, checksum=0):
    """The `length` and `checksum` are added to the true ones."""
    body = f"{text}|".replace("|", "\x01").encode("cp1251")
    whole = b"8=%s\x019=%d\x01%s" % (version.encode(), len(body) + length, body)
    return b"%s10=%03d\x01" % (whole, (sum(whole) + checksum) % 256)


def parsed(text):
    (message,) = Framer().feed(frame(text))
    return message


def brief(heard):
    return "|".join(f"{tag}={value}" for tag, value in heard.fields if tag not in (8, 9, 10, 49, 52, 56, 122))


class Line:
    """Each method gives what the session wrote, in brief; `heard` has it whole."""

    def __init__(self, folder):
        self.folder, self.moment, self.store, self.taken, self.new_day = folder, NOON, None, [], 0

    def clock(self):
        return (self.moment - datetime.fromtimestamp(0, UTC)) // timedelta(microseconds=1)

    def stamp(self, seconds=0):
        return f"{self.moment + timedelta(seconds=seconds):%Y%m%d-%H:%M:%S}"

    def text(self, kind, number, rest=""):
        return f"35={kind}|34={number}|49=X|52={self.stamp()}|56=BIRZHA|{rest}".rstrip("|")

    def connect(self, number=1, rest=""):
        """As after a crash: whatever was not flushed is lost."""
        self.close()
        self.store, self.framer = Store(self.folder, "X", "", self.new_day), Framer()
        logon = read_logon(parsed(self.text("A", number, f"98=0|108=30|554={SECRET}|{rest}")), self.clock())
        self.session = Session(self.store, logon, self.clock, self.deliver)

    def logon(self, number=1, rest=""):
        self.connect(number, rest)
        assert self.session.open() != self.session.closed
        return self.flush()

    def deliver(self, message):
        if message.kind == "D":
            self.taken.append(int(message.get(34)))
        else:
            self.session.unsupported(message)

    def say(self, kind, number, rest=""):
        return self.feed(frame(self.text(kind, number, rest)))

    def again(self, kind, number, rest=""):
        return self.say(kind, number, f"43=Y|122={self.stamp(-1)}|{rest}")

    def feed(self, data):
        for message in self.framer.feed(data):
            self.session.receive(message)
        return self.flush()

    def send(self, kind, *fields, **options):
        self.session.send(kind, fields, **options)
        return self.flush()

    def wait(self, seconds):
        self.moment += timedelta(seconds=seconds)
        self.session.tick()
        return self.flush()

    def flush(self):
        frames = (b"\x01" + self.session.flush()).split(b"\x018=FIX.4.4\x01")[1:]
        self.heard = [Heard(each.rstrip(b"\x01") + b"\x01") for each in frames]
        return [brief(each) for each in self.heard]

    def close(self):
        if self.store:
            self.store.close()
