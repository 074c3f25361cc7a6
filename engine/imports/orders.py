"""A batch of orders from a table, for a trader or for an operator who holds a participant's papers."""

from collections import defaultdict
from collections.abc import Iterable
from copy import copy
from datetime import date
from functools import partial
from typing import NamedTuple

from msgspec.structs import replace

from engine.client import Mirror
from engine.client.precheck import precheck
from engine.imports import lookup, values
from engine.imports.errors import Unreadable
from engine.imports.flow import CONDITION, QUANTITY, SIDE
from engine.imports.plan import Entry, Fingerprints, Plan, attempt, check_length
from engine.imports.tables import Column, Row, parse_table
from engine.protocol.amounts import MONEY_PRECISION
from engine.protocol.clock import from_moscow, start_of
from engine.protocol.codes import normalize
from engine.protocol.commands import CancelAll, CancelOrder, Paper, PlaceOrder
from engine.protocol.desk import Claim, document_claim, paper_key
from engine.protocol.directory import User
from engine.protocol.instrument import Instrument
from engine.protocol.refusals import Reason, Refusal, Refused
from engine.protocol.terms import Condition, OrderType, Phase, Role

OrderCommand = PlaceOrder | CancelOrder | CancelAll
COLUMNS = (
    Column(
        "instrument", "ticker|symbol|goods|seccode|инструмент|тикер|товар|код товара|код инструмента", True
    ),
    SIDE,
    QUANTITY,
    Column("price", "unit price|цена|цена за единицу|цена единицы", numeric=True),
    Column("lot price", "price of one lot|цена лота|цена одного лота", numeric=True),
    CONDITION,
    Column("type", "order type|тип|тип заявки"),
    Column("visible", "visible lots|видимое количество|видимая часть"),
    Column("sum", "сумма", numeric=True),
    Column("account", "register|счет|регистр|позиционный регистр|номер позиционного регистра"),
    Column("client", "client code|клиент|код клиента"),
    Column("counterparty", "контрагент|код контрагента"),
    Column("alias", "псевдоним"),
    Column("reference", "ссылка"),
    Column("comment", "remark|комментарий|примечание"),
    Column("id", "no|номер|идентификатор|ид"),
    Column("date", "trading date|дата|дата торгов"),
    Column("participant", "участник|код участника|код участника торгов"),
    Column("signatory", "подписант|подписал|уполномоченный представитель"),
    Column("document", "document no|документ|номер документа"),
    Column("received", "received at|получена|время получения"),
)
_TYPES = values.words(
    {
        OrderType.LIMIT: "limit|L|лимитная|лимитированная",
        OrderType.MARKET: "market|M|рыночная",
        OrderType.BY_SUM: "by sum|market by sum|на сумму|рыночная на сумму",
        OrderType.ICEBERG: "iceberg|айсберг",
        OrderType.LIMIT_ON_CLOSE: "limit on close|лимитная АЗ",
        OrderType.MARKET_ON_CLOSE: "market on close|рыночная АЗ",
    }
)


class Cover(NamedTuple):
    """The covering paper of an operator's batch. A row's own cells come before it.

    A batch for the tray has the day that it is `held_for`.
    """

    participant: str = ""
    signatory: str = ""
    document: str = ""
    received: int = 0
    held_for: date | None = None


def plan_orders(content: bytes | str, mirror: Mirror, cover: Cover) -> Plan:
    table, prints = parse_table(content, COLUMNS), Fingerprints()
    check_length(table.rows)
    if not table.positions.keys() & {"price", "lot price"}:
        raise Unreadable("These columns are missing: {names}", names="price")
    finder = lookup.Finder(mirror)
    entries = [
        attempt(row.number, row.summary(), partial(_order, row, finder, cover, prints)) for row in table.rows
    ]
    return Plan([checked(mirror, entry, cover) for entry in entries], table.ignored)


def acting_participant(mirror: Mirror, named: str, cover: Cover) -> str:
    if mirror.user.role is not Role.OPERATOR:
        if named and named != mirror.user.participant:
            raise Refused(Reason.NOT_PERMITTED)
        return mirror.user.participant
    if not (named or cover.participant):
        raise Refused(Reason.REQUIRED, field="participant")
    return named or cover.participant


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
        return entry._replace(warning=refusal)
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
                    problem = Refusal.of(Reason.DOCUMENT_REPEATED, document=document, number=used[paper])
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
    # An empty price is a mistake, unless the row says in words that it is a market order.
    kind = row.choice("type", _TYPES) or (OrderType.ICEBERG if row.text("visible") else OrderType.LIMIT)
    by_sum = kind is OrderType.BY_SUM
    if kind.is_market and any(row.decimal(name) for name in ("price", "lot price")):
        raise row.blame("type", Unreadable("A market order has no price"))
    order = PlaceOrder(
        instrument.ticker,
        row.need("side", row.choice("side", values.SIDES)),
        None if kind.is_market else _price(row, instrument),
        row.whole("quantity") or 0 if by_sum else row.need("quantity", row.whole("quantity")),
        row.choice("condition", values.CONDITIONS) or Condition.QUEUE,
        client=row.read("client", lambda text: finder.client(participant, text)) or "",
        account=normalize(row.text("account")),
        counterparty=normalize(row.text("counterparty")),
        alias=normalize(row.text("alias")),
        reference=row.text("reference"),
        comment=row.text("comment"),
        visible=row.need("visible", row.whole("visible"))
        if kind is OrderType.ICEBERG
        else row.whole("visible"),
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
        order.reference,
        row.text("id"),
        document_claim(row.text("document")),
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


def _price(row: Row, instrument: Instrument) -> int:
    price, of_lot = (row.units(name, instrument.precision) for name in ("price", "lot price"))
    if of_lot is None:
        return row.need("price", price)
    if of_lot % instrument.lot_multiple or price not in (None, of_lot // instrument.lot_multiple):
        cause = Unreadable(
            "The price of a lot must be {lot} times the price of a unit", lot=instrument.lot_multiple
        )
        raise row.blame("lot price", cause)
    return of_lot // instrument.lot_multiple
