"""A list of deposits and withdrawals."""

from collections.abc import Hashable, Iterable

from engine.imports.errors import Unreadable
from engine.imports.lookup import Finder
from engine.imports.plan import Fingerprints
from engine.imports.registry import agreement, owners
from engine.imports.tables import Row
from engine.imports.text import units
from engine.protocol import codes
from engine.protocol.amounts import MONEY_PRECISION, to_decimal
from engine.protocol.desk import Transfer, paper_key
from engine.protocol.directory import Account
from engine.protocol.refusals import Reason, Refused
from engine.protocol.setup import MoveFunds
from engine.protocol.terms import AccountKind


class Balances:
    def __init__(self, finder: Finder, made: Iterable[Transfer]) -> None:
        self._finder, self._mirror, self._prints = finder, finder.mirror, Fingerprints()
        self._made = {(t.account, t.asset, paper_key(t.document)): t for t in made}
        self._currencies = self._mirror.currencies
        self._first_rows: dict[Hashable, int] = {}

    def movement(self, row: Row) -> MoveFunds:
        asset = self._asset(row)
        account = self._account(row, asset)
        is_money = account.kind is AccountKind.MONEY
        if asset not in (self._currencies if is_money else self._mirror.instruments):
            cause = (
                Unreadable(
                    "{account} is a money account, and {asset} is not money",
                    account=account.code,
                    asset=asset,
                )
                if is_money
                else Unreadable(
                    "{account} is a goods account, and {asset} is money", account=account.code, asset=asset
                )
            )
            raise row.blame("asset", cause)
        amount = row.need("amount", self._money(row, asset) if is_money else self._goods(row, asset))
        # Formats and merges used to be passed over, so 0042 may have been loaded as 42, or as no number.
        stored = row.verbatim("document") if row.code("document") else ""
        stored = stored or f"ROW-{self._prints.of(account.code, asset, amount)}"
        document = row.code("document") or stored
        identity = account.code, asset, paper_key(document)
        agreement.list_once(row, identity, self._first_rows)
        if made := self._made.get(identity) or self._made.get((account.code, asset, paper_key(stored))):
            if made.amount != amount:
                moved = to_decimal(made.amount, MONEY_PRECISION if is_money else 0)
                cause = Unreadable(
                    "The document {document} has already moved {amount} on this account",
                    document=document,
                    amount=f"{moved:f} {asset}",
                )
                raise row.blame("amount", cause)
            raise Refused(Reason.ALREADY_SENT, number=made.number)
        return MoveFunds(account.code, asset, amount, document, row.prose("comment"))

    def _asset(self, row: Row) -> str:
        """A ticker comes before a currency's other name: a share may be called RUR."""
        text = row.need("asset", row.text("asset"))
        for asset in (codes.normalize(text), agreement.currency_code(text)):
            if asset in self._currencies or asset in self._mirror.instruments:
                row.take_as("asset", asset)
                return asset
        raise Refused(Reason.UNKNOWN_ASSET, code=asset[:64])

    def _account(self, row: Row, asset: str) -> Account:
        if code := codes.normalize(row.code("account")):
            if code not in self._mirror.accounts:
                raise Refused(Reason.UNKNOWN_ACCOUNT, code=code[:64])
            row.take_as("account", code)
            owners.check_account(row, self._finder, self._mirror.accounts[code])
            return self._mirror.accounts[code]
        owner = owners.owner(row, self._finder)
        kind = AccountKind.MONEY if asset in self._currencies else AccountKind.GOODS
        account, *others = [account for account in self._mirror.accounts_of[owner] if account.kind is kind]
        if others:
            raise Refused(Reason.ACCOUNT_REQUIRED, owner=owner)
        return account

    def _money(self, row: Row, currency: str) -> int | None:
        if row.unit("amount").of not in ("", units.OWN, units.PIECE, currency):
            raise agreement.wrong_unit(row, "amount", currency)
        return row.units("amount", MONEY_PRECISION)

    def _goods(self, row: Row, ticker: str) -> int | None:
        instrument = self._mirror.instruments[ticker]
        return agreement.count_in(row, "amount", instrument.unit, instrument.lot)
