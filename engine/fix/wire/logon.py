"""A connection's first message, read before anybody is trusted and before anything is stored."""

from dataclasses import dataclass, field

from engine.fix.wire import stamps
from engine.fix.wire.message import Message, Rejected
from engine.fix.wire.standard import VERSION
from engine.fix.wire.validation import validate

HEARTBEATS = range(1, 61)
LONGEST_NAME = 64


class BadLogon(Exception):
    """Its text quotes nothing of the message, so it is safe to log."""


@dataclass(frozen=True)
class Logon:
    user: str
    target: str
    number: int
    heartbeat: int
    reset: bool = False
    password: str = field(default="", repr=False)
    new_password: str = field(default="", repr=False)
    dialect: bool = False
    russian: bool = False
    cancels_on_disconnect: bool = False


def read_logon(message: Message, now: int) -> Logon:
    if message.get(8) != VERSION:
        raise BadLogon(f"BeginString (8) is not {VERSION}")
    if message.kind != "A":
        raise BadLogon("the first message is not a Logon")
    try:
        validate(message)
    except Rejected as fault:
        raise BadLogon(f"{fault.fault.text} ({fault.tag})") from None
    if stamps.is_skewed(stamps.read(message.get(52)) or 0, now):
        raise BadLogon("SendingTime (52) is two minutes or more from the gateway's clock, in UTC")
    if message.get(98) != "0":
        raise BadLogon("EncryptMethod (98) is not 0")
    if int(message.get(108)) not in HEARTBEATS:
        raise BadLogon(f"HeartBtInt (108) is not from {HEARTBEATS[0]} to {HEARTBEATS[-1]}")
    if not all(
        len(name) <= LONGEST_NAME and name.isprintable() for name in (message.get(49), message.get(56))
    ):
        raise BadLogon(f"a CompID (49, 56) is unprintable or longer than {LONGEST_NAME} characters")
    return Logon(
        user=message.get(49),
        target=message.get(56),
        number=int(message.get(34)),
        heartbeat=int(message.get(108)),
        reset=message.get(141) == "Y",
        password=message.get(554),
        new_password=message.get(925),
        dialect=6936 in message or 6867 in message,
        russian=message.get(6936) == "R",
        cancels_on_disconnect=message.get(6867) == "A",
    )
