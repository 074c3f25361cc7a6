"""A user's second factor as the credentials table keeps it, outside the journal."""

import hashlib
import hmac
import re
from collections.abc import Collection

import msgspec
import pyotp
from msgspec.structs import replace

from engine.protocol.base import Value
from engine.protocol.refusals import Reason, Refused
from engine.protocol.second_factor import RECOVERY_CODE_LENGTH, NewFactor
from engine.store.store import Credential, Store

STEP_SECONDS = 30
# The steps themselves and not the latest alone, which a clock once set ahead would put out of reach.
USED_STEPS_KEPT = 100
TICKETS_KEPT, LEAST_TICKET_LENGTH = 64, 22


class Factor(Value, frozen=True):
    """Recovery codes and tickets are long and random, so a fast digest keeps them."""

    secret: str
    recovery: tuple[str, ...] = ()
    used_steps: tuple[int, ...] = ()
    tickets: tuple[str, ...] = ()

    def spend(self, code: str, now: float) -> "Factor":
        """Without this code. `now` is the machine's time, as a phone's is, and never the exchange's."""
        typed = _canonical(code)
        if (digest := _digest(typed)) in self.recovery:
            return replace(self, recovery=tuple(each for each in self.recovery if each != digest))
        present, generator = int(now // STEP_SECONDS), pyotp.HOTP(self.secret)
        steps = [
            step
            for step in (present - 1, present, present + 1)
            if hmac.compare_digest(generator.at(step).encode(), typed.encode())
        ]
        if not steps:
            raise Refused(Reason.WRONG_CODE)
        if not set(steps).isdisjoint(self.used_steps):
            raise Refused(Reason.CODE_USED)
        return replace(self, used_steps=(*self.used_steps, *steps)[-USED_STEPS_KEPT:])

    def trusts(self, ticket: str) -> bool:
        return _digest(ticket) in self.tickets

    def trusting(self, ticket: str, in_use: Collection[str] = ()) -> "Factor":
        """To make room, the oldest that no session is using is forgotten."""
        if len(ticket) < LEAST_TICKET_LENGTH:
            return self
        used = set(map(_digest, in_use))
        kept = sorted(self.tickets, key=used.__contains__)
        return replace(self, tickets=(*kept, _digest(ticket))[-TICKETS_KEPT:])

    def trusting_only(self, ticket: str) -> "Factor":
        return replace(self, tickets=(_digest(ticket),) if self.trusts(ticket) else ())

    def distrusting(self, ticket: str) -> "Factor":
        return replace(self, tickets=tuple(each for each in self.tickets if each != _digest(ticket)))


def enrolled(new: NewFactor, now: float) -> Factor:
    """Raises Refused unless it is sound and its code is right."""
    codes = list(map(_canonical, new.recovery_codes))
    if not re.fullmatch("(?:[A-Z2-7]{8}){4,}", new.secret):
        raise Refused(Reason.MALFORMED, detail="the secret must be 20 random bytes in base 32")
    if any(len(code) < RECOVERY_CODE_LENGTH for code in codes):
        raise Refused(Reason.MALFORMED, detail=f"a recovery code has {RECOVERY_CODE_LENGTH} characters")
    return replace(Factor(new.secret).spend(new.code, now), recovery=tuple(map(_digest, codes)))


def stored(store: Store, user: str) -> Factor | None:
    text = store.secret_hash(user, "second_factor")
    return msgspec.json.decode(text, type=Factor) if text else None


def credential(user: str, factor: Factor | None) -> Credential:
    return Credential(user, "second_factor", msgspec.json.encode(factor).decode() if factor else "")


def _canonical(code: str) -> str:
    return "".join(code.lower().replace("-", " ").split())


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()
