"""Tariffs, and the membership fee: on admission, and yearly for a regular visitor (SPIMEX 18.2)."""

from datetime import date

from engine.core.billing import bills
from engine.core.state import State
from engine.protocol.billing import Bill, Charge, Membership, SetTariffs, Tariffs, month_after, prices_in
from engine.protocol.directory import User
from engine.protocol.terms import ParticipantKind


def bill_membership(state: State) -> None:
    """As the day ends, which leaves time to enter a new firm's details, or to mend its kind."""
    if _has_a_fee(state):
        _review(state)


def set_tariffs(state: State, sender: User, command: SetTariffs) -> list[Tariffs]:
    """Whoever is admitted already does not pay the first membership fee to be set."""
    if command.prices.membership and not _has_a_fee(state):
        _review(state)
    month = month_after(state.venue.day) if state.next_number(Bill) > 1 else state.venue.day.replace(day=1)
    return [state.emit(Tariffs(month, command.prices))]


def _has_a_fee(state: State) -> bool:
    return any(tariffs.prices.membership for tariffs in state.tariffs.values())


def _review(state: State) -> None:
    today = state.venue.day
    prices = prices_in(state.tariffs.values(), today)
    for firm in state.participants.values():
        known = state.memberships.get(firm.code)
        if known and known.kind is firm.kind and (today < (known.renews or date.max) or firm.suspended):
            continue
        earlier = _still_paid_for(known, today) if known else {}
        paid_until, yearly = earlier.pop(firm.kind, None), firm.kind is ParticipantKind.REGULAR_VISITOR
        renews = (paid_until or _a_year_after(today)) if yearly else None
        state.emit(Membership(firm.code, firm.kind, renews, earlier))
        if not paid_until and (amount := prices.membership.get(firm.kind)):
            bills.send_now(state, firm.code, Charge("membership", amount, 1, firm.kind), prices.days)


def _still_paid_for(known: Membership, today: date) -> dict[ParticipantKind, date]:
    """A kind that is put back is not billed again, except a one-time visit."""
    held = known.earlier | {known.kind: known.renews or date.max}
    once = ParticipantKind.ONE_TIME_VISITOR
    return {kind: until for kind, until in held.items() if today < until and kind is not once}


def _a_year_after(day: date) -> date:
    return date(day.year + 1, 3, 1) if (day.month, day.day) == (2, 29) else day.replace(year=day.year + 1)
