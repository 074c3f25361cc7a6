"""What the exchange's corrections did to an order, in the same words on screen and in documents."""

from engine.common.resources import later
from engine.protocol.trading import Mark, Order
from engine.wording.language import in_language


def described(order: Order, russian: bool) -> list[str]:
    """In the order in which it happened."""
    found: list[tuple[Mark, str]] = []
    if mark := order.origin and order.origin.correction:
        found.append((mark, later("in place of order {order}") if mark.order else later("keyed anew")))
    if mark := order.corrected:
        replaced = later("the operator's mistake, replaced by order {order}")
        found.append((mark, replaced if mark.order else later("the operator's mistake")))
    if mark := order.withdrawal and order.withdrawal.correction:
        found.append((mark, later("cancelled as the participant had asked")))
    if mark := order.reinstated:
        found.append((mark, later("withdrawn in error, entered again as order {order}")))
    return [_worded(mark, in_language(words, russian)) for mark, words in found]


def _worded(mark: Mark, words: str) -> str:
    text = words.format(order=mark.order)
    return f"{text} ({mark.reason})" if mark.reason else text
