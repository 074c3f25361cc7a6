"""Tariffs, and the membership fee: on admission, and yearly for a regular visitor (SPIMEX 18.2)."""

from datetime import date

from engine.core.billing import bills
from engine.core.state import State
from engine.protocol.billing import Bill, Charge, Membership, SetTariffs, Tariffs, month_after, prices_in
from engine.protocol.directory import User
from engine.protocol.terms import ParticipantKind


def bill_membership(state: State) -> None:
    """As the day ends, which leaves time to enter a new firm's details, or to mend its kind."""
    if any(tariffs.prices.membership for tariffs in state.tariffs.values()):
        _review(state)


def set_tariffs(state: State, sender: User, command: SetTariffs) -> list[Tariffs]:
    """Whoever is admitted already is not billed for it at the new prices."""
    if command.prices.membership:
        _review(state)
    month = month_after(state.venue.day) if state.next_number(Bill) > 1 else state.venue.day.replace(day=1)
    return [state.emit(Tariffs(month, command.prices))]


def _review(state: State) -> None:
    today = state.venue.day
    prices = prices_in(state.tariffs.values(), today)
    for firm in state.participants.values():
        known = state.memberships.get(firm.code)
        if known and known.kind is firm.kind and (today < (known.renews or date.max) or firm.suspended):
            continue
        yearly = firm.kind is ParticipantKind.REGULAR_VISITOR
        state.emit(Membership(firm.code, firm.kind, _a_year_after(today) if yearly else None))
        if amount := prices.membership.get(firm.kind):
            bills.send_now(state, firm.code, Charge("membership", amount, 1, firm.kind), prices.days)


def _a_year_after(day: date) -> date:
    return date(day.year + 1, 3, 1) if (day.month, day.day) == (2, 29) else day.replace(year=day.year + 1)
