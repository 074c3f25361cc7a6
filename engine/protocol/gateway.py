"""Sessions that a FIX gateway keeps for brokers, and what the staff do about them."""

import hmac

from engine.protocol.base import Code, Integer, Name, Text, Value
from engine.protocol.commands import Command

# The engine writes it beside its connection file, and a gateway looks for it beside its own.
KEY_FILE = "gateway.key"


class Gateway(Value, frozen=True):
    """What a gateway says of the broker that it signs in for. `address` and `service` are shown.

    With a right `proof`, guesses are counted by the host in `address`, and not by the gateway's own.

    With `cancels_on_loss`, the engine cancels the orders and stops that the link has placed, through all its
    reconnections, when it falls silent or is put out. A link that signs out has seen to them itself.
    """

    address: Name = ""
    service: Code = ""
    cancels_on_loss: bool = False
    proof: Code = ""


def proof_of(key: bytes, user: str, address: str) -> str:
    """That a holder of the gateways' key has seen this user's Logon come from this HOST:PORT."""
    return hmac.digest(key, f"{user} {address}".encode(), "sha256").hex()


class IssueFixCredential(Command, frozen=True):
    """In place of any earlier one. The client makes it, so that no answer of the engine holds a secret."""

    user: Code
    credential: Name


class RevokeFixCredential(Command, frozen=True):
    user: Code


class CutOffSession(Command, frozen=True):
    """End one session, named as its `Presence` has it. The user's others go on, and it may sign in anew.

    `service` and `address` are those of its gateway, if it has one.
    """

    user: Code
    session: Integer
    since: Integer
    reason: Text
    service: Code = ""
    address: Name = ""
