"""What makes an order well formed. The engine decides by these; a client may ask them beforehand."""

from collections.abc import Mapping
from typing import Protocol, cast

from msgspec.structs import replace

from engine.checks import allowed, eligibility, halts
from engine.protocol.amounts import MONEY_PRECISION, WHOLE, plain
from engine.protocol.base import MAX_AMOUNT, MAX_LOTS, MAX_PRICE
from engine.protocol.codes import normalize
from engine.protocol.directory import Account, Board, Customer, Participant, Profile, User
from engine.protocol.instrument import Instrument, Loan
from engine.protocol.modes import Mode
from engine.protocol.refusals import Reason, Refusal, Refused
from engine.protocol.solvency import Valuation
from engine.protocol.terms import (
    IN_FORCE,
    LIMIT,
    OPEN,
    QUEUE,
    SELL,
    Condition,
    InstrumentKind,
    Listing,
    OrderType,
    Phase,
    Session,
    Side,
)
from engine.protocol.trading import Market, Order, Pledge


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
    @property
    def instruments(self) -> Mapping[str, Instrument]: ...
    @property
    def valuations(self) -> Mapping[str, Valuation]: ...


def admit(directory: Directory, instrument: Instrument, order: Order, trader: User) -> Order:
    """The order with its accounts, and a resting market buy's cap, filled in. Raises Refused."""
    account, order = identify(directory, instrument, order, trader)
    board, market = directory.boards[instrument.board], directory.markets[instrument.ticker]
    check_kind(instrument, board.profile, market, order)
    return check_figures(instrument, board, market, account, order)


def check_kind(instrument: Instrument, profile: Profile, market: Market, order: Order) -> None:
    """Orders of its type and condition are taken in this phase."""
    check_phase(instrument, market, order)
    _check_type(instrument, profile, market, order)
    if instrument.modes or instrument.order_types:
        allowed.check_allowed(instrument, eligibility.mode_of(market, order), order)


def check_figures(
    instrument: Instrument, board: Board, market: Market, account: Account, order: Order
) -> Order:
    """Its size and price. Returns it with what a market order is reckoned at."""
    _check_size(board.profile, order)
    if account.restrictions:
        check_restrictions(account, board, market, order)
    if order.price is None:
        cap = _cap(board.profile, market, order) if waits(board.profile, market, order) else None
        lot_cost = instrument.lot_cost(market.base or 0) if order.side is SELL else 0
        order = replace(order, cap=cap, lot_cost=lot_cost)
    else:
        check_price(instrument, market, order.price)
    if (order.budget or instrument.value(order.price or order.cap or 0, order.lots)) > MAX_AMOUNT:
        raise Refused(Reason.TOO_LARGE, most=plain(MAX_AMOUNT, MONEY_PRECISION))
    return order


def identify(
    directory: Directory, instrument: Instrument, order: Order, trader: User
) -> tuple[Account, Order]:
    """Whose it is and what covers it.

    Returns the account that pays, and the order with all that filled in.
    """
    board = directory.boards[instrument.board]
    # First, so that a trader for named clients cannot learn which others there are.
    _check_trader(instrument, order, trader)
    check_owner(directory, instrument, order)
    account, proceeds = _choose_accounts(directory, instrument, order)
    if order.tender:
        # Neither a bid nor the initiator's own order comes to `check_kind` or `check_figures`.
        allowed.check_mode(instrument, Mode.TENDER)
        check_restrictions(account, board, directory.markets[instrument.ticker], order)
    by_money = account.kind is not instrument.account_kinds(order.side)[0]
    if by_money and order.price is None:
        raise Refused(Reason.WRONG_ACCOUNT, code=account.code)
    raises_by_repo = instrument.kind is InstrumentKind.REPO and order.side is Side.BUY
    pledge = _pledge(directory, board.profile, instrument, order) if raises_by_repo else None
    return account, replace(
        order, account=account.code, proceeds_account=proceeds, by_money=by_money, pledge=pledge
    )


def likeness_of(order: Order, trader: User) -> tuple[object, ...]:
    """All that `identify` and `check_kind` read of an order."""
    return (
        trader.code, order.participant, order.client, order.account, order.ticker, order.side, order.pledge,
        order.price is None, order.visible is None, order.budget is None, order.condition, order.for_close,
        order.market_maker, not order.counterparty,
    )  # fmt: skip


def pledge_worth(directory: Directory, loan: Loan, ticker: str) -> int:
    """One security at its mark, with a bond's accrued coupon, less the discount. 0 if unpriced or ended."""
    if directory.instruments[ticker].listing is Listing.ENDED:
        return 0
    valuation = directory.valuations.get(ticker)
    price = valuation.mark if valuation else directory.markets[ticker].base
    return (
        int(directory.instruments[ticker].unit_cost(price) * (WHOLE - loan.discount) / WHOLE) if price else 0
    )


def _pledge(directory: Directory, profile: Profile, repo: Instrument, order: Order) -> Pledge:
    """SPVB 5.1.4(6)."""
    loan = cast(Loan, repo.loan)
    named = normalize(order.pledge.asset) if order.pledge else loan.basket[0] if len(loan.basket) == 1 else ""
    if not (worth := pledge_worth(directory, loan, named) if named in loan.basket else 0):
        raise Refused(Reason.BAD_PLEDGE, basket=", ".join(loan.basket))
    security = directory.instruments[named]
    halts.check_pledge(security, directory.markets)
    ends = security.bond and security.bond.next_coupon(repo.day)
    if profile.repo_within_coupon and ends and repo.settles >= ends:
        raise Refused(Reason.PAST_COUPON, ticker=named)
    return Pledge(named, worth)


def order_types(profile: Profile, instrument: Instrument, market: Market, side: Side) -> list[OrderType]:
    """Those that an unaddressed order may have now."""
    listed = (kind for kind in profile.order_types if allowed.allows_type(instrument, kind))
    return [kind for kind in listed if _may_be(kind, profile, instrument, market, side)]


def conditions(profile: Profile, market: Market, kind: OrderType) -> tuple[Condition, ...]:
    """An order that has to wait takes no condition."""
    return profile.conditions if kind.is_immediate and not market.phase.is_call else (Condition.QUEUE,)


def waits(profile: Profile, market: Market, order: Order) -> bool:
    """Whether what the order does not trade at once stays on the market."""
    if order.price is None and profile.market_orders == "sweep":
        return order.for_close or market.phase.is_call
    return order.condition is QUEUE


def cite(profile: Profile, refusal: Refusal) -> Refusal:
    """Name the clause of the board's own rulebook, where its profile gives one."""
    return replace(refusal, clause=profile.clauses.get(refusal.reason, refusal.clause))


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


def _check_trader(instrument: Instrument, order: Order, trader: User) -> None:
    # The lender's limit is for the firm, which answers for the loan, so it takes the firm's word.
    borrows = instrument.loan and instrument.is_all_money and order.side is Side.BUY
    if not trader.acts_for("" if borrows else order.client):
        raise Refused(Reason.NAMED_CLIENTS_ONLY, user=trader.code)


def check_owner(directory: Directory, instrument: Instrument, order: Order) -> None:
    """The participant may trade this now, and for this client."""
    owner: Participant | Customer
    owner = participant = directory.participants[order.participant]
    mode = eligibility.mode_of(directory.markets[instrument.ticker], order)
    eligibility.check(participant, directory.boards[instrument.board].section, instrument, mode, order)
    if order.client:
        client = directory.clients.get(order.client)
        if client is None or client.participant != order.participant:
            raise Refused(Reason.UNKNOWN_CLIENT, code=order.client)
        owner = client
    if instrument.qualified_only and not owner.qualified:
        raise Refused(Reason.QUALIFIED_ONLY, ticker=instrument.ticker)
    if order.market_maker and (order.counterparty or not participant.market_maker):
        raise Refused(Reason.NOT_A_MARKET_MAKER)


def _choose_accounts(directory: Directory, instrument: Instrument, order: Order) -> tuple[Account, str]:
    """The account that pays (SPIMEX 9.9), and the one that receives: the owner's first of the other kind."""
    accounts, kinds = directory.accounts_of[order.owner], instrument.account_kinds(order.side)
    if order.account:
        paying = [a for a in accounts if a.kind in kinds and a.code == normalize(order.account)]
        if not paying:
            raise Refused(Reason.WRONG_ACCOUNT, code=order.account)
    else:
        paying = [account for account in accounts if account.kind is kinds[0]]
    if len(paying) > 1:
        raise Refused(Reason.ACCOUNT_REQUIRED, owner=order.owner)
    if instrument.is_all_money:
        return paying[0], paying[0].code
    return paying[0], next(account.code for account in accounts if account.kind is not paying[0].kind)


def check_restrictions(account: Account, board: Board, market: Market, order: Order) -> None:
    barred = account.restrictions
    if barred and (
        board.code in barred.boards
        or market.session in barred.sessions
        or order.kind in barred.order_types
        or (
            barred.auctions
            and not order.counterparty
            and (market.phase.is_call or order.for_close or order.tender)
        )
    ):
        raise Refused(Reason.ACCOUNT_BARRED, code=account.code)


def check_phase(instrument: Instrument, market: Market, order: Order) -> None:
    if instrument.listing is not IN_FORCE:
        raise Refused(Reason.NOT_IN_FORCE, ticker=instrument.ticker)
    if market.phase is OPEN:
        return
    if market.phase is Phase.HALTED:
        # SPVB App. 2(1): a circuit breaker stops unaddressed trading only.
        if not (order.counterparty and market.cause and market.cause.is_breaker):
            raise Refused(Reason.HALTED, ticker=instrument.ticker)
    elif market.phase is Phase.SPECIAL:
        if order.counterparty or order.side is not market.only_side:
            raise Refused(Reason.WRONG_SIDE)
    elif not market.phase.is_call:
        raise Refused(Reason.NOT_TRADING, ticker=instrument.ticker)


def _may_be(kind: OrderType, profile: Profile, instrument: Instrument, market: Market, side: Side) -> bool:
    if kind.is_market and profile.market_orders == "rest" and not instrument.kind.is_security:
        return False
    if kind.is_market and (
        instrument.loan or instrument.future or instrument.kind is InstrumentKind.CURRENCY
    ):
        return False
    if kind.is_for_close:
        return market.session is Session.MAIN and market.phase in (Phase.OPEN, Phase.CLOSING)
    return kind is not OrderType.BY_SUM or (side is Side.BUY and profile.market_orders == "sweep")


def _check_type(instrument: Instrument, profile: Profile, market: Market, order: Order) -> None:
    kind = order.kind
    if kind is not LIMIT:
        if profile.order_types == (OrderType.LIMIT,):
            raise Refused(Reason.LIMIT_ONLY)
        mixed = (order.visible is not None and kind is not OrderType.ICEBERG) or (
            order.budget is not None and kind is not OrderType.BY_SUM
        )
        takes = kind in profile.order_types and _may_be(kind, profile, instrument, market, order.side)
        if mixed or order.counterparty or not takes:
            raise Refused(Reason.TYPE_NOT_ALLOWED)
    elif order.budget is not None:
        raise Refused(Reason.TYPE_NOT_ALLOWED)
    if order.condition not in profile.conditions:
        raise Refused(Reason.CONDITION_NOT_ALLOWED, condition=order.condition.upper())
    if order.condition is not QUEUE:
        if order.counterparty:
            raise Refused(Reason.ADDRESSED_MUST_QUEUE)
        if order.condition not in conditions(profile, market, kind):
            raise Refused(Reason.MUST_QUEUE, condition=order.condition.upper())


def _check_size(profile: Profile, order: Order) -> None:
    if order.budget is not None:
        if order.lots or order.budget <= 0:
            raise Refused(Reason.BAD_SUM)
    elif not 0 < order.lots <= MAX_LOTS:
        raise Refused(Reason.BAD_QUANTITY, most=MAX_LOTS)
    if order.visible is not None and not 0 < order.visible <= order.lots:
        raise Refused(Reason.BAD_VISIBLE, most=order.lots)
    if order.counterparty and 0 < profile.addressed_max_lots < order.lots:
        raise Refused(Reason.ADDRESSED_TOO_LARGE, most=profile.addressed_max_lots)


def _cap(profile: Profile, market: Market, order: Order) -> int | None:
    """A market buy that waits is covered at the top of the band, the most that it can pay."""
    if profile.market_orders == "rest" and market.base is None:
        raise Refused(Reason.NO_CURRENT_PRICE, ticker=market.ticker)
    if order.side is Side.SELL or order.budget is not None or profile.collateral == "none":
        return None
    if market.high is None:
        raise Refused(Reason.NEEDS_BAND, ticker=market.ticker)
    return market.high
