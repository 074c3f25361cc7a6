"""Average cost. A result is reckoned only on what was both bought and sold here, so none is made up."""

from collections import Counter

from msgspec.structs import replace

from engine.checks.reckoning import Books
from engine.protocol.amounts import divide_half_up
from engine.protocol.holdings import Holding
from engine.protocol.instrument import Instrument

# No record can carry more. Only trades with neither band nor collateral come near it.
_MOST = 2**62


def in_a_lot(instrument: Instrument) -> int:
    """A future is held in contracts, and anything else as its balance counts it."""
    return 1 if instrument.future else instrument.quantity(1)


def after_trade(held: Holding, instrument: Instrument, quantity: int, value: int) -> Holding:
    """It closes what was traded first, then what was brought, and opens a position with the rest."""
    if held.currency != instrument.currency:
        # A cost in another currency says nothing in this one.
        held = replace(held, traded=0, cost=0, brought=held.quantity, realised=0)
    size, sign = abs(quantity), 1 if quantity > 0 else -1
    closed = _closable(held.traded, quantity)
    used = _closable(held.brought, sign * (size - closed))
    opened = size - closed - used
    freed, paid_to_open = _share(held.cost, closed, abs(held.traded)), _share(value, opened, size)
    paid_to_close = _share(value - paid_to_open, closed, closed + used)
    return Holding(
        held.account,
        held.asset,
        instrument.ticker,
        instrument.currency,
        _bounded(held.traded + sign * (closed + opened)),
        _bounded(held.cost - freed + sign * paid_to_open),
        _bounded(held.brought + sign * used),
        _bounded(held.bought + max(0, quantity)),
        _bounded(held.sold + max(0, -quantity)),
        _bounded(held.realised - freed - sign * paid_to_close),
    )


def after_move(held: Holding, quantity: int) -> Holding:
    """A movement with no price. It takes what was brought first, and realises nothing."""
    sign = 1 if quantity > 0 else -1
    closed = _closable(held.traded, quantity - sign * _closable(held.brought, quantity))
    return replace(
        held,
        traded=held.traded + sign * closed,
        cost=held.cost - _share(held.cost, closed, abs(held.traded)),
        brought=_bounded(held.brought + quantity - sign * closed),
    )


def after_split(held: Holding, new: int, old: int) -> Holding:
    """The same cost for more or fewer shares. What is left over takes its part of the cost with it."""
    traded, rest = divmod(held.traded * new, old)
    cost = held.cost - _share(held.cost, rest, abs(held.traded) * new)
    brought = held.quantity * new // old - traded
    return replace(held, traded=_bounded(traded), cost=cost, brought=_bounded(brought))


def after_redemption(held: Holding, par: int) -> Holding:
    """As if all were sold at par."""
    realised = _bounded(held.realised + held.traded * par - held.cost)
    sold = _bounded(held.sold + max(0, held.quantity))
    return replace(held, traded=0, cost=0, brought=0, sold=sold, realised=realised)


def as_cleared(books: Books) -> Counter[tuple[str, str]]:
    """What each account will have once all is settled. A repo's pledge thus stays its borrower's."""
    held = Counter({key: balance.amount for key, balance in books.balances.items()})
    held.update({key: position.net for key, position in books.positions.items()})
    for delivery in books.deliveries.values():
        # A loan that has not begun has no second leg yet to bring its first one back.
        if not delivery.done and (delivery.second or not books.instruments[delivery.ticker].loan):
            for move in delivery.moves:
                # Goods that go by rail reach no account, and leave none if money covers them.
                by_rail = delivery.unshipped and move.asset == books.instruments[delivery.ticker].asset
                if not (by_rail and delivery.guarantor):
                    held[move.source, move.asset] -= move.amount
                if not by_rail:
                    held[move.target, move.asset] += move.amount
    return held


def _closable(held: int, quantity: int) -> int:
    return min(abs(held), abs(quantity)) if held * quantity < 0 else 0


def _share(amount: int, part: int, whole: int) -> int:
    if not part:
        return 0
    size = divide_half_up(abs(amount) * part, whole)
    return size if amount > 0 else -size


def _bounded(figure: int) -> int:
    return figure if -_MOST < figure < _MOST else _MOST if figure > 0 else -_MOST
