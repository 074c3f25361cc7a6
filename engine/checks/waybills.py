"""Whether a contract can take a waybill. A file's preview asks this as the engine does."""

from collections.abc import Mapping
from datetime import date

from engine.protocol.clock import to_moscow
from engine.protocol.desk import paper_key
from engine.protocol.refusals import Reason, Refused
from engine.protocol.shipping import CORRECTION_DAYS, MAX_WAYBILLS, Supply, SupplyState, Waybill, in_units


def contract(supplies: Mapping[int, Supply], trade: int) -> Supply:
    supply = supplies.get(trade)
    if supply is None or supply.filed:
        raise Refused(Reason.UNKNOWN_SUPPLY, number=trade, days=CORRECTION_DAYS)
    return supply


def standing(supply: Supply, number: str) -> Waybill | None:
    """However its number is written, unless it has been struck out."""
    key = paper_key(number)
    return next((each for each in supply.waybills if each.quantity and paper_key(each.number) == key), None)


def check_new(supply: Supply, waybill: Waybill, today: date) -> None:
    """A fulfilled contract still takes what left in time, as far as its tolerance goes."""
    if supply.ended and (
        supply.state is not SupplyState.FULFILLED or waybill.day > max(supply.ended, supply.deadline)
    ):
        raise Refused(Reason.SUPPLY_ENDED, number=supply.number, day=supply.ended)
    # An unseen character would let one waybill count twice.
    if not waybill.number.isprintable():
        raise Refused(Reason.BAD_VALUE, field="waybill", value=repr(waybill.number))
    if len(supply.waybills) >= MAX_WAYBILLS:
        raise Refused(Reason.TOO_MANY_WAYBILLS, most=MAX_WAYBILLS)
    check_figures(supply, waybill, today)


def check_figures(supply: Supply, waybill: Waybill, today: date, replaced: Waybill | None = None) -> None:
    """Only in place of another may it have no quantity."""
    if waybill.quantity < (0 if replaced else 1):
        raise Refused(Reason.BAD_VALUE, field="quantity", value=f"{in_units(waybill.quantity):f}")
    traded = to_moscow(supply.time).date()
    if not traded <= waybill.day <= today:
        raise Refused(Reason.WAYBILL_DATE, first=traded, day=today)
    room = supply.most - supply.shipped + (replaced.quantity if replaced else 0)
    if waybill.quantity > room:
        raise Refused(Reason.OVER_TOLERANCE, number=supply.number, most=f"{in_units(room):f}")
