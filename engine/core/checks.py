"""What an order must pass before it meets other orders."""

from engine.core.state import State, find
from engine.protocol.amounts import MONEY_PRECISION, plain
from engine.protocol.base import MAX_AMOUNT, MAX_LOTS, MAX_PRICE
from engine.protocol.codes import normalize
from engine.protocol.directory import Instrument, User
from engine.protocol.refusals import Reason, Refused
from engine.protocol.terms import AccountKind, Condition, Listing, ParticipantKind, Phase
from engine.protocol.trading import Order


def check_access(state: State, user: User) -> None:
    """SPIMEX 4.6, 4.10; MOEX 1.5.7."""
    check_power(state, user)
    if user.cut_off:
        raise Refused(Reason.USER_CUT_OFF, user=user.code)


def check_power(state: State, user: User) -> None:
    if not user.is_empowered(state.venue.day):
        raise Refused(Reason.POWER_ENDED, user=user.code)


def check_owner(state: State, order: Order, trader: User) -> None:
    """The participant may trade, for this client, through this trader."""
    participant = state.participants[order.participant]
    if participant.suspended or state.section_of(order.ticker) in participant.suspended_sections:
        raise Refused(Reason.PARTICIPANT_SUSPENDED)
    if order.client:
        if participant.kind is ParticipantKind.ONE_TIME_VISITOR:
            raise Refused(Reason.OWN_ACCOUNT_ONLY)
        client = state.clients.get(order.client)
        if client is None or client.participant != order.participant:
            raise Refused(Reason.UNKNOWN_CLIENT, code=order.client)
    if not trader.acts_for(order.client):
        raise Refused(Reason.NAMED_CLIENTS_ONLY, user=trader.code)
    if order.counterparty:
        find(state.participants, order.counterparty, Reason.UNKNOWN_PARTICIPANT)


def choose_accounts(state: State, order: Order) -> tuple[str, str]:
    """The account that pays (SPIMEX 9.9), and the one that receives: the owner's first of the other kind."""
    owner, kind = order.client or order.participant, AccountKind.paying_for(order.side)
    accounts = state.accounts_of[owner]
    paying = [account.code for account in accounts if account.kind is kind]
    receiving = next(account.code for account in accounts if account.kind is not kind)
    if not order.account:
        if len(paying) > 1:
            raise Refused(Reason.ACCOUNT_REQUIRED, owner=owner)
        return paying[0], receiving
    if normalize(order.account) not in paying:
        raise Refused(Reason.WRONG_ACCOUNT, code=order.account)
    return normalize(order.account), receiving


def check_terms(state: State, instrument: Instrument, order: Order) -> int:
    """Phase, type, condition, size, tick and band. Returns the price, now known to be there."""
    market, price = state.markets[instrument.ticker], order.price
    if instrument.listing is not Listing.IN_FORCE:
        raise Refused(Reason.NOT_IN_FORCE, ticker=instrument.ticker)
    if market.phase is not Phase.OPEN:
        reason = Reason.HALTED if market.phase is Phase.HALTED else Reason.NOT_TRADING
        raise Refused(reason, ticker=instrument.ticker)
    if price is None:
        raise Refused(Reason.LIMIT_ONLY)
    if order.condition not in state.profile(instrument).conditions:
        raise Refused(Reason.CONDITION_NOT_ALLOWED, condition=order.condition.upper())
    if order.counterparty and order.condition is not Condition.QUEUE:
        raise Refused(Reason.ADDRESSED_MUST_QUEUE)
    if not 0 < order.lots <= MAX_LOTS:
        raise Refused(Reason.BAD_QUANTITY, most=MAX_LOTS)
    check_price_range(instrument.precision, price)
    places = instrument.precision
    if price % instrument.tick:
        raise Refused(Reason.OFF_TICK, price=plain(price, places), tick=plain(instrument.tick, places))
    if market.low is not None and market.high is not None and not market.low <= price <= market.high:
        low, high = plain(market.low, places), plain(market.high, places)
        raise Refused(Reason.OUTSIDE_BAND, price=plain(price, places), low=low, high=high)
    if instrument.value(price, order.lots) > MAX_AMOUNT:
        raise Refused(Reason.TOO_LARGE, most=plain(MAX_AMOUNT, MONEY_PRECISION))
    return price


def check_price_range(precision: int, price: int) -> None:
    if not 0 < price <= MAX_PRICE:
        raise Refused(Reason.BAD_PRICE, most=plain(MAX_PRICE, precision))


def required(text: str, field: str) -> str:
    """The text on one line, trimmed; a refusal if there is none."""
    if not text.strip():
        raise Refused(Reason.REQUIRED, field=field)
    return " ".join(text.split())
