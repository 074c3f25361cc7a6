"""The list of securities: x is answered by y."""

import secrets
from itertools import chain

from engine.client.notifications import Snapshot
from engine.common.resources import later
from engine.fix.market.requests import UNSUBSCRIBE, is_listed
from engine.fix.seat import Seat
from engine.fix.texts import worded
from engine.fix.wire.message import Field, Message
from engine.protocol.amounts import plain
from engine.protocol.instrument import Instrument
from engine.protocol.messages import Update
from engine.protocol.terms import InstrumentKind, Listing

SECURITIES_IN_A_MESSAGE = 100
# SecurityRequestResult, tag 560.
VALID, UNSUPPORTED, NONE_FOUND, UNAVAILABLE = 0, 1, 2, 4
# For each SecurityListRequestType (559), the tag that chooses.
_CHOSEN_BY = {"0": 55, "1": 167, "2": 460, "3": 336, "4": None}
# Product (460) and SecurityType (167). FIX 4.4 has no type for goods, and none for a bond of any issuer.
_CLASSES = {
    InstrumentKind.GOODS: ("2", ""),
    InstrumentKind.SHARE: ("5", "CS"),
    InstrumentKind.BOND: ("3", "CORP"),
    InstrumentKind.FUND: ("5", "MF"),
    InstrumentKind.CURRENCY: ("4", "FOR"),
    InstrumentKind.FUTURE: ("12", "FUT"),
    InstrumentKind.REPO: ("13", "REPO"),
    InstrumentKind.DEPOSIT: ("9", "TD"),
    InstrumentKind.CREDIT: ("8", "TERM"),
    InstrumentKind.INTERBANK: ("9", "TERM"),
}


class Securities:
    kinds = frozenset("x")

    def __init__(self, seat: Seat) -> None:
        self._seat = seat

    def take(self, message: Message) -> None:
        head: list[Field] = [(320, message.need(320)), (322, secrets.token_hex(8))]
        result, found = self._find(message)
        if not found:
            self._seat.send("y", [*head, (560, result), (393, 0), (893, "Y")], resendable=False)
        for at in range(0, len(found), SECURITIES_IN_A_MESSAGE):
            part = found[at : at + SECURITIES_IN_A_MESSAGE]
            last = "Y" if at + len(part) == len(found) else "N"
            body = [*head, (560, result), (393, len(found)), (893, last), (146, len(part)), *chain(*part)]
            self._seat.send("y", body, resendable=False)

    def hear(self, news: Snapshot | Update) -> None:
        """The mirror has all that a list needs."""

    def leave(self, logged_out: bool) -> None:
        """Nothing stands between requests."""

    def _find(self, message: Message) -> tuple[int, list[list[Field]]]:
        manner = message.need(559)
        if manner not in _CHOSEN_BY or message.get(263) == UNSUBSCRIBE:
            return UNSUPPORTED, []
        tag = _CHOSEN_BY[manner]
        if tag and tag not in message:
            return UNSUPPORTED, []
        if not self._seat.online:
            return UNAVAILABLE, []
        listed = sorted(filter(is_listed, self._seat.mirror.instruments.values()), key=lambda i: i.ticker)
        found = [each for each in map(self._described, listed) if not tag or (tag, message.get(tag)) in each]
        return VALID if found else NONE_FOUND, found

    def _described(self, instrument: Instrument) -> list[Field]:
        """FIX 4.4 has no tag for a tick, so that goes as an attribute in free text."""
        product, security_type = _CLASSES[instrument.kind]
        suspended = instrument.listing is Listing.SUSPENDED
        fields: list[Field] = [
            (55, instrument.ticker),
            (460, product),
            (167, security_type),
            (541, f"{instrument.future.expiry:%Y%m%d}" if instrument.future else ""),
            (107, instrument.name),
            (870, 1),
            (871, 99),
            (872, f"tick={plain(instrument.tick, instrument.precision)}"),
            (15, instrument.currency),
            (561, instrument.lot),
            (336, instrument.board),
            (58, worded(later("The specification is suspended"), self._seat.russian) if suspended else ""),
        ]
        return [(tag, value) for tag, value in fields if value != ""]
