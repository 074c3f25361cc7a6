"""A batch of orders from a table, for a trader or for an operator who holds a participant's papers."""

import re
from collections import defaultdict
from collections.abc import Iterable
from copy import copy
from datetime import date
from functools import partial
from typing import NamedTuple

from msgspec.structs import replace

from engine.checks import repeats
from engine.client import Mirror
from engine.client.precheck import precheck
from engine.imports import flow, lookup, values
from engine.imports.batches import order_figures, order_titles
from engine.imports.errors import Unreadable
from engine.imports.flow import CONDITION, PRICE, QUANTITY, SIDE, TYPE, TYPES
from engine.imports.plan import MAX_ENTRIES, Entry, Fingerprints, Plan, check_length, plan_rows
from engine.imports.registry import agreement
from engine.imports.tables import Column, Row, parse_table
from engine.imports.text.units import Takes
from engine.protocol.amounts import MONEY_PRECISION
from engine.protocol.clock import from_moscow, start_of
from engine.protocol.codes import normalize
from engine.protocol.commands import AmendOrder, CancelAll, CancelOrder, Paper, PlaceOrder
from engine.protocol.desk import Claim, document_claim, paper_key
from engine.protocol.directory import User
from engine.protocol.instrument import Instrument
from engine.protocol.refusals import Reason, Refusal, Refused
from engine.protocol.stops import CancelStop, PlaceStop
from engine.protocol.terms import Condition, OrderType, Phase, Role, Side
from engine.protocol.trading import Order

OrderCommand = PlaceOrder | AmendOrder | CancelOrder | CancelAll | PlaceStop | CancelStop
TRADERS_COLUMNS = (
    Column(
        "instrument", "ticker|symbol|goods|seccode|инструмент|тикер|товар|код товара|код инструмента", True
    ),
    SIDE,
    QUANTITY._replace(units=QUANTITY.units | Takes.MONEY),
    PRICE._replace(aliases="unit price|цена|цена за единицу|цена единицы", required=False),
    Column(
        "lot price",
        "price of one lot|цена лота|цена одного лота",
        numeric=True,
        units=Takes.MONEY | Takes.PER_LOT,
    ),
    CONDITION,
    TYPE,
    Column("visible", "visible lots|видимое количество|видимая часть", units=QUANTITY.units),
    Column("sum", "сумма", numeric=True, units=Takes.MONEY, individual=True, spare="стоимость"),
    Column("account", "register|счет|регистр|позиционный регистр|номер позиционного регистра"),
    Column("client", "client code|клиент|код клиента"),
    Column("counterparty", "контрагент|код контрагента"),
    Column("alias", "псевдоним"),
    Column("reference", "ссылка", individual=True),
    Column("comment", "remark|комментарий|примечание", individual=True),
    Column("id", "no|номер|идентификатор|ид", individual=True),
    Column("date", "trading date|дата|дата торгов"),
)
PAPER_COLUMNS = (
    Column("participant", "участник|код участника|код участника торгов"),
    Column("signatory", "подписант|подписал|уполномоченный представитель"),
    Column("document", "document no|документ|номер документа", individual=True),
    Column("received", "received at|получена|время получения"),
)
# An order needs none of these, but they can say that the row means something else.
_CHECKED_COLUMNS = (
    Column("board", "classcode|режим|режим торгов|класс|код класса"),
    Column("unit", "единица|единица измерения|ед. изм."),
    Column("currency", "валюта|валюта цены"),
    Column("action", "действие"),
    Column("order kind", "вид заявки"),
    Column("stop price", "stop|стоп-цена|цена активации", units=PRICE.units),
    Column("valid until", "expiry|expiry date|срок действия|действует до|дата экспирации"),
)
COLUMNS = (*TRADERS_COLUMNS, *PAPER_COLUMNS, *_CHECKED_COLUMNS)
_NEW_ORDER = values.words(
    {
        True: "order|new|new order|add|place|submit|send|заявка|новая|новая заявка|ввод|ввод заявки"
        "|выставить|подать|подача|поставить|отправить|добавить|исполнить|выполнить|утвердить|да|yes|ок|ok"
    }
)
TODAY_ONLY = values.words(
    {
        True: "today|day|1 day|GFD|сегодня|день|1 день|торговый день|текущий день|до конца дня"
        "|до конца торгового дня|до конца торгов|до конца сессии|до конца торговой сессии"
        "|на сегодня|на день|сессия|текущая сессия|дневная|session"
    }
)
_ADDRESSED = values.words({True: "addressed|адресная"})
_GRADES = values.words({True: "premium|standard|extra"})


class Cover(NamedTuple):
    """The covering paper of an operator's batch. A row's own signatory and document come before it.

    A batch for the tray has the day that it is `held_for`.
    """

    participant: str = ""
    signatory: str = ""
    document: str = ""
    received: int = 0
    held_for: date | None = None


def plan_orders(content: bytes | str, mirror: Mirror, cover: Cover, sheet: str = "") -> Plan:
    table, prints = parse_table(content, COLUMNS, sheet, MAX_ENTRIES), Fingerprints()
    check_length(table.rows)
    if not table.positions.keys() & {"price", "lot price"}:
        missing = Unreadable("These columns are missing: {names}", names="price").on(table.sheet)
        missing.sheets = table.sheets
        raise missing
    finder = lookup.Finder(mirror)
    table.sift_titles(order_titles.harmless(finder, cover.participant))
    plan = plan_rows(table, partial(_order, finder=finder, cover=cover, prints=prints))
    return plan._replace(entries=[checked(mirror, entry, cover) for entry in plan.entries])


def acting_participant(mirror: Mirror, named: str, cover: Cover) -> str:
    if mirror.user.role is not Role.OPERATOR:
        if named and named != mirror.user.participant:
            raise Refused(Reason.NOT_PERMITTED)
        return mirror.user.participant
    if not (named or cover.participant):
        raise Refused(Reason.REQUIRED, field="participant")
    if named and cover.participant not in ("", named):
        raise Unreadable(
            "The row is for {named}, but the batch is from {participant}; "
            "for a batch of several firms, name none above",
            named=named,
            participant=cover.participant,
        )
    return named or cover.participant


def active_order(mirror: Mirror, participant: str, number: int) -> Order:
    """Another's is refused as one that does not exist."""
    order = mirror.active_orders.get(number)
    if order is None or order.participant != participant:
        raise Refused(Reason.UNKNOWN_ORDER, number=number)
    return order


def check_board(row: Row, name: str, mirror: Mirror, instrument: Instrument) -> None:
    given, board = row.text(name), mirror.boards[instrument.board]
    if normalize(given) not in ("", board.code) and values.fold(given) != values.fold(board.name):
        cause = Unreadable("{ticker} trades on the board {board}", ticker=instrument.ticker, board=board.code)
        raise row.blame(name, cause)


def outlasts_the_day() -> Unreadable:
    return Unreadable("An order lasts for its trading day only")


def covered(command: OrderCommand, mirror: Mirror, participant: str, paper: Paper) -> OrderCommand:
    """An operator's command names whose it is and on what paper. A trader's needs neither."""
    if mirror.user.role is not Role.OPERATOR:
        return command
    for field in ("signatory", "document"):
        if not getattr(paper, field):
            raise Refused(Reason.REQUIRED, field=field)
    signatory = mirror.users.get(paper.signatory)
    if signatory is None or (signatory.role, signatory.participant) != (Role.TRADER, participant):
        raise Refused(Reason.NOT_A_TRADER, user=paper.signatory)
    if not signatory.is_empowered(mirror.venue.day):
        raise Refused(Reason.POWER_ENDED, user=signatory.code)
    return replace(command, participant=participant, instruction=paper)


def cover_paper(mirror: Mirror, cover: Cover, row: int) -> Paper:
    """Each order needs a document of its own, so the row is added to the batch's number."""
    document = cover.document and f"{cover.document}/{row}"
    return Paper(document, cover.signatory, cover.held_for or mirror.venue.day, cover.received)


def checked(mirror: Mirror, entry: Entry, cover: Cover | None = None) -> Entry:
    """With what the engine would say. Collateral only warns: an earlier row may free or bring some.

    A row for the tray is checked as in an open market, whose band may be another by then.
    """
    command = entry.command
    if not isinstance(command, PlaceOrder):
        return entry
    held = bool(cover and cover.held_for)
    books = _as_if_open(mirror, command.ticker) if held else mirror
    refusal = precheck(books, command, trader_behind(mirror, command))
    if refusal and (
        refusal.reason == Reason.NO_COLLATERAL or (held and refusal.reason == Reason.OUTSIDE_BAND)
    ):
        return entry._replace(warnings=(*entry.warnings, refusal))
    return entry._replace(problem=refusal)


def _as_if_open(mirror: Mirror, ticker: str) -> Mirror:
    opened = copy(mirror)
    opened.markets = mirror.markets | {ticker: replace(mirror.markets[ticker], phase=Phase.OPEN)}
    return opened


def trader_behind(mirror: Mirror, command: OrderCommand) -> User:
    paper = command.instruction
    return mirror.users[paper.signatory] if isinstance(paper, Paper) else mirror.user


def claims_to_ask(entries: Iterable[Entry]) -> dict[str, list[str]]:
    """By participant, for `FindClaims`."""
    names: defaultdict[str, list[str]] = defaultdict(list)
    for entry in entries:
        if isinstance(entry.command, OrderCommand):
            names[entry.command.participant] += filter(None, _claim_names(entry.command))
    return names


def with_repeats_marked(
    entries: Iterable[Entry], mirror: Mirror, claims: Iterable[Claim], earlier_days_again: bool
) -> list[Entry]:
    """The engine refuses today's repeats by itself. Those of earlier days are held back here alone."""
    since = start_of(mirror.venue.day) if earlier_days_again else 0
    used = {claim.key: claim.number for claim in claims if claim.time >= since}
    in_tray = {
        (draft.command.participant, name): draft
        for draft in list(mirror.drafts.values())
        for name in (getattr(draft.command, "once", ""), paper_key(draft.origin.document))
        if name and draft.state.is_open
    }
    marked, rows_of = [], dict[tuple[str, str], int]()
    for entry in entries:
        if isinstance(entry.command, OrderCommand):
            owner = entry.command.participant or mirror.user.participant
            once, paper = ((owner, name) for name in _claim_names(entry.command))
            problem: Unreadable | Refusal | None = entry.problem
            if once in used:
                problem = Refusal.of(Reason.ALREADY_SENT, number=used[once])
            elif draft := in_tray.get(once) or in_tray.get(paper):
                problem = Refusal.of(
                    Reason.DOCUMENT_IN_TRAY, document=draft.origin.document, number=draft.number
                )
            elif isinstance(entry.command.instruction, Paper):
                document = entry.command.instruction.document
                if paper in used:
                    problem = repeats.of_paper(mirror, owner, document, used[paper])
                elif rows_of.setdefault(paper, entry.row) != entry.row:
                    problem = Unreadable("Row {row} has the same document", row=rows_of[paper]).at(entry.row)
            entry = entry._replace(problem=problem)
        marked.append(entry)
    return marked


def _claim_names(command: OrderCommand) -> tuple[str, str]:
    paper = command.instruction
    return getattr(command, "once", ""), paper_key(paper.document) if isinstance(paper, Paper) else ""


def _order(row: Row, finder: lookup.Finder, cover: Cover, prints: Fingerprints) -> OrderCommand:
    mirror = finder.mirror
    instrument = row.need("instrument", row.read("instrument", finder.instrument))
    participant = acting_participant(mirror, row.read("participant", finder.participant) or "", cover)
    day = row.day("date") or cover.held_for or mirror.venue.day
    if day < mirror.venue.day or (day > mirror.venue.day and not cover.held_for):
        raise Refused(Reason.WRONG_DATE, given=day, day=mirror.venue.day)
    side = row.need("side", row.choice("side", values.SIDES))
    _check_is_plain_order(row, side, day, instrument)
    _check_board_column(row, mirror, instrument)
    order_figures.check_currency(row, instrument)
    visible = order_figures.lots(row, "visible", instrument) or None
    # An empty price is a mistake, unless the row says in words that it is a market order.
    kind = _stated_type(row, side) or (OrderType.ICEBERG if visible else OrderType.LIMIT)
    by_sum = kind is OrderType.BY_SUM
    flow.check_type(row, kind, any(row.decimal(name) for name in ("price", "lot price")), visible)
    bears_vat = agreement.bears_vat(instrument.kind, mirror.boards[instrument.board])
    price = None if kind.is_market else order_figures.price(row, instrument, bears_vat)
    lots = order_figures.lots(row, "quantity", instrument)
    lots = lots or 0 if by_sum else row.need("quantity", lots)
    if not by_sum:
        order_figures.check_sum(row, instrument, price, lots, bears_vat)
    elif bears_vat:
        agreement.require_vat(row, "sum")
    order = PlaceOrder(
        instrument.ticker,
        side,
        price,
        lots,
        row.choice("condition", values.CONDITIONS) or Condition.QUEUE,
        client=row.read("client", lambda text: finder.client(participant, text)) or "",
        account=normalize(row.text("account")),
        counterparty=normalize(row.text("counterparty")),
        alias=normalize(row.text("alias")),
        reference=row.text("reference"),
        comment=row.prose("comment"),
        visible=visible,
        budget=row.need("sum", row.units("sum", MONEY_PRECISION)) if by_sum else None,
        for_close=kind.is_for_close,
    )
    # The account and the comment are left out: filling one in must not make a sent order look new.
    terms = (
        order.ticker,
        order.side,
        order.price,
        order.lots,
        order.condition,
        order.client,
        order.counterparty,
    )
    once = prints.of(
        participant,
        *terms,
        kind,
        order.budget,
        row.verbatim("reference"),
        row.verbatim("id"),
        document_claim(row.verbatim("document")),
    )
    paper = cover_paper(mirror, cover, row.number)
    received = row.read("received", lambda text: values.parse_moment(text, mirror.venue.day))
    paper = replace(
        paper,
        trading_date=day,
        document=row.text("document") or paper.document,
        signatory=row.read("signatory", lambda text: finder.user(text, participant)) or paper.signatory,
        received=from_moscow(received) if received else paper.received,
    )
    return covered(replace(order, once=f"row:{once}"), mirror, participant, paper)


def _check_board_column(row: Row, mirror: Mirror, instrument: Instrument) -> None:
    """«Класс» may as well be a grade of grain, so what can be no board's code or name only warns."""
    if not row.is_given("board"):
        return
    try:
        check_board(row, "board", mirror, instrument)
    except Unreadable as cause:
        given = values.fold(row.text("board"))
        names = {values.fold(name) for board in mirror.boards.values() for name in (board.code, board.name)}
        may_be_board = re.search(r"^[a-z]\w{2,}$|(?<!без)адресн|переговор|рпс|репо", given)
        if given in names or (may_be_board and given not in _GRADES):
            raise
        row.warn("board", cause)


def _stated_type(row: Row, side: Side) -> OrderType | None:
    """Offices head the type, the side and whom the order is for with «Вид заявки» alike."""
    kind, word = row.choice("type", TYPES), values.fold(row.text("order kind"))
    if word in _ADDRESSED:
        row.need("counterparty", row.text("counterparty"))
    elif word and word not in flow.ORDINARY and values.SIDES.get(word) is not side:
        other = None if word in values.SIDES else row.choice("order kind", TYPES)
        if other is None or kind not in (None, other):
            cause = Unreadable("“{text}” contradicts the rest of the row", text=row.text("order kind"))
            raise row.blame("order kind", cause)
        return other
    return kind


def _check_is_plain_order(row: Row, side: Side, day: date, instrument: Instrument) -> None:
    action = values.fold(row.text("action"))
    if action and action not in _NEW_ORDER and values.SIDES.get(action) is not side:
        cause = Unreadable(
            "A table only places orders, and “{text}” asks for something else", text=row.text("action")
        )
        raise row.blame("action", cause)
    if row.is_given("stop price") and row.decimal("stop price"):
        raise row.blame("stop price", Unreadable("Stop orders are loaded only from a .tri file"))
    if not row.is_given("valid until") or values.fold(row.text("valid until")) in TODAY_ONLY:
        return
    # Under «Дата экспирации» a future's row gives the contract's own.
    future, until, heading = instrument.future, row.day("valid until"), row.table.columns["valid until"].text
    if future and until == future.expiry and re.search("(?i)эксп|expiry", heading):
        return
    if until != day:
        raise row.blame("valid until", outlasts_the_day())
