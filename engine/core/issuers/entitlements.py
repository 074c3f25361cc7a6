"""The holders of record, and what each is due."""

from collections import Counter
from collections.abc import Mapping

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


def compensate_buyers(state: State, action: CorporateAction) -> None:
    """A seller who has yet to deliver gets the income. If the price included it, the buyer pays so much less.

    A share's price does until the dividend's day, and a bond's if the trade was to settle before the coupon.
    """
    for sale in unsettled_sales(state, action.ticker):
        money, goods = sale.moves
        included = action.kind is ActionKind.DIVIDEND or (sale.day and sale.day < action.day)
        if included and (less := min(action.income_on(goods.amount), money.amount - 1)) > 0:
            reduced = replace(money, amount=money.amount - less)
            deliveries.finish(state, sale)
            deliveries.promise(state, replace(sale, moves=(reduced, goods)))
            owners = deliveries.owners(state, sale)
            figures = {"number": sale.trade, "needed": plain(less, MONEY_PRECISION), "asset": money.asset}
            notify_each(state, NoticeKind.INCOME_DEDUCTED, "", owners, sale.ticker, **figures)
