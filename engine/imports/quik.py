"""QUIK transaction files: .tri in, .tro out."""

import io
import re
from collections.abc import Iterable, Sequence
from datetime import date
from enum import IntEnum
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from msgspec.structs import replace

from engine.checks import stops
from engine.client import Mirror
from engine.imports import flow, orders, sources, values
from engine.imports.batches import quik_moves, quik_stops
from engine.imports.batches.quik_fields import (
    ACTIONS,
    FIELDS,
    MAX_LINE,
    MOVE_FIELDS,
    STOP_FIELDS,
    Action,
    Transaction,
    Unsupported,
    is_blank,
    parse_line,
    unhonoured,
)
from engine.imports.errors import Unreadable
from engine.imports.lookup import Finder
from engine.imports.orders import Cover, OrderCommand
from engine.imports.plan import MAX_ENTRIES, Entry, Plan, Reading, check_length, plan_row
from engine.imports.tables import Column, Row, Table
from engine.protocol.codes import normalize
from engine.protocol.commands import CancelAll, CancelOrder, PlaceOrder
from engine.protocol.instrument import Instrument
from engine.protocol.refusals import Reason, Refusal, Refused
from engine.protocol.stops import CancelStop, PlaceStop
from engine.protocol.terms import Condition, Side
from engine.protocol.trading import Order

_COLUMNS = [Column(name, numeric="PRICE" in name or name in ("OFFSET", "SPREAD")) for name in FIELDS]
# No other action has them.
_OWN_FIELDS = {
    Action.KILL: ("ORDER_KEY",),
    Action.STOP: STOP_FIELDS,
    Action.KILL_STOP: ("STOP_ORDER_KEY",),
    Action.MOVE: MOVE_FIELDS,
}
_IS_MARKET = {word: kind.is_market for word, kind in flow.TYPES.items() if kind in ("limit", "market")}
_CONDITIONS = values.CONDITIONS | values.words({Condition.FOK: "немедленно или отклонить"})
_PARTY_CODE = re.compile(r"\d\d[A-Z]\d{9}")


class Status(IntEnum):
    SENT = 0
    REGISTERED = 3
    REFUSED = 4
    OVER_LIMIT = 6
    UNSUPPORTED = 10
    TIMED_OUT = 12
    SELF_TRADE = 13


class Unanswered(Unreadable):
    """It may have been sent."""


class Reply(NamedTuple):
    transaction: int
    status: Status
    name: str
    description: str
    order: int = 0

    def __str__(self) -> str:
        name, description = (re.sub(r'[\s;"]+', " ", text) for text in (self.name, self.description))
        line = f'TRANS_ID={self.transaction};STATUS={self.status:d};TRANS_NAME="{name}"; '
        line += f'DESCRIPTION="{description}";'
        line = line.replace("₽", "RUB")
        return f"{line} ORDER_NUMBER={self.order};" if self.order else line


def is_tri(content: bytes | str) -> bool:
    if isinstance(content, bytes) and sources.is_workbook(content):
        return False
    text = content if isinstance(content, str) else sources.decode(content)
    return re.search(r"TRANS_ID *=", text[:100_000], re.IGNORECASE) is not None


def status_of(problem: Unreadable | Refusal) -> Status:
    if isinstance(problem, Unanswered):
        return Status.TIMED_OUT
    if isinstance(problem, Unreadable):
        return Status.UNSUPPORTED if isinstance(problem, Unsupported) else Status.REFUSED
    statuses: dict[str, Status] = {
        Reason.ALREADY_SENT: Status.REGISTERED,
        Reason.DOCUMENT_IN_TRAY: Status.SENT,
        Reason.NO_COLLATERAL: Status.OVER_LIMIT,
        Reason.SELF_TRADE: Status.SELF_TRADE,
        Reason.OWN_CLIENT_TRADE: Status.SELF_TRADE,
    }
    return statuses.get(problem.reason, Status.REFUSED)


def append_replies(path: Path, replies: Iterable[Reply]) -> None:
    """A transaction that the file already gives as registered is left alone, and no line is repeated."""
    present = path.read_bytes().decode("cp1251", "replace") if path.exists() else ""
    lines, settled = set(present.splitlines()), set(re.findall(r"^TRANS_ID=(\d+);STATUS=3;", present, re.M))
    fresh = (str(reply) for reply in replies if str(reply.transaction) not in settled)
    with path.open("a", encoding="cp1251", errors="replace", newline="\r\n") as file:
        file.writelines(f"{line}\n" for line in fresh if line not in lines)


def transaction_of(given: Transaction) -> int:
    """0 if it has no proper number."""
    digits = given.value("TRANS_ID")
    return int(digits) if re.fullmatch(r"[0-9]{1,18}", digits) else 0


def once_key(transaction: int) -> str:
    return f"tri:{transaction}"


def plan_line(line: str, mirror: Mirror) -> Entry:
    """A trader's."""
    return plan_transactions(line, mirror, Cover()).entries[0]


def plan_transactions(content: bytes | str, mirror: Mirror, cover: Cover) -> Plan:
    text = content if isinstance(content, str) else sources.decode(content)
    filled = ((n, line.strip()) for n, line in enumerate(io.StringIO(text, None), 1) if line.strip())
    lines = list(islice(filled, MAX_ENTRIES + 1))
    check_length(lines)
    parsed = {number: parse_line(line) for number, line in lines}
    cells = ((number, [given.value(name) for name in FIELDS]) for number, given in parsed.items())
    table = Table.of(_COLUMNS, list(FIELDS), cells, ";")
    rows, finder = {row.number: row for row in table.rows}, Finder(mirror)
    first_rows, entries = dict[int, int](), list[Entry]()
    for number, line in lines:
        given = parsed[number]
        transaction, fault = transaction_of(given), given.fault
        if not transaction:
            fault = fault or Unreadable("TRANS_ID must be a whole number above zero")
        elif first_rows.setdefault(transaction, number) != number:
            # It gets no answer, which would be taken for that of the first.
            fault, transaction = Unreadable("Row {row} has the same TRANS_ID", row=first_rows[transaction]), 0
        if fault:
            entry = Entry(number, "", problem=fault.at(number))
        else:
            entry = _entry(rows[number], given, once_key(transaction), finder, cover)
        entries.append(
            orders.checked(mirror, entry._replace(text=line[:MAX_LINE], transaction=transaction), cover)
        )
    unused = {pair.name for given in parsed.values() for pair in given.others if pair.value}
    return Plan(entries, Reading(sorted(unused), remarks=sources.doubts(content)))


def _as_written(entry: Entry, given: Transaction) -> Entry:
    """With the fields called what the line calls them."""
    names = {name: pair.name for name, pair in given.known.items()}
    for cause in (entry.problem, *entry.warnings):
        if isinstance(cause, Unreadable):
            cause.column = names.get(cause.column, cause.column)
    understood = (cell._replace(heading=names.get(cell.heading, cell.heading)) for cell in entry.understood)
    return entry._replace(understood=tuple(understood))


def _entry(row: Row, given: Transaction, once: str, finder: Finder, cover: Cover) -> Entry:
    then: list[OrderCommand] = []

    def first(row: Row) -> OrderCommand:
        command, *rest = _commands(row, given, once, finder, cover)
        then.extend(rest)
        return command

    return _as_written(plan_row(row, first), given)._replace(then=tuple(then))


def _commands(row: Row, given: Transaction, once: str, finder: Finder, cover: Cover) -> list[OrderCommand]:
    mirror, named = finder.mirror, row.need("ACTION", given.value("ACTION"))
    participant = orders.acting_participant(mirror, "", cover)
    if (action := ACTIONS.get(values.fold(named))) is None:
        raise Unsupported("The action {action} is not supported", action=named.upper())
    for pair in given.unhonoured():
        raise unhonoured(pair.name, pair.value)
    given.refuse(*(name for owner, names in _OWN_FIELDS.items() if owner is not action for name in names))
    commands: Sequence[OrderCommand]
    if action in (Action.KILL, Action.KILL_STOP):
        commands = [(_cancel if action is Action.KILL else _cancel_stop)(row, given, finder, participant)]
    elif action in (Action.KILL_ALL, Action.KILL_ALL_STOPS):
        sweep = _cancel_all(row, given, finder, participant, once)
        commands = [replace(sweep, orders=action is Action.KILL_ALL, stops=action is Action.KILL_ALL_STOPS)]
    elif action is Action.MOVE:
        given.refuse("PRICE", "QUANTITY", "VISIBLE")
        commands = quik_moves.commands(row, mirror, participant)
    elif action is Action.STOP:
        commands = [_stop(row, given, finder, participant, once)]
    else:
        _check_lifetime(row, cover.held_for or mirror.venue.day)
        if action is Action.ICEBERG:
            row.need("VISIBLE", row.whole("VISIBLE") or None)
        elif row.whole("VISIBLE"):
            raise row.blame("VISIBLE", Unreadable("Only an iceberg has visible lots"))
        commands = [_order(row, given, finder, participant, once)]
    if cover.held_for and action in (Action.STOP, Action.MOVE):
        raise Unsupported("Only a new order can wait in the tray")
    if cover.held_for and not isinstance(commands[0], PlaceOrder):
        raise Unsupported("A cancellation cannot wait in the tray")
    paper = orders.cover_paper(mirror, cover, row.number)
    papers = paper, replace(paper, document=f"{paper.document}/2")
    return [
        orders.covered(each, mirror, participant, own) for each, own in zip(commands, papers, strict=False)
    ]


def _check_lifetime(row: Row, day: date) -> None:
    """QUIK writes a date into every order of the futures market, and heeds it only in one carried over."""
    carried, until = row.choice("CARRY_OVER", values.YES_NO), values.fold(row.text("EXPIRY_DATE"))
    for_the_day = is_blank(until) or until in (*orders.TODAY_ONLY, f"{day:%Y%m%d}", f"{day:%d%m%Y}")
    if carried or (carried is None and not for_the_day):
        raise row.blame("CARRY_OVER" if carried else "EXPIRY_DATE", orders.outlasts_the_day())
    if not for_the_day:
        row.warn("EXPIRY_DATE", orders.outlasts_the_day())


def _client_and_comment(row: Row, given: Transaction, finder: Finder, participant: str) -> tuple[str, str]:
    code, _, comment = (part.strip() for part in row.text("CLIENT_CODE").partition("/"))
    codes, comments = [code], [comment.lstrip("/"), row.prose("COMMENT")]
    note = row.text("BROKERREF")
    head, _, tail = (part.strip() for part in note.partition("/"))
    # The stock market's field is meant for a client's code, so there any word with a digit is taken for one.
    is_code = _PARTY_CODE.fullmatch(normalize(head)) or (
        re.fullmatch(r"[A-Za-z_-]*\d[\w-]*", head)
        and values.fold(given.known["BROKERREF"].name) != "комментарий"
    )
    if normalize(head) in ("", normalize(row.text("ACCOUNT"))):
        comments.append(tail.lstrip("/"))
    elif is_code or (tail.startswith("/") and ":" not in head):
        codes.append(head)
        comments.append(tail.lstrip("/"))
    else:
        comments.append(note)
    clients = {finder.client(participant, code) for code in codes if code}
    if len(clients) > 1:
        raise row.blame("BROKERREF", Unreadable("The line names two clients"))
    return next(iter(clients), ""), " ".join(dict.fromkeys(filter(None, comments)))


def _cancel(row: Row, given: Transaction, finder: Finder, participant: str) -> CancelOrder:
    mirror, number = finder.mirror, row.need("ORDER_KEY", row.whole("ORDER_KEY"))
    order = orders.active_order(mirror, participant, number)
    _check_same_terms(row, given, finder, order)
    return CancelOrder(number)


def _cancel_stop(row: Row, given: Transaction, finder: Finder, participant: str) -> CancelStop:
    number = row.need("STOP_ORDER_KEY", row.whole("STOP_ORDER_KEY"))
    stop = finder.mirror.stops.get(number)
    if stop is None or stop.participant != participant or not stop.state.is_open:
        raise Refused(Reason.UNKNOWN_STOP, number=number)
    _check_same_terms(row, given, finder, replace(stops.as_order(stop, stop.terms.price), number=number))
    return CancelStop(number)


def _check_same_terms(row: Row, given: Transaction, finder: Finder, order: Order) -> None:
    mirror, participant = finder.mirror, order.participant
    instrument = mirror.instruments[order.ticker]
    orders.check_board(row, "CLASSCODE", mirror, instrument)
    account = mirror.accounts.get(normalize(row.text("ACCOUNT")))
    terms: dict[str, tuple[object, tuple[object, ...]]] = {
        "SECCODE": (normalize(row.text("SECCODE")), (order.ticker,)),
        "OPERATION": (row.choice("OPERATION", values.SIDES), (order.side,)),
        "PRICE": (row.units("PRICE", instrument.precision), (order.price,)),
        "QUANTITY": (row.whole("QUANTITY"), (order.lots, order.remaining)),
        "ACCOUNT": (account.owner if account else row.text("ACCOUNT"), (order.owner, participant)),
        "CLIENT_CODE": (_client_and_comment(row, given, finder, participant)[0], (order.client,)),
    }
    for name, (value, own) in terms.items():
        if value and value not in own:
            raise row.blame(name, flow.unlike_order(order.number))


def _cancel_all(row: Row, given: Transaction, finder: Finder, participant: str, once: str) -> CancelAll:
    # Each of these would spare some orders.
    given.refuse("PRICE", "QUANTITY", "COMMENT", "BROKERREF")
    if instrument := row.read("SECCODE", finder.instrument):
        orders.check_board(row, "CLASSCODE", finder.mirror, instrument)
    ticker, board, account = (normalize(row.text(name)) for name in ("SECCODE", "CLASSCODE", "ACCOUNT"))
    client, _ = _client_and_comment(row, given, finder, participant)
    return CancelAll(ticker, row.choice("OPERATION", values.SIDES), client, board, account, once)


def _placing(row: Row, finder: Finder, owner: str) -> tuple[Instrument, Side, str]:
    """The instrument, the side and the account."""
    instrument = row.need("SECCODE", row.read("SECCODE", finder.instrument))
    orders.check_board(row, "CLASSCODE", finder.mirror, instrument)
    side = row.need("OPERATION", row.choice("OPERATION", values.SIDES))
    account = normalize(row.text("ACCOUNT"))
    # QUIK has one account for both sides. The owner's account of the other kind stands for its pair.
    named = finder.mirror.accounts.get(account)
    if named and named.owner == owner and named.kind is not instrument.account_kinds(side)[0]:
        account = ""
    return instrument, side, account


def _stop(row: Row, given: Transaction, finder: Finder, participant: str, once: str) -> PlaceStop:
    given.refuse("VISIBLE", "MARKET_MAKER_ORDER", "CARRY_OVER")
    if row.choice("EXECUTION_CONDITION", _CONDITIONS) not in (None, Condition.QUEUE):
        raise unhonoured(*given.known["EXECUTION_CONDITION"])
    client, comment = _client_and_comment(row, given, finder, participant)
    instrument, side, account = _placing(row, finder, client or participant)
    terms = quik_stops.terms(row, given, instrument, bool(row.choice("TYPE", _IS_MARKET)))
    stops.check_terms(instrument, terms, finder.mirror.venue.day)
    return PlaceStop(instrument.ticker, side, terms, client, account, comment, once)


def _order(row: Row, given: Transaction, finder: Finder, participant: str, once: str) -> PlaceOrder:
    client, comment = _client_and_comment(row, given, finder, participant)
    instrument, side, account = _placing(row, finder, client or participant)
    market = row.choice("TYPE", _IS_MARKET)
    if market and row.decimal("PRICE"):
        raise row.blame("PRICE", Unreadable("A market order has no price"))
    return PlaceOrder(
        instrument.ticker,
        side,
        None if market else row.need("PRICE", row.units("PRICE", instrument.precision)),
        row.need("QUANTITY", row.whole("QUANTITY")),
        row.choice("EXECUTION_CONDITION", _CONDITIONS) or Condition.QUEUE,
        client=client,
        account=account,
        comment=comment,
        visible=row.whole("VISIBLE") or None,
        once=once,
        market_maker=bool(row.choice("MARKET_MAKER_ORDER", values.YES_NO)),
    )
