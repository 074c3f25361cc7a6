"""The contract of a trade in shipped goods, and what it holds until they have left (SPIMEX 9.22).

What is still to be shipped stands as a `Delivery`, so that cover and defaults treat it as any other sale.
"""

from datetime import timedelta

from msgspec.structs import replace

from engine.checks import obligations
from engine.checks.reckoning import valuation_of
from engine.core.money import deliveries, ledger
from engine.core.money.ledger import OwnCover
from engine.core.state import State
from engine.core.state.notices import notify_each
from engine.protocol.accounts import OUTSIDE, Delivery, Hold, Move
from engine.protocol.amounts import MONEY_PRECISION, divide_up, plain
from engine.protocol.day import trading_day_from
from engine.protocol.desk import NoticeKind
from engine.protocol.instrument import Instrument
from engine.protocol.shipping import UNIT, Supply, in_units
from engine.protocol.terms import Cause
from engine.protocol.trading import Trade


def begin(state: State, instrument: Instrument, trade: Trade, guarantor: str) -> None:
    start, parties = trade.settles or state.venue.day, (trade.buyer, trade.seller)
    end = start + timedelta(days=instrument.delivery_days or 0)
    buyer_name, seller_name = (state.participants[party.participant].name for party in parties)
    supply = Supply(
        trade.number, state.time, trade.ticker, *parties, buyer_name, seller_name, trade.price, trade.lots,
        quantity=instrument.quantity(trade.lots) * UNIT,
        value=trade.value,
        start=start,
        deadline=trading_day_from(end, state.calendar_of(instrument)),
        tolerance=instrument.tolerance,
        vat=trade.vat,
        guarantor=guarantor,
        prices=deliveries.standing_prices(state, instrument),
    )  # fmt: skip
    hold(state, state.emit(supply), trade.value)
    tell(state, supply, NoticeKind.SUPPLY_MADE, supply.quantity, day=supply.deadline)


def rest_of(state: State, supply: Supply) -> Delivery | None:
    return state.deliveries.get((supply.number, False))


def hold(state: State, supply: Supply, kept: int, old: Delivery | None = None) -> None:
    """Cover the rest, in place of an `old` one that has been released.

    Beyond the money that is `kept` for it, the buyer holds only what it has spare: a mistake of the
    exchange's must not put it in default. A seller holds what it has been overpaid.
    """
    instrument, buyer, seller = state.instruments[supply.ticker], supply.buyer, supply.seller
    currency, unshipped = instrument.currency, supply.quantity - supply.shipped
    units, earned = divide_up(unshipped, UNIT), supply.worth(supply.shipped)
    means = max(kept, ledger.means(state, buyer.money_account, currency))
    holds = [Hold(buyer.money_account, currency, min(means, supply.worth(supply.most) - supply.paid))]
    if supply.paid > earned:
        holds.append(Hold(seller.money_account, currency, supply.paid - earned))
    moves = (
        Move(buyer.money_account, seller.money_account, currency, supply.value - earned),
        Move(seller.goods_account, buyer.goods_account, instrument.asset, units),
    )
    rest = Delivery(
        supply.number,
        supply.ticker,
        supply.deadline,
        moves,
        overdue=bool(old and old.overdue),
        lots=divide_up(units, instrument.lot),
        prices=supply.prices,
        guarantor=supply.guarantor,
        deadline=old.deadline if old else None,
        unshipped=unshipped,
    )
    holds.append(obligations.cover_of_shipper(instrument, valuation_of(state, supply.ticker), rest))
    deliveries.promise(state, replace(rest, holds=tuple(holds)))


def written_off(state: State, supply: Supply) -> Supply:
    """Take what has left off the seller's goods account, once its hold is released.

    The account counts whole units, so a broken one goes when the contract ends. What is shipped over the
    contract goes as far as the account has it spare.
    """
    if supply.guarantor:
        return supply
    account, asset = supply.seller.goods_account, state.instruments[supply.ticker].asset
    gone = supply.shipped // UNIT if supply.state.is_open else divide_up(supply.shipped, UNIT)
    held = max(0, supply.quantity // UNIT - supply.written_off) if supply.ended is None else 0
    own = OwnCover(loss=held)
    units = min(gone - supply.written_off, ledger.means(state, account, asset, own))
    cause = Cause.TRADE if units > 0 else Cause.ANNULMENT
    ledger.post(state, [Move(account, OUTSIDE, asset, units)], cause, supply.number, supply.ticker, own)
    return replace(supply, written_off=supply.written_off + units)


def tell(
    state: State,
    supply: Supply,
    kind: NoticeKind,
    quantity: int,
    money: int | None = None,
    reason: str = "",
    **figures: object,
) -> None:
    """To both sides."""
    if money is not None:
        currency = state.instruments[supply.ticker].currency
        figures |= {"needed": plain(money, MONEY_PRECISION), "asset": currency}
    owners, units = (supply.buyer.owner, supply.seller.owner), f"{in_units(quantity):f}"
    notify_each(state, kind, reason, owners, supply.ticker, number=supply.number, quantity=units, **figures)
