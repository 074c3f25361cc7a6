"""Plays QuickFIX's scripts: `I` sends, `E` expects, `i` connects or hangs up, and `e` expects a hang-up.

The scripts' client has no password and is forgotten at each disconnection. So its name is replaced by a
user's, a Logon gets the password, and a Logon on a later connection gets 141=Y. Nothing else is changed.
"""

import re
from contextlib import ExitStack, closing
from datetime import UTC, datetime, timedelta

from tests.support.fix import Broker, Heard
from tests.support.live import PASSWORD

_STEP = re.compile(r"([IEie])(?:(\d),)?(.*)")
_STAMP = re.compile(r"\d{8}-\d\d:\d\d:\d\d\.\d{3}")


def play(script, address, user):
    """A message must have just the expected fields, in order, and a true length and checksum."""
    brokers, must_reset, ended = {}, False, False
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
                assert (rest := brokers[name].until_closed()) == [], f"line {place}: {rest}"
                ended = True
            elif verb == "I":
                added = f"554={PASSWORD}\x01" + "141=Y\x01" * must_reset if is_logon else ""
                brokers[name].socket.sendall(_completed(text + added))
            else:
                expected = _comparable(Heard(text.encode())) + [(141, "Y")] * (is_logon and must_reset)
                heard = brokers[name].read()
                assert heard, f"line {place}: closed"
                assert _comparable(heard) == expected, f"line {place}: {heard}"
                assert _STAMP.fullmatch(heard[52]), f"line {place}: {heard}"


def _completed(text):
    """With the times filled in, and the length and checksum unless the script gives its own."""
    text = re.sub(r"<TIME([+-]\d+)?>", lambda found: _stamp(int(found[1] or 0)), text)
    body, trailer = re.fullmatch(r"(.*?\x01)(10=\d*\x01)?", text).groups()
    if "\x019=" not in body:
        version, _, rest = body.partition("\x01")
        body = f"{version}\x019={len(rest)}\x01{rest}"
    return (body + (trailer or f"10={sum(body.encode()) % 256:03}\x01")).encode()


def _stamp(seconds):
    return f"{datetime.now(UTC) + timedelta(seconds=seconds):%Y%m%d-%H:%M:%S}"


def _comparable(heard):
    return [(tag, "" if tag in (52, 122) else value) for tag, value in heard.fields if tag not in (9, 10)]
