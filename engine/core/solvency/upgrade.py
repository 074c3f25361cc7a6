"""Bringing what an earlier release recorded under today's model of cover, by records like any others."""

from msgspec.structs import replace

from engine.checks import bidding, obligations
from engine.checks.reckoning import Reckoning
from engine.core.money import cover, deliveries, ledger
from engine.core.solvency import losses, review, shortfalls, valuations
from engine.core.state import State
from engine.protocol import EDITION
from engine.protocol.accounts import OUTSIDE, Delivery, Exposure, Move
from engine.protocol.desk import NoticeKind
from engine.protocol.solvency import Bearer, Debt, DebtCause, Part
from engine.protocol.terms import Cause
from engine.protocol.trading import Balance


def upgrade(state: State) -> None:
    state.emit(replace(state.venue, edition=EDITION))
    state.stale.update(state.instruments)
    for valuation in valuations.take_changed(state).values():
        state.emit(valuation)
    _hold_everything_anew(state)
    # No earlier price was kept, so what is guaranteed is a fall from today's.
    for repo in [each for each in state.contracts.values() if each.pledge and not each.state.is_over]:
        price = deliveries.standing_prices(state, state.instruments[repo.pledge])[0]
        state.emit(replace(repo, pledge_price=price))
    valuations.revalue_securities(state, set(state.instruments))
    for balance in [balance for balance in state.balances.values() if balance.amount < 0]:
        _turn_into_debt(state, balance)
    for each in list(state.shortfalls.values()):
        dated = state.emit(replace(each, deadline=shortfalls.usual_deadline(state)))
        shortfalls.tell(state, NoticeKind.DEADLINE, each.account, each.asset, day=dated.deadline)
    state.shaken.update(state.balances)
    review.review(state)


def _turn_into_debt(state: State, balance: Balance) -> None:
    account, asset, owed = balance.account, balance.asset, -balance.amount
    # It has been paid out to others already, so the exchange itself is without it.
    ledger.post(state, [Move(OUTSIDE, account, asset, owed)], Cause.LOSS, state.next_number(Debt))
    debt = losses.claim(state, account, asset, DebtCause.BALANCE, 0, "")
    losses.record(state, debt, [Part(Bearer.EXCHANGE, OUTSIDE, owed)])
    # The debt takes its place, so the debtor must not be told that its default is over.
    if call := state.shortfalls.get((account, asset, "")):
        state.emit(replace(call, amount=0))


def _hold_everything_anew(state: State) -> None:
    for balance in list(state.balances.values()):
        if balance != (bare := Balance(balance.account, balance.asset, balance.amount)):
            state.emit(bare)
    for exposure in list(state.exposures.values()):
        state.emit(Exposure(exposure.account, exposure.asset))
    reckoning = Reckoning(state)
    for order in list(state.orders.values()):
        instrument = state.instruments[order.ticker]
        if order.tender and instrument.settlement is not None:
            settles = bidding.instrument_of(state, state.tenders[order.tender].terms).settles
            order = state.emit(replace(order, settles=settles))
        if cover.is_covered(state, instrument):
            reckoning.add_order(order)
    for delivery in list(state.deliveries.values()):
        reckoning.add(obligations.of_delivery(state.emit(_restated(state, delivery))))
    for position in state.positions.values():
        cash = -state.instruments[position.ticker].lot_cost(position.cost)
        reckoning.add(obligations.of_contracts(position.account, position.ticker, position.net, cash))
    cover.commit(state, reckoning)


def _restated(state: State, old: Delivery) -> Delivery:
    instrument, trade = state.instruments[old.ticker], state.trades.get(old.trade)
    deadline = shortfalls.usual_deadline(state) if old.overdue else None
    new = replace(old, deadline=deadline, forced=bool(trade and trade.forced))
    if old.second:
        return new
    if not instrument.loan:
        money, goods = old.moves
        by_money = len(old.holds) == 2 and old.holds[1].asset == money.asset and not old.holds[1].incoming
        guarantor = old.holds[1].account if by_money else ""
        new = replace(new, lots=goods.amount // instrument.quantity(1), guarantor=guarantor)
    return deliveries.secured(state, new)
