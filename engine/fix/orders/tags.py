"""The tags of a request that matter, and what is refused whatever the request is."""

import zlib
from decimal import Decimal

from msgspec import msgpack

from engine.common.resources import later
from engine.fix.orders import comments, refusals
from engine.fix.orders.refusals import Declined, too_long, unsupported
from engine.fix.wire.message import Message

MAX_ID, MAX_CODE = 20, 64
Tags = dict[int, str]
CLIENT = 448
NUMBERS = frozenset({38, 44, 99, 110, 111, 152, 210, 211, 389})
# Systems that fill in every field send 0 for none.
_ZERO_IS_NONE = NUMBERS - {38, 44}
# To pass over one of these would trade on other terms than were asked.
_UNSUPPORTED = frozenset({18, 110, 126, 168, 192, 210, 211, 218, 236, 389, 516, 640, 847})
_TEXTS = frozenset({1, 37, 40, 41, 54, 55, 59, 336, 376, 423, 432, 526, 529, 530, 854, 5202, 9619})
_READ = NUMBERS | _UNSUPPORTED | _TEXTS
_MORE_THAN_ONE = "*"


def tags_of(message: Message) -> Tags:
    """Those that matter, with the client's code as 448."""
    tags: Tags = {}
    party = ""
    for tag, value in message.fields:
        if tag in _READ:
            if tag in _ZERO_IS_NONE and not Decimal(value):
                continue
            if tags.setdefault(tag, value) != value and tag == 336:
                tags[tag] = _MORE_THAN_ONE
        elif tag == 448:
            party = value
        elif tag == 452 and value == "3" and party:
            tags[CLIENT] = party if tags.get(CLIENT, party) == party else _MORE_THAN_ONE
    return tags


def digest_of(message: Message, tags: Tags) -> int:
    """Tells a copy of a request from another day's request under the same 11."""
    return zlib.crc32(msgpack.encode((message.kind, message.get(60), sorted(tags.items()))))


def check(name: str, tags: Tags) -> None:
    if not comments.is_kept_whole(name):
        raise unsupported({11: name[:MAX_CODE]}, 11)
    if len(name) > MAX_ID:
        raise too_long(11, MAX_ID)
    for tag, value in tags.items():
        if len(value) > MAX_CODE:
            raise too_long(tag, MAX_CODE)
        if tag in _UNSUPPORTED and not (tag == 126 and 432 in tags):
            raise unsupported(tags, tag)
        if value == _MORE_THAN_ONE and tag in (336, CLIENT):
            raise Declined(refusals.UNSUPPORTED, later("A request names one board and one client at most"))
