"""What is already agreed, when the calendar changes under it (SPVB 4.1(9)).

A settlement day is counted in trading days, so it moves either way, and trades that were to settle together
still do. A loan's term is in calendar days from its start. A deadline only ever moves later.
"""

from collections.abc import Mapping
from datetime import date, timedelta
from typing import Any

from msgspec.structs import replace

from engine.checks import bidding, issuers, obligations
from engine.checks.allocation import price_paid
from engine.checks.reckoning import valuation_of
from engine.core.auctions import tenders
from engine.core.money import cover, deliveries, loans
from engine.core.solvency import shortfalls
from engine.core.state import State
from engine.core.state.notices import notify_each
from engine.protocol.accounts import Contract, Delivery
from engine.protocol.base import MAX_AMOUNT
from engine.protocol.day import Calendar, is_trading_day, trading_day_from
from engine.protocol.desk import NoticeKind
from engine.protocol.instrument import Instrument
from engine.protocol.terms import Listing, LoanKind, Side
from engine.protocol.trading import Order


def redate(state: State, day: date, before: Mapping[str, Calendar], reason: str) -> None:
    """`day` has changed for these tickers, each given with the calendar that it had."""
    traded = {trade.ticker for trade in state.trades.values() if not trade.annulled}
    # Today still counts if it was traded on, and nothing is brought forward to it without warning.
    lost_today = day == state.venue.day and traded.isdisjoint(before)
    for delivery in list(state.deliveries.values()):
        if delivery.ticker in before and delivery.day and not delivery.overdue:
            if delivery.second:
                _move_repayment(state, delivery, delivery.day, before[delivery.ticker])
            elif delivery.unshipped:
                _move_supply(state, delivery, before[delivery.ticker], lost_today)
            else:
                _move_settlement(state, delivery, delivery.day, before[delivery.ticker], lost_today)
    for tender in list(state.tenders.values()):
        terms = tender.terms
        if terms.day == day and terms.ticker in before and not tender.stage.is_over:
            instrument = state.instruments[terms.ticker]
            timetable = state.timetables.get(instrument.board)
            if timetable and timetable.usual and not is_trading_day(day, state.calendar_of(instrument)):
                tenders.void(state, tender, reason)
    for ticker in before:
        _move_orders(state, state.instruments[ticker])
    put_off_deadlines(state, day)


def put_off_deadlines(state: State, day: date) -> None:
    """Those that fall on `day`, if whoever must meet them has it off."""

    def next_day(section: str, asset: str) -> date:
        return trading_day_from(day, state.calendar_for(section, (asset,)))

    def open_day(ticker: str) -> date:
        return trading_day_from(day, state.calendar_of(state.instruments[ticker]))

    def put_off(record: Any, field: str, until: date) -> bool:
        if until != day:
            state.emit(replace(record, **{field: until}))
        return until != day

    waiting = [each for each in state.deliveries.values() if each.deadline == day]
    for delivery in waiting:
        put_off(delivery, "deadline", open_day(delivery.ticker))
    for lack in [each for each in state.shortfalls.values() if each.deadline == day]:
        causing = (
            open_day(d.ticker)
            for d in waiting
            if state.section_of(d.ticker) == lack.section
            and any((move.source, move.asset) == (lack.account, lack.asset) for move in d.moves)
        )
        if put_off(lack, "deadline", until := min(causing, default=next_day(lack.section, lack.asset))):
            shortfalls.tell(state, NoticeKind.DEADLINE, lack.account, lack.asset, day=until)
    for debt in [each for each in state.debts.values() if each.deadline == day and not each.enforced]:
        until = open_day(debt.ticker) if debt.ticker else next_day("", debt.asset)
        if put_off(debt, "deadline", until):
            shortfalls.tell(
                state, NoticeKind.DEBT, debt.account, debt.asset, debt.owed, number=debt.number, day=until
            )
    for bill in [each for each in state.bills.values() if each.due == day and each.unpaid]:
        put_off(bill, "due", next_day("", bill.currency))
    for field in ("answer_by", "finish_by"):
        for case in [each for each in state.cases.values() if getattr(each, field) == day]:
            put_off(case, field, next_day("", ""))


def _recounted(state: State, ticker: str, due: date, before: Calendar, lost_today: bool) -> date:
    """The day that is now as many trading days away as `due` was."""
    today, calendar = state.venue.day, state.calendar_of(state.instruments[ticker])
    ahead = sum(is_trading_day(today + timedelta(days=n + 1), before) for n in range((due - today).days))
    ahead += lost_today and not is_trading_day(today, calendar)
    return due if due < today else trading_day_from(today, calendar, ahead)


def _move(state: State, old: Delivery, day: date) -> None:
    holds = tuple(replace(hold, day=day) if hold.day == old.day else hold for hold in old.holds)
    deliveries.oblige(state, obligations.of_delivery(old), -1)
    deliveries.promise(state, replace(old, day=day, holds=holds))


def _move_settlement(state: State, old: Delivery, due: date, before: Calendar, lost_today: bool) -> None:
    day, contract = _recounted(state, old.ticker, due, before, lost_today), state.contracts.get(old.trade)
    if day != due:
        _move(state, old, day)
        _pass_on_coupons(state, state.deliveries[old.key], due, day)
        _tell(state, NoticeKind.SETTLEMENT_MOVED, old, day)
    if contract and (moved := _from(state, contract, day, before)) != contract:
        state.emit(moved)
        if moved.maturity and moved.maturity != contract.maturity:
            _tell(state, NoticeKind.MATURITY_MOVED, old, moved.maturity)


def _pass_on_coupons(state: State, sale: Delivery, due: date, day: date) -> None:
    """A coupon between the two days now goes to the other side, so the buyer pays that much less, or more."""
    instrument = state.instruments[sale.ticker]
    if not (crossed := list(issuers.payments(instrument, min(due, day), max(due, day)))):
        return
    money, bonds = sale.moves
    income = sum(coupon.income_on(bonds.amount) for coupon in crossed)
    amount = max(1, money.amount - income) if day > due else min(money.amount + income, MAX_AMOUNT)
    new = replace(sale, moves=(replace(money, amount=amount), bonds))
    holds = obligations.holds_of_sale(instrument, valuation_of(state, sale.ticker), new)
    deliveries.oblige(state, obligations.of_delivery(sale), -1)
    deliveries.promise(state, replace(new, holds=holds))


def _move_supply(state: State, rest: Delivery, before: Calendar, lost_today: bool) -> None:
    """Its period runs from the settlement day, but a shipper never gets less time than it was given."""
    old, instrument = state.supplies[rest.trade], state.instruments[rest.ticker]
    start = old.start if old.waybills else _recounted(state, old.ticker, old.start, before, lost_today)
    end = max(old.deadline, start + timedelta(days=instrument.delivery_days or 0))
    new = replace(old, start=start, deadline=trading_day_from(end, state.calendar_of(instrument)))
    if new != old:
        state.emit(new)
    if new.deadline != old.deadline:
        _move(state, rest, new.deadline)
        _tell(state, NoticeKind.MATURITY_MOVED, rest, new.deadline)


def _move_repayment(state: State, leg: Delivery, due: date, before: Calendar) -> None:
    contract = state.contracts[leg.trade]
    moved = _from(state, contract, contract.start, before)
    if moved.maturity and moved.maturity != due and due >= state.venue.day < moved.maturity:
        loans.restate(state, moved, moved.maturity)
        _tell(state, NoticeKind.MATURITY_MOVED, leg, moved.maturity)


def _from(state: State, contract: Contract, start: date, before: Calendar) -> Contract:
    """With that start, and the maturity and interest that follow from it."""
    instrument = state.instruments[contract.ticker]
    if contract.maturity is None:
        return replace(contract, start=start)
    term = timedelta(days=instrument.loan.days if instrument.loan else 0)
    # One that was called back, began late or was made on other terms has only its own dates to go by.
    if contract.recalled or trading_day_from(contract.start + term, before) != contract.maturity:
        term = contract.maturity - contract.start
    maturity = trading_day_from(start + term, state.calendar_of(instrument))
    rate = contract.early_rate if contract.recalled and contract.kind is LoanKind.COMBINED else contract.rate
    interest = min(instrument.interest(contract.principal, rate, start, maturity), MAX_AMOUNT)
    return replace(contract, start=start, maturity=maturity, interest=interest)


def _move_orders(state: State, old: Instrument) -> None:
    """Their cover stands on the settlement day, and a bond's on the coupon accrued by then."""
    if old.listing is Listing.ENDED or old.settlement is None:
        return
    orders = [state.orders[number] for number in sorted(state.orders_in[old.ticker])]
    for order in orders:
        cover.release(state, old, order)
    new = old.on(state.venue.day, state.calendar_of(old), state.profile(old))
    if new != old:
        state.emit(new)
    for order in orders:
        if (moved := _on_its_day(state, new, order)) != order:
            state.emit(moved)
        cover.reserve(state, new, moved)
        valuation = valuation_of(state, new.ticker)
        deliveries.shake(state, obligations.of_order(new, valuation, moved, moved.remaining))


def _on_its_day(state: State, instrument: Instrument, order: Order) -> Order:
    if not order.tender:
        selling_at_market = order.price is None and order.side is Side.SELL
        base = state.markets[order.ticker].base or 0
        return replace(order, lot_cost=instrument.lot_cost(base)) if selling_at_market else order
    terms = state.tenders[order.tender].terms
    then = bidding.instrument_of(state, terms)
    if order.price is not None:
        order = replace(order, lot_cost=then.lot_cost(price_paid(terms, then, order.price)))
    return replace(order, settles=then.settles)


def _tell(state: State, kind: NoticeKind, delivery: Delivery, day: date) -> None:
    notify_each(
        state, kind, "", deliveries.owners(state, delivery), delivery.ticker, number=delivery.trade, day=day
    )
