"""What a trade obliges its sides to deliver, and what that holds until it is done (SPVB 8.1(11)–(13))."""

from collections import Counter
from collections.abc import Iterable

from msgspec.structs import replace

from engine.checks import obligations
from engine.checks.obligations import Obliged
from engine.checks.reckoning import Key, Reckoning, valuation_of
from engine.checks.summing import summed
from engine.core.money import cover
from engine.core.state import State
from engine.protocol.accounts import Delivery, Move
from engine.protocol.instrument import Instrument
from engine.protocol.trading import Trade


def sale(instrument: Instrument, trade: Trade) -> tuple[Move, ...]:
    """The money, and then what it buys."""
    buyer, seller = trade.buyer, trade.seller
    return (
        Move(buyer.money_account, seller.money_account, instrument.currency, trade.value),
        Move(seller.goods_account, buyer.goods_account, instrument.asset, instrument.quantity(trade.lots)),
    )


def secured(state: State, delivery: Delivery) -> Delivery:
    """A new sale or first leg, with its cover."""
    instrument, valuation = state.instruments[delivery.ticker], valuation_of(state, delivery.ticker)
    if instrument.loan:
        return replace(delivery, holds=obligations.holds_of_first_leg(instrument, delivery))
    new = replace(
        delivery,
        prices=standing_prices(state, instrument),
        netted=obligations.is_netted(instrument, valuation),
    )
    return replace(new, holds=obligations.holds_of_sale(instrument, valuation, new))


def standing_prices(state: State, instrument: Instrument) -> tuple[int, int]:
    """The mark and the day's last trade, the lower first. Only a move beyond them is guaranteed."""
    mark = valuation_of(state, instrument.ticker).mark
    traded = (state.trades_of[each.ticker] for each in state.listings_of(instrument))
    last = max(
        (next(reversed(trades.values())) for trades in traded if trades), key=lambda t: t.number, default=None
    )
    price = (
        last.price * 10**instrument.precision // 10 ** state.instruments[last.ticker].precision
        if last
        else mark
    )
    return (min(mark, price), max(mark, price)) if mark else (0, 0)


def part_of(moves: Iterable[Move], lots: int, whole: int) -> tuple[Move, ...]:
    return tuple(replace(move, amount=move.amount * lots // whole) for move in moves)


def promise(state: State, delivery: Delivery) -> None:
    oblige(state, obligations.of_delivery(state.emit(delivery)))


def finish(state: State, *finished: Delivery, clearing: int = 0) -> None:
    """By that clearing, or else by being called off. It moves nothing itself."""
    done = [state.emit(replace(delivery, done=True, clearing=clearing)) for delivery in finished]
    oblige(state, summed(map(obligations.of_delivery, done)), -1)


def reprice(state: State, sale: Delivery, more: int) -> None:
    """The buyer is to pay so much `more`, because an income has changed hands."""
    (money, goods), instrument = sale.moves, state.instruments[sale.ticker]
    new = replace(sale, moves=(replace(money, amount=max(1, money.amount + more)), goods))
    if not sale.returns:
        new = replace(new, holds=obligations.holds_of_sale(instrument, valuation_of(state, sale.ticker), new))
    oblige(state, obligations.of_delivery(sale), -1)
    promise(state, new)


def oblige(state: State, obliged: Obliged, sign: int = 1) -> None:
    reckoning = Reckoning(state)
    reckoning.add(obliged, sign)
    cover.commit(state, reckoning)
    shake(state, obliged)


def shake(state: State, obliged: Obliged) -> None:
    """Have the balances that it stands on reviewed when the command ends."""
    holds, lines = obliged
    state.shaken.update((hold.account, hold.asset) for hold in holds)
    state.shaken.update((account, state.instruments[line.ticker].currency) for account, line in lines)


def due(state: State, section: str) -> list[Delivery]:
    """The section's clearing pool, oldest first."""
    today = state.venue.day
    pool = (
        d
        for d in state.deliveries.values()
        if d.day and d.day <= today and not d.unshipped and state.section_of(d.ticker) == section
    )
    return sorted(pool, key=lambda delivery: delivery.key)


def netted(moves: Iterable[Move]) -> Counter[Key]:
    """What each account gets of each asset; negative if it gives."""
    nets = Counter[Key]()
    for move in moves:
        nets[move.source, move.asset] -= move.amount
        nets[move.target, move.asset] += move.amount
    return nets


def owners(state: State, delivery: Delivery) -> tuple[str, str]:
    """Of the side that pays money, and of the other."""
    money = delivery.moves[0]
    return state.accounts[money.source].owner, state.accounts[money.target].owner
