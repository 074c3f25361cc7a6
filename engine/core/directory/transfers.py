"""Money and goods in and out: of accounts, of the guarantee fund and of the exchange's own capital."""

from engine.checks import limits, standing
from engine.core.money import ledger
from engine.core.state import State, fields, find
from engine.protocol import codes
from engine.protocol.accounts import OUTSIDE, Move
from engine.protocol.amounts import MONEY_PRECISION, plain
from engine.protocol.base import MAX_AMOUNT
from engine.protocol.desk import Claim, Transfer, document_claim
from engine.protocol.directory import User
from engine.protocol.refusals import Reason, Refused
from engine.protocol.setup import MoveFunds
from engine.protocol.solvency import MoveFund, fund_account
from engine.protocol.terms import AccountKind, Cause, Listing


def move_funds(state: State, sender: User, command: MoveFunds) -> list[Transfer]:
    account, asset = (
        find(state.accounts, command.account, Reason.UNKNOWN_ACCOUNT),
        codes.normalize(command.asset),
    )
    if account.kind is AccountKind.MONEY:
        fields.currency(state, command.asset)
    elif not _is_kept(state, asset):
        raise Refused(Reason.UNKNOWN_ASSET, code=command.asset)
    _check_document(state, account.code, asset, command)
    if command.amount < 0:
        standing.check_standing(state, account.code)
    held = ledger.balance(state, account.code, asset).amount
    return [
        _transfer(state, sender, account.code, asset, command, held, limits.precision_on(state, account.code))
    ]


def move_fund(state: State, sender: User, command: MoveFund) -> list[Transfer]:
    """Only money is paid in. What a defaulter has handed over in kind can be taken out."""
    firm = (
        command.participant and find(state.participants, command.participant, Reason.UNKNOWN_PARTICIPANT).code
    )
    account, asset = fund_account(firm), codes.normalize(command.asset)
    in_kind = command.amount < 0 and _is_kept(state, asset)
    if not in_kind:
        fields.currency(state, command.asset)
    _check_document(state, account, asset, command)
    if command.amount < 0:
        if firm in state.defaulters:
            raise Refused(Reason.IN_DEFAULT, code=state.defaulters[firm])
        # Or those who saw a default coming would leave it to the others.
        if state.shortfalls or not all(debt.enforced for debt in state.debts.values()):
            raise Refused(Reason.FUND_IN_USE)
    held = ledger.means(state, account, asset)
    return [_transfer(state, sender, account, asset, command, held, 0 if in_kind else MONEY_PRECISION)]


def _is_kept(state: State, asset: str) -> bool:
    return any(
        i.asset == asset and i.is_held and i.listing is not Listing.DRAFT for i in state.instruments.values()
    )


def _withdrawable(state: State, account: str, asset: str) -> int:
    """A broker leaves enough for its clients' margin calls: it is next in the order of loss."""
    means, holder = ledger.means(state, account, asset), state.accounts.get(account)
    if holder is None or holder.client:
        return means
    calls = (s for s in state.shortfalls.values() if s.asset == asset and not s.section)
    called = sum(call.amount for call in calls if state.accounts[call.account].participant == holder.owner)
    in_all = sum(ledger.means(state, each.code, asset) for each in state.accounts_of[holder.owner])
    return max(0, min(means, in_all - called))


def _claim_key(account: str, asset: str, document: str) -> tuple[str, str]:
    # The slash keeps the claim's owner apart from any participant's code.
    return f"{account}/{asset}", document_claim(document)


def _check_document(state: State, account: str, asset: str, command: MoveFunds | MoveFund) -> None:
    document = fields.required(command.document, "document")
    if command.amount == 0:
        raise Refused(Reason.BAD_VALUE, field="amount", value=0)
    if claim := state.claim_of(_claim_key(account, asset, document)[0], document):
        raise Refused(Reason.ALREADY_SENT, number=claim.number)


def _transfer(
    state: State,
    sender: User,
    account: str,
    asset: str,
    command: MoveFunds | MoveFund,
    held: int,
    precision: int,
) -> Transfer:
    amount, document = command.amount, fields.required(command.document, "document")
    if amount < 0 and -amount > (free := _withdrawable(state, account, asset)):
        raise limits.lacking(Reason.NO_COLLATERAL, -amount, free, asset, precision, state.venue.day)
    if amount > 0 and held + amount > MAX_AMOUNT:
        raise Refused(Reason.TOO_LARGE, most=plain(MAX_AMOUNT, precision))
    number = state.next_number(Transfer)
    state.emit(Claim(*_claim_key(account, asset, document), number, state.time))
    ledger.post(state, [Move(OUTSIDE, account, asset, amount)], Cause.TRANSFER, number)
    return state.emit(
        Transfer(number, state.time, account, asset, amount, document, sender.code, command.comment)
    )
