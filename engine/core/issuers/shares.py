"""The day of a dividend or a split. Both adjust the base prices, so that neither looks like a fall."""

from collections import Counter
from fractions import Fraction

from msgspec.structs import replace

from engine.checks import issuers, securities
from engine.core.entry import stop_endings
from engine.core.issuers import entitlements, payments, redemptions
from engine.core.money import deliveries, ledger, loans
from engine.core.prices import rebasing
from engine.core.solvency import valuations
from engine.core.state import State
from engine.core.state.notices import notify
from engine.protocol.accounts import OUTSIDE, Contract, Move
from engine.protocol.amounts import divide_half_up
from engine.protocol.base import MAX_PRICE
from engine.protocol.desk import NoticeKind
from engine.protocol.issuers import IN_A_MINOR_UNIT, MAX_FIGURE, CorporateAction
from engine.protocol.terms import Cause, Listing


def worth(state: State, ticker: str) -> int:
    """Of one share at its mark, at `INCOME_PRECISION`. 0 if it has no price."""
    currency = state.instruments[ticker].currency
    return min(int((valuations.unit_worth(state, ticker, currency) or 0) * IN_A_MINOR_UNIT), MAX_FIGURE)


def go_ex_dividend(state: State, action: CorporateAction) -> None:
    payments.fall_due(state, action)
    # A price that has since fallen below the dividend has lost it already.
    if (price := worth(state, action.ticker)) > (action.income or 0):
        _rebase(state, action.ticker, 1 - Fraction(action.income or 0, price), split=False)


def suspend_ahead(state: State, action: CorporateAction) -> None:
    """No trade may be made in old shares that would be settled in new ones."""
    kin = (state.instruments[ticker] for ticker in securities.tickers_of(state.instruments, action.ticker))
    late = [i.ticker for i in kin if i.listing is Listing.IN_FORCE and i.settles >= action.day]
    if late:
        redemptions.take_off(state, late, Listing.SUSPENDED)
        state.emit(replace(action, suspended=tuple(dict.fromkeys((*action.suspended, *late)))))
    for ticker in late:
        notify(state, NoticeKind.SUSPENDED_FOR_SPLIT, "", subject=ticker, day=action.day)


def resume(state: State, action: CorporateAction) -> None:
    for ticker in action.suspended:
        if state.instruments[ticker].listing is Listing.SUSPENDED:
            state.emit(replace(state.instruments[ticker], listing=Listing.IN_FORCE))


def split(state: State, action: CorporateAction) -> None:
    """It waits, with trading suspended, for a trade that is overdue to be settled or ended."""
    ticker = action.ticker
    if entitlements.unsettled_sales(state, ticker):
        suspend_ahead(state, action)
        notify(state, NoticeKind.SPLIT_WAITS, "", subject=ticker)
        return
    redemptions.annul_orders(state, ticker)
    stop_endings.annul_repriced(state, securities.tickers_of(state.instruments, ticker))
    action = replace(action, income=worth(state, ticker), applied=state.time)
    left_over = _convert(state, action)
    _rebase(state, ticker, Fraction(action.old, action.new), split=True)
    entitlements.record(state, action, left_over)
    state.emit(replace(payments.issue_of(state, ticker), recast=state.time))
    resume(state, action)
    notify(state, NoticeKind.SPLIT_DONE, "", subject=ticker, new=action.new, old=action.old)


def _convert(state: State, action: CorporateAction) -> Counter[str]:
    """Each account's shares and each pledge, rounded down. Returns what is left over, by goods account."""
    before = issuers.on_accounts(state, action.ticker)
    own, after, left_over = before.copy(), Counter[str](), Counter[str]()
    repos = [c for c in state.contracts.values() if c.pledge == action.ticker and not c.state.is_over]
    legs = [state.deliveries.get((c.number, False)) or state.deliveries[c.number, True] for c in repos]
    for repo, leg in zip(repos, legs, strict=True):
        deliveries.finish(state, leg)
        if leg.second:
            whole, rest = divmod(repo.pledged * action.new, action.old)
            own[repo.lender.goods_account] -= repo.pledged
            after[repo.lender.goods_account] += whole
            left_over[repo.borrower.goods_account] += rest
    for account, quantity in own.items():
        whole, rest = divmod(quantity * action.new, action.old)
        after[account] += whole
        left_over[account] += rest
    moves = [Move(OUTSIDE, a, action.ticker, after[a] - before[a]) for a in sorted(after)]
    ledger.post(state, moves, Cause.SPLIT, action.number, action.ticker)
    for repo, leg in zip(repos, legs, strict=True):
        new = state.emit(_in_new_shares(repo, action))
        if leg.second:
            anew = loans.second_leg(state, new)
        else:
            anew = deliveries.secured(state, replace(leg, moves=loans.first_leg(state, new)))
        deliveries.promise(state, replace(leg, moves=anew.moves, holds=anew.holds))
    return left_over


def _in_new_shares(repo: Contract, action: CorporateAction) -> Contract:
    price = min(divide_half_up(repo.pledge_price * action.old, action.new), MAX_PRICE)
    return replace(repo, pledged=repo.pledged * action.new // action.old, pledge_price=price)


def _rebase(state: State, asset: str, times: Fraction, split: bool) -> None:
    """The mark follows too. Left to itself it would take one ticker's new base for a move of the market."""

    def scaled(price: int) -> int:
        return price and max(1, min(divide_half_up(*(price * times).as_integer_ratio()), MAX_PRICE))

    for ticker in securities.tickers_of(state.instruments, asset):
        rebasing.rebase(state, ticker, times, split)
        if old := state.valuations.get(ticker):
            state.emit(replace(old, price=state.markets[ticker].base or 0, mark=scaled(old.mark)))
            state.stale.add(ticker)
    for sale in entitlements.unsettled_sales(state, asset):
        state.emit(replace(sale, prices=(scaled(sale.prices[0]), scaled(sale.prices[1]))))
    # The guarantee fund answers for a fall of the market, and this is none. A split has restated its repos.
    for repo in [] if split else [each for each in state.contracts.values() if each.pledge == asset]:
        state.emit(replace(repo, pledge_price=scaled(repo.pledge_price)))
    valuations.revalue(state)
