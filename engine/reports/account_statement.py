"""The statement of an account: for each of its assets the opening balance, movements and closing balance."""

from collections.abc import Iterator
from datetime import date

from engine.common.spreadsheets import Cell
from engine.core.state import find
from engine.protocol.accounts import HOME_CURRENCY
from engine.protocol.clock import to_moscow
from engine.protocol.directory import Account
from engine.protocol.refusals import Reason, Refused
from engine.protocol.solvency import contributor, is_fund_account
from engine.protocol.terms import AccountKind
from engine.reports.document import Column, Document, Row, Words, money
from engine.reports.movements import WORDS
from engine.reports.source import Source
from engine.store import ledger
from engine.store.journal import Journal
from engine.store.snapshots import Snapshots

_COLUMNS = (
    Column("Дата", "Date", 11),
    Column("Время", "Time", 9),
    Column("Номер проводки", "Posting no.", 10),
    Column("Операция", "Operation", 36),
    Column("Основание", "Reference", 34),
    Column("Приход", "Credit", 17, True),
    Column("Расход", "Debit", 17, True),
    Column("Остаток", "Balance", 18, True),
)
_CONTEXT = Column("Счёт", "Account", 17), Column("Актив", "Asset", 13)
_OPENING, _CLOSING = ("Входящий остаток", "Opening balance"), ("Исходящий остаток", "Closing balance")


def statement(source: Source) -> Document:
    """Of the account named, or else of each one in scope that held or moved anything in those days."""
    for field in ("section", "ticker"):
        if getattr(source.scope, field):
            # A part of an account's movements would not lead from one balance to the other.
            raise Refused(Reason.DOES_NOT_FIT, field=field)
    accounts = _accounts(source)
    numbers = ledger.numbers_between(source.db, *source.span)
    rows = (row for account in accounts for row in _of_account(source, account, numbers))
    lines = [f"{source.say(('Период', 'Period'))}: {source.days}", source.venue.name]
    title = source.say(("Выписка по счёту", "Statement of account"))
    return Document("", title, lines, _COLUMNS, rows, source.russian, source.signature, _CONTEXT)


def _accounts(source: Source) -> list[Account]:
    """Another's account is refused as one that does not exist."""
    scope = source.scope
    known = Snapshots(source.db, Journal(source.db)).newest(Account)
    funds = source.rows("SELECT DISTINCT account FROM funds")
    known += [Account(code, AccountKind.MONEY, contributor(code)) for (code,) in funds]
    own = {
        account.code: account
        for account in sorted(
            known, key=lambda a: (a.participant, a.client, a.kind is AccountKind.GOODS, a.code)
        )
        if scope.participant in ("", account.participant)
        and (not scope.clients or account.client in scope.clients)
    }
    return [find(own, scope.account, Reason.UNKNOWN_ACCOUNT)] if scope.account else list(own.values())


def _of_account(source: Source, account: Account, numbers: range) -> Iterator[Row]:
    shown = False
    for asset in ledger.assets_of(source.db, account.code):
        debited, credited = ledger.turnover(source.db, account.code, asset, range(numbers.start))
        opening, turnover = credited - debited, ledger.turnover(source.db, account.code, asset, numbers)
        if opening or any(turnover):
            shown = True
            yield from _of_asset(source, account, asset, numbers, opening, turnover)
    if source.scope.account and not shown:
        asset = HOME_CURRENCY if account.kind is AccountKind.MONEY else ""
        yield from _of_asset(source, account, asset, numbers, 0, (0, 0))


def _of_asset(
    source: Source, account: Account, asset: str, numbers: range, opening: int, turnover: tuple[int, int]
) -> Iterator[Row]:
    # A fund keeps money, but can be repaid in kind.
    listed = source.instruments.get(asset)
    in_money = account.kind is AccountKind.MONEY and not (
        listed and listed.is_held and is_fund_account(account.code)
    )
    context, (debits, credits) = (account.code, asset), turnover

    def shown(amount: int) -> Cell:
        return money(amount) if in_money else amount

    def balance_on(day: date, words: Words, amount: int) -> Row:
        return Row((day, "", "", source.say(words), "", "", "", shown(amount)), context=context)

    held = ", ".join(filter(None, (asset, listed.name, listed.unit))) if listed and not in_money else asset
    owner = source.name(account.owner) or source.venue.name
    yield Row(
        [". ".join(filter(None, (f"{source.say(('Счёт', 'Account'))} {account.code}", owner, held)))],
        "heading",
    )
    yield balance_on(source.since, _OPENING, balance := opening)
    for move in ledger.movements(source.db, account.code, asset, numbers):
        balance += move.amount if move.credit else -move.amount
        moment, amount = to_moscow(move.time), shown(move.amount)
        what = source.say(WORDS[move.cause][not move.credit]), _reference(source, move)
        sums = (amount, None) if move.credit else (None, amount)
        when = moment.date(), f"{moment:%H:%M:%S}"
        yield Row((*when, move.number, *what, *sums, shown(balance)), context=context)
    caption = source.say(("Обороты за период", "Turnover of the period"))
    yield Row(("", "", "", caption, "", shown(credits), shown(debits), ""), "total")
    yield balance_on(source.until, _CLOSING, opening + credits - debits)


def _reference(source: Source, move: ledger.Movement) -> str:
    sign = source.say(("№", "No."))
    if move.document is not None:
        return f"{source.say(('Документ', 'Document'))}: {move.document}"
    parts = [f"{sign} {move.reference}" if move.reference else "", move.ticker]
    if move.lots and move.price is not None:
        price = source.in_a_sentence(source.instrument(move.ticker).decimal(move.price))
        parts.append(source.say((f"лотов: {move.lots} по {price}", f"lots: {move.lots} at {price}")))
    return ", ".join(filter(None, parts))
