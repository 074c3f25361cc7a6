"""What an account's lines in one asset have lost, and could lose if its price moved against them."""

from collections.abc import Callable, Iterable, Mapping
from datetime import date

from engine.protocol.accounts import Hold
from engine.protocol.amounts import WHOLE, divide_up
from engine.protocol.instrument import Instrument
from engine.protocol.solvency import Line, Risk, Valuation

# The valuation of each ticker that the lines are in, and the units in its lot.
_Listed = dict[str, tuple[Valuation, int]]


def plus(line: Line, other: Line, sign: int = 1) -> Line:
    return Line(
        line.ticker, line.day, line.quantity + sign * other.quantity, line.cash + sign * other.cash,
        line.buying + sign * other.buying, line.selling + sign * other.selling, line.cost + sign * other.cost,
        line.adverse + sign * other.adverse, line.on_fall + sign * other.on_fall,
        line.on_rise + sign * other.on_rise,
    )  # fmt: skip


def reckon(
    key: tuple[str, str, str],
    lines: Iterable[Line],
    instruments: Mapping[str, Instrument],
    valuation_of: Callable[[str], Valuation],
) -> Risk:
    kept = [line for line in lines if line.quantity or line.cash or line.buying or line.selling]
    if not kept:
        return Risk(*key)
    kept.sort(key=_place)
    listed: _Listed = {}
    # The lines of each value date, added up.
    totals: list[Line] = []
    for line in kept:
        instrument = instruments[line.ticker]
        listed[line.ticker] = valuation_of(line.ticker), instrument.quantity(1)
        totals.append(plus(totals.pop(), line) if totals and totals[-1].day == line.day else line)
    if not instrument.is_all_money:
        return _of_securities(key, tuple(kept), totals, listed)
    (account, asset, currency), pooled = key, instrument.is_margined_fx
    loss, held, reserved = _at_worst(totals, listed)
    holds = () if pooled else (Hold(account, currency, held, 0, reserved),)
    return Risk(account, asset, currency, tuple(kept), loss, held, reserved, holds, pooled)


def _place(line: Line) -> tuple[date, str]:
    return line.day or date.min, line.ticker


def _at_worst(totals: list[Line], listed: _Listed) -> tuple[int, int, int]:
    """What is lost, what the trades need, and what the orders need besides.

    Each date is taken alone, and with all before it: a later trade never covers an earlier one.
    """
    loss = adverse = of_trades = with_orders = 0
    for total in totals:
        valuation, units = listed[total.ticker]
        loss += max(0, -(total.quantity * valuation.value // units) - total.cash)
        adverse += total.adverse
    so_far = None
    for total in totals:
        so_far = plus(so_far, total) if so_far else total
        for line in (total,) if so_far is total else (total, so_far):
            net, others = line.quantity, adverse - line.adverse
            bought, sold = net + line.buying, line.selling - net
            for valuation, units in listed.values():
                fall, rise = valuation.fall, valuation.rise
                of_trades = max(of_trades, divide_up(net * fall, units), divide_up(-net * rise, units))
                with_orders = max(
                    with_orders,
                    divide_up(bought * fall, units) + line.on_fall + others,
                    divide_up(sold * rise, units) + line.on_rise + others,
                )
    return loss, loss + of_trades, with_orders - of_trades


def _of_securities(
    key: tuple[str, str, str], lines: tuple[Line, ...], totals: list[Line], listed: _Listed
) -> Risk:
    """What is sold is covered in kind, so only a payment needs money, and never more than the whole of it."""
    account, asset, currency = key
    holds, all_lost, all_held, all_reserved = [], 0, 0, 0
    for total in totals:
        valuation, units = listed[total.ticker]
        net, worth = total.quantity, total.quantity * valuation.value // units
        # A sale brings no more cover than what it delivers is worth.
        loss, cash = max(0, -worth - total.cash), min(total.cash, max(0, -worth))
        margin = of_trades = with_orders = 0
        for valuation, units in listed.values():
            margin = max(margin, valuation.margin)
            of_trades = max(of_trades, divide_up(net * valuation.fall, units))
            with_orders = max(with_orders, divide_up((net + total.buying) * valuation.fall, units))
        leaves, arrives = (total.cost - cash, 0) if total.cost > cash else (0, cash - total.cost)
        held = max(0, min(loss + of_trades, -cash))
        reserved = max(0, min(loss + with_orders + total.on_fall, total.cost - cash)) - held
        incoming = arrives * margin // WHOLE
        holds.append(Hold(account, currency, held, incoming, reserved, total.day, leaves, arrives))
        all_lost, all_held, all_reserved = (
            all_lost + min(loss, held),
            all_held + held,
            all_reserved + reserved,
        )
    return Risk(account, asset, currency, lines, all_lost, all_held, all_reserved, tuple(holds))
