"""The administrator's lists. A row that is already in the exchange is passed over, never changed."""

import re
from collections.abc import Callable, Hashable, Iterable, Sequence
from enum import StrEnum
from functools import partial

from engine.client import Mirror
from engine.imports import instruments, values
from engine.imports.errors import Unreadable
from engine.imports.instruments import Defaults
from engine.imports.lookup import Finder
from engine.imports.plan import Entry, Fingerprints, Plan, attempt, check_length
from engine.imports.tables import Column, Row, Table, parse_table
from engine.protocol import codes, setup
from engine.protocol.amounts import MONEY_PRECISION
from engine.protocol.desk import Transfer, paper_key
from engine.protocol.directory import Profile, Record
from engine.protocol.messages import AnyCommand
from engine.protocol.refusals import Reason, Refused
from engine.protocol.terms import AccountKind, ParticipantKind, Role


class ListKind(StrEnum):
    """In the order that a new exchange needs them."""

    SECTIONS = "sections"
    BOARDS = "boards"
    INSTRUMENTS = "instruments"
    PARTICIPANTS = "participants"
    CLIENTS = "clients"
    ACCOUNTS = "accounts"
    BALANCES = "balances"
    USERS = "users"
    PASSWORDS = "passwords"
    CODE_WORDS = "code-words"

    @property
    def is_secret(self) -> bool:
        return self in (ListKind.PASSWORDS, ListKind.CODE_WORDS)

    @property
    def at_once(self) -> int:
        """How many rows to have in flight. Secrets are hashed slowly, and sign-ins wait behind them."""
        return 4 if self.is_secret else 200


_CODE = Column("code", "код", required=True)
_NAME = Column("name", "full name|наименование|название|имя|фио", required=True)
_PERSON = Column("tax number", "inn|tin|person|инн")
_QUALIFIED = Column("qualified", "квалифицированный|квалифицированный инвестор")
_PARTICIPANT = Column("participant", "участник|код участника|участник торгов")
_OWNER = Column("owner", "client|владелец|клиент")
_USER = Column("user", "user code|пользователь|код пользователя", required=True)
COLUMNS: dict[ListKind, Sequence[Column]] = {
    ListKind.SECTIONS: (_CODE, _NAME),
    ListKind.BOARDS: (
        _CODE,
        _NAME,
        Column("section", "секция", True),
        Column("rulebook", "profile|правила", True),
        Column("timetable", "по расписанию|расписание"),
    ),
    ListKind.INSTRUMENTS: instruments.COLUMNS,
    ListKind.PARTICIPANTS: (
        _NAME,
        Column("kind", "type|вид|тип|категория"),
        Column("region", "регион"),
        _PERSON,
        _QUALIFIED,
        Column("market maker", "маркет-мейкер"),
        Column("initiator", "инициатор"),
    ),
    ListKind.CLIENTS: (_PARTICIPANT._replace(required=True), _NAME, _PERSON, _QUALIFIED),
    ListKind.ACCOUNTS: (_CODE, Column("kind", "type|вид|тип", required=True), _OWNER, _PARTICIPANT),
    ListKind.BALANCES: (
        Column("asset", "currency|ticker|instrument|актив|валюта|товар|инструмент", required=True),
        Column("amount", "balance|quantity|сумма|количество|остаток", required=True, numeric=True),
        Column("account", "register|счет|регистр"),
        _OWNER,
        _PARTICIPANT,
        Column("document", "document no|документ|номер документа"),
        Column("comment", "комментарий|примечание"),
    ),
    ListKind.USERS: (
        _NAME,
        Column("role", "роль", required=True),
        _PARTICIPANT,
        Column("clients", "only for clients|клиенты"),
        Column("power of attorney", "power|доверенность|номер доверенности"),
        Column("valid until", "until|действует до|срок"),
        Column("officer", "named officer|уполномоченное лицо"),
        Column("alias", "псевдоним"),
    ),
    ListKind.PASSWORDS: (_USER, Column("password", "пароль", required=True)),
    ListKind.CODE_WORDS: (_USER, Column("code word", "кодовое слово", required=True)),
}
_PARTICIPANT_KINDS = values.words(
    {
        ParticipantKind.EXCHANGE_MEMBER: "exchange member|член биржи",
        ParticipantKind.SECTION_MEMBER: "section member|член секции",
        ParticipantKind.REGULAR_VISITOR: "regular visitor|постоянный посетитель",
        ParticipantKind.ONE_TIME_VISITOR: "one-time visitor|разовый посетитель",
    }
)
_ROLES = values.words(
    {
        Role.TRADER: "trader|трейдер",
        Role.OBSERVER: "observer|наблюдатель",
        Role.OPERATOR: "operator|оператор",
        Role.MAKLER: "makler|маклер",
        Role.ADMIN: "admin|administrator|администратор",
    }
)
_ACCOUNT_KINDS = values.words(
    {AccountKind.MONEY: "money|денежный|деньги", AccountKind.GOODS: "goods|товарный|товар"}
)


def read_list(kind: ListKind, content: bytes | str, mirror: Mirror) -> Table:
    if kind is ListKind.INSTRUMENTS:
        table = instruments.read_instruments(content, mirror.boards)
    else:
        table = parse_table(content, COLUMNS[kind])
    check_length(table.rows)
    return table


def plan_list(
    kind: ListKind, table: Table, mirror: Mirror, defaults: Defaults, known: Iterable[Record]
) -> Plan:
    """`known` is what `ListProfiles` and `ListTransfers` answered."""
    build = _Planner(mirror, defaults, list(known)).builders[kind]
    entries: list[Entry] = [
        attempt(row.number, row.text("user") if kind.is_secret else row.summary(), partial(build, row))
        for row in table.rows
    ]
    return Plan(entries, table.ignored)


class _Planner:
    def __init__(self, mirror: Mirror, defaults: Defaults, known: list[Record]) -> None:
        self._mirror, self._finder, self._defaults, self._prints = (
            mirror,
            Finder(mirror),
            defaults,
            Fingerprints(),
        )
        self._profiles = {values.fold(p.name): p for p in known if isinstance(p, Profile)}
        self._transfers = {
            (t.account, t.asset, paper_key(t.document)): t.number for t in known if isinstance(t, Transfer)
        }
        self._firms = {("", p.person or p.name): p.code for p in list(mirror.participants.values())}
        self._firms |= {(c.participant, c.person or c.name): c.code for c in list(mirror.clients.values())}
        self._users = {
            (u.participant, u.role, u.name): u.code for u in list(mirror.users.values()) if not u.revoked
        }
        self._currencies = mirror.currencies
        self._first_rows: dict[Hashable, int] = {}
        self.builders: dict[ListKind, Callable[[Row], AnyCommand]] = {
            ListKind.SECTIONS: lambda row: setup.SaveSection(self._code(row, mirror.sections), _name(row)),
            ListKind.BOARDS: self._board,
            ListKind.INSTRUMENTS: self._instrument,
            ListKind.PARTICIPANTS: self._participant,
            ListKind.CLIENTS: self._client,
            ListKind.ACCOUNTS: self._account,
            ListKind.BALANCES: self._balance,
            ListKind.USERS: self._user,
            ListKind.PASSWORDS: lambda row: setup.ResetPassword(*self._secret(row, "password")),
            ListKind.CODE_WORDS: lambda row: setup.SetCodeWord(*self._secret(row, "code word")),
        }

    def _must_be_new(self, row: Row, identity: Hashable, existing: str | None) -> None:
        if self._first_rows.setdefault(identity, row.number) != row.number:
            raise Unreadable("Row {row} already lists this", row=self._first_rows[identity])
        if existing:
            raise Refused(Reason.ALREADY_EXISTS, code=existing)

    def _code(
        self, row: Row, table: Iterable[str], longest: int = codes.LONGEST, column: str = "code"
    ) -> str:
        code = codes.normalize(row.need(column, row.text(column)))
        if not codes.is_fit(code, longest):
            raise Refused(Reason.BAD_CODE, field=column, most=longest)
        self._must_be_new(row, code, code if code in table else None)
        return code

    def _board(self, row: Row) -> setup.SaveBoard:
        code, section = self._code(row, self._mirror.boards), codes.normalize(row.text("section"))
        if row.need("section", section) not in self._mirror.sections:
            raise Refused(Reason.UNKNOWN_SECTION, code=section[:64])
        return setup.SaveBoard(
            code,
            _name(row),
            section,
            row.need("rulebook", row.choice("rulebook", self._profiles)),
            timetabled=_says(row, "timetable"),
        )

    def _instrument(self, row: Row) -> setup.SaveInstrument:
        self._code(row, self._mirror.instruments, column="ticker")
        return instruments.instrument_of(row, self._defaults, self._mirror.boards)

    def _firm(self, row: Row, broker: str) -> tuple[str, str]:
        name, person = _name(row), codes.normalize(row.text("tax number"))
        self._must_be_new(row, (broker, person or name), self._firms.get((broker, person or name)))
        return name, person

    def _participant(self, row: Row) -> setup.SaveParticipant:
        kind = row.choice("kind", _PARTICIPANT_KINDS) or ParticipantKind.SECTION_MEMBER
        region = row.whole("region") if row.text("region") else int(self._mirror.venue.code[:2])
        if region is None or not 1 <= region <= 99:
            raise Refused(Reason.BAD_VALUE, field="region", value=region)
        name, person = self._firm(row, "")
        return setup.SaveParticipant(
            name,
            kind,
            region,
            person,
            qualified=_says(row, "qualified"),
            market_maker=_says(row, "market maker"),
            initiator=_says(row, "initiator"),
        )

    def _client(self, row: Row) -> setup.SaveClient:
        broker = row.need("participant", row.read("participant", self._finder.participant))
        return setup.SaveClient(broker, *self._firm(row, broker), qualified=_says(row, "qualified"))

    def _owner(self, row: Row) -> str:
        participant = row.read("participant", self._finder.participant) or ""
        return row.need(
            "owner", row.read("owner", lambda text: self._finder.owner(text, participant)) or participant
        )

    def _account(self, row: Row) -> setup.AddAccount:
        code = self._code(row, self._mirror.accounts, codes.LONGEST_ACCOUNT)
        return setup.AddAccount(self._owner(row), row.need("kind", row.choice("kind", _ACCOUNT_KINDS)), code)

    def _balance(self, row: Row) -> setup.MoveFunds:
        asset, account = (
            codes.normalize(row.need("asset", row.text("asset"))),
            codes.normalize(row.text("account")),
        )
        kind = AccountKind.MONEY if asset in self._currencies else AccountKind.GOODS
        if not account:
            owner = self._owner(row)
            account, *others = [a.code for a in self._mirror.accounts_of[owner] if a.kind is kind]
            if others:
                raise Refused(Reason.ACCOUNT_REQUIRED, owner=owner)
        if account not in self._mirror.accounts:
            raise Refused(Reason.UNKNOWN_ACCOUNT, code=account[:64])
        money = self._mirror.accounts[account].kind is AccountKind.MONEY
        if asset not in (self._currencies if money else self._mirror.instruments):
            raise Refused(Reason.UNKNOWN_ASSET, code=asset[:64])
        amount = row.need("amount", row.units("amount", MONEY_PRECISION) if money else row.whole("amount"))
        document = row.text("document") or f"ROW-{self._prints.of(account, asset, amount)}"
        identity = account, asset, paper_key(document)
        self._must_be_new(row, identity, None)
        if identity in self._transfers:
            raise Refused(Reason.ALREADY_SENT, number=self._transfers[identity])
        return setup.MoveFunds(account, asset, amount, document, row.text("comment"))

    def _user(self, row: Row) -> setup.SaveUser:
        name, role = _name(row), row.need("role", row.choice("role", _ROLES))
        participant = row.read("participant", self._finder.participant) or ""
        if role is Role.TRADER:
            row.need("participant", participant)
        identity = participant or self._mirror.venue.code, role, name
        self._must_be_new(row, identity, self._users.get(identity))
        named = filter(None, map(str.strip, re.split(r"[,;]", row.text("clients"))))
        return setup.SaveUser(
            name,
            role,
            participant,
            tuple(self._finder.client(participant, client) for client in named),
            row.text("power of attorney"),
            row.day("valid until"),
            officer=_says(row, "officer"),
            alias=row.text("alias"),
        )

    def _secret(self, row: Row, column: str) -> tuple[str, str]:
        user = row.need("user", row.read("user", self._finder.user))
        self._must_be_new(row, user, None)
        return user, row.need(column, row.text(column))


def _says(row: Row, column: str) -> bool:
    return bool(row.choice(column, values.YES_NO))


def _name(row: Row) -> str:
    return " ".join(row.need("name", row.text("name")).split())
