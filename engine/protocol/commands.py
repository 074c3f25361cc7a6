"""Commands about orders. A command changes the exchange, is journalled, and runs exactly once."""

from datetime import date
from typing import Annotated

from msgspec import Meta

from engine.protocol.base import MAX_LIST, Code, Integer, Name, Tagged, Text
from engine.protocol.terms import Condition, Side

# Up to the year 2200: any time that is accepted can also be shown.
Time = Annotated[int, Meta(ge=0, le=7_258_118_400_000_000)]


class Command(Tagged, frozen=True):
    pass


class Paper(Tagged, frozen=True):
    """A written instruction (SPIMEX App. 13). `signatory` is a trader's user code."""

    document: Code
    signatory: Code
    trading_date: date
    received: Time
    scan: Code = ""


class Phone(Tagged, frozen=True):
    """An instruction given during the call that `CheckCaller` opened."""

    call: Integer


Instruction = Paper | Phone


class PlaceOrder(Command, frozen=True):
    """An order; an addressed one if it names a counterparty.

    With `answers`, it accepts that offer or, on other terms, declines it and makes a counter-offer.
    An operator adds the participant and the instruction. An order with a `once` key is refused
    if the participant has registered one with the same key today.

    With no price it is a market order, and a market buy may give a `budget` of money with 0 lots.
    `visible` makes it an iceberg, and `for_close` keeps it for the closing auction.

    With a `tender` it is a bid in that auction; a non-competitive one has a `budget`.
    An order that raises money by repo names the security that it will `pledge`.
    One that meets a criterion of surveillance is refused with a warning, unless `confirmed` (SPIMEX 12.3).
    """

    ticker: Code
    side: Side
    price: Integer | None
    lots: Integer
    condition: Condition = Condition.QUEUE
    client: Code = ""
    account: Code = ""
    counterparty: Code = ""
    alias: Code = ""
    reference: Code = ""
    answers: Integer = 0
    comment: Name = ""
    visible: Integer | None = None
    once: Code = ""
    participant: Code = ""
    instruction: Instruction | None = None
    budget: Integer | None = None
    for_close: bool = False
    market_maker: bool = False
    tender: Integer = 0
    pledge: Code = ""
    confirmed: bool = False


class AmendOrder(Command, frozen=True):
    """Cancel an order and place one for `lots` at `price`; if that is refused the old one stays.

    With `remaining`, it is refused unless the old order still has exactly that many lots left.
    A non-competitive bid is changed by its `budget`, with 0 for the price and the lots.
    Without a `comment`, the old one is kept.
    """

    number: Integer
    price: Integer
    lots: Integer
    remaining: Integer | None = None
    participant: Code = ""
    instruction: Instruction | None = None
    budget: Integer | None = None
    confirmed: bool = False
    comment: Name | None = None


class CancelOrder(Command, frozen=True):
    number: Integer
    participant: Code = ""
    instruction: Instruction | None = None


class CancelAll(Command, frozen=True):
    """Cancel every active order, stop and draft that the sender may, narrowed by the fields given.

    The Makler names the participant and a reason. `once` is as in `PlaceOrder`. Without `orders` it spares
    orders and drafts, and without `stops`, stops; but a linked or standing stop and its order end together.
    """

    ticker: Code = ""
    side: Side | None = None
    client: Code = ""
    board: Code = ""
    account: Code = ""
    once: Code = ""
    participant: Code = ""
    instruction: Instruction | None = None
    reason: Text = ""
    orders: bool = True
    stops: bool = True


class DeclineOffer(Command, frozen=True):
    """Turn down an order addressed to one's participant. An operator adds the participant and its word."""

    number: Integer
    participant: Code = ""
    instruction: Instruction | None = None


class CheckCaller(Command, frozen=True):
    """Open a call if the caller has a valid power of attorney and knows the code word."""

    user: Code
    code_word: Name
    phone: Code


class EndCall(Command, frozen=True):
    number: Integer


class SaveDraft(Command, frozen=True):
    """Put an instruction in the operators' tray."""

    command: PlaceOrder | AmendOrder


class ReleaseDrafts(Command, frozen=True):
    """Send drafts to the market in order of receipt."""

    numbers: Annotated[tuple[Integer, ...], Meta(min_length=1, max_length=MAX_LIST)]
    confirmed: bool = False


class ApproveDraft(Command, frozen=True):
    """Be the second pair of eyes, which sends the draft, unless it is no longer at this `version`."""

    number: Integer
    confirmed: bool = False
    version: Integer = 0


class DiscardDraft(Command, frozen=True):
    number: Integer


class EditDraft(Command, frozen=True):
    """Change a draft that is still at this `version`. It keeps its time of receipt, and its call if any."""

    number: Integer
    command: PlaceOrder | AmendOrder
    version: Integer = 0


class WithdrawDraft(Command, frozen=True):
    """Cancel a draft on the participant's word."""

    number: Integer
    participant: Code = ""
    instruction: Instruction | None = None


class CorrectOrder(Command, frozen=True):
    """Put right what an operator keyed: order `number`, or with `cancellation` its cancelling.

    What was keyed is undone, and `command`, if any, is done in its place under the same paper or call.
    Of its instruction only a paper's signatory is read. Its size is the whole that the participant asked for.
    With `filled`, it is refused unless the order has traded exactly that many lots.
    Once the order's session is over, all that a correction can do is to put its trades before the Makler.
    """

    number: Integer
    reason: Text
    command: PlaceOrder | AmendOrder | CancelOrder | None = None
    cancellation: bool = False
    filled: Integer | None = None
    confirmed: bool = False


class DecideCorrection(Command, frozen=True):
    """The Makler's word on the trades that a mistaken order made: they stand, or he will `annul` them."""

    number: Integer
    reason: Text
    annul: bool = False
