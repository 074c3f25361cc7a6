"""What a client can work out of a security too: its issuer, its payments, and who holds it."""

from collections import Counter
from collections.abc import Iterator
from datetime import date

from engine.checks import securities
from engine.checks.tables import RecordTables
from engine.protocol.accounts import Contract
from engine.protocol.amounts import MONEY_PRECISION, places, to_decimal
from engine.protocol.instrument import Instrument
from engine.protocol.issuers import (
    IN_A_MINOR_UNIT,
    INCOME_PRECISION,
    ActionKind,
    ActionState,
    CorporateAction,
)
from engine.protocol.refusals import Reason, Refused
from engine.protocol.terms import Listing
from engine.protocol.trading import Trade


def issuer_of(tables: RecordTables, asset: str) -> str:
    kin = (tables.instruments[ticker] for ticker in securities.tickers_of(tables.instruments, asset))
    return tables.instruments[asset].issuer or next((each.issuer for each in kin if each.issuer), "")


def written_income(income: int) -> str:
    """To the kopeck, or as much finer as it is."""
    amount = to_decimal(income, INCOME_PRECISION)
    return f"{amount:.{max(MONEY_PRECISION, places(amount))}f}"


def maturity(instrument: Instrument) -> date | None:
    """The day of a bond's last coupon. One with no coupons never matures."""
    return instrument.bond.coupons[-1][0] if instrument.bond and instrument.bond.coupons else None


def is_dishonoured(tables: RecordTables, asset: str) -> bool:
    """A bond that is still held after the day of its redemption. Its last price says nothing of its worth."""
    matures = maturity(tables.instruments[asset]) if asset in tables.instruments else None
    if matures is None or matures > tables.venue.day:
        return False
    coming = (each for each in tables.corporate_actions.values() if each.state is ActionState.RECORDED)
    return not any(each.ticker == asset and each.par for each in coming)


def bonds(tables: RecordTables) -> list[Instrument]:
    """The first ticker of each bond that has been listed. One that is delisted still pays."""
    listed = (i.asset for i in tables.instruments.values() if i.bond and i.listing is not Listing.DRAFT)
    return [tables.instruments[asset] for asset in dict.fromkeys(listed)]


def without_issuer(tables: RecordTables) -> list[Instrument]:
    """The bonds that have a payment to come or overdue, and nobody to make it."""
    owing = {action.ticker for action in tables.corporate_actions.values() if not action.state.is_over}
    return [
        bond
        for bond in bonds(tables)
        if (bond.ticker in owing or (maturity(bond) or date.min) > tables.venue.day)
        and not issuer_of(tables, bond.ticker)
    ]


def payments(bond: Instrument, after: date, until: date = date.max) -> Iterator[CorporateAction]:
    """As its specification has them, not yet numbered."""
    for day, coupon in bond.bond.coupons if bond.bond else ():
        if bond.bond and after < day <= until:
            par = bond.bond.par if day == maturity(bond) else 0
            kind = ActionKind.REDEMPTION if par else ActionKind.COUPON
            income = None if coupon is None else coupon * IN_A_MINOR_UNIT
            yield CorporateAction(0, 0, kind, bond.ticker, day, income=income, par=par)


def pledges(tables: RecordTables, asset: str) -> list[Contract]:
    """The repos whose lenders have the security on their accounts."""
    legs = (tables.deliveries.get((c.number, True)) for c in tables.contracts.values() if c.pledge == asset)
    return [tables.contracts[leg.trade] for leg in legs if leg and not leg.done]


def on_accounts(tables: RecordTables, asset: str) -> Counter[str]:
    """By the account that it is on. The guarantee fund may have taken some from a defaulter."""
    held = {b.account: b.amount for b in tables.balances.values() if b.asset == asset}
    return +Counter(held | {f.account: f.amount for f in tables.funds.values() if f.asset == asset})


def holders(tables: RecordTables, asset: str) -> Counter[str]:
    """By the goods account whose income it brings: a pledge stays its borrower's."""
    held = on_accounts(tables, asset)
    for repo in pledges(tables, asset):
        held[repo.lender.goods_account] -= repo.pledged
        held[repo.borrower.goods_account] += repo.pledged
    # A client is not shown the other side's account.
    del held[""]
    return +held


def check_annullable(tables: RecordTables, trade: Trade) -> None:
    """After a split or a redemption the securities are gone, and after an income the buyer would keep it."""
    issue = tables.issues.get(tables.instruments[trade.ticker].asset)
    if issue and trade.time < issue.recast:
        raise Refused(Reason.RECAST_SINCE, number=trade.number, ticker=issue.ticker)
