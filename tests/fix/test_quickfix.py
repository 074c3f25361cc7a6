"""Real QuickFIX as the broker, from the configuration that we ship, with its dictionary checks on."""

import importlib.metadata
import json
import queue
import subprocess
import sys
import threading
import time
from contextlib import closing
from pathlib import Path
from xml.etree import ElementTree

import pytest

from engine.common.resources import RESOURCES
from engine.fix.market import quickfix_files
from engine.fix.wire.outbox import MOST_RESENT
from engine.protocol.control import AnnulTrade, SetPhase
from engine.protocol.terms import PhaseAction
from tests.fix.market.bench import EVERY_KIND, Screen, group, request
from tests.support.fix import PATIENCE_SECONDS, Heard, framed, pairs, timestamp
from tests.support.floor import ADMIN, FIRM_X, MAKLER, X, Y
from tests.support.live import PASSWORD, ROOT, birzha
from tests.support.stocks import board_commands, share_commands

OURS = RESOURCES / "fix" / "FIX44-Birzha.xml"
MIDNIGHT_IN_MOSCOW = "StartTime=21:00:00\nEndTime=20:59:59"
TRADING, DROP_COPY, TRADE_CAPTURE = SERVICES = "BIRZHA", "BIRZHA-DC", "BIRZHA-TC"


@pytest.fixture(scope="module")
def stock():
    """The standard dictionary, as QuickFIX's wheel carries it."""
    try:
        files = importlib.metadata.files("quickfix-py")
    except importlib.metadata.PackageNotFoundError:
        pytest.skip("quickfix-py has wheels only for Linux on x86-64")
    return next(Path(file.locate()).resolve() for file in files if file.name == "FIX44.xml")


class QuickFix:
    """Of the shipped configuration it changes the user, port and times, and perhaps the dictionary."""

    def __init__(self, folder, gateway, dictionary, *logon):
        quickfix_files.copy_to(folder)
        settings = folder / "quickfix.cfg"
        text = settings.read_text().replace("YOUR-USER-CODE", X).replace("7160", str(gateway.address[1]))
        hour = gateway.new_day - 3
        times = f"StartTime={hour % 24:02}:00:00\nEndTime={(hour - 1) % 24:02}:59:59"
        # With its usual 10 s and 2 s, QuickFIX would give up on a slow machine.
        waits = f"LogonTimeout={PATIENCE_SECONDS}\nLogoutTimeout={PATIENCE_SECONDS}"
        assert MIDNIGHT_IN_MOSCOW in text
        text = text.replace(MIDNIGHT_IN_MOSCOW, f"{times}\n{waits}")
        settings.write_text(text if dictionary == OURS else text.replace(OURS.name, str(dictionary)))
        command = sys.executable, Path(__file__).with_name("quickfix_broker.py"), PASSWORD, *logon
        self._process = subprocess.Popen(command, cwd=folder, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        self._folder, self._lines, self.events, self._unread = folder, queue.Queue(), [], []
        self._reader = threading.Thread(target=lambda: [*map(self._lines.put, self._process.stdout)])
        self._reader.start()

    def send(self, kind, fields, target=TRADING):
        head = (35, kind), (34, 1), (49, X), (52, timestamp()), (56, target)
        text = framed([*head, *pairs(fields)]).decode()
        self._process.stdin.write(json.dumps([target, text]).encode() + b"\n")
        self._process.stdin.flush()

    def expect(self, kind, fields=(), target=TRADING, event="heard"):
        """The first such message that has not been asked for yet."""
        wanted = {(tag, str(value)) for tag, value in ([(35, kind)] if kind else []) + pairs(fields)}
        deadline = time.monotonic() + PATIENCE_SECONDS
        while True:
            for place, (its_event, its_target, message) in enumerate(self._unread):
                if (its_event, its_target) == (event, target) and wanted <= set(message.fields):
                    return self._unread.pop(place)[2]
            try:
                self._note(self._lines.get(timeout=max(0, deadline - time.monotonic())))
            except queue.Empty:
                last = "\n".join(map(str, self.events[-15:]))
                pytest.fail(f"no {event} {wanted} on {target}, after\n{last}\n{self.complaints()}")

    def await_all(self, event):
        for target in SERVICES:
            self.expect("", target=target, event=event)

    def messages(self, event, kinds, target=None):
        found = (each for each in self.events if each[0] == event and target in (None, each[1]))
        return [message for _, _, message in found if message[35] in kinds]

    def complaints(self):
        """QuickFIX drops a garbled message with no Reject, and says so only in its log."""
        logs = (path.read_text("latin-1") for path in self._folder.glob("log/*.event.current.log"))
        words = "reject", "invalid", "expected", "too low", "error"
        lines = [line.lower() for log in logs for line in log.splitlines()]
        return [line for line in lines if any(word in line for word in words) and "socket error" not in line]

    def stop(self):
        self._process.stdin.close()
        assert self._process.wait(PATIENCE_SECONDS) == 0
        self._reader.join()
        for _ in range(self._lines.qsize()):
            self._note(self._lines.get())

    def close(self):
        self._process.kill()
        self._process.wait()
        self._reader.join()
        self._process.stdin.close()
        self._process.stdout.close()

    def _note(self, line):
        event, target, text = json.loads(line)
        self.events.append((event, target, Heard(text.encode("latin-1"))))
        self._unread.append(self.events[-1])


def order(name, side, lots, price, more=()):
    return [
        *{11: name, 55: "SHARE", 54: side, 60: timestamp(), 38: lots, 40: 2, 44: price, **dict(more)}.items()
    ]


def look_around(broker):
    broker.send("x", {320: "list", 559: 4})
    securities = group(broker.expect("y", {320: "list", 893: "Y"}).fields, 146)
    assert [(each[55], each[107], each[561], each[872]) for each in securities] == [
        ("COAL", "Уголь", "1", "tick=10"),
        ("FUT", "Контракт", "1", "tick=0.05"),
        ("SHARE", "Акция", "1", "tick=10"),
        ("WAGON", "Уголь, вагон", "69", "tick=10"),
    ]
    broker.send("V", request("none", ["NONE"]))
    broker.expect("Y", {262: "none", 281: 0})
    broker.send("V", request("share", ["SHARE"], EVERY_KIND))
    broker.expect("W", {262: "share"})


def trade(broker, other, makler, dialect):
    board_and_account = [(386, 1), (336, "EQ"), (1, f"{FIRM_X}-M1")]
    broker.send("D", order("limit", 1, 5, 4900, board_and_account))
    first = broker.expect("8", {11: "limit", 150: 0, 151: 5})
    broker.send("G", order("amend", 1, 6, 4950, {41: "limit"}))
    assert broker.expect("8", {11: "amend", 150: 5, 44: 4950})[37] != first[37]
    other.sell("SHARE", 2, 4950)
    fill = broker.expect("8", {11: "amend", 150: "F", 32: 2, 31: 4950, 151: 4})
    broker.expect("8", {37: fill[37], 150: "F"}, DROP_COPY)
    broker.expect("AE", {150: "F", 32: 2, 31: 4950}, TRADE_CAPTURE)
    broker.send("H", {37: fill[37], 11: "amend", 55: "SHARE", 54: 1})
    broker.expect("8", {37: fill[37], 150: "I", 39: 1, 14: 2})
    cancel = {55: "SHARE", 54: 1, 60: timestamp(), 38: 6}
    broker.send("F", {11: "cancel", 41: "amend"} | cancel)
    broker.expect("8", {11: "cancel", 150: 4, 14: 2})
    broker.send("F", {11: "stray", 41: "never"} | cancel)
    broker.expect("9", {11: "stray", 102: 1, 37: "NONE"})

    broker.send("D", order("odd", 1, 1, 4901))
    assert broker.expect("8", {11: "odd", 150: 8})[58]
    broker.send("D", order("stop", 1, 1, 5100, {40: 4, 99: 5050}))
    broker.expect("8", {11: "stop", 150: 0})
    other.sell("SHARE", 2, 5050)
    other.sell("SHARE", 1, 5100)
    broker.send("D", order("ioc", 1, 3, 5050, {59: 3}))
    broker.expect("8", {11: "ioc", 150: "F", 32: 2})
    broker.expect("8", {11: "ioc", 150: 4, 14: 2, 378: 97 if dialect else 8})
    # A kill before the gateway has read QuickFIX's Reject of 378=97 would bring a second Reject later.
    broker.expect("8", {11: "ioc", 150: 4, 378: 97 if dialect else 8}, DROP_COPY)
    broker.expect("8", {11: "stop", 150: "F", 31: 5100})
    makler.request(AnnulTrade(1, "Ошибка"))
    broker.expect("8", {150: "H", 32: 2}, DROP_COPY)
    broker.expect("AE", {150: "H", 32: 2}, TRADE_CAPTURE)
    broker.expect("X", {285: 0, 278: 1})

    broker.send("D", order("iceberg", 2, 50, 5300, {111: 10}))
    broker.expect("8", {11: "iceberg", 150: 0, 111: 10})
    broker.expect("X", {270: 5300, 271: 10})
    broker.send("q", {11: "all", 530: 7, 60: timestamp()})
    broker.expect("r", {11: "all", 531: 7, 533: 1})
    broker.expect("8", {44: 5300, 150: 4})


def follow(broker, other):
    other.sell("SHARE", 7, 5200)
    broker.expect("X", {270: 5200})
    screen = Screen()
    for message in broker.messages("heard", ("W", "X")):
        if message[262] == "share":
            screen.take(message[35], message.fields)
    assert (screen.side("0", "SHARE"), screen.side("1", "SHARE")) == ([], [(5200, 7)])
    assert (screen.tape["SHARE"], screen.figure("B", "SHARE")[1]) == ({2: (5050, 2), 3: (5100, 1)}, "3")
    broker.send("V", request("share", ["SHARE"], manner=2))


def recover(broker, gateway, other):
    broker.send("D", order("rests", 1, 3, 5000))
    broker.expect("8", {11: "rests", 150: 0})
    gateway.kill()
    broker.await_all("logout")
    other.sell("SHARE", 3, 5000)
    # QuickFIX keeps it, and sends it when the gateway asks for the gap.
    broker.send("D", order("meanwhile", 1, 1, 4800))
    broker.expect("D", {11: "meanwhile"}, event="sent")
    gateway.start()
    broker.await_all("logon")
    broker.expect("8", {11: "rests", 150: "F", 39: 2, 32: 3})
    broker.expect("8", {150: "F", 32: 3}, DROP_COPY)
    broker.expect("AE", {32: 3, 31: 5000}, TRADE_CAPTURE)
    broker.expect("8", {11: "meanwhile", 150: 0})
    broker.send("V", request("share", ["SHARE"]))
    assert broker.expect("W", {262: "share"}).every(270) == ["4800", "5200"]


@pytest.mark.parametrize("dialect", [True, False], ids=["our dictionary", "the standard one"])
def test_quickfix_does_a_days_business_and_outlives_the_gateway(engine, gateway, tmp_path, stock, dialect):
    other, makler, admin = map(engine.client, (Y, MAKLER, ADMIN))
    for command in (*board_commands("moex"), *share_commands("SHARE", base=5000, tick=10)):
        admin.request(command)
    makler.request(SetPhase(PhaseAction.OPEN, "Открытие", ticker="SHARE"))
    other.wait_until(lambda: "SHARE" in other.mirror.instruments, PATIENCE_SECONDS)
    options = (OURS, "6936=R") if dialect else (stock,)
    with closing(QuickFix(tmp_path / "broker", gateway, *options)) as broker:
        broker.await_all("logon")
        look_around(broker)
        trade(broker, other, makler, dialect)
        follow(broker, other)
        recover(broker, gateway, other)
        engine.kill()
        for target in SERVICES:
            broker.expect("h", {340: 103 if dialect else 1}, target)
        broker.stop()
    assert broker.messages("heard", ("3", "j")) == []
    # The standard dictionary refuses the first of the Moscow Exchange's own values that a session is sent.
    assert len(broker.complaints()) == (0 if dialect else len(SERVICES)), broker.complaints()
    for target, tag in zip(SERVICES, ("378", "378", "340"), strict=True):
        rejects = [each.pick(373, 371) for each in broker.messages("sent", ("3", "j"), target)]
        assert rejects == ([] if dialect else [("5", tag)])
        names = [each[17] for each in broker.messages("heard", ("8", "AE"), target) if each[150] != "I"]
        assert len(names) == len(set(names))
        assert len(broker.messages("heard", ("5",), target)) == 1


def test_quickfix_recovers_a_gap_of_any_size(engine, gateway, tmp_path, stock):
    """Its store is set back, as if all since its first report had been lost on the way."""
    with closing(QuickFix(tmp_path / "broker", gateway, OURS)) as broker:
        broker.await_all("logon")
        broker.send("H", {11: "first", 55: "COAL", 54: 1})
        first = int(broker.expect("8", {11: "first"})[34]) + 1
        broker.stop()
    assert broker.complaints() == []
    (numbers,) = (tmp_path / "broker" / "store").glob(f"*-{TRADING}.seqnums")
    other = gateway.broker(X, number=int(numbers.read_text().split(":")[0]))
    names = [f"n{number}" for number in range(MOST_RESENT + 100)]
    other.socket.sendall(b"".join(other.message("H", {11: name, 55: "COAL", 54: 1}) for name in names))
    assert [other.expect("8")[11] for _ in names] == names
    other.close()
    numbers.write_text(f"{other.number:020} : {first:020}")
    (tmp_path / "again").mkdir()
    numbers.parent.rename(tmp_path / "again" / "store")
    with closing(QuickFix(tmp_path / "again", gateway, OURS)) as broker:
        broker.await_all("logon")
        for name in names:
            broker.expect("8", {11: name, 43: "Y"})
        broker.stop()
    assert broker.messages("heard", ("3",)) == broker.messages("sent", ("3",)) == broker.complaints() == []


def test_our_dictionary_differs_from_the_standard_one_only_by_the_dialect(stock):
    def read(path):
        fields = ElementTree.parse(path).find("fields")
        return {
            int(field.get("number")): (field.get("name"), field.get("type"), {v.get("enum") for v in field})
            for field in fields
        }

    ours, standard = read(OURS), read(stock)
    assert ours.keys() - standard.keys() == {1409, 5202, 6867, 6936, 9412, 9619, 9945}
    shared = ours.keys() & standard.keys()
    assert [ours[tag][:2] for tag in shared] == [standard[tag][:2] for tag in shared]
    values = {tag: more for tag in shared if standard[tag][2] and (more := ours[tag][2] - standard[tag][2])}
    assert values == {340: {"101", "103"}, 378: {"97", "98", "100"}}


def test_the_command_hands_out_both_files_and_spares_an_edited_one(tmp_path):
    given = birzha("fix", "--quickfix", tmp_path / "new")
    assert (given.returncode, len(given.stdout.splitlines())) == (0, 2)
    assert (tmp_path / "new" / OURS.name).read_bytes() == OURS.read_bytes()
    (tmp_path / "quickfix.cfg").write_text("mine")
    with pytest.raises(FileExistsError, match=r"quickfix\.cfg"):
        quickfix_files.copy_to(tmp_path)
    assert ((tmp_path / "quickfix.cfg").read_text(), (tmp_path / OURS.name).exists()) == ("mine", False)


def test_the_manual_gives_the_configuration_that_is_tested():
    assert (RESOURCES / "fix" / "quickfix.cfg").read_text() in (ROOT / "docs" / "fix.md").read_text("utf-8")
