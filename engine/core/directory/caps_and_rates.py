"""The figures that limits rest on: caps on participants and clients, and reference rates."""

from collections import Counter

from engine.checks import limits
from engine.core.matching import band_changes, endings
from engine.core.money import cover
from engine.core.prices import bands
from engine.core.state import State, fields, find
from engine.core.state.notices import notify
from engine.protocol.accounts import HOME_CURRENCY, MAX_RATE, Cap, Rate
from engine.protocol.amounts import RATE_PRECISION, plain
from engine.protocol.clearing import SetCap, SetRate
from engine.protocol.desk import NoticeKind
from engine.protocol.directory import User
from engine.protocol.refusals import Reason, Refused
from engine.protocol.terms import Role, Side, SpecialStep


def set_cap(state: State, sender: User, command: SetCap) -> list[Cap]:
    """It binds new orders; those on the market stay, and count toward it."""
    if sender.role is Role.MAKLER:
        fields.required(command.reason, "reason")
        owner = find(state.participants, command.owner, Reason.UNKNOWN_PARTICIPANT).code
    elif not sender.acts_for(""):
        raise Refused(Reason.NAMED_CLIENTS_ONLY, user=sender.code)
    else:
        own = {
            code: client for code, client in state.clients.items() if client.participant == sender.participant
        }
        owner = find(own, command.owner, Reason.UNKNOWN_CLIENT).code
    fields.check_sum(command.most, "limit")
    currency = fields.currency(state, command.currency)
    counted = {
        t for t, i in state.instruments.items() if i.currency == currency and cover.is_covered(state, i)
    }
    ordered, bought = Counter[Side](), 0
    for order in endings.active_at(
        state, state.clients[owner].participant if owner in state.clients else owner
    ):
        if order.ticker in counted and owner in (order.participant, order.client):
            ordered[order.side] += limits.worth(state.instruments[order.ticker], order)
    for trade in state.trades.values():
        for party, sign in ((trade.buyer, 1), (trade.seller, -1)):
            if trade.ticker in counted and not trade.annulled and owner in (party.participant, party.client):
                bought += sign * trade.value
    return [state.emit(Cap(owner, currency, command.most, ordered[Side.BUY], ordered[Side.SELL], bought))]


def set_rate(state: State, sender: User, command: SetRate) -> list[Rate]:
    """SPVB 8.1(6); SPVB-R 5.3: a currency's band is centred on its reference rate."""
    reason, currency = fields.required(command.reason, "reason"), fields.currency(state, command.currency)
    if currency == HOME_CURRENCY:
        raise Refused(Reason.BAD_VALUE, field="currency", value=currency)
    if not 0 < command.rate <= MAX_RATE:
        raise Refused(Reason.BAD_PRICE, most=plain(MAX_RATE, RATE_PRECISION))
    if any(special.step is not SpecialStep.OVER for special in state.specials.values()):
        raise Refused(Reason.RATE_ANNOUNCED)
    for instrument in state.instruments.values():
        if instrument.is_margined_fx and instrument.asset == currency:
            cover.check_bearable(
                state, instrument, command.rate * 10**instrument.precision // 10**RATE_PRECISION
            )
    rate = state.emit(Rate(currency, command.rate, state.time))
    notify(state, NoticeKind.RATE_SET, reason, subject=currency, price=plain(rate.rate, RATE_PRECISION))
    for ticker, instrument in state.instruments.items():
        market = state.markets[ticker]
        centred = bands.recentred(market, instrument, bands.reference_price(state, instrument))
        if centred != market and market.band:
            band_changes.announce_band(state, centred, user=sender.code)
        elif centred != market:
            state.emit(centred)
    return [rate]
