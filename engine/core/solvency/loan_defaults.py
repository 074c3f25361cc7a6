"""Ending a loan whose first or second leg was not performed."""

from fractions import Fraction

from msgspec.structs import replace

from engine.checks import issuers, order_of_loss
from engine.core.money import deliveries, ledger, loans
from engine.core.solvency import losses, valuations
from engine.core.state import State
from engine.core.state.notices import notify_each
from engine.protocol.accounts import Contract, Delivery, Move
from engine.protocol.desk import NoticeKind
from engine.protocol.solvency import DebtCause
from engine.protocol.terms import Cause, ContractState


def end(state: State, leg: Delivery) -> None:
    """Before the money is lent, nothing is owed. After, it is owed with interest to this day."""
    contract = state.contracts[leg.trade]
    if leg.second:
        contract = loans.as_repaid_today(state, contract, leg)
    deliveries.finish(state, leg)
    loans.end(state, replace(contract, margin=0), ContractState.DEFAULTED)
    owners = contract.lender.owner, contract.borrower.owner
    notify_each(state, NoticeKind.CONTRACT_ENDED, "", owners, contract.ticker, number=contract.number)
    if leg.second:
        _claim_repayment(state, contract)


def _claim_repayment(state: State, contract: Contract) -> None:
    """The lender keeps as much of the pledge as its claim comes to, and the difference is owed."""
    currency, today = state.instruments[contract.ticker].currency, state.venue.day
    lender, borrower, owed, guaranteed = contract.lender, contract.borrower, contract.repayment, 0
    if contract.pledge:
        worth = valuations.unit_worth(state, contract.pledge, currency) or Fraction()
        kept = min(contract.pledged, owed // worth) if worth else contract.pledged
        if issuers.is_dishonoured(state, contract.pledge):
            # It repays nothing. If its par ever comes, that is collected for the debt.
            kept = 0
        owed -= int(kept * worth)
        if worth:
            security = state.instruments[contract.pledge]
            guaranteed = order_of_loss.guaranteed_on_repo(security, contract, worth * contract.pledged)
        surplus = min(contract.pledged - kept, ledger.means(state, lender.goods_account, contract.pledge))
        returned = Move(lender.goods_account, borrower.goods_account, contract.pledge, surplus)
        ledger.post(state, [returned], Cause.DEBT, contract.number, contract.ticker)
    cause = DebtCause.REPO if contract.pledge else DebtCause.LOAN
    debt = losses.claim(
        state, borrower.money_account, currency, cause, contract.number, contract.ticker, today
    )
    debt = replace(debt, principal=min(owed, contract.principal), rate=contract.rate, accrued=today)
    losses.charge(state, debt, lender.money_account, owed, guaranteed)
