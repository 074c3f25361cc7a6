"""The end of a bond: of its listings, of its unsettled trades and of the repos that it secures."""

from collections.abc import Iterator

from msgspec.structs import replace

from engine.checks import issuers, securities
from engine.core.auctions import tenders
from engine.core.issuers import entitlements
from engine.core.matching import endings
from engine.core.money import deliveries, ledger, loans
from engine.core.solvency import losses
from engine.core.state import State
from engine.core.state.notices import notify, notify_each
from engine.protocol.accounts import OUTSIDE, Contract, Delivery, Move
from engine.protocol.desk import NoticeKind
from engine.protocol.instrument import Instrument
from engine.protocol.issuers import CorporateAction
from engine.protocol.solvency import DebtCause
from engine.protocol.terms import Cause, ContractState, Listing, OrderState
from engine.protocol.trading import Order


def take_off(state: State, tickers: list[str], listing: Listing) -> None:
    """As a day begins, when every market is closed."""
    if tickers:
        tenders.void_all(state, tickers, "")
        endings.end_all(state, endings.active_in(state, tickers), OrderState.ANNULLED)
    for ticker in tickers:
        state.emit(replace(state.instruments[ticker], listing=listing))


def annul_orders(state: State, asset: str) -> None:
    """Every order and auction that could hold some of the security."""
    tickers = securities.tickers_of(state.instruments, asset)
    tenders.void_all(state, tickers, "")

    def holds(order: Order) -> bool:
        return order.ticker in tickers or bool(order.pledge and order.pledge.asset == asset)

    endings.end_all(state, [*filter(holds, state.orders.values())], OrderState.ANNULLED)


def end_listings(state: State, bond: Instrument) -> None:
    """SPVB 1(12). A ticker that settles later ends as soon as its trades would not settle in time."""
    matures = issuers.maturity(bond)
    if matures is None:
        return
    kin = (state.instruments[ticker] for ticker in securities.all_of(state.instruments, bond.ticker))
    ending = [
        each.ticker
        for each in kin
        if each.listing is not Listing.ENDED and max(each.settles, state.venue.day) >= matures
    ]
    take_off(state, ending, Listing.ENDED)
    for ticker in ending:
        notify(state, NoticeKind.MATURES, "", subject=ticker, day=matures)


def call_off_trades(state: State, action: CorporateAction) -> list[Delivery]:
    """Those that can no longer be delivered. Returns the sales among them."""
    for repo in [c for c in state.contracts.values() if c.pledge == action.ticker]:
        if first_leg := state.deliveries.get((repo.number, False)):
            deliveries.finish(state, first_leg)
            _end_repo(state, repo, ContractState.ANNULLED)
    sales = entitlements.unsettled_sales(state, action.ticker)
    for sale in sales:
        deliveries.finish(state, sale)
    return sales


def settle_in_money(state: State, action: CorporateAction, sale: Delivery) -> None:
    """The seller keeps the bonds and their par, so only its difference from the price changes hands."""
    money, bonds = sale.moves
    gain = action.par * bonds.amount - money.amount
    debtor, creditor = (money.target, money.source) if gain > 0 else (money.source, money.target)
    owners = deliveries.owners(state, sale)
    notify_each(state, NoticeKind.SETTLED_AT_PAR, "", owners, sale.ticker, number=sale.trade)
    debt = losses.claim(state, debtor, money.asset, DebtCause.REDEMPTION, sale.trade, sale.ticker)
    losses.charge(state, debt, creditor, abs(gain))


def par_due(state: State, action: CorporateAction) -> Iterator[tuple[str, int]]:
    """By money account, to whoever gives the bonds up. A pledge's par goes first to repay its repo."""
    held = issuers.on_accounts(state, action.ticker)
    for repo, taken in _repos(state, action):
        held[repo.lender.goods_account] -= repo.pledged
        yield repo.lender.money_account, taken
        yield repo.borrower.money_account, action.par * repo.pledged - taken
    for account, quantity in sorted((+held).items()):
        yield entitlements.payee(state, account), action.par * quantity


def retire(state: State, action: CorporateAction) -> None:
    """Par has been paid. The bonds leave every account, the issuer's too, and their repos end."""
    currency, repos = state.instruments[action.ticker].currency, _repos(state, action)
    for repo, _ in repos:
        deliveries.finish(state, state.deliveries[repo.number, True])
    annul_orders(state, action.ticker)
    held = sorted(issuers.on_accounts(state, action.ticker).items())
    moves = [Move(account, OUTSIDE, action.ticker, quantity) for account, quantity in held]
    ledger.post(state, moves, Cause.REDEMPTION, action.number, action.ticker)
    for repo, taken in repos:
        borrower, rest = repo.borrower.money_account, repo.repayment - taken
        debt = losses.claim(state, borrower, currency, DebtCause.REPO, repo.number, repo.ticker)
        debt = replace(debt, principal=min(rest, repo.principal), rate=repo.rate, accrued=state.venue.day)
        number = state.next_number(type(debt))
        losses.charge(state, debt, repo.lender.money_account, rest)
        _end_repo(state, repo, ContractState.DEFAULTED if number in state.debts else ContractState.REPAID)


def _repos(state: State, action: CorporateAction) -> list[tuple[Contract, int]]:
    """Each as it would be repaid today, with the part of that which its pledge's par meets."""
    running = issuers.pledges(state, action.ticker)
    repos = (loans.as_repaid_today(state, repo, state.deliveries[repo.number, True]) for repo in running)
    return [(repo, min(repo.repayment, action.par * repo.pledged)) for repo in repos]


def _end_repo(state: State, repo: Contract, outcome: ContractState) -> None:
    loans.end(state, replace(repo, margin=0), outcome)
    owners = repo.lender.owner, repo.borrower.owner
    notify_each(state, NoticeKind.PLEDGE_REDEEMED, "", owners, repo.pledge, number=repo.number)
