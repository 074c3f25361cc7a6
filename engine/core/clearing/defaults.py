"""Every default ends: by itself at the close of its deadline, or sooner or later by the Makler's word."""

from collections.abc import Collection, Iterator
from datetime import timedelta

from msgspec.structs import replace

from engine.checks import obligations
from engine.checks.reckoning import Reckoning
from engine.core.clearing import close_outs, futures, section_clearing
from engine.core.money import deliveries, positions
from engine.core.solvency import debts, loan_defaults, review, shortfalls, supply_endings, terminations
from engine.core.solvency.terminations import Failure
from engine.core.state import State, fields, find
from engine.core.state.notices import notify, notify_each
from engine.protocol.accounts import Delivery, Shortfall
from engine.protocol.day import is_trading_day
from engine.protocol.desk import NoticeKind
from engine.protocol.directory import Record, User
from engine.protocol.refusals import Reason, Refused
from engine.protocol.shipping import SupplyState
from engine.protocol.solvency import MAX_EXTENSION_DAYS, Debt, EndDefault, ExtendDefault
from engine.protocol.terms import Phase, Side


def end_day(state: State, section: str) -> None:
    """Once all of the section's trading is over."""
    supply_endings.at_close(state, section)
    section_clearing.clear(state, section)
    futures.expire(state, section)
    review.review(state)
    user = state.venue.code
    failed = {state.accounts[s.account].owner for s in state.shortfalls.values() if s.section == section}
    waiting = {delivery.key: delivery for owner in sorted(failed) for delivery in _waiting_on(state, owner)}
    _end_deliveries(state, [d for d in waiting.values() if shortfalls.is_due(state, d.deadline)], user)
    for owner in sorted(state.defaulters):
        tickers = _tickers_of(state, owner) if any(_due(state, owner)) else set()
        # With the close of the last section that it has anything in.
        if section in map(state.section_of, tickers) and all(
            state.markets[t].phase is Phase.CLOSED for t in tickers
        ):
            _end_calls_and_debts(state, owner, user, "", due_only=True)


def at_midnight(state: State) -> None:
    """For any that no section's close has reached."""
    if is_trading_day(state.venue.day, state.calendar):
        overdue = [d for d in state.deliveries.values() if shortfalls.is_due(state, d.deadline)]
        _end_deliveries(state, overdue, state.venue.code)
        for owner in sorted(state.defaulters):
            _end_calls_and_debts(state, owner, state.venue.code, "", due_only=True)


def end_now(state: State, sender: User, command: EndDefault) -> list[Record]:
    reason, owner = fields.required(command.reason, "reason"), _defaulter(state, command.account)
    before = len(state.events)
    _end_deliveries(state, _waiting_on(state, owner), sender.code)
    _end_calls_and_debts(state, owner, sender.code, reason, due_only=False)
    if len(state.events) == before:
        raise Refused(Reason.NOTHING_TO_CHANGE)
    notify(state, NoticeKind.DEFAULT_ENDED_EARLY, reason, owner, owner)
    return []


def extend(state: State, sender: User, command: ExtendDefault) -> list[Record]:
    reason, owner = fields.required(command.reason, "reason"), _defaulter(state, command.account)
    until, waiting = command.until, _waiting_on(state, owner)
    if not state.venue.day < until <= state.venue.day + timedelta(days=MAX_EXTENSION_DAYS):
        raise Refused(Reason.BAD_EXTENSION, days=MAX_EXTENSION_DAYS)
    if not is_trading_day(until, state.calendar):
        raise Refused(Reason.DAY_OFF, day=until)
    owed = [debt for debt in debts.of_owner(state, owner) if not debt.enforced]
    open_ones: list[Shortfall | Debt | Delivery] = [*shortfalls.of_owner(state, owner), *owed, *waiting]
    moved: list[Record] = [
        state.emit(replace(each, deadline=until))
        for each in open_ones
        if each.deadline and each.deadline < until
    ]
    if not moved:
        raise Refused(Reason.NOTHING_TO_CHANGE)
    notify(state, NoticeKind.DEFAULT_EXTENDED, reason, owner, owner, day=until)
    for delivery in waiting:
        # The other side learns neither who it is nor why.
        others = sorted(set(deliveries.owners(state, delivery)) - {owner})
        figures = {"number": delivery.trade, "day": until}
        notify_each(state, NoticeKind.DELIVERY_EXTENDED, "", others, delivery.ticker, **figures)
    return moved


def _defaulter(state: State, typed: str) -> str:
    account = find(state.accounts, typed, Reason.UNKNOWN_ACCOUNT)
    if not (shortfalls.of_owner(state, account.owner) or debts.of_owner(state, account.owner)):
        raise Refused(Reason.NO_DEFAULT, code=account.code)
    return account.owner


def _waiting_on(state: State, owner: str) -> list[Delivery]:
    """What it has failed to deliver, and what others cannot deliver only because of that."""

    def blamed(delivery: Delivery) -> set[str]:
        section = state.section_of(delivery.ticker)
        # The buyer of shipped goods has nothing to fail in: its money is held.
        moves = delivery.moves[1:] if delivery.unshipped else delivery.moves
        failed = (move.source for move in moves if (move.source, move.asset, section) in state.shortfalls)
        return {state.accounts[account].owner for account in failed}

    overdue = [delivery for delivery in state.deliveries.values() if delivery.overdue]
    found = [delivery for delivery in overdue if owner in blamed(delivery)]
    blameless = [delivery for delivery in overdue if not blamed(delivery)]
    for delivery in found:
        reached = set(deliveries.owners(state, delivery))
        found += [each for each in blameless if reached.intersection(deliveries.owners(state, each))]
        blameless = [each for each in blameless if reached.isdisjoint(deliveries.owners(state, each))]
    return found


def _end_deliveries(state: State, overdue: Collection[Delivery], user: str) -> None:
    """All in one pool, so that a forfeit can pass from one section to another."""
    if rests := [delivery for delivery in overdue if delivery.unshipped]:
        supply_endings.end_overdue(state, rests)
        section_clearing.name_defaulters(state)
        review.review(state)
        overdue = [delivery for delivery in overdue if not delivery.unshipped]
    sections = sorted({state.section_of(delivery.ticker) for delivery in overdue})
    owners = {owner for each in overdue for owner in deliveries.owners(state, each)} & state.defaulters.keys()
    for section in sections:
        close_outs.close_currency(state, section, owners, user)
    # A defaulter's other trades of the day count too; nobody else's are settled ahead of their time.
    due = [
        d for each in sections for d in deliveries.due(state, each) if owners & {*deliveries.owners(state, d)}
    ]
    if ending := {d.key for d in overdue} | {d.key for d in due if d.forced}:
        section_clearing.settle(state, sections[0], [*overdue, *due], ending)


def _due(state: State, owner: str, due_only: bool = True) -> Iterator[Shortfall | Debt]:
    calls = [each for each in shortfalls.of_owner(state, owner) if not each.section]
    every: list[Shortfall | Debt] = [*calls, *debts.of_owner(state, owner)]
    return (each for each in every if not due_only or shortfalls.is_due(state, each.deadline))


def _tickers_of(state: State, owner: str) -> set[str]:
    accounts = {account.code for account in state.accounts_of[owner]}
    return (
        {p.ticker for p in state.positions.values() if p.account in accounts and p.net}
        | {d.ticker for d in state.deliveries.values() if owner in deliveries.owners(state, d)}
        | {debt.ticker for debt in debts.of_owner(state, owner) if debt.ticker}
    )


def _end_calls_and_debts(state: State, owner: str, user: str, reason: str, due_only: bool) -> None:
    """Futures are closed, then unsettled trades ended, and last the debts are taken from what is left."""
    accounts = {account.code for account in state.accounts_of[owner]}
    for account, ticker in sorted(key for key in state.positions if key[0] in accounts):
        position = positions.of(state, account, ticker)
        if position.net and close_outs.is_called(state, account, due_only):
            close_outs.close(state, position, user, reason)
            review.review(state)
    if calls := [each for each in _due(state, owner, due_only) if isinstance(each, Shortfall)]:
        # A loss that closing has fixed is paid now, so that it does not wait for another day.
        for account, ticker in sorted(key for key in state.positions if key[0] in accounts):
            if positions.risk_of(state, account, ticker).loss:
                futures.mark_if_due(state, ticker)
        _end_trades(state, owner, calls)
        review.review(state)
    for number in [each.number for each in _due(state, owner, due_only) if isinstance(each, Debt)]:
        if debt := state.debts.get(number):
            debts.enforce(state, debt)
    review.review(state)


def _end_trades(state: State, owner: str, calls: list[Shortfall]) -> None:
    """Newest first, until the calls are met. Ending a purchase may uncover its resale, which goes too."""
    keys, failures = {(call.account, call.asset) for call in calls}, []
    # A borrower who has its money does not lose the loan for its lender's fault.
    own = [
        d for d in state.deliveries.values() if owner in deliveries.owners(state, d)[: 1 if d.second else 2]
    ]
    own.sort(key=lambda delivery: delivery.key, reverse=True)

    def lacking(*without: Delivery) -> list[int]:
        reckoning = Reckoning(state)
        for delivery in without:
            reckoning.add(obligations.of_delivery(delivery), -1)
        return [review.lack(reckoning, *key) for key in sorted(keys)]

    # Where a buy and a sell net, neither may help by going alone.
    for must_help in (True, True, False):
        for delivery in (d for d in own if d.key in state.deliveries and not d.returns):
            now = lacking()
            helps = any(after < before for after, before in zip(lacking(delivery), now, strict=True))
            if helps or (any(now) and delivery.netted and not must_help):
                keys |= {
                    (h.account, h.asset) for h in delivery.holds if state.accounts[h.account].owner == owner
                }
                if state.instruments[delivery.ticker].loan:
                    loan_defaults.end(state, state.deliveries[delivery.key])
                else:
                    deliveries.finish(state, state.deliveries[delivery.key])
                    if delivery.unshipped:
                        supply_endings.close(state, state.supplies[delivery.trade], SupplyState.DEFAULTED)
                    buyer = deliveries.owners(state, delivery)[0] == owner
                    failures.append(Failure(delivery, delivery.lots, Side.BUY if buyer else Side.SELL))
    terminations.end(state, failures, {owner})
    section_clearing.name_defaulters(state)
