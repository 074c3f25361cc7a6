"""Average cost. A result is reckoned only on what was both bought and sold here, so none is made up."""

from collections import Counter
from fractions import Fraction

from msgspec.structs import replace

from engine.checks.reckoning import Books
from engine.protocol.amounts import divide_half_up
from engine.protocol.holdings import Holding
from engine.protocol.instrument import Instrument
from engine.protocol.issuers import CorporateAction

# No record can carry more. Only trades with neither band nor collateral come near it.
_MOST = 2**62


def in_a_lot(instrument: Instrument) -> int:
    """A future is held in contracts, and anything else as its balance counts it."""
    return 1 if instrument.future else instrument.quantity(1)


def after_trade(
    held: Holding, instrument: Instrument, quantity: int, value: int, accrued: int = 0
) -> Holding:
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
    carried = sign * _share(accrued, opened, size) - _share(held.accrued, closed, abs(held.traded))
    return replace(
        held,
        ticker=instrument.ticker,
        currency=instrument.currency,
        traded=held.traded + sign * (closed + opened),
        cost=held.cost - freed + sign * paid_to_open,
        brought=held.brought + sign * used,
        bought=held.bought + max(0, quantity),
        sold=held.sold + max(0, -quantity),
        realised=held.realised - freed - sign * paid_to_close,
        unpriced=held.unpriced - sign * (value - paid_to_open - paid_to_close),
        accrued=held.accrued + carried,
        interest=held.interest + carried - sign * accrued,
    )


def after_move(held: Holding, quantity: int) -> Holding:
    """A movement with no price. It takes what was brought first, and realises nothing."""
    sign = 1 if quantity > 0 else -1
    closed = _closable(held.traded, quantity - sign * _closable(held.brought, quantity))
    return replace(
        held,
        traded=held.traded + sign * closed,
        cost=held.cost - _share(held.cost, closed, abs(held.traded)),
        brought=held.brought + quantity - sign * closed,
        accrued=held.accrued - _share(held.accrued, closed, abs(held.traded)),
        worth=held.worth and held.worth - _share(held.worth, closed, abs(held.traded)),
    )


def after_split(held: Holding, split: CorporateAction) -> Holding:
    """The same cost for more or fewer shares. What is left over is sold to the issuer."""
    traded, rest = divmod(held.traded * split.new, split.old)
    quantity, left_over = divmod(held.quantity * split.new, split.old)
    freed = _share(held.cost, rest, abs(held.traded) * split.new)
    return replace(
        held,
        traded=traded,
        cost=held.cost - freed,
        brought=quantity - traded,
        realised=held.realised + split.income_on(rest) - freed,
        unpriced=held.unpriced + split.income_on(left_over) - split.income_on(rest),
    )


def after_coupon(held: Holding) -> Holding:
    """It gives back the interest that was paid for the bonds."""
    return replace(held, accrued=0, interest=held.interest - held.accrued)


def after_end(held: Holding, traded_for: int, brought_for: int = 0) -> Holding:
    """A redemption or an expiry: as if all were closed for those sums."""
    return replace(
        after_coupon(held),
        traded=0,
        cost=0,
        brought=0,
        bought=held.bought + max(0, -held.quantity),
        sold=held.sold + max(0, held.quantity),
        realised=held.realised + traded_for - held.cost,
        unpriced=held.unpriced + brought_for,
    )


def worth(instrument: Instrument, price: int, quantity: int, times: Fraction | int = 1) -> int:
    """Without accrued interest, and negative when short. Splits have made the price so many `times` less."""
    clean = replace(instrument, accrued=0) if instrument.accrued else instrument
    whole = clean.value(price, abs(quantity) * times.denominator)
    size = divide_half_up(whole, in_a_lot(instrument) * times.numerator)
    return size if quantity > 0 else -size


def bounded(figure: int) -> int:
    return max(-_MOST, min(figure, _MOST))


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
