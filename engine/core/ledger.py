"""Full cover (SPVB 8.1, T0): a buy reserves money, a sell reserves goods, a trade settles at once."""

from engine.core.state import State
from engine.protocol.admission import cover, shortfall
from engine.protocol.directory import Instrument
from engine.protocol.refusals import Refused
from engine.protocol.trading import Balance, Order, Trade


def balance(state: State, account: str, asset: str) -> Balance:
    return state.balances.get((account, asset)) or Balance(account, asset)


def adjust(state: State, account: str, asset: str, amount: int = 0, reserved: int = 0) -> Balance:
    old = balance(state, account, asset)
    return state.emit(Balance(account, asset, old.amount + amount, old.reserved + reserved))


def require_free(state: State, account: str, asset: str, needed: int, released: int = 0) -> None:
    free = balance(state, account, asset).free + released
    if needed > free:
        raise Refused(shortfall(state.accounts[account].kind, asset, needed, free))


def is_covered(state: State, instrument: Instrument) -> bool:
    return state.profile(instrument).collateral == "full"


def check(state: State, instrument: Instrument, order: Order, replaced: Order | None) -> None:
    """SPVB 8.1: no order is registered unless what it needs is free."""
    if is_covered(state, instrument):
        asset, needed = cover(instrument, order)
        released = cover(instrument, replaced)[1] if replaced else 0
        require_free(state, order.account, asset, needed, released)


def reserve(state: State, instrument: Instrument, order: Order) -> None:
    if is_covered(state, instrument):
        asset, amount = cover(instrument, order)
        adjust(state, order.account, asset, reserved=amount)


def release(state: State, instrument: Instrument, order: Order, left: Order | None = None) -> None:
    """All that the order holds, or all but what is `left` of it needs."""
    if is_covered(state, instrument):
        asset, amount = cover(instrument, order)
        adjust(state, order.account, asset, reserved=(cover(instrument, left)[1] if left else 0) - amount)


def settle(state: State, instrument: Instrument, trade: Trade, direction: int = 1) -> list[Balance]:
    """SPVB 8.1(12): debit what was given and credit what was received; -1 reverses it."""
    if not is_covered(state, instrument):
        return []
    money, goods = trade.value * direction, trade.lots * instrument.lot * direction
    return [
        adjust(state, trade.buyer.money_account, instrument.currency, -money),
        adjust(state, trade.seller.money_account, instrument.currency, money),
        adjust(state, trade.seller.goods_account, instrument.ticker, -goods),
        adjust(state, trade.buyer.goods_account, instrument.ticker, goods),
    ]
