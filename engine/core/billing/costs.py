"""The cost of what was deposited, which only its holder knows. No rule of the exchange depends on it."""

from engine.core.state import State, find
from engine.protocol.amounts import plain
from engine.protocol.base import MAX_PRICE
from engine.protocol.desk import Transfer
from engine.protocol.directory import User
from engine.protocol.holdings import GiveCost, GivenCost
from engine.protocol.refusals import Reason, Refused
from engine.protocol.terms import AccountKind, Listing


def give_cost(state: State, sender: User, command: GiveCost) -> list[GivenCost]:
    account = find(state.accounts, command.account, Reason.UNKNOWN_ACCOUNT)
    if not sender.represents(account.participant, account.client):
        raise Refused(Reason.UNKNOWN_ACCOUNT, code=command.account)
    instrument = find(state.instruments, command.ticker, Reason.UNKNOWN_INSTRUMENT)
    if instrument.future or instrument.loan or instrument.listing is Listing.DRAFT:
        raise Refused(Reason.UNKNOWN_ASSET, code=command.ticker)
    if instrument.is_held != (account.kind is AccountKind.GOODS):
        raise Refused(Reason.DOES_NOT_FIT, field="account")
    if command.price is not None and not 0 <= command.price <= MAX_PRICE:
        raise Refused(Reason.BAD_VALUE, field="price", value=plain(command.price, instrument.precision))
    terms = account.code, instrument.asset, instrument.ticker, command.price
    last_transfer = state.next_number(Transfer) - 1
    return [
        state.emit(GivenCost(state.next_number(GivenCost), state.time, *terms, last_transfer, sender.code))
    ]
