"""Who bears a loss, and in what order. The engine and the Makler's stress test both go by this."""

from collections.abc import Callable, Iterable, Iterator
from fractions import Fraction

from engine.checks.allocation import pro_rata
from engine.checks.reckoning import Books
from engine.protocol.accounts import Contract, Delivery
from engine.protocol.instrument import Instrument
from engine.protocol.solvency import CAPITAL, Bearer, Part, fund_account
from engine.protocol.terms import Side

# Those who bore it last are repaid first, but the defaulter's own side waits for its creditor.
ORDER_OF_REPAYMENT = (
    Bearer.GAINS, Bearer.EXCHANGE, Bearer.FUND, Bearer.CAPITAL, Bearer.CREDITOR, Bearer.CONTRIBUTION,
    Bearer.PARTICIPANT,
)  # fmt: skip
Tier = tuple[Bearer, list[str]]


def tiers(books: Books, account: str, fund_accounts: Iterable[str]) -> Iterator[Tier]:
    """The accounts of each tier that has money of its own. No client is in another's."""
    debtor = books.accounts[account]

    def of_owner(owner: str) -> list[str]:
        return [each.code for each in books.accounts_of[owner] if each.kind is debtor.kind]

    yield Bearer.DEFAULTER, of_owner(debtor.owner)
    yield Bearer.PARTICIPANT, of_owner(debtor.participant) if debtor.client else []
    own = fund_account(debtor.participant)
    yield Bearer.CONTRIBUTION, [own]
    yield Bearer.CAPITAL, [CAPITAL]
    yield Bearer.FUND, sorted(set(fund_accounts) - {own, CAPITAL})


def share_out(amount: int, among: Iterable[Tier], means: Callable[[str], int]) -> list[Part]:
    """Each tier bears all that it can before the next, and within a tier pro rata to their means."""
    parts = []
    for bearer, accounts in among:
        shares = pro_rata(amount, [max(0, means(account)) for account in accounts]) if amount else []
        parts += [
            Part(bearer, account, share) for account, share in zip(accounts, shares, strict=False) if share
        ]
        amount -= sum(shares)
    return parts


def guaranteed_on_sale(instrument: Instrument, sale: Delivery, side: Side, lots: int, value: int) -> int:
    """What the market has done against that side since the trade, with a lot now worth `value`."""
    low, high = map(instrument.lot_cost, sale.prices)
    return max(0, low - value if side is Side.BUY else value - high) * lots if all(sale.prices) else 0


def guaranteed_on_repo(security: Instrument, repo: Contract, worth: Fraction) -> int:
    """The discount and the price were the lender's own choice, so only a fall since then counts."""
    before = security.unit_cost(repo.pledge_price) * repo.pledged
    return max(0, int(min(Fraction(repo.principal), before) - worth))
