"""The holders of record, and what each is due."""

from collections import Counter
from collections.abc import Iterable, Mapping

from msgspec.structs import replace

from engine.checks import issuers
from engine.core.money import deliveries
from engine.core.state import State
from engine.core.state.notices import notify_each
from engine.protocol.accounts import Delivery
from engine.protocol.amounts import MONEY_PRECISION, plain
from engine.protocol.desk import NoticeKind
from engine.protocol.issuers import ActionKind, ActionState, CorporateAction, Entitlement
from engine.protocol.terms import AccountKind


def owner_of(state: State, account: str) -> str:
    """A fund's account stands for itself."""
    return state.accounts[account].owner if account in state.accounts else account


def money_accounts(state: State, owner: str) -> list[str]:
    return [account.code for account in state.accounts_of[owner] if account.kind is AccountKind.MONEY]


def payee(state: State, account: str) -> str:
    """Where the income of a goods account goes: to its owner's first money account."""
    return money_accounts(state, owner_of(state, account))[0] if account in state.accounts else account


def of_action(state: State, action: CorporateAction) -> list[Entitlement]:
    return [each for each in state.entitlements.values() if each.action == action.number]


def record(state: State, action: CorporateAction, held: Mapping[str, int]) -> None:
    """`held` is by goods account. An issuer owes itself nothing."""
    issuer, by_payee = issuers.issuer_of(state, action.ticker), Counter[str]()
    for account, quantity in held.items():
        if quantity and owner_of(state, account) != issuer:
            by_payee[payee(state, account)] += quantity
    for account, quantity in sorted(by_payee.items()):
        state.emit(Entitlement(action.number, account, quantity, action.due_on(quantity)))
    state.emit(replace(action, state=ActionState.RECORDED))


def restate(state: State, action: CorporateAction) -> CorporateAction:
    """Its income has become known."""
    for each in of_action(state, action):
        state.emit(replace(each, amount=action.due_on(each.quantity)))
    return state.emit(action)


def close(state: State, action: CorporateAction, outcome: ActionState) -> CorporateAction:
    for each in of_action(state, action):
        state.emit(replace(each, closed=True))
    return state.emit(replace(action, state=outcome))


def unsettled_sales(state: State, asset: str) -> list[Delivery]:
    return [d for d in state.deliveries.values() if state.instruments[d.ticker].asset == asset]


def sold_with_income(state: State, action: CorporateAction) -> list[Delivery]:
    """A share's price includes it until the dividend's day, and a bond's if it was to settle earlier."""
    return [
        sale
        for sale in unsettled_sales(state, action.ticker)
        if action.kind is ActionKind.DIVIDEND or (sale.day and sale.day < action.day)
    ]


def deduct(state: State, action: CorporateAction, sales: Iterable[Delivery]) -> None:
    """A seller who has yet to deliver gets the income, so the buyer pays so much less."""
    for sale in sales:
        money, goods = sale.moves
        if (less := min(action.income_on(goods.amount), money.amount - 1)) > 0:
            deliveries.reprice(state, sale, -less)
            owners = deliveries.owners(state, sale)
            figures = {"number": sale.trade, "needed": plain(less, MONEY_PRECISION), "asset": money.asset}
            notify_each(state, NoticeKind.INCOME_DEDUCTED, "", owners, sale.ticker, **figures)


def pass_to_buyers(state: State, action: CorporateAction, sales: Iterable[Delivery]) -> None:
    """The buyers become holders of record. A seller who lacks what it sold has no claim to pass on."""
    held, uncovered = issuers.holders(state, action.ticker), []
    for sale in sorted(sales, key=lambda each: (each.day, each.trade)):
        goods = sale.moves[1]
        if held[goods.source] < goods.amount:
            uncovered.append(sale)
        else:
            held[goods.source] -= goods.amount
            held[goods.target] += goods.amount
    for each in of_action(state, action):
        state.emit(replace(each, closed=True))
    record(state, action, held)
    deduct(state, action, uncovered)
