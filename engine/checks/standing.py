"""Who is in default, and what they may still do: reduce their risk, and nothing else."""

from engine.checks import obligations
from engine.checks.reckoning import Books, Reckoning, valuation_of
from engine.protocol.amounts import plain
from engine.protocol.instrument import Instrument
from engine.protocol.refusals import Reason, Refused
from engine.protocol.solvency import Bearer, Debt, DebtCause, Part
from engine.protocol.terms import BUY
from engine.protocol.trading import Order


def broker_answers_for(debt: Debt, part: Part) -> bool:
    """For what would fall on others, and for a loan that was made on its name. Not for a client's forfeit."""
    if part.bearer is Bearer.CREDITOR:
        return debt.cause is DebtCause.LOAN
    return part.bearer not in (Bearer.DEFAULTER, Bearer.PARTICIPANT)


def defaulters(books: Books) -> dict[str, str]:
    """Each owner in default, with an account that makes it so."""
    found = {books.accounts[s.account].owner: s.account for s in books.shortfalls.values() if s.amount}
    for debt in books.debts.values():
        if debt.owed and (account := books.accounts.get(debt.account)):
            found.setdefault(account.owner, account.code)
            if any(part.amount and broker_answers_for(debt, part) for part in debt.parts):
                found.setdefault(account.participant, account.code)
    return found


def check_standing(books: Books, account: str) -> None:
    """An owner in default withdraws nothing, from any of its accounts."""
    if failed := books.defaulters.get(books.accounts[account].owner):
        raise Refused(Reason.IN_DEFAULT, code=failed)


def reduces_risk(after: Reckoning, instrument: Instrument, order: Order) -> bool:
    """`after` has the order in it."""
    return _is_smaller(after, instrument, order) and _is_well_priced(after, instrument, order)


def check_reduces_risk(after: Reckoning, instrument: Instrument, order: Order) -> None:
    """Of an owner in default. If only its price is wrong, the refusal names one that would do."""
    figures = {"code": after.books.defaulters[order.owner]}
    if _is_smaller(after, instrument, order):
        if _is_well_priced(after, instrument, order):
            return
        if mark := valuation_of(after.books, order.ticker).mark:
            figures["price"] = plain(mark, instrument.precision)
    raise Refused(Reason.IN_DEFAULT, **figures)


def _is_smaller(after: Reckoning, instrument: Instrument, order: Order) -> bool:
    if instrument.loan or order.by_money or order.budget is not None:
        return False
    if instrument.future or instrument.is_margined_fx:
        return _closes(after, instrument, order)
    return order.side is not BUY or instrument.quantity(order.remaining) <= _lacked(
        after.books, instrument, order
    )


def _is_well_priced(after: Reckoning, instrument: Instrument, order: Order) -> bool:
    if instrument.future or instrument.is_margined_fx:
        return _can_pay_for_orders(after, order.account, instrument)
    return _is_fairly_priced(after.books, instrument, order)


def _can_pay_for_orders(after: Reckoning, account: str, instrument: Instrument) -> bool:
    """Whether the account can pay what they would lose at once, out of the position's margin too."""
    risk = after.risk(account, instrument.asset, instrument.currency)
    adverse = sum(line.adverse for line in risk.lines)
    return (
        not adverse or adverse <= after.spare(account, risk.currency) + risk.held + risk.reserved - risk.loss
    )


def _closes(after: Reckoning, instrument: Instrument, order: Order) -> bool:
    """With the account's other orders it only closes the position, or sells currency that is in hand."""
    risk = after.risk(order.account, instrument.asset, instrument.currency)
    lines = [line for line in risk.lines if instrument.future or line.day == instrument.settles]
    position = sum(line.quantity for line in lines)
    if order.side is BUY:
        return sum(line.buying for line in lines) <= -position
    in_hand = max(0, after.own(order.account, instrument.asset))
    return sum(line.selling for line in lines) <= position + in_hand


def _is_fairly_priced(books: Books, instrument: Instrument, order: Order) -> bool:
    """Or a debtor could hand its assets to a friend. On the open market, the band is guard enough."""
    if books.markets[order.ticker].low and not (order.counterparty or order.tender):
        return True
    valuation, each = valuation_of(books, order.ticker), instrument.lot_cost(order.price or 0)
    return bool(valuation.mark and order.price) and not obligations.loss_at_once(valuation, order.side, each)


def _lacked(books: Books, instrument: Instrument, order: Order) -> int:
    """What the owner has failed to deliver of the asset, and so may buy."""
    accounts = {account.code for account in books.accounts_of[order.owner]}
    short = (
        s.amount for s in books.shortfalls.values() if s.account in accounts and s.asset == instrument.asset
    )
    owed = (d.owed for d in books.debts.values() if d.account in accounts and d.asset == instrument.asset)
    lacked = max(short, default=0) + sum(owed)
    return lacked and lacked + instrument.quantity(1) - 1
