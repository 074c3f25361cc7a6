"""Repo, deposit and credit contracts, and the limits that their parties agree (SPVB 5.1.4, 5.3, 8.1(6))."""

from collections import Counter
from datetime import date
from typing import cast

from msgspec.structs import replace

from engine.checks import limits, obligations
from engine.core.money import deliveries
from engine.core.state import State, fields, find
from engine.core.state.notices import notify
from engine.protocol.accounts import Contract, CreditLine, Delivery, Hold, Move
from engine.protocol.amounts import divide_up
from engine.protocol.base import MAX_AMOUNT
from engine.protocol.clearing import Recall, SetLine
from engine.protocol.day import trading_day_from
from engine.protocol.desk import NoticeKind
from engine.protocol.directory import User
from engine.protocol.instrument import Instrument, Loan
from engine.protocol.refusals import Reason, Refused
from engine.protocol.terms import ContractState, LoanKind, Side
from engine.protocol.trading import Order, Party, Pledge, Trade


def draw_up(state: State, instrument: Instrument, trade: Trade, pledge: Pledge | None) -> Contract:
    """The buyer borrows. The securities of a repo are as many as cover its sum, after the discount."""
    loan, maturity = cast(Loan, instrument.loan), instrument.matures(state.calendar_of(instrument))
    interest = instrument.interest(trade.value, trade.price, instrument.settles, maturity) if maturity else 0
    contract = Contract(
        number=trade.number,
        time=trade.time,
        ticker=trade.ticker,
        kind=loan.kind,
        lender=trade.seller,
        borrower=trade.buyer,
        principal=trade.value,
        rate=trade.price,
        start=instrument.settles,
        maturity=maturity,
        interest=min(interest, MAX_AMOUNT),
        state=ContractState.PENDING,
        early_rate=loan.early_rate,
        pledge=pledge.asset if pledge else "",
        pledged=divide_up(trade.value, pledge.worth) if pledge else 0,
        discount=loan.discount,
        tender=trade.tender,
        pledge_price=deliveries.standing_prices(state, state.instruments[pledge.asset])[0] if pledge else 0,
    )
    _use_line(state, contract, 1)
    return state.emit(contract)


def first_leg(state: State, contract: Contract) -> tuple[Move, ...]:
    return _leg(state, contract, contract.lender, contract.borrower, contract.principal)


def begin(state: State, contract: Contract) -> None:
    """The first leg is done. Interest runs only from now, however late that is."""
    today = state.venue.day
    if contract.start < today:
        maturity = contract.maturity and max(contract.maturity, today)
        earned = _interest(state, contract, contract.rate, today, maturity or today)
        contract = replace(contract, start=today, maturity=maturity, interest=earned)
    deliveries.promise(state, second_leg(state, state.emit(replace(contract, state=ContractState.RUNNING))))


def second_leg(state: State, contract: Contract) -> Delivery:
    """The lender cannot use pledged securities: they are held for this."""
    money, *pledge = moves = _leg(state, contract, contract.borrower, contract.lender, contract.repayment)
    holds = [Hold(move.source, move.asset, move.amount) for move in pledge]
    holds += [Hold(money.source, money.asset, contract.margin)] if contract.margin else []
    return Delivery(contract.number, contract.ticker, contract.maturity, moves, tuple(holds), second=True)


def restate(state: State, contract: Contract, day: date | None = None) -> None:
    """A running contract's sum or margin has changed, and perhaps its day."""
    old, new = state.deliveries[contract.number, True], second_leg(state, state.emit(contract))
    deliveries.oblige(state, obligations.of_delivery(old), -1)
    deliveries.promise(state, replace(old, day=day or old.day, moves=new.moves, holds=new.holds))


def as_repaid_today(state: State, contract: Contract, leg: Delivery) -> Contract:
    """Interest runs on while the second leg is overdue, and stops short if the contract is ended early."""
    today = state.venue.day
    if leg.day and leg.day <= today:
        earned = contract.interest + _interest(state, contract, contract.rate, leg.day, today)
        return replace(contract, interest=min(earned, MAX_AMOUNT))
    return replace(contract, interest=_interest(state, contract, contract.rate, contract.start, today))


def end(state: State, contract: Contract, outcome: ContractState) -> None:
    _use_line(state, state.emit(replace(contract, state=outcome)), -1)


def recall(state: State, sender: User, command: Recall) -> list[Contract]:
    """SPVB 5.3.1(8): a combined deposit then earns its early rate."""
    contract = state.contracts.get(command.number)
    calendar = state.calendar_of(state.instruments[contract.ticker]) if contract else state.calendar
    day = trading_day_from(state.venue.day, calendar)
    if (
        contract is None
        or not sender.represents(contract.lender.participant, contract.lender.client)
        or not contract.can_be_recalled(day)
    ):
        raise Refused(Reason.CANNOT_RECALL, number=command.number)
    rate = contract.early_rate if contract.kind is LoanKind.COMBINED else contract.rate
    interest = _interest(state, contract, rate, contract.start, day)
    restate(state, replace(contract, maturity=day, interest=interest, recalled=True), day)
    notify(state, NoticeKind.RECALLED, "", contract.borrower.owner, number=contract.number, day=day)
    return [state.contracts[contract.number]]


def set_line(state: State, sender: User, command: SetLine) -> list[CreditLine]:
    """It binds new deals only. A trader who acts for named clients does not speak for the whole firm."""
    if not sender.represents(sender.participant):
        raise Refused(Reason.NAMED_CLIENTS_ONLY, user=sender.code)
    borrower = find(state.participants, command.borrower, Reason.UNKNOWN_PARTICIPANT).code
    if borrower == sender.participant:
        raise Refused(Reason.BAD_VALUE, field="participant", value=borrower)
    fields.check_sum(command.most, "limit")
    line = _line(state, sender.participant, borrower, fields.currency(state, command.currency))
    return [state.emit(replace(line, most=command.most))]


def room(state: State, lender: str, borrower: str, currency: str) -> int | None:
    """What is left of the agreed limit after contracts and bids between the two. None if none is agreed."""
    if lender == borrower:
        return MAX_AMOUNT
    line = _line(state, lender, borrower, currency)
    if line.most is None:
        return None
    promised = 0
    for tender in state.tenders.values():
        kind = tender.terms.kind
        initiator, bidder = (lender, borrower) if kind.bid_side is Side.BUY else (borrower, lender)
        if (
            kind.in_money
            and tender.initiator == initiator
            and state.instruments[tender.terms.ticker].currency == currency
        ):
            promised += state.stake(tender.number, bidder).value
    return line.most - line.used - promised


def check_agreed_limits(state: State, instrument: Instrument, order: Order, replaced: Order | None) -> None:
    """A bid must be within the limit between it and the initiator, and an order to raise money within what
    is left of all the limits that others have given.
    """
    if order.tender:
        initiator = state.tenders[order.tender].initiator
        lender, borrower = (initiator, order.participant)[:: 1 if order.side is Side.BUY else -1]
        # Where the two have agreed no limit, the announcement and the bid stand for their agreement.
        if (free := room(state, lender, borrower, instrument.currency)) is None:
            return
        free += limits.worth(instrument, replaced) if replaced else 0
    elif order.side is Side.BUY:
        lenders = {order.counterparty} if order.counterparty else state.lenders_of[order.participant]
        free = sum(max(0, room(state, each, order.participant, instrument.currency) or 0) for each in lenders)
    else:
        return
    if (needed := limits.worth(instrument, order)) > free:
        raise limits.lacking(Reason.NO_AGREED_LIMIT, needed, free)


class Screen:
    """How many lots an incoming order may take from each resting one, within the limits agreed."""

    def __init__(self, state: State, instrument: Instrument, order: Order) -> None:
        self._state, self._instrument, self._order = state, instrument, order
        self._taken = Counter[str]()
        self.passed_over = False

    def take(self, resting: Order, lots: int) -> int:
        own, other = self._order.participant, resting.participant
        pair = (other, own) if self._order.side is Side.BUY else (own, other)
        free = room(self._state, *pair, self._instrument.currency) or 0
        allowed = max(0, min(lots, free // self._instrument.lot_cost(0) - self._taken[other]))
        self._taken[other] += allowed
        self.passed_over |= allowed < lots
        return allowed


def _interest(state: State, contract: Contract, rate: int, start: date, end: date) -> int:
    return min(state.instruments[contract.ticker].interest(contract.principal, rate, start, end), MAX_AMOUNT)


def _line(state: State, lender: str, borrower: str, currency: str) -> CreditLine:
    return state.lines.get((lender, borrower, currency)) or CreditLine(lender, borrower, currency)


def _use_line(state: State, contract: Contract, sign: int) -> None:
    lender, borrower = contract.lender.participant, contract.borrower.participant
    if lender != borrower:
        line = _line(state, lender, borrower, state.instruments[contract.ticker].currency)
        state.emit(replace(line, used=line.used + sign * contract.principal))


def _leg(state: State, contract: Contract, payer: Party, payee: Party, amount: int) -> tuple[Move, ...]:
    money = Move(
        payer.money_account, payee.money_account, state.instruments[contract.ticker].currency, amount
    )
    securities = Move(payee.goods_account, payer.goods_account, contract.pledge, contract.pledged)
    return (money, securities) if contract.pledge else (money,)
