"""Sessions that a FIX gateway keeps for brokers, and what the staff do about them."""

from engine.protocol.base import Code, Name, Value


class Gateway(Value, frozen=True):
    """What a gateway says of the broker that it signs in for. `address` and `service` are only shown.

    With `cancels_on_loss`, the engine cancels the orders and stops that the link has placed, through all its
    reconnections, when it falls silent or is put out. A link that signs out has seen to them itself.
    """

    address: Name = ""
    service: Code = ""
    cancels_on_loss: bool = False
