"""Four eyes and stops. Nobody is at hand to approve when a stop fires, so it is sized up when keyed."""

from msgspec.structs import replace

from engine.checks.stops import prices_foreseen
from engine.checks.tables import RecordTables
from engine.protocol.instrument import Instrument
from engine.protocol.refusals import Reason, Refused
from engine.protocol.stops import StopKind, StopTerms
from engine.protocol.terms import Side
from engine.protocol.trading import Order


def check_keyed_stop(
    known: RecordTables, limit: int | None, instrument: Instrument, side: Side, terms: StopTerms
) -> None:
    """Of an operator's stop with well-formed terms. Raises Refused if it may send more than `limit`."""
    if limit is not None and _greatest_value(known, instrument, side, terms) > limit:
        raise Refused(Reason.STOP_NEEDS_FOUR_EYES)


def linked_value(known: RecordTables, instrument: Instrument, old: Order | None, new: Order) -> int:
    """What a linked stop may send once it has grown with an amendment of its order. 0 if none grows."""
    stop = known.stops.get(old.stop) if old else None
    if not (stop and stop.kind is StopKind.LINKED and stop.state.is_open and new.lots > stop.lots):
        return 0
    return _greatest_value(known, instrument, stop.side, replace(stop.terms, lots=new.lots, limit=new.price))


def _greatest_value(known: RecordTables, instrument: Instrument, side: Side, terms: StopTerms) -> int:
    """A price that is not fixed yet is taken at the top of the band, as a market order's is."""
    prices = [terms.limit or 0, *(near for _, near in prices_foreseen(side, terms, instrument.tick))]
    if terms.take is not None or terms.price is None:
        market = known.markets[instrument.ticker]
        prices.append(market.high or market.base or 0)
    followed = known.orders.get(terms.after)
    return instrument.value(max(prices), terms.lots or (followed.lots if followed else 0))
