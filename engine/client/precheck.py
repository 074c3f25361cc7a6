"""What the engine would say to an order, as far as the mirror can tell. The engine has the last word."""

from engine.client.mirror import Mirror
from engine.protocol import admission
from engine.protocol.commands import PlaceOrder
from engine.protocol.directory import User
from engine.protocol.refusals import Reason, Refusal, Refused
from engine.protocol.terms import AccountKind
from engine.protocol.trading import Order


def precheck(mirror: Mirror, command: PlaceOrder, trader: User) -> Refusal | None:
    """`trader` is the sender, or the person on whose word an operator acts."""
    instrument = mirror.instruments.get(command.ticker)
    if instrument is None:
        return Refusal.of(Reason.UNKNOWN_INSTRUMENT, code=command.ticker)
    terms = command.ticker, command.side, command.price, command.lots, trader.participant, trader.code
    order = Order(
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
    )
    profile = mirror.profile(instrument)
    try:
        order = admission.admit(mirror, instrument, order, trader)
    except Refused as error:
        return admission.cite(profile, error.refusal)
    asset, needed = admission.cover(instrument, order)
    free = mirror.free(order.account, asset)
    if profile.collateral == "full" and needed > free:
        return admission.cite(
            profile, admission.shortfall(AccountKind.paying_for(order.side), asset, needed, free)
        )
    return None
