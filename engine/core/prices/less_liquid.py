"""The settlement price of a less liquid future, which follows its main contract (SPB App. 1(9)).

The rulebook leaves the method to the exchange. docs/rules.md gives the one that is decided on.
"""

from engine.core.prices.formulas import Fixing, known
from engine.core.state import State, find
from engine.protocol.amounts import WHOLE, divide_half_up
from engine.protocol.instrument import Future, Instrument
from engine.protocol.refusals import Reason, Refused
from engine.protocol.terms import Listing, PriceRule


def check(state: State, instrument: Instrument, future: Future) -> None:
    """A main contract is another future of the section that follows none, so there are no chains or rings."""
    if not future.main:
        if future.leeway:
            raise Refused(Reason.DOES_NOT_FIT, field="leeway")
        return
    main = find(state.instruments, future.main, Reason.UNKNOWN_INSTRUMENT)
    others = (each.future for each in state.instruments.values() if each.listing is not Listing.ENDED)
    if (
        main.ticker == instrument.ticker
        or not main.future
        or main.future.main
        or state.section_of(main.ticker) != state.boards[instrument.board].section
        or any(other and other.main == instrument.ticker for other in others)
    ):
        raise Refused(Reason.BAD_MAIN_CONTRACT, ticker=main.ticker)


def main_of(state: State, instrument: Instrument) -> str:
    """Once its main contract has ended, a future has the usual method again."""
    main = state.instruments.get(instrument.future.main) if instrument.future else None
    return main.ticker if main and main.listing in (Listing.IN_FORCE, Listing.SUSPENDED) else ""


def guide(previous: int, main_before: int, main_now: int) -> int:
    """The previous price, moved by as many per cent as the main contract's has moved since."""
    return max(1, divide_half_up(previous * main_now, main_before))


def held(own: Fixing, future: Instrument, guide: int, band: tuple[int, int] | None) -> Fixing:
    """`own` is by the usual method, with the guide for a previous price.

    It never leaves the period's first band, which is the move that margin was taken for.
    """
    reach = guide * (future.future.leeway if future.future else 0) // WHOLE
    price = future.on_tick(min(max(own.price or guide, guide - reach), guide + reach))
    followed = price != future.on_tick(own.price or guide) or own.rule is PriceRule.PREVIOUS
    inputs = own.inputs | known(guide=guide, reach=reach)
    if band and not band[0] <= price <= band[1]:
        edges = known(low=band[0], high=band[1])
        return Fixing(PriceRule.BAND_EDGE, min(max(price, band[0]), band[1]), inputs | edges)
    return Fixing(PriceRule.MAIN_CONTRACT if followed else own.rule, price, inputs)
