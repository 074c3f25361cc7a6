"""What falls due as time passes."""

from datetime import date

from msgspec.structs import replace

from engine.checks import issuers
from engine.core.issuers import payments, redemptions, shares
from engine.core.solvency import valuations
from engine.core.state import State
from engine.protocol.issuers import ActionKind, ActionState, CorporateAction


def start_day(state: State, previous: date) -> None:
    """Each date after the `previous` day is met once, even if the engine missed it. No earlier one is."""
    today = state.venue.day
    for bond in issuers.bonds(state):
        for payment in issuers.payments(bond, previous, today):
            action = replace(payment, number=state.next_number(CorporateAction), time=state.time)
            payments.fall_due(state, action)
        redemptions.end_listings(state, bond)
    announced = [
        action for action in state.corporate_actions.values() if action.state is ActionState.ANNOUNCED
    ]
    for action in sorted(announced, key=lambda each: (each.day, each.number)):
        if action.day <= today:
            valuations.revalue(state)
            _carry_out(state, action)
        elif action.kind is ActionKind.SPLIT:
            shares.suspend_ahead(state, action)
    payments.pay_due(state)
    payments.count_issues(state)


def each_minute(state: State) -> None:
    """What is held changes only by a posting, and what is known only by the staff's doing."""
    mark = state.counters["Posting"], state.counters["Action"]
    if mark != state.issues_counted:
        payments.pay_due(state)
        payments.count_issues(state)
        state.issues_counted = mark


def _carry_out(state: State, action: CorporateAction) -> None:
    # A dividend that comes after a split is for each new share, so it waits if the split does.
    earlier = (
        each
        for each in state.corporate_actions.values()
        if each.ticker == action.ticker and each.day < action.day
    )
    if any(each.state is ActionState.ANNOUNCED for each in earlier):
        return
    if action.kind is ActionKind.SPLIT:
        shares.split(state, action)
    else:
        shares.go_ex_dividend(state, action)
