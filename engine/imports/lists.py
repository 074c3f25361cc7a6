"""The administrator's lists. A row that is already in the exchange is passed over, never changed."""

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence

from engine.checks.identifiers import name_key, person_key, tax_number
from engine.client import Mirror
from engine.imports import instruments, values
from engine.imports.errors import Unreadable
from engine.imports.instruments import Defaults
from engine.imports.lookup import Finder
from engine.imports.plan import MAX_ENTRIES, Plan, check_length, plan_rows
from engine.imports.registry import agreement, firms, iss, owners, waybills
from engine.imports.registry.balances import Balances
from engine.imports.registry.firms import Firms
from engine.imports.registry.kinds import ListKind as ListKind
from engine.imports.tables import Column, Row, Table, parse_table
from engine.imports.text import letterhead
from engine.imports.text.units import Takes
from engine.protocol import codes, setup
from engine.protocol.desk import Transfer
from engine.protocol.directory import Customer, Participant, Profile, Record
from engine.protocol.messages import AnyCommand
from engine.protocol.refusals import Reason, Refused
from engine.protocol.terms import AccountKind, ParticipantKind, Role
from engine.protocol.trading import Market

_CODE = Column("code", "код", required=True, individual=True)
_NAME = Column("name", "full name|наименование|название|имя|фио", required=True, individual=True)
_PERSON = Column("tax number", "inn|tin|person|инн", individual=True, spare="инн/кпп|inn/kpp")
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
        Column(
            "amount",
            "balance|quantity|сумма|количество|остаток",
            required=True,
            numeric=True,
            units=Takes.MONEY | Takes.GOODS | Takes.LOTS,
            individual=True,
        ),
        Column("account", "register|счет|регистр"),
        _OWNER,
        _PARTICIPANT,
        Column("document", "document no|документ|номер документа", individual=True),
        Column("comment", "комментарий|примечание", individual=True),
    ),
    ListKind.USERS: (
        _NAME,
        Column("role", "роль", required=True),
        _PARTICIPANT,
        Column("clients", "only for clients|клиенты"),
        Column("power of attorney", "power|доверенность|номер доверенности", individual=True),
        Column("valid until", "until|действует до|срок", spare="срок доверенности"),
        Column("officer", "named officer|уполномоченное лицо", individual=True),
        Column("alias", "псевдоним", individual=True),
    ),
    ListKind.PASSWORDS: (_USER, Column("password", "пароль", required=True, secret=True)),
    ListKind.CODE_WORDS: (_USER, Column("code word", "кодовое слово", required=True, secret=True)),
    ListKind.WAYBILLS: waybills.COLUMNS,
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


def read_list(kind: ListKind, content: bytes | str, sheet: str = "") -> Table:
    if kind is ListKind.INSTRUMENTS:
        table = instruments.read_instruments(content, sheet)
    else:
        table = parse_table(content, COLUMNS[kind], sheet, MAX_ENTRIES)
    check_length(table.rows)
    return table


def plan_list(
    kind: ListKind, table: Table, mirror: Mirror, defaults: Defaults, known: Iterable[Record]
) -> Plan:
    """`known` is what `ListProfiles` and `ListTransfers` answered."""
    planner = _Planner(mirror, defaults, list(known))
    table.sift_titles(planner.harmless_titles(kind))
    build = planner.builders[kind]
    if kind is ListKind.INSTRUMENTS and iss.is_iss(table):
        return iss.plan_securities(table, defaults.board, mirror.boards, build)
    return plan_rows(table, build, (lambda row: row.shown("user")) if kind.is_secret else None)


class _Planner:
    def __init__(self, mirror: Mirror, defaults: Defaults, known: list[Record]) -> None:
        self._mirror, self._finder, self._defaults = mirror, Finder(mirror), defaults
        self._profiles = {values.fold(p.name): p for p in known if isinstance(p, Profile)}
        self._stored_firms, self._listed_firms = Firms[Participant | Customer](), Firms[int]()
        for participant in list(mirror.participants.values()):
            self._stored_firms.add("", participant, participant)
        for client in list(mirror.clients.values()):
            self._stored_firms.add(client.participant, client, client)
        self._users = {
            (u.participant, u.role, name_key(u.name)): u for u in list(mirror.users.values()) if not u.revoked
        }
        self._first_rows: dict[Hashable, int] = {}
        self.builders: dict[ListKind, Callable[[Row], AnyCommand]] = {
            ListKind.SECTIONS: self._section,
            ListKind.BOARDS: self._board,
            ListKind.INSTRUMENTS: self._instrument,
            ListKind.PARTICIPANTS: self._participant,
            ListKind.CLIENTS: self._client,
            ListKind.ACCOUNTS: self._account,
            ListKind.BALANCES: Balances(self._finder, (t for t in known if isinstance(t, Transfer))).movement,
            ListKind.USERS: self._user,
            ListKind.PASSWORDS: lambda row: setup.ResetPassword(*self._secret(row, "password")),
            ListKind.CODE_WORDS: lambda row: setup.SetCodeWord(*self._secret(row, "code word")),
            ListKind.WAYBILLS: waybills.Waybills(mirror).confirmation,
        }

    def harmless_titles(self, kind: ListKind) -> Mapping[str, letterhead.Test]:
        harmless = self._finder.harmless_titles()
        # Beside an owner it only confirms, but a user with no participant would be the exchange's.
        if kind is not ListKind.USERS:
            harmless["participant"] = letterhead.is_anyone
        # The exchange's own region is the default.
        if self._mirror.venue.code.startswith("77"):
            harmless["region"] = letterhead.is_moscow
        return harmless

    def _code(self, row: Row, longest: int = codes.LONGEST, column: str = "code") -> str:
        code = codes.normalize(row.need(column, row.text(column)))
        if not codes.is_fit(code, longest):
            raise Refused(Reason.BAD_CODE, field=column, most=longest)
        row.take_as(column, code)
        agreement.list_once(row, code, self._first_rows)
        return code

    def _section(self, row: Row) -> setup.SaveSection:
        new = setup.SaveSection(self._code(row), _name(row))
        if old := self._mirror.sections.get(new.code):
            agreement.pass_over(row, old.code, {"name": (new.name, old.name)})
        return new

    def _board(self, row: Row) -> setup.SaveBoard:
        code, section = self._code(row), codes.normalize(row.text("section"))
        if row.need("section", section) not in self._mirror.sections:
            raise Refused(Reason.UNKNOWN_SECTION, code=section[:64])
        row.take_as("section", section)
        name, profile = _name(row), row.need("rulebook", row.choice("rulebook", self._profiles))
        row.take_as("rulebook", profile.name)
        if old := self._mirror.boards.get(code):
            pairs = {"section": (section, old.section), "rulebook": (profile.name, old.profile.name)}
            agreement.pass_over(row, code, pairs | {"name": (name, old.name)})
        return setup.SaveBoard(code, name, section, profile, timetabled=_says(row, "timetable"))

    def _instrument(self, row: Row) -> setup.SaveInstrument:
        ticker, boards = self._code(row, column="ticker"), self._mirror.boards
        if old := self._mirror.instruments.get(ticker):
            new = instruments.instrument_of(row, Defaults(old.board, old.decimal(old.tick), old.lot), boards)
            market = self._mirror.markets.get(ticker) or Market(ticker)
            agreement.pass_over(row, ticker, agreement.beside_instrument(new, old, market))
        new = instruments.instrument_of(row, self._defaults, boards)
        if agreement.bears_vat(new.kind, boards[new.board]):
            agreement.require_vat(row, "base")
        return new

    def _must_be_new_firm(self, row: Row, broker: str, new: setup.SaveParticipant | setup.SaveClient) -> None:
        old = self._stored_firms.twin(broker, new)
        # A number that was taken before is not judged again.
        if not old or tax_number(old.person) != new.person:
            firms.check_tax_number(row)
        if first := self._listed_firms.twin(broker, new):
            raise agreement.listed_in(first)
        self._listed_firms.add(broker, new, row.number)
        if old:
            pairs: dict[str, tuple[object, object]] = {
                "tax number": (person_key(new.person), person_key(old.person)),
                "name": (new.name, old.name),
                "qualified": (new.qualified, old.qualified),
            }
            if isinstance(new, setup.SaveParticipant) and isinstance(old, Participant):
                pairs |= {"kind": (new.kind, old.kind), "region": (new.region, int(old.code[:2]))}
                pairs |= {"market maker": (new.market_maker, old.market_maker)}
                pairs |= {"initiator": (new.initiator, old.initiator)}
            agreement.pass_over(row, old.code, pairs)

    def _participant(self, row: Row) -> setup.SaveParticipant:
        kind = row.choice("kind", _PARTICIPANT_KINDS) or ParticipantKind.SECTION_MEMBER
        region = row.whole("region") if row.text("region") else int(self._mirror.venue.code[:2])
        if region is None or not 1 <= region <= 99:
            raise Refused(Reason.BAD_VALUE, field="region", value=region)
        new = setup.SaveParticipant(
            _name(row),
            kind,
            region,
            firms.tax_number(row),
            qualified=_says(row, "qualified"),
            market_maker=_says(row, "market maker"),
            initiator=_says(row, "initiator"),
        )
        self._must_be_new_firm(row, "", new)
        return new

    def _client(self, row: Row) -> setup.SaveClient:
        broker = row.need("participant", owners.participant(row, self._finder))
        new = setup.SaveClient(broker, _name(row), firms.tax_number(row), qualified=_says(row, "qualified"))
        self._must_be_new_firm(row, broker, new)
        return new

    def _account(self, row: Row) -> setup.AddAccount:
        code = self._code(row, codes.LONGEST_ACCOUNT)
        owner, kind = owners.owner(row, self._finder), row.need("kind", row.choice("kind", _ACCOUNT_KINDS))
        if old := self._mirror.accounts.get(code):
            column = "owner" if row.shown("owner") else "participant"
            agreement.pass_over(row, code, {column: (owner, old.owner), "kind": (kind, old.kind)})
        return setup.AddAccount(owner, kind, code)

    def _user(self, row: Row) -> setup.SaveUser:
        name, role = _name(row), row.need("role", row.choice("role", _ROLES))
        participant, officer = owners.participant(row, self._finder), _says(row, "officer")
        if role is Role.TRADER:
            row.need("participant", participant)
        for column, misfits in (
            ("participant", participant and role.is_staff),
            ("clients", row.text("clients") and not participant),
            ("officer", officer and not participant),
        ):
            if misfits:
                raise row.blame(
                    column,
                    Unreadable("The exchange's own people have nothing in this column"),
                )
        new = setup.SaveUser(
            name,
            role,
            participant,
            owners.clients(row, self._finder, participant),
            row.text("power of attorney"),
            row.day("valid until"),
            officer=officer,
            alias=row.text("alias"),
        )
        identity = participant or self._mirror.venue.code, role, name_key(name)
        agreement.list_once(row, identity, self._first_rows)
        if old := self._users.get(identity):
            pairs: agreement.Pairs = {
                "clients": (", ".join(sorted({*new.clients})), ", ".join(sorted(old.clients))),
                "power of attorney": (new.power_number, old.power_number),
                "valid until": (new.power_until, old.power_until),
                "officer": (officer, old.officer),
                "alias": (codes.normalize(new.alias), old.alias),
            }
            agreement.pass_over(row, old.code, pairs)
        return new

    def _secret(self, row: Row, column: str) -> tuple[str, str]:
        user = row.need("user", row.read("user", self._finder.user))
        agreement.list_once(row, user, self._first_rows)
        return user, row.need(column, row.text(column))


def _says(row: Row, column: str) -> bool:
    return bool(row.choice(column, values.YES_NO))


def _name(row: Row) -> str:
    return " ".join(row.need("name", row.text("name")).split())
