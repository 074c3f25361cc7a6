"""An issuer pays all of its holders at once, or none of them."""

from collections import Counter, defaultdict
from datetime import date

from msgspec.structs import replace

from engine.checks import issuers
from engine.core.clearing import section_clearing
from engine.core.issuers import entitlements, redemptions
from engine.core.matching import uncovered
from engine.core.money import ledger
from engine.core.solvency import review, valuations
from engine.core.state import State
from engine.core.state.notices import notify
from engine.protocol.accounts import Move
from engine.protocol.amounts import MONEY_PRECISION, plain
from engine.protocol.day import trading_day_from
from engine.protocol.desk import NoticeKind
from engine.protocol.issuers import MAX_FIGURE, ActionKind, ActionState, CorporateAction, Issue
from engine.protocol.solvency import contributor
from engine.protocol.terms import Cause

_OWED = ActionState.RECORDED, ActionState.OVERDUE


def fall_due(state: State, action: CorporateAction) -> None:
    """Record who gets a coupon, par or a dividend.

    A buyer who has yet to get its securities pays less only for an income that is really paid. Otherwise
    an issuer in league with it could announce one, never pay, and leave the seller with the claim.
    """
    entitlements.record(state, action, issuers.holders(state, action.ticker))
    if action.income != 0:
        state.emit(replace(issue_of(state, action.ticker), recast=state.time))
    if sales := entitlements.sold_with_income(state, action):
        action = state.corporate_actions[action.number]
        if _can_pay_first(state, action):
            entitlements.deduct(state, action, sales)
            _pay(state, action)
        else:
            entitlements.pass_to_buyers(state, action, sales)


def pay_due(state: State) -> None:
    """Oldest first. One that cannot be paid holds up the later ones of its security."""
    owed = [action for action in state.corporate_actions.values() if action.state in _OWED]
    stuck = set[str]()
    for action in sorted(owed, key=lambda each: (each.day, each.number)):
        if not _is_payable(state, action):
            continue
        action = _with_coupon(state, action)
        if action.ticker in stuck or not _pay(state, action):
            stuck.add(action.ticker)
            if action.state is not ActionState.OVERDUE:
                _report_unpaid(state, state.emit(replace(action, state=ActionState.OVERDUE)))
                valuations.revalue_securities(state, {action.ticker})
        review.review(state)


def issue_of(state: State, ticker: str) -> Issue:
    return state.issues.get(ticker) or Issue(ticker)


def count_issues(state: State) -> None:
    """So that each issuer knows what it will have to pay."""
    named = {i.asset: i.issuer for i in reversed(state.instruments.values()) if i.issuer}
    outstanding, arrears = dict.fromkeys(named, 0), defaultdict[str, dict[int, int]](dict)
    for table in (state.balances, state.funds) if named else ():
        for held in table.values():
            if held.asset in outstanding:
                outstanding[held.asset] += held.amount
    for asset, issuer in named.items():
        for account in state.accounts_of[issuer]:
            outstanding[asset] -= ledger.balance(state, account.code, asset).amount
    # Bonds that it has pledged are still its own, and those pledged to it are not.
    for repo in state.contracts.values():
        if repo.pledge in named and (repo.number, True) in state.deliveries:
            issuer = named[repo.pledge]
            outstanding[repo.pledge] += repo.pledged * (
                (repo.lender.owner == issuer) - (repo.borrower.owner == issuer)
            )
    for action in state.corporate_actions.values():
        if action.state in _OWED:
            total = _dues(state, action, named.get(action.ticker, "")).total()
            arrears[action.ticker][action.number] = min(total, MAX_FIGURE)
    for ticker, issuer in sorted(named.items()):
        old = issue_of(state, ticker)
        figures = min(outstanding[ticker], MAX_FIGURE), arrears[ticker]
        if (new := Issue(ticker, issuer, *figures, old.recast)) != old:
            state.emit(new)


def _is_payable(state: State, action: CorporateAction) -> bool:
    return (
        trading_day_from(action.day, state.calendar_of(state.instruments[action.ticker])) <= state.venue.day
    )


def _can_pay_first(state: State, action: CorporateAction) -> bool:
    """Now, and without passing over an earlier payment on the same security."""
    issuer, currency = issuers.issuer_of(state, action.ticker), state.instruments[action.ticker].currency
    others = (each for each in state.corporate_actions.values() if each.state in _OWED and each != action)
    if not issuer or action.income is None or not _is_payable(state, action):
        return False
    if any(each.ticker == action.ticker for each in others):
        return False
    return bool(_gather(state, issuer, currency, _dues(state, action, issuer).total()))


def _with_coupon(state: State, action: CorporateAction) -> CorporateAction:
    """One that was unknown on its day may have been set since."""
    if action.income is None:
        for payment in issuers.payments(state.instruments[action.ticker], date.min, action.day):
            if payment.day == action.day and payment.income is not None:
                return entitlements.restate(state, replace(action, income=payment.income))
    return action


def _dues(state: State, action: CorporateAction, issuer: str) -> Counter[str]:
    """By money account. Income goes to the holders of record, and par against the bonds themselves."""
    dues = Counter[str]()
    for each in entitlements.of_action(state, action):
        dues[each.account] += action.income_on(each.quantity)
    for account, amount in redemptions.par_due(state, action) if action.par else ():
        dues[account] += amount
    return +Counter({a: amount for a, amount in dues.items() if entitlements.owner_of(state, a) != issuer})


def _pay(state: State, action: CorporateAction) -> bool:
    issuer, currency = issuers.issuer_of(state, action.ticker), state.instruments[action.ticker].currency
    dues = _dues(state, action, issuer)
    if action.income is None and entitlements.of_action(state, action):
        return False
    if dues:
        if not (issuer and (source := _gather(state, issuer, currency, dues.total()))):
            return False
        moves = [Move(source, account, currency, amount) for account, amount in sorted(dues.items())]
        ledger.post(state, moves, Cause(action.kind.value), action.number, action.ticker)
        for account, amount in sorted(dues.items()):
            owner = state.accounts[account].owner if account in state.accounts else contributor(account)
            if owner:
                _tell(state, NoticeKind.INCOME_PAID, action, owner, amount, account=account)
        _tell(state, NoticeKind.ISSUER_PAID, action, issuer, dues.total(), account=source)
    if action.kind is ActionKind.REDEMPTION:
        sales = redemptions.call_off_trades(state, action)
        redemptions.retire(state, action)
        for sale in sales:
            redemptions.settle_in_money(state, action, sale)
        section_clearing.name_defaulters(state)
        state.emit(replace(issue_of(state, action.ticker), recast=state.time))
        action = replace(action, applied=state.time)
    entitlements.close(state, action, ActionState.DONE)
    return True


def _gather(state: State, issuer: str, currency: str, total: int) -> str:
    """The issuer's first money account, once it has the sum spare; or nothing, with nothing changed.

    Its orders give way and its other accounts help, but the cover of its trades is not its to spend.
    """
    accounts = entitlements.money_accounts(state, issuer)
    if sum(ledger.balance(state, account, currency).amount for account in accounts) < total:
        return ""
    freed = uncovered.tried(state, (), uncovered.orders_of(state, issuer))
    most = {a: max(0, min(freed.spare(a, currency), freed.balance(a, currency).amount)) for a in accounts}
    if sum(most.values()) < total:
        return ""
    # What is spare already goes first, so that no order is annulled needlessly.
    shares, left = Counter[str](), total
    for means in ({a: min(most[a], ledger.means(state, a, currency)) for a in accounts}, most):
        for account in accounts:
            more = min(left, means[account] - shares[account])
            shares[account], left = shares[account] + more, left - more
    for account, share in (+shares).items():
        uncovered.make_room(state, account, currency, [Move(account, "", currency, share)])
    first = accounts[0]
    for account in accounts[1:]:
        share = min(shares[account], ledger.means(state, account, currency))
        ledger.post(state, [Move(account, first, currency, share)], Cause.COVER, 0)
    return first if ledger.means(state, first, currency) >= total else ""


def _report_unpaid(state: State, action: CorporateAction) -> None:
    """To everyone, as the price depends on it. Only the issuer and the staff learn the sum."""
    issuer = issuers.issuer_of(state, action.ticker)
    kind = NoticeKind.INCOME_UNPAID if issuer else NoticeKind.NO_ISSUER
    if action.income is None:
        kind = NoticeKind.COUPON_UNKNOWN
    notify(state, kind, "", subject=action.ticker, day=action.day)
    if kind is NoticeKind.INCOME_UNPAID:
        _tell(state, NoticeKind.ISSUER_OWES, action, issuer, _dues(state, action, issuer).total())


def _tell(
    state: State, kind: NoticeKind, action: CorporateAction, owner: str, amount: int, **more: str
) -> None:
    needed, asset = plain(amount, MONEY_PRECISION), state.instruments[action.ticker].currency
    notify(state, kind, "", owner, action.ticker, day=action.day, needed=needed, asset=asset, **more)
