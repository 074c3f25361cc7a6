"""What the engine would say to an order, as far as the mirror can tell. The engine has the last word."""

from engine.checks import admission, bidding, limits
from engine.client.mirror import Mirror
from engine.protocol.commands import PlaceOrder
from engine.protocol.directory import User
from engine.protocol.refusals import Reason, Refusal, Refused
from engine.protocol.trading import Order, Pledge


def precheck(
    mirror: Mirror, command: PlaceOrder, trader: User, replaced: Order | None = None
) -> Refusal | None:
    """`trader` is the sender, or the person on whose word an operator acts."""
    instrument = mirror.instruments.get(command.ticker)
    if instrument is None:
        return Refusal.of(Reason.UNKNOWN_INSTRUMENT, code=command.ticker)
    profile, order = mirror.profile(instrument), as_order(command, trader)
    try:
        if order.tender:
            order = bidding.admit(mirror, order, trader, replaced)
        else:
            order = admission.admit(mirror, instrument, order, trader)
        if profile.collateral == "full":
            limits.check(mirror, instrument, order, replaced)
    except Refused as error:
        return admission.cite(profile, error.refusal)
    return None


def as_order(command: PlaceOrder, trader: User) -> Order:
    terms = command.ticker, command.side, command.price, command.lots, trader.participant, trader.code
    return Order(
        0,
        0,
        *terms,
        client=command.client,
        account=command.account,
        condition=command.condition,
        counterparty=command.counterparty,
        visible=command.visible,
        budget=command.budget,
        for_close=command.for_close,
        market_maker=command.market_maker,
        tender=command.tender,
        pledge=Pledge(command.pledge, 0) if command.pledge else None,
    )
