"""What makes an order well formed. The engine decides by these; a client may ask them beforehand."""

from collections.abc import Mapping
from typing import Protocol

from msgspec.structs import replace

from engine.protocol.amounts import MONEY_PRECISION, plain
from engine.protocol.base import MAX_AMOUNT, MAX_LOTS, MAX_PRICE
from engine.protocol.codes import normalize
from engine.protocol.directory import Account, Board, Customer, Instrument, Participant, Profile, User
from engine.protocol.refusals import Reason, Refusal, Refused
from engine.protocol.terms import AccountKind, Condition, Listing, ParticipantKind, Phase
from engine.protocol.trading import Market, Order


class Directory(Protocol):
    """The engine's state, or a client's mirror of it."""

    @property
    def boards(self) -> Mapping[str, Board]: ...
    @property
    def markets(self) -> Mapping[str, Market]: ...
    @property
    def participants(self) -> Mapping[str, Participant]: ...
    @property
    def clients(self) -> Mapping[str, Customer]: ...
    @property
    def accounts_of(self) -> Mapping[str, list[Account]]: ...


def admit(directory: Directory, instrument: Instrument, order: Order, trader: User) -> Order:
    """The order with its accounts filled in. Raises Refused."""
    board = directory.boards[instrument.board]
    _check_owner(directory, board, order, trader)
    account, proceeds_account = _choose_accounts(directory, order)
    _check_type(instrument, board.profile, directory.markets[instrument.ticker], order)
    check_price(instrument, directory.markets[instrument.ticker], order.price or 0)
    if instrument.value(order.price or 0, order.lots) > MAX_AMOUNT:
        raise Refused(Reason.TOO_LARGE, most=plain(MAX_AMOUNT, MONEY_PRECISION))
    return replace(order, account=account, proceeds_account=proceeds_account)


def cite(profile: Profile, refusal: Refusal) -> Refusal:
    """Name the clause of the board's own rulebook, where its profile gives one."""
    return replace(refusal, clause=profile.clauses.get(refusal.reason, refusal.clause))


def shortfall(kind: AccountKind, asset: str, needed: int, free: int) -> Refusal:
    precision = MONEY_PRECISION if kind is AccountKind.MONEY else 0
    return Refusal.of(
        Reason.NO_COLLATERAL, asset=asset, needed=plain(needed, precision), free=plain(free, precision)
    )


def check_price(instrument: Instrument, market: Market, price: int) -> None:
    places = instrument.precision
    check_price_range(places, price)
    if price % instrument.tick:
        raise Refused(Reason.OFF_TICK, price=plain(price, places), tick=plain(instrument.tick, places))
    if market.low is not None and market.high is not None and not market.low <= price <= market.high:
        low, high = plain(market.low, places), plain(market.high, places)
        raise Refused(Reason.OUTSIDE_BAND, price=plain(price, places), low=low, high=high)


def check_price_range(precision: int, price: int) -> None:
    if not 0 < price <= MAX_PRICE:
        raise Refused(Reason.BAD_PRICE, most=plain(MAX_PRICE, precision))


def _check_owner(directory: Directory, board: Board, order: Order, trader: User) -> None:
    """The participant may trade, for this client, through this trader."""
    participant = directory.participants[order.participant]
    if participant.suspended or board.section in participant.suspended_sections:
        raise Refused(Reason.PARTICIPANT_SUSPENDED)
    # First, so that such a trader cannot learn which other clients there are.
    if not trader.acts_for(order.client):
        raise Refused(Reason.NAMED_CLIENTS_ONLY, user=trader.code)
    if order.client:
        if participant.kind is ParticipantKind.ONE_TIME_VISITOR:
            raise Refused(Reason.OWN_ACCOUNT_ONLY)
        client = directory.clients.get(order.client)
        if client is None or client.participant != order.participant:
            raise Refused(Reason.UNKNOWN_CLIENT, code=order.client)


def _choose_accounts(directory: Directory, order: Order) -> tuple[str, str]:
    """The account that pays (SPIMEX 9.9), and the one that receives: the owner's first of the other kind."""
    owner, kind = order.client or order.participant, AccountKind.paying_for(order.side)
    accounts = directory.accounts_of[owner]
    paying = [account.code for account in accounts if account.kind is kind]
    receiving = next(account.code for account in accounts if account.kind is not kind)
    if not order.account:
        if len(paying) > 1:
            raise Refused(Reason.ACCOUNT_REQUIRED, owner=owner)
        return paying[0], receiving
    if normalize(order.account) not in paying:
        raise Refused(Reason.WRONG_ACCOUNT, code=order.account)
    return normalize(order.account), receiving


def _check_type(instrument: Instrument, profile: Profile, market: Market, order: Order) -> None:
    """Phase, type, condition and size."""
    if instrument.listing is not Listing.IN_FORCE:
        raise Refused(Reason.NOT_IN_FORCE, ticker=instrument.ticker)
    if market.phase is not Phase.OPEN:
        reason = Reason.HALTED if market.phase is Phase.HALTED else Reason.NOT_TRADING
        raise Refused(reason, ticker=instrument.ticker)
    if order.price is None:
        raise Refused(Reason.LIMIT_ONLY)
    if order.condition not in profile.conditions:
        raise Refused(Reason.CONDITION_NOT_ALLOWED, condition=order.condition.upper())
    if not 0 < order.lots <= MAX_LOTS:
        raise Refused(Reason.BAD_QUANTITY, most=MAX_LOTS)
    if order.counterparty:
        if order.condition is not Condition.QUEUE:
            raise Refused(Reason.ADDRESSED_MUST_QUEUE)
        if profile.addressed_max_lots and order.lots > profile.addressed_max_lots:
            raise Refused(Reason.ADDRESSED_TOO_LARGE, most=profile.addressed_max_lots)
