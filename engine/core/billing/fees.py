"""The exchange's fee on trades: counted each day, withheld under SPB 18.1, and given back on annulment."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from datetime import date

from msgspec.structs import replace

from engine.core.billing import bills, papers
from engine.core.money import ledger
from engine.core.state import State
from engine.protocol.accounts import OUTSIDE, Move
from engine.protocol.clock import to_moscow
from engine.protocol.terms import AccountKind, Cause
from engine.protocol.trading import Trade

MOST_NAMED = 20
# A participant and a currency.
Payer = tuple[str, str]


def count_day(state: State) -> None:
    """As the day ends, after its last clearing."""
    counts, fees, to_withhold = Counter[Payer](), Counter[Payer](), Counter[Payer]()
    for payer, trade in _sides(state, (trade for trade in state.trades.values() if not trade.annulled)):
        counts[payer] += 1
        fees[payer] += trade.fee
        if state.profile(state.instruments[trade.ticker]).fee_withheld:
            to_withhold[payer] += trade.fee
    for payer, count in counts.items():
        dues = bills.dues_of(state, payer).plus(count, fees[payer])
        # What the exchange already holds for the firm is used first.
        taken = _withhold(state, payer, min(to_withhold[payer], dues.fees - dues.withheld))
        state.emit(replace(dues, withheld=dues.withheld + taken))


def give_back(state: State, trades: Iterable[Trade]) -> None:
    """Of trades of earlier days. A fee that has been billed becomes a credit, and bears no more interest."""
    grouped: defaultdict[tuple[Payer, date], list[Trade]] = defaultdict(list)
    for payer, trade in _sides(state, trades):
        grouped[payer, to_moscow(trade.time).date().replace(day=1)].append(trade)
    for (payer, month), annulled in grouped.items():
        amount, old = sum(trade.fee for trade in annulled), bills.dues_of(state, payer)
        if month == state.venue.day.replace(day=1):
            state.emit(replace(old, trades=old.trades - len(annulled), fees=old.fees - amount))
            continue
        bills.credit(state, payer, amount)
        papers.lower_fees(state, payer, month, amount, _grounds(sorted({trade.number for trade in annulled})))
        for bill in list(state.bills.values()):
            charged = any(charge.kind == "fees" for charge in bill.charges)
            if charged and (bill.participant, bill.currency, bill.month) == (*payer, month):
                bills.revise(state, replace(bill, annulled=bill.annulled + amount))


def _grounds(numbers: list[int]) -> str:
    named = ", ".join(map(str, numbers[:MOST_NAMED]))
    rest = f" и других, всего {len(numbers)}" if len(numbers) > MOST_NAMED else ""
    return f"аннулирование {'сделок' if numbers[1:] else 'сделки'} № {named}{rest}"


def _sides(state: State, trades: Iterable[Trade]) -> Iterator[tuple[Payer, Trade]]:
    """SPIMEX 18.10: each side pays."""
    for trade in trades:
        for party in (trade.buyer, trade.seller) if trade.fee else ():
            yield (party.participant, state.instruments[trade.ticker].currency), trade


def _withhold(state: State, payer: Payer, amount: int) -> int:
    """From what is spare on the firm's own accounts, never a client's. Its creditors come first."""
    firm, currency = payer
    short = [each.account for each in state.shortfalls.values()] + [
        debt.account for debt in state.debts.values()
    ]
    owing = {account.participant for code in short if (account := state.accounts.get(code))}
    taken = 0
    for account in state.accounts_of[firm] if amount > 0 and firm not in owing else ():
        if account.kind is AccountKind.MONEY:
            part = min(amount - taken, ledger.means(state, account.code, currency))
            ledger.post(state, [Move(account.code, OUTSIDE, currency, part)], Cause.FEE, 0)
            taken += part
    return taken
